package encode

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/segtool/segtool/segment"
)

// part is a stretch of a title that one ffmpeg can decode. Most titles have one.
type part struct {
	Bytes    segment.ByteRange `json:"bytes,omitzero"`       // zero for the whole file
	Start    time.Duration     `json:"start_ns,omitempty"`   // the timestamp at which it begins
	At       time.Duration     `json:"at_ns,omitempty"`      // where that lies in the title
	Duration time.Duration     `json:"duration_ns,omitzero"` // in the title
	Video    *Video            `json:"video,omitempty"`
	Picture  picture           `json:"picture,omitzero"`
	// These are keyed by the Stream of the title's tracks. A part may lack any.
	Sounds map[int]sound `json:"sounds,omitempty"`
	Texts  map[int]Track `json:"texts,omitempty"`
}

// decoding is what Probe learns beyond what a Source shows.
type decoding struct {
	// Parts has no times and no Video if there is one, since the Source has them.
	Parts []part `json:"parts,omitempty"`
	// Pictures counts the frames of the renditions that should show a new picture,
	// up to the first seek point and from each to the next.
	Pictures []int64 `json:"pictures,omitempty"`
	// Activity is by second, and Seeks are the places at which a window's decoding can start.
	Activity []Activity  `json:"activity,omitempty"`
	Seeks    []SeekPoint `json:"seeks,omitempty"`
}

type (
	plainSource  Source // without its methods
	storedSource struct {
		plainSource
		Decoding decoding `json:"decoding,omitzero"`
	}
)

// MarshalJSON also writes what Probe has learnt about how to decode the file, in a form that is private to this package.
func (s Source) MarshalJSON() ([]byte, error) {
	return json.Marshal(storedSource{plainSource(s), s.decoding})
}

// UnmarshalJSON reads what MarshalJSON writes.
func (s *Source) UnmarshalJSON(data []byte) error {
	stored := storedSource{plainSource(*s), s.decoding}
	err := json.Unmarshal(data, &stored)
	*s = Source(stored.plainSource)
	s.decoding = stored.Decoding
	return err
}

// partsToDecode returns the parts in full. A Source that does not come from Probe is decoded plainly.
func (s *Source) partsToDecode() []part {
	if len(s.decoding.Parts) > 1 {
		return s.decoding.Parts
	}
	only := part{Sounds: map[int]sound{}, Texts: map[int]Track{}}
	if len(s.decoding.Parts) == 1 {
		only = s.decoding.Parts[0]
	} else {
		for _, track := range s.Audio {
			only.Sounds[track.Stream] = sound{Streams: []int{track.Stream}, Channels: track.Channels, Layout: track.Layout}
		}
		for _, track := range s.Text {
			only.Texts[track.Stream] = track.Track
		}
	}
	only.Start, only.Duration, only.Video = s.Start, s.Duration, s.Video
	return []part{only}
}

// frames returns the part's share of the title's frames.
func (p part) frames(rate Ratio) span { return span{rate.frames(p.At), rate.frames(p.At + p.Duration)} }

func (s *Source) notice(line string) {
	if !slices.Contains(s.Notices, line) {
		s.Notices = append(s.Notices, line)
	}
}

// joinParts makes a title of parts that play in turn.
func joinParts(path string, parts []*partProbe) *Source {
	source := &Source{Path: path, Format: parts[0].format, Start: parts[0].Start}
	if parts[0].Bytes != parts[len(parts)-1].Bytes {
		parts[0].notice(joinNotice)
	}
	for _, p := range parts {
		for _, line := range p.notices {
			source.notice(line)
		}
	}
	source.Jumps = slices.Contains(source.Notices, joinNotice)
	source.chooseVideo(parts)
	source.layOut(parts)
	for _, p := range parts {
		source.addAudio(p)
		source.addText(p)
		source.decoding.Parts = append(source.decoding.Parts, p.part)
	}
	source.joinCaptions(parts)
	source.dropIdleDefaults()
	source.noticeAbsences(parts)
	source.countPictures(parts)
	source.noteActivity(parts)
	if len(parts) == 1 {
		only := &source.decoding.Parts[0]
		only.Start, only.Duration, only.Video = 0, 0, nil
	}
	return source
}

// chooseVideo takes the picture that lasts longest, and the highest frame rate that lasts a tenth of the time.
func (s *Source) chooseVideo(parts []*partProbe) {
	parts = slices.DeleteFunc(slices.Clone(parts), func(p *partProbe) bool { return p.Video == nil })
	if len(parts) == 0 {
		return
	}
	size := longest(parts, func(p *partProbe) (shape, time.Duration) { return p.Video.shape(), p.Duration })
	model := longest(parts, func(p *partProbe) (*Video, time.Duration) {
		if p.Video.shape() != size {
			return p.Video, 0
		}
		return p.Video, p.Duration
	})
	video := *model
	s.Video = &video
	var total time.Duration
	atRate := map[Ratio]time.Duration{}
	for _, p := range parts {
		total += p.Duration
		atRate[p.Video.FrameRate] += p.Duration
	}
	video.FrameRate = longest(parts, func(p *partProbe) (Ratio, time.Duration) { return p.Video.FrameRate, p.Duration })
	for _, p := range parts {
		if rate := p.Video.FrameRate; rate.float() > video.FrameRate.float() && atRate[rate] >= total/10 {
			video.FrameRate = rate
		}
		if p.Video.shape() != size {
			s.notice(sizeNotice(size))
		}
	}
	if len(atRate) > 1 {
		s.notice(fmt.Sprintf("the frame rate changes between the parts; it is converted to a constant %s fps", video.FrameRate.decimal()))
	}
}

// layOut puts the parts one after another, each starting on a frame.
func (s *Source) layOut(parts []*partProbe) {
	for _, p := range parts {
		p.At = s.Duration
		s.Duration += p.Duration
		if s.Video != nil {
			s.Video.Frames = s.Video.FrameRate.frames(s.Duration)
			s.Duration = s.Video.FrameRate.duration(s.Video.Frames)
		}
		p.Duration = s.Duration - p.At
	}
}

// counterpart returns the index of the title's track that a part's track continues, or -1: one that the
// part has not yet used, of the same language if there is one, and else of any language that the part lacks.
func counterpart(track Track, ofPart, ofTitle []Track, used func(stream int) bool) int {
	sameLanguage := slices.IndexFunc(ofTitle, func(t Track) bool { return !used(t.Stream) && t.Language == track.Language })
	if sameLanguage >= 0 {
		return sameLanguage
	}
	return slices.IndexFunc(ofTitle, func(t Track) bool {
		awaited := slices.ContainsFunc(ofPart, func(other Track) bool { return other.Language == t.Language })
		return !used(t.Stream) && !awaited
	})
}

// freeStream returns the number under which the title knows a new track: its own, unless an earlier part has taken that.
func freeStream(stream int, taken []Track) int {
	for slices.ContainsFunc(taken, func(t Track) bool { return t.Stream == stream }) {
		stream++
	}
	return stream
}

// Each kind of track embeds a Track.
func (t Track) common() Track { return t }

func commonOf[T interface{ common() Track }](tracks []T) []Track {
	common := make([]Track, len(tracks))
	for i, track := range tracks {
		common[i] = track.common()
	}
	return common
}

func (s *Source) addAudio(p *partProbe) {
	for _, track := range p.audio {
		i := counterpart(track.Track, commonOf(p.audio), commonOf(s.Audio), func(stream int) bool { return p.Sounds[stream].Streams != nil })
		if i < 0 {
			added := track.AudioTrack
			added.Stream = freeStream(added.Stream, commonOf(s.Audio))
			i = len(s.Audio)
			s.Audio = append(s.Audio, added)
		}
		if track.Channels > s.Audio[i].Channels {
			s.Audio[i].Channels, s.Audio[i].Layout = track.Channels, track.Layout
		}
		if p.Sounds == nil {
			p.Sounds = map[int]sound{}
		}
		p.Sounds[s.Audio[i].Stream] = track.sound
	}
}

func (s *Source) addText(p *partProbe) {
	for _, track := range p.text {
		i := counterpart(track.Track, commonOf(p.text), commonOf(s.Text), func(stream int) bool { return p.Texts[stream] != Track{} })
		// Unlike sound, subtitles in another language are no stand-in.
		if i < 0 || s.Text[i].Language != track.Language {
			added := track
			added.Stream = freeStream(added.Stream, commonOf(s.Text))
			i = len(s.Text)
			s.Text = append(s.Text, added)
		}
		if p.Texts == nil {
			p.Texts = map[int]Track{}
		}
		p.Texts[s.Text[i].Stream] = track.Track
	}
}

func (s *Source) noticeAbsences(parts []*partProbe) {
	for _, p := range parts {
		if s.Video != nil && p.Video == nil {
			s.notice("some of the parts have no video, and are black")
		}
		for _, track := range s.Audio {
			if _, found := p.Sounds[track.Stream]; !found {
				s.notice(fmt.Sprintf("some of the parts lack audio track %d, which is silent there", track.Stream))
			}
		}
	}
}
