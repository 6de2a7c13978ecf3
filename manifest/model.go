package manifest

import "github.com/segtool/segtool/segment"

// Kind is the format that describes a presentation.
type Kind string

// The kinds of manifest. None is a multi-track MP4, which its moov describes.
const (
	DASH Kind = "dash"
	HLS  Kind = "hls"
	None Kind = "none"
)

// Addressing is how a representation's segments are located.
type Addressing string

// The ways to address segments.
const (
	// Template is a file for each segment, named by a pattern.
	Template Addressing = "template"
	// List names each segment's file or byte range.
	List Addressing = "list"
	// Indexed is one file whose own index, sidx or Cues, lists the segments.
	Indexed Addressing = "indexed"
)

// Presentation is one title as a player sees it.
type Presentation struct {
	// Kind and Document say what the presentation was read from. Writers ignore them.
	Kind     Kind
	Document Resource
	// BaseURL, if set, is put before every reference to media when writing.
	BaseURL string
	Periods []Period

	// The rest is what a manifest that was read claims. Writers ignore it.

	// MinBufferTime is the MPD's @minBufferTime.
	MinBufferTime segment.Time
	// Variants are the streams of a multivariant playlist.
	Variants []Variant
	// IFrames are the I-frame playlists, or an MPD's trick-mode representations.
	IFrames []Representation
}

// Variant is what EXT-X-STREAM-INF or EXT-X-I-FRAME-STREAM-INF claims. Zero means unstated.
type Variant struct {
	// ID names a representation in the Groups or, if IFrames is set, in Presentation.IFrames.
	ID      string
	IFrames bool
	// Video, Audio and Subtitles are the IDs of the renditions that can play with it.
	Video, Audio, Subtitles []string

	Bandwidth, AverageBandwidth int64
	Codecs                      string
	Width, Height               int
	FrameRate                   segment.Fraction
	VideoRange                  string
}

// Period is a stretch of the presentation with one set of tracks.
type Period struct {
	Start, Duration segment.Time
	Groups          []Group
}

// Group is a set of representations that a player switches between: a DASH adaptation set.
type Group struct {
	Kind     segment.Kind
	Language string
	Label    string
	Roles    segment.Roles
	// Programme, if it is not 0, is shared by audio groups that are one mix with different
	// channels, such as stereo and 5.1. A menu has one entry for them. Readers leave it 0.
	Programme int
	// Aligned is true if every representation is cut at the same times.
	Aligned         bool
	Representations []Representation
}

// Representation is one track of a presentation.
type Representation struct {
	ID       string
	MimeType string // "video/mp4", "audio/webm", "video/mp2t", "text/vtt"
	Codecs   string // RFC 6381
	// SupplementalCodecs is what a capable decoder makes of the same samples, with the brands
	// that say what the others do, as HLS writes it: "dvh1.08.07/db4h".
	SupplementalCodecs string

	Width, Height int
	PixelAspect   segment.Fraction
	FrameRate     segment.Fraction
	// MaxFrameRate is the highest rate of video whose rate varies, and zero otherwise.
	MaxFrameRate segment.Fraction
	Colour       segment.Colour

	SampleRate int
	Channels   int
	// JOCComplexity is the number of objects of Dolby Atmos in E-AC-3, and otherwise 0.
	JOCComplexity int

	// Captions are the closed captions inside video. An MPD states them for a whole group.
	Captions []Caption

	// Protection is nil for media in the clear. The representations of a group share a key.
	Protection *Protection

	// TrickMode, if set, has this video's key frames alone. [MPD] gives it a trick-mode set, which
	// [ReadMPD] puts in Presentation.IFrames.
	TrickMode *Representation
	// Tiles is set for thumbnails: a group of kind Data whose segments are images of Width by Height.
	Tiles Tiles

	// SAPType is the highest type of stream access point that a segment starts with
	// (ISO/IEC 14496-12 Annex I), or 0 if some segment starts with none.
	SAPType int

	Timescale uint32
	// TimeOffset is the media time at which the period starts.
	TimeOffset int64

	Addressing Addressing
	// MediaTemplate is, for Template addressing, the segments' URL with $Number$ or $Time$.
	MediaTemplate string
	// NumberOffset is the first segment's number less one, so that zero counts from 1.
	NumberOffset int64
	// Playlist is the HLS media playlist that the representation was read from.
	Playlist    Resource
	Init, Index Resource
	Segments    []Segment
	// Nominal is true if the segments' times come from one @duration, not from a timeline,
	// so that the media may differ from them by half a segment (ISO/IEC 23009-1 §7.2.1).
	Nominal bool

	// The rest is what a manifest that was read claims. Writers work it out from the segments.

	// Bandwidth is the MPD's @bandwidth in bit/s.
	Bandwidth int64
	// TargetDuration is EXT-X-TARGETDURATION in seconds.
	TargetDuration int64
	// Independent is true if EXT-X-INDEPENDENT-SEGMENTS applies.
	Independent bool
	// Unfinished is true if the MPD is dynamic or the playlist lacks EXT-X-ENDLIST, so that
	// players take it for live.
	Unfinished bool
}

// Resource is a file or a part of one. The zero Resource is absent.
type Resource struct {
	// URL is percent-encoded and relative to the folder of the MPD or multivariant playlist.
	URL string
	// Range is zero for the whole file.
	Range segment.ByteRange
	// Size is the number of bytes fetched, or 0 if it has not been measured.
	Size int64
}

// Segment is one media segment.
type Segment struct {
	Resource
	// Start and Duration are in the representation's timescale.
	Start, Duration int64
	// Payload is the sum of the sample sizes, or 0 if it has not been measured.
	Payload int64
	// KeyFrameSize is how many bytes from the start hold the first frame, or 0 if unknown.
	KeyFrameSize int64
	// Chunks are the segment's fragments, in order, if they have been measured.
	Chunks []Chunk
	// IV is set if the whole segment is encrypted with AES-128.
	IV []byte

	// NewInit is set where an EXT-X-MAP replaces the initialization segment, from here on.
	NewInit *Resource
	// Discontinuity is true if the media's timestamps need not follow on from the segment before.
	Discontinuity bool
	// Gap is true if EXT-X-GAP says that there is no media to fetch.
	Gap bool
}

// Chunk is one fragment of a segment.
type Chunk struct {
	Size     int64
	Duration int64
	// Independent is true if the chunk starts with a key frame.
	Independent bool
}
