package reader

import (
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// Rendition is a representation in one period of one manifest, and what has been read of its media.
type Rendition struct {
	*manifest.Representation
	Group *manifest.Group
	// Period is an index into the presentation's Periods.
	Period int
	Totals
	// Overruns are the byte ranges that a Stream has had to cut short.
	Overruns []Overrun

	source *Manifest
	// movie is set in a multi-track MP4.
	movie *movieTrack
	// twin is the same media in an earlier manifest of the package.
	twin *Rendition
	// isTrickMode makes video count as data.
	isTrickMode bool
}

// Overrun is a byte range that ends past its file, and so is read to the file's end.
type Overrun struct {
	manifest.Resource
	FileSize int64
}

// Totals sum up the segments that Stream.ReadSegment has read.
type Totals struct {
	Container media.Container
	// Samples counts those of each segment's main track, and Payload the bytes of all its tracks.
	Samples int
	Payload int64

	keyFrameBytes int64
	// tracks are those of the first segment that has samples, the main one first.
	tracks []*segment.Track
	// chunkFrames is how many samples that segment's first fragment has, if it has several fragments.
	chunkFrames int
	// fileSizes has, by URL, the sizes of the files that byte ranges are taken from.
	fileSizes map[string]int64
	// moreMedia is true if samples follow the last segment in its file.
	moreMedia bool
	// unreadable is true if AES-128 hid a segment, so that the other totals are short.
	unreadable bool
	// units is nil unless it covers every sample.
	units *UnitSizes
}

func (r *Rendition) folder() *Folder { return r.source.folder }

// kind goes by the media, if any has been read.
func (r *Rendition) kind() segment.Kind {
	if len(r.tracks) > 0 && !r.isTrickMode {
		return r.tracks[0].Kind
	}
	return r.Group.Kind
}

func (t *Totals) count(container media.Container, m *Media) {
	t.Container = container
	main := m.Main()
	if main == nil {
		return
	}
	if container == media.PackedAudio && main.Codec == segment.AAC {
		t.Container = media.ADTS
	}
	if t.tracks == nil {
		t.noteFirst(m, main)
	}
	t.Samples += len(main.Samples)
	t.Payload += m.Payload()
	if main.Kind != segment.Video {
		return
	}
	for _, sample := range main.Samples {
		if sample.Key {
			t.keyFrameBytes += int64(sample.Size)
		}
	}
}

func (t *Totals) noteFirst(m *Media, main *Track) {
	t.tracks = []*segment.Track{main.Track}
	for _, other := range m.Tracks {
		if other != main && other.Kind != segment.Data {
			t.tracks = append(t.tracks, other.Track)
		}
	}
	if len(m.Fragments) > 1 {
		first := main.Span(0)
		t.chunkFrames = first.End - first.First
	}
}
