package ladder

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/cli/progress"
	"github.com/segtool/segtool/internal/ladder/workdir"
)

const (
	analysisLock = "analysis"
	scenesRecord = "scenes"
)

// analyse finds what the options need to know of the pictures, and plans the title again with that.
func (t *title) analyse(ctx context.Context) error {
	options := &t.run.options
	needsScenes := slices.Contains(options.Encode.Cuts, encode.Scenes)
	if t.source.Probed.Video == nil || !needsScenes && !options.AutoLadder {
		return nil
	}
	if !t.run.dryRun {
		unlock, err := t.lockPart(ctx, analysisLock)
		if err != nil {
			return err
		}
		defer unlock()
	}
	if needsScenes {
		if err := t.findScenes(ctx); err != nil {
			return err
		}
	}
	if options.AutoLadder {
		if err := t.fitLadder(ctx); err != nil {
			return err
		}
	}
	if err := t.makePlan(ctx, *options); err != nil {
		return err
	}
	return t.checkOutputs()
}

// lockPart is for work that comes before a title's plan. Shards share the folder's lock:
// the first to come does the work, and the others read its result.
func (t *title) lockPart(ctx context.Context, name string) (unlock func(), err error) {
	waiting := func() { t.notice("waiting for another run in " + t.dir.Output) }
	unlockFolder, err := t.dir.Lock(ctx, t.run.isShard(), waiting)
	if err != nil {
		return nil, err
	}
	unlockPart, err := t.dir.LockPart(ctx, name, waiting)
	if err != nil {
		unlockFolder()
		return nil, err
	}
	unlock = func() {
		unlockPart()
		unlockFolder()
	}
	if err := t.storeSource(); err != nil {
		unlock()
		return nil, err
	}
	return unlock, nil
}

func (t *title) findScenes(ctx context.Context) error {
	var found bool
	if t.scenes, found = workdir.Load[[]encode.SceneChange](t.dir, scenesRecord, t.key()); found {
		return nil
	}
	if t.run.dryRun {
		t.notice("--cut scenes would first look for scene changes; what follows is for a title without any")
		return nil
	}
	source := t.source.Probed
	err := t.sampling("looking for scene changes", source.DecodeCost(encode.Window{End: source.Video.Frames}), func(job encode.Job) (err error) {
		t.scenes, err = t.run.pool.FindScenes(ctx, job)
		return err
	})
	if err != nil {
		return err
	}
	t.emit(progress.Sampling, "", fmt.Sprintf("found %s", counted(len(t.scenes), "scene change")))
	return workdir.Store(t.dir, scenesRecord, t.key(), t.scenes)
}

// sampling announces some work on the source, and gives it a job that shows its progress.
func (t *title) sampling(message string, cpuTime time.Duration, work func(encode.Job) error) error {
	t.emit(progress.Sampling, "", message)
	t.run.reporter.Expect(cpuTime.Seconds())
	task := t.run.reporter.Begin(cpuTime.Seconds())
	defer task.Abandon()
	if err := work(encode.Job{Source: t.source.Probed, Dir: t.scratch(), Progress: task.Set}); err != nil {
		return err
	}
	return t.checkSourceUnchanged()
}
