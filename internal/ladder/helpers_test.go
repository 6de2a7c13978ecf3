package ladder

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/cli/progress"
	"github.com/segtool/segtool/internal/ladder/catalogue"
	"github.com/segtool/segtool/internal/record"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func list[T ~string](words string) (values []T) {
	for word := range strings.FieldsSeq(words) {
		values = append(values, T(word))
	}
	return values
}

func write(t *testing.T, path, content string) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o700))
	must(t, os.WriteFile(path, []byte(content), 0o600))
}

// film describes ten seconds of 360p with stereo sound, as a probe would.
func film() *encode.Source {
	return &encode.Source{
		Path: "film.mp4", Duration: 10 * time.Second,
		Video: &encode.Video{
			Width: 640, Height: 360, PixelAspect: encode.Ratio{Num: 1, Den: 1}, FrameRate: encode.Ratio{Num: 25, Den: 1}, Frames: 250,
			Matrix: "bt709", Primaries: "bt709", Transfer: "bt709",
		},
		Audio: []encode.AudioTrack{{Track: encode.Track{Stream: 1}, Channels: 2, SampleRate: 48000}},
	}
}

// sweep asks for one rung at each of the lengths, in seconds.
func sweep(lengths ...int) Options {
	options := Options{Encode: encode.Settings{Ladder: []encode.Rung{{Height: 360, Bitrate: 800_000}}}}
	for _, length := range lengths {
		options.Encode.Lengths = append(options.Encode.Lengths, time.Duration(length)*time.Second)
	}
	return options
}

// plannedTitle returns a title of film as prepare leaves it, and what it prints. Nothing runs ffmpeg.
func plannedTitle(t *testing.T, dir string, options Options) (*title, *bytes.Buffer) {
	t.Helper()
	targets, _, err := options.resolve()
	must(t, err)
	entry := catalogue.Title{Name: "film", Input: "film.mp4", Dir: dir}
	printed := new(bytes.Buffer)
	r := &runner{
		options: options, targets: targets, catalogue: &catalogue.Catalogue{Titles: []catalogue.Title{entry}},
		tools: &encode.Tools{Version: "5.1"}, reporter: progress.New(printed, progress.Plain),
		subtitlesKey: subtitlesKey(options.Subtitles),
	}
	planned := newTitle(r, entry)
	r.titles = []*title{planned}
	planned.source, err = newSource(film(), 1, "film")
	must(t, err)
	must(t, planned.makePlan(t.Context(), r.options))
	return planned, printed
}

// fakePackages leaves the title's packages as if they had been written, each with one segment.
func fakePackages(t *testing.T, planned *title) {
	t.Helper()
	for _, p := range planned.plan.packages {
		write(t, filepath.Join(planned.path(p.name), "1.m4s"), planned.source.SHA256)
		receipt := &record.Receipt{Package: record.Package{Name: p.name}, Files: []string{"1.m4s"}}
		must(t, receipt.Write(planned.path(p.name)))
		must(t, planned.sealPackage(t.Context(), p.name, planned.packageKey(p), receipt))
	}
}

func packageNames(packages []plannedPackage) string {
	var names []string
	for _, p := range packages {
		names = append(names, p.name)
	}
	return strings.Join(names, " ")
}
