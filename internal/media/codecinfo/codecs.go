// Package codecinfo holds the table of codecs, and reads what a codec's own headers say
// about a track, so that every container describes a stream in the same way.
package codecinfo

import (
	"slices"
	"strings"

	"github.com/segtool/segtool/segment"
)

// Codec is a row of the table. A lookup that finds none returns the zero Codec, never nil.
// In each list, the first name is the one that segtool writes.
type Codec struct {
	// Name is also ffmpeg's name for each codec that a container below holds.
	Name segment.Codec
	Kind segment.Kind
	// Prefixes are the first fields of its RFC 6381 strings, in lower case.
	Prefixes []string

	// SampleEntries are its names in MP4, and ConfigBox the child that holds Track.Config.
	SampleEntries []string
	ConfigBox     string
	MatroskaIDs   []string
	// StreamTypes are its names in MPEG-TS (ISO/IEC 13818-1 Table 2-34 and ATSC A/52).
	StreamTypes []byte
	// InMP4, InWebM and InTS say where it is written. It is read wherever it has a name.
	InMP4, InWebM, InTS bool
	// RefusedBy names the browsers that play no stream of this codec from these containers.
	RefusedBy string

	// ParseFrame finds the frames of audio in a byte stream. It needs AudioHeaderSize bytes.
	ParseFrame  func(header []byte) AudioFrame
	describe    describer
	frameLength func(*segment.Track) func(FrameHead) int
	refusal     func(*segment.Track) string
	silence     func(*segment.Track) []byte
}

var codecs = []Codec{
	{
		Name: segment.H264, Kind: segment.Video, Prefixes: []string{"avc1", "avc3"},
		SampleEntries: []string{"avc1", "avc3", "dva1", "dvav"}, ConfigBox: "avcC", InMP4: true,
		MatroskaIDs: []string{"V_MPEG4/ISO/AVC"},
		StreamTypes: []byte{0x1B}, InTS: true,
		describe: describeH264, refusal: h264Refusal,
	},
	{
		Name: segment.HEVC, Kind: segment.Video, Prefixes: []string{"hvc1", "hev1"},
		SampleEntries: []string{"hvc1", "hev1", "dvh1", "dvhe"}, ConfigBox: "hvcC", InMP4: true,
		MatroskaIDs: []string{"V_MPEGH/ISO/HEVC"},
		StreamTypes: []byte{0x24}, InTS: true,
		describe: describeHEVC, refusal: hevcRefusal,
	},
	{
		Name: segment.VP8, Kind: segment.Video, Prefixes: []string{"vp8", "vp08"},
		SampleEntries: []string{"vp08"}, ConfigBox: "vpcC",
		MatroskaIDs: []string{"V_VP8"}, InWebM: true,
		describe: describeVP8,
	},
	{
		Name: segment.VP9, Kind: segment.Video, Prefixes: []string{"vp09", "vp9"},
		SampleEntries: []string{"vp09"}, ConfigBox: "vpcC", InMP4: true,
		MatroskaIDs: []string{"V_VP9"}, InWebM: true,
		describe: describeVP9,
	},
	{
		Name: segment.AV1, Kind: segment.Video, Prefixes: []string{"av01"},
		SampleEntries: []string{"av01", "dav1"}, ConfigBox: "av1C", InMP4: true,
		MatroskaIDs: []string{"V_AV1"}, InWebM: true,
		describe: describeAV1,
	},
	{
		Name: segment.AAC, Kind: segment.Audio, Prefixes: []string{"mp4a"},
		SampleEntries: []string{"mp4a"}, ConfigBox: "esds", InMP4: true,
		MatroskaIDs: []string{"A_AAC"},
		StreamTypes: []byte{0x0F}, InTS: true,
		describe: describeAAC, frameLength: aacFrameLength, ParseFrame: ParseADTS, refusal: aacRefusal, silence: aacSilence,
	},
	{
		Name: segment.Opus, Kind: segment.Audio, Prefixes: []string{"opus", "mp4a.ad"},
		SampleEntries: []string{"Opus"}, ConfigBox: "dOps", InMP4: true,
		MatroskaIDs: []string{"A_OPUS"}, InWebM: true,
		describe: describeOpus, frameLength: opusFrameLength, silence: opusSilence,
	},
	{
		Name: segment.Vorbis, Kind: segment.Audio, Prefixes: []string{"vorbis"},
		MatroskaIDs: []string{"A_VORBIS"}, InWebM: true,
		describe: describeVorbis, frameLength: vorbisFrameLength,
	},
	{
		Name: segment.AC3, Kind: segment.Audio, Prefixes: []string{"ac-3", "mp4a.a5"},
		SampleEntries: []string{"ac-3"}, ConfigBox: "dac3", InMP4: true,
		MatroskaIDs: []string{"A_AC3"},
		StreamTypes: []byte{0x81},
		RefusedBy:   "Chromium and Firefox",
		describe:    describeAC3, frameLength: ac3FrameLength, ParseFrame: parseAC3,
	},
	{
		Name: segment.EAC3, Kind: segment.Audio, Prefixes: []string{"ec-3", "mp4a.a6"},
		SampleEntries: []string{"ec-3"}, ConfigBox: "dec3", InMP4: true,
		MatroskaIDs: []string{"A_EAC3"},
		StreamTypes: []byte{0x87},
		RefusedBy:   "Chromium and Firefox",
		describe:    describeEAC3, frameLength: eac3FrameLength, ParseFrame: parseEAC3,
	},
	{
		// An mp4a entry is AAC, the earlier row, until its esds says otherwise.
		Name: segment.MP3, Kind: segment.Audio, Prefixes: []string{"mp4a.6b", "mp4a.69", "mp4a.40.34", "mp3"},
		SampleEntries: []string{"mp4a", ".mp3"}, ConfigBox: "esds", InMP4: true,
		MatroskaIDs: []string{"A_MPEG/L3"},
		StreamTypes: []byte{0x03, 0x04},
		RefusedBy:   "Chromium",
		describe:    describeMP3, frameLength: mp3FrameLength, ParseFrame: parseMPEGAudio,
	},
	{
		Name: segment.FLAC, Kind: segment.Audio, Prefixes: []string{"flac"},
		SampleEntries: []string{"fLaC"}, ConfigBox: "dfLa", InMP4: true,
		MatroskaIDs: []string{"A_FLAC"},
		describe:    describeFLAC, frameLength: flacFrameLength,
	},
	{
		Name: segment.WebVTT, Kind: segment.Text, Prefixes: []string{"wvtt"},
		SampleEntries: []string{"wvtt"},
		MatroskaIDs:   []string{"S_TEXT/WEBVTT", "D_WEBVTT/SUBTITLES", "D_WEBVTT/CAPTIONS"},
	},

	// This is a name in manifests. A track has the codec of its base layer.
	{Name: "dolby-vision", Kind: segment.Video, Prefixes: []string{"dvh1", "dvhe", "dva1", "dvav", "dav1"}},

	// These are only recognized, in other packagers' output.
	{Name: "vvc", Kind: segment.Video, Prefixes: []string{"vvc1", "vvi1"}},
	{Name: "mpeg4", Kind: segment.Video, Prefixes: []string{"mp4v"}},
	{Name: "mpeg2video", Kind: segment.Video, StreamTypes: []byte{0x02, 0x01}},
	{Name: "aac-latm", Kind: segment.Audio, StreamTypes: []byte{0x11}},
	{Name: "ac4", Kind: segment.Audio, Prefixes: []string{"ac-4"}},
	{Name: "alac", Kind: segment.Audio, Prefixes: []string{"alac"}},
	{Name: "mpeg-h", Kind: segment.Audio, Prefixes: []string{"mha1", "mhm1"}},
	{Name: "dts", Kind: segment.Audio, Prefixes: []string{"dtsc", "dtse", "dtsx"}},
	{Name: "ttml", Kind: segment.Text, Prefixes: []string{"stpp"}},
	{Name: "id3", Kind: segment.Data, StreamTypes: []byte{0x15}},
}

var unknown Codec

func find(matches func(*Codec) bool) *Codec {
	for i := range codecs {
		if matches(&codecs[i]) {
			return &codecs[i]
		}
	}
	return &unknown
}

// ByName finds a codec by segtool's name for it.
func ByName(name segment.Codec) *Codec {
	return find(func(c *Codec) bool { return c.Name == name })
}

// BySampleEntry finds a codec by the type of its MP4 sample entry.
func BySampleEntry(name string) *Codec {
	return find(func(c *Codec) bool { return slices.Contains(c.SampleEntries, name) })
}

// ByMatroskaID finds a codec by its Matroska CodecID.
func ByMatroskaID(id string) *Codec {
	return find(func(c *Codec) bool { return slices.Contains(c.MatroskaIDs, id) })
}

// ByStreamType finds a codec by its MPEG-TS stream type.
func ByStreamType(streamType byte) *Codec {
	return find(func(c *Codec) bool { return slices.Contains(c.StreamTypes, streamType) })
}

// ByString finds the codec of one RFC 6381 string. The longest prefix wins, so that
// mp4a.40.34 is MP3 and mp4a.40.2 is AAC.
func ByString(codecString string) *Codec {
	const maxFields = 3
	fields := strings.SplitN(strings.ToLower(strings.TrimSpace(codecString)), ".", maxFields+1)
	for n := min(len(fields), maxFields); n > 0; n-- {
		prefix := strings.Join(fields[:n], ".")
		if c := find(func(c *Codec) bool { return slices.Contains(c.Prefixes, prefix) }); c != &unknown {
			return c
		}
	}
	return &unknown
}
