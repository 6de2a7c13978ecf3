package mpegts

import (
	"cmp"
	"slices"
	"time"

	"github.com/segtool/segtool/segment"
)

const (
	// maxLeap is the longest step forward that is a pause and not a join.
	maxLeap = 10 * Timescale
	// maxAudioOverlap is the longest step back that is a muxer's correction and not a join.
	maxAudioOverlap = Timescale / 2
	// audioJitter is how far a timestamp may be from the end of the frame before, and be ignored.
	audioJitter = 10 * time.Millisecond
	// maxPriming is how much sound before the first picture is taken for an encoder's delay.
	maxPriming = 50 * time.Millisecond
)

func hasJump(samples []segment.Sample, kind segment.Kind) bool {
	var least int64
	if kind == segment.Audio {
		least = -maxAudioOverlap
	}
	for i := 1; i < len(samples); i++ {
		if step := samples[i].DecodeTime - samples[i-1].DecodeTime; step < least || step > maxLeap {
			return true
		}
	}
	return false
}

// layEndToEnd counts an audio track's times in samples, and takes out the rounding of the 90 kHz clock.
// Real gaps and overlaps stay, except that a frame which is mostly covered by those before is dropped.
func layEndToEnd(t *segment.Track, rate int, lengths []uint16) {
	t.Timescale = uint32(rate)
	jitter := segment.TimeOf(audioJitter).In(t.Timescale)
	kept := t.Samples[:0]
	var end int64
	for i, s := range t.Samples {
		s.DecodeTime = segment.Time{Ticks: s.DecodeTime, Scale: Timescale}.In(t.Timescale)
		s.Duration, s.CompositionOffset = uint32(lengths[i]), 0
		gap := s.DecodeTime - end
		switch {
		case i == 0:
		case max(gap, -gap) <= jitter:
			s.DecodeTime = end
		case -2*gap > int64(s.Duration) || s.DecodeTime <= kept[len(kept)-1].DecodeTime:
			continue
		}
		kept = append(kept, s)
		end = s.DecodeTime + int64(s.Duration)
	}
	t.Samples = kept
}

// startAtZero moves the tracks together, since a transport stream's clock starts anywhere. Time 0 is
// the first key frame, unless the video is whole and the sound starts well before it.
func startAtZero(tracks []*segment.Track, startsMidGOP bool) {
	if len(tracks) == 0 {
		return
	}
	startOf := func(t *segment.Track) time.Duration {
		return segment.Time{Ticks: t.PresentationTime(0), Scale: t.Timescale}.Duration()
	}
	origin := startOf(slices.MinFunc(tracks, func(a, b *segment.Track) int { return cmp.Compare(startOf(a), startOf(b)) }))
	video := slices.IndexFunc(tracks, func(t *segment.Track) bool { return t.Kind == segment.Video })
	if video >= 0 && (startsMidGOP || startOf(tracks[video])-origin <= maxPriming) {
		origin = startOf(tracks[video])
	}
	for _, t := range tracks {
		zero := segment.TimeOf(origin).In(t.Timescale)
		shift := min(zero, t.Samples[0].DecodeTime)
		t.MediaStart = zero - shift
		for i := range t.Samples {
			t.Samples[i].DecodeTime -= shift
		}
	}
}
