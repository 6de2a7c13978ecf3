package tables

import (
	"slices"
	"strings"
	"time"

	"github.com/segtool/segtool/internal/cli/table"
	"github.com/segtool/segtool/internal/input/textfile"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/overhead"
	"github.com/segtool/segtool/segment"
)

const percentDecimals = 4

var overheadColumns = columns[overhead.Row]{
	text("package", func(r *overhead.Row) *string { return &r.Package }).required(),
	text("codec", func(r *overhead.Row) *string { return &r.Codec }),
	text("container", func(r *overhead.Row) *string { return &r.Container }),
	text("layout", func(r *overhead.Row) *string { return &r.Layout }),
	seconds("segment_s", func(r *overhead.Row) *time.Duration { return &r.Segment }),
	seconds("actual_segment_s", func(r *overhead.Row) *time.Duration { return &r.ActualSegment }),
	text("rung", func(r *overhead.Row) *string { return &r.Rung }).required(),
	integer("width", func(r *overhead.Row) *int { return &r.Width }).emptyIfZero(),
	integer("height", func(r *overhead.Row) *int { return &r.Height }).emptyIfZero(),
	kilobits("target_kbps", func(r *overhead.Row) *int64 { return &r.TargetBitrate }).emptyIfZero(),
	kilobits("actual_kbps", func(r *overhead.Row) *int64 { return &r.ActualBitrate }),
	text("scenario", func(r *overhead.Row) *overhead.Scenario { return &r.Scenario }).required(),
	text("manifest", func(r *overhead.Row) *manifest.Kind { return &r.Manifest }).required(),
	text("protocol", func(r *overhead.Row) *overhead.Protocol { return &r.Protocol }).required(),
	integer("segments", func(r *overhead.Row) *int64 { return &r.Segments }),
	integer("requests", func(r *overhead.Row) *int64 { return &r.Requests }),
	integer("payload_bytes", func(r *overhead.Row) *int64 { return &r.PayloadBytes }).required(),
	integer("container_bytes", func(r *overhead.Row) *int64 { return &r.ContainerBytes }).required(),
	integer("protocol_bytes", func(r *overhead.Row) *int64 { return &r.ProtocolBytes }).required(),
	integer("manifest_bytes", func(r *overhead.Row) *int64 { return &r.ManifestBytes }).required(),
	derived("total_bytes", func(r *overhead.Row) table.Cell { return table.Int(r.TotalBytes()) }),
	decimal("container_pct", percentDecimals, func(r *overhead.Row) float64 { return r.Percent(r.ContainerBytes) }),
	decimal("protocol_pct", percentDecimals, func(r *overhead.Row) float64 { return r.Percent(r.ProtocolBytes) }),
	decimal("manifest_pct", percentDecimals, func(r *overhead.Row) float64 { return r.Percent(r.ManifestBytes) }),
	decimal("overhead_pct", percentDecimals, func(r *overhead.Row) float64 { return r.Percent(r.OverheadBytes()) }),
	text("layer", func(r *overhead.Row) *overhead.Layer { return &r.Basis.Layer }),
	text("profile", func(r *overhead.Row) *string { return &r.Basis.Profile }),
	text("compression", func(r *overhead.Row) *string { return &r.Basis.Compression }),
}

// titlePosition is where a catalogue's table was released with its title. Columns that are
// added to overhead.csv come after it there.
const titlePosition = 25

// OverheadTable returns overhead.csv.
func OverheadTable(rows []overhead.Row) *table.Table { return overheadColumns.table(rows) }

// CatalogueTable returns one title's part of a catalogue's overhead.csv.
func CatalogueTable(title string, rows []overhead.Row) *table.Table {
	titleColumn := derived("title", func(*overhead.Row) table.Cell { return table.Text(title) })
	return slices.Insert(slices.Clone(overheadColumns), titlePosition, titleColumn).table(rows)
}

// maxTableSize is some 400,000 rows, far more than the largest run has.
const maxTableSize = 64 << 20

// ReadOverhead reads the overhead.csv of any release, also after a spreadsheet has saved it.
func ReadOverhead(path string) ([]overhead.Row, error) {
	file, err := textfile.Read(path, maxTableSize)
	if err != nil {
		return nil, err
	}
	rows, err := overheadColumns.read(file)
	for i := range rows {
		rows[i].Kind = kindOf(rows[i].Rung)
	}
	return rows, err
}

// kindOf goes by a track's ID, since the table has no column for its kind.
func kindOf(id string) segment.Kind {
	switch {
	case strings.HasPrefix(id, "audio"):
		return segment.Audio
	case id == record.ThumbnailsID || strings.HasSuffix(id, record.TrickModeSuffix):
		return segment.Data
	}
	return segment.Video
}
