package packager

import (
	"fmt"
	"path/filepath"
	"strconv"
	"time"

	"github.com/segtool/segtool/internal/input/subtitle"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// Thumbnails are JPEG images, each a grid of pictures from the title.
type Thumbnails struct {
	// Images are the paths of the files, in order.
	Images []string
	// Count is the number of pictures, and Width and Height the size of one.
	Count, Width, Height int
	Columns, Rows        int
	// Interval is a whole number of milliseconds.
	Interval time.Duration
}

func imageName(number string) string { return record.ThumbnailsID + "/" + number + ".jpg" }

// names returns the images' names in a package. t may be nil.
func (t *Thumbnails) names() (names []string) {
	if t == nil {
		return nil
	}
	for i := range t.Images {
		names = append(names, imageName(strconv.Itoa(i+1)))
	}
	return names
}

// addThumbnails copies the images into dir, and puts them in the period and the receipt. It returns their WebVTT.
func (p *Package) addThumbnails(dir string, period *manifest.Period, receipt *record.Receipt) ([]manifest.File, error) {
	t := p.spec.Thumbnails
	if t == nil {
		return nil, nil
	}
	const milliseconds = 1000
	end := min(period.Duration.Duration(), time.Duration(t.Count)*t.Interval)
	images := manifest.Representation{
		ID: record.ThumbnailsID, MimeType: "image/jpeg", Width: t.Width * t.Columns, Height: t.Height * t.Rows,
		Tiles:     manifest.Tiles{Columns: t.Columns, Rows: t.Rows, Interval: segment.TimeOf(t.Interval)},
		Timescale: milliseconds, Addressing: manifest.Template, MediaTemplate: imageName("$Number$"),
	}
	track := record.Track{ID: images.ID, Kind: segment.Data, Width: images.Width, Height: images.Height, Duration: record.SecondsOf(end), Segments: len(t.Images)}
	span := t.Interval.Milliseconds() * int64(t.Columns*t.Rows)
	for i, name := range t.names() {
		size, err := copyFile(t.Images[i], filepath.Join(dir, name))
		if err != nil {
			return nil, err
		}
		start := int64(i) * span
		duration := min(span, max(segment.TimeOf(end).In(milliseconds)-start, 1))
		images.Segments = append(images.Segments, manifest.Segment{Resource: manifest.Resource{URL: name, Size: size}, Start: start, Duration: duration})
		track.PayloadBytes += size
		receipt.Files = append(receipt.Files, name)
	}
	period.Groups = append(period.Groups, manifest.Group{Kind: segment.Data, Representations: []manifest.Representation{images}})
	receipt.Package.Tracks = append(receipt.Package.Tracks, track)
	return []manifest.File{{Name: record.ThumbnailsName, Data: t.webVTT(end)}}, nil
}

// webVTT has a cue for each picture, which names its part of an image (W3C Media Fragments §4.2.2).
func (t *Thumbnails) webVTT(end time.Duration) []byte {
	text, names := []byte("WEBVTT\n"), t.names()
	for i := range t.Count {
		start, tile := time.Duration(i)*t.Interval, i%(t.Columns*t.Rows)
		until := max(min(start+t.Interval, end), start+time.Millisecond)
		text = fmt.Appendf(text, "\n%s --> %s\n%s#xywh=%d,%d,%d,%d\n", subtitle.Timestamp(start), subtitle.Timestamp(until),
			names[i/(t.Columns*t.Rows)], tile%t.Columns*t.Width, tile/t.Columns*t.Height, t.Width, t.Height)
	}
	return text
}
