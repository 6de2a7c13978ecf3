package main

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/ladder"
	"github.com/segtool/segtool/internal/units"
)

const (
	runCategory = "Running"
	maxJobs     = 4096
)

// encodeFlags are the flags that ladder and encode share.
func encodeFlags() []cli.Flag {
	return slices.Concat([]cli.Flag{
		&cli.StringFlag{Name: "seg", Value: "2", Usage: "segment `LENGTHS`, as 0.5,1,2s,500ms"},
		&cli.StringFlag{Name: "gop", Usage: "a key frame every `SECONDS`, which must divide each length; the lengths then share one encode", DefaultText: "one for each segment"},
		&cli.StringFlag{Name: "cut", Value: string(encode.Fixed), Usage: "`WAYS` to end segments: fixed, or scenes for uneven ones that end at scene changes"},
		&cli.StringFlag{Name: "ladder", Value: "default", TakesFile: true,
			Usage: "`RUNGS`, as 360p,720p or 360p:1200k,1280x720:2.6M; a YAML, JSON or CSV file; auto to fit them to the title; or a name: " + strings.Join(encode.LadderNames(), ", ")},
		&cli.StringFlag{Name: "codec", Usage: "video `CODECS`: h264, hevc, vp8, vp9, av1", DefaultText: "h264, or vp9 in webm"},
		&cli.StringFlag{Name: "hdr", Value: "tonemap", Usage: "`WHAT` to do with HDR: tonemap, or keep it in 10 bits for hevc, vp9 and av1"},
		&cli.StringFlag{Name: "audio-channels", Value: "2", Usage: "the `CHANNELS` of each audio track's renditions: 1, 2, 6 (5.1), or several, as 2,6"},
		&cli.StringFlag{Name: "audio-codec", Usage: "audio `CODEC`: aac, opus, vorbis, ac3 or eac3; or one for each of --audio-channels, as aac,eac3", DefaultText: "the container's usual one"},
		&cli.StringFlag{Name: "audio-bitrate", Usage: "`RATES`, one for each of --audio-channels, as 128k,384k", DefaultText: "64k per channel; more for ac3"},
		&cli.StringFlag{Name: "loudness", Usage: "bring each audio rendition to `LUFS`, as -23 or -16", DefaultText: "as in the source"},
		&cli.StringFlag{Name: "preset", Value: "medium", Usage: "encoder speed, by x264's `NAME` from ultrafast to veryslow"},
		&cli.StringFlag{Name: "crf", Usage: "constant `QUALITY` in place of the rungs' bitrates", DefaultText: "off"},
		&cli.StringFlag{Name: "chunk", Usage: "CMAF chunk `LENGTHS`, as 1f,5f,200ms; none stands for whole segments"},
		&cli.StringFlag{Name: "refresh", Value: string(encode.IDR), Usage: "`KINDS` of random access: idr, chunk-idr, gdr"},
		&cli.IntFlag{Name: "refresh-period", Value: 8, Usage: "`FRAMES` in a gdr cycle"},
		&cli.IntFlag{Name: "programme", Aliases: []string{"program"}, Usage: "the `NUMBER` of the programme to take from an MPEG-TS file", DefaultText: "the first with video"},
		&cli.StringFlag{Name: "audio-map", Usage: "the audio `TRACKS` to keep, counted from 1, with + between mono tracks that make stereo or 5.1, as 1+2,3",
			DefaultText: "all, with a master's mono tracks in pairs"},

		&cli.IntFlag{Name: "jobs", Aliases: []string{"j"}, Category: runCategory, Usage: "encode in `N` processes at once", DefaultText: "one for each processor"},
		&cli.BoolFlag{Name: "pieces", Category: runCategory, DisableDefaultText: true,
			Usage: "always encode a long title in pieces: faster on many cores and resumable, but quality dips at the seams"},
		&cli.StringFlag{Name: "memory", Category: runCategory, Usage: "keep ffmpeg within `SIZE`, as 4G", DefaultText: "70% of the machine's or container's"},
		&cli.StringFlag{Name: "ffmpeg", Category: runCategory, TakesFile: true, Usage: "the `PATH` of ffmpeg, with ffprobe beside it", DefaultText: "found on PATH"},
		&cli.BoolFlag{Name: "dry-run", Category: runCategory, Usage: "print the plan and the ffmpeg commands, and write nothing", DisableDefaultText: true},
		&cli.BoolFlag{Name: "skip-space-check", Category: runCategory, Usage: "start even if the disk seems too small", DisableDefaultText: true},
		formatFlag(), progressFlag(), quietFlag(),
	}, encoderFlags(), fitFlags())
}

func encodeOptions(c *cli.Context) (ladder.Options, error) {
	o := ladder.Options{FFmpeg: c.String("ffmpeg"), Jobs: c.Int("jobs"), SkipSpaceCheck: c.Bool("skip-space-check"), Version: segtoolVersion()}
	e := &o.Encode
	e.Preset, e.RefreshPeriod = strings.ToLower(c.String("preset")), c.Int("refresh-period")
	e.Pieces = c.Bool("pieces")
	var errs [10]error
	e.Lengths, errs[0] = segmentLengths(c)
	e.Cuts, errs[1] = parseList(c, "cut", encode.ParseCut)
	e.Codecs, errs[2] = parseList(c, "codec", encode.ParseCodec)
	e.Chunks, errs[3] = parseList(c, "chunk", encode.ParseChunk)
	e.Refreshes, errs[4] = parseList(c, "refresh", encode.ParseRefresh)
	if c.IsSet("memory") {
		memory, err := units.ParseSize(c.String("memory"))
		o.Memory, errs[5] = memory, fault.BadValue("memory", err)
	}
	if c.IsSet("crf") {
		e.CRF, errs[6] = parseCRF(c.String("crf"))
	}
	o.Probe.Programme = c.Int("programme")
	o.Probe.AudioMap, errs[7] = parseAudioMap(c)
	errs[8] = o.Probe.Validate()
	e.GOP, errs[9] = positiveLengthFlag(c, "gop", time.Hour)
	hdr := strings.ToLower(strings.TrimSpace(c.String("hdr")))
	e.KeepHDR = hdr == "keep"
	switch err := cmp.Or(cmp.Or(errs[:]...), readLadder(c, &o), readEncoders(c, &o), readAudio(c, &o.Audio)); {
	case err != nil:
		return o, err
	case hdr != "keep" && hdr != "tonemap":
		return o, fault.Flagf("hdr", "--hdr: %q is unknown; use tonemap or keep", c.String("hdr"))
	case o.Jobs < 0 || o.Jobs > maxJobs:
		return o, fault.Flagf("jobs", "--jobs %d: give a number from 1 to %d, or 0 for one for each processor", o.Jobs, maxJobs)
	case e.RefreshPeriod == 0:
		return o, fault.Flagf("refresh-period", "--refresh-period 0: give a number of frames, such as 8")
	}
	return o, nil
}

// parseAudioMap reads 1+2,3. Without the flag it returns nil.
func parseAudioMap(c *cli.Context) (audioMap [][]int, err error) {
	items, err := parseList(c, "audio-map", func(item string) (string, error) { return item, nil })
	for _, item := range items {
		var numbers []int
		for field := range strings.SplitSeq(item, "+") {
			number, err := strconv.Atoi(strings.TrimSpace(field))
			if err != nil {
				return nil, fault.Flagf("audio-map", "--audio-map: %q is not a track's number, or several joined by +; write it as 1+2,3", item)
			}
			numbers = append(numbers, number)
		}
		audioMap = append(audioMap, numbers)
	}
	return audioMap, err
}

var oneDecimalAfterComma = regexp.MustCompile(`^\d+,\d$`)

func parseCRF(text string) (float64, error) {
	text = strings.TrimSpace(text)
	crf, err := strconv.ParseFloat(text, 64)
	switch {
	case oneDecimalAfterComma.MatchString(text):
		return 0, fault.Flagf("crf", "--crf %s: write decimals with a point, as %s", text, strings.Replace(text, ",", ".", 1))
	case strings.Contains(text, ","):
		return 0, fault.Flagf("crf", "--crf %s: give one value; to compare several, make a run for each with its own -o, or add --bd-rate for four per rung", text)
	case err != nil:
		return 0, fault.Flagf("crf", "--crf %q is not a number; give one such as 23", text)
	case crf == 0:
		return 0, fault.Flagf("crf", "--crf 0 is lossless, which players do not support; use 1 or more, such as 23")
	}
	return crf, nil
}
