//go:build players

package playertest

import (
	"slices"
	"testing"

	"github.com/segtool/segtool/internal/testutil/browsertest"
)

const (
	ladder = "ladder @muxed.mp4 --seg 1 --preset veryfast --ladder "
	// scenes has segments of 15, 35, 15 and 31 frames.
	scenes = "ladder @cuts.mp4 --seg 1 --cut scenes --preset veryfast --ladder 90p:100k,180p:300k "
	// twoCodecs has English in AAC and French in Opus.
	twoCodecs = h264 + "@opus.webm --container mp4"
)

var otherTitles = []title{
	{name: "ladder", command: ladder + "90p:100k,180p:300k", manifests: both, heights: upward},
	{name: "gdr", command: ladder + "90p:100k --chunk 3f --refresh gdr", manifests: both, straight: true},
	{name: "scenes", command: scenes, manifests: both, heights: upward},
	{name: "scenes-ts", command: scenes + "--container ts", manifests: hlsOnly, delay: reorderDelay, heights: downward},
	{name: "scenes-webm", command: scenes + "--container webm --layout indexed", manifests: dashOnly, heights: upward},
	{name: "range", command: h264 + "--layout range", manifests: both, heights: downward},
	{name: "chunked", command: h264 + "--chunk 3f", manifests: both, heights: upward},
	{name: "chunk-ranges", command: h264 + "--chunk 6f", manifests: []string{"chunks.mpd"}, straight: true},
	{name: "tiny-end", command: "segment @97-frames.mp4 --seg 1", manifests: both, straight: true},
	{name: "tiny-end-range", command: "segment @97-frames.mp4 --seg 1 --layout range", manifests: both, straight: true},
	{name: "ts-range", command: h264 + "--container ts --layout range", manifests: hlsOnly, delay: reorderDelay, heights: downward},
	{name: "webm-files", command: vp9, manifests: dashOnly, heights: upward},
	{name: "webm-indexed", command: vp9 + "--layout indexed", manifests: dashOnly, heights: upward},
	{name: "vp9-mp4", command: vp9 + "--container mp4", manifests: both, heights: upward},
	{name: "audio-only", command: "segment @en.m4a @fr.m4a --seg 1", manifests: both, language: "fr"},
	{name: "two-codecs", command: twoCodecs, manifests: both, heights: upward, language: "fr", except: []client{hlsJS}},
	{name: "two-codecs-default", command: twoCodecs, manifests: hlsOnly, heights: upward, except: []client{shakaHLS}},
	{name: "as-it-stands", command: "manifest @90.mp4 @180.mp4 @en.m4a", manifests: both, heights: upward},
	{name: "muxed", command: "manifest @muxed.mp4", manifests: both, heights: []int{180, 180}, except: []client{dashJS}},
}

func firefox(t *testing.T) browser {
	started := browsertest.StartFirefox(t)
	return func(t testing.TB, player browsertest.Player, dir string) browsertest.Page {
		return started.OpenPlayer(t, player, dir)
	}
}

func TestOtherTitlesInChromium(t *testing.T) {
	t.Parallel()
	watchTitles(t, chromium, otherTitles)
}

func TestAllTitlesInFirefox(t *testing.T) {
	t.Parallel()
	watchTitles(t, firefox(t), slices.Concat(basicTitles, otherTitles))
}
