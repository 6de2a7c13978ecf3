package ladder

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/cli/progress"
	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/ladder/catalogue"
	"github.com/segtool/segtool/internal/ladder/workdir"
	"github.com/segtool/segtool/internal/units"
)

// runner is what the titles of one command share.
type runner struct {
	options   Options
	catalogue *catalogue.Catalogue
	reporter  *progress.Reporter
	dryRun    bool

	// These are set by prepare.
	targets      []target
	subtitlesKey string
	tools        *encode.Tools
	pool         *encode.Pool
	titles       []*title
}

// Run does the work of every title. A title that fails has its error in its Result and does not
// stop the others; the error returned is one that concerns them all.
func Run(ctx context.Context, c *catalogue.Catalogue, options Options, reporter *progress.Reporter) ([]Result, error) {
	r := &runner{options: options, catalogue: c, reporter: reporter}
	if err := r.prepare(ctx); err != nil {
		return nil, err
	}
	if err := r.checkSpace(workdir.FreeSpace(c.Output())); err != nil {
		return nil, err
	}
	// One title more than there are jobs, so that the pool has work while a title is packaged.
	r.eachTitle(ctx, r.jobs()+1, 0, (*title).work)
	if r.inCatalogue() && !r.isShard() && ctx.Err() == nil {
		return r.results(), r.writeCatalogueTable(ctx)
	}
	return r.results(), ctx.Err()
}

func (r *runner) jobs() int         { return cmp.Or(r.options.Jobs, runtime.GOMAXPROCS(0)) }
func (r *runner) isShard() bool     { return r.options.Shard.Count > 0 }
func (r *runner) inCatalogue() bool { return r.catalogue.Dir != "" }

// reportsEachTitle is false where a person runs one title, whose error is the command's own.
func (r *runner) reportsEachTitle() bool { return r.inCatalogue() || r.reporter.ForPrograms() }

func (r *runner) notice(lines ...string) {
	for _, line := range lines {
		r.reporter.Emit(progress.Event{Kind: progress.Notice, Message: line})
	}
}

func (r *runner) results() []Result {
	results := make([]Result, len(r.titles))
	for i, t := range r.titles {
		results[i] = t.result
	}
	return results
}

// prepare plans every title before any is encoded, so that errors come early and estimates are whole.
func (r *runner) prepare(ctx context.Context) error {
	if err := r.readTitles(ctx); err != nil {
		return err
	}
	if r.options.AutoLength {
		r.eachTitle(ctx, r.jobs(), r.firstTitle(), (*title).chooseLength)
	}
	if r.isShard() {
		r.keepShare()
	}
	r.eachTitle(ctx, r.jobs(), 0, (*title).estimate)
	r.noticeIdleCores()
	return ctx.Err()
}

// firstTitle starts each shard somewhere else, so that it finds most titles already read by another.
func (r *runner) firstTitle() int {
	return r.options.Shard.Index * len(r.titles) / max(r.options.Shard.Count, 1)
}

// readTitles probes every title, and lists what the options call for from it.
func (r *runner) readTitles(ctx context.Context) error {
	targets, notices, err := r.options.resolve()
	if err != nil {
		return err
	}
	if err := fault.NotAFolder(r.catalogue.Output()); err != nil {
		return err
	}
	r.tools, err = encode.Find(ctx, r.options.FFmpeg)
	if err != nil {
		return err
	}
	r.notice(slices.Concat(r.catalogue.Notices, notices)...)
	if r.inCatalogue() {
		if err := r.checkCatalogueFolder(); err != nil {
			return err
		}
	}
	r.targets = targets
	r.subtitlesKey = subtitlesKey(r.options.Subtitles)
	r.pool = encode.NewPool(r.tools, r.options.Jobs, r.options.Memory)
	for _, entry := range r.catalogue.Titles {
		r.titles = append(r.titles, newTitle(r, entry))
	}
	r.eachTitle(ctx, r.jobs(), r.firstTitle(), (*title).prepare)
	r.eachTitle(ctx, r.jobs(), r.firstTitle(), (*title).analyse)
	return ctx.Err()
}

// eachTitle calls step for the titles that have not failed, starting with the one at first.
func (r *runner) eachTitle(ctx context.Context, atOnce, first int, step func(*title, context.Context) error) {
	var group errgroup.Group
	group.SetLimit(atOnce)
	for _, t := range slices.Concat(r.titles[first:], r.titles[:first]) {
		if t.result.Err != nil || ctx.Err() != nil {
			continue
		}
		group.Go(func() error {
			t.result.Err = step(t, ctx)
			failed := t.result.Err != nil && ctx.Err() == nil
			if failed && r.reportsEachTitle() {
				t.emit(progress.Failed, "", t.result.Err.Error())
			}
			return nil
		})
	}
	_ = group.Wait()
}

func (r *runner) checkSpace(free int64, known bool) error {
	var needed int64
	for _, t := range r.titles {
		if t.result.Err == nil {
			needed += t.expected.space(r.options.KeepRenditions)
		}
	}
	if !known || needed <= free || r.options.SkipSpaceCheck {
		return nil
	}
	return fmt.Errorf("%s: the run needs about %s of disk space and %s is free; free some, choose another folder with -o, or pass --skip-space-check",
		r.catalogue.Output(), units.Size(needed), units.Size(free))
}
