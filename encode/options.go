package encode

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"strconv"

	"golang.org/x/text/language"
)

// containerOptions keep versions, dates and the source's metadata out of the file.
func (r Rendition) containerOptions(timescale int64) options {
	o := options{"f": r.Codec.container(), "fflags": "+bitexact", "map_metadata": "-1", "map_chapters": "-1"}
	if o["f"] == "mp4" {
		o["movie_timescale"] = fmt.Sprint(timescale) // makes the edit list exact
		if !r.IsAudio() {
			o["video_track_timescale"] = fmt.Sprint(timescale)
		}
		if r.Codec == HEVC {
			o["tag:v"] = r.Codec.info().SampleEntries[0] // ffmpeg's own choice is hev1
		}
	}
	return o
}

// timescale gives every frame the same whole duration, in MPEG-TS's 90 kHz where that can.
func (v *Video) timescale() int64 {
	if 90000%v.FrameRate.Num == 0 {
		return 90000
	}
	return v.FrameRate.Num * ((10000 + v.FrameRate.Num - 1) / v.FrameRate.Num)
}

var threeLetterLanguage = regexp.MustCompile(`^[a-z]{3}$`)

func (r Rendition) audioOptions() options {
	o := r.containerOptions(audioRate)
	maps.Copy(o, options{"c:a": r.encoder.name, "b:a": fmt.Sprint(r.Bitrate), "flags:a": "+bitexact"})
	r.addDialnorm(o)
	if code := threeLetterCode(r.Audio.Language); code != "" {
		o["metadata:s:a:0"] = "language=" + code
	}
	return o
}

// threeLetterCode returns the ISO 639-2 code that both containers store, if the language has one.
func threeLetterCode(tag string) string {
	if threeLetterLanguage.MatchString(tag) {
		return tag
	}
	if base, confidence := language.Make(tag).Base(); confidence == language.Exact {
		return base.ISO3()
	}
	return ""
}

func (r Rendition) videoOptions(video *Video) options {
	matrix, primaries, transfer := video.keeping(r.HDR).outputColour()
	o := r.containerOptions(video.timescale())
	maps.Copy(o, options{
		"c:v": r.encoder.name, "flags:v": "+bitexact",
		"threads": strconv.Itoa(r.threadCount()),
		"r":       video.rateAt(r.step).String(), "fps_mode": "cfr",
		"color_range": "tv", "colorspace": matrix, "color_primaries": primaries, "color_trc": cmp.Or(transferOptions[transfer], transfer),
	})
	r.addKeyFrameOptions(o)
	if r.CRF != 0 {
		o[r.encoder.quality] = decimal(r.CRF)
	} else {
		o["b:v"], o["maxrate"], o["bufsize"] = fmt.Sprint(r.Bitrate), fmt.Sprint(r.Bitrate*3/2), fmt.Sprint(r.Bitrate*2)
	}
	if r.startsAnywhere {
		r.addSlopeOptions(o)
	}
	r.encoder.adjust(r, o)
	if r.HDR {
		r.addHDROptions(o, video.HDR)
	}
	r.addUserOptions(o)
	return o
}

// addParams appends to the option that an encoder parses itself, as x264-params.
func (r Rendition) addParams(o options, params string) {
	if earlier := o[r.encoder.params]; earlier != "" {
		params = earlier + ":" + params
	}
	o[r.encoder.params] = params
}

// discarded returns an output that encodes with the options and writes nothing.
func discarded(o options) endpoint {
	o["f"] = "null"
	for _, name := range []string{"movie_timescale", "video_track_timescale", "tag:v"} {
		delete(o, name)
	}
	return endpoint{"-", o}
}
