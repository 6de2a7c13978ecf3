package verify

import (
	"math"
	"slices"
	"time"

	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// The clauses about each stream.
var (
	videoCodecs      = must("Apple 1.1", "video is H.264, HEVC, Dolby Vision or AV1")
	h264Limit        = must("Apple 1.3b", "H.264 is at most High Profile, Level 5.2")
	h264High         = should("Apple 1.4", "H.264 uses High Profile")
	hevcInMP4        = must("Apple 1.5", "HEVC is in fragmented MP4")
	hevcLimit        = must("Apple 1.6b", "HEVC is at most Main 10 Profile, Level 5.1")
	parameterSets    = should("Apple 1.10", "parameter sets are in the sample entry, as with avc1 and hvc1")
	keyFrameInterval = should("Apple 1.13", "a key frame comes every 2 s")
	frameRateLimit   = must("Apple 1.19", "the frame rate is at most 60")
	av1Limit         = must("Apple 1.37", "AV1 is at most Level 6.2")
	audioContainer   = should("Apple 2.1", "audio is an elementary stream or fragmented MP4")
	audioCodecs      = must("Apple 2.2, 2.5", "audio is AAC, AC-3, E-AC-3, FLAC, Apple Lossless or APAC")
	timestampMap     = must("Apple 5.3", "WebVTT has an X-TIMESTAMP-MAP")
	startsWithIDR    = must("Apple 7.4", "video segments start with an IDR frame")
	separateAudio    = should("Apple 9.5", "video and audio are separate streams")
	separateSurround = must("Apple 9.6", "multichannel audio is a separate stream")
)

// The clauses about what there is to choose from.
var (
	someH264Level = should("Apple 1.3a", "some H.264 is at most Level 4.1")
	someHEVCLevel = should("Apple 1.6a", "some HEVC is at most Level 4.0")
	someH264      = should("Apple 1.12", "some video is H.264")
	someSDR       = must("Apple 1.24", "there is SDR video")
	sameShape     = should("Apple 1.33", "all video has one aspect ratio")
	someStereoAAC = must("Apple 2.3", "there is AAC with at most two channels")
)

// Profiles and levels, as codec strings have them.
const (
	h264Baseline, h264Main, h264HighProfile = 66, 77, 100
	h264Level41, h264Level52                = 41, 52
	hevcMain10, hevcLevel40, hevcLevel51    = 2, 120, 153
	av1Level62                              = 18
)

func (t *track) checkAppleMedia() {
	t.checkEncapsulation()
	if t.unmapped {
		t.breach(timestampMap, t.fileOf(0), "it has none")
	}
	for _, f := range t.formats {
		switch f.Kind {
		case segment.Video:
			t.checkAppleVideoCodec(f)
		case segment.Audio:
			t.checkAppleAudio(f)
		case segment.Text, segment.Data:
		}
	}
	if !t.holds(segment.Video) {
		return
	}
	if i := slices.IndexFunc(t.observed, func(o observation) bool { return o.read && !o.closedStart }); i >= 0 {
		t.breach(startsWithIDR, t.fileOf(i), "it does not")
	}
	// 48 frames at 23.976 take a little more than 2 s.
	if t.longestGOP > 2*time.Second+t.longestFrame()/2 {
		t.breach(keyFrameInterval, t.source(), "two are %s apart", seconds(t.longestGOP))
	}
	if rate := t.pace.peakRate; rate*rateJitter > 60 {
		t.breach(frameRateLimit, t.source(), "it reaches %.0f", rate)
	}
}

// startsWithIDRs reports whether every segment is known to start a closed GOP.
func (t *track) startsWithIDRs() bool {
	return !slices.ContainsFunc(t.observed, func(o observation) bool { return !o.closedStart })
}

func (t *track) checkAppleVideoCodec(f format) {
	breach := func(c clause) { t.breach(c, t.fileOf(whole), "it is %s in %s", f.name(), t.Container) }
	profile, level := profileAndLevel(f)
	switch f.Codec {
	case segment.H264:
		isBelowHigh := profile == h264Baseline || profile == h264Main
		if isBelowHigh {
			breach(h264High)
		}
		if level > h264Level52 || profile > h264HighProfile {
			breach(h264Limit)
		}
	case segment.HEVC:
		if t.Container != media.MP4 {
			breach(hevcInMP4)
		}
		if profile > hevcMain10 || level > hevcLevel51 {
			breach(hevcLimit)
		}
	case segment.AV1:
		if level > av1Level62 {
			breach(av1Limit)
		}
	default:
		breach(videoCodecs)
	}
	if t.Container == media.MP4 && slices.Contains([]string{"avc3", "hev1"}, codecinfo.PlainEntry(f.CodecString)) {
		breach(parameterSets)
	}
}

func (t *track) checkAppleAudio(f format) {
	supported := []segment.Codec{segment.AAC, segment.AC3, segment.EAC3, segment.FLAC, "alac", "apac"}
	if !slices.Contains(supported, f.Codec) {
		t.breach(audioCodecs, t.fileOf(whole), "it is %s", f.name())
	}
	switch isMuxed := t.holds(segment.Video); {
	case isMuxed && f.Channels > 2:
		t.breach(separateSurround, t.source(), "its segments hold video and %d channels", f.Channels)
	case isMuxed:
		t.breach(separateAudio, t.source(), "its segments hold both")
	case t.Container == media.TS:
		t.breach(audioContainer, t.source(), "it is MPEG-TS")
	}
}

// checkAppleFallbacks looks for the streams that older devices need.
func (d *document) checkAppleFallbacks() {
	var video, audio []format
	for _, t := range d.tracks {
		for _, f := range t.formats {
			switch f.Kind {
			case segment.Video:
				video = append(video, f)
			case segment.Audio:
				audio = append(audio, f)
			case segment.Text, segment.Data:
			}
		}
	}
	d.requireSome(someStereoAAC, audio, func(f format) bool { return f.Codec == segment.AAC && f.Channels <= 2 })
	d.requireSome(someH264, video, func(f format) bool { return f.Codec == segment.H264 })
	d.requireSome(someSDR, video, func(f format) bool { return manifest.VideoRange(f.Colour) == "SDR" })
	d.requireLevel(someH264Level, video, segment.H264, h264Level41)
	d.requireLevel(someHEVCLevel, video, segment.HEVC, hevcLevel40)
	if i := slices.IndexFunc(video, func(f format) bool { return !haveOneShape(f.Track, video[0].Track) }); i >= 0 {
		d.breach(sameShape, "there are %dx%d and %dx%d", video[0].Width, video[0].Height, video[i].Width, video[i].Height)
	}
}

// requireSome reports streams of which none qualifies.
func (d *document) requireSome(c clause, streams []format, qualifies func(format) bool) {
	if len(streams) > 0 && !slices.ContainsFunc(streams, qualifies) {
		d.breach(c, "there is none")
	}
}

func (d *document) requireLevel(c clause, video []format, codec segment.Codec, limit int) {
	ofCodec := slices.DeleteFunc(slices.Clone(video), func(f format) bool { return f.Codec != codec })
	d.requireSome(c, ofCodec, func(f format) bool {
		_, level := profileAndLevel(f)
		return level <= limit
	})
}

// haveOneShape allows each picture's sides to have been rounded to even numbers.
func haveOneShape(a, b *segment.Track) bool {
	if min(a.Width, a.Height, b.Width, b.Height) == 0 {
		return true
	}
	shape := func(t *segment.Track) float64 { return displayWidth(t) / float64(t.Height) }
	tolerance := 1/float64(min(a.Width, a.Height)) + 1/float64(min(b.Width, b.Height))
	return math.Abs(shape(a)/shape(b)-1) <= tolerance
}
