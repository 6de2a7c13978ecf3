package packager

import (
	"fmt"
	"slices"
	"time"

	"github.com/segtool/segtool/internal/input/subtitle"
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/segment"
)

const (
	// syncTolerance is how late a track may start and be left so. Some players start every track
	// at once, and viewers notice sound that is earlier than this (ITU-R BT.1359).
	syncTolerance = 45 * time.Millisecond
	// noticeableDelay is the least late start that gets a notice. Shorter ones are a muxer's
	// way to state the B-frame delay or the priming.
	noticeableDelay = 250 * time.Millisecond
)

// alignTimes starts every track at 0, in sync, with nothing before it but audio priming.
// Players disagree about an edit list that hides pictures, and about a track that starts late.
// A multi-track MP4 is an ordinary file, whose edit lists say both. start is the files' time that becomes 0.
func (s *Spec) alignTimes() (start time.Duration, notices []string) {
	for _, input := range s.Inputs {
		if input.Track.Kind == segment.Video {
			dropHiddenPictures(input.Track)
		}
	}
	streamed := s.Layout != media.Multitrack
	first := slices.MinFunc(s.Inputs, func(a, b Input) int { return a.visibleFrom(streamed).Compare(b.visibleFrom(streamed)) })
	origin := first.visibleFrom(streamed)
	if origin.Ticks < 0 {
		notices = append(notices, leadInNotice(first)...)
		s.delaySubtitles(-origin.Duration())
	}
	var end time.Duration
	for _, input := range s.Inputs {
		t := input.Track
		shiftEarlier(t, origin.In(t.Timescale))
		if t.Kind == segment.Audio {
			dropHiddenAudio(t)
		}
		if start, stop := t.Extent(t.All()); input.time(start).Duration() <= syncTolerance {
			end = max(end, input.time(stop).Duration())
		}
	}
	if !streamed {
		return origin.Duration(), notices
	}
	for i := range s.Inputs {
		input := &s.Inputs[i]
		notices = append(notices, input.fillLateStart(end)...)
		if t := input.Track; t.Kind == segment.Video && t.EndPadding > 0 {
			notices = append(notices, fmt.Sprintf("%s: %s s of pictures after the end of its edit list will show, because earlier ones refer to them; to cut exactly, %s",
				input.Origin, seconds(input.time(int64(t.EndPadding))), useLadder))
		}
	}
	return origin.Duration(), notices
}

// visibleFrom returns when a track starts to be shown or heard. In a stream, every picture is shown.
func (input *Input) visibleFrom(streamed bool) segment.Time {
	t := input.Track
	start := t.PresentationTime(earliestSample(t))
	if t.Kind == segment.Audio || !streamed {
		start = max(start, 0)
	}
	return input.time(start)
}

// earliestSample returns the sample that is presented first.
func earliestSample(t *segment.Track) (earliest int) {
	for i := range t.Samples {
		if t.PresentationTime(i) < t.PresentationTime(earliest) {
			earliest = i
		}
	}
	return earliest
}

// leadInNotice is silent about a picture that was only partly hidden.
func leadInNotice(input Input) []string {
	t := input.Track
	first := earliestSample(t)
	leadIn := -t.PresentationTime(first)
	if leadIn < int64(t.Samples[first].Duration) {
		return nil
	}
	return []string{fmt.Sprintf("%s: the %s s lead-in that its edit list hides will show, because a stream must start on a key frame; to cut exactly, %s",
		input.Origin, seconds(input.time(leadIn)), useLadder)}
}

func (s *Spec) delaySubtitles(delay time.Duration) {
	delayed := make([]subtitle.Track, len(s.Subtitles))
	for i, track := range s.Subtitles {
		delayed[i], _ = track.Fit(-delay, forever)
	}
	s.Subtitles = delayed
}

// shiftEarlier takes ticks, which may be negative, from every presentation time.
func shiftEarlier(t *segment.Track, ticks int64) {
	// Decode times start at 0 unless the track starts late, and MediaStart is never negative.
	mediaStart := t.MediaStart + ticks
	decodeShift := min(mediaStart, t.Samples[0].DecodeTime)
	t.MediaStart = mediaStart - decodeShift
	if decodeShift != 0 {
		for i := range t.Samples {
			t.Samples[i].DecodeTime -= decodeShift
		}
	}
}

// dropHiddenPictures leaves out the pictures before time 0 that later ones do not need.
func dropHiddenPictures(t *segment.Track) {
	first := 0
	for i, s := range t.Samples {
		clean := i
		if !s.Key {
			clean = min(i+t.RollDistance, len(t.Samples)-1)
		}
		if s.RandomAccess() && t.PresentationTime(clean) <= 0 {
			first = i
		}
	}
	t.Samples = t.Samples[first:]
	// The leading pictures of an open GOP follow its key frame, and need the GOP before it.
	leading := 0
	for key := t.PresentationTime(0); key <= 0 && t.Samples[0].Key && leading+1 < len(t.Samples) && t.PresentationTime(leading+1) < key; {
		leading++
	}
	t.Samples = slices.Delete(t.Samples, 1, 1+leading)
	decodeInStep(t)
}

// decodeInStep makes the decode times of reordered pictures their presentation times in rising
// order, less one delay. Each segment then starts to decode when it starts to be presented, as
// CMAF needs, even where the frame rate varies or pictures were left out.
func decodeInStep(t *segment.Track) {
	if !slices.ContainsFunc(t.Samples, func(s segment.Sample) bool { return s.CompositionOffset != 0 }) {
		return
	}
	times := make([]int64, len(t.Samples))
	for i := range times {
		times[i] = t.PresentationTime(i)
	}
	rising := slices.Sorted(slices.Values(times))
	var delay int64
	for i := range times {
		delay = max(delay, rising[i]-times[i])
	}
	hidden := max(-rising[0], 0)
	t.MediaStart = hidden + delay
	for i := range t.Samples {
		s := &t.Samples[i]
		s.DecodeTime, s.CompositionOffset = rising[i]+hidden, int32(times[i]-rising[i]+delay)
		if i+1 < len(rising) {
			s.Duration = uint32(rising[i+1] - rising[i])
		}
	}
}

// dropHiddenAudio leaves out the frames before time 0, except those that a decoder needs to
// settle: 80 ms for Opus (RFC 7845 §4.6), which also covers the priming of any AAC encoder at 32 kHz or more.
func dropHiddenAudio(t *segment.Track) {
	preRoll := segment.TimeOf(80 * time.Millisecond).In(t.Timescale)
	first := 0
	for first+1 < len(t.Samples) && t.PresentationTime(first+1) <= -preRoll {
		first++
	}
	t.Samples = t.Samples[first:]
	shiftEarlier(t, 0)
}
