package encode

import (
	"math"
	"time"
)

// threadCount is 1 unless the job asks for more, because rate control then depends on which thread finishes first.
func (r Rendition) threadCount() int { return max(r.threads, 1) }

// giveThreads sets the threads of each encoder and decoder in batches that run together.
func (j Job) giveThreads(video *Video, batches []*batch) {
	var total time.Duration
	for _, b := range batches {
		total += b.cpuTime
	}
	for _, b := range batches {
		b.decoderThreads = j.threadsFor(video.keeping(b.hdr).decodeTime()*time.Duration(b.decoded.frames()), total)
		for _, group := range b.groups {
			for i := range group {
				group[i].rendition.threads = max(j.Threads, j.threadsFor(group[i].cpuTime, total))
			}
		}
	}
}

// threadsFor gives more than one only to work that would outlast the rest, were that spread over the cores.
func (j Job) threadsFor(work, total time.Duration) int {
	// An encoder's threads wait for one another, so x264 itself starts three for two cores.
	const threadsPerCore, mostThreads = 1.5, 64
	cores := float64(j.FillCores) * float64(work) / float64(total)
	if cores <= 1 {
		return 1
	}
	return min(int(math.Ceil(threadsPerCore*cores)), mostThreads)
}

// Estimate returns rough figures, on the scale of [Rendition.Cost], for encoding the renditions with one
// thread each: the processor time, decoding included, and the time on the clock with the pool to itself.
func (p *Pool) Estimate(source *Source, renditions []Rendition) (cpuTime, wallTime time.Duration) {
	var tasks []task
	for _, r := range distinctRenditions(renditions) {
		if r.IsAudio() {
			cpuTime += r.Cost
			continue
		}
		for _, piece := range r.pieces(source.Video) {
			tasks = append(tasks, encodeTask(source.Video, r, piece))
		}
	}
	for _, b := range p.schedule(source.Video, tasks) {
		cpuTime += b.cpuTime
		wallTime = max(wallTime, b.wallTime)
	}
	return cpuTime, max(wallTime, cpuTime/time.Duration(p.jobs))
}
