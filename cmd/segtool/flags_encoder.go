package main

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/ladder"
)

const (
	encoderCategory = "Encoder"
	maxThreads      = 256
)

func encoderFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "encoder", Category: encoderCategory, Usage: "ffmpeg's `ENCODERS`, one per codec, as libaom-av1 or h264_nvenc",
			DefaultText: "libx264, libx265, libvpx, and libsvtav1 or else libaom-av1"},
		&cli.StringSliceFlag{Name: "encoder-option", Category: encoderCategory,
			Usage: "give the video encoders `KEY=VALUE`, as tune=film, or h264:tune=film for one codec"},
		&cli.IntFlag{Name: "passes", Value: 1, Category: encoderCategory, Usage: "encode in `N` passes, 1 or 2"},
		&cli.StringFlag{Name: "threads", Value: "1", Category: encoderCategory,
			Usage: "`N` threads in each encoder, or auto to fill idle cores; with more than 1, bytes may differ between runs"},
	}
}

// readEncoders comes after --codec, which --encoder gives its default.
func readEncoders(c *cli.Context, o *ladder.Options) (err error) {
	e := &o.Encode
	e.EncoderOptions, e.Passes = c.StringSlice("encoder-option"), c.Int("passes")
	if e.Passes == 0 {
		return fault.Flagf("passes", "--passes 0 is out of range; choose 1 or 2")
	}
	asTyped := func(item string) (string, error) { return item, nil }
	named, namedErr := parseList(c, "encoder", asTyped)
	codecs, codecsErr := parseList(c, "codec", asTyped)
	for _, text := range named {
		name, codec, err := encode.ParseEncoder(text)
		switch {
		case err != nil:
			return fault.BadValue("encoder", err)
		case len(codecs) == 0:
			e.Codecs = append(e.Codecs, codec)
		case !slices.Contains(e.Codecs, codec):
			return fault.Flagf("encoder", "--encoder %s encodes %s, which --codec does not include", name, codec)
		}
		e.Encoders = append(e.Encoders, name)
	}
	// --codec libaom-av1 means that encoder.
	for _, text := range codecs {
		if name, _, err := encode.ParseEncoder(text); err == nil {
			e.Encoders = append(e.Encoders, name)
		}
	}
	o.Threads, err = threadsOption(c)
	return cmp.Or(namedErr, codecsErr, err)
}

// threadsOption returns 0 if the user has not chosen.
func threadsOption(c *cli.Context) (int, error) {
	text := strings.TrimSpace(c.String("threads"))
	threads, err := strconv.Atoi(text)
	switch {
	case !c.IsSet("threads"):
		return 0, nil
	case strings.EqualFold(text, "auto"):
		return ladder.AutoThreads, nil
	case err != nil || threads < 1 || threads > maxThreads:
		return 0, fault.Flagf("threads", "--threads %q: give a number from 1 to %d, or auto", text, maxThreads)
	}
	return threads, nil
}
