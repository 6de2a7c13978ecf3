package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/internal/report/chart"
)

// fitSection draws the curves that --ladder auto chose its rungs from.
func (b *builder) fitSection() section {
	fit := b.Run.Fit
	if fit == nil || len(fit.Rungs) == 0 {
		return section{}
	}
	var curves block
	var series []chart.Series
	for style, curve := range spread(fit.Curves, chart.Styles) {
		name := fmt.Sprintf("%dp", curve.Side())
		line := chart.Series{Style: style}
		for _, point := range curve.Points {
			line.Points = append(line.Points, fitPoint(name, point))
		}
		series = append(series, line)
		curves.Keys = append(curves.Keys, chart.LineKey(name, style))
	}
	ladder := chart.Series{Shape: chart.Rings}
	rungs := &grid{Caption: "The rungs", Names: 1, Head: []string{"Size", "Bitrate (kb/s)", "Expected " + fit.Metric.Label()}}
	for _, rung := range fit.Rungs {
		ladder.Points = append(ladder.Points, fitPoint(fmt.Sprintf("The %dp rung", rung.Side()), rung.QualityPoint))
		rungs.Rows = append(rungs.Rows, gridRow{Cells: cells(fmt.Sprintf("%d×%d", rung.Width, rung.Height), decimal(float64(rung.Bitrate)/1000), fixed(rung.Quality, 1))})
	}
	series = append(series, ladder)
	low, high := chart.Range(series)
	plot := chart.Plot{
		Title: fit.Metric.Label() + " against bitrate for each size", Series: series, Height: 240,
		X: bitrateAxis(series), Y: chart.Linear(fit.Metric.Label(), low, max(high, low+1)),
	}
	curves.Figures = []figure{{"Quality against bitrate", "rings mark the rungs", []chart.Drawing{plot.Draw()}}}
	intro := fmt.Sprintf("Each size was encoded at several qualities in %d of the title's %s, and compared with the source at the source's size. "+
		"A rung takes the size that is best at its bitrate, and the top rung aims at a %s of %g. These figures are estimates.",
		fit.Windows, count(fit.Of, "window"), fit.Metric.Label(), fit.Target)
	return section{ID: "ladder", Title: "The fitted ladder", Intro: intro, Blocks: []block{curves, {Table: rungs}}}
}

func fitPoint(name string, p record.QualityPoint) chart.Point {
	kbps := max(float64(p.Bitrate), 1) / 1000
	return chart.Point{X: kbps, Y: p.Quality, Tip: fmt.Sprintf("%s at %.0f kb/s: %.1f", name, kbps, p.Quality)}
}

// bitrateAxis has ticks at 1 and 3 times the powers of ten.
func bitrateAxis(series []chart.Series) chart.Axis {
	var kbps []float64
	for _, s := range series {
		for _, point := range s.Points {
			kbps = append(kbps, point.X)
		}
	}
	tick := func(i int) float64 { return math.Pow10(i/2-3) * float64(1+2*(i%2)) }
	i := 0
	for tick(i+1) <= slices.Min(kbps) {
		i++
	}
	ticks := []float64{tick(i)}
	for tick(i) < slices.Max(kbps) {
		i++
		ticks = append(ticks, tick(i))
	}
	return chart.Log("Bitrate (kb/s)", ticks)
}
