package plan

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/segtool/segtool/encode"
)

const (
	// slopeShare is the part of a sweep's processor time that goes to its slopes.
	slopeShare = 0.04
	// Windows are shortened until the share pays for enoughSlopeWindows.
	enoughSlopeWindows, mostSlopeWindows = 10, 48
	// Scenes differ too much in slope for fewer windows than one in each sceneLength, up to enoughSlopeWindows,
	// even where a small sweep's share does not pay for them.
	sceneLength                             = 15 * time.Second
	shortestSlopeWindow, longestSlopeWindow = 500 * time.Millisecond, 4 * time.Second
	// startCost is what starting a window's processes takes, on the scale of Rendition.Cost.
	startCost = 250 * time.Millisecond

	// Slopes are in dB per doubling of the bitrate. The steepest also stands for a picture so simple
	// that the encoder has no use for more bits.
	flattestSlope, steepestSlope = 1, 10
)

// SlopeTest is the windows in which the slopes of one codec's rate-distortion curves are measured.
type SlopeTest struct {
	population Population
	strata     []Stratum
	// Cost is its processor time for all the rungs, as Rendition.Cost reckons.
	Cost time.Duration
}

// NewSlopeTest fits a test to a sweep whose encoders take sweepCost. Its shortest variant is the one to
// measure, since the slope counts in proportion to the PSNR that a length loses.
func NewSlopeTest(source *encode.Source, shortest encode.Variant, sweepCost time.Duration) SlopeTest {
	sweepCost += source.DecodeCost(encode.Window{End: source.Video.Frames})
	allowance := time.Duration(slopeShare * float64(sweepCost))
	var perFrame time.Duration
	for _, r := range shortest.Renditions {
		for _, point := range r.SlopePoints(source) {
			perFrame += point.Cost / time.Duration(source.Video.Frames)
		}
	}
	length := min(max(2*shortest.ActualLength, time.Second), longestSlopeWindow)
	for {
		test := affordable(source, Divide(source, framesIn(source, length), 0), perFrame, allowance)
		length /= 2
		enough := len(test.strata) >= enoughSlopeWindows && test.Cost <= allowance
		if enough || length < shortestSlopeWindow {
			return test
		}
	}
}

// affordable returns the largest test within the allowance, or else the least that will do.
func affordable(source *encode.Source, population Population, perFrame, allowance time.Duration) (test SlopeTest) {
	// A stub at the end could be the only window.
	if last := len(population.Windows) - 1; last > 0 {
		population = Population{population.Windows[:last], population.bytes[:last], population.motion[:last]}
	}
	least := min(max(int(source.Duration/sceneLength), 1), enoughSlopeWindows)
	for n := min(mostSlopeWindows, len(population.Windows)); ; n-- {
		test = SlopeTest{population: population, strata: population.Draw(n, 0)}
		if n == 1 {
			test.strata[0].Chosen = population.quickestToReach(source)
		}
		for _, stratum := range test.strata {
			w := population.Windows[stratum.Chosen]
			test.Cost += startCost + source.DecodeCost(w) + perFrame*time.Duration(w.End-w.First)
		}
		if test.Cost <= allowance || n <= least {
			return test
		}
	}
}

// quickestToReach returns the window that takes least decoding, which in a short clip can be most of a test's time.
// It is one of the busier half, since a title may open with a fade or a still.
func (p Population) quickestToReach(source *encode.Source) int {
	median := slices.Sorted(slices.Values(p.bytes))[(len(p.bytes)-1)/2]
	quickest := -1
	for i, w := range p.Windows {
		if p.bytes[i] >= median && (quickest < 0 || source.DecodeCost(w) < source.DecodeCost(p.Windows[quickest])) {
			quickest = i
		}
	}
	return quickest
}

// Uncertainty is the standard error of the slopes, as a share of them. One window's differs from its title's by about
// 30% in the benchmark's footage, and so short an encode is never quite on the whole one's curve.
func (t SlopeTest) Uncertainty() float64 {
	return math.Hypot(0.3/math.Sqrt(float64(len(t.strata))), 0.04)
}

// Key changes with the windows.
func (t SlopeTest) Key() string {
	return fmt.Sprint(t.population.Windows[0], len(t.strata), t.strata[0].Chosen)
}

// Run returns the slope at each of the job's renditions, by name, in dB of PSNR for twice the bitrate.
func (t SlopeTest) Run(ctx context.Context, pool *encode.Pool, job encode.Job) (map[string]float64, error) {
	pairs := map[string][2]encode.Rendition{}
	points := job
	points.Renditions = nil
	for _, r := range job.Renditions {
		pair := r.SlopePoints(job.Source)
		pairs[r.Name] = pair
		points.Renditions = append(points.Renditions, pair[:]...)
	}
	sample := Sample{Population: t.population, Strata: t.strata}
	if err := sample.Encode(ctx, pool, points); err != nil {
		return nil, err
	}
	slopes := map[string]float64{}
	for name, pair := range pairs {
		slopes[name] = slopeBetween(sample.inTitle(pair[0].Name), sample.inTitle(pair[1].Name))
	}
	return slopes, nil
}

func slopeBetween(low, high totals) float64 {
	const leastDoublings = 0.1
	doublings := math.Log2(high.bytes / low.bytes)
	if doublings < leastDoublings {
		return steepestSlope
	}
	slope := (high.psnr() - low.psnr()) / doublings
	return math.Round(min(max(slope, flattestSlope), steepestSlope)*100) / 100
}
