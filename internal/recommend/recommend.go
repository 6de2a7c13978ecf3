// Package recommend chooses the segment length to ship. Of those that meet the limits on latency,
// start-up and stalls, it is the shortest on whose price no longer one saves enough.
// docs/choosing.md states the rule in full.
package recommend

import (
	"cmp"
	"context"
	"errors"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/segtool/segtool/internal/reader"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/internal/simulate"
	"github.com/segtool/segtool/internal/simulate/audience"
	"github.com/segtool/segtool/internal/simulate/policy"
	"github.com/segtool/segtool/internal/tables"
	"github.com/segtool/segtool/overhead"
)

// The flags that the rule goes by, without their dashes.
const (
	MaxLatency    = "max-latency"
	MaxStartup    = "max-startup"
	MaxStall      = "max-stall"
	MinSaving     = "min-saving"
	PriceGB       = "price-gb"
	PriceRequests = "price-requests"
)

// Policy is the one that packages are judged with.
const Policy = policy.Dynamic

// fewestSegments is how many of the longest segments a title must hold to be judged.
const fewestSegments = 3

// DefaultLimits are the limits when no flag is given.
func DefaultLimits() record.Limits {
	return record.Limits{MaxLatency: 5, MaxStartup: 2, MaxStall: 1, MinSavingPct: 3, OnDemand: true}
}

// DefaultPrices are a common list price of content delivery networks, in dollars.
func DefaultPrices() record.Prices { return record.Prices{GB: 0.085, Requests: 0.01} }

// DescribeAudience returns what run.json records of viewers, which is nil for the default audience.
func DescribeAudience(viewers *audience.Audience) record.Audience {
	viewers = orDefault(viewers)
	return record.Audience{Name: viewers.Name, Viewers: len(viewers.Links), SHA256: viewers.SHA256}
}

func orDefault(viewers *audience.Audience) *audience.Audience {
	return cmp.Or(viewers, audience.Builtin(audience.Mixed))
}

// Input is what a recommendation is made from.
type Input struct {
	Run *record.Run
	// Packages and Rows are the run's, and may include others. Their sizes may be estimates.
	Packages []*reader.Package
	Rows     []overhead.Row
	// Audience is nil for the default one.
	Audience *audience.Audience
	// Coding, if set, has the coding costs by package, in place of those that Run's tracks give.
	Coding map[string]Estimate
}

// Estimate is a coding cost with its 90% interval.
type Estimate struct{ Pct, LowPct, HighPct float64 }

// Choose recommends one of a run's packages. It compares those with the codec, container and
// layout of the first.
func Choose(ctx context.Context, in Input) (*record.Recommendation, error) {
	if len(in.Run.Packages) == 0 {
		return nil, errors.New("there are no packages to recommend from")
	}
	in.Audience = orDefault(in.Audience)
	rivals, basis, coding := in.rivals()
	trials, err := in.tryAll(ctx, rivals)
	if err != nil {
		return nil, err
	}
	r := &record.Recommendation{CodingCost: basis, Trace: in.Audience.Name, Policy: string(Policy)}
	for _, t := range trials {
		c := t.candidate(in.Run.Settings.Latency)
		if estimate, found := coding[c.Package]; found {
			c.CodingPct = new(hundredths(estimate.Pct))
			if basis == record.CodingBySampling {
				c.CodingLowPct, c.CodingHighPct = new(hundredths(estimate.LowPct)), new(hundredths(estimate.HighPct))
			}
		}
		r.Candidates = append(r.Candidates, c)
	}
	if err := addUsage(r, trials, in.Rows); err != nil {
		return nil, err
	}
	r.TooShort = in.Run.Source.Duration < fewestSegments*longest(r)
	conclude(r, in.Run)
	r.Notes = append(r.Notes, titleNotes(r, in, trials[len(trials)-1].title)...)
	return r, nil
}

// rivals returns the packages to compare, shortest first, and their coding costs by name.
func (in Input) rivals() ([]record.Package, record.CodingBasis, map[string]Estimate) {
	first := in.Run.Packages[0]
	rivals := slices.DeleteFunc(slices.Clone(in.Run.Packages), func(p record.Package) bool {
		return p.Codec != first.Codec || p.Container != first.Container || p.Layout != first.Layout
	})
	slices.SortStableFunc(rivals, func(a, b record.Package) int { return cmp.Compare(a.Segment, b.Segment) })
	if len(in.Coding) > 0 {
		return rivals, record.CodingBySampling, in.Coding
	}
	basis, codingPct := codingCosts(in.Run, rivals)
	if basis == record.CodingNotMeasured {
		// Refresh modes and cuts differ in little but coding cost.
		rivals = slices.DeleteFunc(rivals, func(p record.Package) bool { return p.Refresh != first.Refresh || p.Cut != first.Cut })
	}
	coding := map[string]Estimate{}
	for name, pct := range codingPct {
		coding[name] = Estimate{Pct: pct}
	}
	return rivals, basis, coding
}

// trial is a package as the audience watched it.
type trial struct {
	record.Package
	title      *simulate.Title
	experience simulate.Experience
}

// tryAll plays each package to the same viewers, so that what differs is down to the package.
func (in Input) tryAll(ctx context.Context, packages []record.Package) ([]trial, error) {
	options, err := tables.Options(in.Run.Settings.Overhead)
	if err != nil {
		return nil, err
	}
	trials, errs := make([]trial, len(packages)), make([]error, len(packages))
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, p := range packages {
		group.Go(func() error {
			trials[i], errs[i] = in.try(ctx, p, options)
			return nil
		})
	}
	// Reporting the first package's error, not the quickest, keeps failures repeatable.
	return trials, cmp.Or(group.Wait(), cmp.Or(errs...))
}

func (in Input) try(ctx context.Context, p record.Package, options overhead.Options) (trial, error) {
	title, err := Title(in.Packages, p.Name, options)
	if err != nil {
		return trial{}, err
	}
	experience, err := simulate.PlayAudience(ctx, title, in.Audience.Links, Policy, simulate.AudienceOptions())
	return trial{p, title, experience}, err
}

func (t trial) candidate(latency record.LatencySettings) record.Candidate {
	e := t.experience
	return record.Candidate{
		Package: t.Name, Segment: t.Segment,
		Latency:    milliseconds(tables.LatencyFloor(t.Package, latency).Seconds()),
		Startup:    milliseconds(e.StartupMedian.Seconds()),
		Startup95:  milliseconds(e.Startup95.Seconds()),
		Stall:      milliseconds(e.StallTime.Seconds()),
		StalledPct: hundredths(e.StalledPct),
		MeanKbps:   math.Round(e.MeanBitrate / 1000),
		TopRungPct: hundredths(e.TopRungPct()),
	}
}

// conclude prices r's candidates, chooses between them and says why.
func conclude(r *record.Recommendation, run *record.Run) {
	rule := rule{run.Settings.Limits, run.Settings.Prices}
	misses := rule.misses(r.Candidates)
	for i := range r.Candidates {
		c := &r.Candidates[i]
		c.Price = math.Round(rule.price(*c)*10_000) / 10_000
		for _, m := range misses[i] {
			c.Exceeds = append(c.Exceeds, m.flag)
		}
	}
	best := rule.choose(r.Candidates)
	r.Package, r.Segment = r.Candidates[best].Package, r.Candidates[best].Segment
	r.MeetsLimits = len(misses[best]) == 0
	r.TooCloseTo = rule.tooCloseTo(r)
	v := verdict{rule: rule, candidates: r.Candidates, best: best, missed: misses, packages: run.Packages}
	r.Cut = v.packageOf(best).Cut
	r.Reason, r.WouldChange = v.reason(), v.wouldChange()
	r.Notes = choiceNotes(r, run)
}

func longest(r *record.Recommendation) record.Seconds {
	return r.Candidates[len(r.Candidates)-1].Segment
}

func milliseconds(seconds float64) record.Seconds {
	return record.Seconds(math.Round(seconds*1000) / 1000)
}

// hundredths rounds a percentage. Adding zero turns -0 into 0.
func hundredths(pct float64) float64 { return math.Round(pct*100)/100 + 0 }
