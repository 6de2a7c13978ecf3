package report

import (
	"fmt"
	"slices"

	"github.com/segtool/segtool/internal/recommend"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/internal/report/chart"
	"github.com/segtool/segtool/internal/tables"
	"github.com/segtool/segtool/internal/units"
	"github.com/segtool/segtool/overhead"
	"github.com/segtool/segtool/segment"
)

// metric is a column of coding.csv as a chart. Its value is nil where it was not measured.
type metric struct {
	caption, detail, axis, column string
	decimals                      int
	// fromZero keeps zero on the axis, and least is the least that the axis spans, so that
	// noise does not look like a trend.
	fromZero bool
	least    float64
	value    func(*tables.CodingRow) *float64
}

func (m metric) axisFor(series []chart.Series) chart.Axis {
	low, high := chart.Range(series)
	if m.fromZero {
		return chart.Linear(m.axis, min(low, 0), max(high, 0, low+m.least))
	}
	return chart.Linear(m.axis, min(low, high-m.least), high)
}

// mean prints the average over p's rungs, if all of them were measured.
func (m metric) mean(rows []tables.CodingRow, p record.Package) string {
	rungs, _ := recommend.Tracks(p)
	var sum float64
	for _, rung := range rungs {
		value := m.value(codingRow(rows, p, rung))
		if value == nil {
			return absent
		}
		sum += *value
	}
	return fixed(sum/float64(len(rungs)), m.decimals)
}

var metrics = []metric{
	{"Coding cost", "extra payload for the longest length's PSNR", "Coding cost (%)", "Coding cost (%)", 1, true, 4, func(r *tables.CodingRow) *float64 { return r.CodingPercent }},
	{"Size", "against the longest length", "Payload (% larger)", "Larger by (%)", 2, true, 4, func(r *tables.CodingRow) *float64 { return r.SizePercent }},
	{"Key frames", "their share of the payload", "Key frames (% of payload)", "Key frames (%)", 1, true, 0, func(r *tables.CodingRow) *float64 { return r.KeyFramePercent }},
	{"PSNR", "higher is better", "PSNR (dB)", "PSNR (dB)", 2, false, 1, (*tables.CodingRow).PSNR},
	{"SSIM", "higher is better", "SSIM", "SSIM", 4, false, 0.005, (*tables.CodingRow).SSIM},
	{"VMAF", "higher is better", "VMAF", "VMAF", 1, false, 2, (*tables.CodingRow).VMAF},
	{"PSNR at the source's size", "comparable between rungs", "PSNR (dB)", "Full-size PSNR (dB)", 2, false, 1, (*tables.CodingRow).SourcePSNR},
	{"VMAF at the source's size", "comparable between rungs", "VMAF", "Full-size VMAF", 1, false, 2, (*tables.CodingRow).SourceVMAF},
	{"Delta rate", "extra bits for the same PSNR", "Bjøntegaard delta rate (%)", "Delta rate (%)", 2, true, 4, func(r *tables.CodingRow) *float64 { return r.BDRatePercent }},
}

func (b *builder) hasVideo() bool { return b.rungs[0].Kind == segment.Video }

// chartedRungs are as many rungs as a chart can tell apart. A rung's index is its style.
func (b *builder) chartedRungs() []record.Track { return spread(b.rungs, chart.Styles) }

func (b *builder) rungLegend() block {
	var legend block
	for style, rung := range b.chartedRungs() {
		legend.Keys = append(legend.Keys, chart.LineKey(rung.ID, style))
	}
	if len(b.rungs) > chart.Styles {
		legend.Note = fmt.Sprintf("The charts show %d of the %d rungs.", chart.Styles, len(b.rungs))
	}
	return legend
}

func (b *builder) codingSection() section {
	if !b.hasVideo() {
		return section{}
	}
	rows, _ := tables.CodingRows(b.Run, nil)
	charts := b.rungLegend()
	means := &grid{Caption: "All rungs: their total size, and the mean of each figure", Names: 1, Head: []string{"Length", "Media on disk"}}
	for _, p := range b.series {
		means.Rows = append(means.Rows, gridRow{Chosen: p.Name == b.chosen.Name, Cells: cells(length(p.Segment), sizeOnDisk(p))})
	}
	for _, m := range metrics {
		series := b.metricSeries(m, rows)
		if !slices.ContainsFunc(series, func(s chart.Series) bool { return len(s.Points) > 0 }) {
			continue
		}
		plot := chart.Plot{Title: m.caption + " against segment length for each rung", X: b.lengthAxis(), Y: m.axisFor(series), Series: series}
		charts.Figures = append(charts.Figures, figure{m.caption, m.detail, []chart.Drawing{plot.Draw()}})
		means.Head = append(means.Head, m.column)
		for i, p := range b.series {
			means.Rows[i].Cells = append(means.Rows[i].Cells, cell{Text: m.mean(rows, p)})
		}
	}

	intro := "Each segment starts with a key frame, which takes many bits. At a fixed bitrate, short segments pay for it in quality rather than size."
	if b.Run.Settings.CRF != nil {
		intro = "Each segment starts with a key frame, which takes many bits. At constant quality (--crf), short segments pay for it in size."
	}
	if b.rungs[0].Quality == nil {
		intro += " --quality adds PSNR and SSIM."
	}
	return section{ID: "coding", Title: "Size and quality against length", Intro: intro, Blocks: []block{charts, {Table: means}}}
}

func (b *builder) metricSeries(m metric, rows []tables.CodingRow) []chart.Series {
	var series []chart.Series
	for style, rung := range b.chartedRungs() {
		line := chart.Series{Style: style}
		for _, p := range b.series {
			if value := m.value(codingRow(rows, p, rung)); value != nil {
				tip := fmt.Sprintf("%s at %s: %s", rung.ID, length(p.Segment), fixed(*value, m.decimals))
				line.Points = append(line.Points, chart.Point{X: float64(p.Segment), Y: *value, Tip: tip})
			}
		}
		series = append(series, line)
	}
	return series
}

func codingRow(rows []tables.CodingRow, p record.Package, rung record.Track) *tables.CodingRow {
	if at := slices.IndexFunc(rows, func(r tables.CodingRow) bool { return r.Package == p.Name && r.Rung == rung.ID }); at >= 0 {
		return &rows[at]
	}
	return new(tables.CodingRow)
}

// packagesSection lists the packages if the charts leave some out.
func (b *builder) packagesSection() section {
	if len(b.series) == len(b.Run.Packages) {
		return section{}
	}
	g := &grid{Names: 1, Head: []string{"Package", "Media on disk", "Overhead on demand (%)", "Overhead live (%)", "Latency (s)"}}
	withQuality := b.rungs[0].Quality != nil
	if withQuality {
		g.Head = append(g.Head, "PSNR (dB)")
	}
	listed := map[string]bool{}
	for _, first := range b.Run.Packages {
		if listed[variant(first)] {
			continue
		}
		listed[variant(first)] = true
		for n, p := range b.seriesOf(first) {
			g.Rows = append(g.Rows, gridRow{Chosen: p.Name == b.chosen.Name, Opens: n == 0, Cells: b.packageCells(p)[:len(g.Head)]})
		}
	}
	return section{
		ID: "packages", Title: "All packages",
		Intro:  "The charts above are of " + variant(b.chosen) + ". Here is every package, with the figures of its lowest rung over HTTP/1.1. " + b.basisSentence(),
		Blocks: []block{limited(g, record.OverheadName)},
	}
}

func sizeOnDisk(p record.Package) string {
	var size int64
	for _, track := range p.Tracks {
		size += track.PayloadBytes + track.ContainerBytes
	}
	return units.Size(size)
}

func (b *builder) packageCells(p record.Package) []cell {
	texts := []string{p.Name, sizeOnDisk(p)}
	for _, scenario := range scenarios {
		text := absent
		if bytes, found := lowestViewer(b.Rows, p, scenario.id, overhead.HTTP1); found {
			text = percent(overheadPct(bytes))
		}
		texts = append(texts, text)
	}
	psnr := absent
	if rungs, _ := recommend.Tracks(p); len(rungs) > 0 && rungs[0].Quality != nil {
		psnr = fixed(rungs[0].Quality.PSNR, 2)
	}
	return cells(append(texts, fixed(tables.LatencyFloor(p, b.Run.Settings.Latency).Seconds(), 2), psnr)...)
}
