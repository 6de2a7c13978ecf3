package encode

import (
	"bytes"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/segtool/segtool/internal/media/caption"
	"github.com/segtool/segtool/internal/testutil/mediatest"
	"github.com/segtool/segtool/internal/testutil/testtool"
)

// captionTimes returns the frames at which the cues of CC1 start and end, and the source's notices.
func captionTimes(t *testing.T, path string) (frames []int64, notices string) {
	t.Helper()
	source := probe(t, path)
	for _, channel := range caption.Unpack(source.Captions).Decode(source.Duration) {
		for _, cue := range channel.Cues {
			if channel.Name == "CC1" && cue.Text == mediatest.CC1Text {
				frames = append(frames, frameAt(cue.Start), frameAt(cue.End))
			}
		}
	}
	return frames, strings.Join(source.Notices, "\n")
}

func frameAt(at time.Duration) int64 { return int64(at.Seconds()*30000/1001 + 0.5) }

func TestCaptionsKeepTheirFrames(t *testing.T) {
	t.Parallel()
	h264 := mediatest.Captioned(t, "h264.mp4", "-an -c:v libx264 -preset veryfast -g 15")
	mpeg2 := mediatest.Captioned(t, "mpeg2.vob", "-an -bf 2 -q:v 2")
	dir := t.TempDir()
	in := func(name string) string { return filepath.Join(dir, name) }
	testtool.FFmpeg(t, "-i", h264, "-i", mpeg2, "-ss", "0.2", "-i", h264,
		"-map", "0", "-c", "copy", in("h264.ts"), "-map", "0", "-c", "copy", in("bare.h264"),
		"-map", "1", "-c", "copy", in("bare.m2v"), "-map", "2", "-c", "copy", in("trimmed.mp4"))
	testtool.FFmpeg(t, "-f", "lavfi", "-i", fmt.Sprintf("movie=%s[out0+subcc]", h264), "-map", "0", "-a53cc", "0", "-preset", "ultrafast", "-c:s", "copy", in("track.mov"))
	joined := mediatest.Save(t, "joined.ts", bytes.Repeat(mediatest.Load(t, in("h264.ts")), 2))
	for path, want := range map[string][]int64{
		mpeg2:             {30, 75},
		in("bare.m2v"):    {30, 75},
		in("trimmed.mp4"): {24, 69},
		in("track.mov"):   {30, 75},
		joined:            {30, 75, 120, 165},
	} {
		if got, notices := captionTimes(t, path); !slices.Equal(got, want) {
			t.Errorf("%s: the captions change at frames %v, want %v\n%s", filepath.Base(path), got, want, notices)
		}
	}
	if got, notices := captionTimes(t, in("bare.h264")); got != nil || !strings.Contains(notices, "captions are left out") {
		t.Errorf("bare H.264 with B-frames has %v and the notices %q", got, notices)
	}
}
