package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/segtool/segtool/internal/cli/table"
	"github.com/segtool/segtool/internal/recommend"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/internal/report/chart"
	"github.com/segtool/segtool/internal/units"
)

// page is what page.tmpl shows. All of its text is plain.
type page struct {
	Name, Facts string
	Verdict     verdict
	Sections    []section
	Settings    []setting
}

type section struct {
	ID, Title, Intro string
	Blocks           []block
}

// block is figures that share a legend, a table, or both.
type block struct {
	Heading string
	Keys    []chart.Key
	Figures []figure
	Table   *grid
	Note    string
}

type figure struct {
	Caption, Detail string
	Drawings        []chart.Drawing
}

// grid is a table. Its first Names columns are text, and the rest numbers.
type grid struct {
	Caption string
	Names   int
	Spans   []span
	Head    []string
	Rows    []gridRow
}

// span is a heading over several columns.
type span struct {
	Title   string
	Columns int
}

type gridRow struct {
	// Chosen marks the recommended package, and Opens the first row of a group.
	Chosen, Opens bool
	Cells         []cell
}

type cell struct {
	Text string
	// Over marks a figure that misses its limit.
	Over bool
}

func cells(texts ...string) []cell {
	row := make([]cell, len(texts))
	for i, text := range texts {
		row[i].Text = text
	}
	return row
}

type setting struct{ Name, Value string }

// The most that a report shows, which bounds its size.
const (
	maxPanels = 10
	maxRows   = 400
)

// absent stands in a table for what was not measured.
const absent = "–"

func (b *builder) page() (*page, error) {
	bitrates, playback, err := b.simulatedSections()
	if err != nil {
		return nil, err
	}
	byLayer, err := b.overheadSection()
	if err != nil {
		return nil, err
	}
	sections := []section{byLayer, b.causeSection(), b.codingSection(), b.fitSection(), bitrates, playback, b.packagesSection(), b.appendixSection()}
	return &page{
		Name: table.Printable(b.Run.Source.Name), Facts: b.facts(), Verdict: b.verdict(), Settings: b.settings(),
		Sections: slices.DeleteFunc(sections, func(s section) bool { return len(s.Blocks) == 0 }),
	}, nil
}

func (b *builder) facts() string {
	source := b.Run.Source
	facts := []string{clock(float64(source.Duration))}
	if source.Width > 0 {
		facts = append(facts, fmt.Sprintf("%d×%d", source.Width, source.Height))
	}
	if source.FrameRate != "" {
		facts = append(facts, frameRate(source.FrameRate)+" fps")
	}
	facts = append(facts, units.Size(source.Bytes), count(len(b.Run.Packages), "package"))
	for i, fact := range facts {
		facts[i] = strings.ReplaceAll(fact, " ", "\u00a0")
	}
	return strings.Join(facts, " · ")
}

func (b *builder) settings() []setting {
	s := b.Run.Settings
	var ladder []string
	for _, rung := range b.rungs {
		text := rung.ID
		if rung.TargetBitrate > 0 && s.CRF == nil {
			text += fmt.Sprintf(" at %s kb/s", decimal(float64(rung.TargetBitrate)/1000))
		}
		ladder = append(ladder, text)
	}
	encoding := strings.Join(slices.Concat(s.Encoders, []string{"preset " + s.Preset}, s.EncoderOptions), ", ")
	if s.TwoPasses {
		encoding += ", two passes"
	}
	if s.CRF != nil {
		encoding += ", CRF " + decimal(*s.CRF)
	}
	headers := fmt.Sprintf("%s profile, counted at the %s layer", s.Overhead.Profile, s.Overhead.Layer)
	if !s.Overhead.KeepAlive {
		headers += ", a connection for each request"
	}
	if s.Overhead.GzipManifests {
		headers += ", gzipped manifests"
	}
	return slices.DeleteFunc([]setting{
		{"Recommended package", b.chosen.Name}, {"Limits", limitsText(s)},
		{"Charts show", variant(b.chosen)}, {"Ladder", strings.Join(ladder, ", ")}, {"Encoding", encoding}, {"Headers", table.Printable(headers)},
		{"Source SHA-256", b.Run.Source.SHA256}, {"segtool", b.Run.Tools.Segtool}, {"ffmpeg", b.Run.Tools.FFmpeg},
	}, func(s setting) bool { return s.Value == "" })
}

// limitsText gives the limits that applied, as their flags.
func limitsText(s record.Settings) string {
	text := fmt.Sprintf("--%s %g --%s %g", recommend.MaxStartup, s.Limits.MaxStartup, recommend.MaxStall, s.Limits.MaxStall)
	if !s.Limits.OnDemand {
		text += fmt.Sprintf(" --%s %g", recommend.MaxLatency, s.Limits.MaxLatency)
	}
	if hasAudience(s) {
		text += fmt.Sprintf(" --%s %g", recommend.MinSaving, s.Limits.MinSavingPct)
	}
	return text
}

// variant names all that a package is but its length.
func variant(p record.Package) string {
	return strings.Join(slices.DeleteFunc([]string{p.Codec, string(p.Container), string(p.Layout), options(p)}, func(s string) bool { return s == "" }), " · ")
}

// options names a package's chunks, refresh and cut, unless they are the defaults.
func options(p record.Package) string {
	var names []string
	if p.Chunk != "" {
		names = append(names, p.Chunk+" chunks")
	}
	if cmp.Or(p.Refresh, "idr") != "idr" {
		names = append(names, p.Refresh)
	}
	if p.Cut == record.Scenes {
		names = append(names, "cut at scenes")
	}
	return strings.Join(names, " · ")
}

func (b *builder) lengthAxis() chart.Axis {
	var lengths []float64
	for _, p := range b.series {
		lengths = append(lengths, max(float64(p.Segment), 1e-3))
	}
	return chart.Log("Segment length (s)", lengths)
}

// spread returns at most n of items, evenly spaced from the first to the last.
func spread[T any](items []T, n int) []T {
	if len(items) <= n {
		return items
	}
	picked := make([]T, n)
	for i := range picked {
		picked[i] = items[i*(len(items)-1)/(n-1)]
	}
	return picked
}

// limited cuts a table to maxRows, and says where the rest is.
func limited(g *grid, file string) block {
	if total := len(g.Rows); total > maxRows {
		g.Rows = g.Rows[:maxRows]
		return block{Table: g, Note: fmt.Sprintf("These are the first %d of %d rows; %s has them all.", maxRows, total, file)}
	}
	return block{Table: g}
}

func decimal(x float64) string { return strconv.FormatFloat(math.Round(x*1000)/1000, 'f', -1, 64) }

func fixed(x float64, decimals int) string { return table.Float(x, decimals).String() }

func length(s record.Seconds) string { return decimal(float64(s)) + "\u00a0s" }

// percent keeps two significant digits of the very small shares that push protocols have.
func percent(x float64) string {
	if x > 0 && x < 0.01 {
		return fixed(x, 4)
	}
	return fixed(x, 2)
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

func clock(seconds float64) string {
	switch whole := int(math.Round(seconds)); {
	case whole >= 3600:
		return fmt.Sprintf("%d h %d min", whole/3600, whole%3600/60)
	case whole >= 120:
		return fmt.Sprintf("%d min %d s", whole/60, whole%60)
	}
	return decimal(math.Round(seconds*100)/100) + " s"
}

func frameRate(fraction string) string {
	var frames, seconds float64
	if _, err := fmt.Sscanf(fraction, "%g/%g", &frames, &seconds); err != nil {
		return fraction
	}
	return decimal(frames / seconds)
}
