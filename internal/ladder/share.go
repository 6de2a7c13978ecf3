package ladder

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/segtool/segtool/encode"
)

// keepShare narrows every title to this shard's renditions. The shares come from the whole
// plan, not from what is left of it, so that shards agree whenever they start.
func (r *runner) keepShare() {
	cpuTimes := make([][]int64, len(r.titles))
	for i, t := range r.titles {
		for _, rendition := range t.plan.renditions {
			cpuTimes[i] = append(cpuTimes[i], int64(rendition.Cost/time.Microsecond)+1)
		}
	}
	for i, mine := range r.options.Shard.Mine(cpuTimes) {
		var share []encode.Rendition
		for j, rendition := range r.titles[i].plan.renditions {
			if mine[j] {
				share = append(share, rendition)
			}
		}
		r.titles[i].plan.keepShare(share)
	}
}

// lockShare makes a shard wait for any other process at work on one of its renditions, as when
// a scheduler starts a task again before the first has died. One order for all avoids deadlock.
func (t *title) lockShare(ctx context.Context) (unlock func(), err error) {
	var names []string
	for _, r := range t.plan.renditions {
		names = append(names, r.Name)
	}
	slices.Sort(names)
	var unlocks []func()
	unlock = func() {
		for _, release := range unlocks {
			release()
		}
	}
	waiting := sync.OnceFunc(func() { t.notice("waiting for another shard that has some of the same renditions") })
	for _, name := range names {
		release, err := t.dir.LockPart(ctx, name, waiting)
		if err != nil {
			unlock()
			return nil, err
		}
		unlocks = append(unlocks, release)
	}
	return unlock, nil
}
