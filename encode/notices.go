package encode

import (
	"fmt"
	"slices"
	"strings"
)

// NoticesFor returns Notices, which assume stereo and tone-mapping, as they are for these renditions with these settings.
func (s *Source) NoticesFor(renditions []Rendition, audio AudioSettings) []string {
	adjusted := *s
	adjusted.Notices = slices.Clone(s.Notices)
	adjusted.noticeKeptHDR(renditions)
	if !slices.ContainsFunc(renditions, func(r Rendition) bool { return r.Channels == 2 && r.Audio.hasSurround() }) {
		adjusted.Notices = slices.DeleteFunc(adjusted.Notices, func(line string) bool { return strings.HasSuffix(line, " channels to stereo") })
	}
	wantsSurround := slices.ContainsFunc(audio.Formats, func(f AudioFormat) bool { return f.Channels == surround })
	for _, r := range renditions {
		switch {
		case !r.IsAudio():
		case r.Channels != 2 && r.Channels < r.Audio.Channels:
			adjusted.notice(mixdownNotice(*r.Audio, r.Channels))
		case r.Channels > r.Audio.Channels:
			adjusted.notice(fmt.Sprintf("audio track %d has %d channels, so the others of 5.1 are silent", r.Audio.Stream, r.Audio.Channels))
		case wantsSurround && !r.Audio.hasSurround():
			adjusted.notice(fmt.Sprintf("audio track %d has no surround, and is not mixed up to 5.1", r.Audio.Stream))
		}
	}
	return adjusted.Notices
}
