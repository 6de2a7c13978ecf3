package ladder

import (
	"fmt"
	"runtime"
	"time"

	"github.com/segtool/segtool/encode"
)

// AutoThreads, as Options.Threads, gives threads only to encoders that would leave cores idle.
const AutoThreads = -1

// cores is what the run may fill.
func (r *runner) cores() int { return min(r.jobs(), runtime.GOMAXPROCS(0)) }

func (r *runner) giveThreads(job *encode.Job) {
	if r.options.Threads != AutoThreads {
		job.Threads = r.options.Threads
		return
	}
	working := 0
	for _, t := range r.titles {
		if len(t.expected.encode) > 0 {
			working++
		}
	}
	job.FillCores = r.cores() / max(working, 1)
}

// noticeIdleCores mentions --threads if the encoders will leave half of the cores idle for long enough to matter.
func (r *runner) noticeIdleCores() {
	const worthMention = 20 * time.Second
	var encoding, longest time.Duration
	for _, t := range r.titles {
		if t.result.Err != nil {
			continue
		}
		_, wallTime := r.pool.Estimate(t.source.Probed, t.expected.encode)
		longest = max(longest, wallTime)
		for _, rendition := range t.expected.encode {
			if !rendition.IsAudio() {
				encoding += rendition.Cost
			}
		}
	}
	busy := float64(encoding) / float64(longest)
	// Rounding in the estimates must not hide one encoder on two cores.
	if r.options.Threads == 0 && longest >= worthMention && 2*busy <= 1.01*float64(r.cores()) && r.cores() > 1 {
		r.notice(fmt.Sprintf("the encoders will keep about %.0f of %d cores busy; --threads auto is faster, but its bytes may differ from run to run", max(busy, 1), r.cores()))
	}
}
