package reader

import (
	"slices"

	"github.com/segtool/segtool/internal/media/caption"
	"github.com/segtool/segtool/segment"
)

// Media is the index of one segment.
type Media struct {
	// Range is where the segment lies in its file.
	Range segment.ByteRange
	// Tracks are those that have samples in the segment. If one has a Source, it can be
	// read until the next segment is; if it has none, its Key flags come from the payload.
	Tracks []*Track
	// Fragments are the segment's moof boxes, if it is MP4.
	Fragments []Fragment
	// Precision is how far the container may round a time.
	Precision segment.Time
	// NoTables is true for a transport stream that does not start with its PAT and PMT.
	NoTables bool
	// NoTimestamp is true for packed audio whose ID3 tag does not give its time. It is then
	// taken to follow on from the segment before.
	NoTimestamp bool
	// LostPackets is how often a transport stream's continuity counters skip.
	LostPackets int
	// Unreadable is true for a segment under AES-128 if the folder has no keys. It has no Tracks.
	Unreadable bool
}

// Track is the part of a stream that one segment holds.
type Track struct {
	*segment.Track
	// FirstFrameEnd is the offset in the file after the first sample.
	FirstFrameEnd int64
	// Changes are the other descriptions that a transport stream's pictures have later in the segment.
	Changes []*segment.Track

	spans    []segment.Span // one for each of the Fragments
	units    UnitSizes      // if the demuxer has found them
	captions caption.Stream // likewise
}

// Fragment is a moof and its media data.
type Fragment struct {
	segment.ByteRange
	// Standalone is false if the fragment cannot be played apart from the rest of its file.
	Standalone bool
}

// Main returns the track that times the segment: its video, or else its audio, or else
// any. It returns nil if there is none.
func (m *Media) Main() *Track {
	for _, kind := range []segment.Kind{segment.Video, segment.Audio, segment.Text, segment.Data} {
		if i := slices.IndexFunc(m.Tracks, func(t *Track) bool { return t.Kind == kind }); i >= 0 {
			return m.Tracks[i]
		}
	}
	return nil
}

// Payload returns the sum of the sample sizes of all tracks.
func (m *Media) Payload() (size int64) {
	for _, t := range m.Tracks {
		size += t.PayloadSize(t.All())
	}
	return size
}

// add takes in a track of the segment, unless it is empty. It returns nil or the Track.
func (m *Media) add(t *segment.Track) *Track {
	if len(t.Samples) == 0 {
		return nil
	}
	track := &Track{Track: t, FirstFrameEnd: t.Samples[0].Offset + int64(t.Samples[0].Size)}
	m.Tracks = append(m.Tracks, track)
	return track
}

// Span returns the track's samples in one of the segment's Fragments.
func (t *Track) Span(fragment int) segment.Span { return t.spans[fragment] }

// Time returns ticks of the track's timescale as a Time.
func (t *Track) Time(ticks int64) segment.Time { return segment.Time{Ticks: ticks, Scale: t.Timescale} }
