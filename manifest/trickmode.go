package manifest

import (
	"math"
	"slices"
	"strconv"

	"github.com/segtool/segtool/segment"
)

const schemeTrickMode = "http://dashif.org/guidelines/trickmode"

// trickMode is what ties a trick-mode set to its main set (DASH-IF IOP 4.3 §3.2.9).
type trickMode struct {
	mainSet int
	// maxPlayoutRate is the speed at which it has as many frames per second as the main video.
	maxPlayoutRate int64
}

// trickModeSets returns a set for each representation of sets that has a TrickMode.
func trickModeSets(sets []annotatedSet) (trickSets []annotatedSet) {
	for id, set := range sets {
		for _, r := range set.Representations {
			if r.TrickMode == nil {
				continue
			}
			trick := &trickMode{mainSet: id, maxPlayoutRate: 1}
			if rate := r.TrickMode.FrameRate.Float(); rate > 0 {
				trick.maxPlayoutRate = max(int64(math.Round(r.FrameRate.Float()/rate)), 1)
			}
			group := &Group{Kind: segment.Video, Aligned: true, Representations: []Representation{*r.TrickMode}}
			trickSets = append(trickSets, annotatedSet{Group: group, trickMode: trick})
		}
	}
	return trickSets
}

// trickModeProperty is essential, so that a player which does not know it leaves the set alone.
func (w *mpdWriter) trickModeProperty(trick *trickMode) {
	if trick != nil {
		w.descriptor("EssentialProperty", schemeTrickMode, strconv.Itoa(trick.mainSet))
	}
}

func (w *mpdWriter) trickModeAttributes(trick *trickMode) {
	if trick != nil {
		w.number("maxPlayoutRate", trick.maxPlayoutRate).attr("codingDependency", "false")
	}
}

// withoutSeekAids returns a copy of p that has no trick mode and no thumbnails, which are for titles on demand.
func (p *Presentation) withoutSeekAids() *Presentation {
	p = p.clone()
	for i := range p.Periods {
		p.Periods[i].Groups = slices.DeleteFunc(p.Periods[i].Groups, func(g Group) bool { return g.isThumbnails() })
	}
	for _, r := range p.All() {
		r.TrickMode = nil
	}
	return p
}
