package encode

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"github.com/segtool/segtool/segment"
)

// Quality compares a rendition, frame by frame, with the pictures that its encoder was given.
type Quality struct {
	PSNR    float64 `json:"psnr_db"` // of the mean squared error over all planes and frames; 100 at most
	SSIM    float64 `json:"ssim"`    // the mean over all planes and frames
	VMAF    float64 `json:"vmaf"`    // the mean over a sample of the frames, if HasVMAF
	HasVMAF bool    `json:"has_vmaf"`

	// These compare it, scaled up, with the source at its own size, and so can be compared between rungs.
	SourcePSNR float64 `json:"source_psnr_db"`
	SourceVMAF float64 `json:"source_vmaf"` // 0 if it was not measured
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
	upscales  bool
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
	if err := m.runAll(ctx, batches, m.comparers); err != nil {
		return nil, m.explain(ctx, fmt.Errorf("measuring quality: %w", err))
	}
	return m.results(tasks)
}

func comparisonTask(r Rendition, p piece) task {
	const nanosPerPixel, bytesPerPixel = 4, 60
	return task{rendition: r, piece: p, cpuTime: time.Duration(nanosPerPixel * r.pixels() * p.frames()), memory: bytesPerPixel * r.pixels()}
}

// atSourceSize returns the comparison that scales the rendition to the source's size, which is t if it has that size.
func (t task) atSourceSize(video *Video) task {
	r := t.rendition
	if r.Width == video.Width && r.Height == video.Height {
		return t
	}
	r.Width, r.Height = video.Width, video.Height
	scaled := comparisonTask(r, t.piece)
	scaled.window, scaled.scaled, scaled.upscales = t.window, t.scaled, true
	return scaled
}

func (t task) id() pieceOf { return pieceOf{t.rendition.Name, t.piece.first, t.upscales} }

func (m *measuring) tasks() []task {
	var tasks []task
	for _, r := range m.Renditions {
		if r.IsAudio() {
			continue
		}
		for _, piece := range r.divide(m.Source.Video) {
			own := comparisonTask(r, piece)
			for _, t := range distinct([]task{own, own.atSourceSize(m.Source.Video)}) {
				m.ids[t.id()] = fmt.Sprint("t", len(tasks))
				tasks = append(tasks, t)
			}
		}
	}
	return tasks
}

func (m *measuring) wantsVMAF(r Rendition) bool { return m.hasVMAF && r.suitsVMAF() }

func (r Rendition) suitsVMAF() bool { return min(r.Width, r.Height) >= minVMAFSide }

func (m *measuring) comparers(b *batch) []*process {
	comparers := make([]*process, len(b.groups))
	for i, group := range b.groups {
		comparers[i] = &process{args: m.videoConsumer("info", b, group, m.allMetrics), strict: true, watch: m.record}
	}
	return comparers
}

func (m *measuring) allMetrics(t task) branch {
	id := m.ids[t.id()]
	metrics := []filter{psnrFilter(id)}
	if !t.upscales {
		metrics = append(metrics, filter{"ssim@" + id + "s", "eof_action=repeat"})
	}
	if m.wantsVMAF(t.rendition) {
		metrics = append(metrics, vmafFilter(id))
	}
	return m.comparison(t, filepath.Join(m.Dir, t.rendition.Name), 0, metrics...)
}

func psnrFilter(id string) filter { return filter{"psnr@" + id + "p", "eof_action=repeat"} }

func vmafFilter(id string) filter {
	return newFilter("libvmaf@"+id+"v", "n_subsample=%d", vmafSubsample)
}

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
	if t.upscales {
		in.options["an"] = "" // or ffmpeg-go would take it for the input that is compared at its own size
		compared.filters = append(compared.filters, newFilter("scale", "%d:%d:%s", t.rendition.Width, t.rendition.Height, scaleFlags))
	}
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
	type sums struct{ squaredError, ssim, vmaf float64 }
	own, atSourceSize := map[string]sums{}, map[string]sums{}
	for _, t := range tasks {
		name, id := t.rendition.Name, m.ids[t.id()]
		psnr, hasPSNR := m.scores[score{id, "PSNR"}]
		ssim, hasSSIM := m.scores[score{id, "SSIM"}]
		vmaf, hasVMAF := m.scores[score{id, "VMAF"}]
		if !hasPSNR || hasSSIM == t.upscales || hasVMAF != m.wantsVMAF(t.rendition) {
			return nil, fmt.Errorf("%s: ffmpeg gave no quality figures for %s; check that the file is whole", m.Source.Path, name)
		}
		totals := own
		if t.upscales {
			totals = atSourceSize
		}
		sum, weight := totals[name], float64(t.piece.frames())/float64(m.Source.Video.Frames)
		totals[name] = sums{sum.squaredError + weight*math.Pow(10, -psnr/10), sum.ssim + weight*ssim, sum.vmaf + weight*vmaf}
	}
	// ffmpeg prints six decimals; more would only show a processor's rounding.
	round := func(value float64) float64 { return math.Round(value*1e6) / 1e6 }
	psnr := func(s sums) float64 { return round(min(-10*math.Log10(s.squaredError), maxPSNR)) }
	results := map[string]Quality{}
	for _, r := range m.Renditions {
		sum, measured := own[r.Name]
		if !measured {
			continue
		}
		full, scaled := atSourceSize[r.Name]
		if !scaled {
			full = sum
		}
		results[r.Name] = Quality{psnr(sum), round(sum.ssim), round(sum.vmaf), m.wantsVMAF(r), psnr(full), round(full.vmaf)}
	}
	return results, nil
}
