package encode

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/units"
)

// Plan is the video that a source and settings call for. [Source.AudioRenditions] gives the audio.
type Plan struct {
	Source     *Source
	Variants   []Variant   // by codec, length, chunk, refresh and cut, each in the settings' order
	Renditions []Rendition // every distinct encode that the variants use, rate points included
	Notices    []string    // a line for each adjustment and skipped combination; the source has its own

	settings Settings
	step     int              // every GOP is a multiple of it
	cuts     map[int]*cutList // by the mean GOP
}

// Variant is one combination of codec, segment length, chunk, refresh and cut.
// For an audio-only source it has no renditions and no frame counts.
type Variant struct {
	Codec   Codec
	Length  time.Duration // as asked for
	Chunk   Chunk         // as asked for
	Refresh Refresh
	Cut     Cut

	SegmentFrames int           // round(frame rate × Length), or that many of the settings' GOP, itself rounded
	ActualLength  time.Duration // of SegmentFrames, to the nearest nanosecond
	ChunkFrames   int           // 0 for whole segments; chunks are counted from each segment's start
	// SegmentStarts has each segment's first frame if the cut is Scenes. SegmentFrames is then about their mean.
	SegmentStarts []int64

	// With GDR, the first frame is an IDR and every RefreshPeriod-th after it a recovery point,
	// which the file lists as a sync sample. A decoder that starts at one shows a clean picture
	// RollDistance frames later. RefreshPeriod divides SegmentFrames. Both are 0 without GDR.
	RefreshPeriod int
	RollDistance  int

	Renditions []Rendition // one per rung, lowest first
	// RatePoints holds, if the settings ask for them, four encodes for each of
	// Renditions by rising rate. The rendition itself is one of the four.
	RatePoints [][]Rendition
}

// NewPlan fits the settings to a source. A combination that cannot exist is
// skipped with a notice, and is an error if no other is left. AV1 is encoded by libaom unless the settings say otherwise.
func NewPlan(source *Source, settings Settings) (*Plan, error) {
	if err := settings.Validate(); err != nil {
		return nil, err
	}
	settings = settings.withDefaults()
	plan := &Plan{Source: source, settings: settings, cuts: map[int]*cutList{}}
	var rungs []fittedRung
	if source.Video != nil {
		rungs = plan.fitLadder(settings.Ladder, settings.CRF != 0)
		plan.step = commonStep(rungs)
		plan.noticeIdleHDR()
		if err := plan.checkLengths(); err != nil {
			return nil, err
		}
	}
	var firstSkipped error
	for _, variant := range settings.combinations() {
		if err := plan.add(variant, rungs); err != nil {
			plan.notice("skipped: %v", err)
			firstSkipped = cmp.Or(firstSkipped, err)
		}
	}
	if len(plan.Variants) == 0 {
		return nil, firstSkipped
	}
	plan.Renditions = distinctRenditions(plan.Renditions)
	return plan, nil
}

// NewPlan is the function [NewPlan], with SVT-AV1 for AV1 if this ffmpeg has it and it can encode all of the plan.
// Encoders are not mixed, because their renditions would be compared.
func (t *Tools) NewPlan(ctx context.Context, source *Source, settings Settings) (*Plan, error) {
	usual, err := NewPlan(source, settings)
	open := slices.Contains(settings.Codecs, AV1) && settings.namedEncoder(AV1, Rung{}) == nil
	if err != nil || !open || source.Video == nil {
		return usual, err
	}
	if found, err := t.has(ctx, "encoder", svtAV1); !found {
		return usual, err
	}
	for _, r := range usual.Renditions {
		if reason := r.unfitFor(builtIn(svtAV1)); reason != "" && r.Codec == AV1 {
			usual.notice("AV1 is encoded by libaom, which is slower, because SVT-AV1 %s", reason)
			return usual, nil
		}
	}
	settings.Encoders = slices.Concat(settings.Encoders, []string{svtAV1})
	return NewPlan(source, settings)
}

func (p *Plan) add(v Variant, rungs []fittedRung) error {
	if err := p.resolve(&v); err != nil {
		return err
	}
	for _, rung := range rungs {
		r, err := p.rendition(v, rung)
		if err != nil {
			return err
		}
		v.Renditions = append(v.Renditions, r.finish(p.Source))
		if p.settings.RatePoints {
			v.RatePoints = append(v.RatePoints, r.ratePoints(p.Source))
		}
	}
	p.Variants = append(p.Variants, v)
	p.Renditions = append(append(p.Renditions, v.Renditions...), slices.Concat(v.RatePoints...)...)
	return nil
}

func (s Settings) combinations() []Variant {
	var variants []Variant
	for _, codec := range s.Codecs {
		for _, length := range s.Lengths {
			for _, chunk := range s.Chunks {
				for _, refresh := range s.Refreshes {
					for _, cut := range s.Cuts {
						variants = append(variants, Variant{Codec: codec, Length: length, ActualLength: length, Chunk: chunk, Refresh: refresh, Cut: cut})
					}
				}
			}
		}
	}
	return variants
}

func (p *Plan) notice(format string, args ...any) {
	if line := fmt.Sprintf(format, args...); !slices.Contains(p.Notices, line) {
		p.Notices = append(p.Notices, line)
	}
}

func (p *Plan) checkLengths() error {
	settings := p.settings
	rate := p.Source.Video.rateAt(p.step)
	frame := rate.duration(1)
	for _, length := range settings.Lengths {
		flag, what, rounded := "seg", "segment length", length
		if settings.GOP > 0 {
			flag, what, rounded = "gop", "GOP", settings.GOP
		}
		if rounded < frame-frame/50 { // 33ms is meant as a frame at 30 fps
			return fault.Flagf(flag, "%s: a %s of %s s is under one frame at %s fps; choose %s s or more",
				p.Source.Path, what, units.Seconds(rounded), rate.decimal(), units.Seconds(frame.Round(100*time.Microsecond)))
		}
		frames := int64(p.segmentFrames(length) / p.step)
		if actual := rate.duration(frames).Round(time.Microsecond); actual != length.Round(time.Microsecond) {
			those := "those"
			if rounded != length {
				those = "the " + units.Seconds(length) + " s"
			}
			p.notice("%s s is not a whole number of frames at %s fps; %s segments are %d frames, %s s",
				units.Seconds(rounded), rate.decimal(), those, frames, units.Seconds(actual))
		}
	}
	return nil
}

// resolve works out the variant's frame counts, or says why it cannot exist.
func (p *Plan) resolve(v *Variant) error {
	if err := v.checkCombination(); err != nil {
		return err
	}
	chunkTooLong := fault.Flagf("chunk", "a chunk of %s is longer than a segment of %s s; choose a shorter --chunk", v.Chunk, units.Seconds(v.Length))
	if p.Source.Video == nil {
		if v.Refresh != IDR {
			return fault.Flagf("refresh", "--refresh %s needs video, and %s has none; use idr", v.Refresh, p.Source.Path)
		} else if v.Chunk.Length > v.Length {
			return chunkTooLong
		}
		v.Cut = Fixed
		return nil
	}
	rate := p.Source.Video.FrameRate
	v.SegmentFrames = p.segmentFrames(v.Length)
	v.ActualLength = rate.duration(int64(v.SegmentFrames))
	v.ChunkFrames = v.Chunk.Frames
	if v.Chunk.Length > 0 {
		v.ChunkFrames = max(1, int(p.Source.Video.rateAt(p.step).frames(v.Chunk.Length))) * p.step
		if actual := rate.duration(int64(v.ChunkFrames)); (actual - v.Chunk.Length).Abs() >= time.Millisecond {
			p.notice("a chunk of %s is not a whole number of frames at %s fps; those chunks are %df, %s",
				v.Chunk, rate.decimal(), v.ChunkFrames, Chunk{Length: actual.Round(100 * time.Microsecond)})
		}
	}
	if v.ChunkFrames > v.SegmentFrames {
		return chunkTooLong
	}
	if v.ChunkFrames%p.step != 0 {
		return fault.Flagf("chunk", "the ladder's frame rates need chunks of a multiple of %d frames, and %s is not; choose another --chunk", p.step, v.Chunk)
	}
	// Forced key frames double libvpx-vp9's bitrate, and libaom follows each with another.
	if v.Refresh == ChunkIDR && (v.Codec == VP9 || v.Codec == AV1) && v.SegmentFrames%v.ChunkFrames != 0 {
		return fault.Flagf("refresh", "--refresh chunk-idr with %s needs chunks that divide the segment, and %s does not divide %d frames; choose another --chunk",
			v.Codec, v.Chunk, v.SegmentFrames)
	}
	for _, other := range p.Variants {
		if other.Codec == v.Codec && other.Length == v.Length && other.Refresh == v.Refresh && other.Cut == v.Cut && other.ChunkFrames == v.ChunkFrames {
			return fault.Flagf("chunk", "a chunk of %s is the same as one of %s at %s fps", v.Chunk, other.Chunk, rate.decimal())
		}
	}
	if v.Refresh == GDR {
		return p.resolveGDR(v, p.settings.RefreshPeriod)
	}
	if v.Cut == Scenes {
		p.cutAtScenes(v)
	}
	return nil
}

// resolveGDR picks the period nearest to the one wanted that divides the segment,
// since x264 can start a refresh cycle only at a fixed interval.
func (p *Plan) resolveGDR(v *Variant, wanted int) error {
	if p.step > 1 {
		return fault.Flagf("refresh", "--refresh gdr needs every rung at the source's frame rate; leave fps out of the ladder")
	}
	if v.SegmentFrames < 2 {
		return fault.Flagf("refresh", "--refresh gdr needs segments of two frames or more, and %s s is one; choose a longer --seg", units.Seconds(v.Length))
	}
	for step := 0; v.RefreshPeriod == 0; step++ {
		for _, period := range []int{wanted + step, wanted - step} { // on a tie the shorter, assigned last
			if period >= 2 && v.SegmentFrames%period == 0 {
				v.RefreshPeriod = period
			}
		}
	}
	v.RollDistance = v.RefreshPeriod - 1
	if v.RefreshPeriod != wanted {
		p.notice("a refresh period of %d frames does not divide the %d frames of a %s s segment; %d is used, so that every segment starts on a recovery point",
			wanted, v.SegmentFrames, units.Seconds(v.Length), v.RefreshPeriod)
	}
	return nil
}

// rendition reduces the variant to what the encoder needs to know, so that equal encodes are shared.
func (p *Plan) rendition(v Variant, rung fittedRung) (r Rendition, err error) {
	settings := p.settings
	r = Rendition{
		Codec: v.Codec, HDR: p.keepsHDR(v.Codec), Rung: rung.name, Width: rung.width, Height: rung.height, Bitrate: rung.bitrate,
		encoder: cmp.Or(settings.namedEncoder(v.Codec, rung.asked), v.Codec.encoder()), twoPasses: settings.Passes == 2,
		pixelAspect: rung.pixelAspect, step: rung.step, preset: slices.Index(presets, settings.Preset), CRF: settings.CRF,
		gop: p.gopFrames(v.Length), lowDelay: v.ChunkFrames > 0, allowsSeams: settings.Pieces,
	}
	switch {
	case v.Refresh == GDR:
		r.gop, r.gradual, r.lowDelay = v.RefreshPeriod, true, true
	case v.Refresh == ChunkIDR && v.SegmentFrames%v.ChunkFrames == 0:
		r.gop = v.ChunkFrames
	case v.Refresh == ChunkIDR:
		r.gop, r.keyEvery = v.SegmentFrames, v.ChunkFrames
	case v.Cut == Scenes && !p.cuts[r.gop].isEven(r.gop):
		r.cuts = p.cuts[r.gop]
	}
	if reason := r.unfitFor(r.encoder); reason != "" {
		return r, fault.Flagf("encoder", "%s %s; choose another --encoder", r.encoder.name, reason)
	}
	r.userOptions, err = settings.userOptionsFor(r.encoder, rung.asked)
	return r, err
}
