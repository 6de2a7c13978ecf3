package encode

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/units"
)

const (
	// thumbnailSide is a thumbnail's longer side, unless the source is smaller.
	thumbnailSide = 320
	// gridSide makes an image 1600 pixels wide, which any television can hold.
	gridSide = 5
	// maxThumbnails is one every two seconds for eleven hours.
	maxThumbnails = 20_000
)

// Thumbnails are small pictures of a source at a fixed interval, in grids that are each a JPEG file.
// Only [Plan.Thumbnails] makes them, and their fields are for reading.
type Thumbnails struct {
	// Name is the folder of the files. Key is as for a [Rendition].
	Name, Key string
	Interval  time.Duration
	// Count is the number of pictures, and Width and Height the size of each, in square pixels.
	Count, Width, Height int
	Columns, Rows        int
	// Bytes is the disk space that making them takes.
	Bytes int64

	// framesApart is Interval in frames.
	framesApart Ratio
	// fromHDR is true if the plan decodes no other pictures. The thumbnails are then tone-mapped by themselves.
	fromHDR bool
}

// Thumbnails plans a picture for each interval, which is a whole number of milliseconds.
// Each is the frame that is on screen as its interval starts. The source must have video.
func (p *Plan) Thumbnails(interval time.Duration) (*Thumbnails, error) {
	s, video := p.Source, p.Source.Video
	if video == nil {
		return nil, fault.Inputf("%s has no video to take thumbnails from", s.Path)
	}
	t := &Thumbnails{Interval: interval, framesApart: Ratio{interval.Milliseconds() * video.FrameRate.Num, 1000 * video.FrameRate.Den}}
	if interval%time.Millisecond != 0 || t.framesApart.Num < t.framesApart.Den {
		return nil, fault.Flagf("thumbnails", "%s: --thumbnails %s must be whole milliseconds, and at least one frame at %s fps", s.Path, units.Seconds(interval), video.FrameRate.decimal())
	}
	count := t.firstFrom(video.Frames)
	if count > maxThumbnails {
		return nil, fault.Flagf("thumbnails", "%s would have %d thumbnails, and the limit is %d; use a longer --thumbnails", s.Path, count, maxThumbnails)
	}
	t.Count = int(count)
	t.Columns = min(t.Count, gridSide)
	t.Rows = min((t.Count+gridSide-1)/gridSide, gridSide)

	width, height := float64(video.Height)*video.shape().aspect(), float64(video.Height)
	even := func(side float64) int {
		return 2 * max(1, int(math.Round(side*min(1, thumbnailSide/max(width, height))/2)))
	}
	t.Width, t.Height = even(width), even(height)
	t.Bytes = count * t.stillBytes()
	t.Name = fmt.Sprintf("thumbnails-%dms", interval.Milliseconds())
	t.fromHDR = !slices.ContainsFunc(p.Renditions, func(r Rendition) bool { return !r.HDR })
	t.Key = digest(t.Name, s.videoRecipe(t.fromHDR), t.filters(video), t.Columns, t.Rows, jpegQuality)
	return t, nil
}

// Files returns the paths of the JPEG files within a job's folder, in order.
func (t *Thumbnails) Files() []string {
	files := make([]string, ceilDiv(int64(t.Count), int64(t.Columns*t.Rows)))
	for i := range files {
		files[i] = filepath.Join(t.Name, strconv.Itoa(i+1)+".jpg")
	}
	return files
}

// frameOf returns the frame that thumbnail i shows.
func (t *Thumbnails) frameOf(i int64) int64 { return i * t.framesApart.Num / t.framesApart.Den }

// firstFrom returns the first thumbnail that shows the given frame or a later one.
func (t *Thumbnails) firstFrom(frame int64) int64 {
	return ceilDiv(frame*t.framesApart.Den, t.framesApart.Num)
}

// stillBytes is the size of one picture before it is tiled, in RGB.
func (t *Thumbnails) stillBytes() int64 { return 3 * int64(t.Width) * int64(t.Height) }

// filters turn decoded frames into stills.
func (t *Thumbnails) filters(video *Video) []filter {
	var toneMapping []filter
	if t.fromHDR {
		small := *video
		small.Width, small.Height, small.FullRange, small.Matrix, small.Primaries = t.Width, t.Height, false, hdrMatrix, hdrPrimaries
		toneMapping = small.colourFilters(small.keeping(false))
	}
	matrix, _, _ := video.keeping(false).outputColour()
	return append(toneMapping,
		newFilter("scale", "%d:%d:in_range=tv:in_color_matrix=%s:%s+accurate_rnd+full_chroma_int", t.Width, t.Height, scalerMatrix(matrix), scaleFlags),
		filter{"format", "rgb24"})
}

// selection keeps the frames of some thumbnails from a stream that starts at the frame first.
// A frame is a thumbnail's if firstFrom gives another number for the frame after it.
func (t *Thumbnails) selection(thumbnails span, first int64) filter {
	from := func(frame int64) string {
		return fmt.Sprintf("clip(ceil((n+%d)*%d/%d),%d,%d)", frame, t.framesApart.Den, t.framesApart.Num, thumbnails.first, thumbnails.end)
	}
	return filter{"select", from(first+1) + "-" + from(first)}
}
