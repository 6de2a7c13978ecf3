package recommend

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/segtool/segtool/internal/record"
)

// Describe names a package by what sets it apart from its rivals: "2 s segments in 5f chunks with gdr".
func Describe(p record.Package) string {
	text := seconds(p.Segment) + " segments"
	if p.Chunk != "" {
		text += " in " + p.Chunk + " chunks"
	}
	if p.Refresh != "" && p.Refresh != "idr" {
		text += " with " + p.Refresh
	}
	if p.Cut == record.Scenes {
		text += " cut at scenes"
	}
	return text
}

// verdict puts a choice into words. Candidates are named by their index, and none by -1.
type verdict struct {
	rule
	candidates []record.Candidate
	best       int
	missed     [][]miss
	packages   []record.Package
}

const none = -1

func (v verdict) name(i int) string { return Describe(v.packageOf(i)) }

func (v verdict) packageOf(i int) record.Package {
	return v.packages[slices.IndexFunc(v.packages, func(p record.Package) bool { return p.Name == v.candidates[i].Package })]
}

// reason gives the price against the rivals on each side, and then what viewers get for it.
func (v verdict) reason() string {
	best := v.candidates[v.best]
	price := Money(v.price(best)) + " per 1,000 hours watched"
	if len(v.missed[v.best]) > 0 {
		return fmt.Sprintf("No length meets the limits: %s come closest, but %s. They cost %s.", v.name(v.best), v.missesOf(v.best), price)
	}
	text := fmt.Sprintf("Ship %s: they cost %s", v.name(v.best), price)
	shorter, cheaper := v.shorter(), v.cheaper()
	if shorter != none {
		text += v.againstShorter(shorter)
	}
	rival := shorter
	if cheaper != none {
		text += v.againstCheaper(cheaper)
		rival = cheaper
	}
	return text + ". " + v.playback(rival)
}

// shorter is the cheapest candidate of the next length down.
func (v verdict) shorter() int {
	found := none
	for i, c := range v.candidates {
		switch {
		case c.Segment >= v.candidates[v.best].Segment:
		case found == none, c.Segment > v.candidates[found].Segment, v.price(c) < v.price(v.candidates[found]):
			found = i
		}
	}
	return found
}

// cheaper is the rival that costs less than the best: the one that would win but for the limits,
// or else but for the saving asked for, or else but for both.
func (v verdict) cheaper() int {
	unlimited, anySaving := v.rule, v.rule
	unlimited.OnDemand, unlimited.MaxStartup, unlimited.MaxStall = true, math.MaxFloat32, math.MaxFloat32
	anySaving.MinSavingPct = 0
	both := unlimited
	both.MinSavingPct = 0
	for _, relaxed := range []rule{unlimited, anySaving, both} {
		if i := relaxed.choose(v.candidates); v.savingPct(v.candidates[v.best], v.candidates[i]) > 0 {
			return i
		}
	}
	return none
}

func (v verdict) againstShorter(i int) string {
	saving := v.savingPct(v.candidates[i], v.candidates[v.best])
	switch {
	case saving > v.MinSavingPct:
		return fmt.Sprintf(", %s less than %s", percent(saving), v.name(i))
	case len(v.missed[i]) > 0:
		return fmt.Sprintf(", and %s %s", v.name(i), v.missesOf(i))
	}
	return fmt.Sprintf(", and are the shortest within %s%% of the cheapest", decimal(v.MinSavingPct))
}

func (v verdict) againstCheaper(i int) string {
	saving := percent(v.savingPct(v.candidates[v.best], v.candidates[i]))
	if len(v.missed[i]) > 0 {
		return fmt.Sprintf("; %s would save %s, but %s", v.name(i), saving, v.missesOf(i))
	}
	return fmt.Sprintf("; %s would save only %s", v.name(i), saving)
}

func (v verdict) playback(rival int) string {
	best := v.candidates[v.best]
	text := fmt.Sprintf("Playback starts in %.2f s and %.0f%% of viewings stall", best.Startup, best.StalledPct)
	if rival == none {
		return text + "."
	}
	other := v.candidates[rival]
	return fmt.Sprintf("%s, against %.2f s and %.0f%% with %s.", text, other.Startup, other.StalledPct, v.name(rival))
}

func (v verdict) missesOf(i int) string {
	var phrases []string
	for _, m := range v.missed[i] {
		// The figure is rounded as in the tables, but stays above the limit that it is said to miss.
		value := record.Seconds(math.Round(float64(m.value)*100) / 100)
		if value <= m.limit {
			value = roundedUp(m.value, 100)
		}
		var phrase string
		switch m.flag {
		case MaxLatency:
			phrase = "have a latency of at least " + seconds(value)
		case MaxStartup:
			phrase = "take " + seconds(value) + " to start"
		case MaxStall:
			phrase = fmt.Sprintf("stall for %.1f s in ten minutes, too far above the best", v.candidates[i].Stall)
		}
		phrases = append(phrases, fmt.Sprintf("%s (--%s %s)", phrase, m.flag, number(m.limit)))
	}
	return strings.Join(phrases, " and ")
}

// roundedUp rounds s up to a whole number of 1/parts of a second.
func roundedUp(s record.Seconds, parts float64) record.Seconds {
	return record.Seconds(math.Ceil(thousandths(float64(s)*parts)) / parts)
}

// Money prints a price in dollars and cents.
func Money(price float64) string { return fmt.Sprintf("$%.2f", price) }

func percent(pct float64) string {
	if pct < 0.1 {
		return fmt.Sprintf("%.2f%%", pct)
	}
	return fmt.Sprintf("%.1f%%", pct)
}

func decimal(x float64) string { return strconv.FormatFloat(x, 'f', -1, 64) }

func number(s record.Seconds) string { return decimal(float64(milliseconds(float64(s)))) }

func seconds(s record.Seconds) string { return number(s) + " s" }
