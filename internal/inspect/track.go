package inspect

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// Seconds is a time for printing, to the microsecond.
type Seconds float64

func seconds(t segment.Time) Seconds { return Seconds(math.Round(t.Seconds()*1e6) / 1e6) }

// String rounds to a tenth of a millisecond, which shows 0.5005 whole.
func (s Seconds) String() string {
	return strconv.FormatFloat(math.Round(float64(s)*1e4)/1e4, 'f', -1, 64)
}

// Track describes one track.
type Track struct {
	ID           uint32        `json:"id"`
	Kind         segment.Kind  `json:"kind"`
	Codec        segment.Codec `json:"codec"`
	CodecString  string        `json:"codec_string,omitempty"`
	Language     string        `json:"language,omitempty"`
	Name         string        `json:"name,omitempty"`
	Timescale    uint32        `json:"timescale"`
	Samples      int           `json:"samples"`
	PayloadBytes int64         `json:"payload_bytes"`
	Start        Seconds       `json:"start_s"`
	Duration     Seconds       `json:"duration_s"`
	Kbps         float64       `json:"kbps"`

	SampleRate int `json:"sample_rate,omitempty"`
	Channels   int `json:"channels,omitempty"`
	// JOCComplexity is the number of objects of Dolby Atmos.
	JOCComplexity int         `json:"joc_complexity,omitempty"`
	Encryption    *Encryption `json:"encryption,omitempty"`
	*Video
}

// Video is what only a video track has.
type Video struct {
	Width       int    `json:"width"`
	Height      int    `json:"height"`
	FrameRate   string `json:"frame_rate,omitempty"`
	PixelAspect string `json:"pixel_aspect,omitempty"`
	Rotation    int    `json:"rotation"`
	// Range is SDR, PQ or HLG.
	Range       string       `json:"video_range"`
	Colour      *Colour      `json:"colour,omitempty"`
	HDR         *HDR         `json:"hdr,omitempty"`
	DolbyVision *DolbyVision `json:"dolby_vision,omitempty"`
	BFrames     bool         `json:"b_frames"`
	// Captions are the channels of closed captions that show anything.
	Captions []string `json:"captions,omitempty"`
	// GOPs has the lengths of every GOP, the commonest first.
	GOPs []GOP `json:"gops"`
	// Step is the shortest length that cuts the track evenly; its multiples do too. It is 0 if there is none.
	Step    Seconds  `json:"segment_step_s"`
	Lengths []Length `json:"segment_lengths"`

	framesPerSecond float64
}

// Colour holds the code points of ITU-T H.273.
type Colour struct {
	Primaries uint16 `json:"primaries"`
	Transfer  uint16 `json:"transfer"`
	Matrix    uint16 `json:"matrix"`
	FullRange bool   `json:"full_range"`
}

// GOP counts the GOPs that have one number of frames. Duration is their mean.
type GOP struct {
	Frames   int     `json:"frames"`
	Duration Seconds `json:"duration_s"`
	Count    int     `json:"count"`
}

// Length is what 'segtool segment' makes of one requested length.
type Length struct {
	Requested Seconds `json:"segment_s"`
	Segments  int     `json:"segments"`
	// Shortest and Longest leave out a last segment that is only the remainder.
	Shortest Seconds `json:"shortest_s"`
	Longest  Seconds `json:"longest_s"`
	// Met is true if all of those are within a frame of the request.
	Met bool `json:"met"`
}

func describe(t *segment.Track, lengths []time.Duration) Track {
	start, end := t.Extent(t.All())
	duration := segment.Time{Ticks: end - start, Scale: t.Timescale}
	d := Track{
		ID: t.ID, Kind: t.Kind, Codec: t.Codec, CodecString: t.CodecString, Language: t.Language, Name: t.Name,
		Timescale: t.Timescale, Samples: len(t.Samples), PayloadBytes: t.PayloadSize(t.All()),
		Start: seconds(segment.Time{Ticks: start, Scale: t.Timescale}), Duration: seconds(duration),
		SampleRate: t.SampleRate, Channels: t.Channels, JOCComplexity: codecinfo.JOCComplexity(t), Encryption: describeEncryption(t.Encryption),
	}
	if duration.Seconds() > 0 {
		d.Kbps = math.Round(float64(d.PayloadBytes)*8/duration.Seconds()/100) / 10
	}
	if t.Kind == segment.Video {
		d.Video = describeVideo(t, lengths)
	}
	return d
}

func describeVideo(t *segment.Track, lengths []time.Duration) *Video {
	v := &Video{Width: t.Width, Height: t.Height, Rotation: t.Rotation, Range: manifest.VideoRange(t.Colour), GOPs: []GOP{}, Lengths: []Length{}}
	if rate := t.FrameRate(); rate.Num > 0 {
		v.FrameRate, v.framesPerSecond = rate.String(), rate.Float()
	}
	if a := t.PixelAspect; a.Num != a.Den {
		v.PixelAspect = strconv.FormatInt(a.Num, 10) + ":" + strconv.FormatInt(a.Den, 10)
	}
	v.HDR, v.DolbyVision = describeHDR(t.HDR), describeDolbyVision(t)
	if t.Colour != (segment.Colour{}) {
		v.Colour = new(Colour(t.Colour))
	}
	for i := 1; i < len(t.Samples) && !v.BFrames; i++ {
		v.BFrames = t.PresentationTime(i) < t.PresentationTime(i-1)
	}
	first := slices.IndexFunc(t.Samples, segment.Sample.RandomAccess)
	if first < 0 {
		return v
	}
	// Frames before the first key frame cannot be decoded, and belong to no GOP.
	decodable := *t
	decodable.Samples = t.Samples[first:]
	gops := segment.Cut(&decodable, segment.Time{})
	v.GOPs, v.Step = countGOPs(gops, t.Timescale), step(&decodable, gops)
	for _, length := range lengths {
		v.Lengths = append(v.Lengths, try(&decodable, segment.TimeOf(length)))
	}
	return v
}

func countGOPs(gops []segment.Segment, timescale uint32) []GOP {
	counts, ticks := map[int]int{}, map[int]int64{}
	for _, g := range gops {
		counts[g.Len()]++
		ticks[g.Len()] += g.Duration
	}
	list := make([]GOP, 0, len(counts))
	for frames, n := range counts {
		list = append(list, GOP{frames, seconds(segment.Time{Ticks: ticks[frames], Scale: timescale}) / Seconds(n), n})
	}
	slices.SortFunc(list, func(a, b GOP) int { return cmp.Or(b.Count-a.Count, b.Frames-a.Frames) })
	return list
}

// step tries the time of each early key frame as the length, which finds a regular grid
// even among the extra key frames of scene cuts.
func step(t *segment.Track, gops []segment.Segment) Seconds {
	const maxCandidates = 32
	for i, g := range gops[1:min(len(gops), maxCandidates)] {
		// One cut is no evidence of a grid, unless the file has no other.
		result := try(t, segment.Time{Ticks: g.Start - gops[0].Start, Scale: t.Timescale})
		if result.Met && (result.Segments > 2 || i == 0 && len(gops) == 2) {
			return result.Requested
		}
	}
	return 0
}

func try(t *segment.Track, length segment.Time) Length {
	segments := segment.Cut(t, length)
	result := Length{Requested: seconds(length), Segments: len(segments)}
	want := length.In(t.Timescale)
	if last := len(segments) - 1; last > 0 && segments[last].Duration < want {
		segments = segments[:last]
	}
	byDuration := func(a, b segment.Segment) int { return cmp.Compare(a.Duration, b.Duration) }
	shortest, longest := slices.MinFunc(segments, byDuration), slices.MaxFunc(segments, byDuration)
	result.Shortest = seconds(segment.Time{Ticks: shortest.Duration, Scale: t.Timescale})
	result.Longest = seconds(segment.Time{Ticks: longest.Duration, Scale: t.Timescale})
	frame := longest.Duration / int64(longest.Len())
	result.Met = max(want-shortest.Duration, longest.Duration-want) < max(frame, 1)
	return result
}
