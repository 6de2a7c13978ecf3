package main

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/cli/table"
	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/input/ladderfile"
	"github.com/segtool/segtool/internal/ladder"
	"github.com/segtool/segtool/internal/plan"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/internal/units"
)

const (
	fitCategory    = "With --ladder auto"
	autoLadder     = "auto"
	maxFittedRungs = 64
)

func fitFlags() []cli.Flag {
	goal := plan.DefaultLadderGoal()
	return []cli.Flag{
		&cli.StringFlag{Name: "min-bitrate", Category: fitCategory, Usage: "no rung below `BITRATE`, as 200k", DefaultText: "150k, or less if the title needs less"},
		&cli.StringFlag{Name: "max-bitrate", Category: fitCategory, Usage: "no rung above `BITRATE`, as 6M", DefaultText: "twice the default ladder's for the source's size"},
		&cli.IntFlag{Name: "rungs", Category: fitCategory, Usage: "make `N` rungs", DefaultText: "as many as are 1.5 to 2 times apart"},
		&cli.Float64Flag{Name: "target-vmaf", Value: goal.VMAF, Category: fitCategory, Usage: "stop the top rung at this `SCORE`, where ffmpeg has VMAF"},
		&cli.Float64Flag{Name: "target-psnr", Value: goal.PSNR, Category: fitCategory, Usage: "stop the top rung at this PSNR in `DB`, where it has not"},
	}
}

// readLadder comes after --crf.
func readLadder(c *cli.Context, o *ladder.Options) (err error) {
	o.AutoLadder = strings.EqualFold(strings.TrimSpace(c.String("ladder")), autoLadder)
	if o.AutoLadder {
		o.LadderGoal, err = ladderGoal(c)
		if o.Encode.CRF != 0 {
			return fault.Flagf("crf", "--ladder auto fits each rung's bitrate, and --crf replaces the bitrates; leave one out")
		}
		return err
	}
	for _, flag := range fitFlags() {
		if name := flag.Names()[0]; c.IsSet(name) {
			notice(c, fmt.Sprintf("--%s shapes the ladder of --ladder auto, and has no effect without it", name))
		}
	}
	o.Encode.Ladder, err = readInput(c, ladderfile.Load, c.String("ladder"))
	return err
}

func ladderGoal(c *cli.Context) (plan.LadderGoal, error) {
	lowest, lowestErr := rungBitrate(c, "min-bitrate")
	highest, highestErr := rungBitrate(c, "max-bitrate")
	g := plan.LadderGoal{Lowest: lowest, Highest: highest, Rungs: c.Int("rungs"), PSNR: c.Float64("target-psnr"), VMAF: c.Float64("target-vmaf")}
	switch err := cmp.Or(lowestErr, highestErr); {
	case err != nil:
		return g, err
	case highest > 0 && lowest > highest:
		return g, fault.Flagf("min-bitrate", "--min-bitrate is above --max-bitrate")
	case c.IsSet("rungs") && (g.Rungs < 1 || g.Rungs > maxFittedRungs):
		return g, fault.Flagf("rungs", "--rungs %d: give a number from 1 to %d", g.Rungs, maxFittedRungs)
	case !(g.PSNR >= 20 && g.PSNR <= 60):
		return g, fault.Flagf("target-psnr", "--target-psnr %v: give from 20 to 60 dB", g.PSNR)
	case !(g.VMAF >= 20 && g.VMAF <= 100):
		return g, fault.Flagf("target-vmaf", "--target-vmaf %v: give a score from 20 to 100", g.VMAF)
	}
	return g, nil
}

func rungBitrate(c *cli.Context, flag string) (int64, error) {
	if !c.IsSet(flag) {
		return 0, nil
	}
	bitrate, err := units.ParseBitrate(c.String(flag))
	if err == nil {
		err = encode.Rung{Height: 360, Bitrate: bitrate}.Validate()
	}
	return bitrate, fault.BadValue(flag, err)
}

// withFit puts a fitted ladder, if the title has one, above some lines for a terminal.
func withFit(result ladder.Result, lines []string) []string {
	if result.Run.Fit == nil {
		return lines
	}
	caption := "The fitted ladder, saved as " + table.Printable(filepath.Join(result.Title.Dir, record.FittedLadderName))
	return slices.Concat([]string{caption, string(ladder.FitTable(result.Run.Fit).Bytes(table.Terminal))}, lines)
}
