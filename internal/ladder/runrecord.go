package ladder

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/recommend"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/internal/tables"
)

// describeRun returns all of run.json but a recommendation that is still to be made. It holds nothing that depends on
// the time, the number of jobs or how many attempts the run took. Packages that are not among
// those just written are described by their receipts.
func (t *title) describeRun(written map[string]record.Package) (*record.Run, error) {
	run := t.describeSettings()
	run.Notices = slices.Concat(run.Notices, t.mismatches())
	run.Recommendation = t.chosen
	for _, p := range t.plan.packages {
		description, found := written[p.name]
		if !found {
			receipt, err := record.ReadReceipt(t.path(p.name))
			if err != nil {
				return nil, err
			}
			description = receipt.Package
		}
		if t.run.options.Quality {
			t.addQuality(description.Tracks, p.variant)
		}
		if t.run.options.measuresCoding() {
			t.addCoding(description.Tracks, p.variant)
		}
		run.Packages = append(run.Packages, description)
	}
	var err error
	run.Combined, err = t.describeCombinations()
	return run, err
}

// describeSettings returns the part of run.json that is known before anything is encoded.
func (t *title) describeSettings() *record.Run {
	source := t.source.Probed
	run := &record.Run{
		Tools: record.Tools{Segtool: t.run.options.Version, FFmpeg: t.run.tools.Version},
		Source: record.Source{
			Name: filepath.Base(t.input), Bytes: t.source.Bytes, SHA256: t.source.SHA256,
			Duration: record.SecondsOf(source.Duration),
		},
		Settings: t.run.options.describe(t.settings(&t.run.options), t.plan), Fit: t.fit,
		Notices: t.plan.notices,
	}
	if v := source.Video; v != nil {
		run.Source.Width, run.Source.Height, run.Source.FrameRate = v.Width, v.Height, v.FrameRate.String()
	}
	return run
}

func (o *Options) describe(e encode.Settings, planned titlePlan) record.Settings {
	settings := record.Settings{
		Codecs: texts(e.Codecs), Containers: o.Containers, Layouts: o.Layouts,
		GOP: record.SecondsOf(e.GOP), Preset: e.Preset, Chunks: texts(e.Chunks), Refreshes: texts(e.Refreshes), Quality: o.Quality, BDRate: e.RatePoints,
		Programme: o.Probe.Programme, AudioMap: o.Probe.AudioMap, Pieces: e.Pieces, KeepHDR: e.KeepHDR,
		EncoderOptions: e.EncoderOptions, TwoPasses: e.Passes == 2,
		Thumbnails: record.SecondsOf(o.Thumbnails), TrickMode: o.TrickMode,
		Overhead: tables.Settings(o.Overhead), Latency: o.Latency, Limits: o.Limits,
		Prices: o.Prices, Audience: recommend.DescribeAudience(o.Audience),
	}
	for _, length := range e.Lengths {
		settings.Segments = append(settings.Segments, record.SecondsOf(length))
	}
	for _, rung := range e.Ladder {
		size := fmt.Sprintf("%dp", rung.Height)
		if rung.Width > 0 {
			size = fmt.Sprintf("%dx%d", rung.Width, rung.Height)
		}
		settings.Ladder = append(settings.Ladder, fmt.Sprintf("%s:%d", size, rung.Bitrate))
	}
	if slices.Contains(e.Cuts, encode.Scenes) {
		settings.Cuts = texts(e.Cuts)
	}
	for _, r := range videoOf(planned.packages) {
		settings.Encoders = appendNew(settings.Encoders, r.Encoder())
	}
	describeAudio(&settings, o.Audio)
	if e.CRF != 0 {
		settings.CRF = &e.CRF
	}
	for _, p := range planned.packages {
		if p.variant.Refresh == encode.GDR {
			settings.RefreshPeriod = cmp.Or(e.RefreshPeriod, p.variant.RefreshPeriod)
		}
	}
	return settings
}

// describeAudio records what was asked for, as the flags list it.
func describeAudio(settings *record.Settings, audio encode.AudioSettings) {
	var codecs []string
	for _, f := range audio.Formats {
		codecs = append(codecs, string(f.Codec))
		if f.Channels != 0 {
			settings.AudioChannels = append(settings.AudioChannels, f.Channels)
		}
		if f.Bitrate != 0 {
			settings.AudioBitrates = append(settings.AudioBitrates, f.Bitrate)
		}
	}
	if len(slices.Compact(slices.Clone(codecs))) == 1 {
		codecs = codecs[:1]
	}
	settings.AudioCodec, settings.Loudness = strings.Join(codecs, ","), audio.Loudness
}

func texts[T any](values []T) (words []string) {
	for _, value := range values {
		words = append(words, fmt.Sprint(value))
	}
	return words
}
