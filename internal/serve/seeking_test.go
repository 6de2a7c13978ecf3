package serve_test

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/segtool/segtool/internal/serve"
	"github.com/segtool/segtool/internal/testutil/browsertest"
	"github.com/segtool/segtool/internal/testutil/testtool"
)

// pointAt moves the pointer to a share of the seek bar.
const pointAt = `window.bar = document.getElementById("seek-bar"), window.pointAt = share =>
	bar.dispatchEvent(new PointerEvent("pointermove", {clientX: bar.getBoundingClientRect().left + share * bar.offsetWidth}))`

func TestPlayerPreviewsACombinedPackage(t *testing.T) {
	t.Parallel()
	source, dir := filepath.Join(t.TempDir(), "film.mp4"), filepath.Join(t.TempDir(), "run")
	testtool.FFmpeg(t, "-f", "lavfi", "-i", "testsrc2=s=160x90:r=10:d=4", "-f", "lavfi", "-i", "sine=d=4", "-preset", "ultrafast", source)
	options := "--seg 1 --ladder 90p:100k --no-coding-cost --codec h264,vp9 --container mp4 --combine --thumbnails 0.1"
	testtool.Run(t, testtool.Segtool(t), append([]string{"ladder", source, "-o", dir}, strings.Fields(options)...)...)
	url := start(t, dir, serve.Options{})
	const name = "combined-mp4-files-1s"

	for mode, rung := range map[string]string{"pull": "90p-vp9", "push": "90p-h264"} {
		tab := openPlayer(t, url, name, mode)
		waitPlaying(tab, `video.ended && !document.getElementById("seek").hidden`)
		if played := browsertest.Eval[string](tab, "[...new Set(player.session.rungs.map(rung => rung.id))].join()"); played != rung {
			t.Errorf("%s played %s, want %s", mode, played, rung)
		}
		// At 3.15 s is the 32nd thumbnail: the second in the second row of the second image.
		tab.Run(pointAt + "; pointAt(3.15 / video.duration)")
		tab.WaitFor(`(({src, naturalWidth, style, offsetWidth}) =>
			src.endsWith("/thumbnails/2.jpg") && naturalWidth == 800 && offsetWidth == 160 && style.objectPosition == "-160px -90px"
		)(document.getElementById("preview-picture"))`)
		tab.Run(`bar.value = 1; bar.dispatchEvent(new Event("change"))`)
		waitPlaying(tab, "!video.seeking && video.currentTime == 1")
		checkConsole(t, tab)
	}

	tab := openPlayer(t, url, name, "live")
	waitPlaying(tab, `video.played.length > 0 && document.getElementById("seek").hidden`)
	checkConsole(t, tab)
}
