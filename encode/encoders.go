package encode

import (
	"regexp"
	"slices"
	"strings"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/segment"
)

// encoder is what differs between encoders.
type encoder struct {
	codec Codec
	name  string // in ffmpeg
	// adjust turns the options that all encoders share into this one's.
	adjust func(Rendition, options)
	// These are names of options, and empty where there is none: for constant quality, for settings that
	// the encoder parses itself, and for the level, which is one of those settings if levelInParams.
	quality, params, level string
	levelInParams          bool
	minCRF, maxCRF         float64

	twoPasses bool
	// fixedGOP marks an encoder that places no key frame on request.
	fixedGOP bool
	// foreign marks one that is not in the table, and so has to be tried first.
	foreign bool

	// By preset: processor time against x264's medium, and peak memory in bytes per pixel.
	effort, memory [10]float64
	baseMemory     int64
}

const (
	libx264 = "libx264"
	libx265 = "libx265"
	svtAV1  = "libsvtav1"
)

// encoders has each codec's usual encoder first.
var encoders = []*encoder{
	{
		codec: H264, name: libx264, adjust: adjustX264, quality: "crf", params: "x264-params", level: "level", twoPasses: true,
		minCRF: 1, maxCRF: 51, // 0 is lossless, in a profile that players lack
		effort: [10]float64{0.12, 0.25, 0.38, 0.6, 0.8, 1, 1.6, 3.2, 6.5, 25},
		memory: [10]float64{25, 45, 75, 110, 140, 180, 220, 260, 330, 400}, baseMemory: 8 << 20,
	},
	{
		codec: HEVC, name: libx265, adjust: adjustX265, quality: "crf", params: "x265-params", level: "level-idc", levelInParams: true, twoPasses: true,
		minCRF: 1, maxCRF: 51,
		effort: [10]float64{0.8, 1, 1.6, 1.7, 2, 2.8, 7, 25, 45, 90},
		memory: [10]float64{120, 130, 170, 170, 180, 210, 250, 360, 360, 450}, baseMemory: 36 << 20,
	},
	{
		codec: VP8, name: "libvpx", adjust: adjustVPX, quality: "crf", twoPasses: true,
		minCRF: 4, maxCRF: 63,
		effort: [10]float64{0.3, 0.4, 0.8, 1, 1.3, 1.7, 2.5, 4, 4, 10},
		memory: [10]float64{50, 50, 50, 50, 50, 50, 50, 50, 50, 50}, baseMemory: 4 << 20,
	},
	{
		codec: VP9, name: "libvpx-vp9", adjust: adjustVPX, quality: "crf", level: "level", twoPasses: true,
		minCRF: 1, maxCRF: 63,
		effort: [10]float64{0.4, 0.5, 0.8, 2, 2.5, 3, 4, 7, 15, 40},
		memory: [10]float64{130, 130, 130, 150, 150, 150, 150, 150, 150, 150}, baseMemory: 24 << 20,
	},
	{
		codec: AV1, name: "libaom-av1", adjust: adjustVPX, quality: "crf", params: "aom-params", twoPasses: true,
		minCRF: 1, maxCRF: 63,
		effort: [10]float64{0.8, 0.8, 1.1, 2.5, 4, 17, 25, 35, 90, 300},
		memory: [10]float64{70, 70, 70, 70, 70, 300, 300, 300, 300, 300}, baseMemory: 16 << 20,
	},
	{
		codec: AV1, name: svtAV1, adjust: adjustSVT, quality: "crf", params: "svtav1-params", level: "level", levelInParams: true, fixedGOP: true,
		minCRF: 1, maxCRF: 63,
		effort: [10]float64{0.8, 1.1, 1.5, 2.2, 2.2, 4, 12, 20, 70, 300},
		memory: [10]float64{350, 350, 350, 350, 350, 400, 450, 450, 500, 500}, baseMemory: 64 << 20,
	},
	{codec: AAC, name: "aac"},
	{codec: Opus, name: "libopus"},
	{codec: Vorbis, name: "libvorbis"},
	{codec: AC3, name: "ac3"},
	{codec: EAC3, name: "eac3"},
}

var videoCodecs = encodable(segment.Video)

func (c Codec) info() *codecinfo.Codec { return codecinfo.ByName(segment.Codec(c)) }

// container is the format, and the extension, of the codec's renditions.
func (c Codec) container() string {
	if c.info().InMP4 {
		return "mp4"
	}
	return "webm"
}

// encoder returns the codec's usual one.
func (c Codec) encoder() *encoder {
	return encoders[slices.IndexFunc(encoders, func(e *encoder) bool { return e.codec == c })]
}

// builtIn returns the video encoder of that name from the table, or nil.
func builtIn(name string) *encoder {
	if i := slices.IndexFunc(encoders, func(e *encoder) bool { return e.name == name && e.adjust != nil }); i >= 0 {
		return encoders[i]
	}
	return nil
}

// encodable lists the codecs of a kind that have an encoder.
func encodable(kind segment.Kind) []Codec {
	var codecs []Codec
	for _, e := range encoders {
		if e.codec.info().Kind == kind {
			codecs = append(codecs, e.codec)
		}
	}
	return distinct(codecs)
}

var (
	encoderAliases = map[string]string{
		"x264": libx264, "x265": libx265, "libvpx-vp8": "libvpx", "libaom": "libaom-av1", "aom": "libaom-av1",
		"svt-av1": svtAV1, "svtav1": svtAV1, "rav1e": "librav1e",
	}
	// foreignName matches how ffmpeg names its other encoders: h264_nvenc, libsvt_hevc, librav1e.
	foreignName  = regexp.MustCompile(`^(?:(h264|hevc|vp8|vp9|av1)_[a-z0-9]+|libsvt_(hevc|vp9))$`)
	foreignCodec = map[string]Codec{"libopenh264": H264, "libkvazaar": HEVC, "librav1e": AV1}
)

// ParseEncoder reads the name of one of ffmpeg's video encoders, and returns it as ffmpeg spells it, with its codec.
func ParseEncoder(text string) (name string, codec Codec, err error) {
	e, err := findEncoder(text)
	if err != nil {
		return "", "", err
	}
	return e.name, e.codec, nil
}

func findEncoder(text string) (*encoder, error) {
	name := strings.ToLower(strings.TrimSpace(text))
	if spelt, found := encoderAliases[name]; found {
		name = spelt
	}
	if e := builtIn(name); e != nil {
		return e, nil
	}
	codec := foreignCodec[name]
	if match := foreignName.FindStringSubmatch(name); match != nil {
		codec = Codec(match[1] + match[2])
	}
	if codec == "" {
		return nil, fault.Inputf("%q is not one of ffmpeg's encoders for %s; name one such as libx264, libsvtav1 or h264_nvenc", text, joinNames(videoCodecs))
	}
	return foreignEncoder(name, codec), nil
}

// foreignEncoder is taken to need the time and memory of the codec's usual encoder.
func foreignEncoder(name string, codec Codec) *encoder {
	usual := codec.encoder()
	e := &encoder{
		codec: codec, name: name, adjust: adjustForeign, level: "level", foreign: true, minCRF: 1, maxCRF: usual.maxCRF,
		effort: usual.effort, memory: usual.memory, baseMemory: usual.baseMemory,
	}
	switch e.family() {
	case "nvenc":
		e.quality = "cq"
	case "qsv", "vaapi":
		e.quality = "global_quality"
	case "librav1e":
		e.quality, e.params, e.level, e.maxCRF, e.fixedGOP = "qp", "rav1e-params", "", 255, true
	}
	return e
}

// family is the interface to the hardware, as nvenc, or else the encoder's name.
func (e *encoder) family() string { return e.name[strings.LastIndex(e.name, "_")+1:] }
