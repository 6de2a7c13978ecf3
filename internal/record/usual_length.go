package record

import (
	"math"
	"slices"
	"time"
)

const (
	// MaxTail is the longest stretch that the packager joins to a track's last segment.
	MaxTail = 250 * time.Millisecond
	// UnknownLength stands for the length that another packager was asked for.
	UnknownLength = time.Duration(math.MaxInt64)
)

// WholeLengths returns the lengths of a track's segments, sorted, without a last one that the
// end of the track cut short or that has a tail joined to it. There must be at least one.
func WholeLengths(lengths []time.Duration, asked time.Duration) []time.Duration {
	last := len(lengths) - 1
	if last > 0 && lengths[last]-MaxTail <= max(slices.Max(lengths[:last]), asked) {
		lengths = lengths[:last]
	}
	return slices.Sorted(slices.Values(lengths))
}

// UsualLength returns a package's ActualSegment: the median of its first track's WholeLengths.
func UsualLength(lengths []time.Duration, asked time.Duration) time.Duration {
	whole := WholeLengths(lengths, asked)
	return whole[len(whole)/2]
}

// CutAtScenes marks a package whose first track has segments of those lengths, and makes their mean its ActualSegment.
func (p *Package) CutAtScenes(lengths []time.Duration) {
	var total time.Duration
	for _, length := range lengths {
		total += length
	}
	p.Cut = Scenes
	p.ActualSegment = SecondsOf((total / time.Duration(len(lengths))).Round(time.Millisecond))
	p.LongestSegment = SecondsOf(slices.Max(lengths).Round(time.Millisecond))
}
