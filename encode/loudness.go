package encode

import (
	"context"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
)

// Loudness is set by one gain for the whole track, which keeps its dynamics. Only peaks that
// the gain would push past peakCeiling are limited. ffmpeg's loudnorm would instead compress all of such a track.

const (
	quietestTarget, loudestTarget = -40, -5 // LUFS
	// silenceGate is the absolute gate of ITU-R BS.1770, and what a track with nothing above it measures.
	silenceGate = -70
	// peakCeiling, in dBTP, leaves a lossy codec room to overshoot (EBU Tech 3343).
	peakCeiling = -2
	// mostGain, in dB, keeps a track of noise alone from becoming loud.
	mostGain = 40
	// loudnessTolerance, in LU, is EBU R 128's for a measurement.
	loudnessTolerance = 0.2
	mostAdjustments   = 4
)

// level is how a track is brought to its target. The zero level leaves it alone.
type level struct {
	gain    float64 // dB
	limited bool
}

func (l level) filters() (filters []filter) {
	if l.gain != 0 {
		filters = append(filters, newFilter("volume", "%.1fdB", l.gain))
	}
	if !l.limited {
		return filters
	}
	// At four times the rate, the limiter sees the peaks between samples. latency takes its look-ahead back out.
	return append(filters,
		newFilter("aresample", "%d", 4*audioRate),
		newFilter("alimiter", "limit=%.4f:level=0:latency=1:release=100", math.Pow(10, peakCeiling/20.0)),
		newFilter("aresample", "%d", audioRate))
}

// loudnessReading is in LUFS and dBTP, to the tenth that ffmpeg prints.
type loudnessReading struct{ integrated, truePeak float64 }

var loudnessLine = regexp.MustCompile(`\b(I|Peak): +(\S+) (?:LUFS|dBFS)\s*$`)

// loudnessMeter returns the command that measures a rendition's sound at a level.
func (e *encoding) loudnessMeter(r Rendition, l level) []string {
	meter := filter{"ebur128", "peak=true:framelog=verbose"}
	if l.limited {
		meter.args = "framelog=verbose" // the peaks are known, and take most of the time
	}
	return e.soundConsumer("info", r, append(l.filters(), meter), endpoint{"-", options{"f": "null"}})
}

func (e *encoding) measureLoudness(ctx context.Context, r Rendition, l level) (loudnessReading, error) {
	reading := loudnessReading{integrated: math.NaN()}
	meter := &process{args: e.loudnessMeter(r, l), strict: true, watch: func(line string) {
		match := loudnessLine.FindStringSubmatch(line)
		if match == nil {
			return
		}
		value, _ := strconv.ParseFloat(match[2], 64)
		if match[1] == "I" {
			reading.integrated = value
		} else {
			reading.truePeak = value
		}
	}}
	_, err := e.feedSound(ctx, r, meter, func(float64) {})
	if err == nil && math.IsNaN(reading.integrated) {
		err = errors.New("ffmpeg gave no loudness for it")
	}
	return reading, err
}

// findLevel returns the level that gives a rendition its loudness, and a line that says what was done.
func (e *encoding) findLevel(ctx context.Context, r Rendition) (l level, notice string, err error) {
	if r.loudness == 0 {
		return level{}, "", nil
	}
	notice = fmt.Sprintf("audio track %d in %s ", r.Audio.Stream, outputLayouts[r.Channels])
	source, err := e.measureLoudness(ctx, r, level{})
	if err != nil || source.integrated <= silenceGate {
		return level{}, notice + "is silent or too short to measure, so its loudness is left alone", err
	}
	l.gain = min(r.loudness-source.integrated, mostGain)
	l.limited = source.truePeak+l.gain > peakCeiling
	reached := source.integrated + l.gain
	// Limiting takes some of the gain back, and only measuring tells how much.
	for adjustments := 0; l.limited; adjustments++ {
		result, err := e.measureLoudness(ctx, r, l)
		if err != nil {
			return level{}, "", err
		}
		reached = result.integrated
		if isNear(reached, r.loudness) || adjustments == mostAdjustments || l.gain == mostGain {
			break
		}
		l.gain = min(l.gain+r.loudness-reached, mostGain)
	}
	notice += fmt.Sprintf("measures %.1f LUFS, and gets a gain of %+.1f dB", source.integrated, l.gain)
	if l.limited {
		notice += fmt.Sprintf(", with its peaks limited to %d dBTP", peakCeiling)
	}
	if !isNear(reached, r.loudness) {
		notice += fmt.Sprintf("; it reaches only %.1f LUFS, so choose a lower --loudness", reached)
	}
	return l, notice, nil
}

func isNear(loudness, target float64) bool { return math.Abs(loudness-target) < loudnessTolerance+0.05 }

// addDialnorm has AC-3 and E-AC-3 state their loudness, from which a decoder levels programmes (ATSC A/85).
func (r Rendition) addDialnorm(o options) {
	const quietestDialnorm = -31
	if r.loudness != 0 && (r.Codec == AC3 || r.Codec == EAC3) {
		o["dialnorm"] = decimal(max(math.Round(r.loudness), quietestDialnorm))
	}
}
