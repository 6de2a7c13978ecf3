package encode

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/segtool/segtool/segment"
)

// Headers describe the first picture at best, so a few key frames are decoded, and all of them if those differ.

const (
	firstSamples = 5
	mostSamples  = 400
)

// shape is a picture's size and the shape of its pixels.
type shape struct {
	Width       int   `json:"width"`
	Height      int   `json:"height"`
	PixelAspect Ratio `json:"pixel_aspect"`
}

func newShape(width, height int, pixelAspect string) shape {
	s := shape{width, height, parseRatio(pixelAspect)}
	if !s.PixelAspect.valid() {
		s.PixelAspect = Ratio{1, 1}
	}
	return s
}

// aspect is the displayed width over the height.
func (s shape) aspect() float64 { return float64(s.Width) * s.PixelAspect.float() / float64(s.Height) }

// look is what is compared between key frames.
type look struct {
	shape       shape
	interlaced  bool
	orientation orientation
}

// sample is a decoded key frame. It stands for the video up to the next.
type sample struct {
	look
	at, lasts time.Duration
	hdr       segment.HDR
}

// samplePictures returns at least one sample, in order. If nothing can be decoded, it repeats the header.
func (p *partProbe) samplePictures(ctx context.Context) []sample {
	keys := p.video.log.keys()
	samples := p.decodeKeys(ctx, keys, firstSamples)
	differs := func(s sample) bool { return s.look != samples[0].look }
	if len(samples) < len(keys) && p.canSeek() && (slices.ContainsFunc(samples, differs) || p.video.log.newHeader) {
		samples = p.decodeKeys(ctx, keys, mostSamples)
	}
	if len(samples) < len(keys) && p.canSeek() && pixelAspectChanges(samples) != nil { // each must be found to the frame
		samples = p.decodeKeys(ctx, keys, len(keys))
	}
	if len(samples) == 0 {
		return []sample{{look: look{shape: newShape(p.video.Width, p.video.Height, p.video.PixelAspect)}}}
	}
	next := p.timeOfPacket(p.video.log.packets[len(p.video.log.packets)-1])
	for i := len(samples) - 1; i >= 0; i-- {
		samples[i].lasts = max(next-samples[i].at, 1)
		next = samples[i].at
	}
	return samples
}

// pixelAspectChange is the pixel aspect ratio from a sample on.
type pixelAspectChange struct {
	At    time.Duration `json:"at_ns"`
	Ratio Ratio         `json:"ratio"`
}

// pixelAspectChanges returns nil if the ratio is steady, or changes more often than a command line can say.
func pixelAspectChanges(samples []sample) (changes []pixelAspectChange) {
	const mostChanges = 500
	for i, s := range samples {
		if i == 0 || s.shape.PixelAspect != samples[i-1].shape.PixelAspect {
			changes = append(changes, pixelAspectChange{s.at, s.shape.PixelAspect})
		}
	}
	if len(changes) < 2 || len(changes) > mostChanges {
		return nil
	}
	return changes
}

func (p *partProbe) canSeek() bool {
	_, _, timed := extent(p.video.log.packets)
	return timed && p.video.log.clock == nil
}

var untimedRate = Ratio{25, 1}

// timeOfPacket counts packets where there are no timestamps, which is enough to compare lengths.
func (p *partProbe) timeOfPacket(key packet) time.Duration {
	if key.timed() {
		return key.shown()
	}
	return untimedRate.duration(int64(key.order))
}

// keyIntervals tells ffprobe to read count key frames, evenly spread.
func (p *partProbe) keyIntervals(keys []packet, count int) string {
	packets := 1
	if p.video.Codec == "h264" { // each field may be a packet
		packets = 2
	}
	intervals := []string{fmt.Sprintf("%%+#%d", p.video.log.undecodable()+packets)}
	count = min(count, len(keys))
	for i := 1; i < count; i++ {
		at := keys[i*(len(keys)-1)/(count-1)].shown()
		if p.lacksIndex() { // a seek lands near the time, and not on a key frame
			intervals = append(intervals, fmt.Sprintf("%.6f%%%.6f", (at-time.Second).Seconds(), (at+maxWobble).Seconds()))
		} else {
			intervals = append(intervals, fmt.Sprintf("%.6f%%+#%d", (at+time.Millisecond).Seconds(), packets))
		}
	}
	return strings.Join(intervals, ",")
}

type probedFrame struct {
	Position    string   `json:"pkt_pos"`
	Width       int      `json:"width"`
	Height      int      `json:"height"`
	PixelAspect string   `json:"sample_aspect_ratio"`
	Interlaced  int      `json:"interlaced_frame"`
	SideData    sideData `json:"side_data_list"`
}

// decodeKeys decodes about count key frames, or all where it cannot seek.
func (p *partProbe) decodeKeys(ctx context.Context, keys []packet, count int) (samples []sample) {
	args := []string{"-of", "json", "-select_streams", strconv.Itoa(p.video.Index), "-skip_loop_filter", "all", "-show_entries",
		"frame=pkt_pos,width,height,sample_aspect_ratio,interlaced_frame:frame_side_data=rotation,displaymatrix," + hdrEntries}
	if len(keys) > 0 {
		args = append(args, "-skip_frame", "nokey")
	}
	if p.canSeek() && count < len(keys) || len(keys) == 0 {
		args = append(args, "-read_intervals", p.keyIntervals(keys, count))
	}
	// A seek may fail in a file that plays. The frames before it still count, and encoding reports what cannot be decoded.
	listing, _ := output(ctx, p.tools.probeCommand(fileInput(p.file.Path, p.Bytes), args...)...)
	var answer struct {
		Frames []probedFrame `json:"frames"`
	}
	_ = json.Unmarshal([]byte(listing), &answer)

	timeAt := map[string]time.Duration{}
	for _, packet := range p.video.log.packets {
		if packet.key {
			timeAt[strconv.FormatInt(packet.position, 10)] = p.timeOfPacket(packet)
		}
	}
	for _, frame := range answer.Frames {
		at, isKey := timeAt[frame.Position]
		if len(samples) > 0 && (!isKey || at <= samples[len(samples)-1].at) {
			continue
		}
		if !isKey {
			at = p.timeOfPacket(p.video.log.packets[0])
		}
		seen := look{newShape(frame.Width, frame.Height, frame.PixelAspect), frame.Interlaced != 0, frame.SideData.orientation()}
		samples = append(samples, sample{look: seen, at: at, hdr: frame.SideData.hdr()})
	}
	return samples
}

// longest returns the value that lasts longest in all, and the earliest of equals.
func longest[T any, V comparable](items []T, valueOf func(T) (V, time.Duration)) (best V) {
	totals := map[V]time.Duration{}
	for _, item := range items {
		value, lasts := valueOf(item)
		totals[value] += lasts
	}
	for i, item := range items {
		if value, _ := valueOf(item); i == 0 || totals[value] > totals[best] {
			best = value
		}
	}
	return best
}
