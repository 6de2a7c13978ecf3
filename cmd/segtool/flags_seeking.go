package main

import (
	"time"

	"github.com/urfave/cli/v2"

	"github.com/segtool/segtool/internal/ladder"
)

func trickModeFlag() cli.Flag {
	return &cli.BoolFlag{Name: "trick-mode", Usage: "add a set of key frames to the MPD, for fast forward and rewind", DisableDefaultText: true}
}

func thumbnailsFlag() cli.Flag {
	return &cli.StringFlag{Name: "thumbnails", Usage: "add a preview picture every `SECONDS`, and trick mode", DefaultText: "none"}
}

func readSeekAids(c *cli.Context, o *ladder.Options) (err error) {
	o.TrickMode = c.Bool("trick-mode")
	o.Thumbnails, err = positiveLengthFlag(c, "thumbnails", time.Hour)
	return err
}
