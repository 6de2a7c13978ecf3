package serve_test

import (
	"math"
	"path/filepath"
	"testing"

	"github.com/segtool/segtool/internal/serve"
	"github.com/segtool/segtool/internal/testutil/browsertest"
	"github.com/segtool/segtool/internal/testutil/mediatest"
	"github.com/segtool/segtool/internal/testutil/testtool"
)

func TestPlayerShowsClosedCaptions(t *testing.T) {
	t.Parallel()
	source := mediatest.Captioned(t, "news.mp4", "-c:v libx264 -preset veryfast -g 30")
	for layout, mode := range map[string]string{"indexed": "push", "multitrack": "pull"} {
		dir := filepath.Join(t.TempDir(), "news")
		testtool.Run(t, testtool.Segtool(t), "segment", source, "--seg", "1", "--layout", layout, "-o", dir)
		tab := openPlayer(t, start(t, dir, serve.Options{}), "", mode)
		waitPlaying(tab, `video.textTracks[0]?.mode == "showing" && video.textTracks[0].cues.length > 0`)
		got := browsertest.Eval[mediatest.Caption](tab, `[...video.textTracks[0].cues].map(cue => ({Start: cue.startTime, End: cue.endTime, Text: cue.text}))[0]`)
		if got.Text != mediatest.CC1Text || math.Abs(got.Start-mediatest.CaptionStart) > 0.002 || math.Abs(got.End-mediatest.CaptionEnd) > 0.002 {
			t.Errorf("%s: it shows %+v", layout, got)
		}
		if labels := browsertest.Eval[string](tab, `[...video.textTracks].map(track => track.label + " " + track.mode).join()`); labels != "CC1 showing,CC3 disabled,SERVICE1 disabled" {
			t.Errorf("%s: it offers %s", layout, labels)
		}
		checkConsole(t, tab)
	}
}
