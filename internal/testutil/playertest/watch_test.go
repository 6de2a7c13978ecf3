package playertest

import (
	"math"
	"slices"
	"testing"

	"github.com/segtool/segtool/internal/testutil/browsertest"
	"github.com/segtool/segtool/internal/testutil/testtool"
)

const (
	clipSeconds = 4
	seekSeconds = 2.5
	// reorderDelay is two frames. MPEG-TS has no edit list, so players start at the first decode time.
	reorderDelay = 0.085
	subtitles    = "1\n00:00:02,000 --> 00:00:03,900\nGrüße & <i>Küsse</i>\n"
)

// plan and seen are the types of the same names in watch.js.
type plan struct {
	Player    browsertest.Player `json:"player"`
	URL       string             `json:"url"`
	Heights   []int              `json:"heights"`
	Seek      float64            `json:"seek"`
	Language  string             `json:"language"`
	Subtitles bool               `json:"subtitles"`
}

type seen struct {
	Error           string  `json:"error"`
	FirstPicture    float64 `json:"firstPicture"`
	Heights         []int   `json:"heights"`
	End             float64 `json:"end"`
	PlayedAfterSeek float64 `json:"playedAfterSeek"`
	Sound           bool    `json:"sound"`
	Cues            []struct {
		Text  string  `json:"text"`
		Start float64 `json:"start"`
	} `json:"cues"`
}

// title is a package and what to do with it.
type title struct {
	name string
	// command makes the package. Words that start with "@" are paths in the test's folder.
	command   string
	manifests []string
	heights   []int
	language  string
	subtitles bool
	// straight plays it from start to end, for segments that a browser cannot start at.
	straight bool
	// delay is how late the first picture may be.
	delay float64
	// except names the clients that cannot play it, as docs/players.md explains.
	except []client
}

var (
	upward   = []int{90, 180}
	downward = []int{180, 90}
)

const (
	h264 = "segment @90.mp4 @180.mp4 @en.m4a --seg 1 "
	vp9  = "segment @90.webm @180.webm @opus.webm --seg 1 "
)

// basicTitles have each container and each layout once.
var basicTitles = []title{
	{name: "files", command: h264 + "@fr.m4a --subtitles @film.de.srt", manifests: both, heights: upward, language: "fr", subtitles: true},
	{name: "indexed", command: h264 + "--layout indexed", manifests: both, heights: upward},
	{name: "ts-files", command: h264 + "@fr.m4a --subtitles @film.de.srt --container ts", manifests: hlsOnly, delay: reorderDelay, heights: upward, language: "fr", subtitles: true},
	{name: "webm-range", command: vp9 + "--layout range", manifests: dashOnly, heights: downward},
}

// makeSources encodes every input in one run. The H.264 has B-frames and the AAC has priming.
func makeSources(t *testing.T, dir string) {
	const (
		fragmented = " -movflags frag_keyframe+empty_moov+delay_moov+default_base_moof "
		x264       = " -map 0 -c:v libx264 -preset veryfast -g 24 -sc_threshold 0 "
		libvpx     = " -map 0 -c:v libvpx-vp9 -deadline realtime -cpu-used 8 -g 24 -keyint_min 24 "
	)
	testtool.FFmpeg(t, expand(dir, "-f lavfi -i testsrc2=s=320x180:r=24:d=4 -f lavfi -i sine=r=48000:d=4"+
		x264+fragmented+"-s 160x90 @90.mp4"+x264+fragmented+"@180.mp4"+x264+fragmented+"-map 1 @muxed.mp4"+
		libvpx+"-s 160x90 @90.webm"+libvpx+"@180.webm -map 1 -c:a libopus -metadata:s:a language=fra @opus.webm"+
		" -map 1 -metadata:s:a language=eng -frag_duration 1000000"+fragmented+"@en.m4a"+
		" -map 1 -metadata:s:a language=fra -af volume=0.5 @fr.m4a"+
		x264+`-map 1 -vf negate=enable=between(n\,15\,49)+gte(n\,65),vflip=enable=between(n\,15\,49)+gte(n\,65) @cuts.mp4`+
		x264+"-map 1 -s 160x90 -vf tpad=stop=1 -af apad=pad_dur=0.02 @97-frames.mp4")...)
	writeFile(t, dir, "film.de.srt", []byte(subtitles))
}

func TestBasicTitlesInChromium(t *testing.T) { watchTitles(t, chromium, basicTitles) }

func watchTitles(t *testing.T, open browser, titles []title) {
	dir := t.TempDir()
	makeSources(t, dir)
	watchTitlesIn(t, open, dir, titles)
}

// watchTitlesIn packages the sources that dir has.
func watchTitlesIn(t *testing.T, open browser, dir string, titles []title) {
	folders := map[string]string{}
	for _, title := range titles {
		folders[title.name] = makePackage(t, dir, title.name, title.command)
	}
	inEveryClient(t, open, dir, func(t *testing.T, c client, page browsertest.Page) {
		for _, title := range titles {
			manifest := manifestFor(c.extension, title.manifests)
			if manifest == "" || slices.Contains(title.except, c) {
				continue
			}
			t.Run(title.name, func(t *testing.T) { title.watch(t, page, c.player, folders[title.name]+manifest) })
		}
	})
}

func (title title) watch(t *testing.T, page browsertest.Page, player browsertest.Player, url string) {
	seek := seekSeconds
	if title.straight {
		seek = 0
	}
	got := call[seen](t, page, "watch", plan{
		Player: player, URL: url, Heights: title.heights, Seek: seek,
		Language: title.language, Subtitles: title.subtitles,
	})
	if got.Error != "" {
		t.Fatalf("%s: %s", url, got.Error)
	}
	if got.FirstPicture > title.delay+0.001 {
		t.Errorf("the first picture is at %g s", got.FirstPicture)
	}
	if !slices.Equal(got.Heights, title.heights) {
		t.Errorf("it showed the rungs %v, want %v", got.Heights, title.heights)
	}
	if math.Abs(got.End-clipSeconds) > 0.1 || got.PlayedAfterSeek < clipSeconds-seek-0.2 {
		t.Errorf("it ended at %g s, after %g s of unbroken playback", got.End, got.PlayedAfterSeek)
	}
	if !got.Sound {
		t.Error("no audio was decoded")
	}
	if title.subtitles && (len(got.Cues) != 1 || got.Cues[0].Text != "Grüße & Küsse" || math.Abs(got.Cues[0].Start-got.FirstPicture-2) > 0.005) {
		t.Errorf("it showed the subtitles %+v", got.Cues)
	}
}
