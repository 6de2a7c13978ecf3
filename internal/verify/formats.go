package verify

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// agreement is how well a codec string describes a stream.
type agreement int

const (
	otherCodec   agreement = iota
	otherProfile           // or level, or bit depth: a player may choose wrongly
	otherDetail
	sameCodec
)

// codecOf returns the codec of an RFC 6381 string or, if that is not known, its first field.
func codecOf(codecString string) segment.Codec {
	return cmp.Or(codecinfo.ByString(codecString).Name, segment.Codec(codecFields(codecString)[0]))
}

// codecFields splits an RFC 6381 string, and H.264's three bytes too.
func codecFields(codec string) []string {
	fields := strings.Split(strings.ToLower(strings.TrimSpace(codec)), ".")
	if len(fields) == 2 && strings.HasPrefix(fields[0], "avc") && len(fields[1]) == 6 {
		fields = []string{fields[0], "x" + fields[1][:2], "x" + fields[1][2:4], "x" + fields[1][4:]}
		if fields[3] == "x09" {
			fields[3] = "x0b" // level 1b, which segtool states as 1.1 because Chromium refuses it
		}
	}
	return fields
}

// vitalFields are the places of the profile, level and bit depth in each codec's string.
var vitalFields = map[segment.Codec][]int{
	segment.H264: {1, 3}, segment.HEVC: {1, 3}, segment.VP9: {1, 3}, segment.AV1: {1, 2, 3}, segment.AAC: {1},
	"dolby-vision": {1, 2},
}

// compareCodec compares the fields that both strings have and that the container can tell.
func compareCodec(claim, measured string, container media.Container) agreement {
	codec := codecOf(claim)
	if codec != codecOf(measured) {
		return otherCodec
	}
	if codec == segment.MP3 {
		return sameCodec // its strings are only several names for it
	}
	a, b := codecFields(claim), codecFields(measured)
	result := sameCodec
	otherEntry := a[0] != b[0] && a[0] != "mp4a"
	if otherEntry && container == media.MP4 {
		result = otherDetail
	}
	for i := 1; i < min(len(a), len(b)); i++ {
		x, errX := strconv.Atoi(a[i])
		y, errY := strconv.Atoi(b[i])
		switch {
		case a[i] == b[i] || (errX == nil && errY == nil && x == y):
		case slices.Contains(vitalFields[codec], i):
			return otherProfile
		case codec == segment.VP9 || (codec == segment.AV1 && i > 3):
			// A stream does not state its VP9 level, and colour may come from either layer.
		case codec == segment.AAC && container != media.MP4 && (x == 5 || x == 29):
			// ADTS cannot signal HE-AAC.
		default:
			result = otherDetail
		}
	}
	return result
}

// profileAndLevel reads an H.264, HEVC or AV1 codec string. What it lacks is 0.
func profileAndLevel(f format) (profile, level int) {
	fields := append(strings.Split(codecinfo.BaseLayerString(f.Track), "."), "", "", "")
	number := func(text string) int {
		n, _ := strconv.Atoi(strings.Trim(text, "ABCHLM")) // the letters are a profile space or a tier
		return n
	}
	switch f.Codec {
	case segment.H264:
		bytes, _ := strconv.ParseUint(fields[1], 16, 24)
		return int(bytes >> 16), int(bytes & 0xFF)
	case segment.HEVC:
		return number(fields[1]), number(fields[3])
	default:
		return number(fields[1]), number(fields[2])
	}
}

// checkCodec looks for one stream in a list of claimed codecs.
func (t *track) checkCodec(f format, attribute, claims string, report reportFunc) {
	if claims == "" || f.CodecString == "" {
		return
	}
	best := otherCodec
	for claim := range strings.SplitSeq(claims, ",") {
		if t.claimCovers(strings.TrimSpace(claim), f) || isDolbyVisionOf(f, claim) {
			return
		}
		best = max(best, compareCodec(claim, f.CodecString, t.Container))
	}
	severity := Error
	// Extensions have their own names for a codec that is not known here.
	unknownCodec := string(f.Codec) == f.CodecString && f.Config == nil
	if best == otherDetail || unknownCodec {
		severity = t.document.minor()
	}
	if best != sameCodec {
		report(severity, Codecs, fmt.Sprintf("%s is %q", attribute, claims), "the "+string(f.Kind)+" is "+f.CodecString)
	}
}

// claimCovers reports whether claim is at or above the profile and level of f, in a transport
// stream that changes part-way. A manifest must state the highest of both.
func (t *track) claimCovers(claim string, f format) bool {
	isOther := func(other format) bool { return other.Codec == f.Codec && other.CodecString != f.CodecString }
	mayChange := strings.HasPrefix(claim, "avc3") || strings.HasPrefix(claim, "hev1") || slices.ContainsFunc(t.formats, isOther)
	if t.Container != media.TS || f.Kind != segment.Video || codecOf(claim) != f.Codec || !mayChange {
		return false
	}
	profile, level := profileAndLevel(f)
	claimedProfile, claimedLevel := profileAndLevel(format{Track: &segment.Track{Codec: f.Codec, CodecString: claim}})
	return claimedProfile >= profile && claimedLevel >= level
}

// fitsSize accepts the coded size, and the size as it is displayed.
func fitsSize(t *segment.Track, width, height int) bool {
	near := func(claim int, size float64) bool { return claim == 0 || math.Abs(float64(claim)-size) < 1 }
	for _, w := range []float64{float64(t.Width), displayWidth(t)} {
		h := float64(t.Height)
		if near(width, w) && near(height, h) || t.Rotation%180 != 0 && near(width, h) && near(height, w) {
			return true
		}
	}
	return t.Width == 0
}

func displayWidth(t *segment.Track) float64 {
	return float64(t.Width) * cmp.Or(t.PixelAspect.Float(), 1)
}

// pictureClaims are what a Representation or an EXT-X-STREAM-INF says about video.
type pictureClaims struct {
	width, height int
	frameRate     segment.Fraction
	videoRange    string
}

func (t *track) checkPicture(f format, claims pictureClaims, report reportFunc) {
	isSmallerPart := t.changesSize() && pictureSize{f.Width, f.Height}.fitsIn(pictureSize{claims.width, claims.height})
	if !fitsSize(f.Track, claims.width, claims.height) && !isSmallerPart {
		report(Error, Resolution, fmt.Sprintf("the pictures are %dx%d", claims.width, claims.height), fmt.Sprintf("they are %dx%d", f.Width, f.Height))
	}
	if measured := manifest.VideoRange(f.Colour); claims.videoRange != "" && claims.videoRange != measured {
		report(t.document.minor(), MediaFormat, "the video range is "+claims.videoRange, "it is "+measured)
	}
	if claimed := claims.frameRate.Float(); claimed > 0 && f.index == 0 {
		if lowest, highest := t.frameRates(); claimed < lowest*0.99 || claimed > highest*1.01 {
			report(t.document.minor(), MediaFormat, fmt.Sprintf("the frame rate is %.5g", claimed), fmt.Sprintf("it is %.5g", (lowest+highest)/2))
		}
	}
}

// rateJitter allows for the uneven timestamps of cameras, and for rounded ones.
const rateJitter = 0.95

// checkPeakFrameRate compares FRAME-RATE with video whose rate varies (RFC 8216 §4.3.4.2).
func (t *track) checkPeakFrameRate(claim segment.Fraction, report reportFunc) {
	lowest, _ := t.frameRates()
	isConstant := lowest > 0
	if peak := t.pace.peakRate; claim.Num > 0 && !isConstant && claim.Float() < rateJitter*peak {
		report(t.document.minor(), MediaFormat, fmt.Sprintf("the highest frame rate is %.5g", claim.Float()), fmt.Sprintf("it reaches %.0f", peak))
	}
}

// frameRates returns the range that a claim may be in: anything if the rate varies, or is not known.
func (t *track) frameRates() (lowest, highest float64) {
	first, last := t.observed[0], t.observed[len(t.observed)-1]
	// A cut can leave out B-frames that would be shown before the last picture, so decode times count.
	elapsed := (last.lastDecode - first.decodeStart).Seconds()
	if t.damaged || !first.read || !last.read || t.Samples < 2 || elapsed <= 0 {
		return 0, math.Inf(1)
	}
	frames, slack := float64(t.Samples-1), first.slack.Seconds()
	isUneven := func(frame time.Duration) bool { return math.Abs(frame.Seconds()-elapsed/frames) > slack }
	if isUneven(t.pace.shortestStep) || slices.ContainsFunc(t.observed, func(o observation) bool { return isUneven(o.longestFrame) }) {
		return 0, math.Inf(1)
	}
	return frames / (elapsed + slack), frames / max(elapsed-slack, elapsed/2)
}

func (t *track) checkAudio(f format, report reportFunc) {
	// HE-AAC that is signalled implicitly doubles the rate, and may make stereo of mono.
	implicit := f.Codec == segment.AAC && f.SampleRate <= 24000
	agree := func(claim, measured int) bool {
		return claim == 0 || measured == 0 || claim == measured || implicit && claim == 2*measured
	}
	if !agree(t.SampleRate, f.SampleRate) {
		report(t.document.minor(), MediaFormat, fmt.Sprintf("the sample rate is %d Hz", t.SampleRate), fmt.Sprintf("it is %d Hz", f.SampleRate))
	}
	if !agree(t.Channels, f.Channels) {
		report(t.document.minor(), MediaFormat, "the audio has "+count(t.Channels, "channel"), fmt.Sprintf("it has %d", f.Channels))
	}
	t.checkAtmos(f, report)
}

type reportFunc func(severity Severity, rule Rule, claim, measured string)

// reporter returns a function that reports about the file which describes f, for a claim in source.
func (t *track) reporter(f format, source manifest.Resource) reportFunc {
	i := f.index
	if i == 0 {
		i = whole
	}
	return func(severity Severity, rule Rule, claim, measured string) {
		t.reportFrom(source, severity, rule, t.fileOf(i), i, claim, measured)
	}
}

// checkDescription compares a DASH representation's attributes with its media.
func (t *track) checkDescription() {
	for i, f := range t.formats {
		report := t.reporter(f, t.source())
		if i == 0 && f.Kind != t.Group.Kind && t.Group.Kind != segment.Data {
			report(Error, Initialization, "the representation is "+string(t.Group.Kind), "its track is "+string(f.Kind))
		}
		t.checkCodec(f, "@codecs", t.Codecs, report)
		switch f.Kind {
		case segment.Video:
			claims := pictureClaims{width: t.Width, height: t.Height, frameRate: t.FrameRate}
			if t.Colour.Transfer != 0 {
				claims.videoRange = manifest.VideoRange(t.Colour)
			}
			t.checkPicture(f, claims, report)
			t.checkDolbyVision(f, t.Codecs, report)
		case segment.Audio:
			t.checkAudio(f, report)
		case segment.Text, segment.Data:
		}
	}
}
