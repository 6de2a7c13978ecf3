package inspect

import (
	"fmt"
	"image/jpeg"
	"io"
	"path/filepath"

	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/segment"
)

// Image describes a JPEG file. Only a package's receipt says how one is divided into thumbnails.
type Image struct {
	Width    int     `json:"width"`
	Height   int     `json:"height"`
	Columns  int     `json:"columns,omitempty"`
	Rows     int     `json:"rows,omitempty"`
	Start    Seconds `json:"start_s,omitempty"`
	Interval Seconds `json:"interval_s,omitempty"`
}

func (i *Image) String() string {
	size := fmt.Sprintf("%dx%d", i.Width, i.Height)
	if i.Columns == 0 {
		return size
	}
	return fmt.Sprintf("%s, %dx%d thumbnails of %dx%d, one every %s s from %s s", size, i.Columns, i.Rows, i.Width/i.Columns, i.Height/i.Rows, i.Interval, i.Start)
}

// readImage reports whether the file is a JPEG, and describes it if so.
func (job *inspection) readImage() bool {
	header, err := jpeg.DecodeConfig(io.NewSectionReader(job.file, 0, job.Bytes))
	if err != nil {
		return false
	}
	job.Container, job.Image = "jpeg", &Image{Width: header.Width, Height: header.Height}
	receipt, err := record.ReadReceipt(filepath.Join(filepath.Dir(job.File), ".."))
	if err != nil || receipt.Outline == nil {
		return true
	}
	if p, err := receipt.Outline.Presentation(); err == nil {
		for _, r := range p.All() {
			for _, s := range r.Segments {
				if r.Tiles.Columns > 0 && r.Tiles.Rows > 0 && s.URL == record.ThumbnailsID+"/"+filepath.Base(job.File) {
					job.Image.Columns, job.Image.Rows, job.Image.Interval = r.Tiles.Columns, r.Tiles.Rows, seconds(r.Tiles.Interval)
					job.Image.Start = seconds(segment.Time{Ticks: s.Start, Scale: r.Timescale})
				}
			}
		}
	}
	return true
}
