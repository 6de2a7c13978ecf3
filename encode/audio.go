package encode

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/units"
	"github.com/segtool/segtool/segment"
)

const (
	audioRate = 48000
	surround  = 6 // the channels of 5.1
)

// outputLayouts are ffmpeg's names for the channels that a rendition can have. Its AAC encoder
// would need a program config element for "5.1(side)", which browsers refuse.
var outputLayouts = map[int]string{1: "mono", 2: "stereo", surround: "5.1"}

// AudioSettings say what to make of each audio track.
type AudioSettings struct {
	Formats []AudioFormat
	// Loudness is the integrated loudness of each rendition in LUFS (ITU-R BS.1770). 0 leaves the level alone.
	Loudness float64
}

// AudioFormat is one rendition of each audio track.
type AudioFormat struct {
	Codec Codec // AAC, Opus, Vorbis, AC3 or EAC3
	// Channels is 1, 2 or 6 (5.1), and 0 stands for 2. It is the most: no track is mixed up.
	Channels int
	Bitrate  int64 // in bit/s; 0 stands for the usual rate of the codec and channels
}

// ac3Bitrates are the only ones of AC-3 (ATSC A/52 Table 5.18), in kb/s.
var ac3Bitrates = []int64{32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640}

func (f AudioFormat) usualBitrate() int64 {
	if f.Codec == AC3 {
		return min(96_000*int64(f.Channels), 448_000)
	}
	return 64_000 * int64(f.Channels)
}

// bitrateRange is what the encoder takes without failing, or quietly using another rate.
func (f AudioFormat) bitrateRange() (lowest, highest int64) {
	channels := int64(f.Channels)
	switch f.Codec {
	case AC3, EAC3:
		return 32_000 * channels, min(320_000*channels, 1_024_000)
	case Vorbis:
		return 32_000 * channels, 240_000 * channels
	default:
		return 12_000 * channels, 256_000 * channels
	}
}

func (f AudioFormat) withDefaults() AudioFormat {
	f.Channels = cmp.Or(f.Channels, 2)
	f.Bitrate = cmp.Or(f.Bitrate, f.usualBitrate())
	return f
}

// ParseAudioCodec reads the name of an audio codec, or of its encoder.
func ParseAudioCodec(text string) (Codec, error) {
	name := strings.TrimPrefix(strings.ToLower(strings.TrimSpace(text)), "lib")
	if name == "ec-3" {
		return EAC3, nil
	}
	if codec := Codec(strings.ReplaceAll(name, "-", "")); slices.Contains(encodable(segment.Audio), codec) {
		return codec, nil
	}
	return "", fault.Inputf("%q is unknown; use aac, opus, vorbis, ac3 or eac3", text)
}

// Validate reports whatever is wrong with the settings regardless of the source.
func (s AudioSettings) Validate() error {
	inRange := s.Loudness >= quietestTarget && s.Loudness <= loudestTarget
	if s.Loudness != 0 && !inRange {
		return fault.Flagf("loudness", "--loudness %v is out of range; give LUFS from %d to %d, such as -23 for broadcast or -16 for the web", s.Loudness, quietestTarget, loudestTarget)
	}
	for _, f := range s.Formats {
		if err := f.withDefaults().validate(); err != nil {
			return err
		}
	}
	return nil
}

func (f AudioFormat) validate() error {
	if choices := encodable(segment.Audio); !slices.Contains(choices, f.Codec) {
		return fault.Inputf("%q is not an audio codec; choose from %s", f.Codec, joinNames(choices))
	}
	if outputLayouts[f.Channels] == "" {
		return fault.Flagf("audio-channels", "--audio-channels %d: choose from 1, 2 and 6 (5.1)", f.Channels)
	}
	if lowest, highest := f.bitrateRange(); f.Bitrate < lowest || f.Bitrate > highest {
		return fault.Flagf("audio-bitrate", "--audio-bitrate %s is out of range for %s in %s; choose from %s to %s",
			units.Kilobits(f.Bitrate), f.Codec, outputLayouts[f.Channels], units.Kilobits(lowest), units.Kilobits(highest))
	}
	isListed := f.Bitrate%1000 == 0 && slices.Contains(ac3Bitrates, f.Bitrate/1000)
	if f.Codec == AC3 && !isListed {
		return fault.Flagf("audio-bitrate", "--audio-bitrate %s is not a rate of AC-3; choose one such as 192k, 384k, 448k or 640k", units.Kilobits(f.Bitrate))
	}
	return nil
}

// hasSurround is true of any track with more than stereo in known places. What it lacks of 5.1 stays silent.
func (t AudioTrack) hasSurround() bool { return t.Channels > 2 && !unmixable(t.Channels, t.Layout) }

// fit returns the format that a track gets.
func (f AudioFormat) fit(track AudioTrack) AudioFormat {
	if f.Channels == surround && !track.hasSurround() {
		return AudioFormat{Codec: f.Codec, Channels: min(track.Channels, 2)}.withDefaults()
	}
	if f.Channels == 2 && track.Channels == 1 {
		f.Channels = 1
		_, highest := f.bitrateRange()
		f.Bitrate = min(f.Bitrate, highest)
	}
	return f
}

// AudioRenditions returns a mono or stereo rendition of each audio track, in the source's order.
func (s *Source) AudioRenditions(codec Codec) ([]Rendition, error) {
	return s.AudioRenditionsWith(AudioSettings{Formats: []AudioFormat{{Codec: codec}}})
}

// AudioRenditionsWith returns the renditions of each audio track in turn, fewest channels first.
// If any track has surround, one without it is also encoded in surround's codec, so that every codec has every language.
func (s *Source) AudioRenditionsWith(settings AudioSettings) (renditions []Rendition, err error) {
	if err := settings.Validate(); err != nil {
		return nil, err
	}
	formats := slices.Clone(settings.Formats)
	slices.SortStableFunc(formats, func(a, b AudioFormat) int { return a.withDefaults().Channels - b.withDefaults().Channels })
	anySurround := slices.ContainsFunc(s.Audio, AudioTrack.hasSurround)
	for i := range s.Audio {
		own := len(renditions)
		for _, asked := range formats {
			f := AudioFormat{asked.Codec, cmp.Or(asked.Channels, 2), asked.Bitrate}.fit(s.Audio[i]).withDefaults()
			earlier := renditions[own:]
			isRepeat := slices.ContainsFunc(earlier, func(r Rendition) bool { return r.Codec == f.Codec && r.Channels == f.Channels })
			isIdle := asked.Channels == surround && !anySurround && len(earlier) > 0
			if !isRepeat && !isIdle {
				renditions = append(renditions, s.audioRendition(i, f, settings.Loudness, earlier))
			}
		}
	}
	return renditions, nil
}

// audioRendition names a rendition of a track by what sets it apart from the track's earlier ones.
func (s *Source) audioRendition(track int, f AudioFormat, loudness float64, earlier []Rendition) Rendition {
	r := Rendition{Codec: f.Codec, encoder: f.Codec.encoder(), Rung: "audio", Audio: &s.Audio[track], Channels: f.Channels, Bitrate: f.Bitrate, loudness: loudness}
	if len(s.Audio) > 1 {
		r.Rung += fmt.Sprint(track + 1)
	}
	words := []string{string(r.Codec), r.Rung}
	channels := fmt.Sprint(r.Channels, "ch")
	if r.Channels != min(r.Audio.Channels, 2) {
		words = append(words, channels)
	}
	words = append(words, kilobits(r.Bitrate))
	r.Cost = s.Duration / 80 * time.Duration(max(r.Channels, 2))
	if loudness != 0 {
		words = append(words, decimal(-loudness)+"lufs")
		r.Cost *= 2
	}
	if len(earlier) > 0 && earlier[len(earlier)-1].Channels == r.Channels {
		r.Rung += "-" + string(r.Codec)
	} else if len(earlier) > 0 {
		r.Rung += "-" + channels
	}
	r.Name = strings.Join(words, "-") + "." + r.Codec.container()
	r.Key = digest(r.Name, s.audioRecipe(r), s.audioFitFilters(), r.audioOptions())
	r.Bytes = int64(float64(r.Bitrate) / 8 * s.Duration.Seconds())
	return r
}

// audioRecipe prints all that decides a rendition's decoded samples.
func (s *Source) audioRecipe(r Rendition) (recipe string) {
	for _, p := range s.partsToDecode() {
		recipe += fmt.Sprintln(p.Bytes, p.Duration, p.Sounds[r.Audio.Stream], p.audioDecodeFilters(r))
	}
	return recipe
}

// sampleBytes is the size of one decoded sample, in 32-bit floating point.
func (r Rendition) sampleBytes() int64 { return 4 * int64(r.Channels) }
