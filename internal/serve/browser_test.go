package serve_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/internal/serve"
	"github.com/segtool/segtool/internal/simulate/trace"
	"github.com/segtool/segtool/internal/testutil/browsertest"
)

// openPlayer opens our player. The page gains player.session, text(id), and widths: the
// picture's width at first and after each change.
func openPlayer(t *testing.T, url, name, mode string) *browsertest.Tab {
	t.Helper()
	tab := browsertest.Open(t, "about:blank")
	tab.Resize(320, 400) // painting is most of these tests' work
	tab.Navigate(url + "/?package=" + name + "&mode=" + mode)
	tab.Run(`import("/player/main.js").then(player => {
		Object.assign(window, {player, widths: [], text: id => document.getElementById(id).textContent});
		const note = () => video.videoWidth && video.videoWidth != widths.at(-1) && widths.push(video.videoWidth);
		video.addEventListener("resize", note);
		note();
	})`)
	return tab
}

// waitPlaying waits for a condition, and fails as soon as the page reports a problem.
func waitPlaying(tab *browsertest.Tab, condition string) {
	tab.WaitFor(`(() => { if (text("problem")) throw new Error(text("problem")); return ` + condition + `; })()`)
}

func checkConsole(t *testing.T, tab *browsertest.Tab) {
	t.Helper()
	if errors := tab.Errors(); len(errors) > 0 {
		t.Errorf("the console has errors: %q", errors)
	}
}

func TestPlayerPlaysEveryLayoutToTheEnd(t *testing.T) {
	t.Parallel()
	url := start(t, runDir(t), serve.Options{})
	for _, c := range []string{
		"mp4-files pull", "mp4-range pull", "mp4-indexed pull", "multitrack pull",
		"webm-files pull", "webm-range pull", "webm-indexed pull",
		"mp4-indexed push", "webm-files push",
	} {
		t.Run(c, func(t *testing.T) {
			t.Parallel()
			name, mode, _ := strings.Cut(c, " ")
			tab := openPlayer(t, url, name, mode)
			waitPlaying(tab, `video.ended && ["rung", "buffer", "throughput", "latency", "overhead"].every(id => /\d/.test(text(id)))`)
			got := browsertest.Eval[struct {
				Ranges, Sound int
				Start, End    float64
			}](tab, `({Ranges: video.buffered.length, Start: video.buffered.start(0), End: video.buffered.end(0), Sound: video.webkitAudioDecodedByteCount})`)
			if got.Ranges != 1 || got.Start > 0.02 || math.Abs(got.End-2.2) > 0.05 || got.Sound == 0 {
				t.Errorf("the player got %+v, want one range of 2.2 s with sound", got)
			}
			checkConsole(t, tab)
		})
	}
}

func TestPlayerCountsThePayloadThatThePackageHolds(t *testing.T) {
	t.Parallel()
	// On a link between the two rungs, the player stays on the lower.
	narrow, err := trace.Constant(500e3)
	check(t, err)
	for _, name := range []string{"mp4-files", "webm-files"} {
		receipt, err := record.ReadReceipt(filepath.Join(runDir(t), name))
		check(t, err)
		var want [2]int64
		for _, track := range receipt.Package.Tracks {
			if track.ID != highRung {
				want[0], want[1] = want[0]+track.PayloadBytes, want[1]+track.ContainerBytes
			}
		}
		tab := openPlayer(t, start(t, runDir(t), serve.Options{Throttle: narrow}), name, "pull")
		waitPlaying(tab, "video.ended")
		if got := browsertest.Eval[[2]int64](tab, `[player.session.network.bytes.payload, player.session.network.bytes.container]`); got != want {
			t.Errorf("%s: the player counts payload and container %v, and the packager %v", name, got, want)
		}
	}
}

func TestEveryModeSwitchesDownAndUpUnderAThrottle(t *testing.T) {
	t.Parallel()
	// The trace repeats, so a slow machine that misses one dip meets the next.
	dips, err := trace.New("dips", []trace.Step{{Rate: 5e6}, {Start: 4 * time.Second, Rate: 300e3}}, 11*time.Second)
	check(t, err)
	for _, c := range []string{"long pull", "long-multitrack pull", "long push", "long live"} {
		t.Run(c, func(t *testing.T) {
			t.Parallel()
			name, mode, _ := strings.Cut(c, " ")
			tab := openPlayer(t, start(t, runDir(t), serve.Options{Throttle: dips}), name, mode)
			waitPlaying(tab, fmt.Sprintf(`player.session?.rungs.map(rung => rung.id).join().includes("%s,%s,%[1]s")`, highRung, lowRung))
			if mode != "live" {
				tab.Run("video.playbackRate = 4") // through the ten seconds of buffer
			}
			waitPlaying(tab, fmt.Sprintf(`widths.join().includes("%d,%d,%[1]d")`, highWidth, lowWidth))
			checkConsole(t, tab)
		})
	}
}

func TestRungsGoByTheirTargetsHoweverTheEncoderMissed(t *testing.T) {
	t.Parallel()
	for _, c := range []string{"mp4-files pull", "mp4-files push", "multitrack pull"} {
		name, mode, _ := strings.Cut(c, " ")
		dir := copyOf(t, name)
		receipt, err := record.ReadReceipt(dir)
		check(t, err)
		receipt.Package.Refresh = "idr"
		for i, track := range receipt.Package.Tracks {
			receipt.Package.Tracks[i].TargetBitrate = map[string]int64{highRung: 100e3, lowRung: 200e3}[track.ID]
		}
		check(t, receipt.Write(dir))
		tab := openPlayer(t, start(t, dir, serve.Options{}), "", mode)
		waitPlaying(tab, "player.session?.rungs.length > 0")
		// This policy's first choice goes by how fast the MPD came, so only its last is certain.
		if c == "mp4-files pull" {
			waitPlaying(tab, "player.session.isBufferedUntil(Infinity)")
			if last := browsertest.Eval[string](tab, "player.session.rungs.at(-1).id"); last != lowRung {
				t.Errorf("%s ends with %s, want the highest target, %s", c, last, lowRung)
			}
		} else if first := browsertest.Eval[string](tab, "player.session.rungs[0].id"); first != highRung {
			t.Errorf("%s starts with %s, want the lowest target, %s", c, first, highRung)
		}
	}
}

func TestPlayerSeeks(t *testing.T) {
	t.Parallel()
	url := start(t, runDir(t), serve.Options{})
	for _, mode := range []string{"pull", "push"} {
		tab := openPlayer(t, url, "long", mode)
		waitPlaying(tab, "video.currentTime > 0")
		tab.Run("video.currentTime = video.duration - 1")
		waitPlaying(tab, "video.ended")
		tab.Run("video.currentTime = 60.1; video.play()")
		waitPlaying(tab, "video.currentTime > 61 && video.currentTime < 170")
		checkConsole(t, tab)
	}
}

func TestPlayerPlaysLiveThroughTheLoop(t *testing.T) {
	t.Parallel()
	url := start(t, runDir(t), serve.Options{})
	for _, name := range []string{"chunked", "mp4-range"} {
		tab := openPlayer(t, url, name, "live")
		waitPlaying(tab, playedTwoLoops+` && text("latency-note") == "capture to display" && video.webkitAudioDecodedByteCount > 0`)
		// A chunk cannot arrive before its last frame is captured. The allowance is for the clock's estimate.
		if least := browsertest.Eval[float64](tab, "Math.min(...player.session.receiptDelays, 1e9)"); least < chunkLength.Seconds()/4 || least == 1e9 {
			t.Errorf("%s: the least delay to receipt is %v s", name, least)
		}
		checkConsole(t, tab)
	}
}

const playedTwoLoops = `Array.from({length: video.played.length}, (_, i) => video.played.end(i) - video.played.start(i)).reduce((a, b) => a + b, 0) > 4.2`

func TestPublicPlayersPlayTheChannel(t *testing.T) {
	t.Parallel()
	channel := start(t, runDir(t), serve.Options{CORS: true}) + "/live/chunked/"
	for player, script := range map[browsertest.Player]string{
		browsertest.DashJS: `const player = dashjs.MediaPlayer().create();
			player.on("error", event => console.error(event.error.message));
			player.initialize(video, channel + "manifest.mpd", true);
			window.lowLatency = () => player.getLowLatencyModeEnabled();`,
		browsertest.HLSJS: `const player = new Hls({playlistLoadPolicy: {default: {
				maxTimeToFirstByteMs: 60e3, maxLoadTimeMs: 60e3, errorRetry: null, timeoutRetry: {maxNumRetry: 1000, retryDelayMs: 0, maxRetryDelayMs: 0},
			}}});
			player.on(Hls.Events.ERROR, (_, error) => error.fatal && console.error(error.details));
			player.on(Hls.Events.FRAG_LOADED, (_, {part}) => part && (window.lowLatency = () => true));
			player.loadSource(channel + "master.m3u8");
			player.attachMedia(video);
			video.autoplay = true;`,
	} {
		t.Run(string(player), func(t *testing.T) {
			t.Parallel()
			tab := browsertest.OpenPlayer(t, player, t.TempDir())
			tab.Run(fmt.Sprintf("{ const channel = %q; %s }", channel, script))
			tab.WaitFor(playedTwoLoops + " && window.lowLatency?.() && video.webkitAudioDecodedByteCount > 0 && video.videoWidth > 0")
			checkConsole(t, tab)
		})
	}
}

func TestPlayerSaysWhatItCannotPlay(t *testing.T) {
	t.Parallel()
	tab := openPlayer(t, start(t, runDir(t), serve.Options{}), "ts", "pull")
	tab.WaitFor(`text("problem").includes("MPEG-TS") && text("links").includes("master.m3u8")`)
	choose := func(name, mode string) {
		tab.Run(fmt.Sprintf(`choice.elements.package.value = %q; choice.elements.mode.value = %q; choice.dispatchEvent(new Event("change"))`, name, mode))
	}
	choose("webm-files", "live")
	tab.WaitFor(`text("problem").includes("needs fragmented MP4")`)
	choose("webm-files", "pull")
	waitPlaying(tab, `video.currentTime > 0 && location.search == "?package=webm-files&mode=pull"`)
	tab.Run("MediaSource.isTypeSupported = () => false")
	choose("mp4-files", "push")
	tab.WaitFor(`text("problem").includes("This browser cannot play video/mp4")`)

	dir := copyOf(t, "mp4-files")
	url := start(t, dir, serve.Options{})
	check(t, os.Remove(filepath.Join(dir, "audio", "3.m4s")))
	openPlayer(t, url, "", "pull").WaitFor(`text("problem").includes("audio/3.m4s: 404")`)
}
