//go:build players

package playertest

import (
	"math"
	"slices"
	"testing"

	"github.com/segtool/segtool/internal/testutil/browsertest"
	"github.com/segtool/segtool/internal/testutil/mediatest"
)

// captionPlan and captionsSeen are the argument and the result of watchCaptions in captions.js.
type captionPlan struct {
	Player  browsertest.Player `json:"player"`
	URL     string             `json:"url"`
	Channel string             `json:"channel"`
}

type captionsSeen struct {
	Error string              `json:"error"`
	Cues  []mediatest.Caption `json:"cues"`
}

func TestClosedCaptionsInChromium(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	writeFile(t, dir, "news.ts", mediatest.Load(t, mediatest.Captioned(t, "news.ts", "-c:v mpeg2video -bf 2 -c:a ac3")))
	const ladder = "ladder @news.ts --seg 1 --preset veryfast --ladder 64p:100k --container "
	packages := map[string][]string{makePackage(t, dir, "mp4", ladder+"mp4"): both, makePackage(t, dir, "ts", ladder+"ts"): hlsOnly}
	inEveryClient(t, chromium, dir, func(t *testing.T, c client, page browsertest.Page) {
		texts := map[string]string{"CC1": mediatest.CC1Text, "CC3": mediatest.CC3Text}
		// The others do not decode CEA-708.
		if c.player == browsertest.Shaka {
			texts["SERVICE1"] = mediatest.Service1Text
		}
		for folder, manifests := range packages {
			manifest := manifestFor(c.extension, manifests)
			if manifest == "" {
				continue
			}
			for channel, text := range texts {
				got := call[captionsSeen](t, page, "watchCaptions", captionPlan{c.player, folder + manifest, channel})
				isRight := func(cue mediatest.Caption) bool {
					return cue.Text == text && math.Abs(cue.Start-mediatest.CaptionStart) < reorderDelay
				}
				if got.Error != "" || !slices.ContainsFunc(got.Cues, isRight) {
					t.Errorf("%s, %s: got %+v", folder, channel, got)
				}
			}
		}
	})
}
