package encode

import (
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"

	"github.com/segtool/segtool/segment"
)

// Source describes an input file. It survives a round trip through JSON.
type Source struct {
	Path     string        `json:"path"`
	Format   string        `json:"format"`          // ffmpeg's name for the container
	Start    time.Duration `json:"start_ns"`        // the source timestamp that becomes time 0
	Duration time.Duration `json:"duration_ns"`     // of every rendition; measured, not read from a header
	Jumps    bool          `json:"jumps,omitempty"` // the clock restarts or leaps, as in joined broadcasts
	Video    *Video        `json:"video,omitempty"` // nil for an audio-only source
	Audio    []AudioTrack  `json:"audio,omitempty"`
	Text     []TextTrack   `json:"text,omitempty"`
	Notices  []string      `json:"notices,omitempty"` // a line for each conversion and dropped track
	// Captions are the CEA-608 and CEA-708 data, in a form that only segtool reads. Encode leaves them out.
	Captions []byte `json:"captions,omitempty"`

	decoding decoding
}

// Video describes the video track that is encoded.
type Video struct {
	Stream      int           `json:"stream"`
	Codec       string        `json:"codec"`
	Width       int           `json:"width"` // in stored pixels, once upright
	Height      int           `json:"height"`
	PixelAspect Ratio         `json:"pixel_aspect"`
	Turned      bool          `json:"turned,omitempty"` // stored on its side
	FrameRate   Ratio         `json:"frame_rate"`       // of the renditions
	Frames      int64         `json:"frames"`           // in each rendition
	Bitrate     int64         `json:"bitrate"`          // bit/s
	Interlaced  bool          `json:"interlaced,omitempty"`
	FullRange   bool          `json:"full_range,omitempty"`
	Untimed     bool          `json:"untimed,omitempty"`  // a bare stream, timed by counting frames
	Delay       time.Duration `json:"delay_ns,omitempty"` // by which decoded pictures are stamped too late
	Matrix      string        `json:"matrix"`             // ffmpeg's colour names; guessed where the source has none
	Primaries   string        `json:"primaries"`
	Transfer    string        `json:"transfer"`
	SeekPoints  []SeekPoint   `json:"seek_points,omitempty"`
	HDR         segment.HDR   `json:"hdr,omitzero"`

	keepsHDR bool // set only in a copy that stands for the decoded frames of HDR renditions
}

// SeekPoint is a place at which the work on a long title can be divided.
type SeekPoint struct {
	Frame int64         `json:"frame"`   // counted in the renditions
	Seek  time.Duration `json:"seek_ns"` // the source timestamp from which to decode in order to reach Frame
}

// Track is what audio and text tracks have in common.
type Track struct {
	Stream   int    `json:"stream"`
	Codec    string `json:"codec"`
	Language string `json:"language,omitempty"` // as the source gives it; empty when undetermined
	Title    string `json:"title,omitempty"`
	Default  bool   `json:"default,omitempty"`
	// Roles are what the container's flags say the track is for.
	Roles segment.Roles `json:"roles,omitzero"`
}

// AudioTrack describes an audio track of the source.
type AudioTrack struct {
	Track
	Channels   int    `json:"channels"`
	Layout     string `json:"layout,omitempty"`
	SampleRate int    `json:"sample_rate"`
}

// TextTrack describes a subtitle track that can become WebVTT.
type TextTrack struct {
	Track
	Forced bool `json:"forced,omitempty"`
}

// Ratio is an exact frame rate or aspect ratio.
type Ratio struct {
	Num int64 `json:"num"`
	Den int64 `json:"den"`
}

// String returns the ratio as ffmpeg reads it: 30000/1001.
func (r Ratio) String() string {
	return strconv.FormatInt(r.Num, 10) + "/" + strconv.FormatInt(r.Den, 10)
}

func newRatio(num, den int64) Ratio {
	reduced := big.NewRat(num, den)
	return Ratio{reduced.Num().Int64(), reduced.Denom().Int64()}
}

// parseRatio reads 30000/1001 or 16:9, and returns the zero Ratio for ffprobe's ways to say "unknown".
func parseRatio(text string) Ratio {
	numerator, denominator, _ := strings.Cut(strings.Replace(text, ":", "/", 1), "/")
	num, _ := strconv.ParseInt(numerator, 10, 32)
	den, _ := strconv.ParseInt(denominator, 10, 32)
	if num <= 0 || den <= 0 {
		return Ratio{}
	}
	return newRatio(num, den)
}

func (r Ratio) valid() bool    { return r.Num > 0 && r.Den > 0 }
func (r Ratio) float() float64 { return float64(r.Num) / float64(r.Den) }

// decimal prints a frame rate for people: 25, 29.97.
func (r Ratio) decimal() string {
	return strconv.FormatFloat(math.Round(r.float()*1000)/1000, 'f', -1, 64)
}

// frames returns the nearest whole number of frames in d at the rate r.
func (r Ratio) frames(d time.Duration) int64 {
	return scaleRounded(int64(d), r.Num, r.Den*int64(time.Second))
}

// duration returns how long that many frames last at the rate r.
func (r Ratio) duration(frames int64) time.Duration {
	return time.Duration(scaleRounded(frames, r.Den*int64(time.Second), r.Num))
}

// scaleRounded returns value × num / den, with halves rounded up and no overflow on the way.
func scaleRounded(value, num, den int64) int64 {
	n := big.NewInt(value)
	n.Mul(n, big.NewInt(num)).Add(n, big.NewInt(den/2))
	return n.Div(n, big.NewInt(den)).Int64()
}

func (v *Video) hdr() bool { return hdrTransfers[v.Transfer] != "" }

func (v *Video) shape() shape { return shape{v.Width, v.Height, v.PixelAspect} }

func (v *Video) pixels() int64 { return int64(v.Width) * int64(v.Height) }

// frameBytes is the size of one decoded frame.
func (v *Video) frameBytes() int64 {
	samples := v.pixels() + 2*int64((v.Width+1)/2)*int64((v.Height+1)/2)
	if v.keepsHDR {
		return 2 * samples
	}
	return samples
}

// displaySize is the picture's size in square pixels. The stored lines are kept, and their length changes.
func (v *Video) displaySize() (width, height float64) {
	if v.Turned {
		return float64(v.Width), float64(v.Height) / v.PixelAspect.float()
	}
	return float64(v.Width) * v.PixelAspect.float(), float64(v.Height)
}
