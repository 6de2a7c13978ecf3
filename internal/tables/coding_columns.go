package tables

import (
	"github.com/segtool/segtool/internal/cli/table"
	"github.com/segtool/segtool/overhead"
)

var codingColumns = columns[CodingRow]{
	text("package", func(r *CodingRow) *string { return &r.Package }),
	text("rung", func(r *CodingRow) *string { return &r.Rung }),
	decimal("segment_s", -1, func(r *CodingRow) float64 { return float64(r.Segment) }),
	integer("chunk_frames", func(r *CodingRow) *int { return &r.ChunkFrames }).emptyIfZero(),
	text("refresh", func(r *CodingRow) *string { return &r.Refresh }),
	decimal("actual_kbps", 1, func(r *CodingRow) float64 { return r.Bitrate / 1000 }),
	measured("keyframe_bytes_pct", 2, func(r *CodingRow) *float64 { return r.KeyFramePercent }),
	measured("psnr_db", 3, (*CodingRow).PSNR),
	measured("ssim", 5, (*CodingRow).SSIM),
	measured("vmaf", 2, (*CodingRow).VMAF),
	measured("size_vs_baseline_pct", 2, func(r *CodingRow) *float64 { return r.SizePercent }),
	measured("bd_rate_pct", 2, func(r *CodingRow) *float64 { return r.BDRatePercent }),
	measured("bd_psnr_db", 3, func(r *CodingRow) *float64 { return r.BDPSNR }),
	measured("total_overhead_pct", 2, func(r *CodingRow) *float64 { return r.TotalPercent }),
	decimal("latency_floor_ms", 1, func(r *CodingRow) float64 { return r.LatencyFloor.Seconds() * 1000 }),
	text("layer", func(r *CodingRow) *overhead.Layer { return &r.Basis.Layer }),
	text("profile", func(r *CodingRow) *string { return &r.Basis.Profile }),
	text("compression", func(r *CodingRow) *string { return &r.Basis.Compression }),
	measured("coding_pct", 2, func(r *CodingRow) *float64 { return r.CodingPercent }),
	measured("db_per_doubling", 2, func(r *CodingRow) *float64 { return r.Slope }),
	text("cut", func(r *CodingRow) *string { return &r.Cut }),
	measured("source_psnr_db", 3, (*CodingRow).SourcePSNR),
	measured("source_vmaf", 2, (*CodingRow).SourceVMAF),
}

// CodingTable returns coding.csv.
func CodingTable(rows []CodingRow) *table.Table { return codingColumns.table(rows) }
