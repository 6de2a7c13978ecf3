package manifest

import (
	"fmt"
	"strings"

	"github.com/segtool/segtool/internal/media/m3u8"
	"github.com/segtool/segtool/segment"
)

// Thumbnails follow DASH-IF IOP 4.3 §6.2.6 in an MPD, and the Image Media Playlist extension in HLS.
const (
	schemeTiles = "http://dashif.org/guidelines/thumbnail_tile"
	// schemeEarlyTiles is the name in the first proposal, which packagers still write.
	schemeEarlyTiles = "http://dashif.org/thumbnail_tile"

	maxTilesPerSide = 1000
)

// Tiles say how an image is divided into thumbnails, which run from left to right and then downwards.
type Tiles struct {
	Columns, Rows int
	// Interval is the time that each thumbnail stands for.
	Interval segment.Time
}

func (r *Representation) hasTiles() bool { return r.Tiles.Columns > 0 && r.Tiles.Rows > 0 }

func (g *Group) isThumbnails() bool {
	return len(g.Representations) > 0 && g.Representations[0].hasTiles()
}

// span is the time that a full image stands for.
func (t Tiles) span() segment.Time {
	return segment.Time{Ticks: t.Interval.Ticks * int64(t.Columns*t.Rows), Scale: t.Interval.Scale}
}

func (t Tiles) layout() string { return fmt.Sprintf("%dx%d", t.Columns, t.Rows) }

// tileResolution is the size of one thumbnail.
func (r *Representation) tileResolution() string {
	return fmt.Sprintf("%dx%d", r.Width/r.Tiles.Columns, r.Height/r.Tiles.Rows)
}

// tilesBitrate is that of the largest image over a full image's time.
func (r *Representation) tilesBitrate() int64 {
	var largest int64
	for i := range r.Segments {
		largest = max(largest, r.Segments[i].Size)
	}
	span := r.Tiles.span()
	return run{largest, span.Ticks}.bitrate(span.Scale)
}

func (w *multivariantWriter) imageVariant(images *stream) {
	w.printf("#EXT-X-IMAGE-STREAM-INF:BANDWIDTH=%d,RESOLUTION=%s", images.tilesBitrate(), images.tileResolution())
	w.quoted("CODECS", images.container())
	w.quoted("URI", URLOf(images.name))
	w.WriteByte('\n')
}

// withTiles makes an image playlist of a media playlist. EXT-X-TILES applies to the next image only.
func (s *stream) withTiles(playlist []byte) []byte {
	if !s.hasTiles() {
		return playlist
	}
	var tiled []byte
	for line := range strings.Lines(string(playlist)) {
		if strings.HasPrefix(line, "#EXT-X-TARGETDURATION") {
			tiled = append(tiled, "#EXT-X-IMAGES-ONLY\n"...)
		}
		tiled = append(tiled, line...)
		if strings.HasPrefix(line, "#EXTINF:") {
			tiled = fmt.Appendf(tiled, "#EXT-X-TILES:RESOLUTION=%s,LAYOUT=%s,DURATION=%s\n", s.tileResolution(), s.Tiles.layout(), decimalSeconds(s.Tiles.Interval))
		}
	}
	return tiled
}

// parsePair reads "5x4". It returns zeros for anything else, and for a number above limit.
func parsePair(text string, limit int) (x, y int) {
	first, second, _ := strings.Cut(strings.ToLower(text), "x")
	x, y = leadingNumber(first), leadingNumber(second)
	if min(x, y) < 1 || max(x, y) > limit {
		return 0, 0
	}
	return x, y
}

// setTileInterval shares the time of a full image among its thumbnails, as an MPD does.
func (r *Representation) setTileInterval(span int64) {
	if r.hasTiles() {
		whole := segment.Time{Ticks: span, Scale: r.Timescale}.In(microsecond)
		r.Tiles.Interval = segment.Time{Ticks: whole / int64(r.Tiles.Columns*r.Tiles.Rows), Scale: microsecond}
	}
}

// setTiles reads an EXT-X-TILES. The representation's Tiles are those of its first image.
func (m *mediaParser) setTiles(list m3u8.Attributes) {
	const maxSide = 1 << 16
	if len(m.rep.Segments) > 0 {
		return
	}
	tiles := &m.rep.Tiles
	tiles.Columns, tiles.Rows = parsePair(list["LAYOUT"], maxTilesPerSide)
	interval, _ := parseDecimal(list["DURATION"])
	tiles.Interval = segment.Time{Ticks: interval, Scale: microsecond}
	width, height := parsePair(list["RESOLUTION"], maxSide)
	m.rep.Width, m.rep.Height = width*tiles.Columns, height*tiles.Rows
}
