package tables

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/segtool/segtool/internal/cli/table"
	"github.com/segtool/segtool/internal/units"
	"github.com/segtool/segtool/overhead"
	"github.com/segtool/segtool/segment"
)

// WriteOverheadTerminal writes the rows so that they fit 100 columns: what a track's rows share is
// a heading, and under it is a line for each way to deliver the track.
func WriteOverheadTerminal(w io.Writer, rows []overhead.Row) error {
	var out strings.Builder
	for len(rows) > 0 {
		first := rows[0]
		n := slices.IndexFunc(rows, func(r overhead.Row) bool { return r.Package != first.Package || r.Rung != first.Rung })
		if n < 0 {
			n = len(rows)
		}
		out.WriteString(table.Printable(heading(first)) + "\n")
		out.Write(OverheadTable(rows[:n]).Select(
			"scenario", "manifest", "protocol", "requests",
			"container_pct", "protocol_pct", "manifest_pct", "overhead_pct",
		).Renamed(shortName).Bytes(table.Terminal))
		rows = rows[n:]
		if len(rows) > 0 {
			out.WriteString("\n")
		}
	}
	_, err := io.WriteString(w, out.String())
	return err
}

func heading(r overhead.Row) string {
	size := ""
	if r.Width > 0 {
		size = fmt.Sprintf("%dx%d, ", r.Width, r.Height)
	}
	segments := fmt.Sprintf("%d × %s s", r.Segments, secondsCell(r.ActualSegment))
	if r.Kind == segment.Data {
		segments = "for seeking"
	}
	return fmt.Sprintf("%s %s: %s%.0f kb/s, %s, %s", r.Package, r.Rung, size, float64(r.ActualBitrate)/1000, segments, units.Size(r.PayloadBytes))
}

// WriteAppendixTerminal writes the appendix so that it fits 100 columns.
func WriteAppendixTerminal(w io.Writer, rows []overhead.AppendixRow) error {
	// Push has no manifest, and its media is all but its framing.
	return AppendixTable(rows).Select(
		"package", "segment_s", "quality", "pull_media_pct", "pull_http_pct", "pull_manifest_pct", "push_ws_pct",
	).Renamed(shortName).Write(w, table.Terminal)
}

func shortName(column string) string {
	return strings.NewReplacer("_pct", " %", "_", " ").Replace(column)
}
