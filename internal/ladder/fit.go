package ladder

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"strings"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/atomicfile"
	"github.com/segtool/segtool/internal/cli/table"
	"github.com/segtool/segtool/internal/ladder/workdir"
	"github.com/segtool/segtool/internal/plan"
	"github.com/segtool/segtool/internal/record"
)

const (
	// curvesRecord holds a fit without its rungs, so that another goal needs no encoding.
	curvesRecord = "curves"
	ladderSeal   = "fitted-ladder"
)

// fitLadder gives the title its own ladder, unless a dry run would have to sample for that.
func (t *title) fitLadder(ctx context.Context) error {
	test, err := plan.NewCurveTest(ctx, t.run.tools, t.source.Probed, t.run.options.Encode)
	if err != nil {
		return err
	}
	var parts []string
	for _, r := range test.Renditions {
		parts = append(parts, r.Key)
	}
	key := t.key(parts...)
	outlook := fmt.Sprintf("%d of its %s in %s", len(test.Strata), counted(len(test.Windows), "window"), counted(len(test.Renditions), "encode"))
	fit, found := workdir.Load[*record.Fit](t.dir, curvesRecord, key)
	switch {
	case found:
	case t.run.dryRun:
		t.notice("--ladder auto would first sample " + outlook + "; what follows is for the default ladder")
		return nil
	default:
		if fit, err = t.measureCurves(ctx, test, outlook); err != nil {
			return err
		}
		if err := workdir.Store(t.dir, curvesRecord, key, fit); err != nil {
			return err
		}
	}
	t.run.options.LadderGoal.Choose(fit)
	t.fit = fit
	if top := fit.Rungs[len(fit.Rungs)-1]; top.Quality < fit.Target-0.5 {
		t.notice(fmt.Sprintf("the top rung stops at %g kb/s, where %s is %.1f and short of the target of %g; --max-bitrate allows more",
			float64(top.Bitrate)/1000, fit.Metric.Label(), top.Quality, fit.Target))
	}
	if t.run.dryRun {
		return nil
	}
	return t.saveLadder(ctx)
}

func (t *title) measureCurves(ctx context.Context, test *plan.CurveTest, outlook string) (fit *record.Fit, err error) {
	t.findPrivateFolder()
	if t.recordedPrivateFolder() == "" {
		defer t.removePrivateFolder()
	}
	if err := t.makePrivateFolder(backlog{encode: test.Renditions}); err != nil {
		return nil, err
	}
	err = t.sampling("fitting a ladder: sampling "+outlook, test.Cost, func(job encode.Job) (err error) {
		fit, err = test.Run(ctx, t.run.pool, job)
		return err
	})
	return fit, err
}

func fittedRungs(fit *record.Fit) (rungs []encode.Rung) {
	for _, rung := range fit.Rungs {
		// A rung that is larger than a tiny source gets the source's size.
		const leastSide = 16
		rungs = append(rungs, encode.Rung{Height: max(rung.Side(), leastSide), Bitrate: rung.Bitrate})
	}
	return rungs
}

// saveLadder writes the fit as a ladder file, unless that would replace the user's own or their edits.
func (t *title) saveLadder(ctx context.Context) error {
	var text strings.Builder
	fmt.Fprintf(&text, "# Fitted by segtool for %s. Each comment is the %s expected at the source's size.\nrungs:\n", t.fit.Codec, t.fit.Metric.Label())
	for i, rung := range fittedRungs(t.fit) {
		fmt.Fprintf(&text, "  - {height: %d, bitrate: %gk}  # %.1f\n", rung.Height, float64(rung.Bitrate)/1000, t.fit.Rungs[i].Quality)
	}
	path, files := t.path(record.FittedLadderName), []string{record.FittedLadderName}
	if present, _ := os.ReadFile(path); bytes.Equal(present, []byte(text.String())) {
		return t.dir.Seal(ctx, ladderSeal, "", t.dir.Output, files)
	}
	if exists(path) && !t.dir.Unchanged(ctx, ladderSeal, t.dir.Output) {
		t.notice(path + " is not as segtool wrote it, and is left as it is; remove it to have the fitted ladder saved")
		return nil
	}
	if err := atomicfile.Write(path, []byte(text.String())); err != nil {
		return err
	}
	return t.dir.Seal(ctx, ladderSeal, "", t.dir.Output, files)
}

// FitTable lists the rungs of a fitted ladder.
func FitTable(fit *record.Fit) *table.Table {
	quality := "psnr_db"
	if fit.Metric == record.VMAF {
		quality = "vmaf"
	}
	t := table.New("size", "kbps", "expected_"+quality)
	for _, rung := range fit.Rungs {
		t.Add(table.Text(fmt.Sprintf("%dx%d", rung.Width, rung.Height)), table.Float(float64(rung.Bitrate)/1000, -1), table.Float(rung.Quality, 1))
	}
	return t
}
