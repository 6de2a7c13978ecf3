package segment

import (
	"io"
	"slices"
)

// Kind is what a track carries.
type Kind string

// The kinds of track.
const (
	Video Kind = "video"
	Audio Kind = "audio"
	Text  Kind = "text"
	Data  Kind = "data"
)

// Codec names a coding format. A reader gives any other format its container's name for it.
type Codec string

// The codecs that segtool knows.
const (
	H264   Codec = "h264"
	HEVC   Codec = "hevc"
	VP8    Codec = "vp8"
	VP9    Codec = "vp9"
	AV1    Codec = "av1"
	AAC    Codec = "aac"
	Opus   Codec = "opus"
	Vorbis Codec = "vorbis"
	AC3    Codec = "ac3"
	EAC3   Codec = "eac3"
	MP3    Codec = "mp3"
	FLAC   Codec = "flac"
	WebVTT Codec = "webvtt"
)

// MaxSamples is the most samples that a reader indexes in one file: more than
// three days of 60 fps video with audio.
const MaxSamples = 1 << 25

// Sample locates one coded frame in its track's Source.
type Sample struct {
	Offset            int64
	DecodeTime        int64
	Size              uint32
	Duration          uint32
	CompositionOffset int32
	// Key marks a sync sample: decoding can start here and is right at once.
	Key bool
	// Recovery marks the start of a gradual refresh: decoding can start here and
	// is right after the track's RollDistance.
	Recovery bool
}

// RandomAccess reports whether a segment can start with s.
func (s Sample) RandomAccess() bool { return s.Key || s.Recovery }

// Colour describes a picture's colour with the code points of ITU-T H.273.
// The zero Colour means that none is declared.
type Colour struct {
	Primaries, Transfer, Matrix uint16
	FullRange                   bool
}

// Roles say what an audio or text track is for. The zero Roles is ordinary main content.
type Roles struct {
	// Default marks the track to play when the viewer has no preference.
	Default bool `json:"default,omitempty"`
	// Forced marks subtitles that are shown even when subtitles are off.
	Forced     bool `json:"forced,omitempty"`
	Commentary bool `json:"commentary,omitempty"`
	// Description marks audio description, for viewers who cannot see the picture.
	Description bool `json:"description,omitempty"`
	// SDH marks subtitles for the deaf and hard of hearing.
	SDH bool `json:"sdh,omitempty"`
}

// Native is a track's description as its container stored it, so that a muxer of
// the same container keeps what the fields of Track cannot express.
type Native struct {
	Container string // "mp4" or "webm"
	Data      []byte // private to that container's package
}

// Track is one stream of a file: its description and the index of its samples.
type Track struct {
	ID    uint32
	Kind  Kind
	Codec Codec
	// CodecString is the RFC 6381 codecs parameter, such as "avc1.64001f".
	CodecString string
	// Config is the decoder configuration without a box header: the avcC, hvcC or av1C
	// record, the vpcC record after its version and flags, the AudioSpecificConfig, the
	// OpusHead packet, the three Xiph-laced Vorbis headers, the dac3 or dec3 record, or
	// FLAC's metadata blocks.
	Config []byte
	Native Native

	Language string // BCP 47 or ISO 639-2; empty if undetermined
	Name     string
	Roles    Roles

	Width, Height int      // coded size, before PixelAspect and Rotation
	PixelAspect   Fraction // zero for square pixels
	Rotation      int      // degrees clockwise: 0, 90, 180 or 270
	Colour        Colour
	HDR           HDR
	// DolbyVision is the record of a dvcC, dvvC or dvwC box. Codec is that of the base layer.
	DolbyVision []byte
	// RollDistance is how many samples after a Recovery sample the first right picture is.
	RollDistance int

	SampleRate int
	Channels   int

	Timescale uint32
	// MediaStart is the composition time that is presented at time 0: the B-frame delay
	// or the audio priming. It is never negative; a track that starts late has a first
	// DecodeTime above 0 instead.
	MediaStart int64
	// EndPadding is how many ticks at the end are to be discarded: part of the last audio
	// frame, or pictures that are there only because earlier ones refer to them.
	EndPadding uint32

	// Samples are in decode order. DecodeTime is never negative and never decreases.
	Samples []Sample
	Source  io.ReaderAt
	// Encryption is nil if Source has the samples in the clear. Muxers signal it; they do not encrypt.
	Encryption *Encryption
}

// Span is the samples of a track from First up to, but not including, End.
type Span struct {
	First, End int
}

// Len returns the number of samples in s.
func (s Span) Len() int { return s.End - s.First }

// All returns the span of every sample.
func (t *Track) All() Span { return Span{0, len(t.Samples)} }

// PresentationTime returns when sample i is presented. Priming has a negative time.
func (t *Track) PresentationTime(i int) int64 {
	s := &t.Samples[i]
	return s.DecodeTime + int64(s.CompositionOffset) - t.MediaStart
}

// Extent returns when the samples of span start and stop being presented.
// Neither time is negative.
func (t *Track) Extent(span Span) (start, end int64) {
	for i := span.First; i < span.End; i++ {
		at := t.PresentationTime(i)
		if i == span.First || at < start {
			start = at
		}
		end = max(end, at+int64(t.Samples[i].Duration))
	}
	return max(start, 0), end
}

// PayloadSize returns the sum of the sample sizes in span.
func (t *Track) PayloadSize(span Span) int64 {
	var size int64
	for i := span.First; i < span.End; i++ {
		size += int64(t.Samples[i].Size)
	}
	return size
}

// FrameRate returns the samples a second. Where durations differ only by rounding, as
// in a millisecond timescale, it is the usual rate that explains them; where they
// really vary, it is the mean.
func (t *Track) FrameRate() Fraction {
	// The last duration is often a guess, so it counts only when it stands alone.
	frames := max(len(t.Samples)-1, 1)
	if len(t.Samples) == 0 || t.Timescale == 0 {
		return Fraction{}
	}
	first := t.Samples[0]
	elapsed := int64(first.Duration)
	if len(t.Samples) > 1 {
		elapsed = t.Samples[frames].DecodeTime - first.DecodeTime
	}
	if elapsed <= 0 {
		return Fraction{}
	}
	mean := Fraction{int64(frames) * int64(t.Timescale), elapsed}.Reduce()
	if !slices.ContainsFunc(t.Samples[:frames], func(s Sample) bool { return s.Duration != first.Duration }) {
		return mean
	}
	whole := (2*mean.Num + mean.Den) / (2 * mean.Den)
	for _, usual := range []Fraction{{whole, 1}, {whole * 1000, 1001}} {
		if whole > 0 && whole <= 1000 && magnitude(int64(frames)*usual.Den*int64(t.Timescale)/usual.Num-elapsed) <= 1 {
			return usual
		}
	}
	return Fraction{int64(mean.Float()*1000 + 0.5), 1000}.Reduce()
}

// SAPType returns the type of stream access point that span starts with (ISO/IEC 14496-12
// Annex I), or 0 for none. The index does not say whether pictures shown before a key frame
// can be decoded, so these give 3, not 2.
func (t *Track) SAPType(span Span) int {
	switch first := t.Samples[span.First]; {
	case !first.RandomAccess():
		return 0
	case !first.Key:
		return 4
	}
	start := t.PresentationTime(span.First)
	for i := span.First + 1; i < span.End; i++ {
		if t.PresentationTime(i) < start {
			return 3
		}
	}
	return 1
}
