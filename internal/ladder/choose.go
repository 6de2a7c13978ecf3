package ladder

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path"
	"slices"
	"time"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/atomicfile"
	"github.com/segtool/segtool/internal/cli/progress"
	"github.com/segtool/segtool/internal/cli/table"
	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/ladder/catalogue"
	"github.com/segtool/segtool/internal/ladder/workdir"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/internal/report"
	"github.com/segtool/segtool/internal/tables"
	"github.com/segtool/segtool/internal/units"
	"github.com/segtool/segtool/overhead"
)

const planSeal = "plan"

// planFiles are written in this order, as tableFiles are.
var planFiles = []string{
	path.Join(record.PlanFolder, record.OverheadName), path.Join(record.PlanFolder, record.AppendixName),
	path.Join(record.PlanFolder, record.CodingName), path.Join(record.PlanFolder, record.ReportName),
	path.Join(record.PlanFolder, record.PlanName),
}

// Plan compares each title's lengths from samples, and writes the estimated tables and report. Errors are as Run's.
func Plan(ctx context.Context, c *catalogue.Catalogue, options Options, reporter *progress.Reporter) ([]Result, error) {
	r := &runner{options: options.forForecast(), catalogue: c, reporter: reporter}
	if err := r.readTitles(ctx); err != nil {
		return nil, err
	}
	r.eachTitle(ctx, r.jobs(), 0, func(t *title, ctx context.Context) error {
		started := time.Now()
		t.notice(t.plan.notices...)
		if err := t.forecast(ctx, false); err != nil {
			return err
		}
		t.emitDone(started, t.path(record.PlanFolder))
		return nil
	})
	return r.results(), ctx.Err()
}

// DryPlan prints what Plan would sample of each title. It makes nothing.
func DryPlan(ctx context.Context, w io.Writer, c *catalogue.Catalogue, options Options, reporter *progress.Reporter) ([]Result, error) {
	r := &runner{options: options.forForecast(), catalogue: c, reporter: reporter, dryRun: true}
	if err := r.readTitles(ctx); err != nil {
		return nil, err
	}
	r.eachTitle(ctx, 1, 0, func(t *title, _ context.Context) error {
		t.notice(t.plan.notices...)
		_, err := fmt.Fprintf(w, "Source    %s: %s\nSample    %s, in %s\n", table.Printable(t.input), summarizeSource(t.source.Probed),
			newForecast(t).survey.Outlook(), counted(len(videoOf(t.plan.packages)), "rendition"))
		return err
	})
	return r.results(), ctx.Err()
}

// forForecast leaves out what only the real encode can use.
func (o Options) forForecast() Options {
	o.AutoLength, o.NoCodingCost, o.Quality, o.Encode.RatePoints = false, false, false, false
	return o
}

// chooseLength narrows the title's plan to the length that a forecast recommends.
func (t *title) chooseLength(ctx context.Context) error {
	planner := *t.run
	planner.options = t.run.options.forForecast()
	all := &title{run: &planner, name: t.name, input: t.input, dir: t.dir, inputStamp: t.inputStamp, source: t.source, scenes: t.scenes, fit: t.fit}
	err := all.makePlan(ctx, planner.options)
	if err != nil {
		return err
	}
	if !t.run.dryRun {
		err = all.forecast(ctx, true)
	} else if all.result.Run, _ = newForecast(all).stored(ctx); all.result.Run == nil {
		longest := slices.Max(t.run.options.Encode.Lengths)
		t.notice(fmt.Sprintf("--seg auto would first sample %s; what follows is for %s s", newForecast(all).survey.Outlook(), units.Seconds(longest)))
		return t.narrowTo(ctx, longest, t.plan.packages[0].cut())
	}
	if err != nil {
		return err
	}
	t.result.Encoded, t.toldMismatches = all.result.Encoded, all.toldMismatches
	t.chosen = all.result.Run.Recommendation
	return t.narrowTo(ctx, t.chosen.Segment.Duration(), t.chosen.Cut)
}

func (t *title) narrowTo(ctx context.Context, length time.Duration, cut string) error {
	options := t.run.options
	options.Encode.Lengths = []time.Duration{length}
	options.Encode.Cuts = []encode.Cut{cmp.Or(encode.Cut(cut), encode.Fixed)}
	return t.makePlan(ctx, options)
}

// forecast sets the title's result to its estimated run, from the plan's folder if that still holds.
// If a run follows, it keeps those renditions of the recommended length that it has had to encode whole.
func (t *title) forecast(ctx context.Context, runFollows bool) error {
	unlock, err := t.lockPart(ctx, planSeal)
	if err != nil {
		return err
	}
	defer unlock()
	f := newForecast(t)
	if t.result.Run, err = f.stored(ctx); err != nil {
		return err
	}
	t.result.UpToDate = t.result.Run != nil
	if !t.result.UpToDate {
		if err := f.make(ctx, runFollows); err != nil {
			return err
		}
		t.result.Run = f.estimated
	}
	t.result.EncodeTimes = f.encodeTimes()
	return nil
}

func (f *forecast) planKey() (string, error) {
	description, err := f.describeSettings().Encode()
	return f.key(string(description), f.samplesKey(), fmt.Sprint(f.run.options.Budget)), err
}

// stored returns nil unless the plan's folder is intact and for these settings.
func (f *forecast) stored(ctx context.Context) (*record.Run, error) {
	key, err := f.planKey()
	if err != nil || f.dir.Check(ctx, planSeal, key, f.dir.Output) != workdir.Intact {
		return nil, err
	}
	return record.ReadPlan(f.dir.Output)
}

func (f *forecast) make(ctx context.Context, runFollows bool) error {
	key, err := f.planKey()
	if err != nil {
		return err
	}
	if err := f.checkPlanFolder(); err != nil {
		return err
	}
	f.findPrivateFolder()
	if f.recordedPrivateFolder() == "" && !runFollows {
		defer f.removePrivateFolder()
	}
	if err := f.makePrivateFolder(backlog{encode: f.plan.renditions}); err != nil {
		return err
	}
	if err := f.sample(ctx); err != nil {
		return err
	}
	f.discardRenditions(runFollows)
	contents, err := f.render()
	if err != nil {
		return err
	}
	if err := f.dir.Claim(planSeal, planFiles); err != nil {
		return err
	}
	if err := os.MkdirAll(f.path(record.PlanFolder), 0o777); err != nil {
		return err
	}
	for i, name := range planFiles {
		if err := atomicfile.Write(f.path(name), contents[i]); err != nil {
			return err
		}
	}
	return f.dir.Seal(ctx, planSeal, key, f.dir.Output, planFiles)
}

func (f *forecast) checkPlanFolder() error {
	if err := f.run.options.Inputs.Check(f.dir.Output, planFiles...); err != nil {
		return err
	}
	if err := fault.NotAFolder(f.path(record.PlanFolder)); err != nil {
		return err
	}
	// A copy may have lost its hidden folder, and is still ours.
	if _, err := record.ReadPlan(f.dir.Output); err == nil || errors.Is(err, record.ErrNewer) {
		return err
	}
	return checkOwned(f.dir, planSeal, planFiles...)
}

// render returns the content of each of planFiles.
func (f *forecast) render() ([][]byte, error) {
	f.estimated.Estimated = true
	codingRows, notices := tables.CodingRows(f.estimated, f.rows)
	f.notice(notices...)
	page, err := report.Render(report.Input{Run: f.estimated, Packages: f.packages, Rows: f.rows, Estimated: true})
	if err != nil {
		return nil, err
	}
	marked := func(t *table.Table) []byte { return t.WithColumn("estimated", table.Text("true")).Bytes(table.CSV) }
	planJSON, err := f.estimated.Encode()
	return [][]byte{
		marked(tables.OverheadTable(f.rows)), marked(tables.AppendixTable(overhead.Appendix(f.rows))),
		marked(tables.CodingTable(codingRows)), page, planJSON,
	}, err
}

func (f *forecast) discardRenditions(runFollows bool) {
	if f.run.options.KeepRenditions {
		return
	}
	needed := map[string]bool{}
	for _, p := range f.plan.packages {
		for _, r := range p.renditions() {
			chosen := record.SecondsOf(p.variant.Length) == f.estimated.Recommendation.Segment && p.cut() == f.estimated.Recommendation.Cut
			needed[r.Name] = needed[r.Name] || runFollows && chosen
		}
	}
	f.discard(slices.DeleteFunc(f.encoded, func(r encode.Rendition) bool { return needed[r.Name] })...)
	_ = os.Remove(f.intermediates()) // if it is empty
}
