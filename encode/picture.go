package encode

import (
	"context"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"
)

// The colour tags that are carried over. Others are treated as missing.
var (
	knownMatrices  = []string{"bt709", "bt470bg", "smpte170m", "smpte240m", "fcc", "bt2020nc"}
	knownPrimaries = []string{"bt709", "bt470m", "bt470bg", "smpte170m", "smpte240m", "film", "bt2020", "smpte428", "smpte431", "smpte432"}
	knownTransfers = []string{
		"bt709", "bt470m", "bt470bg", "smpte170m", "smpte240m", "linear", "log100", "log316", "iec61966-2-4", "bt1361e",
		"iec61966-2-1", "bt2020-10", "bt2020-12", "smpte2084", "smpte428", "arib-std-b67",
	}
)

// transferOptions are the transfers that an encoder's color_trc option knows by another name.
var transferOptions = map[string]string{"bt470m": "gamma22", "bt470bg": "gamma28"}

var hdrTransfers = map[string]string{"smpte2084": "PQ", "arib-std-b67": "HLG"}

var rgbFormat = regexp.MustCompile(`rgb|bgr|gbr|pal8`)

// adaptableFormat matches the pixel formats that the adaptive filters pass through untouched.
var adaptableFormat = regexp.MustCompile(`^yuvj?4(20|22|44)p(1[02]le)?$`)

// aspectTolerance is the difference in shape that nobody sees, as between 1080 and 1088 lines.
const aspectTolerance = 0.01

// picture says how a part's frames become upright, progressive, steady and of one size.
type picture struct {
	Clock          clock         `json:"clock,omitempty"`
	FromFirstFrame bool          `json:"from_first_frame,omitempty"` // timestamps count from it, whatever they are
	Rate           Ratio         `json:"rate,omitzero"`              // at which the frames come
	Bias           time.Duration `json:"bias_ns,omitempty"`          // by which they are moved forward before rounding
	Telecine       cadence       `json:"telecine,omitempty"`

	// Adaptive filters follow the size, shape and interlacing of each frame, and so handle a change that
	// probing has missed. They then crop and turn the picture, which is otherwise left to ffmpeg.
	Adaptive         bool                `json:"adaptive,omitempty"`
	Stored           shape               `json:"stored,omitzero"`         // the one that lasts longest
	PixelAspects     []pixelAspectChange `json:"pixel_aspects,omitempty"` // set only if there are several
	PartlyInterlaced bool                `json:"partly_interlaced,omitempty"`
	Crop             crop                `json:"crop,omitzero"`
	FFmpegCrops      bool                `json:"ffmpeg_crops,omitempty"` // unless it is told not to
	Orientation      orientation         `json:"orientation,omitzero"`
	InFrames         bool                `json:"in_frames,omitempty"` // the frames have an orientation of their own, as in SEI
}

// describePicture sets the video's size and colour, with a notice for each conversion that they call for.
func (p *partProbe) describePicture(ctx context.Context, streams []*probedStream) error {
	p.Video = &Video{Stream: p.video.Index, Codec: p.video.Codec}
	p.Picture.Clock = p.video.log.clock
	p.Picture.FFmpegCrops = p.video.SideData.crop() != crop{}
	p.cropping = p.readCropping(streams)
	samples := p.samplePictures(ctx)
	p.findInterlacing(samples)
	p.Picture.PixelAspects = pixelAspectChanges(samples)
	p.findTurns(samples)
	if err := p.setGeometry(p.turns[0]); err != nil {
		return err
	}
	p.describeColour()
	p.describeHDR(samples)
	return nil
}

func (p *partProbe) findInterlacing(samples []sample) {
	some := slices.ContainsFunc(samples, func(s sample) bool { return s.interlaced })
	notAll := slices.ContainsFunc(samples, func(s sample) bool { return !s.interlaced })
	p.Video.Interlaced = some || slices.Contains([]string{"tt", "bb", "tb", "bt"}, p.video.FieldOrder)
	p.Picture.PartlyInterlaced = some && notAll
}

// setGeometry sets the size and orientation from samples that share an orientation.
func (p *partProbe) setGeometry(samples []sample) error {
	picture := &p.Picture
	stored := longest(samples, func(s sample) (shape, time.Duration) { return s.shape, s.lasts })
	changes := slices.ContainsFunc(samples, func(s sample) bool { return s.shape != stored })
	picture.Orientation = samples[0].orientation

	needed := changes || picture.PartlyInterlaced || picture.InFrames || p.cropping.crop != crop{}
	harmless := adaptableFormat.MatchString(p.video.PixelFormat) && stored.Width%2 == 0 && stored.Height%2 == 0
	const leastSide = 8 // that bwdif takes
	possible := min(stored.Width, stored.Height) >= leastSide && !picture.Orientation.slanted()
	picture.Adaptive = possible && (needed || harmless)
	picture.Crop = crop{}
	if picture.Adaptive {
		stored.Width, stored.Height = stored.Width&^1, stored.Height&^1 // pad needs whole chroma samples
		picture.Crop = p.cropping.scaled(newShape(p.video.Width, p.video.Height, ""), stored)
	}
	picture.Stored = stored

	shown := picture.Crop.of(stored)
	if p.cropping.pixelAspect.valid() {
		shown.PixelAspect = p.cropping.pixelAspect
	}
	if picture.Orientation.Transposed {
		shown = shape{shown.Height, shown.Width, Ratio{shown.PixelAspect.Den, shown.PixelAspect.Num}}
	}
	video := p.Video
	video.Width, video.Height, video.PixelAspect, video.Turned = shown.Width, shown.Height, shown.PixelAspect, picture.Orientation.Transposed
	width, height := video.displaySize()
	if max(width, height, float64(video.Width), float64(video.Height)) > maxSide || min(width, height) < 2 {
		return fmt.Errorf("the picture is %.0fx%.0f, and each side must be from 2 to %d pixels; scale it first", width, height, maxSide)
	}
	p.noticeGeometry(changes)
	return nil
}

func (p *partProbe) noticeGeometry(changes bool) {
	video, picture := p.Video, p.Picture
	if changes {
		p.notice("%s", sizeNotice(video.shape()))
	}
	if picture.Crop != (crop{}) {
		cropped := picture.Crop.of(picture.Stored)
		p.notice("the picture is cropped from %dx%d to %dx%d, as its container says", picture.Stored.Width, picture.Stored.Height, cropped.Width, cropped.Height)
	}
	if picture.Orientation.mirrors() {
		p.notice("the video is stored mirrored and is turned the right way round")
	} else if picture.Orientation.Clockwise != 0 {
		p.notice("the video is rotated by %d degrees to be upright", picture.Orientation.Clockwise)
	}
	if width, height := video.displaySize(); math.Abs(width+height-float64(video.Width+video.Height)) >= 1 {
		p.notice("the pixels are not square; %dx%d is treated as %.0fx%.0f", video.Width, video.Height, width, height)
	}
}

func sizeNotice(kept shape) string {
	return fmt.Sprintf("the picture changes size or shape; all of it is fitted into %dx%d, which lasts longest, with black bars where needed", kept.Width, kept.Height)
}

// describeColour fills in missing tags as a player would guess them from the source's size.
// Left untagged, the small rungs would be guessed differently from the large ones.
func (p *partProbe) describeColour() {
	stream, stored := p.video, p.Picture.Stored
	video, rgb := p.Video, rgbFormat.MatchString(stream.PixelFormat)
	known := func(value string, values []string, guess string) string {
		if slices.Contains(values, value) {
			return value
		}
		return guess
	}
	matrix, primaries := "bt709", "bt709"
	video.Transfer = known(stream.Transfer, knownTransfers, "bt709")
	if video.hdr() {
		matrix, primaries = hdrMatrix, hdrPrimaries
	} else if !rgb && stored.Width < 1280 && stored.Height < 720 {
		matrix = "smpte170m"
	}
	video.Matrix = known(stream.Matrix, knownMatrices, matrix)
	video.Primaries = known(stream.Primaries, knownPrimaries, primaries)
	video.FullRange = !rgb && (stream.Range == "pc" || strings.HasPrefix(stream.PixelFormat, "yuvj"))

	if video.hdr() {
		p.notice("%s", toneMapNotice(video))
	} else if !slices.Contains([]string{"yuv420p", "yuvj420p", ""}, stream.PixelFormat) {
		p.notice("the video is converted from %s to 8-bit 4:2:0", stream.PixelFormat)
	}
	if video.FullRange {
		p.notice("full-range video is converted to limited range")
	}
}

// outputColour returns the renditions' colour tags.
func (v *Video) outputColour() (matrix, primaries, transfer string) {
	if v.keepsHDR {
		return hdrMatrix, hdrPrimaries, v.Transfer
	}
	if v.hdr() {
		return "bt709", "bt709", "bt709"
	}
	return v.Matrix, v.Primaries, v.Transfer
}
