package ladder

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/cli/progress"
	"github.com/segtool/segtool/internal/ladder/workdir"
	"github.com/segtool/segtool/internal/packager"
	"github.com/segtool/segtool/internal/plan"
	"github.com/segtool/segtool/internal/reader"
	"github.com/segtool/segtool/internal/recommend"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/internal/tables"
	"github.com/segtool/segtool/overhead"
)

const samplesRecord = "samples"

// samples are what a forecast has encoded. They are stored, so that other limits or prices need no encoding.
type samples struct {
	plan.Observations
	// Estimated and Actual are the processor time that they took, as Rendition.Cost reckons and as it was.
	Estimated time.Duration `json:"estimated_ns"`
	Actual    time.Duration `json:"actual_ns"`
}

// forecast works out from samples what a title's run would find.
type forecast struct {
	*title
	survey  *plan.Survey
	samples samples
	// encoded are the whole renditions that it has left among the intermediates.
	encoded []encode.Rendition

	// These describe the packages as of the last call of model.
	estimated *record.Run
	packages  []*reader.Package
	rows      []overhead.Row
	modelled  int // windows
}

func newForecast(t *title) *forecast {
	var variants []encode.Variant
	for _, p := range t.plan.packages {
		variants = append(variants, p.variant)
	}
	f := &forecast{title: t, survey: plan.NewSurvey(t.source.Probed, variants, t.run.options.Budget)}
	f.samples, _ = workdir.Load[samples](t.dir, samplesRecord, f.samplesKey())
	f.survey.Observations = f.samples.Observations
	return f
}

func (f *forecast) samplesKey() string {
	parts := []string{f.survey.Key()}
	for _, r := range f.plan.renditions {
		parts = append(parts, r.Key)
	}
	return f.key(parts...)
}

// sample runs the survey, and leaves the estimated run with its recommendation.
func (f *forecast) sample(ctx context.Context) error {
	if err := f.survey.Run(func() (plan.Finding, error) { return f.round(ctx) }); err != nil {
		return err
	}
	if f.modelled != len(f.survey.Strata) {
		if err := f.model(ctx); err != nil {
			return err
		}
		if _, err := f.judge(ctx); err != nil {
			return err
		}
	}
	sampling, sentence := f.survey.Describe()
	r := f.estimated.Recommendation
	r.Sampling, r.Notes = &sampling, append(r.Notes, sentence)
	return nil
}

func (f *forecast) round(ctx context.Context) (plan.Finding, error) {
	if err := f.observe(ctx); err != nil {
		return plan.Finding{}, err
	}
	// Delivery and playback hardly change from round to round, and take seconds to work out for a film.
	if f.estimated == nil {
		if err := f.model(ctx); err != nil {
			return plan.Finding{}, err
		}
	}
	return f.judge(ctx)
}

// observe encodes whatever the present draw lacks, and stores it.
func (f *forecast) observe(ctx context.Context) error {
	b := backlog{slopes: f.unfinishedSlopes()}
	video := videoOf(f.plan.packages)
	cpuTime := f.survey.PendingShare() * cpuTimeOf(video)
	if f.estimated == nil && cpuTime > 0 {
		f.emit(progress.Sampling, "", "sampling "+f.survey.Outlook())
	}
	f.run.reporter.Expect(cpuTime + b.slopeTime())
	encoding, sloping := f.run.reporter.Begin(cpuTime), f.run.reporter.Begin(b.slopeTime())
	defer encoding.Abandon()
	defer sloping.Abandon()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return f.measureSlopes(ctx, b.slopes, sloping) })
	group.Go(func() error {
		if !f.survey.IsWhole() {
			return f.observeWindows(ctx, video, encoding)
		}
		if cpuTime > 0 {
			return f.observeWhole(ctx, encoding)
		}
		return nil
	})
	if err := group.Wait(); err != nil {
		return err
	}
	if err := f.checkSourceUnchanged(); err != nil {
		return err
	}
	f.samples.Observations = f.survey.Observations
	return workdir.Store(f.dir, samplesRecord, f.samplesKey(), f.samples)
}

func (f *forecast) account(estimated, actual time.Duration) {
	f.samples.Estimated += estimated
	f.samples.Actual += actual
}

func (f *forecast) observeWindows(ctx context.Context, video []encode.Rendition, task *progress.Task) error {
	job := encode.Job{Source: f.source.Probed, Renditions: video, Dir: f.scratch(), Progress: task.Set, Spent: f.account}
	job.Notice = func(line string) { f.notice(line) }
	if err := f.survey.Encode(ctx, f.run.pool, job); err != nil {
		return err
	}
	if err := os.MkdirAll(job.Dir, 0o777); err != nil {
		return err
	}
	for _, r := range f.plan.renditions {
		if _, known := f.survey.Formats[r.Name]; known {
			continue
		}
		if err := f.run.pool.EncodeNoise(ctx, r, job.Dir); err != nil {
			return err
		}
		if err := f.survey.AddNoise(r.Name, filepath.Join(job.Dir, r.Name)); err != nil {
			return err
		}
	}
	return nil
}

// observeWhole encodes as a run does, so that a run which follows can use the renditions.
func (f *forecast) observeWhole(ctx context.Context, task *progress.Task) error {
	f.encoded = slices.DeleteFunc(slices.Clone(f.plan.renditions), func(r encode.Rendition) bool { return f.isEncoded(ctx, r) })
	f.spent = f.account
	if err := f.encodeRenditions(ctx, f.encoded, nil, task); err != nil {
		return err
	}
	if err := f.measurePoints(ctx, f.plan.renditions); err != nil {
		return err
	}
	for _, r := range f.plan.renditions {
		point, _ := f.point(r)
		if err := f.survey.AddWhole(r.Name, filepath.Join(f.intermediates(), r.Name), point.PSNR); err != nil {
			return err
		}
	}
	return nil
}

// model cuts stand-ins for the renditions as the packager would the real ones, and works out the rows of overhead.csv.
func (f *forecast) model(ctx context.Context) (err error) {
	f.estimated, f.packages = f.describeSettings(), nil
	for _, p := range f.plan.packages {
		spec := p.spec(f.source.Probed.Video)
		for _, r := range p.renditions() {
			spec.Inputs = append(spec.Inputs, inputOf(r, f.survey.StandIn(f.source.Probed, r), p.variant))
		}
		packager.NameTracks(spec.Inputs)
		restoreLanguages(spec.Inputs, p.audio)
		cut, err := packager.New(spec)
		if err != nil {
			return err
		}
		model, err := cut.Model(ctx)
		if err != nil {
			return err
		}
		model.Name = p.name
		for i, r := range p.variant.Renditions {
			model.Tracks[i].Coding = &record.Coding{RatePoint: f.survey.Point(f.source.Probed, r.Name), Slope: f.slope(r)}
		}
		f.packages = append(f.packages, model)
		f.estimated.Packages = append(f.estimated.Packages, model.Package)
	}
	f.modelled = len(f.survey.Strata)
	f.rows, err = tables.OverheadRows(ctx, f.packages, f.run.options.Overhead)
	return err
}

func (f *forecast) judge(ctx context.Context) (finding plan.Finding, err error) {
	coding := map[string]recommend.Estimate{}
	for name, rungs := range f.comparisons() {
		coding[name] = f.survey.Coding(rungs)
	}
	r, err := recommend.Choose(ctx, recommend.Input{Run: f.estimated, Packages: f.packages, Rows: f.rows, Audience: f.run.options.Audience, Coding: coding})
	if err != nil {
		return finding, err
	}
	f.estimated.Recommendation = r
	for _, c := range r.Candidates {
		finding.Estimates = append(finding.Estimates, coding[c.Package])
	}
	finding.Clear = len(r.TooCloseTo) == 0
	return finding, nil
}

// comparisons pairs each package's rungs with their baselines, as coding.csv does.
func (f *forecast) comparisons() map[string][]plan.Pair {
	type rung struct{ pkg, id string }
	renditions := map[rung]encode.Rendition{}
	for _, p := range f.plan.packages {
		for _, r := range p.variant.Renditions {
			renditions[rung{p.name, r.Rung}] = r
		}
	}
	pairs := map[string][]plan.Pair{}
	rows, _ := tables.CodingRows(f.estimated, nil)
	for _, row := range rows {
		if baseline, found := renditions[rung{row.Baseline, row.Rung}]; found {
			r := renditions[rung{row.Package, row.Rung}]
			pair := plan.Pair{Rendition: r.Name, Baseline: baseline.Name, Slope: f.slope(r)}
			if test, _, tested := f.slopeTestFor(r); tested {
				pair.SlopeUncertainty = test.Uncertainty()
			}
			pairs[row.Package] = append(pairs[row.Package], pair)
		}
	}
	return pairs
}

// EncodeTime is how long encoding some renditions is expected to take on this machine.
type EncodeTime struct{ CPU, Wall time.Duration }

func (e EncodeTime) plus(other EncodeTime) EncodeTime {
	return EncodeTime{e.CPU + other.CPU, e.Wall + other.Wall}
}

func (e EncodeTime) String() string {
	return fmt.Sprintf("about %s (%s of CPU time)", roughly(e.Wall), roughly(e.CPU))
}

func roughly(d time.Duration) string {
	switch {
	case d < 100*time.Second:
		return fmt.Sprintf("%.0f s", max(d.Seconds(), 1))
	case d < 100*time.Minute:
		return fmt.Sprintf("%.0f min", d.Minutes())
	}
	return fmt.Sprintf("%.1f h", d.Hours())
}

// encodeTimes scales each length's estimated time by how the samples' own estimate turned out.
func (f *forecast) encodeTimes() map[record.Seconds]EncodeTime {
	pace := 1.0
	if f.samples.Estimated > 0 {
		pace = float64(f.samples.Actual) / float64(f.samples.Estimated)
	}
	byLength := map[time.Duration][]plannedPackage{}
	for _, p := range f.plan.packages {
		if p.cut() == f.result.Run.Recommendation.Cut {
			byLength[p.variant.Length] = append(byLength[p.variant.Length], p)
		}
	}
	times := map[record.Seconds]EncodeTime{}
	for length, packages := range byLength {
		cpuTime, wallTime := f.run.pool.Estimate(f.source.Probed, renditionsOf(packages))
		wallTime = max(wallTime, cpuTime/time.Duration(f.run.cores()))
		if f.run.options.Threads == AutoThreads {
			wallTime = cpuTime / time.Duration(f.run.cores())
		}
		times[record.SecondsOf(length)] = EncodeTime{time.Duration(pace * float64(cpuTime)), time.Duration(pace * float64(wallTime))}
	}
	return times
}
