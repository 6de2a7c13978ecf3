package encode

import "slices"

// piece is a run of whole GOPs that is encoded on its own, from pictures decoded since a seek point.
type piece struct {
	span
	from SeekPoint // zero for the start of the source
}

// pieces returns what the rendition is encoded in.
func (r Rendition) pieces(video *Video) []piece {
	if r.joinsCleanly() || r.allowsSeams {
		return r.divide(video)
	}
	return []piece{{span: span{0, video.Frames}}}
}

// joinsCleanly reports whether an encoder that starts at a later GOP codes it as well as one that ran up to it.
func (r Rendition) joinsCleanly() bool {
	switch {
	case r.CRF == 0:
		// Rate control spends what it saved minutes before, and its buffer's level depends
		// on every earlier frame. No run-in shorter than the title recovers either.
		return false
	case r.encoder.foreign || r.userOptions != "":
		return false
	case r.Codec == H264:
		// Without its macroblock tree, x264 guesses the first quantiser. With it, it favours
		// a GOP's last frames for the sake of the next GOP, which the end of a piece lacks.
		const leastGOP = 12
		return r.preset >= slices.Index(presets, "veryfast") && r.shortestGOP() >= leastGOP
	case r.Codec == HEVC: // x265 guesses it when every frame is a key frame
		return r.shortestGOP() > 1
	default: // libaom sets a key frame's quantiser by the GOPs before it, and VP8 has rate control even now
		return r.Codec == VP9
	}
}

// shortestGOP is in the rendition's own frames.
func (r Rendition) shortestGOP() int {
	if r.cuts != nil {
		return (r.gop/r.step + 1) / 2
	}
	return r.gop / r.step
}

// divide cuts the rendition at the first GOP after each seek point.
func (r Rendition) divide(video *Video) []piece {
	const leastFrames = 16 // x264 gives a shorter stream a different decoding delay
	pieces := []piece{{span: span{0, video.Frames}}}
	if r.gradual { // every piece would start with an IDR
		return pieces
	}
	for _, point := range video.SeekPoints {
		last := &pieces[len(pieces)-1]
		if first := r.gopAt(video, point.Frame-1).end; first == last.first {
			last.from = point
		} else if min(first-last.first, video.Frames-first) >= leastFrames*int64(r.step) {
			last.end = first
			pieces = append(pieces, piece{span{first, video.Frames}, point})
		}
	}
	return pieces
}

// pieceOptions are the options of the encoder that starts at p. x264 and x265 code every key frame
// but their first 1.4 times as finely as other frames, so a zone does that for a later piece's first.
func (r Rendition) pieceOptions(video *Video, p piece) options {
	o := r.videoOptions(video)
	if p.first == 0 || r.startsAnywhere || !r.joinsCleanly() {
		return o
	}
	switch r.Codec {
	case H264:
		r.addParams(o, "zones=0,0,b=1.4")
	case HEVC: // its zones leave out their last frame
		r.addParams(o, "zones=0,1,b=1.4")
	}
	return o
}
