package encode

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/segment"
)

const maxTracks = 128

var textCodecs = []string{"subrip", "srt", "ass", "ssa", "webvtt", "mov_text", "text"}

// programme is one of the services of a broadcast.
type programme struct {
	number  int
	label   string
	streams []*probedStream
}

func (p programme) has(kind string) bool {
	return slices.ContainsFunc(p.streams, func(s *probedStream) bool { return s.Type == kind && s.unusable() == "" })
}

// programmes leaves out those that a recording lists and does not hold.
func (f *probedFile) programmes() (programmes []programme) {
	for _, listed := range f.Programmes {
		p := programme{number: listed.Number, label: fmt.Sprint(listed.Number)}
		if name := listed.Tags["service_name"]; name != "" {
			p.label += fmt.Sprintf(" %q", name)
		}
		for _, member := range listed.Streams {
			if member.Index < len(f.Streams) {
				p.streams = append(p.streams, f.Streams[member.Index])
			}
		}
		if p.has("video") || p.has("audio") {
			programmes = append(programmes, p)
		}
	}
	return programmes
}

func listProgrammes(programmes []programme) string {
	labels := make([]string, len(programmes))
	for i, p := range programmes {
		labels[i] = p.label
	}
	return strings.Join(labels, ", ")
}

// chooseProgramme returns the streams of the programme asked for, or else of the first with video.
func (p *partProbe) chooseProgramme(file *probedFile) []*probedStream {
	p.programmes = file.programmes()
	if len(p.programmes) < 2 {
		return file.Streams
	}
	chosen := slices.IndexFunc(p.programmes, func(c programme) bool { return c.number == p.options.Programme })
	if chosen < 0 {
		chosen = max(0, slices.IndexFunc(p.programmes, func(c programme) bool { return c.has("video") }))
		p.notice("there are %d programmes (%s), and only %d is encoded; choose another with --programme",
			len(p.programmes), listProgrammes(p.programmes), p.programmes[chosen].number)
	}
	return p.programmes[chosen].streams
}

// chooseTracks keeps one video track and all the audio and text, and says what it leaves out.
func (p *partProbe) chooseTracks(streams []*probedStream) (audio []*probedStream, err error) {
	if len(streams) > maxTracks {
		streams = slices.DeleteFunc(slices.Clone(streams), func(s *probedStream) bool { return s.Type == "attachment" })
	}
	if len(streams) > maxTracks {
		return nil, fmt.Errorf("has %d tracks, and the limit is %d; remove some with ffmpeg -map", len(streams), maxTracks)
	}
	for _, stream := range streams {
		if stream.continuous() && stream.encrypted() {
			return nil, fmt.Errorf("the input is encrypted (track %d); use a copy without DRM", stream.Index)
		}
		usableVideo := stream.Type == "video" && stream.unusable() == ""
		if usableVideo && (p.video == nil || stream.outranks(p.video)) {
			p.video = stream
		}
	}
	for _, stream := range streams {
		reason := stream.unusable()
		hasPictures := stream.Type == "video" && stream.Disposition.AttachedPic == 0 && stream.log.count > 0
		switch {
		case hasPictures && p.video == nil && codecinfo.IsDolbyVision(stream.CodecTag):
			return nil, unplayableError{fmt.Errorf("this ffmpeg cannot decode its Dolby Vision (%s); package it as it is with 'segtool segment'", stream.CodecTag)}
		case hasPictures && p.video == nil:
			return nil, unplayableError{fmt.Errorf("its video (%s) cannot be decoded; check that it plays, or use an ffmpeg that has the decoder", stream.codecName())}
		case stream.isCaptionTrack() && p.video != nil:
		case reason != "":
			p.notice("track %d (%s) is left out: %s", stream.Index, stream.codecName(), reason)
		case stream.Type == "video" && stream != p.video:
			p.notice("track %d (%s) is left out: only one video track is encoded, track %d", stream.Index, stream.codecName(), p.video.Index)
		case stream.Type == "audio":
			audio = append(audio, stream)
		case stream.Type == "subtitle":
			p.text = append(p.text, TextTrack{stream.track(), stream.Disposition.Forced != 0})
		}
	}
	if p.video == nil && len(audio) == 0 {
		return nil, unplayableError{errors.New("has no video or audio that ffmpeg can decode; check that it plays")}
	}
	return audio, nil
}

// unusable returns the reason to leave the stream out, if there is one.
func (p *probedStream) unusable() string {
	switch {
	case p.Disposition.AttachedPic != 0:
		return "it is cover art"
	case p.Type == "attachment":
		return "it is an attachment"
	case p.Type != "video" && p.Type != "audio" && p.Type != "subtitle":
		return "it is a data track"
	case p.log.count == 0:
		return "it is empty"
	case p.Type == "subtitle" && !slices.Contains(textCodecs, p.Codec):
		return "only text subtitles can become WebVTT"
	case p.Codec == "" || p.Codec == "unknown",
		p.Type == "video" && (p.Width <= 0 || p.Height <= 0),
		p.Type == "audio" && (p.Channels <= 0 || p.sampleRate() <= 0):
		return "ffmpeg cannot decode it"
	}
	return ""
}

// outranks prefers moving pictures to stills, then the default track, then the larger picture.
func (p *probedStream) outranks(other *probedStream) bool {
	rank := func(s *probedStream) []int {
		return []int{min(s.log.count, 2), s.Disposition.Default, s.Width * s.Height}
	}
	return slices.Compare(rank(p), rank(other)) > 0
}

func (p *probedStream) encrypted() bool {
	for _, data := range p.SideData {
		if strings.HasPrefix(data.Type, "Encryption") {
			return true
		}
	}
	return p.log.encrypted || p.tag("enc_key_id") != "" ||
		slices.Contains([]string{"encv", "enca", "drms", "drmi", "aavd"}, p.CodecTag)
}

func (p *probedStream) codecName() string {
	switch {
	case p.Codec != "" && p.Codec != "unknown":
		return p.Codec
	case p.CodecTag != "" && !strings.HasPrefix(p.CodecTag, "["):
		return p.CodecTag
	}
	return "unknown codec"
}

func (p *probedStream) track() Track {
	track := Track{Stream: p.Index, Codec: p.Codec, Language: p.tag("language"), Title: p.tag("title"), Roles: p.roles()}
	track.Default = track.Roles.Default
	if track.Language == "und" {
		track.Language = ""
	}
	return track
}

func (p *probedStream) roles() segment.Roles {
	flags := p.Disposition
	roles := segment.Roles{Default: flags.Default != 0, Commentary: flags.Comment != 0}
	if p.Type == "audio" {
		roles.Description = flags.VisualImpaired != 0 || flags.Descriptions != 0
	} else {
		roles.Forced = flags.Forced != 0
		roles.SDH = flags.HearingImpaired != 0 || flags.Captions != 0
	}
	return roles
}

// dropIdleDefaults clears a default role that every track of a kind has, since writers set it unasked.
// The exception is Matroska's only subtitle track, where the flag asks for it to be shown.
func (s *Source) dropIdleDefaults() {
	if !slices.ContainsFunc(s.Audio, func(t AudioTrack) bool { return !t.Default }) {
		for i := range s.Audio {
			s.Audio[i].Roles.Default = false
		}
	}
	asked := s.Format == "matroska" && len(s.Text) == 1
	if !asked && !slices.ContainsFunc(s.Text, func(t TextTrack) bool { return !t.Default }) {
		for i := range s.Text {
			s.Text[i].Roles.Default = false
		}
	}
}
