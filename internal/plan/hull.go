package plan

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/record"
)

const (
	// Rungs are from leastStep to mostStep times apart, unless their number is given.
	leastStep, usualStep, mostStep = 1.5, 1.75, 2.0
	usualLowest                    = 150_000
	// leastBitrate is the least that a rung may have.
	leastBitrate = 10_000
)

// LadderGoal is what a fitted ladder should span. A zero bitrate or number of rungs is chosen for the title.
type LadderGoal struct {
	Lowest, Highest int64
	Rungs           int
	// The top rung stops at the one that is measured.
	PSNR, VMAF float64
}

// DefaultLadderGoal stops where few viewers see a difference from the source.
func DefaultLadderGoal() LadderGoal { return LadderGoal{PSNR: 44, VMAF: 95} }

// Choose gives a fit its rungs, each at the size that has the best quality for its bitrate.
func (g LadderGoal) Choose(fit *record.Fit) {
	fit.Target, fit.Rungs = g.PSNR, nil
	if fit.Metric == record.VMAF {
		fit.Target = g.VMAF
	}
	curves := fit.Curves
	for _, bitrate := range g.bitrates(g.top(fit)) {
		best := bestAt(curves, float64(bitrate))
		// No rung is smaller than the one below it.
		curves = curves[best:]
		quality := math.Round(100*qualityAt(curves[0], float64(bitrate))) / 100
		fit.Rungs = append(fit.Rungs, record.FittedRung{Size: curves[0].Size, QualityPoint: record.QualityPoint{Bitrate: bitrate, Quality: quality}})
	}
}

// top returns the least bitrate that meets the target, within the goal's bounds.
func (g LadderGoal) top(fit *record.Fit) float64 {
	highest := float64(g.Highest)
	if g.Highest == 0 {
		largest := fit.Curves[len(fit.Curves)-1]
		usual, _ := encode.ParseLadder(fmt.Sprintf("%dx%d", max(largest.Width, 16), max(largest.Height, 16)))
		highest = float64(max(2*usual[0].Bitrate, g.Lowest))
	}
	bitrate := float64(max(g.Lowest, leastBitrate))
	for bitrate < highest && qualityAt(fit.Curves[bestAt(fit.Curves, bitrate)], bitrate) < fit.Target {
		bitrate *= 1.01
	}
	return min(bitrate, highest)
}

// bitrates returns even steps up to top, lowest first.
func (g LadderGoal) bitrates(top float64) (bitrates []int64) {
	lowest := float64(cmp.Or(g.Lowest, usualLowest))
	steps := g.Rungs - 1
	if g.Rungs == 0 {
		span := max(math.Log(top/lowest), 0)
		steps = int(min(math.Round(span/math.Log(usualStep)), span/math.Log(leastStep)))
	}
	step := math.Pow(top/lowest, 1/float64(max(steps, 1)))
	if g.Rungs == 0 {
		step = min(step, mostStep)
	} else if g.Lowest == 0 {
		step = max(step, leastStep)
	}
	for below := steps; below >= 0; below-- {
		bitrate := max(twoDigits(top/math.Pow(step, float64(below))), g.Lowest, leastBitrate)
		bitrates = append(bitrates, min(bitrate, cmp.Or(g.Highest, math.MaxInt64)))
	}
	return slices.Compact(bitrates)
}

func twoDigits(value float64) int64 {
	unit := math.Pow10(int(math.Log10(value)) - 1)
	return int64(math.Round(value/unit) * unit)
}

// bestAt returns the index of the curve that is on the hull at a bitrate.
func bestAt(curves []record.Curve, bitrate float64) (best int) {
	for i, curve := range curves {
		// Far below its lowest sample, a large picture falls apart faster than its curve would say.
		const furthest = 1.5
		reaches := i == 0 || bitrate*furthest >= float64(curve.Points[0].Bitrate)
		if reaches && qualityAt(curve, bitrate) > qualityAt(curves[best], bitrate) {
			best = i
		}
	}
	return best
}

// qualityAt follows straight lines between the samples, over the logarithm of the bitrate. Above them, each
// doubling is taken to buy half of what the last did, since a scaled picture can only get so good.
func qualityAt(curve record.Curve, bitrate float64) float64 {
	points := slices.CompactFunc(slices.Clone(curve.Points), func(a, b record.QualityPoint) bool { return a.Bitrate == b.Bitrate })
	if len(points) == 1 {
		return points[0].Quality
	}
	next := 1
	for next < len(points)-1 && float64(points[next].Bitrate) < bitrate {
		next++
	}
	low, high := points[next-1], points[next]
	slope := (high.Quality - low.Quality) / math.Log2(float64(high.Bitrate)/float64(low.Bitrate))
	doublings := math.Log2(bitrate / float64(high.Bitrate))
	if doublings > 0 {
		doublings = 1 - math.Exp2(-doublings)
	}
	return high.Quality + slope*doublings
}
