package encode

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/segtool/segtool/segment"
)

// Quality compares a rendition, frame by frame, with the pictures that its encoder was given.
type Quality struct {
	PSNR    float64 `json:"psnr_db"` // of the mean squared error over all planes and frames; 100 at most
	SSIM    float64 `json:"ssim"`    // the mean over all planes and frames
	VMAF    float64 `json:"vmaf"`    // the mean over a sample of the frames, if HasVMAF
	HasVMAF bool    `json:"has_vmaf"`
}

const (
	maxPSNR = 100 // stands for the infinity of a perfect copy, which JSON and arithmetic cannot take
	// vmafSubsample keeps VMAF, which takes as long as encoding, affordable. An odd
	// prime does not fall in step with GOPs or B-frames.
	vmafSubsample = 11
	minVMAFSide   = 64 // libvmaf fails on tiny pictures
)

// scoreLine matches a metric's closing line. The filters are named kind@task.
var scoreLine = regexp.MustCompile(`^\[(?:(?:psnr|ssim|libvmaf)@)?(t\d+)\w*\] .*?(PSNR|SSIM|VMAF) .*?(?:average:|All:|score: )(\S+)`)

// measuring is the state of one call of Measure.
type measuring struct {
	*session
	hasVMAF bool
	ids     map[pieceOf]string
	scores  map[score]float64 // guarded by mu
}

type pieceOf struct {
	rendition string
	first     int64
}

type score struct{ task, metric string }

// Measure returns the quality of each of the job's video renditions, by name. Their files
// must be in the job's folder. VMAF is measured if ffmpeg has libvmaf. Job.Done is not called.
func (p *Pool) Measure(ctx context.Context, job Job) (map[string]Quality, error) {
	s, err := p.newSession(job)
	if err != nil {
		return nil, err
	}
	m := &measuring{session: s, ids: map[pieceOf]string{}, scores: map[score]float64{}}
	if m.hasVMAF, err = p.tools.has(ctx, "filter", "libvmaf"); err != nil {
		return nil, err
	}
	tasks := m.tasks()
	if len(tasks) == 0 {
		return map[string]Quality{}, nil
	}
	batches := p.schedule(job.Source.Video, tasks)
	m.expect(batches)
	group, groupCtx := errgroup.WithContext(ctx)
	m.runBatches(groupCtx, group, batches, m.comparers, func(*batch, *tally) error { return nil })
	if err := group.Wait(); err != nil {
		return nil, m.explain(ctx, fmt.Errorf("measuring quality: %w", err))
	}
	return m.results(tasks)
}

func comparisonTask(r Rendition, p piece) task {
	const nanosPerPixel, bytesPerPixel = 4, 60
	return task{rendition: r, piece: p, cpuTime: time.Duration(nanosPerPixel * r.pixels() * p.frames()), memory: bytesPerPixel * r.pixels()}
}

func (m *measuring) tasks() []task {
	var tasks []task
	for _, r := range m.Renditions {
		if r.IsAudio() {
			continue
		}
		for _, piece := range r.divide(m.Source.Video) {
			m.ids[pieceOf{r.Name, piece.first}] = fmt.Sprint("t", len(tasks))
			tasks = append(tasks, comparisonTask(r, piece))
		}
	}
	return tasks
}

func (m *measuring) wantsVMAF(r Rendition) bool {
	return m.hasVMAF && min(r.Width, r.Height) >= minVMAFSide
}

func (m *measuring) comparers(b *batch) []*process {
	comparers := make([]*process, len(b.groups))
	for i, group := range b.groups {
		comparers[i] = &process{args: m.videoConsumer("info", b, group, m.allMetrics), strict: true, watch: m.record}
	}
	return comparers
}

func (m *measuring) allMetrics(t task) branch {
	id := m.ids[pieceOf{t.rendition.Name, t.piece.first}]
	metrics := []filter{psnrFilter(id), {"ssim@" + id + "s", "eof_action=repeat"}}
	if m.wantsVMAF(t.rendition) {
		metrics = append(metrics, newFilter("libvmaf@"+id+"v", "n_subsample=%d", vmafSubsample))
	}
	return m.comparison(t, filepath.Join(m.Dir, t.rendition.Name), 0, metrics...)
}

func psnrFilter(id string) filter { return filter{"psnr@" + id + "p", "eof_action=repeat"} }

// comparison measures a task's frames in the file at path, which starts with the title's frame first.
// It pairs frames by their number, since WebM rounds times to milliseconds.
func (s *session) comparison(t task, path string, first int64, metrics ...filter) branch {
	rate := s.Source.Video.FrameRate
	number := []filter{{"settb", Ratio{rate.Den * int64(t.rendition.step), rate.Num}.String()}, {"setpts", "N"}}
	in := fileInput(path, segment.ByteRange{})
	in.options["threads"] = "1"
	skipped := t.piece.first - first
	samples := t.rendition.samplesOf(t.piece.span, first)
	// A gradual refresh is not clean at the frame that a seek lands on.
	if skipped > 0 && !t.rendition.gradual {
		// Half a frame early, because of the same rounding.
		in.options["ss"] = fmt.Sprintf("%.6f", (rate.duration(skipped) - rate.duration(1)/2).Seconds())
		samples = segment.Span{End: samples.End - samples.First}
	}
	trim := newFilter("trim", "start_frame=%d:end_frame=%d", samples.First, samples.End)
	compared := &comparedInput{endpoint: in, filters: append([]filter{trim}, number...), metrics: metrics}
	return branch{filters: number, compared: compared, output: endpoint{"-", options{"f": "null", "fps_mode": "passthrough"}}}
}

func parseScore(line string) (of score, value float64, found bool) {
	match := scoreLine.FindStringSubmatch(line)
	if match == nil {
		return score{}, 0, false
	}
	value, err := strconv.ParseFloat(match[3], 64)
	return score{match[1], match[2]}, value, err == nil && !math.IsNaN(value)
}

func (m *measuring) record(line string) {
	if of, value, found := parseScore(line); found {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.scores[of] = value
	}
}

// results weighs each piece by its frames, always in the same order.
func (m *measuring) results(tasks []task) (map[string]Quality, error) {
	results := map[string]Quality{}
	squaredError := map[string]float64{}
	for _, t := range tasks {
		name, id := t.rendition.Name, m.ids[pieceOf{t.rendition.Name, t.piece.first}]
		psnr, hasPSNR := m.scores[score{id, "PSNR"}]
		ssim, hasSSIM := m.scores[score{id, "SSIM"}]
		vmaf, hasVMAF := m.scores[score{id, "VMAF"}]
		if !hasPSNR || !hasSSIM || hasVMAF != m.wantsVMAF(t.rendition) {
			return nil, fmt.Errorf("%s: ffmpeg gave no quality figures for %s; check that the file is whole", m.Source.Path, name)
		}
		weight := float64(t.piece.frames()) / float64(m.Source.Video.Frames)
		squaredError[name] += weight * math.Pow(10, -psnr/10)
		sum := results[name]
		results[name] = Quality{min(-10*math.Log10(squaredError[name]), maxPSNR), sum.SSIM + weight*ssim, sum.VMAF + weight*vmaf, hasVMAF}
	}
	for name, q := range results { // ffmpeg prints six decimals; more would only show a processor's rounding
		round := func(value float64) float64 { return math.Round(value*1e6) / 1e6 }
		results[name] = Quality{round(q.PSNR), round(q.SSIM), round(q.VMAF), q.HasVMAF}
	}
	return results, nil
}
