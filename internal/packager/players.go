package packager

import (
	"fmt"
	"slices"

	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/internal/media/langtag"
	"github.com/segtool/segtool/segment"
)

// playerNotices names the tracks that some players will refuse.
func (s *Spec) playerNotices() (notices []string) {
	hevcInTS := false
	for _, input := range s.Inputs {
		t := input.Track
		if len(t.DolbyVision) > 0 && s.Container != media.MP4 {
			notices = append(notices, fmt.Sprintf("%s: track %d: only MP4 signals Dolby Vision, so players will show its base layer; to keep it, use --container mp4", input.Origin, t.ID))
		}
		if t.Codec == segment.HEVC && s.Container == media.TS {
			hevcInTS = true
			continue
		}
		if refusal := codecinfo.Refusal(t); refusal != "" && !s.hasFallback(input) {
			advice := useLadder
			if t.Kind == segment.Audio && input.TargetBitrate > 0 { // ladder made it
				advice = "offer AAC too, as with --audio-channels 2,6 --audio-codec aac," + string(t.Codec)
			}
			notices = append(notices, fmt.Sprintf("%s: track %d: %s; to play everywhere, %s", input.Origin, t.ID, refusal, advice))
		}
	}
	if hevcInTS {
		notices = append(notices, "Apple's devices do not play HEVC in MPEG-TS; use --container mp4 for them")
	}
	return append(notices, s.audioGroupNotice()...)
}

// hasFallback reports whether audio is also there in a form that no player is known to refuse.
func (s *Spec) hasFallback(audio Input) bool {
	return audio.Track.Kind == segment.Audio && slices.ContainsFunc(s.Inputs, func(other Input) bool {
		isSame := other.Track.Kind == segment.Audio && other.Programme == audio.Programme && sameAudience(audio.Track, other.Track)
		return isSame && codecinfo.Refusal(other.Track) == ""
	})
}

// audioGroupNotice warns of a language or a role that one audio codec lacks. HLS has a group
// for each codec, since Shaka Player cannot play a group of two.
func (s *Spec) audioGroupNotice() []string {
	if s.Container != media.MP4 || s.Layout == media.Multitrack {
		return nil
	}
	audio := slices.DeleteFunc(slices.Clone(s.Inputs), func(input Input) bool { return input.Track.Kind != segment.Audio })
	for _, a := range audio {
		for _, b := range audio {
			standsIn := func(other Input) bool {
				return other.Track.Codec == b.Track.Codec && sameAudience(a.Track, other.Track)
			}
			if !slices.ContainsFunc(audio, standsIn) {
				return []string{fmt.Sprintf("%s is %s and %s is %s; HLS keeps codecs in separate groups, and hls.js offers the languages of only one; to offer all, %s",
					a.ID, a.Track.Codec, b.ID, b.Track.Codec, useLadder)}
			}
		}
	}
	return nil
}

func sameAudience(a, b *segment.Track) bool {
	return a.Roles.Commentary == b.Roles.Commentary && a.Roles.Description == b.Roles.Description &&
		langtag.Normalize(a.Language) == langtag.Normalize(b.Language)
}
