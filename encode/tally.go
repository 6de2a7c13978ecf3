package encode

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Renditions always have the length that was probed, because the last picture is held and silence
// added. That would hide a fault of any unknown kind, so what decoders yield is compared with the probe.

// tally counts the frames of the renditions on which a new picture falls, between seek points.
type tally struct {
	video    *Video
	latest   int64 // frame
	pictures []int64
}

func newTally(video *Video) *tally {
	return &tally{video: video, latest: -1, pictures: make([]int64, len(video.SeekPoints)+1)}
}

// add counts a picture that is shown at a time after the start of frames, if it falls on one of them.
func (t *tally) add(frames span, at time.Duration) {
	frame := frames.first + t.video.FrameRate.frames(at)
	if frame > t.latest && frame >= frames.first && frame < frames.end {
		t.latest = frame
		t.pictures[t.video.seekPointsUpTo(frame)]++
	}
}

func (v *Video) seekPointsUpTo(frame int64) int {
	n, _ := slices.BinarySearchFunc(v.SeekPoints, frame+1, func(p SeekPoint, frame int64) int { return int(p.Frame - frame) })
	return n
}

// tallyFilters log each picture's timestamp.
var tallyFilters = []filter{{"metadata", "mode=add:key=tally:value=1"}, {"metadata", "mode=print:key=tally"}}

var tallyLine = regexp.MustCompile(`frame:\d+ +pts:(-?\d+) +pts_time:`)

// watch counts the picture that a line of the decoder's log tells of, if any.
func (t *tally) watch(frames span, line string) {
	if match := tallyLine.FindStringSubmatch(line); match != nil {
		micros, _ := strconv.ParseInt(match[1], 10, 64)
		t.add(frames, time.Duration(micros)*time.Microsecond)
	}
}

// countPictures notes what decoding should yield.
func (s *Source) countPictures(parts []*partProbe) {
	if s.Video == nil {
		return
	}
	expected := newTally(s.Video)
	for _, p := range parts {
		frames := p.frames(s.Video.FrameRate)
		for _, at := range p.pictures {
			expected.add(frames, at-p.Start-p.Picture.Bias)
		}
	}
	s.decoding.Pictures = expected.pictures
}

// missingPictures returns how many pictures the decoder left out between a piece's seek point and the next piece's.
// Every batch that holds the piece decodes that much, so the answer does not depend on the schedule.
func (s *Source) missingPictures(decoded *tally, t task) (missing int64) {
	if len(s.decoding.Pictures) != len(decoded.pictures) {
		return 0
	}
	first, end := s.Video.seekPointsUpTo(t.piece.from.Frame), len(decoded.pictures)
	for _, other := range t.rendition.pieces(s.Video) {
		if other.first == t.piece.end {
			end = s.Video.seekPointsUpTo(other.from.Frame)
		}
	}
	for i := first; i < end; i++ {
		missing += s.decoding.Pictures[i] - decoded.pictures[i]
	}
	return missing
}

// materially allows for the frames that an open GOP, or rounding, costs.
func materially(frames, of int64) bool { return frames > max(2, of/2000) }

// pictureMismatch returns the notice for that many missing pictures, if they call for one.
func (s *Source) pictureMismatch(missing int64) string {
	var expected int64
	for _, count := range s.decoding.Pictures {
		expected += count
	}
	if !materially(missing, expected) {
		return ""
	}
	return fmt.Sprintf("the video should have %d frames, and only %d could be decoded in their places; the picture stands still for the rest, so check the result",
		expected, expected-missing)
}

// writtenAudio matches ffmpeg's closing line, whose kB are of 1,024 bytes.
var writtenAudio = regexp.MustCompile(`video: *\d+[kK]i?B audio: *(\d+)[kK]i?B`)

// decodedSound reads from a line of the decoder's log how much sound it wrote.
func decodedSound(line string, r Rendition) (length time.Duration, found bool) {
	if !strings.Contains(line, "video:") {
		return 0, false
	}
	match := writtenAudio.FindStringSubmatch(line)
	if match == nil {
		return 0, false
	}
	kibibytes, _ := strconv.ParseInt(match[1], 10, 64)
	return Ratio{audioRate, 1}.duration(kibibytes << 10 / r.sampleBytes()), true
}

// soundMismatch returns the notice for a track that decoded to that much sound, if it calls for one.
func (s *Source) soundMismatch(track *AudioTrack, decoded time.Duration) string {
	var expected time.Duration
	for _, p := range s.partsToDecode() {
		expected += p.Sounds[track.Stream].Length
	}
	// A recorder's sample clock and its timestamps drift apart.
	if expected == 0 || (decoded-expected).Abs() < worthNotice+expected/5000 {
		return ""
	}
	remedy := "silence fills the rest"
	if decoded > expected {
		remedy = "the excess is dropped"
	}
	return fmt.Sprintf("audio track %d should have %s s of sound, and decodes to %s s; %s, so check the result",
		track.Stream, roughSeconds(expected), roughSeconds(decoded), remedy)
}
