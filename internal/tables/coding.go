package tables

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/segtool/segtool/internal/reader"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/overhead"
	"github.com/segtool/segtool/segment"
)

const idr = "idr"

// CodingRow is one rung of one package. A nil value was not measured.
type CodingRow struct {
	Package, Rung string
	Segment       record.Seconds
	// ChunkFrames is 0 for whole segments.
	ChunkFrames int
	Refresh     string
	Cut         string
	// Bitrate is that of the payload, in bit/s.
	Bitrate         float64
	KeyFramePercent *float64
	Quality         *record.Quality
	LatencyFloor    time.Duration

	// Baseline is the package that the values below compare with, and empty if there is none.
	Baseline string
	// SizePercent is how much larger the payload is.
	SizePercent           *float64
	BDRatePercent, BDPSNR *float64
	// CodingPercent is how much more payload gives the baseline's PSNR, at Slope dB for twice the bitrate.
	CodingPercent, Slope *float64
	// TotalPercent is how much more is delivered: payload, container and protocol. With a
	// delta rate it is at equal PSNR, and otherwise as encoded.
	TotalPercent *float64
	// Basis is that of TotalPercent.
	Basis overhead.Basis
}

// PSNR is in dB, and nil if quality was not measured.
func (r *CodingRow) PSNR() *float64 {
	if r.Quality == nil {
		return nil
	}
	return &r.Quality.PSNR
}

// SSIM is nil if quality was not measured.
func (r *CodingRow) SSIM() *float64 {
	if r.Quality == nil {
		return nil
	}
	return &r.Quality.SSIM
}

// VMAF is nil if it was not measured.
func (r *CodingRow) VMAF() *float64 {
	if r.Quality == nil {
		return nil
	}
	return r.Quality.VMAF
}

// SourcePSNR is at the source's size, and nil if it was not measured.
func (r *CodingRow) SourcePSNR() *float64 { return cmp.Or(r.Quality, new(record.Quality)).SourcePSNR }

// SourceVMAF is at the source's size, and nil if it was not measured.
func (r *CodingRow) SourceVMAF() *float64 { return cmp.Or(r.Quality, new(record.Quality)).SourceVMAF }

// CodingRows returns a row for each package and video rung, in the run's order, and notices that
// say why values are missing. Without the rows of overhead.csv, TotalPercent is left out.
func CodingRows(run *record.Run, overheadRows []overhead.Row) (rows []CodingRow, notices []string) {
	c := comparison{run: run, onDemand: map[rungKey][]overhead.Row{}}
	for _, row := range overheadRows {
		if row.Scenario == overhead.VOD && row.PayloadBytes > 0 {
			c.basis = row.Basis
			key := rungKey{row.Package, row.Rung}
			c.onDemand[key] = append(c.onDemand[key], row)
		}
	}
	for _, p := range run.Packages {
		for _, track := range reader.Rungs(p) {
			rows = append(rows, c.row(rung{p, track}))
		}
	}
	return rows, c.notices
}

type rung struct {
	pkg record.Package
	record.Track
}

type rungKey struct{ pkg, id string }

type comparison struct {
	run      *record.Run
	onDemand map[rungKey][]overhead.Row
	basis    overhead.Basis
	notices  []string
}

func (c *comparison) row(r rung) CodingRow {
	row := CodingRow{
		Package: r.pkg.Name, Rung: r.ID, Segment: r.pkg.Segment, ChunkFrames: r.pkg.ChunkFrames, Refresh: refresh(r.pkg), Cut: cmp.Or(r.pkg.Cut, "fixed"),
		Quality: r.Quality, LatencyFloor: LatencyFloor(r.pkg, c.run.Settings.Latency), Basis: c.basis,
	}
	if r.PayloadBytes <= 0 || r.Duration <= 0 {
		return row
	}
	row.Bitrate = 8 * float64(r.PayloadBytes) / float64(r.Duration)
	if r.Kind == segment.Video {
		row.KeyFramePercent = new(100 * float64(r.KeyFrameBytes) / float64(r.PayloadBytes))
	}
	base, found := c.baseline(r)
	if !found {
		c.notef("%s has no baseline for %s, so its comparisons are empty; add idr to --refresh", record.CodingName, r.pkg.Codec)
		return row
	}
	row.Baseline = base.pkg.Name
	row.SizePercent = new(100 * (float64(r.PayloadBytes)/float64(base.PayloadBytes) - 1))
	row.CodingPercent, row.Slope = codingCost(r.Track, base.Track)
	codingPct := row.SizePercent
	if len(r.RatePoints) > 0 {
		row.BDRatePercent = c.delta("delta rate", deltaRate, base, r)
		row.BDPSNR = c.delta("delta PSNR", deltaPSNR, base, r)
		codingPct = row.BDRatePercent
	}
	own, baseline := c.deliveredPerPayloadByte(r), c.deliveredPerPayloadByte(base)
	if codingPct != nil && own > 0 && baseline > 0 {
		row.TotalPercent = new(100 * ((1+*codingPct/100)*own/baseline - 1))
	}
	return row
}

func refresh(p record.Package) string { return cmp.Or(p.Refresh, idr) }

// baseline finds the same codec and rung at the longest length with idr. Among those it
// prefers a fixed cut, then whole segments, then the longest chunks, then r's own container and layout.
func (c *comparison) baseline(r rung) (rung, bool) {
	var candidates []rung
	for _, p := range c.run.Packages {
		at := slices.IndexFunc(p.Tracks, func(t record.Track) bool { return t.ID == r.ID && t.PayloadBytes > 0 })
		if at >= 0 && p.Codec == r.pkg.Codec && refresh(p) == idr {
			candidates = append(candidates, rung{p, p.Tracks[at]})
		}
	}
	if len(candidates) == 0 {
		return rung{}, false
	}
	return slices.MaxFunc(candidates, func(a, b rung) int {
		return cmp.Or(
			cmp.Compare(a.pkg.Segment, b.pkg.Segment),
			prefer(a.pkg.Cut == "", b.pkg.Cut == ""),
			prefer(a.pkg.Chunk == "", b.pkg.Chunk == ""),
			cmp.Compare(a.pkg.ChunkFrames, b.pkg.ChunkFrames),
			prefer(a.pkg.Container == r.pkg.Container, b.pkg.Container == r.pkg.Container),
			prefer(a.pkg.Layout == r.pkg.Layout, b.pkg.Layout == r.pkg.Layout),
		)
	}), true
}

// prefer orders true above false.
func prefer(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return 1
	}
	return -1
}

func (c *comparison) delta(name string, compute func(baseline, test []record.RatePoint) (float64, error), base, r rung) *float64 {
	value, err := compute(base.RatePoints, r.RatePoints)
	if err != nil {
		c.notef("%s %s has no Bjøntegaard %s: %v", r.pkg.Name, r.ID, name, err)
		return nil
	}
	return &value
}

// deliveredPerPayloadByte is taken on demand over HTTP/1.1, with one HTTP chunk per fragment
// for a chunked package, as in the low-latency study. It is 0 if there is no such row.
func (c *comparison) deliveredPerPayloadByte(r rung) float64 {
	protocol := overhead.HTTP1
	if r.pkg.Chunk != "" {
		protocol = overhead.HTTP1Chunked
	}
	rows := c.onDemand[rungKey{r.pkg.Name, r.ID}]
	if len(rows) == 0 {
		return 0
	}
	best := slices.MaxFunc(rows, func(a, b overhead.Row) int {
		return cmp.Or(
			prefer(a.Protocol == protocol, b.Protocol == protocol),
			prefer(a.Protocol == overhead.HTTP1, b.Protocol == overhead.HTTP1),
			prefer(a.Manifest == manifest.DASH, b.Manifest == manifest.DASH),
		)
	})
	return float64(best.TotalBytes()-best.ManifestBytes) / float64(best.PayloadBytes)
}

func (c *comparison) notef(format string, args ...any) {
	notice := fmt.Sprintf(format, args...)
	if !slices.Contains(c.notices, notice) {
		c.notices = append(c.notices, notice)
	}
}
