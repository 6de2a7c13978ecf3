// Command encoding sets segtool's ways to save bits or time beside plain ffmpeg: cuts at scene changes,
// a fitted ladder, two passes, SVT-AV1 and threads. Plain ffmpeg measures every PSNR.
//
//	go run ./bench/encoding [-only LIST] [-dir DIR] [CLIP...]
package main

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/segtool/segtool/bench/internal/benchtool"
)

type bench struct {
	segtool, dir string
	clips        []string
}

type part struct {
	name, heading string
	row           func(bench, string) error
}

var parts = []part{
	{"scenes", scenesHeading, bench.scenes},
	{"ladder", ladderHeading, bench.ladder},
	{"passes", passesHeading, bench.passes},
	{"av1", av1Heading, bench.av1},
	{"threads", threadsHeading, bench.threads},
}

func main() {
	var b bench
	only := flag.String("only", "scenes,ladder,passes,av1,threads", "the parts to run")
	flag.StringVar(&b.dir, "dir", "", "keep the masters in this folder for the next run")
	flag.Parse()
	if err := b.run(strings.Split(*only, ",")); err != nil {
		fmt.Fprintln(os.Stderr, "bench/encoding:", err)
		os.Exit(1)
	}
}

func (b bench) run(only []string) (err error) {
	if b.clips, err = benchtool.Clips(flag.Args()); err != nil {
		return err
	}
	if b.dir == "" {
		if b.dir, err = os.MkdirTemp("", "bench-encoding"); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, os.RemoveAll(b.dir)) }()
	}
	if err := os.MkdirAll(b.dir, 0o777); err != nil {
		return err
	}
	if b.segtool, err = benchtool.Segtool(b.dir); err != nil {
		return err
	}
	for _, p := range parts {
		if !slices.Contains(only, p.name) {
			continue
		}
		fmt.Printf("\n%s\n", p.heading)
		for _, clip := range b.clips {
			if err := p.row(b, clip); err != nil {
				return err
			}
		}
	}
	return nil
}
