package encode

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/units"
)

const (
	maxLength        = time.Hour
	maxVariants      = 4096
	maxRefreshPeriod = 1000
)

// Settings say what to encode. Every field but Lengths has a default.
type Settings struct {
	Ladder        []Rung          // the default ladder
	Codecs        []Codec         // H264
	Lengths       []time.Duration // segment lengths
	GOP           time.Duration   // between key frames, dividing each length so that they share one encode; a segment
	Chunks        []Chunk         // whole segments
	Refreshes     []Refresh       // IDR
	RefreshPeriod int             // frames in a GDR cycle; 8
	Preset        string          // one of x264's names; medium
	CRF           float64         // constant quality on the encoder's own scale; 0 uses the rungs' bitrates
	KeepHDR       bool            // encode a PQ or HLG source in 10 bits for HEVC, VP9 and AV1; otherwise it is tone-mapped
	RatePoints    bool            // also plan the four rate points of a Bjøntegaard comparison
	Pieces        bool            // encode a long title in pieces even where the seams cost quality
	Passes        int             // 1, or 2 to spread each rung's bitrate over the title
	Cuts          []Cut           // Fixed
	Scenes        []SceneChange   // the source's, from [Pool.FindScenes], for the cut Scenes

	// Encoders are ffmpeg's, at most one per codec. A codec without gets its usual one.
	Encoders []string
	// EncoderOptions are KEY=VALUE for every video encoder, or CODEC:KEY=VALUE for one.
	EncoderOptions []string
}

// Codec names a video or audio format.
type Codec string

// The codecs that can be encoded.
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
)

// Refresh is how a stream gives a decoder places to start.
type Refresh string

// The kinds of refresh.
const (
	IDR      Refresh = "idr"       // one IDR per segment
	ChunkIDR Refresh = "chunk-idr" // an IDR at the start of every chunk
	GDR      Refresh = "gdr"       // gradual decoding refresh: x264's moving column of intra blocks
)

var (
	refreshes = []Refresh{IDR, ChunkIDR, GDR}
	presets   = []string{"ultrafast", "superfast", "veryfast", "faster", "fast", "medium", "slow", "slower", "veryslow", "placebo"}
)

// codecAliases are other names that people know video codecs by.
var codecAliases = map[string]Codec{
	"avc": H264, "h.264": H264, "h265": HEVC, "h.265": HEVC,
}

// ParseCodec reads the name of a video codec, or of the encoder that makes it, such as libx264.
func ParseCodec(text string) (Codec, error) {
	name := strings.ToLower(strings.TrimSpace(text))
	if codec, found := codecAliases[name]; found {
		return codec, nil
	}
	if e, err := findEncoder(name); err == nil {
		return e.codec, nil
	}
	return parseName(text, "video codec", videoCodecs)
}

// ParseRefresh reads idr, chunk-idr or gdr.
func ParseRefresh(text string) (Refresh, error) { return parseName(text, "kind of refresh", refreshes) }

func parseName[T ~string](text, what string, names []T) (T, error) {
	if name := T(strings.ToLower(strings.TrimSpace(text))); slices.Contains(names, name) {
		return name, nil
	}
	return "", fault.Inputf("%q is not a %s; choose from %s", text, what, joinNames(names))
}

func joinNames[T ~string](names []T) string {
	words := make([]string, len(names))
	for i, name := range names {
		words[i] = string(name)
	}
	return strings.Join(words, ", ")
}

// Chunk is the length of a CMAF chunk, in frames or in time. The zero Chunk means whole segments.
type Chunk struct {
	Frames int           `json:"frames,omitempty"`
	Length time.Duration `json:"length_ns,omitempty"`
}

// ParseChunk reads 5f, 200ms, 0.2s or none. A bare whole number could be frames or seconds, and is refused.
func ParseChunk(text string) (Chunk, error) {
	word := strings.ToLower(strings.TrimSpace(text))
	if word == "none" {
		return Chunk{}, nil
	}
	number, inFrames := strings.CutSuffix(word, "f")
	if frames, err := strconv.ParseInt(number, 10, 32); err == nil {
		if inFrames && frames > 0 {
			return Chunk{Frames: int(frames)}, nil
		}
	} else if length, err := units.ParseLength(word); err == nil && length > 0 && length <= maxLength {
		return Chunk{Length: length}, nil
	}
	return Chunk{}, fault.Inputf("%q is not a chunk length; write it like 5f (frames), 200ms or none", text)
}

// String returns the form that ParseChunk reads.
func (c Chunk) String() string {
	switch {
	case c.Frames != 0:
		return strconv.Itoa(c.Frames) + "f"
	case c.Length != 0:
		return decimal(float64(c.Length)/float64(time.Millisecond)) + "ms"
	}
	return "none"
}

// withDefaults also drops repeats from the lists.
func (s Settings) withDefaults() Settings {
	if len(s.Ladder) == 0 {
		s.Ladder = defaultRungs
	}
	s.Codecs = distinct(s.Codecs, H264)
	s.Lengths = distinct(s.Lengths)
	s.Chunks = distinct(s.Chunks, Chunk{})
	s.Refreshes = distinct(s.Refreshes, IDR)
	s.Cuts = distinct(s.Cuts, Fixed)
	if s.RefreshPeriod == 0 {
		s.RefreshPeriod = 8
	}
	if s.Preset = strings.ToLower(strings.TrimSpace(s.Preset)); s.Preset == "" {
		s.Preset = "medium"
	}
	return s
}

func distinct[T comparable](values []T, fallback ...T) []T {
	if len(values) == 0 {
		return fallback
	}
	var kept []T
	seen := map[T]bool{}
	for _, value := range values {
		if !seen[value] {
			seen[value] = true
			kept = append(kept, value)
		}
	}
	return kept
}

// Validate reports whatever is wrong with the settings regardless of the source. [NewPlan] calls it too.
func (s Settings) Validate() error {
	s = s.withDefaults()
	checks := []func() error{s.validateLists, s.validateTuning, s.validateEncoders, s.validateLengths, s.validateGOP, s.validatePasses, s.validateCuts}
	for _, check := range checks {
		if err := check(); err != nil {
			return err
		}
	}
	var first error
	for _, v := range s.combinations() {
		err := v.checkCombination()
		if err == nil {
			return nil
		}
		first = cmp.Or(first, err)
	}
	return first
}

func (s Settings) validateLists() error {
	if n := len(s.Codecs) * len(s.Lengths) * len(s.Chunks) * len(s.Refreshes) * len(s.Cuts); n > maxVariants {
		return fault.Inputf("the lists of codecs, lengths, chunks, refreshes and cuts make %d combinations, and the limit is %d; split the run", n, maxVariants)
	}
	if len(s.Ladder) > maxRungs {
		return fault.Inputf("the ladder has %d rungs, and the limit is %d", len(s.Ladder), maxRungs)
	}
	for i, rung := range s.Ladder {
		if err := rung.Validate(); err != nil {
			return fault.Inputf("rung %d: %w", i+1, err)
		}
	}
	return nil
}

func (s Settings) validateEncoders() error {
	if _, err := parseName(s.Preset, "preset", presets); err != nil {
		return fault.InFlags(err, "preset")
	}
	for _, codec := range s.Codecs {
		if !slices.Contains(videoCodecs, codec) {
			return fault.Inputf("%q is not a video codec; use ParseCodec or a constant such as H264", codec)
		}
		for _, rung := range s.Ladder {
			if err := s.checkRateControl(cmp.Or(s.namedEncoder(codec, rung), codec.encoder())); err != nil {
				return err
			}
		}
	}
	for _, refresh := range s.Refreshes {
		if !slices.Contains(refreshes, refresh) {
			return fault.Inputf("%q is not a kind of refresh; use ParseRefresh or a constant such as IDR", refresh)
		}
	}
	if s.RefreshPeriod < 2 || s.RefreshPeriod > maxRefreshPeriod {
		return fault.Flagf("refresh-period", "--refresh-period %d is out of range; choose from 2 to %d frames", s.RefreshPeriod, maxRefreshPeriod)
	}
	return nil
}

func (s Settings) checkRateControl(e *encoder) error {
	switch {
	case s.Passes == 2 && !e.twoPasses:
		return fault.Flagf("passes", "--passes 2 is not available with %s; leave it out, or choose another --encoder", e.name)
	case s.CRF == 0:
	case e.quality == "":
		return fault.Flagf("crf", "--crf is not available with %s; use the ladder's bitrates, or choose another --encoder", e.name)
	case !(s.CRF >= e.minCRF && s.CRF <= e.maxCRF):
		return fault.Flagf("crf", "--crf %v is outside the range for %s; choose from %v (best) to %v", s.CRF, e.codec, e.minCRF, e.maxCRF)
	}
	return nil
}

func (s Settings) validateLengths() error {
	if len(s.Lengths) == 0 {
		return fault.Inputf("no segment length was given; write them like --seg 0.5,1,2")
	}
	for _, length := range s.Lengths {
		if length <= 0 || length > maxLength {
			return fault.Inputf("a segment length of %s s is out of range; choose one above 0 and up to %s s", units.Seconds(length), units.Seconds(maxLength))
		}
	}
	for _, chunk := range s.Chunks {
		if chunk.Frames < 0 || chunk.Length < 0 || chunk.Frames > 0 && chunk.Length > 0 {
			return fault.Inputf("a chunk is a positive number of frames or a positive length, not %d frames and %v", chunk.Frames, chunk.Length)
		}
	}
	return nil
}

func (v *Variant) checkCombination() error {
	switch {
	case v.Refresh == GDR && v.Codec != H264:
		return fault.Flagf("refresh", "--refresh gdr is not available for %s; it needs --codec h264", v.Codec)
	case v.Refresh == ChunkIDR && v.Chunk == Chunk{}:
		return fault.Flagf("refresh", "--refresh chunk-idr has no meaning for whole segments; it needs a --chunk such as 5f")
	case v.Refresh != IDR && v.Cut == Scenes:
		return fault.Flagf("cut", "--cut scenes places the key frames of --refresh idr, and %s places its own; leave one out", v.Refresh)
	}
	return nil
}
