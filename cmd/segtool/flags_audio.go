package main

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/units"
)

// readAudio pairs the lists of channels, codecs and bitrates by their places.
func readAudio(c *cli.Context, settings *encode.AudioSettings) (err error) {
	channels, channelsErr := parsePlaces(c, "audio-channels", parseChannels)
	var codecs []encode.Codec
	var codecsErr error
	if c.String("audio-codec") != "" { // empty asks for the usual one
		codecs, codecsErr = parsePlaces(c, "audio-codec", encode.ParseAudioCodec)
	}
	bitrates, bitratesErr := parsePlaces(c, "audio-bitrate", parseAudioBitrate)
	switch err := cmp.Or(channelsErr, codecsErr, bitratesErr); {
	case err != nil:
		return err
	case len(codecs) > 1 && len(codecs) != len(channels):
		return fault.Flagf("audio-codec", "--audio-codec %s: give one codec, or one for each of --audio-channels %s", c.String("audio-codec"), c.String("audio-channels"))
	case len(bitrates) > 0 && len(bitrates) != len(channels):
		return fault.Flagf("audio-bitrate", "--audio-bitrate %s: give one rate for each of --audio-channels %s", c.String("audio-bitrate"), c.String("audio-channels"))
	}
	for i, count := range channels {
		f := encode.AudioFormat{Channels: count}
		if len(codecs) > 0 {
			f.Codec = codecs[min(i, len(codecs)-1)]
		}
		if len(bitrates) > 0 {
			f.Bitrate = bitrates[i]
		}
		for _, earlier := range settings.Formats {
			if earlier.Codec == f.Codec && earlier.Channels == f.Channels {
				return fault.Flagf("audio-channels", "--audio-channels lists %d twice for one codec; list it once", count)
			}
		}
		settings.Formats = append(settings.Formats, f)
	}
	if c.IsSet("loudness") {
		settings.Loudness, err = parseLoudness(c.String("loudness"))
	}
	return fault.BadValue("loudness", err)
}

var channelNames = map[string]int{"1": 1, "1.0": 1, "mono": 1, "2": 2, "2.0": 2, "stereo": 2, "6": 6, "5.1": 6}

func parseChannels(text string) (int, error) {
	if count, known := channelNames[strings.ToLower(text)]; known {
		return count, nil
	}
	return 0, fmt.Errorf("%q is not a choice of channels; use 1, 2 or 6 (5.1)", text)
}

func parseAudioBitrate(text string) (int64, error) {
	bitrate, err := units.ParseBitrate(text)
	if err == nil && bitrate < 2000 {
		return 0, fmt.Errorf("%q is too few bit/s; write kilobits with a k, as 128k", text)
	}
	return bitrate, err
}

// parseLoudness reads -23 or -23 LUFS, with a hyphen or a minus sign.
func parseLoudness(text string) (float64, error) {
	number := strings.NewReplacer("lufs", "", "lkfs", "", "−", "-", "–", "-").Replace(strings.ToLower(text))
	loudness, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if err != nil || math.IsNaN(loudness) || loudness >= 0 {
		return 0, fmt.Errorf("%q is not a loudness; give a negative number of LUFS, such as -23 for broadcast or -16 for the web", text)
	}
	return math.Round(loudness*10) / 10, nil
}
