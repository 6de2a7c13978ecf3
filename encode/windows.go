package encode

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/segtool/segtool/segment"
)

// Window is a run of a title's frames, End excluded, that is sampled in place of the whole.
type Window struct {
	First, End int64
	// RunIn is how many frames before First are encoded too, so that rate control has settled.
	RunIn int64
}

// Excerpt is one rendition in one window.
type Excerpt struct {
	// Path is a file of whole GOPs that covers the window. They fall where the rendition's own do.
	Path string
	// Window is the file's samples in the window, and GOPs those of each GOP that it touches.
	Window segment.Span
	GOPs   []segment.Span
	// PSNR is that of the window's frames, as in [Quality]. VMAF is measured only at the source's size.
	PSNR, VMAF float64

	first int64 // the title's frame that the file starts with
}

// excerpt describes a window in the file at path, which holds the GOPs from first on.
func (r Rendition) excerpt(video *Video, path string, first int64, w Window) Excerpt {
	e := Excerpt{Path: path, Window: r.samplesOf(span{w.First, w.End}, first), first: first}
	w.RunIn = 0
	for _, gop := range r.gopsIn(video, r.cover(video, w)) {
		e.GOPs = append(e.GOPs, r.samplesOf(gop, first))
	}
	return e
}

// EncodeWindows encodes each of the job's video renditions in each window alone and in one pass, into the job's
// folder, and returns the excerpts by window and then by rendition name. Job.Done is not called.
func (p *Pool) EncodeWindows(ctx context.Context, job Job, windows []Window) ([]map[string]Excerpt, error) {
	s, err := p.newSession(job)
	if err != nil {
		return nil, err
	}
	if err := p.tools.Check(ctx, job.Source, s.Renditions); err != nil {
		return nil, err
	}
	if err := os.MkdirAll(s.sideFolder, 0o777); err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(s.sideFolder) }()
	w := newWindowing(s, windows)
	encodes := w.encodeTasks()
	encodeBatches := p.schedule(job.Source.Video, encodes)
	// An encoder's own figure covers all that it encoded.
	reported := func(t task) bool {
		return t.rendition.ReportsPSNR() && w.encoded(t) == w.measured(t) && !job.AtSourceSize
	}
	comparisons := w.compareTasks(slices.DeleteFunc(encodes, reported))
	compareBatches := p.schedule(job.Source.Video, comparisons)
	w.expect(slices.Concat(encodeBatches, compareBatches))
	if err := w.writeChapters(encodeBatches); err != nil {
		return nil, err
	}
	output := func(t task, o options) endpoint { return endpoint{fileURL(w.path(t)), o} }
	encoders := func(b *batch) []*process { return w.encoders(b, output, reported, w.setPSNR) }
	if err := w.run(ctx, encodeBatches, encoders); err != nil {
		return nil, err
	}
	return w.compare(ctx, compareBatches)
}

// MeasureWindows is EncodeWindows for renditions that are already whole in the job's folder.
func (p *Pool) MeasureWindows(ctx context.Context, job Job, windows []Window) ([]map[string]Excerpt, error) {
	s, err := p.newSession(job)
	if err != nil {
		return nil, err
	}
	w := newWindowing(s, windows)
	var tasks []task
	for i, window := range windows {
		for _, r := range w.video() {
			w.excerpts[i][r.Name] = r.excerpt(job.Source.Video, filepath.Join(job.Dir, r.Name), 0, window)
			tasks = append(tasks, task{rendition: r, window: i})
		}
	}
	batches := p.schedule(job.Source.Video, w.compareTasks(tasks))
	w.expect(batches)
	return w.compare(ctx, batches)
}

// windowing is the state of one call that works on windows.
type windowing struct {
	*session
	windows  []Window
	hasVMAF  bool
	excerpts []map[string]Excerpt // guarded by mu while batches run
}

func newWindowing(s *session, windows []Window) *windowing {
	w := &windowing{session: s, windows: windows, excerpts: make([]map[string]Excerpt, len(windows))}
	for i := range windows {
		w.excerpts[i] = map[string]Excerpt{}
	}
	return w
}

func (w *windowing) video() []Rendition {
	return slices.DeleteFunc(slices.Clone(w.Renditions), Rendition.IsAudio)
}

func (w *windowing) measured(t task) span {
	return span{w.windows[t.window].First, w.windows[t.window].End}
}

func (w *windowing) encoded(t task) span {
	return t.rendition.cover(w.Source.Video, w.windows[t.window])
}

func (w *windowing) path(t task) string {
	return filepath.Join(w.Dir, fmt.Sprintf("%d-%s", w.windows[t.window].First, t.rendition.Name))
}

// cover returns the GOPs that hold a window and its run-in. The run-in goes back no further
// than the start of the piece, where the whole encode's rate control starts afresh too.
func (r Rendition) cover(video *Video, w Window) span {
	if r.startsAnywhere {
		return span{w.First, w.End}
	}
	first := r.gopAt(video, max(w.First-w.RunIn, 0)).first
	for _, piece := range r.pieces(video) {
		if piece.first <= w.First {
			first = max(first, piece.first)
		}
	}
	return span{first, r.gopAt(video, w.End-1).end}
}

func (w *windowing) encodeTasks() (tasks []task) {
	video := w.Source.Video
	for i, window := range w.windows {
		own := len(tasks)
		all := span{window.First, window.End}
		for _, r := range w.video() {
			frames := r.cover(video, window)
			all = span{min(all.first, frames.first), max(all.end, frames.end)}
			t := encodeTask(video, r, piece{span: frames})
			t.window = i
			w.excerpts[i][r.Name] = r.excerpt(video, w.path(t), frames.first, window)
			tasks = append(tasks, t)
		}
		for j := own; j < len(tasks); j++ {
			tasks[j].piece.from = w.Source.seekTo(all.first)
			tasks[j].scaled = all
		}
	}
	return tasks
}

// compareTasks returns the tasks that measure what the given ones encode.
func (w *windowing) compareTasks(encodes []task) (tasks []task) {
	for _, encode := range encodes {
		frames := w.measured(encode)
		t := comparisonTask(encode.rendition, piece{frames, w.Source.seekTo(frames.first)})
		t.window, t.scaled = encode.window, frames
		if step := int64(t.rendition.step); !t.rendition.startsAnywhere {
			t.piece.first = min(ceilDiv(frames.first, step)*step, frames.end-1)
		}
		if w.AtSourceSize {
			t = t.atSourceSize(w.Source.Video)
		}
		tasks = append(tasks, t)
	}
	return tasks
}

func (w *windowing) run(ctx context.Context, batches []*batch, consumers func(*batch) []*process) error {
	return w.explain(ctx, w.runAll(ctx, batches, consumers))
}

func (w *windowing) setPSNR(t task, psnr float64) { w.setScore(t, "PSNR", psnr) }

func (w *windowing) setScore(t task, metric string, value float64) {
	w.mu.Lock()
	defer w.mu.Unlock()
	excerpt := w.excerpts[t.window][t.rendition.Name]
	if metric == "VMAF" {
		excerpt.VMAF = value
	} else {
		excerpt.PSNR = min(value, maxPSNR)
	}
	w.excerpts[t.window][t.rendition.Name] = excerpt
}

// compare measures the excerpts of the batches, and checks that every excerpt then has its PSNR.
func (w *windowing) compare(ctx context.Context, batches []*batch) ([]map[string]Excerpt, error) {
	w.Spent = nil // it is for the encoders' time
	if w.AtSourceSize {
		var err error
		if w.hasVMAF, err = w.pool.tools.has(ctx, "filter", "libvmaf"); err != nil {
			return nil, err
		}
	}
	if err := w.run(ctx, batches, w.comparers); err != nil {
		return nil, err
	}
	for _, excerpts := range w.excerpts {
		for name, excerpt := range excerpts {
			if excerpt.PSNR == 0 {
				return nil, fmt.Errorf("%s: ffmpeg gave no PSNR for a sample of %s", w.Source.Path, name)
			}
		}
	}
	return w.excerpts, nil
}

func (w *windowing) comparers(b *batch) []*process {
	comparers := make([]*process, len(b.groups))
	for i, group := range b.groups {
		byID := map[string]task{}
		args := w.videoConsumer("info", b, group, func(t task) branch {
			id := fmt.Sprint("t", len(byID))
			byID[id] = t
			w.mu.Lock()
			excerpt := w.excerpts[t.window][t.rendition.Name]
			w.mu.Unlock()
			metrics := []filter{psnrFilter(id)}
			if w.hasVMAF && t.rendition.suitsVMAF() {
				metrics = append(metrics, vmafFilter(id))
			}
			return w.comparison(t, excerpt.Path, excerpt.first, metrics...)
		})
		comparers[i] = &process{args: args, strict: true, watch: func(line string) {
			if score, value, found := parseScore(line); found {
				w.setScore(byID[score.task], score.metric, value)
			}
		}}
	}
	return comparers
}

// EncodeNoise writes a second of noise as the audio rendition would be encoded, to Dir/Name.
// It shows the rendition's format without the source being decoded.
func (p *Pool) EncodeNoise(ctx context.Context, r Rendition, dir string) error {
	out := r.audioOptions()
	out["ac"] = fmt.Sprint(r.Channels)
	noise := endpoint{fmt.Sprintf("anoisesrc=d=1:r=%d:a=0.1:c=pink:seed=1", audioRate), options{"f": "lavfi"}}
	args := p.tools.command("error", noise, branch{streams: []string{"a"}, output: endpoint{fileURL(filepath.Join(dir, r.Name)), out}})
	return p.chore(ctx, func() error { return (&process{args: args, strict: true}).run(ctx) })
}
