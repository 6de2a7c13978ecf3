package encode

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
)

// scaleFlags are ffmpeg's default, so renditions compare fairly with those of a plain command.
// Its bit-exact mode rounds otherwise, which alone shows as 0.1 dB against such a reference.
const scaleFlags = "flags=bicubic"

func newFilter(name, format string, args ...any) filter {
	return filter{name, fmt.Sprintf(format, args...)}
}

// videoDecodeFilters turn a part's pictures into exactly the title's frames that are wanted, counted from the part's start,
// in its pixel format. After a seek the first picture is not stretched back, so a seek that lands late shows as missing frames.
func (p part) videoDecodeFilters(title *Video, frames span, afterSeek bool) []filter {
	steady := func(rate Ratio) filter {
		f := newFilter("fps", "fps=%s:eof_action=pass", rate)
		if !afterSeek {
			f.args += ":start_time=0"
		}
		return f
	}
	filters := []filter{{"settb", "AVTB"}, {"setpts", p.videoClock(title.FrameRate.duration(frames.first))}}
	filters = append(filters, tallyFilters...)
	if p.Picture.Telecine != unclear { // decimate counts frames, and would close a gap
		filters = append(filters, steady(p.Picture.Rate))
	}
	return slices.Concat(filters, p.sizeFilters(title.FrameRate.duration(frames.first)), p.fieldFilters(), p.viewFilters(),
		[]filter{steady(title.FrameRate), {"tpad", "stop=-1:stop_mode=clone"}, newFilter("trim", "start_pts=0:end_pts=%d", frames.frames())},
		p.Video.colourFilters(title), p.Video.matchFilters(title))
}

// videoClock is the setpts expression that moves to 0 the time that lies skipped after the part's start.
func (p part) videoClock(skipped time.Duration) string {
	rate := cmp.Or(p.Picture.Rate, p.Video.FrameRate)
	origin := p.Start + p.Video.Delay + p.Picture.Bias + skipped
	switch {
	case p.Video.Untimed:
		return fmt.Sprintf("round(N/(%s)/TB)", rate)
	case p.Picture.FromFirstFrame:
		return fmt.Sprintf("PTS-STARTPTS-round(%.6f/TB)", p.Picture.Bias.Seconds())
	case p.Picture.Clock != nil:
		return p.Picture.Clock.expression(origin, rate.duration(1))
	}
	return fmt.Sprintf("PTS-round(%.6f/TB)", origin.Seconds())
}

func (p part) wholeFramesInterlaced() bool {
	return p.Video.Interlaced && !p.Picture.PartlyInterlaced || p.Picture.Telecine != unclear
}

// sizeFilters give every frame one size, since no later filter can follow a change.
func (p part) sizeFilters(skipped time.Duration) []filter {
	fields := "interl=-1" // as each frame says
	if p.wholeFramesInterlaced() {
		fields = "interl=1"
	}
	switch {
	case p.Picture.Adaptive && p.Video.FullRange:
		return fitFilters(p.Picture.Stored, p.frameAspect(skipped), fields+":in_range=pc:out_range=pc")
	case p.Picture.Adaptive:
		return fitFilters(p.Picture.Stored, p.frameAspect(skipped), fields)
	case p.wholeFramesInterlaced():
		return []filter{newFilter("scale", "%d:%d:%s:%s", p.Video.Width, p.Video.Height, fields, scaleFlags)}
	}
	return nil
}

// frameAspect is the scale filter's expression for a frame's displayed width over its height.
// ffmpeg 7 gives every frame the first one's pixel aspect ratio, so changes to that go by the clock.
func (p part) frameAspect(skipped time.Duration) string {
	changes := p.Picture.PixelAspects
	if len(changes) == 0 {
		return "dar"
	}
	origin := p.Start + p.Picture.Bias + skipped + p.Picture.Rate.duration(1)/2
	sum := fmt.Sprintf("%.6f", changes[0].Ratio.float())
	for i, change := range changes[1:] {
		at := change.At
		if p.Video.Untimed {
			at = p.Picture.Rate.duration(untimedRate.frames(at))
		}
		sum += fmt.Sprintf("%+.6f*gte(t,%.6f)", change.Ratio.float()-changes[i].Ratio.float(), (at - origin).Seconds())
	}
	return "(a*(" + sum + "))"
}

// fitFilters make each frame as large as its shape allows within a canvas of even size, and the rest black.
func fitFilters(canvas shape, frameAspect, scaleOptions string) []filter {
	side := func(full int, share string) string {
		return fmt.Sprintf("if(lt(%s,%v),2*max(1,round(%d*%[1]s/2)),%[3]d)", share, 1-aspectTolerance, full)
	}
	width := side(canvas.Width, fmt.Sprintf("%s/%.6f", frameAspect, canvas.aspect()))
	height := side(canvas.Height, fmt.Sprintf("%.6f/%s", canvas.aspect(), frameAspect))
	return []filter{
		newFilter("scale", "w=%s:h=%s:eval=frame:%s:%s", width, height, scaleOptions, scaleFlags),
		newFilter("pad", "%d:%d:-1:-1:eval=frame", canvas.Width, canvas.Height),
	}
}

// fieldFilters make the frames progressive.
func (p part) fieldFilters() []filter {
	whereFlagged := filter{"bwdif", "mode=send_frame:deint=interlaced"}
	switch {
	case p.Picture.Telecine != unclear:
		// In ffmpeg 7, decimate ends the stream as its last frame starts, and fps would drop that.
		holdLast := filter{"tpad", "stop=1:stop_mode=clone"}
		return []filter{newFilter("fieldmatch", "order=%s:combmatch=full", p.Picture.Telecine), whereFlagged, {name: "decimate"}, holdLast}
	case p.wholeFramesInterlaced():
		return []filter{{"bwdif", "mode=send_frame"}}
	case p.Picture.Adaptive:
		return []filter{whereFlagged}
	}
	return nil
}

// viewFilters crop the picture and set it upright.
func (p part) viewFilters() (filters []filter) {
	picture := p.Picture
	if !picture.Adaptive {
		return nil
	}
	if picture.Crop != (crop{}) {
		cropped := picture.Crop.of(picture.Stored)
		filters = append(filters, newFilter("crop", "%d:%d:%d:%d:exact=1", cropped.Width, cropped.Height, picture.Crop.Left, picture.Crop.Top))
	}
	return append(filters, picture.Orientation.filters()...)
}

// scalerMatrix is the scale filter's name for a matrix.
var scalerMatrix = strings.NewReplacer("bt2020nc", "bt2020", "bt470bg", "bt470").Replace

// matchFilters give a part's finished frames the shape and the matrix of the title's.
func (v *Video) matchFilters(title *Video) []filter {
	from, _, _ := v.keeping(title.keepsHDR).outputColour()
	to, _, _ := title.outputColour()
	if v.shape() == title.shape() && from == to {
		return nil
	}
	even := title.shape()
	even.Width, even.Height = even.Width+even.Width%2, even.Height+even.Height%2
	return slices.Concat(
		[]filter{newFilter("setsar", "%s:max=65535", v.PixelAspect)},
		fitFilters(even, "dar", fmt.Sprintf("in_color_matrix=%s:out_color_matrix=%s", scalerMatrix(from), scalerMatrix(to))),
		[]filter{newFilter("crop", "%d:%d:0:0:exact=1", title.Width, title.Height), {"format", title.pixelFormat()}})
}

func (v *Video) colourFilters(title *Video) []filter {
	// The scaler is told the same matrix on both sides, so it uses one only to leave RGB.
	matrix := scalerMatrix(v.Matrix)
	inRange := "auto"
	if v.FullRange {
		inRange = "pc"
	}
	scale := newFilter("scale", "%d:%d:in_range=%s:out_range=tv:in_color_matrix=%s:out_color_matrix=%[4]s:%s", v.Width, v.Height, inRange, matrix, scaleFlags)
	if title.keepsHDR {
		return append([]filter{scale}, v.hdrFilters(title)...)
	}
	if !v.hdr() {
		return []filter{scale, {"format", "yuv420p"}}
	}
	// Möbius leaves the tones below reference white nearly alone and rolls off the highlights up
	// to 1,000 cd/m², which are paled, or a faint tint in the sky would become a cast.
	return slices.Concat([]filter{scale}, v.linearFilters(), []filter{
		{"zscale", "p=bt709"},
		{"setparams", "colorspace=bt709"}, // the luma weights by which tonemap finds highlights
		{"tonemap", "tonemap=mobius:desat=1:peak=4.93"}, {"setparams", "colorspace=gbr"},
		{"zscale", "t=bt709:m=bt709:r=tv"}, {"format", "yuv444p"},
		{"scale", scaleFlags}, {"format", "yuv420p"},
	})
}

// referenceWhite is in cd/m² (ITU-R BT.2408).
const referenceWhite = 203

// linearFilters give linear RGB in which reference white is 1.0. 4:4:4 lets zscale take odd sizes.
func (v *Video) linearFilters() []filter {
	return []filter{
		{"format", "yuv444p10le"},
		newFilter("setparams", "range=tv:colorspace=%s:color_primaries=%s:color_trc=%s", v.Matrix, v.Primaries, v.Transfer),
		newFilter("zscale", "t=linear:npl=%d", referenceWhite), {"format", "gbrpf32le"},
	}
}

// scaleFilters turn decoded frames into the rung's pictures. Each rung is scaled from the
// source itself: scaling one from another would make its bytes depend on the ladder.
func (r Rendition) scaleFilters(video *Video) []filter {
	matrix, primaries, transfer := video.keeping(r.HDR).outputColour()
	return []filter{
		newFilter("scale", "%d:%d:%s", r.Width, r.Height, scaleFlags),
		newFilter("setsar", "%s:max=65535", r.pixelAspect),
		newFilter("setparams", "range=tv:colorspace=%s:color_primaries=%s:color_trc=%s", matrix, primaries, transfer),
	}
}

// trimFilters keep the wanted frames of a stream that carries the decoded ones.
func trimFilters(wanted, decoded span) []filter {
	if wanted == decoded {
		return nil
	}
	return []filter{
		newFilter("trim", "start_frame=%d:end_frame=%d", wanted.first-decoded.first, wanted.end-decoded.first),
		{"setpts", "PTS-STARTPTS"},
	}
}

// audioDecodeFilters give the part's sound for a rendition at 48 kHz, in its channels, on the part's clock.
// ffmpeg rebuilds them when a broadcast changes its channels, so filling gaps is left to the next stage.
func (p part) audioDecodeFilters(r Rendition) (filters []filter) {
	sound := p.Sounds[r.Audio.Stream]
	if joined, found := joinedLayouts[len(sound.Streams)]; found {
		routes := make([]string, len(joined.speakers))
		for i, speaker := range joined.speakers {
			routes[i] = fmt.Sprintf("%d.0-%s", i, speaker)
		}
		filters = append(filters, newFilter("join", "inputs=%d:channel_layout=%s:map=%s", len(routes), joined.name, strings.Join(routes, "|")))
	}
	filters = append(filters, newFilter("asetpts", "PTS-round(%.6f/TB)", p.Start.Seconds()))
	switch {
	case sound.Channels == 1 && sound.Layout != "mono": // it may be labelled as any speaker
		filters = append(filters, filter{"pan", "mono|c0=c0"})
	case unmixable(sound.Channels, sound.Layout):
		filters = append(filters, filter{"pan", "stereo|c0=c0|c1=c1"})
	}
	filters = append(filters,
		newFilter("aresample", "%d:rematrix_maxval=1", audioRate), // a downmix must not clip
		newFilter("aformat", "sample_fmts=flt:channel_layouts=%s", outputLayouts[r.Channels]))
	if sound.Stretches == nil {
		filters = append(filters, filter{"atrim", "start=0"})
	}
	return filters
}

// audioFitFilters fill a late start and gaps with silence, and end the audio with the video.
func (s *Source) audioFitFilters() []filter {
	samples := audioSamples(s.Duration)
	return []filter{
		{"aresample", "async=1:min_hard_comp=0.02:first_pts=0"},
		newFilter("apad", "whole_len=%d", samples), newFilter("atrim", "end_sample=%d", samples),
	}
}
