package overhead

import (
	"errors"

	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// ErrLimit is wrapped by the error for a job that is too large to work out.
var ErrLimit = errors.New("too much to model")

// Package is a package as measured.
type Package struct {
	Labels
	// Tracks get rows in this order, if they are video, audio, thumbnails or trick mode.
	Tracks []Track
	// Presentations has one entry for each kind of manifest, with the Size of every resource
	// and the Payload of every segment. One of kind [manifest.None] is a multi-track MP4,
	// whose Document is the range of its moov.
	Presentations []*manifest.Presentation
	// FileSizes gives, by URL, the sizes of the files that byte ranges are taken from. A file
	// that it lacks is taken to end with the range.
	FileSizes map[string]int64
	// Manifests gives, by URL, the text of the MPD and playlists. Only
	// [Options.GzipManifests] needs it.
	Manifests map[string][]byte
}

// Track is what the presentations do not say about a representation.
type Track struct {
	// ID is the representation's in every presentation and period.
	ID            string
	Kind          segment.Kind
	Codec         segment.Codec
	Width, Height int
	// TargetBitrate is in bit/s, and 0 if the track was not encoded to one.
	TargetBitrate int64
	// StoredBytes is the track's size on disk, if that is more than a player fetches.
	StoredBytes int64
	// Units are the sizes of the NAL units without length prefixes or start codes, or of the
	// audio frames. UnitsPerSample says how many of them each picture has. A track gets
	// [RTP] rows if it has them and is H.264, HEVC, AAC or Opus.
	Units          []uint32
	UnitsPerSample []uint16
}
