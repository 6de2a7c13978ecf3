package encode

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/units"
)

const (
	maxRungs   = 64
	minBitrate = 10_000
	maxBitrate = 1_000_000_000
)

// Rung is a step of a ladder, before it is fitted to a source.
//
// With Width 0, Height is the picture's short side, as in "360p". With both, they are a box,
// turned to match the source, in which the picture is made as large as its shape allows.
type Rung struct {
	Width   int   `json:"width,omitempty"`
	Height  int   `json:"height"`
	Bitrate int64 `json:"bitrate"` // the average, in bit/s
	// Exact fills the box whatever the source's shape, which the pixel aspect ratio then preserves.
	Exact bool `json:"exact,omitempty"`

	// FrameRate, if set, is the highest. The rung keeps every second or third frame of a faster source, or fewer.
	FrameRate float64 `json:"fps,omitempty"`
	// Encoder replaces that of the settings for its codec. If it is set, the fields after it are for that codec alone.
	Encoder string `json:"encoder,omitempty"`
	Profile string `json:"profile,omitempty"`
	Level   string `json:"level,omitempty"`
	// Options are like [Settings.EncoderOptions], with spaces between.
	Options string `json:"options,omitempty"`
}

var (
	chunkedStudyRungs = []Rung{
		exactRung(352, 288, 1200e3), exactRung(640, 360, 1600e3), exactRung(704, 576, 2000e3),
		exactRung(960, 540, 2250e3), exactRung(1280, 720, 4500e3), exactRung(1920, 1080, 8000e3),
	}
	defaultRungs   = []Rung{rungOf(240, 800e3), rungOf(360, 1200e3), rungOf(480, 1600e3), rungOf(720, 2600e3), rungOf(1080, 4000e3)}
	builtInLadders = map[string][]Rung{
		"default": defaultRungs,
		"uhd":     slices.Concat(defaultRungs, []Rung{rungOf(1440, 8000e3), rungOf(2160, 16000e3)}),
		"push-study": {
			exactRung(426, 240, 800e3), exactRung(640, 360, 1200e3), exactRung(854, 480, 1600e3),
			exactRung(1280, 720, 2600e3), exactRung(1920, 1080, 4000e3),
		},
		"cmaf-study":        chunkedStudyRungs,
		"low-latency-study": slices.Concat([]Rung{exactRung(176, 144, 100e3)}, chunkedStudyRungs),
	}
)

func rungOf(height int, bitrate int64) Rung { return Rung{Height: height, Bitrate: bitrate} }

func exactRung(width, height int, bitrate int64) Rung {
	return Rung{Width: width, Height: height, Bitrate: bitrate, Exact: true}
}

// LadderNames lists the built-in ladders in alphabetical order.
func LadderNames() []string { return slices.Sorted(maps.Keys(builtInLadders)) }

var inlineRung = regexp.MustCompile(`(?i)^(?:(\d{1,6})p?|(\d{1,6})\s*[x×]\s*(\d{1,6}))(?:\s*[:@]\s*(.+))?$`)

// ParseLadder reads a built-in name, or a list such as "360p:1200k,1280x720:2.6M".
// A rung without a bitrate, as in "360p,720p", gets the default one for its size.
func ParseLadder(text string) ([]Rung, error) {
	if rungs, found := builtInLadders[strings.ToLower(strings.TrimSpace(text))]; found {
		return slices.Clone(rungs), nil
	}
	var rungs []Rung
	for item := range strings.SplitSeq(text, ",") {
		item = strings.TrimSpace(item)
		match := inlineRung.FindStringSubmatch(item)
		// A bare number may as well be a bitrate.
		bareNumber := strings.Trim(item, "0123456789") == ""
		if match == nil || bareNumber {
			return nil, fault.Inputf("%q is neither a rung like 720p, 360p:1200k or 1280x720:2.6M nor a built-in ladder (%s)", item, strings.Join(LadderNames(), ", "))
		}
		var rung Rung
		var err error
		rung.Width, _ = strconv.Atoi(match[2])
		rung.Height, _ = strconv.Atoi(match[1] + match[3])
		if match[4] == "" {
			rung.Bitrate = rung.defaultBitrate()
		} else {
			rung.Bitrate, err = units.ParseBitrate(match[4])
		}
		if err == nil {
			err = rung.Validate()
		}
		if err != nil {
			return nil, fault.Inputf("rung %q: %w", item, err)
		}
		rungs = append(rungs, rung)
	}
	return rungs, nil
}

// defaultBitrate follows the uhd ladder: along straight lines between its rungs, and by area beyond them.
func (r Rung) defaultBitrate() int64 {
	known := builtInLadders["uhd"]
	side := float64(r.Height)
	if r.Width != 0 { // the short side of a 16:9 picture of the same area
		side = math.Round(math.Sqrt(float64(r.Width) * float64(r.Height) * 9 / 16))
	}
	byArea := func(from Rung) float64 {
		scale := side / float64(from.Height)
		return float64(from.Bitrate) * scale * scale
	}
	var bitrate float64
	switch next := slices.IndexFunc(known, func(k Rung) bool { return float64(k.Height) >= side }); next {
	case 0:
		bitrate = byArea(known[0])
	case -1:
		bitrate = byArea(known[len(known)-1])
	default:
		below, above := known[next-1], known[next]
		share := (side - float64(below.Height)) / float64(above.Height-below.Height)
		bitrate = float64(below.Bitrate) + share*float64(above.Bitrate-below.Bitrate)
	}
	const step = 50_000
	return min(max(int64(math.Round(bitrate/step)), 1)*step, maxBitrate)
}

// Validate reports a size or bitrate that cannot be encoded.
func (r Rung) Validate() error {
	outside := func(side int) bool { return side < 16 || side > maxSide }
	switch {
	case outside(r.Height) || (r.Width != 0 || r.Exact) && outside(r.Width):
		return fault.Inputf("each side of a rung must be from 16 to %d pixels", maxSide)
	case r.Exact && (r.Width%2 != 0 || r.Height%2 != 0):
		return fault.Inputf("an exact size must be even, and %dx%d is not", r.Width, r.Height)
	case r.Bitrate < minBitrate || r.Bitrate > maxBitrate:
		return fault.Inputf("a bitrate of %d bit/s is outside 10k to 1000M; give the unit, as in 1200k or 2.6M", r.Bitrate)
	case r.FrameRate != 0 && !(r.FrameRate >= 1 && r.FrameRate <= maxFrameRate):
		return fault.Inputf("a frame rate of %v is outside 1 to %d", r.FrameRate, maxFrameRate)
	}
	return r.validateTuning()
}

// fittedRung is a rung at its real size.
type fittedRung struct {
	name          string
	width, height int
	pixelAspect   Ratio
	bitrate       int64
	step          int
	asked         Rung
}

// fit sizes the rung for a picture, and reports false if that would upscale it.
func (r Rung) fit(video *Video) (fitted fittedRung, ok bool) {
	width, height := video.displaySize()
	long, short := max(width, height), min(width, height)
	boxLong, boxShort := float64(max(r.Width, r.Height)), float64(min(r.Width, r.Height))
	if r.Width == 0 {
		boxLong, boxShort = math.Inf(1), float64(r.Height)
	}
	scale := min(boxLong/long, boxShort/short)
	outLong, outShort := long*scale, short*scale
	ok = outShort <= short+0.5
	if r.Exact {
		ok = boxLong <= long+0.5 && boxShort <= short+0.5
	}
	// 426x240 is 16:9 as nearly as even numbers allow.
	if r.Exact || boxLong-outLong < 2 && boxShort-outShort < 2 {
		outLong, outShort = boxLong, boxShort
	}
	fitted = fittedRung{width: evenSize(outLong, long), height: evenSize(outShort, short), pixelAspect: Ratio{1, 1}, bitrate: r.Bitrate, step: r.step(video), asked: r}
	if height > width {
		fitted.width, fitted.height = fitted.height, fitted.width
	}
	if stretch := width / height * float64(fitted.height) / float64(fitted.width); r.Exact && math.Abs(stretch-1) > 0.01 {
		fitted.pixelAspect = newRatio(int64(math.Round(width))*int64(fitted.height), int64(height)*int64(fitted.width))
	}
	return fitted, ok
}

// fitAtMost is fit, and gives a rung that is too large the picture's own size.
func (r Rung) fitAtMost(video *Video) fittedRung {
	fitted, ok := r.fit(video)
	if width, height := video.displaySize(); !ok {
		fitted.width, fitted.height, fitted.pixelAspect = evenSize(width, width), evenSize(height, height), Ratio{1, 1}
	}
	return fitted
}

// evenSize returns the even number nearest to size that does not pass limit.
func evenSize(size, limit float64) int {
	return max(2, 2*int(min(math.Round(size/2), math.Floor((limit+0.5)/2))))
}

// fitLadder returns the distinct rungs that the source can fill, lowest first.
func (p *Plan) fitLadder(ladder []Rung, constantQuality bool) []fittedRung {
	video := p.Source.Video
	width, height := video.displaySize()
	var rungs []fittedRung
	var tooLarge []string
	for _, rung := range ladder {
		fitted, ok := rung.fit(video)
		switch {
		case !ok && rung.Width == 0:
			tooLarge = append(tooLarge, fmt.Sprintf("%dp", rung.Height))
		case !ok:
			tooLarge = append(tooLarge, fmt.Sprintf("%dx%d", rung.Width, rung.Height))
		case slices.ContainsFunc(rungs, func(other fittedRung) bool {
			return other.width == fitted.width && other.height == fitted.height && (constantQuality || other.bitrate == fitted.bitrate)
		}):
			p.notice("two rungs give the same %dx%d encode; one is left out", fitted.width, fitted.height)
		default:
			rungs = append(rungs, fitted)
			if e, err := findEncoder(rung.Encoder); err == nil && !slices.Contains(p.settings.Codecs, e.codec) {
				p.notice("the ladder names %s, which is not used, because --codec does not include %s", e.name, e.codec)
			}
			if fitted.pixelAspect != (Ratio{1, 1}) {
				p.notice("the %dx%d rung keeps its exact size, and the picture's shape through non-square pixels", fitted.width, fitted.height)
			}
		}
	}
	if len(rungs) == 0 {
		lowest := slices.MinFunc(ladder, func(a, b Rung) int { return cmp.Compare(a.Bitrate, b.Bitrate) })
		rungs = []fittedRung{lowest.fitAtMost(video)}
		p.notice("the source is smaller than every rung, so it gets one rung of its own size, %dx%d", rungs[0].width, rungs[0].height)
	} else if len(tooLarge) > 0 {
		p.notice("the source is %.0fx%.0f and is never upscaled; left out: %s", width, height, strings.Join(tooLarge, ", "))
	}
	slices.SortStableFunc(rungs, func(a, b fittedRung) int {
		return cmp.Or(cmp.Compare(a.bitrate, b.bitrate), cmp.Compare(a.width*a.height, b.width*b.height))
	})
	nameRungs(rungs)
	return rungs
}

// nameRungs names each rung by its short side, adding the bitrate and then the size where that is not unique.
func nameRungs(rungs []fittedRung) {
	for _, part := range []func(fittedRung) string{
		func(r fittedRung) string { return fmt.Sprintf("%dp", min(r.width, r.height)) },
		func(r fittedRung) string { return "-" + kilobits(r.bitrate) },
		func(r fittedRung) string { return fmt.Sprintf("-%dx%d", r.width, r.height) },
	} {
		uses := map[string]int{}
		for _, rung := range rungs {
			uses[rung.name]++
		}
		for i, rung := range rungs {
			if rung.name == "" || uses[rung.name] > 1 {
				rungs[i].name += part(rung)
			}
		}
	}
}

func kilobits(bitrate int64) string { return decimal(float64(bitrate)/1000) + "k" }

func decimal(value float64) string { return strconv.FormatFloat(value, 'f', -1, 64) }
