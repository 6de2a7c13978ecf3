package caption_test

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/caption"
	"github.com/segtool/segtool/internal/testutil/mediatest"
	"github.com/segtool/segtool/isobmff"
	"github.com/segtool/segtool/segment"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// streamOf puts each run of triples in a picture of its own, a second after the last.
func streamOf(pictures ...[]byte) caption.Stream {
	var c caption.Collector
	for i, triples := range pictures {
		for part := range slices.Chunk(triples, 3*31) {
			c.AddPicture(time.Duration(i)*time.Second, slices.Concat([]byte("\xB5\x00\x31GA94\x03"), []byte{0xC0 | byte(len(part)/3), 0xFF}, part))
		}
	}
	return c.Stream()
}

func inField(marker byte, texts ...string) (pictures [][]byte) {
	for _, text := range texts {
		var triples []byte
		for pair := range slices.Chunk(mediatest.Line21(text), 2) {
			triples = append(triples, marker, pair[0], pair[1])
		}
		pictures = append(pictures, triples)
	}
	return pictures
}

func inService(number int, blocks ...string) (pictures [][]byte) {
	for _, block := range blocks {
		pictures = append(pictures, mediatest.ServiceBlock(number, block))
	}
	return pictures
}

func shown(s caption.Stream, end time.Duration) string {
	var cues []string
	for _, channel := range s.Decode(end) {
		for _, cue := range channel.Cues {
			place := map[bool]string{true: " top"}[cue.AtTop]
			cues = append(cues, fmt.Sprintf("%s %.3g-%.3g%s %s", channel.Name, cue.Start.Seconds(), cue.End.Seconds(), place, cue.Text))
		}
	}
	return strings.Join(cues, "; ")
}

const (
	load, flip, erase, paint = "\x14\x20", "\x14\x2F", "\x14\x2C", "\x14\x29"
	rollUp2, newLine         = "\x14\x25", "\x14\x2D"
	row1, row14, row15       = "\x11\x40", "\x14\x40", "\x14\x60"
	// These define window 0 with two rows, and window 1 with one at the top.
	hiddenWindow, visibleWindow, topWindow = "\x98\x18\x46\x00\x01\x1F\x09", "\x98\x38\x46\x00\x01\x1F\x09", "\x99\x38\x00\x00\x00\x1F\x09"
)

func TestDecode(t *testing.T) {
	for _, c := range []struct {
		name     string
		pictures [][]byte
		want     string
	}{
		{"pop-on, with commands sent twice", inField(0xFC, load+load+row14+"AB"+row15+"C<", flip+flip, erase+erase), "CC1 1-2 AB\nC&lt;"},
		{"a second command after filler", inField(0xFC, load+"AB", flip+"\x00", flip), "CC1 1-2 AB"},
		{"roll-up", inField(0xFC, rollUp2+"A1", newLine+"B2", rollUp2+newLine+"C3"), "CC1 0-1 A1; CC1 1-2 A1\nB2; CC1 2-9 B2\nC3"},
		{"roll-up that moves", inField(0xFC, rollUp2+"A1", "\x12\x40"), "CC1 0-1 A1; CC1 1-9 top A1"},
		{"paint-on, with a pause and a backspace", inField(0xFC, paint+row1+"AX\x14\x21", "BC"), "CC1 0-1 top A; CC1 1-9 top ABC"},
		{"other characters", inField(0xFC, paint+"~E\x12\x21\x11\x37s\x00\x13\x34"), "CC1 0-9 ñÉ♪ß"},
		{"italics and tabs", inField(0xFC, paint+"AB\x11\x2ECD\x11\x20EF\x17\x22GH"), "CC1 0-9 AB <i>CD</i> EF GH"},
		{"two channels in a field", inField(0xFC, paint+"AB\x1C\x29CD"), "CC1 0-9 AB; CC2 0-9 CD"},
		{"extended data", inField(0xFD, "\x15\x29AB\x01\x03News\x0F\x1D\x15\x29CD"), "CC3 0-9 ABCD"},
		{"a text service", inField(0xFC, paint+"\x14\x2AWEATHER"), ""},
		{"commands alone", inField(0xFC, load+erase+flip+"\x00"), ""},
		{"708 pop-on", inService(1, hiddenWindow+"caf\xE9\x0D\x7F\x10\x25", "\x89\x01", "\x8B\x01"), "SERVICE1 1-2 café\n♪…"},
		{"708 roll-up", inService(2, visibleWindow+"a", "\x0Db", "\x0Dc", "\x88\x01"), "SERVICE2 0-1 a; SERVICE2 1-2 a\nb; SERVICE2 2-3 b\nc"},
		{"708 pens", inService(1, topWindow+"\x90\x05\x80\x91\x2A\x00\x00a\x18\xAC\x00", "\x8F"), "SERVICE1 0-1 top <i>a가</i>"},
		{"708 windows by height", inService(1, visibleWindow+"low"+topWindow+"high"), "SERVICE1 0-9 high\nlow"},
		{"708 delay", inService(1, visibleWindow+"a\x8D\x0F\x8C\x01"), "SERVICE1 0-1.5 a"},
		{"708 extended service", [][]byte{[]byte("\xFF\x06\xE8\xFE\x09\x98\xFE\x38\x46\xFE\x00\x01\xFE\x1F\x09\xFEa\x00")}, "SERVICE9 0-9 a"},
	} {
		if got := shown(streamOf(c.pictures...), 9*time.Second); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestCaptionsOfADVDComeAFrameApart(t *testing.T) {
	var c caption.Collector
	picture := []byte("\x00\x00\x01\xB2CC\x01\xF8\x86")
	for pair := range slices.Chunk(mediatest.Line21(load+"AB"+flip), 2) {
		picture = append(picture, 0xFF, pair[0], pair[1], 0xFE, 0x80, 0x80)
	}
	// The picture is the second of its GOP to be shown.
	c.AddPicture(time.Second, append(picture, 0, 0, 1, 0, 0, 1<<6))
	if got, want := shown(c.Stream(), 2*time.Second), "CC1 1.03-2 AB"; got != want || !caption.Announced(picture) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func videoOf(t *testing.T, path string) *segment.Track {
	file, err := media.Open(path)
	check(t, err)
	t.Cleanup(file.Close)
	return file.Tracks[0]
}

func TestCaptionsSurviveAnyCodecAndRate(t *testing.T) {
	t.Parallel()
	stream, err := caption.Find(videoOf(t, mediatest.Captioned(t, "source.mp4", "-c:v libx264 -preset veryfast")))
	check(t, err)
	want := "CC1 1-2.5 " + mediatest.CC1Text + "; CC3 1-2.5 " + mediatest.CC3Text + "; SERVICE1 1-2.5 " + mediatest.Service1Text
	if got := shown(caption.Unpack(stream.Pack()), time.Minute); got != want {
		t.Fatalf("got %q, want %q", got, want)
	}
	const h264, hevc = "-an -c:v libx264 -preset veryfast", "-an -c:v libx265 -preset ultrafast -x265-params log-level=none:temporal-layers=1"
	for rate, options := range map[string]string{"24000/1001": hevc, "60000/1001": h264, "10": h264} {
		video := videoOf(t, mediatest.Clip(t, "plain.mp4", 3, rate, options))
		check(t, stream.Insert(video))
		muxer, err := isobmff.NewMuxer(video)
		check(t, err)
		path, _ := mediatest.Single(t, "captioned.mp4", muxer, segment.Cut(video, segment.TimeOf(time.Minute)), false)
		near := cmp.Comparer(func(a, b float64) bool { return math.Abs(a-b) <= 0.5/video.FrameRate().Float()+0.01 })
		for field, text := range map[string]string{"first": mediatest.CC1Text, "second": mediatest.CC3Text} {
			want := []mediatest.Caption{{Start: mediatest.CaptionStart, End: mediatest.CaptionEnd, Text: text}}
			if got := mediatest.Captions(t, path, field); !cmp.Equal(got, want, near) {
				t.Errorf("%s fps: ffmpeg shows %v, want %v", rate, got, want)
			}
		}
		again, err := caption.Find(videoOf(t, path))
		if got := shown(again, time.Minute); err != nil || got != want {
			t.Errorf("%s fps: got %q and %v, want %q", rate, got, err, want)
		}
	}
}

// blankVideo is H.264 whose pictures are a slice header each.
func blankVideo(frames int, rate segment.Fraction) *segment.Track {
	video := &segment.Track{Kind: segment.Video, Codec: segment.H264, Timescale: uint32(rate.Num)}
	for i := range int64(frames) {
		mediatest.AddSample(video, segment.Sample{DecodeTime: i * rate.Den, Duration: uint32(rate.Den)}, []byte{0, 0, 0, 2, 0x65, 0x88})
	}
	return video
}

func TestEachFieldKeepsItsRate(t *testing.T) {
	for _, rate := range []segment.Fraction{{Num: 24000, Den: 1001}, {Num: 30000, Den: 1001}, {Num: 60000, Den: 1001}, {Num: 25, Den: 1}} {
		video := blankVideo(600, rate)
		check(t, streamOf(inField(0xFC, paint, "AB")...).Insert(video))
		var all []byte
		for i := range video.Samples {
			payload, err := mediatest.Payload(video, i)
			check(t, err)
			all = append(all, payload...)
		}
		want := 600 / rate.Float() * 30000 / 1001
		for _, marker := range []byte{0xFC, 0xFD} {
			if got := bytes.Count(all, []byte{marker}); math.Abs(float64(got)-want) > 1 {
				t.Errorf("%v fps: %d pairs start with %X, want %.0f", rate, got, marker, want)
			}
		}
	}
}

func TestFitsIn(t *testing.T) {
	dense := streamOf(inField(0xFC, strings.Repeat("AB", 120))...)
	if !dense.FitsIn(100, time.Second/24) || dense.FitsIn(100, time.Second/2) || dense.FitsIn(2, time.Second/24) {
		t.Error("120 pairs at once should fit at 24 fps, and neither at 2 fps nor in two pictures")
	}
}

type countingReader struct {
	*segment.Track
	reads int
}

func (r *countingReader) ReadAt(p []byte, offset int64) (int, error) {
	r.reads++
	return r.Source.ReadAt(p, offset)
}

func TestFindReadsLittleOfVideoWithoutCaptions(t *testing.T) {
	counter := &countingReader{Track: blankVideo(30_000, segment.Fraction{Num: 30, Den: 1})}
	video := *counter.Track
	video.Source = counter
	if stream, err := caption.Find(&video); err != nil || stream != nil || counter.reads > 300 {
		t.Errorf("got %v and %v after %d reads", stream, err, counter.reads)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(slices.Concat(inField(0xFC, rollUp2+"A1"+newLine+row1+"\x12\x21"+flip)...))
	f.Add(slices.Concat(inService(1, visibleWindow+"a\x0D\x92\x01\x02b\x8D\x01\x8B\x01")...))
	f.Fuzz(func(t *testing.T, triples []byte) {
		stream := streamOf(slices.Collect(slices.Chunk(triples, 12))...)
		video := blankVideo(len(triples)/12+1, segment.Fraction{Num: 1, Den: 1})
		check(t, stream.Insert(video))
		for _, channel := range stream.Decode(math.MaxInt64) {
			for _, cue := range channel.Cues {
				if cue.End <= cue.Start || strings.Contains(cue.Text, "-->") || strings.Contains(cue.Text, "\n\n") {
					t.Fatalf("%s has the cue %+v", channel.Name, cue)
				}
			}
		}
		damaged := blankVideo(0, segment.Fraction{Num: 1, Den: 1})
		mediatest.AddSample(damaged, segment.Sample{Duration: 1}, triples)
		_, err := caption.Read(damaged)
		check(t, err)
	})
}
