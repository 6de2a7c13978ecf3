package plan

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/record"
)

const (
	// curveWindow is also the GOP, whatever the run's lengths, so that adding a length does not change the ladder.
	curveWindow = 2 * time.Second
	// One window in curveOneIn is encoded, within these bounds.
	curveOneIn                           = 120
	fewestCurveWindows, mostCurveWindows = 12, 48
	mostSizes                            = 6
)

// usualSides are the short sides that a fitted ladder may have, besides the source's own.
var usualSides = []int{2160, 1440, 1080, 720, 540, 360, 240, 144}

// curveCRFs span about ten times the bitrate, lowest first. The last is for the largest size alone,
// since a smaller one is only ever the best at low quality.
func curveCRFs(codec encode.Codec) []float64 {
	switch codec {
	case encode.H264, encode.HEVC:
		return []float64{37, 31, 25, 18}
	case encode.VP8:
		return []float64{56, 36, 18, 6}
	}
	return []float64{58, 48, 36, 20}
}

// CurveTest is the encodes, and the windows, in which quality is measured against bitrate at several sizes.
type CurveTest struct {
	Sample
	Renditions []encode.Rendition
	// Cost is its processor time, as Rendition.Cost reckons.
	Cost time.Duration
}

// NewCurveTest fits a test to a source with video, for the first codec of the settings, at their preset.
func NewCurveTest(ctx context.Context, tools *encode.Tools, source *encode.Source, settings encode.Settings) (*CurveTest, error) {
	settings = encode.Settings{Codecs: settings.Codecs[:1], Preset: settings.Preset, Lengths: []time.Duration{curveWindow}}
	sizes, err := candidateSizes(source, settings)
	if err != nil {
		return nil, err
	}
	// One encoder for all, which a plan of the largest size alone might not choose.
	settings.Ladder = sizes
	crfs := curveCRFs(settings.Codecs[0])
	test := new(CurveTest)
	for i, crf := range crfs {
		settings.CRF = crf
		encodes, err := tools.NewPlan(ctx, source, settings)
		if err != nil {
			return nil, err
		}
		renditions := encodes.Variants[0].Renditions
		if i == len(crfs)-1 {
			renditions = renditions[len(renditions)-1:]
		}
		test.Renditions = append(test.Renditions, renditions...)
		test.Population = Divide(source, int64(encodes.Variants[0].SegmentFrames), 0)
	}
	test.Strata = test.Draw(min(max(len(test.Windows)/curveOneIn, fewestCurveWindows), mostCurveWindows), 0)
	for _, r := range test.Renditions {
		test.Cost += r.Cost / time.Duration(len(test.Windows)) * time.Duration(len(test.Strata))
	}
	return test, nil
}

// candidateSizes returns the source's own size, and the usual ones that are clearly smaller.
func candidateSizes(source *encode.Source, settings encode.Settings) ([]encode.Rung, error) {
	const largerThanAny, anyBitrate, clearlySmaller = 16384, 1_000_000, 0.85
	settings.Ladder = []encode.Rung{{Height: largerThanAny, Bitrate: anyBitrate}}
	encodes, err := encode.NewPlan(source, settings)
	if err != nil {
		return nil, err
	}
	own := encodes.Renditions[0]
	sizes := settings.Ladder
	if side := min(own.Width, own.Height); side >= usualSides[len(usualSides)-1] {
		sizes[0].Height = side
	}
	for _, side := range usualSides {
		if float64(side) <= clearlySmaller*float64(min(own.Width, own.Height)) && len(sizes) < mostSizes {
			sizes = append(sizes, encode.Rung{Height: side, Bitrate: anyBitrate})
		}
	}
	return sizes, nil
}

// Run returns a fit with its curves, and no rungs yet.
func (t *CurveTest) Run(ctx context.Context, pool *encode.Pool, job encode.Job) (*record.Fit, error) {
	job.Renditions, job.AtSourceSize = t.Renditions, true
	if err := t.Encode(ctx, pool, job); err != nil {
		return nil, err
	}
	fit := &record.Fit{Metric: record.PSNR, Codec: string(t.Renditions[0].Codec), Windows: len(t.Strata), Of: len(t.Windows)}
	if t.inTitle(t.Renditions[len(t.Renditions)-1].Name).vmaf > 0 {
		fit.Metric = record.VMAF
	}
	for _, r := range t.Renditions {
		size := record.Size{Width: r.Width, Height: r.Height}
		at := slices.IndexFunc(fit.Curves, func(c record.Curve) bool { return c.Size == size })
		if at < 0 {
			at, fit.Curves = len(fit.Curves), append(fit.Curves, record.Curve{Size: size})
		}
		measured := t.Point(job.Source, r.Name)
		point := record.QualityPoint{Bitrate: max(measured.Bitrate, 1), Quality: measured.PSNR}
		if total := t.inTitle(r.Name); fit.Metric == record.VMAF {
			point.Quality = math.Round(total.vmaf/total.frames*1000) / 1000
		}
		fit.Curves[at].Points = append(fit.Curves[at].Points, point)
	}
	for _, curve := range fit.Curves {
		slices.SortStableFunc(curve.Points, func(a, b record.QualityPoint) int { return cmp.Compare(a.Bitrate, b.Bitrate) })
	}
	return fit, nil
}
