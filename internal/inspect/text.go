package inspect

import (
	"bytes"
	"cmp"
	"fmt"
	"strings"

	"github.com/segtool/segtool/internal/cli/table"
	"github.com/segtool/segtool/internal/units"
)

// TrackTable has a row for each track.
func (r *Report) TrackTable() *table.Table {
	t := table.New("track", "kind", "codec", "start_s", "duration_s", "samples", "kbps", "details")
	for _, track := range r.Tracks {
		t.Add(table.Int(int64(track.ID)), table.Text(string(track.Kind)), table.Text(cmp.Or(track.CodecString, string(track.Codec))),
			table.Float(float64(track.Start), 3), table.Float(float64(track.Duration), 3), table.Int(track.Samples),
			table.Float(track.Kbps, 1), table.Text(track.details()))
	}
	return t
}

func (t Track) details() string {
	var parts []string
	add := func(present bool, format string, args ...any) {
		if present {
			parts = append(parts, fmt.Sprintf(format, args...))
		}
	}
	if v := t.Video; v != nil {
		add(v.Width > 0, "%dx%d", v.Width, v.Height)
		add(v.framesPerSecond > 0, "%.5g fps", v.framesPerSecond)
		add(v.PixelAspect != "", "pixels %s", v.PixelAspect)
		add(v.Rotation != 0, "rotated %d°", v.Rotation)
		add(v.Range != "SDR", "HDR (%s)", v.Range)
		add(v.DolbyVision != nil, "%s", v.DolbyVision)
		add(v.HDR != nil, "%s", v.HDR)
		add(v.BFrames, "B-frames")
		add(len(v.Captions) > 0, "captions %s", strings.Join(v.Captions, " "))
	}
	add(t.SampleRate > 0, "%d Hz", t.SampleRate)
	add(t.Channels > 0, "%s", count(t.Channels, "channel"))
	add(t.JOCComplexity > 0, "Atmos (JOC, %s)", count(t.JOCComplexity, "object"))
	add(t.Language != "", "%s", t.Language)
	add(t.Name != "", "%q", t.Name)
	add(t.Encryption != nil, "%s", t.Encryption)
	return strings.Join(parts, ", ")
}

// Text lays the report out for a terminal. Unless full is true, long lists are shortened.
func (r *Report) Text(full bool) []byte {
	out := fmt.Appendf(nil, "%s: %s\n", table.Printable(r.File), r.summary())
	if r.Image != nil {
		return out
	}
	if len(r.Tracks) > 0 {
		out = append(append(out, '\n'), r.TrackTable().Bytes(table.Terminal)...)
	}
	for _, t := range r.Tracks {
		if t.Video != nil && t.Samples > 0 {
			out = t.appendGOPs(out, full)
		}
	}
	out = fmt.Appendf(out, "\n%12s %12s  %s\n", "offset", "bytes", "structure")
	return appendNodes(out, r.Tree, 0, full)
}

func (r *Report) summary() string {
	parts := []string{r.Container, units.Size(r.Bytes)}
	if r.Image != nil {
		parts = append(parts, r.Image.String())
	}
	piece, index := "cluster", "Cues"
	if r.Container == "mp4" {
		piece, index = "fragment", "sidx"
	}
	if r.Fragments > 0 {
		parts = append(parts, count(r.Fragments, piece))
	}
	if r.Indexed {
		parts = append(parts, "indexed by "+index)
	}
	return strings.Join(parts, ", ")
}

func (t Track) appendGOPs(out []byte, full bool) []byte {
	const maxKinds = 6
	if len(t.GOPs) == 0 {
		return fmt.Appendf(out, "\nTrack %d has no key frame, so it cannot be cut.\n", t.ID)
	}
	kinds := make([]string, len(t.GOPs))
	for i, g := range t.GOPs {
		kinds[i] = fmt.Sprintf("%d of %s (%s s)", g.Count, count(g.Frames, "frame"), g.Duration)
	}
	if len(kinds) > maxKinds+1 && !full {
		kinds = append(kinds[:maxKinds], fmt.Sprintf("and %d other lengths", len(kinds)-maxKinds))
	}
	out = fmt.Appendf(out, "\nGOPs of track %d: %s\n", t.ID, strings.Join(kinds, ", "))
	switch {
	case t.Step > 0:
		out = fmt.Appendf(out, "It allows segments of %s s and its multiples.\n", t.Step)
	case len(t.GOPs) == 1 && t.GOPs[0].Count == 1:
		return append(out, "It allows only one segment, whatever the length.\n"...)
	default:
		out = append(out, "Its key frames are irregular, so segments will differ in length.\n"...)
	}
	lengths := table.New("segment_s", "segments", "shortest_s", "longest_s", "met")
	for _, l := range t.Lengths {
		met := "no"
		if l.Met {
			met = "yes"
		}
		lengths.Add(table.Float(float64(l.Requested), -1), table.Int(l.Segments), table.Float(float64(l.Shortest), 3), table.Float(float64(l.Longest), 3), table.Text(met))
	}
	return append(append(out, '\n'), lengths.Bytes(table.Terminal)...)
}

func appendNodes(out []byte, nodes []*Node, depth int, full bool) []byte {
	// Of a run of fragments or clusters, the first few and the last show the pattern.
	const shown = 2
	seen, total := map[string]int{}, map[string]int{}
	for _, n := range nodes {
		total[n.Name]++
	}
	indent, hidden := bytes.Repeat([]byte("  "), depth), 0
	for _, n := range nodes {
		seen[n.Name]++
		if isTrack := n.Name == "trak" || n.Name == "TrackEntry"; !full && !isTrack && total[n.Name] > 2*shown && seen[n.Name] > shown && seen[n.Name] < total[n.Name] {
			hidden++
			continue
		}
		if hidden > 0 {
			out, hidden = fmt.Appendf(out, "%27s%s... %d more (--full lists them)\n", "", indent, hidden), 0
		}
		out = fmt.Appendf(out, "%12d %12d  %s%s", n.Offset, n.Bytes, indent, table.Printable(n.Name))
		if n.UnknownSize {
			out = append(out, " (size unknown)"...)
		}
		if n.Value != "" {
			out = append(append(out, ": "...), table.Printable(n.Value)...)
		}
		out = appendNodes(append(out, '\n'), n.Children, depth+1, full)
	}
	return out
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
