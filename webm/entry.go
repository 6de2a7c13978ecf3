package webm

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/segment"
)

const container = "webm"

// Values of TrackType.
const (
	typeVideo    = 1
	typeAudio    = 2
	typeSubtitle = 17
)

const (
	unspecified  = 2 // H.273's code point for an unknown colour property
	rangeLimited = 1
	rangeFull    = 2

	maxSide       = 1 << 16
	maxSampleRate = 1 << 20
	maxChannels   = 255
)

// entry is what a TrackEntry says.
type entry struct {
	// track has no samples.
	track segment.Track
	// In nanoseconds.
	defaultDuration, codecDelay int64
	// stripped is what header stripping took from the start of every frame.
	stripped []byte
}

func readEntry(s *scanner, e element, precision segment.Time) (entry, error) {
	te := trackEntry{Language: "eng"}
	data, err := decode(s, e, &te)
	if err != nil {
		return entry{}, err
	}
	if te.TrackNumber == 0 || te.TrackNumber > math.MaxUint32 || te.CodecID == "" || te.CodecDelay > maxTime {
		return entry{}, malformed("the track at byte %d has no usable number, codec or delay", e.start)
	}
	result := entry{codecDelay: int64(te.CodecDelay), track: segment.Track{
		ID:        uint32(te.TrackNumber),
		Kind:      segment.Data,
		Codec:     cmp.Or(codecinfo.ByMatroskaID(te.CodecID).Name, segment.Codec(te.CodecID)),
		Native:    segment.Native{Container: container, Data: data},
		Name:      te.Name,
		Timescale: plainTimescale(precision),
	}}
	if te.DefaultDuration < maxTime>>8 {
		result.defaultDuration = int64(te.DefaultDuration)
	}
	t := &result.track
	if language := cmp.Or(te.LanguageIETF, te.Language); language != "und" {
		t.Language = language
	}
	switch {
	case te.TrackType == typeVideo:
		t.DolbyVision = dolbyVisionOf(te.BlockAdditionMapping)
		err = fillVideo(t, cmp.Or(te.Video, &video{}))
	case te.TrackType == typeAudio:
		err = fillAudio(t, cmp.Or(te.Audio, &audio{}))
	case te.TrackType == typeSubtitle || t.Codec == segment.WebVTT:
		t.Kind = segment.Text
	}
	if err == nil && te.ContentEncodings != nil {
		err = result.undoEncodings(&te)
	}
	if err != nil {
		return entry{}, err
	}
	if t.Kind == segment.Audio || t.Kind == segment.Text {
		t.Roles, err = readRoles(s, e)
		if err != nil {
			return entry{}, err
		}
	}
	fillConfig(t, &te)
	// Without a CodecPrivate the description is completed, or found wanting, at the first frame.
	if err := codecinfo.Describe(t); err != nil && len(t.Config) > 0 {
		return entry{}, err
	}
	if t.Kind == segment.Audio && t.SampleRate > 0 {
		t.Timescale = uint32(t.SampleRate)
	} else if rate := result.declaredRate(); rate.Num > 0 {
		t.Timescale = timescaleFor(rate)
	}
	t.MediaStart = nanoseconds(result.codecDelay).In(t.Timescale)
	return result, nil
}

func fillVideo(t *segment.Track, v *video) error {
	if v.PixelWidth > maxSide || v.PixelHeight > maxSide {
		return malformed("track %d claims to be %dx%d", t.ID, v.PixelWidth, v.PixelHeight)
	}
	t.Kind, t.Width, t.Height = segment.Video, int(v.PixelWidth), int(v.PixelHeight)
	t.PixelAspect = v.pixelAspect()
	if c := v.Colour; c != nil {
		t.HDR = c.hdr()
		t.Colour = segment.Colour{
			Primaries: codePoint(c.Primaries), Transfer: codePoint(c.TransferCharacteristics),
			Matrix: codePoint(c.MatrixCoefficients), FullRange: c.Range == rangeFull,
		}
		if t.Colour == (segment.Colour{Primaries: unspecified, Transfer: unspecified, Matrix: unspecified}) {
			t.Colour = segment.Colour{}
		}
	}
	// The roll is counter-clockwise.
	if p := v.Projection; p != nil && p.ProjectionType == 0 && math.Abs(p.ProjectionPoseRoll) <= 360 && math.Mod(p.ProjectionPoseRoll, 90) == 0 {
		t.Rotation = (720 - int(p.ProjectionPoseRoll)) % 360
	}
	return nil
}

func (v *video) pixelAspect() segment.Fraction {
	const unitUnknown = 4
	width, height := v.PixelWidth-v.PixelCropLeft-v.PixelCropRight, v.PixelHeight-v.PixelCropTop-v.PixelCropBottom
	shown := []uint64{cmp.Or(v.DisplayWidth, width), cmp.Or(v.DisplayHeight, height), width, height}
	if v.DisplayUnit == unitUnknown || slices.Min(shown) == 0 || slices.Max(shown) > math.MaxInt32 {
		return segment.Fraction{}
	}
	aspect := segment.Fraction{Num: int64(shown[0] * height), Den: int64(shown[1] * width)}.Reduce()
	if aspect.Num == aspect.Den {
		return segment.Fraction{}
	}
	return aspect
}

func codePoint(value []uint64) uint16 {
	if len(value) == 0 || value[0] > math.MaxUint8 {
		return unspecified
	}
	return uint16(value[0])
}

func fillAudio(t *segment.Track, a *audio) error {
	rate := cmp.Or(a.OutputSamplingFrequency, a.SamplingFrequency, 8000)
	if plausible := rate >= 1 && rate <= maxSampleRate && a.Channels <= maxChannels; !plausible {
		return malformed("track %d claims %d channels at %g Hz", t.ID, a.Channels, rate)
	}
	t.Kind, t.SampleRate, t.Channels = segment.Audio, int(math.Round(rate)), int(cmp.Or(a.Channels, 1))
	return nil
}

// undoEncodings applies RFC 9559 §5.1.4.1.31: header stripping is undone, encryption noted, and the rest refused.
func (e *entry) undoEncodings(te *trackEntry) error {
	const (
		scopeFrames, scopePrivate = 1, 2
		headerStripping           = 3
		maxStripped               = 256
	)
	t := &e.track
	for _, encoding := range te.ContentEncodings.ContentEncoding {
		compression, scope := cmp.Or(encoding.ContentCompression, &contentCompression{}), cmp.Or(encoding.ContentEncodingScope, scopeFrames)
		switch {
		case encoding.ContentEncodingType != 0:
			t.Encryption = readEncryption(encoding.ContentEncryption)
		case compression.ContentCompAlgo == headerStripping && len(e.stripped)+len(compression.ContentCompSettings) <= maxStripped:
			if scope&scopeFrames != 0 {
				e.stripped = slices.Concat(e.stripped, compression.ContentCompSettings)
			}
			if scope&scopePrivate != 0 {
				te.CodecPrivate = slices.Concat(compression.ContentCompSettings, te.CodecPrivate)
			}
		case t.Kind == segment.Video || t.Kind == segment.Audio:
			return unsupported("the frames of track %d are compressed; rewrite the file with 'ffmpeg -i FILE -map 0 -c copy NEW.mkv'", t.ID)
		default:
			// Compressed subtitles are common, and must not keep the other tracks from being read.
			t.Codec = segment.Codec(te.CodecID + " (compressed)")
		}
	}
	return nil
}

// fillConfig turns CodecPrivate into the form that segment.Track documents.
func fillConfig(t *segment.Track, te *trackEntry) {
	switch t.Codec {
	case segment.VP8, segment.AC3, segment.EAC3, segment.MP3:
	case segment.VP9:
		t.Config = vp9Record(te.CodecPrivate, t.Colour)
	case segment.FLAC:
		t.Config = bytes.TrimPrefix(te.CodecPrivate, []byte("fLaC"))
	default:
		t.Config = te.CodecPrivate
	}
	if profile, legacy := strings.CutPrefix(te.CodecID, "A_AAC/"); legacy && te.Audio != nil {
		t.Codec = segment.AAC
		if len(t.Config) == 0 {
			t.Config = legacyAACConfig(profile, int(te.Audio.SamplingFrequency), t.Channels)
		}
	}
}

// legacyAACConfig builds the AudioSpecificConfig that an ID such as A_AAC/MPEG4/LC stands for.
func legacyAACConfig(profile string, rate, channels int) []byte {
	_, profile, _ = strings.Cut(strings.TrimSuffix(profile, "/SBR"), "/")
	objectType := slices.Index([]string{"MAIN", "LC", "SSR", "LTP"}, profile) + 1
	index := slices.Index(codecinfo.AACSampleRates[:], rate)
	if objectType == 0 || index < 0 {
		return nil
	}
	return []byte{byte(objectType<<3 | index>>1), byte(index<<7 | min(channels, 7)<<3)}
}

// The IDs of the features in VP9's CodecPrivate, from the WebM container guidelines.
const (
	vp9Profile = iota + 1
	vp9Level
	vp9BitDepth
	vp9Chroma
)

// vp9Record builds a vpcC record if private lists every feature. If not, the first key frame will.
func vp9Record(private []byte, c segment.Colour) []byte {
	features := map[byte]byte{}
	for ; len(private) >= 3 && private[1] == 1; private = private[3:] {
		if id := private[0]; id >= vp9Profile && id <= vp9Chroma {
			features[id] = private[2]
		}
	}
	if len(features) < vp9Chroma {
		return nil
	}
	return codecinfo.VPRecord(features[vp9Profile], features[vp9Level], features[vp9BitDepth], features[vp9Chroma], c)
}

// vp9Features is the reverse of vp9Record.
func vp9Features(record []byte) []byte {
	if len(record) < 3 {
		return nil
	}
	features := []byte{vp9Profile, 1, record[0], vp9BitDepth, 1, record[2] >> 4, vp9Chroma, 1, record[2] >> 1 & 7}
	if level := record[1]; level != 0 {
		features = append(features, vp9Level, 1, level)
	}
	return features
}
