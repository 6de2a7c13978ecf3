package ladder

import (
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/cli/progress"
	"github.com/segtool/segtool/internal/ladder/catalogue"
	"github.com/segtool/segtool/internal/ladder/workdir"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/internal/units"
)

// title is one input on its way through a run.
type title struct {
	run         *runner
	name, input string
	dir         workdir.Dir

	// These are set by prepare.
	inputStamp string
	source     source
	plan       titlePlan
	// These are set by analyse, if the options ask for them.
	scenes []encode.SceneChange
	fit    *record.Fit
	// chosen is the recommendation that --seg auto follows.
	chosen *record.Recommendation
	// spent, if set, is told the processor time of the title's encodes.
	spent func(estimated, actual time.Duration)
	// expected is the work found before the folder was locked, for estimates.
	expected backlog

	// private is the folder of an encrypted run's renditions, once it has one.
	private string

	// These are set by work.
	tablesKey string
	result    Result
	// toldMismatches are the notices already given, since every rung has the same.
	toldMismatches []string
}

func newTitle(run *runner, entry catalogue.Title) *title {
	return &title{run: run, name: entry.Name, input: entry.Input, dir: workdir.Dir{Output: entry.Dir}, result: Result{Title: entry}}
}

// path returns the path of one of the title's outputs.
func (t *title) path(name string) string { return filepath.Join(t.dir.Output, name) }

// prepare probes the source, plans the title and checks that its outputs' names are free.
func (t *title) prepare(ctx context.Context) (err error) {
	if err := t.readSource(ctx); err != nil {
		return err
	}
	if err := t.makePlan(ctx, t.run.options); err != nil {
		return err
	}
	if err := t.checkEncryption(); err != nil {
		return err
	}
	if t.run.isShard() && !t.run.dryRun {
		// Other shards plan every title too, and are spared the reading.
		_ = t.storeSource()
	}
	return t.checkOutputs()
}

// estimate finds what is left to do, and checks that it can be done.
func (t *title) estimate(ctx context.Context) (err error) {
	t.expected, err = t.checkedBacklog(ctx)
	if err != nil && t.run.dryRun {
		t.notice("a real run would stop: " + err.Error())
	} else if err != nil {
		return err
	}
	if len(t.expected.encode) > 0 {
		if err := t.run.tools.Check(ctx, t.source.Probed, t.expected.encode); err != nil {
			return err
		}
	}
	t.run.reporter.Expect(t.expected.cpuTime())
	return nil
}

// checkedBacklog returns this process's part of the backlog, and refuses one that would cost the user an input.
func (t *title) checkedBacklog(ctx context.Context) (backlog, error) {
	t.findPrivateFolder()
	b := t.findBacklog(ctx)
	err := t.checkInputs(b)
	if t.run.isShard() {
		b = b.forShard()
	}
	return b, err
}

// work does what is left of one title, under its folder's lock.
func (t *title) work(ctx context.Context) error {
	if t.run.isShard() && t.expected.isEmpty() {
		t.result.UpToDate = true
		t.emit(progress.Done, "", "")
		return nil
	}
	started := time.Now()
	unlock, err := t.dir.Lock(ctx, t.run.isShard(), func() { t.notice("waiting for another run in " + t.dir.Output) })
	if err != nil {
		return err
	}
	defer unlock()
	if t.run.isShard() {
		unlockShare, err := t.lockShare(ctx)
		if err != nil {
			return err
		}
		defer unlockShare()
	} else if err := t.storeSource(); err != nil {
		return err
	}
	b, err := t.checkedBacklog(ctx)
	if err != nil {
		return err
	}
	t.result.UpToDate = b.isEmpty()
	t.announce(b)
	if err := t.workOff(ctx, b); err != nil {
		return err
	}
	t.emitDone(started, t.dir.Output)
	return nil
}

func (t *title) emitDone(started time.Time, folder string) {
	message := "done in " + time.Since(started).Round(100*time.Millisecond).String()
	if t.result.UpToDate {
		message = folder + " is up to date"
	}
	t.emit(progress.Done, "", message)
}

func (t *title) announce(b backlog) {
	t.run.reporter.Expect(b.cpuTime() - t.expected.cpuTime())
	t.notice(t.plan.notices...)
	t.notice(t.encryptionNotices()...)
	t.tellMismatches(t.mismatches()...)
	for _, name := range b.damaged {
		t.notice(name + " has changed since it was written, and is made again")
	}
	for _, name := range slices.Sorted(maps.Keys(b.edited)) {
		t.notice(fmt.Sprintf("%s keeps its edits: %s", name, b.edited[name]))
	}
	if !b.isEmpty() {
		t.emit(progress.Start, "", fmt.Sprintf("%s; about %s on disk", b, units.Size(b.space(t.run.options.KeepRenditions))))
	}
}

// workOff takes the backlog through the stages: encode, measure, package, tables.
func (t *title) workOff(ctx context.Context, b backlog) error {
	encoding := t.run.reporter.Begin(b.encodeTime())
	measuring := t.run.reporter.Begin(b.measureTime())
	sloping := t.run.reporter.Begin(b.slopeTime())
	// Work that fails is no longer ahead of us either.
	defer encoding.Abandon()
	defer measuring.Abandon()
	defer sloping.Abandon()
	if t.run.options.RenditionsOnly {
		if err := t.takeOver(ctx, b.earlier); err != nil {
			return err
		}
	}
	if err := t.makePrivateFolder(b); err != nil {
		return err
	}
	// The slopes need only the source, and so can use any core that the encoders leave.
	group, groupCtx := errgroup.WithContext(ctx)
	group.Go(func() error { return t.encodeRenditions(groupCtx, b.encode, b.thumbnails, encoding) })
	group.Go(func() error { return t.measureSlopes(groupCtx, b.slopes, sloping) })
	if err := group.Wait(); err != nil {
		return err
	}
	if err := t.measurePoints(ctx, b.points); err != nil {
		return err
	}
	if err := t.measureRenditions(ctx, b.measure, measuring); err != nil {
		return err
	}
	if t.run.isShard() {
		return nil
	}
	if t.run.options.RenditionsOnly {
		t.removeIntermediates()
		t.result.Renditions = t.plan.renditions
		return nil
	}
	// Not before now, so that an encode that fails leaves the earlier run where it is.
	if err := t.takeOver(ctx, b.earlier); err != nil {
		return err
	}
	written, err := t.writePackages(ctx, b.packages)
	if err != nil {
		return err
	}
	if !t.run.options.KeepRenditions {
		t.removeIntermediates()
	}
	if err := t.writeCombinations(ctx, b.combinations); err != nil {
		return err
	}
	return t.writeTables(ctx, written, b.edited)
}

func (t *title) emit(kind progress.Kind, name, message string) {
	event := progress.Event{Kind: kind, Name: name, Message: message}
	if t.run.reportsEachTitle() {
		event.Title = t.name
	}
	t.run.reporter.Emit(event)
}

func (t *title) notice(lines ...string) {
	for _, line := range lines {
		t.emit(progress.Notice, "", line)
	}
}
