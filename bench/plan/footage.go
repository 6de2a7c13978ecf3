package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/segtool/segtool/bench/internal/benchtool"
	"github.com/segtool/segtool/encode"
)

const filmLength = 2 * time.Hour

// footage is a title from each clip, a round of the titles in turn, and a film that repeats the round.
type footage struct {
	tools       *encode.Tools
	titles      []string
	round, film string
	roundLength time.Duration
}

func makeFootage(ctx context.Context, dir string, clips []string) (f footage, err error) {
	if f.tools, err = encode.Find(ctx, ""); err != nil {
		return f, err
	}
	var list string
	var total time.Duration
	for _, clip := range clips {
		name := strings.TrimSuffix(filepath.Base(clip), filepath.Ext(clip)) + ".mp4"
		length, err := makeTitle(ctx, f.tools, clip, filepath.Join(dir, name))
		if err != nil {
			return f, err
		}
		f.titles = append(f.titles, filepath.Join(dir, name))
		total += length
		list += fmt.Sprintf("file '%s'\nduration %g\n", strings.ReplaceAll(name, "'", `'\''`), length.Seconds())
	}
	f.film, f.round, f.roundLength = filepath.Join(dir, "film.mp4"), filepath.Join(dir, "round.mp4"), total
	if err := join(f.round, list, total); err != nil {
		return f, err
	}
	return f, join(f.film, strings.Repeat(list, int(filmLength/total)+1), filmLength)
}

// makeTitle plays a clip's frames at 24 fps for two or three minutes, as a master of a sixteenth of 1080p's
// pixels. A short clip is made to last by cutting between parts of its picture.
func makeTitle(ctx context.Context, tools *encode.Tools, clip, path string) (time.Duration, error) {
	source, err := tools.Probe(ctx, clip)
	if err != nil {
		return 0, err
	}
	length := min(max(source.Duration.Round(time.Minute), 2*time.Minute), 3*time.Minute)
	filters := "setpts=N/24/TB,"
	if source.Duration < time.Minute {
		filters += benchtool.EditFilter + ","
	}
	return length, benchtool.Produce(path, []string{"-stream_loop", "-1", "-i", "file:" + clip}, fmt.Sprintf(
		"-an -vf %sscale=480:270,setsar=1,format=yuv420p -r 24 -frames:v %d -c:v libx264 -preset superfast -crf 16 -g 50 -video_track_timescale 12288",
		filters, 24*int(length.Seconds())))
}

// join copies the listed files' video into one, and adds sound.
func join(path, list string, length time.Duration) error {
	dir := filepath.Dir(path)
	sound, listPath := filepath.Join(dir, "sound.aac"), filepath.Join(dir, "list.txt")
	if err := benchtool.Produce(sound, []string{"-f", "lavfi", "-i", "anoisesrc=d=64:r=48000:c=pink:a=0.1:seed=1"}, "-ac 2 -b:a 192k"); err != nil {
		return err
	}
	if err := os.WriteFile(listPath, []byte(list), 0o666); err != nil {
		return err
	}
	inputs := []string{"-f", "concat", "-safe", "0", "-i", listPath, "-stream_loop", "-1", "-i", sound}
	return benchtool.Produce(path, inputs, fmt.Sprintf("-map 0:v -map 1:a -c copy -t %g -frames:v %d", length.Seconds(), 24*int(length.Seconds())))
}
