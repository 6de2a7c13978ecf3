package plan

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/recommend"
	"github.com/segtool/segtool/segment"
)

// describedTitle is 720p24 whose seconds vary tenfold in size, and its plan at 1 and 4 s.
func describedTitle(t *testing.T, length time.Duration, crf float64) *encode.Plan {
	t.Helper()
	random := rand.New(rand.NewPCG(1, 2))
	activity := make([]encode.Activity, length/time.Second)
	for i := range activity {
		if i%8 == 0 {
			size := math.Exp(0.6 * random.NormFloat64())
			activity[i] = encode.Activity{Bytes: int64(1e5 * size), Motion: float32(size)}
		} else {
			activity[i] = activity[i-1]
		}
	}
	sizes, _ := json.Marshal(activity)
	source := new(encode.Source)
	err := json.Unmarshal(fmt.Appendf(nil, `{"duration_ns": %d, "decoding": {"activity": %s}, "video": {"width": 1280, "height": 720,
		"pixel_aspect": {"num": 1, "den": 1}, "frame_rate": {"num": 24, "den": 1}, "frames": %d}}`, length, sizes, 24*len(activity)), source)
	if err != nil {
		t.Fatal(err)
	}
	encodes, err := encode.NewPlan(source, encode.Settings{Lengths: []time.Duration{time.Second, 4 * time.Second}, CRF: crf})
	if err != nil {
		t.Fatal(err)
	}
	return encodes
}

func TestDrawsNestAndCoverTheTitle(t *testing.T) {
	population := Divide(describedTitle(t, 10*time.Minute, 0).Source, 96, 0)
	var earlier []int
	for _, n := range []int{1, 2, 12, 18, 27, 149, 150, 151} {
		var chosen, members []int
		strata := population.Draw(n, 7)
		for _, stratum := range strata {
			chosen, members = append(chosen, stratum.Chosen), append(members, stratum.Members...)
		}
		byMotion := func(a, b int) int { return cmp.Compare(population.motion[a], population.motion[b]) }
		if len(strata) != min(n, 150) || len(members) != 150 || !slices.IsSortedFunc(members, byMotion) {
			t.Fatalf("%d strata for %d, of %v", len(strata), n, members)
		}
		if slices.ContainsFunc(earlier, func(i int) bool { return !slices.Contains(chosen, i) }) {
			t.Errorf("the draw of %d leaves out some of %v", n, earlier)
		}
		if n == 12 && len(strata[0].Members) <= len(strata[11].Members) {
			t.Errorf("complex windows are sampled no more densely than simple ones")
		}
		earlier = chosen
	}
}

func TestSurveyStops(t *testing.T) {
	wide, narrow := []recommend.Estimate{{Pct: 6, LowPct: 3, HighPct: 9}}, []recommend.Estimate{{Pct: 6, LowPct: 5, HighPct: 7}}
	for name, c := range map[string]struct {
		length  time.Duration
		budget  Budget
		finding Finding
		want    string
	}{
		"a clear choice":         {2 * time.Hour, Budget{}, Finding{narrow, true}, "[12] of 1800"},
		"a film's wide interval": {2 * time.Hour, Budget{}, Finding{wide, true}, "[12 18 27 30] of 1800"},
		"an episode's":           {20 * time.Minute, Budget{}, Finding{wide, true}, "[12] of 300"},
		"an unclear choice":      {20 * time.Minute, Budget{}, Finding{narrow, false}, "[12 18 25] of 300"},
		"a large budget":         {20 * time.Minute, Budget{Share: 0.4}, Finding{wide, true}, "[12 18 27 40] of 300"},
		"a small budget":         {3 * time.Minute, Budget{Footage: time.Second}, Finding{wide, false}, "[4] of 45"},
		"a short clip":           {3 * time.Minute, Budget{}, Finding{wide, false}, "[1] of 1"},
		"a budget of all":        {20 * time.Minute, Budget{Share: 1}, Finding{wide, false}, "[1] of 1"},
	} {
		encodes := describedTitle(t, c.length, 0)
		survey := NewSurvey(encodes.Source, encodes.Variants, c.budget)
		var rounds []int
		err := survey.Run(func() (Finding, error) {
			rounds = append(rounds, len(survey.Strata))
			return c.finding, nil
		})
		if got := fmt.Sprint(rounds, " of ", len(survey.Windows)); got != c.want || err != nil {
			t.Errorf("%s: %s, %v; want %s", name, got, err, c.want)
		}
	}
}

// TestIntervalsCover checks the arithmetic on a made-up title. bench/plan checks it on footage.
func TestIntervalsCover(t *testing.T) {
	sample := Sample{Population: Divide(describedTitle(t, 20*time.Minute, 23).Source, 96, 0)}
	sample.init()
	random := rand.New(rand.NewPCG(3, 4))
	var short, long, shortError, longError float64
	for i, complexity := range sample.bytes {
		bytes, psnr := complexity/100*math.Exp(0.3*random.NormFloat64()), 40+2*random.NormFloat64()
		more, lost := math.Exp(0.1+0.1*random.NormFloat64()), 0.3+0.3*random.NormFloat64()
		sample.ByWindow[i] = map[string]Observation{"long": {Bytes: bytes, PSNR: psnr}, "short": {Bytes: bytes * more, PSNR: psnr - lost}}
		long, short = long+bytes, short+bytes*more
		longError, shortError = longError+math.Pow(10, -psnr/10), shortError+math.Pow(10, (lost-psnr)/10)
	}
	const slope, seeds = 4, 400
	truth := 100 * (short/long*math.Exp2(10*math.Log10(shortError/longError)/slope) - 1)
	pairs := []Pair{{Rendition: "short", Baseline: "long", Slope: slope}}
	covered := 0
	for seed := range uint64(seeds) {
		sample.Strata = sample.Draw(12, seed)
		if e := sample.Coding(pairs); e.LowPct <= truth && truth <= e.HighPct {
			covered++
		}
	}
	if covered < 0.85*seeds || covered > 0.96*seeds {
		t.Errorf("%d of %d intervals hold %.1f%%", covered, seeds, truth)
	}
	sample.Strata = sample.Draw(len(sample.Windows), 0)
	if e := sample.Coding(pairs); math.Abs(e.Pct-truth) > 0.001 {
		t.Errorf("every window gives %v%%, not %v%%", e.Pct, truth)
	}
}

func TestKeyFramesAreSpreadOverTheirGOPs(t *testing.T) {
	// GOPs of 4 frames, the last of them cut short.
	track := &segment.Track{}
	for _, size := range []uint32{400, 1, 1, 1, 800, 2, 2, 2, 60, 3} {
		track.Samples = append(track.Samples, segment.Sample{Size: size})
	}
	var sample Sample
	sample.init()
	sample.ByWindow[0] = map[string]Observation{}
	gops := []segment.Span{{End: 4}, {First: 4, End: 8}, {First: 8, End: 10}}
	for window, want := range map[segment.Span]float64{{First: 3, End: 6}: 100 + 1 + 400 + 2, {End: 10}: 1272, {First: 9, End: 10}: 30 + 3} {
		err := sample.add(0, "r", encode.Excerpt{Window: window, GOPs: gops}, track)
		if got := sample.ByWindow[0]["r"].Bytes; got != want || err != nil {
			t.Errorf("%+v has %v bytes, %v; want %v", window, got, err, want)
		}
	}
}

func TestSlopeTestKeepsToItsShare(t *testing.T) {
	for length, windows := range map[time.Duration]int{2 * time.Second: 1, 2 * time.Hour: mostSlopeWindows} {
		encodes := describedTitle(t, length, 0)
		const sweep = 1000 // times the title's length
		test := NewSlopeTest(encodes.Source, encodes.Variants[0], sweep*length)
		if len(test.strata) < windows || test.Cost > sweep*length/20 {
			t.Errorf("a title of %v gets %d windows in %v", length, len(test.strata), test.Cost)
		}
	}
}

func FuzzParseBudget(f *testing.F) {
	for _, text := range []string{"10%", " 2.5 % ", "90s", "0", "101%", "NaN%", "-1%"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		budget, err := ParseBudget(text)
		isShare, isFootage := budget.Share > 0 && budget.Share <= 1, budget.Footage > 0
		if (err == nil) != (isShare != isFootage) {
			t.Errorf("%q gives %+v, %v", text, budget, err)
		}
	})
}
