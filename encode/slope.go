package encode

import "math"

// SlopePoints returns two renditions for [Pool.EncodeWindows], the second of about twice the
// bitrate of the first, from which the slope of r's rate-distortion curve just above r can be told.
// They need no run-in, and start with a key frame wherever a window does.
func (r Rendition) SlopePoints(source *Source) [2]Rendition {
	r.startsAnywhere, r.cuts, r.twoPasses = true, nil, false
	if r.gradual {
		r.gradual, r.lowDelay = false, true
	}
	// At any target, these encoders give their first key frame much the same size, which is most of a window.
	if r.CRF == 0 && (r.Codec == VP9 || r.Codec == AV1) && !r.encoder.foreign {
		r.CRF = r.likelyCRF(source.Video)
	}
	low, high := r, r
	if r.CRF == 0 {
		// A window is coded less well than the same frames of a whole title, and so needs more bits for the same PSNR.
		low.Bitrate = min(r.Bitrate*5/4, maxBitrate/2)
		high.Bitrate = 2 * low.Bitrate
	} else {
		codec := r.encoder
		step := math.Round(codec.maxCRF / 8)
		high.CRF = max(r.CRF-step/2, codec.minCRF)
		low.CRF = min(high.CRF+step, codec.maxCRF)
	}
	return [2]Rendition{low.finish(source), high.finish(source)}
}

// likelyCRF guesses the quality, on the scale of libvpx and libaom, that the bitrate buys for usual footage.
func (r Rendition) likelyCRF(video *Video) float64 {
	// CRF 33 takes about 0.1 bit per pixel at 720p, and more in a smaller picture.
	const usualCRF, stepsPerDoubling, pixelsOf720p = 33, 13, 1280 * 720
	pixels := float64(r.pixels())
	usual := 0.1 * math.Pow(pixelsOf720p/pixels, 0.25) * pixels * video.FrameRate.float()
	crf := usualCRF - stepsPerDoubling*math.Log2(float64(r.Bitrate)/usual)
	return math.Round(min(max(crf, 10), 55))
}

// addSlopeOptions suits the options to a window of a second or two with no run-in.
func (r Rendition) addSlopeOptions(o options) {
	if r.CRF == 0 {
		// With the usual latitude, x264 would spend half of the bitrate in so short a time.
		o["minrate"], o["maxrate"], o["bufsize"] = o["b:v"], o["b:v"], o["b:v"]
	}
	if r.Codec == H264 {
		// x264's note of its own settings would be a large part of a small window.
		o["bsf:v"] = "filter_units=remove_types=6"
	}
}
