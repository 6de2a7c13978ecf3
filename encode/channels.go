package encode

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/segtool/segtool/internal/fault"
)

// Broadcast masters store each channel as a track of its own. They are joined again here.

// joinedLayouts are the layouts that mono tracks can form, by their number.
var joinedLayouts = map[int]struct {
	name     string
	speakers []string
}{
	2: {"stereo", []string{"FL", "FR"}},
	6: {"5.1", []string{"FL", "FR", "FC", "LFE", "BL", "BR"}},
}

// mapAudio decides which of the audio streams make each audio track.
func (p *partProbe) mapAudio(ctx context.Context, streams []*probedStream) (err error) {
	var groups [][]*probedStream
	switch {
	case len(p.options.AudioMap) > 0:
		groups, err = groupAsAsked(streams, p.options.AudioMap)
	case areChannels(p.format, streams):
		groups, err = p.groupChannels(ctx, streams)
	default:
		groups = slices.Collect(slices.Chunk(streams, 1))
	}
	for _, group := range groups {
		p.audio = append(p.audio, newAudioProbe(group))
	}
	return err
}

func newAudioProbe(group []*probedStream) *audioProbe {
	first := group[0]
	track := &audioProbe{AudioTrack: AudioTrack{first.track(), first.Channels, first.ChannelLayout, first.sampleRate()}, stream: first}
	if len(group) > 1 { // a title would name one channel
		track.Channels, track.Layout, track.Title = len(group), joinedLayouts[len(group)].name, ""
	}
	track.sound = sound{Channels: track.Channels, Layout: track.Layout}
	for _, stream := range group {
		track.sound.Streams = append(track.sound.Streams, stream.Index)
	}
	return track
}

func groupAsAsked(streams []*probedStream, audioMap [][]int) ([][]*probedStream, error) {
	if err := (ProbeOptions{AudioMap: audioMap}).Validate(); err != nil {
		return nil, err
	}
	groups := make([][]*probedStream, len(audioMap))
	for i, numbers := range audioMap {
		for _, number := range numbers {
			if number > len(streams) {
				return nil, fault.Flagf("audio-map", "--audio-map names audio track %d, and there are %d", number, len(streams))
			}
			stream := streams[number-1]
			if len(numbers) > 1 && stream.Channels != 1 {
				return nil, fault.Flagf("audio-map", "--audio-map can join only mono tracks, and audio track %d has %d channels; name it alone", number, stream.Channels)
			}
			groups[i] = append(groups[i], stream)
		}
	}
	return groups, nil
}

// Validate reports whatever is wrong with the options regardless of the source.
func (o ProbeOptions) Validate() error {
	if o.Programme < 0 || o.Programme > 0xFFFF {
		return fault.Flagf("programme", "--programme %d is out of range; programmes are numbered from 1 to 65535", o.Programme)
	}
	used := map[int]bool{}
	for _, numbers := range o.AudioMap {
		if _, joinable := joinedLayouts[len(numbers)]; !joinable && len(numbers) != 1 {
			return fault.Flagf("audio-map", "--audio-map joins %d tracks; join two as stereo, or six as 5.1", len(numbers))
		}
		for _, number := range numbers {
			if number < 1 {
				return fault.Flagf("audio-map", "--audio-map names track %d, and audio tracks are counted from 1", number)
			} else if used[number] {
				return fault.Flagf("audio-map", "--audio-map names track %d twice", number)
			}
			used[number] = true
		}
	}
	return nil
}

// areChannels recognises uncompressed mono tracks that nothing marks as alternatives to each other.
func areChannels(format string, streams []*probedStream) bool {
	for _, stream := range streams {
		if stream.Channels != 1 || !strings.HasPrefix(stream.Codec, "pcm_") {
			return false
		}
	}
	isMaster := slices.Contains([]string{"mxf", "mov", "gxf"}, format)
	if len(streams) < 2 || len(streams) == 2 && !isMaster {
		return false
	}
	return belongTogether(streams[0], streams[1])
}

func belongTogether(a, b *probedStream) bool {
	first, second := a.track(), b.track()
	first.Roles.Default, second.Roles.Default = false, false
	return first.Language == second.Language && first.Roles == second.Roles && a.SampleRate == b.SampleRate
}

// groupChannels takes the tracks in pairs, or in sixes where they are labelled as 5.1, and leaves out the silent ones.
func (p *partProbe) groupChannels(ctx context.Context, streams []*probedStream) (groups [][]*probedStream, err error) {
	audible, err := p.findAudible(ctx, streams)
	if err != nil {
		return nil, err
	}
	isSilent := func(s *probedStream) bool { return !audible[s.Index] }
	for rest := streams; len(rest) > 0; {
		group := slices.Clone(rest[:groupSize(rest)])
		rest = rest[len(group):]
		sounding := slices.DeleteFunc(slices.Clone(group), isSilent)
		if len(sounding) > 1 {
			groups = append(groups, group)
		} else if len(sounding) == 1 { // it would be heard on one side
			groups = append(groups, sounding)
		}
	}
	if len(groups) == 0 {
		groups = append(groups, streams[:2])
	}
	p.noticeGroups(streams, groups)
	return groups, nil
}

func groupSize(streams []*probedStream) int {
	const lfe = 3
	switch {
	case len(streams) >= 6 && strings.Contains(streams[lfe].ChannelLayout, "LFE"):
		return 6
	case len(streams) >= 2 && belongTogether(streams[0], streams[1]):
		return 2
	}
	return 1
}

func (p *partProbe) noticeGroups(streams []*probedStream, groups [][]*probedStream) {
	items := make([]string, len(groups))
	silent := len(streams)
	for i, group := range groups {
		numbers := make([]string, len(group))
		for j, stream := range group {
			numbers[j] = strconv.Itoa(slices.Index(streams, stream) + 1)
		}
		items[i] = strings.Join(numbers, "+")
		silent -= len(group)
	}
	leftOut := ""
	if silent > 0 {
		leftOut = fmt.Sprintf(", leaving out %d in silence", silent)
	}
	p.notice("the %d mono audio tracks are taken for channels, and joined as %s (left+right for stereo)%s; map them otherwise with --audio-map",
		len(streams), strings.Join(items, ","), leftOut)
}

var peakLine = regexp.MustCompile(`^\[(?:volumedetect@)?s(\d+)\].* max_volume: (\S+) dB`)

// findAudible decodes the streams, and reports by index which ever rise above dither.
func (p *partProbe) findAudible(ctx context.Context, streams []*probedStream) (map[int]bool, error) {
	const quietestDB = -70
	trees := make([]branch, len(streams))
	for i, stream := range streams {
		trees[i] = branch{
			streams: []string{strconv.Itoa(stream.Index)},
			filters: []filter{{name: fmt.Sprint("volumedetect@s", stream.Index)}},
			output:  endpoint{"-", options{"f": "null"}},
		}
	}
	audible := map[int]bool{}
	ffmpeg := &process{args: p.tools.command("info", p.input(p.file.Path), trees...)}
	ffmpeg.watch = func(line string) {
		if match := peakLine.FindStringSubmatch(line); match != nil {
			index, _ := strconv.Atoi(match[1])
			peak, _ := strconv.ParseFloat(match[2], 64)
			audible[index] = peak > quietestDB
		}
	}
	if err := ffmpeg.run(ctx); err != nil {
		return nil, fmt.Errorf("measuring its audio tracks: %w", err)
	}
	if len(audible) == 0 {
		return nil, fmt.Errorf("ffmpeg gave no levels for its %d mono audio tracks; choose among them with --audio-map", len(streams))
	}
	return audible, nil
}

func (p *partProbe) noticeConversion(track AudioTrack) {
	if unmixable(track.Channels, track.Layout) {
		p.notice("audio track %d has %d channels in no layout that can be mixed down; the first two are kept", track.Stream, track.Channels)
	} else if track.Channels > 2 {
		p.notice("%s", mixdownNotice(track, 2))
	}
	if track.SampleRate != audioRate {
		p.notice("audio track %d is resampled from %d Hz to %d Hz", track.Stream, track.SampleRate, audioRate)
	}
}

func mixdownNotice(track AudioTrack, channels int) string {
	return fmt.Sprintf("audio track %d is mixed down from %d channels to %s", track.Stream, track.Channels, outputLayouts[channels])
}

// unmixable reports channels whose positions ffmpeg neither knows nor can guess.
func unmixable(channels int, layout string) bool {
	return strings.HasPrefix(layout, "ambisonic") || channels > 8 && (layout == "" || layout == "unknown")
}
