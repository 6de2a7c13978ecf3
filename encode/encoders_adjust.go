package encode

import (
	"fmt"
	"math"
	"slices"
	"strconv"
)

func adjustX264(r Rendition, o options) {
	adjustX26x(r, o)
	// cpu-independent gives a cluster's different processors the same bytes,
	// and stitchable gives every piece the same parameter sets.
	r.addParams(o, "cpu-independent=1:stitchable=1")
}

func adjustX265(r Rendition, o options) {
	adjustX26x(r, o)
	if r.threadCount() == 1 {
		r.addParams(o, "pools=none:frame-threads=1")
	} else {
		r.addParams(o, fmt.Sprint("pools=", r.threadCount()))
		o["threads"] = "0" // it is x265's number of frames at once, which x265 chooses better
	}
	// info would record the processor's features in the stream.
	r.addParams(o, "info=0:log-level=error")
}

func adjustX26x(r Rendition, o options) {
	o["preset"], o["forced-idr"] = presets[r.preset], "1"
	delete(o, "keyint_min")
	r.addParams(o, "scenecut=0:open-gop=0")
	if r.lowDelay {
		r.addParams(o, "bframes=0")
	}
	if r.gradual {
		r.addParams(o, "intra-refresh=1:ref=1")
	}
}

// speed is the setting of libvpx or libaom that stands for one of x264's presets.
type speed struct {
	mode    string
	cpuUsed int
}

var speeds = map[Codec][10]speed{
	// A negative speed keeps VP8's realtime mode from adapting to the clock, which no two runs would share.
	VP8: {{"realtime", -12}, {"realtime", -6}, {"good", 5}, {"good", 4}, {"good", 3}, {"good", 2}, {"good", 1}, {"good", 0}, {"good", 0}, {"best", 0}},
	VP9: {{"realtime", 8}, {"realtime", 7}, {"realtime", 5}, {"good", 5}, {"good", 4}, {"good", 3}, {"good", 2}, {"good", 1}, {"good", 0}, {"best", 0}},
	AV1: {{"realtime", 8}, {"realtime", 8}, {"realtime", 7}, {"realtime", 6}, {"realtime", 5}, {"good", 6}, {"good", 5}, {"good", 4}, {"good", 2}, {"good", 0}},
}

// adjustVPX serves libvpx and libaom, which turn scene cuts off when g equals keyint_min.
func adjustVPX(r Rendition, o options) {
	speed := speeds[r.Codec][r.preset]
	if r.twoPasses && speed.mode == "realtime" { // which has one pass only
		speed.mode, speed.cpuUsed = "good", 5
		if r.Codec == AV1 {
			speed.cpuUsed = 6
		}
	}
	o["cpu-used"] = strconv.Itoa(speed.cpuUsed)
	if r.Codec == AV1 {
		o["usage"] = speed.mode
	} else {
		o["deadline"] = speed.mode
	}
	// VP8 would store a hidden alt-ref frame as a sample of its own, with no time to itself.
	if r.lowDelay || r.Codec == VP8 || speed.mode == "realtime" {
		o["auto-alt-ref"], o["lag-in-frames"] = "0", "0"
	}
	// In one pass, VP9 spends so much on a forced key frame that it overshoots by a third more. This is in percent of a mean frame.
	if r.Codec == VP9 && r.cuts != nil && r.CRF == 0 && !r.twoPasses {
		o["max-intra-rate"] = "1000"
	}
	if r.threadCount() > 1 && r.Codec != VP8 {
		o["row-mt"] = "1"
	}
	if r.CRF != 0 {
		o["crf"], o["b:v"] = decimal(math.Round(r.CRF)), "0"
		if r.Codec == VP8 { // it has no pure constant quality, only a quality under a ceiling
			o["b:v"] = fmt.Sprint(min(r.pixels()*60, maxBitrate))
		}
	}
}

var svtPresets = [10]int{12, 11, 10, 9, 9, 8, 6, 5, 3, 1}

func adjustSVT(r Rendition, o options) {
	o["preset"] = strconv.Itoa(svtPresets[r.preset])
	// Its variable bitrate takes no peak.
	for _, name := range []string{"keyint_min", "minrate", "maxrate", "bufsize"} {
		delete(o, name)
	}
	if r.CRF != 0 {
		o["crf"] = decimal(math.Round(r.CRF))
	}
	// lp counts processors before version 2.3, and is a level of up to 6 since. 0 is the whole machine.
	const highestLevel = 6
	processors := r.threadCount()
	if processors > highestLevel {
		processors = 0
	}
	r.addParams(o, fmt.Sprintf("scd=0:irefresh-type=2:lp=%d", processors))
}

// unfitFor says why an encoder cannot make the rendition, or is empty.
func (r Rendition) unfitFor(e *encoder) string {
	const leastSide, mostLines, mostBitrate = 64, 8704, 100_000_000 // for SVT-AV1
	switch {
	case r.gradual && e.name != libx264:
		return "has no gradual refresh"
	case r.twoPasses && !e.twoPasses:
		return "has one pass only"
	case e.fixedGOP && (r.cuts != nil || r.keyEvery > 0):
		return "places key frames only at a fixed interval"
	case e.name != svtAV1:
	case min(r.Width, r.Height) < leastSide || r.Height > mostLines:
		return fmt.Sprintf("takes no picture of %dx%d", r.Width, r.Height)
	case r.CRF == 0 && r.Bitrate > mostBitrate*2/5: // SlopePoints go that much higher
		return "takes no bitrate so high"
	case r.lowDelay:
		return "needs reordered frames, which chunks have none of"
	case r.gop == r.step:
		return "cannot make every frame a key frame"
	}
	return ""
}

// adjustForeign asks for closed GOPs in the ways that ffmpeg's other encoders have. The result is checked.
func adjustForeign(r Rendition, o options) {
	o["flags:v"] += "+cgop"
	if r.lowDelay {
		o["bf"] = "0"
	}
	if r.CRF != 0 {
		o[r.encoder.quality] = decimal(math.Round(r.CRF))
	}
	if r.cuts == nil && r.keyEvery == 0 && !r.encoder.fixedGOP {
		o["force_key_frames"] = fmt.Sprintf("expr:eq(mod(n,%d),0)", r.gop/r.step)
	}
	switch r.encoder.family() {
	case "nvenc":
		o["forced-idr"], o["rc"], o["preset"] = "1", "vbr", fmt.Sprint("p", [10]int{1, 1, 2, 3, 3, 4, 5, 6, 7, 7}[r.preset])
		if r.CRF != 0 {
			o["b:v"] = "0"
		}
	case "qsv":
		o["forced_idr"], o["preset"] = "1", presets[min(max(r.preset, 2), 8)]
	case "librav1e":
		o["speed"] = strconv.Itoa(10 - r.preset)
		if r.lowDelay {
			r.addParams(o, "low_latency=true")
		}
	}
}

// encoderFilters prepare scaled pictures for the rendition's encoder.
func (r Rendition) encoderFilters() []filter {
	if r.encoder.family() == "vaapi" {
		return []filter{{"format", "nv12|p010le"}, {name: "hwupload"}}
	}
	return nil
}

// withDevice has a command open the hardware that the rendition's filters need.
func (r Rendition) withDevice(command []string) []string {
	if r.encoder.family() != "vaapi" || slices.Contains(command, "-init_hw_device") {
		return command
	}
	return slices.Insert(command, 1, "-init_hw_device", "vaapi")
}
