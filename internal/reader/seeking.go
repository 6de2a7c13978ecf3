package reader

import (
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// addTrickMode has the trick-mode tracks that the record names measured with the rest, as data.
// Another packager's may be parts of its segments, which cannot be read by themselves.
func (m *Manifest) addTrickMode(recorded *record.Package) {
	if recorded == nil || m.Kind != manifest.DASH {
		return
	}
	for _, r := range m.IFrameRenditions {
		if indexOf(recorded.Tracks, r.ID) >= 0 {
			r.Group, r.isTrickMode = &manifest.Group{Kind: segment.Data}, true
			m.Renditions = append(m.Renditions, r)
		}
	}
}
