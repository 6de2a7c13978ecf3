package encode

import (
	"bytes"
	"errors"
	"image"
	"image/jpeg"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/segtool/segtool/internal/fault"
)

// countingClip has two seek points. Its red counts frames in steps of 16, its green counts those laps, and its matrix is not JPEG's.
const countingClip = "-f lavfi -i color=s=32x16:r=5:d=152,format=gbrp,geq=r='16*mod(N,16)':g='16*mod(floor(N/16),16)':b=200," +
	"scale=out_color_matrix=bt709,format=yuv420p -colorspace bt709 -preset ultrafast -g 25 -qp 0 "

func TestThumbnailsShowTheirFramesHoweverTheTitleIsDecoded(t *testing.T) {
	t.Parallel()
	source := probe(t, generate(t, "a.mp4", countingClip))
	thumbnails := must(must(NewPlan(source, quick()))(t).Thumbnails(2700 * time.Millisecond))(t)
	pool := NewPool(tools(t), 1, 0)
	jobWith := func(crf float64) Job {
		settings := quick()
		settings.Lengths, settings.Ladder, settings.CRF = seconds(2.4), []Rung{{Height: 16, Bitrate: 20_000}}, crf
		return Job{Source: source, Dir: t.TempDir(), Thumbnails: thumbnails, Renditions: must(NewPlan(source, settings))(t).Renditions}
	}
	run := func(name string, job Job, wantDecodes int) (files [][]byte) {
		if decodes := len(must(pool.newEncoding(job))(t).batches); decodes != wantDecodes {
			t.Errorf("%s: there are %d decodes, want %d", name, decodes, wantDecodes)
		}
		check(t, pool.Encode(t.Context(), job))
		if left, _ := filepath.Glob(filepath.Join(job.Dir, "*.partial")); len(left) > 0 {
			t.Errorf("%s: left behind: %v", name, left)
		}
		for _, file := range thumbnails.Files() {
			files = append(files, must(os.ReadFile(filepath.Join(job.Dir, file)))(t))
		}
		return files
	}

	whole := run("whole", jobWith(0), 1)
	if thumbnails.Count != 57 || len(whole) != 3 {
		t.Fatalf("there are %d thumbnails in %d files", thumbnails.Count, len(whole))
	}
	for i := range thumbnails.Count {
		grid := must(jpeg.Decode(bytes.NewReader(whole[i/25])))(t)
		r, g, b, _ := grid.At(i%5*32+16, i%25/5*16+8).RGBA()
		frame := i * 27 / 2
		off := func(got uint32, want int) bool { return max(int(got>>8)-want, want-int(got>>8)) > 7 }
		if grid.Bounds() != image.Rect(0, 0, 160, 80) || off(r, 16*(frame%16)) || off(g, 16*(frame/16%16)) || off(b, 200) {
			t.Errorf("thumbnail %d of %v has the colour %d, %d, %d, which is not that of frame %d", i, grid.Bounds(), r>>8, g>>8, b>>8, frame)
		}
	}

	// The rendition is finished, and the stills of its second piece are lost.
	resumed := jobWith(30)
	stopped := errors.New("stopped")
	resumed.Done = func(Rendition) error { return stopped }
	if err := pool.Encode(t.Context(), resumed); !errors.Is(err, stopped) {
		t.Fatal(err)
	}
	taken := must(pool.newEncoding(resumed))(t).finishedStills()
	if len(taken) != 3 {
		t.Fatalf("three pieces left %d files of stills", len(taken))
	}
	check(t, os.Truncate(taken[1].path, 100))
	resumed.Renditions = nil
	for name, files := range map[string][][]byte{"in pieces": run("in pieces", jobWith(30), 3), "resumed": run("resumed", resumed, 1)} {
		if !slices.EqualFunc(files, whole, bytes.Equal) {
			t.Errorf("%s, the thumbnails differ", name)
		}
	}
}

func TestThumbnailsOfHDRAreToneMappedWithoutAnotherDecode(t *testing.T) {
	t.Parallel()
	source := probe(t, generate(t, "pq.mkv", hdr10Clip))
	pool := NewPool(tools(t), 1, 0)
	var pictures []image.Image
	for _, codec := range []Codec{H264, VP9} {
		plan := must(NewPlan(source, keepingHDR(codec)))(t)
		job := Job{Source: source, Dir: t.TempDir(), Renditions: plan.Renditions, Thumbnails: must(plan.Thumbnails(time.Second))(t)}
		if decodes := len(must(pool.newEncoding(job))(t).batches); decodes != 1 {
			t.Errorf("with %s, there are %d decodes", codec, decodes)
		}
		check(t, pool.Encode(t.Context(), job))
		data := must(os.ReadFile(filepath.Join(job.Dir, job.Thumbnails.Files()[0])))(t)
		pictures = append(pictures, must(jpeg.Decode(bytes.NewReader(data)))(t))
	}
	var difference float64
	size := pictures[0].Bounds().Size()
	for i := range size.X * size.Y {
		r0, g0, b0, _ := pictures[0].At(i%size.X, i/size.X).RGBA()
		r1, g1, b1, _ := pictures[1].At(i%size.X, i/size.X).RGBA()
		difference += math.Abs(float64(r0)-float64(r1)) + math.Abs(float64(g0)-float64(g1)) + math.Abs(float64(b0)-float64(b1))
	}
	if levels := difference / 257 / float64(3*size.X*size.Y); levels > 4 {
		t.Errorf("they differ by %.1f levels from those of the tone-mapped video", levels)
	}
}

func TestThumbnailSizes(t *testing.T) {
	for _, c := range []struct {
		width, height int
		pixelAspect   Ratio
		want          image.Point
	}{
		{1920, 1080, Ratio{1, 1}, image.Pt(320, 180)},
		{1080, 1920, Ratio{1, 1}, image.Pt(180, 320)},
		{720, 576, Ratio{64, 45}, image.Pt(320, 180)},
		{160, 90, Ratio{1, 1}, image.Pt(160, 90)},
	} {
		source := describedSource(c.width, c.height, Ratio{25, 1})
		source.Video.PixelAspect = c.pixelAspect
		if got := must(must(NewPlan(source, quick()))(t).Thumbnails(time.Second))(t); image.Pt(got.Width, got.Height) != c.want {
			t.Errorf("%+v has thumbnails of %dx%d", c, got.Width, got.Height)
		}
	}
}

func TestThumbnailsThatAreRefused(t *testing.T) {
	source := describedSource(640, 360, Ratio{25, 1})
	source.Video.Frames = 25 * 3600
	for _, interval := range []time.Duration{0, 39 * time.Millisecond, 100 * time.Millisecond, time.Second + time.Microsecond} {
		if _, err := must(NewPlan(source, quick()))(t).Thumbnails(interval); !fault.IsInput(err) {
			t.Errorf("an hour with thumbnails every %v: %v", interval, err)
		}
	}
}
