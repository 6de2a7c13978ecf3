package encode

import (
	"cmp"
	"slices"
	"time"
)

// Work is scheduled in three steps, and no output byte depends on any of them:
//
//	tasks ─ bySeekPoint ─▶ tasks that can share a decoder ─ splitByMemory ─▶ waves ─ fastestBatch ─▶ batches

// maxTasksInWave bounds open files and, for Windows, the length of a command line.
const maxTasksInWave = 32

// task is the encoding or measuring of one piece of one rendition.
type task struct {
	rendition Rendition
	piece     piece
	cpuTime   time.Duration
	memory    int64

	// These are set for work on windows. Only the frames of scaled, which the tasks of a window share, are scaled.
	window int
	scaled span
	// upscales marks a comparison whose rendition has been given the source's size in place of its file's.
	upscales bool
}

func encodeTask(video *Video, r Rendition, p piece) task {
	return task{rendition: r, piece: p, cpuTime: r.Cost / time.Duration(video.Frames) * time.Duration(p.frames()), memory: r.encoderMemory()}
}

// batch is one decoding of a stretch of the source, and the processes that it feeds.
type batch struct {
	from     SeekPoint
	decoded  span
	hdr      bool          // the pictures are those of renditions that keep HDR
	groups   [][]task      // one per process
	cpuTime  time.Duration // of the decoder and all the tasks
	wallTime time.Duration // of the slowest process, which may be the decoder
	memory   int64

	decoderThreads int
	// stills is nil unless the batch also takes thumbnails.
	stills *stills
}

// newBatch spreads a wave over that many processes.
func newBatch(video *Video, wave []task, processes int) *batch {
	from := wave[0].piece.from
	video = video.keeping(wave[0].rendition.HDR)
	decoded := span{first: from.Frame}
	for _, t := range wave {
		decoded.end = max(decoded.end, t.piece.end)
	}
	decoding := video.decodeTime() * time.Duration(decoded.frames())
	groups, busiest := balance(wave, processes, func(t task) int64 { return int64(t.cpuTime) })
	return &batch{
		from:     from,
		decoded:  decoded,
		hdr:      video.keepsHDR,
		groups:   groups,
		cpuTime:  decoding + cpuTimeOf(wave),
		wallTime: max(decoding, time.Duration(busiest)),
		memory:   video.decoderMemory() + int64(processes)*video.consumerMemory() + memoryOf(wave),
	}
}

func (b *batch) tasks() []task { return slices.Concat(b.groups...) }

// schedule arranges tasks so as to finish soonest.
func (p *Pool) schedule(video *Video, tasks []task) []*batch {
	var waves [][]task
	for _, sharing := range bySeekPoint(video, tasks) {
		waves = append(waves, splitByMemory(sharing, p.memoryForTasks(video.keeping(sharing[0].rendition.HDR), len(sharing)))...)
	}
	batches := make([]*batch, len(waves))
	for i, wave := range waves {
		batches[i] = p.fastestBatch(video, wave, len(waves))
	}
	return batches
}

// bySeekPoint groups the tasks that start decoding the same kind of pictures at the same place, earliest first.
// Undivided renditions are kept apart, or they would hold the first pieces of the others for the whole title.
func bySeekPoint(video *Video, tasks []task) [][]task {
	type stretch struct {
		from      int64
		undivided bool
		hdr       bool
	}
	var groups [][]task
	groupOf := map[stretch]int{}
	for _, t := range tasks {
		key := stretch{t.piece.from.Frame, t.piece.frames() == video.Frames, t.rendition.HDR}
		i, found := groupOf[key]
		if !found {
			i = len(groups)
			groupOf[key] = i
			groups = append(groups, nil)
		}
		groups[i] = append(groups[i], t)
	}
	slices.SortStableFunc(groups, func(a, b []task) int { return cmp.Compare(a[0].piece.from.Frame, b[0].piece.from.Frame) })
	return groups
}

// memoryForTasks is what is left of the budget after a decoder and a process per job.
// The processes get half of the budget at most.
func (p *Pool) memoryForTasks(video *Video, tasks int) int64 {
	processes := int64(min(p.jobs, tasks))
	forProcesses := min(processes*video.consumerMemory(), p.budget/2)
	return max(1, p.budget-video.decoderMemory()-forProcesses)
}

// splitByMemory divides tasks into the fewest waves that each fit. A task that is too large by itself runs alone.
func splitByMemory(tasks []task, memory int64) [][]task {
	tooLarge := func(wave []task) bool { return len(wave) > 1 && memoryOf(wave) > memory }
	fewest := max(ceilDiv(memoryOf(tasks), memory), ceilDiv(int64(len(tasks)), maxTasksInWave))
	for n := min(int(fewest), len(tasks)); ; n++ {
		waves, _ := balance(tasks, n, func(t task) int64 { return t.memory })
		if !slices.ContainsFunc(waves, tooLarge) {
			return waves
		}
	}
}

// fastestBatch chooses how many processes share a wave. More finish it sooner, but each must
// be sent every frame, and they take cores from the other waves. A gain of under 3% is not worth it.
func (p *Pool) fastestBatch(video *Video, wave []task, waves int) *batch {
	best := newBatch(video, wave, 1)
	for processes := 2; processes <= min(p.jobs, len(wave)); processes++ {
		candidate := newBatch(video, wave, processes)
		if candidate.memory > p.budget {
			break
		}
		toBeat := p.timeToRun(best, waves)
		if p.timeToRun(candidate, waves) < toBeat-toBeat/33 {
			best = candidate
		}
	}
	return best
}

// timeToRun estimates how long the pool takes over that many batches like b.
func (p *Pool) timeToRun(b *batch, count int) time.Duration {
	byJobs := int64(p.jobs / len(b.groups))
	byMemory := p.budget / b.memory
	atOnce := max(1, min(byJobs, byMemory))
	return b.wallTime * time.Duration(ceilDiv(int64(count), atOnce))
}

// balance deals tasks into n parts, each task, heaviest first, to the lightest part so far.
// A sweep has every rung several times, so the parts come out alike even where the weights are wrong.
func balance(tasks []task, n int, weight func(task) int64) (parts [][]task, heaviest int64) {
	tasks = slices.Clone(tasks)
	slices.SortStableFunc(tasks, func(a, b task) int {
		return cmp.Or(cmp.Compare(weight(b), weight(a)), cmp.Compare(a.rendition.gop, b.rendition.gop))
	})
	parts = make([][]task, n)
	loads := make([]int64, n)
	for _, t := range tasks {
		lightest := slices.Index(loads, slices.Min(loads))
		parts[lightest] = append(parts[lightest], t)
		loads[lightest] += max(1, weight(t))
	}
	return parts, slices.Max(loads)
}

func cpuTimeOf(tasks []task) (total time.Duration) {
	for _, t := range tasks {
		total += t.cpuTime
	}
	return total
}

func memoryOf(tasks []task) (total int64) {
	for _, t := range tasks {
		total += t.memory
	}
	return total
}

func ceilDiv(a, b int64) int64 { return (a + b - 1) / b }
