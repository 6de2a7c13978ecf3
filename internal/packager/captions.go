package packager

import (
	"fmt"
	"slices"
	"strings"

	"github.com/segtool/segtool/internal/input/subtitle"
	"github.com/segtool/segtool/internal/media/caption"
	"github.com/segtool/segtool/internal/media/langtag"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// findCaptions notes the captions in each video track, and converts those that players would not find.
func (s *Spec) findCaptions() (notices []string, err error) {
	for i := range s.Inputs {
		input := &s.Inputs[i]
		t := input.Track
		stream, err := caption.Find(t)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", input.Origin, err)
		}
		channels := stream.Channels()
		if caption.CanHold(t.Codec) || len(channels) == 0 {
			input.Captions = channels
			continue
		}
		notices = append(notices, fmt.Sprintf("%s has closed captions (%s), and players do not look for them in %s, so they are converted to WebVTT",
			input.Origin, strings.Join(channels, ", "), t.Codec))
		_, end := t.Extent(t.All())
		for _, track := range subtitle.FromCaptions(stream, s.SpokenLanguage(), input.time(end).Duration()) {
			if !slices.ContainsFunc(s.Subtitles, track.Equal) {
				s.Subtitles = append(s.Subtitles, track)
			}
		}
	}
	return append(notices, s.unevenCaptionsNotice()...), nil
}

func (s *Spec) unevenCaptionsNotice() []string {
	videos := slices.DeleteFunc(slices.Clone(s.Inputs), func(input Input) bool { return !caption.CanHold(input.Track.Codec) })
	for _, other := range videos {
		if !slices.Equal(other.Captions, videos[0].Captions) {
			return []string{fmt.Sprintf("%s and %s do not have the same closed captions, so those will come and go as players switch; %s",
				videos[0].Origin, other.Origin, useLadder)}
		}
	}
	return nil
}

// SpokenLanguage returns the language of the main audio, which the primary captions transcribe.
func (s *Spec) SpokenLanguage() string { return spokenLanguage(s.Inputs) }

// spokenLanguage falls back on the video's. It is empty if neither is known.
func spokenLanguage(inputs []Input) string {
	for _, isMain := range []func(*segment.Track) bool{
		func(t *segment.Track) bool { return t.Kind == segment.Audio && t.Roles.Default },
		func(t *segment.Track) bool { return t.Kind == segment.Audio && !t.Roles.Commentary },
		func(t *segment.Track) bool { return t.Kind == segment.Video },
	} {
		i := slices.IndexFunc(inputs, func(input Input) bool { return isMain(input.Track) })
		if i >= 0 && langtag.Normalize(inputs[i].Track.Language) != "" {
			return langtag.Normalize(inputs[i].Track.Language)
		}
	}
	return ""
}

// signalCaptions gives each representation the captions of its rendition. Caption data does not state
// a language, so only the primary channels have one.
func signalCaptions(p *manifest.Presentation, tracks []*rendition) {
	inputs := make([]Input, len(tracks))
	channels := map[string][]string{}
	for i, r := range tracks {
		inputs[i], channels[r.ID] = r.Input, r.Captions
	}
	for _, r := range p.All() {
		for _, channel := range channels[r.ID] {
			signalled := manifest.Caption{Channel: channel}
			if caption.IsPrimary(channel) {
				signalled.Language = spokenLanguage(inputs)
			}
			r.Captions = append(r.Captions, signalled)
		}
	}
}
