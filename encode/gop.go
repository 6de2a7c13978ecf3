package encode

import (
	"cmp"
	"slices"
	"time"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/units"
)

func (s Settings) validateGOP() error {
	if s.GOP == 0 {
		return nil
	}
	if s.GOP < 0 {
		return fault.Flagf("gop", "--gop must be longer than 0")
	}
	if !slices.Contains(s.Refreshes, IDR) {
		return fault.Flagf("gop", "--gop places the key frames of --refresh idr, and %s places its own; leave one out", s.Refreshes[0])
	}
	for _, length := range s.Lengths {
		if length%s.GOP != 0 {
			return fault.Flagf("gop", "--gop %s does not divide a segment of %s s; each --seg must be a whole number of GOPs, as in --gop 2 --seg 2,4,6",
				units.Seconds(s.GOP), units.Seconds(length))
		}
	}
	return nil
}

// gopFrames rounds the GOP of a segment's length to frames that every rung has.
func (p *Plan) gopFrames(length time.Duration) int {
	slowest := p.Source.Video.rateAt(p.step)
	return int(slowest.frames(cmp.Or(p.settings.GOP, length))) * p.step
}

// segmentFrames is a whole number of GOPs, so that every segment starts on one of a shared encode's key frames.
func (p *Plan) segmentFrames(length time.Duration) int {
	return p.gopFrames(length) * int(length/cmp.Or(p.settings.GOP, length))
}

// cutAtScenes chooses the GOPs of a variant, which all with that GOP share, and so its segments.
func (p *Plan) cutAtScenes(v *Variant) {
	gop := p.gopFrames(v.Length)
	if p.cuts[gop] == nil {
		p.cuts[gop] = new(chooseCuts(p.Source.Video.Frames, int64(gop), int64(p.step), p.settings.Scenes))
	}
	starts := *p.cuts[gop]
	if starts.isEven(gop) {
		p.notice("scene changes would save too little at %s s, so those segments stay even", units.Seconds(v.Length))
	}
	for gops := range slices.Chunk(starts[:len(starts)-1], v.SegmentFrames/gop) {
		v.SegmentStarts = append(v.SegmentStarts, gops[0])
	}
}
