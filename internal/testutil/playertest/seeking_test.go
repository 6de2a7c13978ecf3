//go:build players

package playertest

import (
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/segtool/segtool/internal/testutil/browsertest"
)

// tile is the Tile of seeking.js.
type tile struct {
	URL                 string
	X, Y, Width, Height int
}

type thumbnailRequest struct {
	Player browsertest.Player `json:"player"`
	URL    string             `json:"url"`
	Time   float64            `json:"time"`
}

// Chromium here has no HEVC, so each player must also pass over a codec.
func TestCombinedTitlesInChromium(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	granted := writeKeys(t, dir)
	makeSources(t, dir)
	const combine = ladder + "90p:100k,180p:300k --no-coding-cost --combine --thumbnails 0.15 --subtitles @film.de.srt "
	titles := []struct {
		name, options string
		// best is the codec of the MPD's and the playlists' best video that Chromium plays.
		best map[string]string
	}{
		{"mp4", "--codec h264,hevc,av1", map[string]string{".mpd": "av1", ".m3u8": "av1"}},
		{"webm", "--codec h264,vp9", map[string]string{".mpd": "vp9", ".m3u8": "h264"}},
		{"cenc", "--codec h264,vp9 --container mp4" + cenc, map[string]string{".mpd": "vp9", ".m3u8": "vp9"}},
	}
	for _, title := range titles {
		makePackage(t, dir, title.name, combine+title.options)
		writeFile(t, filepath.Join(dir, title.name, "combined-mp4-files-1s"), fmt.Sprintf("%x.key", keyID), key)
	}
	inEveryClient(t, chromium, dir, func(t *testing.T, c client, page browsertest.Page) {
		for _, name := range []string{"seeking.js", "clearkey.js"} {
			script, err := scripts.ReadFile("testdata/" + name)
			if err != nil {
				t.Fatal(err)
			}
			page.JSON(t, string(script))
		}
		for _, combined := range titles {
			if combined.name == "cenc" {
				own := granted
				own.Player = c.player
				call[bool](t, page, "useClearKey", own)
			}
			t.Run(combined.name, func(t *testing.T) {
				url := "/" + combined.name + "/combined-mp4-files-1s/" + manifestFor(c.extension, both)
				title{heights: upward, subtitles: true}.watch(t, page, c.player, url)
				if c == hlsJS {
					call[bool](t, page, "loadFreely", url)
				}
				checkChoice(t, c, call[[]string](t, page, "foldersFetched", 0), combined.best[c.extension])
				if c != hlsJS && combined.name != "cenc" {
					checkSeekAids(t, c, page, url)
				}
			})
		}
	})
}

// checkChoice leaves the codec to Shaka Player, which takes the lowest bandwidth at each size.
func checkChoice(t *testing.T, c client, fetched []string, best string) {
	video := slices.DeleteFunc(fetched, func(folder string) bool { return strings.HasPrefix(folder, "audio") })
	isWrong := func(folder string) bool {
		return strings.HasSuffix(folder, "-trick") || c.player != browsertest.Shaka && !strings.HasSuffix(folder, best)
	}
	if len(video) == 0 || slices.ContainsFunc(video, isWrong) {
		t.Errorf("it took %q, and the best is %s", video, best)
	}
}

func checkSeekAids(t *testing.T, c client, page browsertest.Page, url string) {
	// Of 27 thumbnails, these are the eighth and the last, which is in an image that is mostly empty.
	for time, want := range map[float64]tile{1.1: {"1.jpg", 640, 180, 320, 180}, 3.95: {"2.jpg", 320, 0, 320, 180}} {
		got := call[tile](t, page, "thumbnailAt", thumbnailRequest{c.player, url, time})
		if got.URL = path.Base(got.URL); got != want {
			t.Errorf("the thumbnail at %g s is %+v, want %+v", time, got, want)
		}
	}
	if c != shakaDASH {
		return
	}
	pictures := call[int](t, page, "fastForward", url)
	if fetched := fmt.Sprint(call[[]string](t, page, "foldersFetched", 0)); !strings.Contains(fetched, "-trick") || pictures > 72 {
		t.Errorf("fast forward decoded %d of 96 pictures, from %s", pictures, fetched)
	}
}
