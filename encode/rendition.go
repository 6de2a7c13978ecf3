package encode

import (
	"crypto/sha256"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// Rendition is one encoded file with one track: MP4, or WebM for VP8 and Vorbis.
// Only [NewPlan] and [Source.AudioRenditions] make them, and their fields are for reading.
type Rendition struct {
	// Name is the file's name. Different encodes in a plan have different names.
	Name string
	// Key changes with anything that changes the file's bytes, except the source's content and ffmpeg's build.
	Key   string
	Codec Codec
	// Rung is "360p", or "360p-800k" where a ladder repeats a size. Audio is "audio", or "audio1", "audio2" and so on,
	// with a suffix such as "-6ch" on all but a track's first rendition.
	Rung          string
	Width, Height int
	Bitrate       int64       // the target in bit/s; with a CRF, only the rung's nominal rate
	CRF           float64     // 0 when Bitrate is in force
	Audio         *AudioTrack // the source track; nil for video
	HDR           bool        // it keeps the source's PQ or HLG, in 10 bits
	Channels      int         // 0 for video

	Cost  time.Duration // a rough estimate of the processor time, which is the same on every machine
	Bytes int64         // a rough estimate of the file's size

	encoder     *encoder
	loudness    float64 // the target of audio in LUFS, or 0
	userOptions string  // KEY=VALUE, with spaces between
	twoPasses   bool
	threads     int // set for a task, and no part of Key
	pixelAspect Ratio
	step        int      // it has every step-th frame of the title, in whose frames all else is counted
	preset      int      // an index of presets
	gop         int      // frames from one closed GOP, or refresh cycle, to the next
	cuts        *cutList // if set, the GOPs are uneven, and gop is about their mean
	keyEvery    int      // frames between further key frames inside the GOP, if any
	lowDelay    bool     // no frame is reordered
	gradual     bool
	allowsSeams bool // it is encoded in pieces even if they do not join cleanly
	// startsAnywhere marks one of SlopePoints, whose GOPs are counted from a window's start.
	startsAnywhere bool
}

// IsAudio reports whether the rendition is audio rather than video.
func (r Rendition) IsAudio() bool { return r.Audio != nil }

// Encoder returns ffmpeg's name for the rendition's encoder.
func (r Rendition) Encoder() string { return r.encoder.name }

// finish fills in what follows from a video rendition's settings.
func (r Rendition) finish(source *Source) Rendition {
	video := source.Video
	parts := []string{string(r.Codec), fmt.Sprintf("%dx%d", r.Width, r.Height), kilobits(r.Bitrate), presets[r.preset], fmt.Sprint("gop", r.gop)}
	if r.pixelAspect != (Ratio{1, 1}) {
		parts[1] += fmt.Sprintf("-sar%dx%d", r.pixelAspect.Num, r.pixelAspect.Den)
	}
	if r.CRF != 0 {
		parts[2] = "crf" + decimal(r.CRF)
	}
	if r.cuts != nil {
		parts[4] = fmt.Sprint("scenes", r.gop)
	}
	switch {
	case r.gradual:
		parts[4] = fmt.Sprint("gdr", r.gop)
	case r.keyEvery > 0:
		parts = append(parts, fmt.Sprint("idr", r.keyEvery))
	case r.lowDelay:
		parts = append(parts, "lowdelay")
	}
	parts = append(parts, r.tuningWords(video)...)
	pieces := r.pieces(video)
	if len(pieces) > 1 && !r.joinsCleanly() {
		parts = append(parts, "pieces")
	}
	r.Name = strings.Join(parts, "-") + "." + r.Codec.container()
	r.Key = digest(r.Name, source.videoRecipe(r.HDR),
		r.scaleFilters(video), r.pieceOptions(video, pieces[len(pieces)-1]), pieces)
	if r.cuts != nil {
		r.Key = digest(r.Key, *r.cuts)
	}

	bitrate := float64(r.Bitrate)
	if r.CRF != 0 { // about 0.1 bit per pixel at 23, doubling every six steps
		bitrate = 0.1 * float64(r.pixels()) * video.FrameRate.float() * math.Exp2((23-r.CRF*51/r.encoder.maxCRF)/6)
	}
	r.Bytes = int64(bitrate / 8 * source.Duration.Seconds())
	r.Cost = r.encodeTime(bitrate/video.rateAt(r.step).float()) * time.Duration(video.Frames/int64(r.step))
	return r
}

// tuningWords are the parts of a name that most renditions lack.
func (r Rendition) tuningWords(video *Video) (words []string) {
	if r.HDR {
		words = append(words, strings.ToLower(hdrTransfers[video.Transfer]))
	}
	if r.step > 1 {
		words = append(words, video.rateAt(r.step).decimal()+"fps")
	}
	if r.twoPasses {
		words = append(words, "2pass")
	}
	if r.encoder.foreign {
		words = append(words, r.encoder.name)
	}
	if r.userOptions != "" {
		words = append(words, "opt"+digest(r.userOptions)[:6])
	}
	if r.startsAnywhere {
		words = append(words, "slope")
	}
	return words
}

// videoRecipe prints all that decides the decoded frames.
func (s *Source) videoRecipe(hdr bool) (recipe string) {
	for _, p := range s.partsToDecode() {
		frames := span{0, p.frames(s.Video.FrameRate).frames()}
		recipe += fmt.Sprintln(p.Bytes, frames)
		if p.Video != nil {
			recipe += fmt.Sprintln(p.Video.Stream, p.videoDecodeFilters(s.Video.keeping(hdr), frames, false))
		}
	}
	return recipe
}

// ratePoints spans a factor of eight in rate, as the customary four quantisers five steps apart nearly do.
func (r Rendition) ratePoints(source *Source) []Rendition {
	const crfStep = 5
	codec := r.encoder
	lowest := -2 // in steps from the rendition itself
	for r.CRF != 0 && r.CRF-float64(lowest*crfStep) > codec.maxCRF {
		lowest++
	}
	if r.CRF != 0 && r.CRF-crfStep < codec.minCRF || 2*r.Bitrate > maxBitrate {
		lowest = -3
	}
	points := make([]Rendition, 4)
	for i := range points {
		point := r
		if r.CRF != 0 {
			point.CRF = math.Round((r.CRF-float64((lowest+i)*crfStep))*1e6) / 1e6
		} else {
			point.Bitrate = int64(math.Ldexp(float64(r.Bitrate), lowest+i))
		}
		if lowest+i == 0 {
			point = r
		}
		points[i] = point.finish(source)
	}
	return points
}

func (r Rendition) pixels() int64 { return int64(r.Width) * int64(r.Height) }

// digest hashes the printed form of values, in which fmt sorts any map.
func digest(values ...any) string {
	sum := sha256.Sum256(fmt.Appendln(nil, values...))
	return fmt.Sprintf("%x", sum[:12])
}

func distinctRenditions(renditions []Rendition) []Rendition {
	seen := map[string]bool{}
	return slices.DeleteFunc(slices.Clone(renditions), func(r Rendition) bool {
		repeat := seen[r.Name]
		seen[r.Name] = true
		return repeat
	})
}

// span is a range of frames, end excluded.
type span struct{ first, end int64 }

func (s span) frames() int64 { return s.end - s.first }
