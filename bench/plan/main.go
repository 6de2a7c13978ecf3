// Command plan makes a two-hour film from some clips, and shows how often the intervals of
// 'segtool plan' hold the whole encode's coding cost, and how long planning and shipping take.
//
//	go run ./bench/plan [-cache DIR] [-only intervals|speed] [-seeds N] [-whole] [CLIP...]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"

	"github.com/segtool/segtool/bench/internal/benchtool"
)

type settings struct {
	dir, segtool, only string
	seeds              int
	whole, check       bool
}

func main() {
	var s settings
	flag.StringVar(&s.dir, "cache", "", "keep the masters and the encodes' figures in this folder, for another run")
	flag.StringVar(&s.only, "only", "", "intervals or speed")
	flag.IntVar(&s.seeds, "seeds", 1000, "draws of windows from each title")
	flag.BoolVar(&s.whole, "whole", false, "time the loop and the shipping on the whole film, not on a part of it")
	flag.BoolVar(&s.check, "check", true, "set a real plan of the film beside the first draw")
	flag.Parse()
	if err := run(context.Background(), s, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "bench/plan:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, s settings, clips []string) (err error) {
	if clips, err = benchtool.Clips(clips); err != nil {
		return err
	}
	if s.dir == "" {
		if s.dir, err = os.MkdirTemp("", "bench-plan"); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, os.RemoveAll(s.dir)) }()
	}
	if err := os.MkdirAll(s.dir, 0o777); err != nil {
		return err
	}
	if s.segtool, err = benchtool.Segtool(s.dir); err != nil {
		return err
	}
	f, err := makeFootage(ctx, s.dir, clips)
	if err != nil {
		return err
	}
	if s.only != "speed" {
		if err := proveIntervals(ctx, s, f); err != nil {
			return err
		}
	}
	if s.only != "intervals" {
		return timeFilm(s, f)
	}
	return nil
}
