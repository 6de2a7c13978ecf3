package encode

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"io"
	"os"
	"path/filepath"
	"slices"
)

// Thumbnails are taken as stills by the batches that decode for the renditions, each a run of them
// into a file of its own. Those files outlast a kill, as pieces do, and are tiled at the end.

const jpegQuality = 70

// stills are the thumbnails that one batch takes.
type stills struct {
	*Thumbnails
	// numbers count thumbnails, not frames.
	numbers span
	path    string
}

func (e *encoding) stillsDir() string { return filepath.Join(e.Dir, e.Thumbnails.Name+".partial") }

func (e *encoding) stillsOf(numbers span) *stills {
	name := fmt.Sprintf("%s-%d-%d", digest(e.Thumbnails.Key, e.stamp)[:12], numbers.first, numbers.end)
	return &stills{e.Thumbnails, numbers, filepath.Join(e.stillsDir(), name)}
}

// finishedStills returns those on disk, in order.
func (e *encoding) finishedStills() (finished []*stills) {
	entries, _ := os.ReadDir(e.stillsDir())
	for _, entry := range entries {
		var key string
		var numbers span
		_, _ = fmt.Sscanf(entry.Name(), "%12s-%d-%d", &key, &numbers.first, &numbers.end)
		if s := e.stillsOf(numbers); filepath.Base(s.path) == entry.Name() && s.isWhole(s.path) {
			finished = append(finished, s)
		}
	}
	slices.SortFunc(finished, func(a, b *stills) int { return cmp.Compare(a.numbers.first, b.numbers.first) })
	return finished
}

func (s *stills) isWhole(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Size() == s.numbers.frames()*s.stillBytes()
}

// planStills gives the thumbnails that are still to be taken to the batches that decode their
// frames anyway, and adds batches for any that are left.
func (e *encoding) planStills() {
	t := e.Thumbnails
	if t == nil {
		return
	}
	wanted := []span{{0, int64(t.Count)}}
	for _, s := range e.finishedStills() {
		wanted = without(wanted, s.numbers)
	}
	for _, b := range e.batches {
		for _, gap := range wanted {
			shared := span{max(gap.first, t.firstFrom(b.decoded.first)), min(gap.end, t.firstFrom(b.decoded.end))}
			if shared.frames() > 0 && b.hdr == t.fromHDR {
				b.stills, wanted = e.stillsOf(shared), without(wanted, shared)
				break
			}
		}
	}
	for _, gap := range wanted {
		e.batches = append(e.batches, e.stillsOf(gap).ownBatch(e.Source.Video))
	}
}

// prepareStills makes the folder of the stills, and clears it of all but finished ones.
func (e *encoding) prepareStills() error {
	if e.Thumbnails == nil {
		return nil
	}
	finished := e.finishedStills()
	entries, _ := os.ReadDir(e.stillsDir())
	for _, entry := range entries {
		path := filepath.Join(e.stillsDir(), entry.Name())
		if !slices.ContainsFunc(finished, func(s *stills) bool { return s.path == path }) {
			_ = os.RemoveAll(path)
		}
	}
	return os.MkdirAll(e.stillsDir(), 0o777)
}

// without returns the parts of spans that lie outside taken.
func without(spans []span, taken span) (rest []span) {
	for _, s := range spans {
		rest = append(rest, span{s.first, min(s.end, taken.first)}, span{max(s.first, taken.end), s.end})
	}
	return slices.DeleteFunc(rest, func(s span) bool { return s.frames() <= 0 })
}

// ownBatch decodes for the stills alone.
func (s *stills) ownBatch(video *Video) *batch {
	frames := piece{span: span{s.frameOf(s.numbers.first), s.frameOf(s.numbers.end-1) + 1}}
	for _, point := range video.SeekPoints {
		if point.Frame <= frames.first {
			frames.from = point
		}
	}
	b := newBatch(video, []task{{rendition: Rendition{HDR: s.fromHDR}, piece: frames}}, 1)
	b.groups, b.stills = [][]task{nil}, s
	return b
}

// stillsBranches returns the branch that takes the batch's stills, if group is that of its first process.
func (b *batch) stillsBranches(video *Video, group []task) []branch {
	isFirst := len(group) == 0 || group[0] == b.groups[0][0]
	if b.stills == nil || !isFirst {
		return nil
	}
	s := b.stills
	// Frames that follow each other at the stream's rate are neither repeated nor dropped on the way out.
	filters := slices.Concat([]filter{s.selection(s.numbers, b.decoded.first), {"setpts", "N/FRAME_RATE/TB"}}, s.filters(video))
	output := options{"f": "rawvideo", "r": video.FrameRate.String()}
	return []branch{{filters: filters, output: endpoint{fileURL(s.path + unfinished), output}}}
}

// keep marks the stills of a batch as finished. s may be nil.
func (s *stills) keep() error {
	if s == nil {
		return nil
	}
	if !s.isWhole(s.path + unfinished) {
		return fmt.Errorf("ffmpeg did not write the %d thumbnails that it was asked for", s.numbers.frames())
	}
	return syncAndRename(s.path+unfinished, s.path)
}

// tileStills makes the folder of JPEG files, which appears by rename.
func (e *encoding) tileStills(ctx context.Context) error {
	t := e.Thumbnails
	if t == nil {
		return nil
	}
	pictures := &stillsReader{rest: e.finishedStills()}
	defer pictures.close()
	if err := os.Mkdir(filepath.Join(e.stillsDir(), t.Name), 0o777); err != nil {
		return err
	}
	for i, name := range t.Files() {
		grid, err := t.tile(pictures, min(t.Columns*t.Rows, t.Count-i*t.Columns*t.Rows))
		if err := cmp.Or(ctx.Err(), err); err != nil {
			return err
		}
		if err := writeJPEG(filepath.Join(e.stillsDir(), name), grid); err != nil {
			return err
		}
	}
	pictures.close()
	folder := filepath.Join(e.Dir, t.Name)
	if err := os.RemoveAll(folder); err != nil {
		return err
	}
	if err := os.Rename(filepath.Join(e.stillsDir(), t.Name), folder); err != nil {
		return err
	}
	return os.RemoveAll(e.stillsDir())
}

// tile reads the next count stills into a grid, whose other tiles are black.
func (t *Thumbnails) tile(pictures io.Reader, count int) (image.Image, error) {
	grid := image.NewRGBA(image.Rect(0, 0, t.Columns*t.Width, t.Rows*t.Height))
	still := make([]byte, t.stillBytes())
	for i := range count {
		if _, err := io.ReadFull(pictures, still); err != nil {
			return nil, fmt.Errorf("reading the thumbnails: %w", err)
		}
		left, top := i%t.Columns*t.Width, i/t.Columns*t.Height
		for pixel := range t.Width * t.Height {
			copy(grid.Pix[grid.PixOffset(left+pixel%t.Width, top+pixel/t.Width):], still[3*pixel:][:3])
		}
	}
	return grid, nil
}

func writeJPEG(path string, picture image.Image) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriter(file)
	return errors.Join(jpeg.Encode(buffered, picture, &jpeg.Options{Quality: jpegQuality}), buffered.Flush(), file.Sync(), file.Close())
}

// stillsReader reads files of stills one after the other, with one open at a time.
type stillsReader struct {
	rest []*stills
	file *os.File
}

func (r *stillsReader) Read(p []byte) (n int, err error) {
	if r.file == nil && len(r.rest) == 0 {
		return 0, io.EOF
	}
	if r.file == nil {
		r.file, err = os.Open(r.rest[0].path)
		if err != nil {
			return 0, err
		}
		r.rest = r.rest[1:]
	}
	n, err = r.file.Read(p)
	if errors.Is(err, io.EOF) {
		r.close()
		err = nil
	}
	return n, err
}

func (r *stillsReader) close() {
	if r.file != nil {
		_ = r.file.Close()
		r.file = nil
	}
}
