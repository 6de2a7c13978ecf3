package encode

// A rung with a frame rate of its own keeps every step-th frame of the title, so that its frames are among every other rung's.

// step returns the least step that keeps to the rung's frame rate. 30 allows 29.97, and 29.97 allows 30.
func (r Rung) step(video *Video) int {
	const tolerance = 1.002
	step := 1
	for r.FrameRate > 0 && video.FrameRate.float()/float64(step) > r.FrameRate*tolerance {
		step++
	}
	return step
}

// commonStep returns the fewest frames that every rung divides evenly.
func commonStep(rungs []fittedRung) int {
	common := 1
	for _, rung := range rungs {
		for multiple := common; common%rung.step != 0; {
			common += multiple
		}
	}
	return common
}

// FrameStep is 1 for a video rendition with every frame of the title, 2 for one with every second, and so on.
func (r Rendition) FrameStep() int { return r.step }

// rateAt returns the frame rate that is left when every step-th frame is kept.
func (v *Video) rateAt(step int) Ratio {
	return newRatio(v.FrameRate.Num, v.FrameRate.Den*int64(step))
}

func (r Rendition) stepFilters() []filter {
	if r.step == 1 {
		return nil
	}
	return []filter{newFilter("framestep", "%d", r.step)}
}
