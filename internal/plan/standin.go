package plan

import (
	"encoding/binary"
	"math"
	"slices"
	"sort"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/segment"
)

// Format is a rendition's track with the pattern of its samples, and none of their sizes or bytes.
type Format struct {
	Track segment.Track `json:"track"`
	// These describe the longest GOP, or all of a rendition that was observed whole.
	Durations          []uint32 `json:"durations"`
	CompositionOffsets []int32  `json:"composition_offsets"`
	Keys               []int    `json:"keys"`
	Recoveries         []int    `json:"recoveries"`
}

func formatOf(track *segment.Track, samples []segment.Sample) Format {
	f := Format{Track: *track}
	f.Track.Samples, f.Track.Source = nil, nil
	for i, sample := range samples {
		f.Durations = append(f.Durations, sample.Duration)
		f.CompositionOffsets = append(f.CompositionOffsets, sample.CompositionOffset)
		if sample.Key {
			f.Keys = append(f.Keys, i)
		}
		if sample.Recovery {
			f.Recoveries = append(f.Recoveries, i)
		}
	}
	return f
}

// pattern returns the samples without their sizes, places and decode times.
func (f Format) pattern() []segment.Sample {
	samples := make([]segment.Sample, len(f.Durations))
	for i := range samples {
		samples[i] = segment.Sample{Duration: f.Durations[i], CompositionOffset: f.CompositionOffsets[i]}
	}
	for _, i := range f.Keys {
		samples[i].Key = true
	}
	for _, i := range f.Recoveries {
		samples[i].Recovery = true
	}
	return samples
}

// AddNoise takes an audio rendition's format from the file that [encode.Pool.EncodeNoise] wrote.
func (s *Sample) AddNoise(name, path string) error {
	track, err := readTrack(path)
	if err != nil {
		return err
	}
	s.init()
	// The frames at either end may be cut short.
	middle := len(track.Samples) / 2
	track.EndPadding = 0
	s.Formats[name] = formatOf(track, track.Samples[middle:middle+1])
	return nil
}

// StandIn returns a track like the one that encoding the whole rendition would give, with filler for
// its payload. Each window has the frame sizes of the one that was encoded for its stratum.
func (s *Sample) StandIn(source *encode.Source, r encode.Rendition) *segment.Track {
	format := s.Formats[r.Name]
	track := format.Track
	switch {
	case s.IsWhole():
		track.Samples = format.pattern()
		for i, size := range s.ByWindow[0][r.Name].GOPs[0] {
			track.Samples[i].Size = size
		}
	case r.IsAudio():
		track.Samples = audioSamples(source, r, format)
	default:
		track.Samples = s.videoSamples(source, r, format)
	}
	var offset, decodeTime int64
	for i := range track.Samples {
		sample := &track.Samples[i]
		sample.Offset, sample.DecodeTime = offset, decodeTime
		offset += int64(sample.Size)
		decodeTime += int64(sample.Duration)
	}
	track.Source = filler{track.Samples}
	return &track
}

func audioSamples(source *encode.Source, r encode.Rendition, format Format) []segment.Sample {
	frame, timescale := format.pattern()[0], format.Track.Timescale
	frame.Size = uint32(r.Bitrate * int64(frame.Duration) / 8 / int64(timescale))
	ticks := segment.TimeOf(source.Duration).In(timescale) + format.Track.MediaStart
	return slices.Repeat([]segment.Sample{frame}, int(max(1, ticks/int64(frame.Duration))))
}

func (s *Sample) videoSamples(source *encode.Source, r encode.Rendition, format Format) []segment.Sample {
	donors := make([][][]uint32, len(s.Windows))
	for _, stratum := range s.Strata {
		for _, member := range stratum.Members {
			donors[member] = s.ByWindow[stratum.Chosen][r.Name].GOPs
		}
	}
	pattern, gops := format.pattern(), r.GOPs(source)
	step, rate := r.FrameStep(), source.Video.FrameRate
	startOf := func(sample int) int64 {
		return segment.Time{Ticks: int64(sample*step) * rate.Den, Scale: uint32(rate.Num)}.In(format.Track.Timescale)
	}
	samples := make([]segment.Sample, gops[len(gops)-1].End)
	taken := make([]int, len(s.Windows))
	var total float64
	for _, gop := range gops {
		window := gop.First * step / int(s.Windows[0].End)
		sizes := donors[window][taken[window]%len(donors[window])]
		taken[window]++
		for i := gop.First; i < gop.End; i++ {
			samples[i] = repeating(pattern, i-gop.First)
			samples[i].Size = repeating(sizes, i-gop.First)
			samples[i].Duration = uint32(startOf(i+1) - startOf(i))
			if gop.End == len(samples) && gop.End-gop.First != len(pattern) { // the frames that these would be reordered with are past the end
				samples[i].CompositionOffset = int32(format.Track.MediaStart)
			}
			total += float64(samples[i].Size)
		}
	}
	samples[0].Key, samples[0].Recovery = true, false
	scale := float64(s.expectedBitrate(source, r)) / 8 * source.Duration.Seconds() / total
	for i := range samples {
		samples[i].Size = max(uint32(math.Round(scale*float64(samples[i].Size))), leastFrame)
	}
	return samples
}

// repeating returns a GOP's value for a frame, and past its end those after its key frame again.
func repeating[T segment.Sample | uint32](gop []T, frame int) T {
	if frame < len(gop) || len(gop) == 1 {
		return gop[min(frame, len(gop)-1)]
	}
	return gop[1+(frame-1)%(len(gop)-1)]
}

// expectedBitrate allows for a window that is still making up for its run-in, as a whole encode is not.
func (s *Sample) expectedBitrate(source *encode.Source, r encode.Rendition) int64 {
	// Only a picture that is too simple to use the bits falls further short than this.
	const nearTarget = 0.85
	bitrate := s.Point(source, r.Name).Bitrate
	if r.CRF == 0 && float64(bitrate) >= nearTarget*float64(r.Bitrate) {
		return r.Bitrate
	}
	return bitrate
}

// leastFrame holds a NAL unit's length and header.
const leastFrame = 6

// filler reads as if each sample were one NAL unit, for the containers that look inside samples.
type filler struct{ samples []segment.Sample }

func (f filler) ReadAt(p []byte, offset int64) (int, error) {
	// As a NAL header, this is a coded slice in both H.264 and HEVC.
	const slice = 0x21
	for i := range p {
		p[i] = slice
	}
	const lengthSize = 4
	first := sort.Search(len(f.samples), func(i int) bool { return f.samples[i].Offset+lengthSize > offset })
	for _, sample := range f.samples[first:] {
		at := sample.Offset - offset
		if at >= int64(len(p)) {
			break
		}
		var length [lengthSize]byte
		binary.BigEndian.PutUint32(length[:], max(sample.Size, lengthSize)-lengthSize)
		copy(p[max(at, 0):], length[max(-at, 0):])
	}
	return len(p), nil
}
