package encode

import (
	"cmp"
	"math"
	"slices"

	"github.com/segtool/segtool/internal/fault"
)

// Cut is where segments end.
type Cut string

// The ways to cut.
const (
	Fixed  Cut = "fixed"  // every segment has the same length
	Scenes Cut = "scenes" // at scene changes, within half of the length and keeping it as the mean
)

var cuts = []Cut{Fixed, Scenes}

// ParseCut reads fixed or scenes.
func ParseCut(text string) (Cut, error) { return parseName(text, "way to cut", cuts) }

func (s Settings) validateCuts() error {
	for _, cut := range s.Cuts {
		if !slices.Contains(cuts, cut) {
			return fault.Inputf("%q is not a way to cut; use ParseCut or a constant such as Scenes", cut)
		}
	}
	return nil
}

const (
	// unevenPenalty is what a GOP of no length, or of twice the mean, would have to save, in key frames. It grows with the square.
	unevenPenalty = 0.3
	// leastSaving is the share of all key frames' bytes that uneven GOPs must save. Encoders
	// plan less well round key frames that are forced on them, which costs up to 1% of the title.
	leastSaving = 0.1
	// mostDrift is how many GOPs a boundary may be from its even place. More finds no further savings.
	mostDrift = 2
	// placesPerGOP bounds the frames, besides scene changes, at which a boundary may fall.
	placesPerGOP = 24
)

// place is a frame at which a GOP may start.
type place struct {
	frame  int64
	saving float64
}

// route is the best way to reach a place with a certain number of GOPs.
type route struct {
	place
	total    float64
	previous *route
}

// chooseCuts divides a title into as many GOPs as a fixed length would, to the nearest, each from half to one and a
// half times that length and a multiple of step, so as to save the most. If that is little, they stay even.
func chooseCuts(frames, length, step int64, changes []SceneChange) cutList {
	count := max((frames+length/2)/length, 1)
	places := placesFor(frames, length, step, changes)
	from := func(frame int64) int {
		i, _ := slices.BinarySearchFunc(places, frame, func(p place, frame int64) int { return cmp.Compare(p.frame, frame) })
		return i
	}
	routes := []*route{{}}
	for k := int64(1); k < count; k++ {
		var next []*route
		for _, p := range places[from((k-mostDrift)*length):from((k+mostDrift)*length+1)] {
			if r := extend(routes, p, length, unevenPenalty); r != nil {
				next = append(next, r)
			}
		}
		routes = next
	}
	// The last GOP is uneven in any case, and is no reason to move the others.
	best := extend(routes, place{frame: frames}, length, 0)
	var list cutList
	if best == nil || best.total < leastSaving*float64(count) {
		for k := range count {
			list = append(list, k*length)
		}
		return append(list, frames)
	}
	for r := best; r != nil; r = r.previous {
		list = append(list, r.frame)
	}
	slices.Reverse(list)
	return list
}

// isEven reports whether an encode with a fixed GOP has every key frame of the list.
func (l cutList) isEven(gop int) bool {
	return !slices.ContainsFunc(l[:len(l)-1], func(frame int64) bool { return frame%int64(gop) != 0 })
}

// extend returns the best of routes that one more GOP takes to a place, or nil if none can reach it.
func extend(routes []*route, to place, length int64, penalty float64) *route {
	best := route{place: to, total: math.Inf(-1)}
	for _, r := range routes {
		gop := to.frame - r.frame
		if 2*gop < length || 2*gop > 3*length {
			continue
		}
		unevenness := float64(gop-length) / float64(length)
		// The conversion keeps a processor from fusing the operations, which would round otherwise.
		if total := r.total + to.saving - float64(penalty*unevenness*unevenness); total > best.total {
			best.total, best.previous = total, r
		}
	}
	if best.previous == nil {
		return nil
	}
	return &best
}

// placesFor lists the even boundaries, some frames between them, and the scene changes.
func placesFor(frames, length, step int64, changes []SceneChange) (places []place) {
	for _, change := range changes {
		if change.Frame%step == 0 && change.Frame < frames {
			places = append(places, place{change.Frame, change.Saving})
		}
	}
	spacing := ceilDiv(length, placesPerGOP*step) * step
	for even := int64(0); even < frames; even += length {
		for frame := even; frame < min(even+length, frames); frame += spacing {
			places = append(places, place{frame: frame})
		}
	}
	slices.SortStableFunc(places, func(a, b place) int { return cmp.Compare(a.frame, b.frame) })
	return slices.CompactFunc(places, func(a, b place) bool { return a.frame == b.frame })
}
