package packager

import (
	"fmt"
	"strconv"
	"time"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/segment"
)

// maxSegments bounds one track: a week of 1 s segments.
const maxSegments = 604_800

// cutAll cuts video at its key frames and audio along the first video. It also returns
// the frames in a chunk of the first track.
func cutAll(spec *Spec) (tracks []*rendition, chunkFrames int, err error) {
	var lead *rendition
	for i, input := range spec.Inputs {
		t := input.Track
		cut := &rendition{Input: input, format: spec.Format, url: urlOf(input.ID, spec.Format)}
		rate := input.frameRate()
		if i == 0 || t.Kind == segment.Video {
			if spec.Length.Seconds()*rate.Float() < 0.999 {
				return nil, 0, fault.Flagf("seg", "%s: --seg %s is shorter than one frame at %.5g frames a second; use a longer one", input.Origin, seconds(spec.Length), rate.Float())
			}
		}
		switch {
		case t.Kind == segment.Video && spec.SceneStarts != nil:
			cut.segments = cutAt(t, spec.SceneStarts, spec.Length)
		case t.Kind == segment.Video:
			cut.segments = segment.Cut(t, spec.Length)
		case lead != nil:
			cut.segments = segment.Follow(t, lead.Track, lead.segments, spec.Length)
		default:
			cut.segments = segment.Follow(t, nil, nil, spec.Length)
		}
		cut.joinTail(longestDelay(spec.Inputs, t.Kind))
		if len(cut.segments) > maxSegments {
			return nil, 0, fault.Flagf("seg", "%s would have %d segments, and the limit is %d; use a longer --seg", input.Origin, len(cut.segments), maxSegments)
		}
		if frames := spec.framesInChunk(rate) / max(input.FrameStep, 1); frames > 0 {
			if t.Kind == segment.Audio && lead != nil {
				segment.SplitAlong(t, cut.segments, lead.Track, lead.segments)
			} else {
				segment.SplitFrames(t, cut.segments, frames)
			}
			if i == 0 {
				chunkFrames = frames
			}
		}
		if i == 0 && t.Kind == segment.Video {
			lead = cut
		}
		tracks = append(tracks, cut)
	}
	return tracks, chunkFrames, nil
}

// cutAt divides video at the key frames nearest to starts.
func cutAt(t *segment.Track, starts []segment.Time, length segment.Time) []segment.Segment {
	first, end := t.Extent(t.All())
	guide := make([]segment.Segment, len(starts))
	for i, start := range starts {
		guide[i].Start = first + start.In(t.Timescale)
		guide[i].Duration = end - guide[i].Start
	}
	return segment.Follow(t, t, guide, length)
}

// longestDelay is taken over all tracks of a kind, so that they stay aligned with each other.
func longestDelay(inputs []Input, kind segment.Kind) (delay time.Duration) {
	for _, input := range inputs {
		if t := input.Track; t.Kind == kind {
			delay = max(delay, segment.Time{Ticks: t.MediaStart, Scale: t.Timescale}.Duration())
		}
	}
	return min(delay, record.MaxTail)
}

// joinTail adds to the segment before it a last segment that is no longer than delay, the B-frame
// delay or the priming. hls.js ignores the edit list, places such a segment past the end of what
// it has buffered, and waits for it for ever.
func (r *rendition) joinTail(delay time.Duration) {
	end := r.end().Ticks
	kept := len(r.segments)
	for kept > 1 && r.time(end-r.segments[kept-1].Start).Duration() <= delay {
		kept--
	}
	r.segments = r.segments[:kept]
	last := &r.segments[kept-1]
	last.End, last.Duration = len(r.Track.Samples), end-last.Start
	last.Chunks[0].Span, last.Chunks[0].Duration = last.Span, last.Duration
}

func (s *Spec) framesInChunk(rate segment.Fraction) int {
	if s.ChunkFrames > 0 || s.ChunkLength == 0 {
		return s.ChunkFrames
	}
	return max(1, int(s.ChunkLength.Seconds()*rate.Float()+0.5))
}

// lengths returns the durations of the segments as the key frames make them, without a held first picture.
func (r *rendition) lengths() []time.Duration {
	lengths := make([]time.Duration, len(r.segments))
	for i, s := range r.segments {
		if i == 0 && r.time(r.held).Duration() <= noticeableDelay {
			s.Duration -= r.held
		}
		lengths[i] = r.time(s.Duration).Duration()
	}
	return lengths
}

// cutNotices says where the cuts differ from what was asked, or from each other.
func cutNotices(tracks []*rendition, spec *Spec) (notices []string) {
	asked := spec.Length
	for i, r := range tracks {
		if r.Track.Kind != segment.Video {
			continue
		}
		if !r.Track.Samples[0].RandomAccess() {
			notices = append(notices, fmt.Sprintf("%s does not start with a key frame, so its first pictures cannot be decoded", r.Origin))
		}
		if i > 0 {
			at, misaligned := firstMisalignment(tracks[0], r)
			if !misaligned {
				continue
			}
			notices = append(notices, fmt.Sprintf("%s (%s) and %s (%s) do not align from %s s, so players may not switch cleanly; encode them with the same GOP",
				tracks[0].ID, tracks[0].Origin, r.ID, r.Origin, seconds(at)))
		}
		lengths := record.WholeLengths(r.lengths(), asked.Duration())
		shortest, longest := lengths[0], lengths[len(lengths)-1]
		// Rounding can part two lengths by a tick, and each by a nanosecond.
		want, tick := r.time(asked.In(r.Track.Timescale)).Duration(), r.time(1).Duration()+2
		even := shortest >= want-tick && longest <= want+tick
		if even || spec.SceneStarts != nil || len(r.segments) == 1 && longest-want <= record.MaxTail {
			continue
		}
		result := seconds(segment.TimeOf(longest)) + " s"
		if longest-shortest > tick {
			result = fmt.Sprintf("%s to %s (median %s s)", seconds(segment.TimeOf(shortest)), result, seconds(segment.TimeOf(lengths[len(lengths)/2])))
		}
		notices = append(notices, fmt.Sprintf("%s: key frames do not fall every %s s; cut at the nearest ones, segments last %s", r.Origin, seconds(asked), result))
	}
	return notices
}

// firstMisalignment returns the first time at which one track has a boundary and the other,
// though it is still playing, has none. Timescales differ, so a millisecond is allowed.
func firstMisalignment(a, b *rendition) (at segment.Time, found bool) {
	boundary := func(r *rendition, i int) time.Duration {
		if i < len(r.segments) {
			return r.time(r.segments[i].Start).Duration()
		}
		return r.end().Duration()
	}
	shared := min(len(a.segments), len(b.segments))
	for i := range shared + 1 {
		x, y := boundary(a, i), boundary(b, i)
		first := a
		if y < x {
			first = b
		}
		if (x-y).Abs() > time.Millisecond && i < len(first.segments) {
			return segment.TimeOf(min(x, y)), true
		}
	}
	return segment.Time{}, false
}

func seconds(t segment.Time) string {
	return strconv.FormatFloat(float64(t.In(10_000))/10_000, 'f', -1, 64)
}
