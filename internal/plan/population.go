// Package plan estimates from windows of a title what encoding all of it would give: the slope of its
// rate-distortion curves, the coding cost of each length with an interval, its renditions' sizes, and the ladder that suits it.
//
// Choosing windows (population.go) and encoding them (sample.go) know nothing of what is compared.
package plan

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/segtool/segtool/encode"
)

// Population is a title divided into windows.
type Population struct {
	Windows []encode.Window
	// These are in proportion to each window's sums of encode.Activity.
	bytes, motion []float64
}

// Divide cuts a title into windows of that many frames. The last may be shorter.
func Divide(source *encode.Source, frames, runIn int64) Population {
	var p Population
	activity := source.Activity()
	rate := source.Video.FrameRate
	for first := int64(0); first < source.Video.Frames; first += frames {
		w := encode.Window{First: first, End: min(first+frames, source.Video.Frames), RunIn: runIn}
		var bytes, motion float64
		for frame := w.First; frame < w.End; frame++ {
			if second := frame * rate.Den / rate.Num; second < int64(len(activity)) {
				bytes += float64(activity[second].Bytes)
				motion += float64(activity[second].Motion)
			}
		}
		p.Windows = append(p.Windows, w)
		p.bytes, p.motion = append(p.bytes, bytes), append(p.motion, motion)
	}
	return p
}

// Whole is the population whose one window is the title.
func Whole(source *encode.Source) Population { return Divide(source, source.Video.Frames, 0) }

// framesIn returns the nearest number of the title's frames, and at least one.
func framesIn(source *encode.Source, length time.Duration) int64 {
	rate := source.Video.FrameRate
	return max(1, int64(length.Seconds()*float64(rate.Num)/float64(rate.Den)+0.5))
}

// Stratum is some windows of like complexity, and the one that is encoded for them all.
// Both are indexes of Population.Windows.
type Stratum struct {
	Members []int
	Chosen  int
}

// Draw divides the windows into n strata, stillest first, and chooses one of each at random.
// A larger draw with the same seed includes every window of a smaller one.
func (p Population) Draw(n int, seed uint64) []Stratum {
	if len(p.Windows) == 0 {
		return nil
	}
	priority := rand.New(rand.NewPCG(seed, 0)).Perm(len(p.Windows))
	var strata []Stratum
	for _, members := range p.stratify(min(n, len(p.Windows))) {
		chosen := slices.MinFunc(members, func(a, b int) int { return cmp.Compare(priority[a], priority[b]) })
		strata = append(strata, Stratum{members, chosen})
	}
	return strata
}

// stratify splits the heaviest stratum until there are n. It starts with thirds, so that 12, 24 and 48 are even.
func (p Population) stratify(n int) [][]int {
	order := make([]int, len(p.Windows))
	for i := range order {
		order[i] = i
	}
	// Motion foretells coding cost better than size does: in the benchmark's film, the error is a third less.
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Or(cmp.Compare(p.motion[a], p.motion[b]), cmp.Compare(p.bytes[a], p.bytes[b]))
	})
	weights := p.weights()
	strata := [][]int{order}
	for len(strata) < n {
		heaviest, most := 0, -1.0
		for i, members := range strata {
			if weight := sumAt(weights, members); len(members) > 1 && weight > most {
				heaviest, most = i, weight
			}
		}
		share := most / 2
		if len(strata) == 1 && n > 2 {
			share = most / 3
		}
		members := strata[heaviest]
		cut := countUpTo(weights, members, share)
		strata = slices.Replace(strata, heaviest, heaviest+1, members[:cut], members[cut:])
	}
	return strata
}

// weights put more of the sample where the bytes and the error are, and still some everywhere.
func (p Population) weights() []float64 {
	var mean float64
	for _, bytes := range p.bytes {
		mean += bytes / float64(len(p.bytes))
	}
	weights := make([]float64, len(p.bytes))
	for i, bytes := range p.bytes {
		weights[i] = bytes + mean + 1
	}
	return weights
}

func sumAt(values []float64, indexes []int) (sum float64) {
	for _, i := range indexes {
		sum += values[i]
	}
	return sum
}

// countUpTo returns how many of members weigh nearest to share, leaving at least one on each side.
func countUpTo(weights []float64, members []int, share float64) int {
	count, sum := 1, weights[members[0]]
	for count < len(members)-1 && sum+weights[members[count]]/2 < share {
		sum += weights[members[count]]
		count++
	}
	return count
}
