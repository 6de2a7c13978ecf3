package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/segtool/segtool/bench/internal/benchtool"
	"github.com/segtool/segtool/internal/record"
)

// The default ladder at a sixteenth of its pixels and bitrates, as the film is a 1080p master at a sixteenth.
var smallLadder = []struct{ width, height, kbps int }{{106, 60, 50}, {160, 90, 75}, {214, 120, 100}, {320, 180, 162}, {480, 270, 250}}

// timeFilm plans the whole film. Unless told otherwise, it times the loop and the shipping on one round of the titles, and scales them.
func timeFilm(s settings, f footage) (err error) {
	out := filepath.Join(s.dir, "timed")
	defer func() { err = errors.Join(err, os.RemoveAll(out)) }()
	if err := os.MkdirAll(out, 0o777); err != nil {
		return err
	}
	var rungs []string
	for _, r := range smallLadder {
		rungs = append(rungs, fmt.Sprintf("%dx%d:%dk", r.width, r.height, r.kbps))
	}
	segtool := func(command, input string, flags ...string) []string {
		return append([]string{s.segtool, command, input, "--ladder", strings.Join(rungs, ","), "--preset", "veryfast", "--quiet",
			"-o", filepath.Join(out, filepath.Base(input))}, flags...)
	}
	planning, err := timed(1, segtool("plan", f.film, "--seg", "0.5,1,2,4"))
	if err != nil {
		return err
	}
	planned, err := record.ReadPlan(filepath.Join(out, filepath.Base(f.film)))
	if err != nil {
		return err
	}
	r := planned.Recommendation
	input, scale := f.round, float64(filmLength)/float64(f.roundLength)
	ship := segtool("ladder", input, "--seg", fmt.Sprint(r.Segment), "--no-coding-cost")
	if s.whole {
		// It finds the plan that was just made, and so the two times add up to its own.
		input, scale, ship = f.film, 1, segtool("ladder", f.film, "--seg", "auto:0.5,1,2,4")
	}
	shipping, err := timed(scale, ship)
	if err != nil {
		return err
	}
	loop, err := timed(scale, loopCommands(input, out)...)
	if err != nil {
		return err
	}
	fmt.Printf("\nTwo hours of 480x270, 4 lengths x %d rungs, veryfast. The plan sampled %d windows, %g%% of the film, and chose %g s.\n",
		len(smallLadder), r.Sampling.Windows, r.Sampling.EncodedPct, r.Segment)
	fmt.Printf("The loop and the shipping are of %v, times %g.\n\n", time.Duration(float64(filmLength)/scale), scale)
	both := benchtool.Usage{Wall: planning.Wall + shipping.Wall, CPU: planning.CPU + shipping.CPU}
	show := func(name string, u benchtool.Usage, target string) {
		fmt.Printf("%-18s %6.0f s wall %6.0f s CPU   over the loop: %.3f wall, %.3f CPU%s\n", name, u.Wall.Seconds(), u.CPU.Seconds(),
			u.Wall.Seconds()/loop.Wall.Seconds(), u.CPU.Seconds()/loop.CPU.Seconds(), target)
	}
	show("ffmpeg loop", loop, "")
	show("plan", planning, " (target: at most 0.05)")
	show("ladder --seg auto", both, " (target: at most 0.2)")
	return nil
}

// timed runs commands in turn, and multiplies their times by scale.
func timed(scale float64, commands ...[]string) (total benchtool.Usage, err error) {
	benchtool.Settle()
	for _, command := range commands {
		usage, err := benchtool.Run(command...)
		if err != nil {
			return total, err
		}
		total.Wall += time.Duration(scale * float64(usage.Wall))
		total.CPU += time.Duration(scale * float64(usage.CPU))
	}
	return total, nil
}

// loopCommands are those of bench/ladder's loop: it encodes the audio once and packages nothing.
func loopCommands(input, dir string) [][]string {
	output := filepath.Join(dir, "loop.mp4")
	commands := [][]string{benchtool.FFmpeg("-i", input, "-vn", "-c:a", "aac", "-b:a", "128k", output)}
	for _, length := range lengths {
		for _, r := range smallLadder {
			scale := []string{"-i", input, "-an", "-vf", fmt.Sprintf("scale=%d:%d", r.width, r.height)}
			encoder := benchtool.X264("veryfast", r.kbps, int(24*length.Seconds()))
			commands = append(commands, benchtool.FFmpeg(slices.Concat(scale, encoder, []string{output})...))
		}
	}
	return commands
}
