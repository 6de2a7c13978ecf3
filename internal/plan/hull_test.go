package plan

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/segtool/segtool/internal/record"
)

// describedFit has three sizes, each the best for a while: 240p to 200 kb/s, and 360p to 400. The bitrates are multiplied by scale.
func describedFit(scale float64) *record.Fit {
	curve := func(width, height int, kbpsAndQuality ...float64) (c record.Curve) {
		c.Size = record.Size{Width: width, Height: height}
		for i := 0; i < len(kbpsAndQuality); i += 2 {
			c.Points = append(c.Points, record.QualityPoint{Bitrate: int64(math.Ceil(1000 * scale * kbpsAndQuality[i])), Quality: kbpsAndQuality[i+1]})
		}
		return c
	}
	return &record.Fit{Metric: record.PSNR, Curves: []record.Curve{
		curve(426, 240, 50, 29, 100, 31, 200, 32),
		curve(640, 360, 100, 29, 200, 32, 400, 35),
		curve(1280, 720, 200, 30, 400, 35, 800, 40, 1600, 44),
	}}
}

func TestRungsFollowTheHull(t *testing.T) {
	for want, c := range map[string]struct {
		goal  LadderGoal
		scale float64
	}{
		"240p:150 360p:270 720p:490 720p:890 720p:1600": {LadderGoal{PSNR: 44}, 1},
		"240p:150 360p:260 720p:460 720p:800":           {LadderGoal{PSNR: 40}, 1},
		"240p:100 360p:320 720p:1000":                   {LadderGoal{PSNR: 44, Lowest: 100e3, Highest: 1000e3, Rungs: 3}, 1},
		"720p:1600":                                     {LadderGoal{PSNR: 44, Rungs: 1}, 1},
		// A simple title needs one rung, and gets more only on request.
		"720p:160":                  {LadderGoal{PSNR: 44}, 0.1},
		"720p:71 720p:110 720p:160": {LadderGoal{PSNR: 44, Rungs: 3}, 0.1},
		"720p:500":                  {LadderGoal{PSNR: 44, Lowest: 500e3, Rungs: 3}, 0.1},
		// A target out of reach stops at twice the default ladder's bitrate.
		"720p:1300 720p:2600 720p:5200": {LadderGoal{PSNR: 60, Lowest: 1300e3}, 1},
	} {
		fit := describedFit(c.scale)
		c.goal.Choose(fit)
		var got []string
		for _, rung := range fit.Rungs {
			got = append(got, fmt.Sprintf("%dp:%d", rung.Side(), rung.Bitrate/1000))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%+v gives %s, want %s", c, got, want)
		}
	}
}

func TestFittedRungsAreValidAndSpaced(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		fit := describedFit(math.Exp2(rapid.Float64Range(-12, 6).Draw(t, "scale")))
		goal := LadderGoal{PSNR: rapid.Float64Range(20, 60).Draw(t, "target"), Lowest: rapid.SampledFrom([]int64{0, 10e3, 333e3}).Draw(t, "lowest")}
		goal.Choose(fit)
		for i, rung := range fit.Rungs {
			if rung.Bitrate < max(goal.Lowest, leastBitrate) || math.IsNaN(rung.Quality) {
				t.Fatalf("rung %+v", rung)
			}
			if i == 0 {
				continue
			}
			// Bitrates have two digits.
			below := fit.Rungs[i-1]
			if step := float64(rung.Bitrate) / float64(below.Bitrate); step < leastStep/1.1 || step > mostStep*1.1 || rung.Height < below.Height {
				t.Fatalf("%+v follows %+v", rung, below)
			}
		}
	})
}
