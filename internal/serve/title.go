package serve

import (
	"errors"
	"fmt"
	"slices"
	"sort"
	"time"

	"github.com/segtool/segtool/internal/reader"
	"github.com/segtool/segtool/internal/units"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// maxSegmentSize bounds what push and live hold in memory for each client.
const maxSegmentSize = 256 << 20

// title is a package's media as push and live need it.
type title struct {
	// dir is the package's folder within the one that is served.
	dir      string
	duration time.Duration
	// groups are the video and audio groups.
	groups []manifest.Group
	// streams are what one viewer gets: the rungs in rising order, then the audio if there is any.
	// Without video, the first audio group stands in for the rungs.
	streams [][]*manifest.Representation
}

func newTitle(dir string, pkg *reader.Package) (*title, error) {
	p := pkg.Presentations[0]
	if len(p.Periods) != 1 {
		return nil, fmt.Errorf("it has %d periods, and only one can be replayed", len(p.Periods))
	}
	t := &title{dir: dir}
	for _, kind := range []segment.Kind{segment.Video, segment.Audio} {
		first := true
		for _, group := range p.Periods[0].Groups {
			if group.Kind != kind || len(group.Representations) == 0 {
				continue
			}
			// Live replay needs MP4, and a combined package may also have WebM.
			if !first && group.Representations[0].MimeType != t.streams[len(t.streams)-1][0].MimeType {
				continue
			}
			stream, err := streamOf(group)
			if err != nil {
				return nil, err
			}
			reader.SortRungs(pkg.Package, stream)
			t.groups = append(t.groups, group)
			if first {
				t.streams, first = append(t.streams, stream), false
			}
		}
	}
	if len(t.streams) == 0 {
		return nil, errors.New("it has neither video nor audio")
	}
	for _, stream := range t.streams {
		t.duration = max(t.duration, segmentEnd(stream[0], len(stream[0].Segments)-1))
	}
	return t, nil
}

func streamOf(group manifest.Group) ([]*manifest.Representation, error) {
	var stream []*manifest.Representation
	for i := range group.Representations {
		rep, first := &group.Representations[i], &group.Representations[0]
		switch {
		case len(rep.Segments) == 0 || rep.Init.Size == 0:
			return nil, fmt.Errorf("%s has no segments, or no initialization segment", rep.ID)
		case slices.ContainsFunc(rep.Segments, func(s manifest.Segment) bool { return max(s.Size, rep.Init.Size) > maxSegmentSize }):
			return nil, fmt.Errorf("%s has a segment over the limit of %s", rep.ID, units.Size(maxSegmentSize))
		case slices.ContainsFunc(rep.Segments, func(s manifest.Segment) bool { return len(s.Chunks) == 0 }):
			return nil, fmt.Errorf("%s has an empty segment", rep.ID)
		case !sameCuts(rep, first):
			return nil, fmt.Errorf("%s and %s are not cut at the same times; encode them with 'segtool ladder'", first.ID, rep.ID)
		}
		stream = append(stream, rep)
	}
	return stream, nil
}

// cutTolerance is more than the half frame by which audio may miss a video boundary.
const cutTolerance = 50 * time.Millisecond

func sameCuts(a, b *manifest.Representation) bool {
	return len(a.Segments) == len(b.Segments) && commonCuts(a, b) >= len(a.Segments)-1
}

// commonCuts returns how many segments, from the first, end at the same time in a and b.
func commonCuts(a, b *manifest.Representation) int {
	n := 0
	for n < min(len(a.Segments), len(b.Segments)) && (segmentEnd(a, n)-segmentEnd(b, n)).Abs() <= cutTolerance {
		n++
	}
	return n
}

// bitrates returns each rung's average with the audio's.
func (t *title) bitrates() []int64 {
	var audio int64
	for _, stream := range t.streams[1:] {
		audio += stream[0].AverageBitrate()
	}
	var bitrates []int64
	for _, rung := range t.streams[0] {
		bitrates = append(bitrates, rung.AverageBitrate()+audio)
	}
	return bitrates
}

func presentationTime(rep *manifest.Representation, ticks int64) time.Duration {
	return segment.Time{Ticks: ticks - rep.TimeOffset, Scale: rep.Timescale}.Duration()
}

func segmentEnd(rep *manifest.Representation, i int) time.Duration {
	return presentationTime(rep, rep.Segments[i].Start+rep.Segments[i].Duration)
}

func segmentMiddle(rep *manifest.Representation, i int) time.Duration {
	return presentationTime(rep, rep.Segments[i].Start+rep.Segments[i].Duration/2)
}

// segmentAt returns the index of the segment that plays at a time, or of the last one.
func segmentAt(rep *manifest.Representation, at time.Duration) int {
	return sort.Search(len(rep.Segments)-1, func(i int) bool { return segmentEnd(rep, i) > at })
}
