package manifest

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/segment"
)

// multivariant writes a variant for each pair of a video and an audio group. The library's
// writer has no I-frame streams and no VIDEO-RANGE, so this one is ours.
func (all *streams) multivariant(withIFrames bool) []byte {
	videos := startFirst(all.ofKind(segment.Video))
	audioGroups, subtitles := all.audioGroups(), all.subtitleGroup()
	w := multivariantWriter{scores: all.videoScores()}
	w.hdr = slices.ContainsFunc(videos, func(s *stream) bool { return VideoRange(s.Colour) != "SDR" || s.SupplementalCodecs != "" })

	version := slices.MaxFunc(all.media, func(a, b *stream) int { return a.version - b.version }).version
	captions := captionsOfStreams(videos)
	if slices.ContainsFunc(captions, Caption.isService) {
		version = max(version, serviceVersion)
	}
	w.printf("#EXTM3U\n#EXT-X-VERSION:%d\n", version)
	// Only a closed GOP decodes with nothing from the segment before (RFC 8216 §4.3.5.1).
	if !slices.ContainsFunc(videos, func(s *stream) bool { return s.SAPType != 1 && s.SAPType != 2 }) {
		w.WriteString("#EXT-X-INDEPENDENT-SEGMENTS\n")
	}
	for _, audio := range audioGroups {
		w.renditions("AUDIO", audio)
	}
	w.renditions("SUBTITLES", subtitles)
	w.closedCaptions(captions)

	if len(audioGroups) == 0 {
		audioGroups = []renditionGroup{{}}
	}
	for _, audio := range audioGroups {
		for _, video := range videos {
			w.variant(video, audio, subtitles)
		}
		if len(videos) == 0 && len(audio.members) > 0 {
			w.variant(nil, audio, subtitles)
		}
	}
	if withIFrames {
		for _, frames := range all.iFrames {
			w.iFrameVariant(frames)
		}
	}
	for _, s := range all.media {
		if s.hasTiles() {
			w.imageVariant(s)
		}
	}
	return w.Bytes()
}

func (all *streams) ofKind(kind segment.Kind) []*stream {
	return slices.DeleteFunc(slices.Clone(all.media), func(s *stream) bool { return s.group.Kind != kind })
}

// Apple's devices start with the first variant, which should have about 2,000 kb/s (Apple's
// authoring specification, 1.32).
const (
	lowestStartBitrate  = 1_500_000
	idealStartBitrate   = 2_000_000
	highestStartBitrate = 3_000_000
)

// startFirst moves the video that players should start with to the front, if one suits.
// It keeps to the codec that is listed first, since a device may lack the others.
func startFirst(videos []*stream) []*stream {
	suited := slices.DeleteFunc(slices.Clone(videos), func(s *stream) bool {
		return s.average < lowestStartBitrate || s.average > highestStartBitrate || codecFamily(s.Codecs) != codecFamily(videos[0].Codecs)
	})
	if len(suited) == 0 {
		return videos
	}
	distance := func(s *stream) int64 { return max(s.average-idealStartBitrate, idealStartBitrate-s.average) }
	first := slices.MinFunc(suited, func(a, b *stream) int { return cmp.Compare(distance(a), distance(b)) })
	at := slices.Index(videos, first)
	return slices.Concat(videos[at:at+1], videos[:at], videos[at+1:])
}

// codecFamily returns the sample entry of an RFC 6381 string, such as "avc1".
func codecFamily(codec string) string {
	family, _, _ := strings.Cut(codec, ".")
	return strings.ToLower(family)
}

func splitCodecs(codecs string) []string {
	return strings.FieldsFunc(codecs, func(c rune) bool { return c == ',' || unicode.IsSpace(c) })
}

type multivariantWriter struct {
	bytes.Buffer
	// hdr is true if any variant needs a VIDEO-RANGE.
	hdr bool
	// scores rank the video by ID, if there are codecs or ranges to choose from.
	scores map[string]int
}

// variant writes EXT-X-STREAM-INF. Its bit rates are those of the most demanding playable
// combination of renditions (RFC 8216 §4.3.4.2). video is nil for audio alone.
func (w *multivariantWriter) variant(video *stream, audio, subtitles renditionGroup) {
	choices := [][]*stream{audio.streams(), subtitles.streams()}
	if video != nil {
		choices = slices.Insert(choices, 0, []*stream{video})
	}
	var peak, average int64
	var codecs []string
	for _, choice := range choices {
		var highestPeak, highestAverage int64
		for _, s := range choice {
			highestPeak, highestAverage = max(highestPeak, s.peak), max(highestAverage, s.average)
			for _, codec := range splitCodecs(s.Codecs) {
				if s.container() != "vtt" && !slices.Contains(codecs, codec) {
					codecs = append(codecs, codec)
				}
			}
		}
		peak, average = peak+highestPeak, average+highestAverage
	}
	w.printf("#EXT-X-STREAM-INF:BANDWIDTH=%d,AVERAGE-BANDWIDTH=%d", peak, average)
	w.quoted("CODECS", strings.Join(codecs, ","))
	if video != nil {
		w.picture(video)
		if rate := video.highestFrameRate(); rate.Num > 0 {
			w.printf(",FRAME-RATE=%.3f", rate.Float())
		}
		w.score(video, audio)
	}
	w.quoted("AUDIO", audio.id)
	if len(subtitles.members) > 0 {
		w.quoted("SUBTITLES", subtitles.id)
	}
	if video != nil && len(captionsOfStreams(choices[0])) > 0 {
		w.quoted(captionsType, captionsGroupID)
	}
	w.WriteString("\n" + URLOf(choices[0][0].name) + "\n")
}

func (w *multivariantWriter) iFrameVariant(frames *stream) {
	w.printf("#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=%d,AVERAGE-BANDWIDTH=%d", frames.peak, frames.average)
	w.quoted("CODECS", codecsOfKind(frames.Codecs, segment.Video))
	w.picture(frames)
	w.score(frames, renditionGroup{})
	w.quoted("URI", URLOf(frames.name))
	w.WriteByte('\n')
}

func (w *multivariantWriter) picture(video *stream) {
	w.quoted("SUPPLEMENTAL-CODECS", video.SupplementalCodecs)
	if video.Width > 0 && video.Height > 0 {
		w.printf(",RESOLUTION=%dx%d", video.Width, video.Height)
	}
	if w.hdr {
		w.WriteString(",VIDEO-RANGE=" + VideoRange(video.Colour))
	}
}

func (w *multivariantWriter) printf(format string, args ...any) {
	_, _ = fmt.Fprintf(w, format, args...) // a bytes.Buffer does not fail
}

// quoted writes a further attribute, unless its value is empty.
func (w *multivariantWriter) quoted(name, value string) {
	if value != "" {
		w.WriteString("," + name + `="` + quotable(value) + `"`)
	}
}

// yes writes a further attribute whose default is NO.
func (w *multivariantWriter) yes(name string, value bool) {
	if value {
		w.WriteString("," + name + "=YES")
	}
}

// quotable replaces what a quoted string cannot hold and has no escape for (RFC 8216 §4.2).
func quotable(text string) string {
	return strings.Map(func(c rune) rune {
		switch {
		case c == '"':
			return '\''
		case unicode.IsControl(c) || c == '\u2028' || c == '\u2029':
			return ' '
		}
		return c
	}, text)
}

// kindOfCodec returns what an RFC 6381 string codes, or "" if it is not known.
func kindOfCodec(codec string) segment.Kind { return codecinfo.ByString(codec).Kind }

// codecsOfKind drops from a list the codecs that are known to be of another kind.
func codecsOfKind(codecs string, kinds ...segment.Kind) string {
	return strings.Join(slices.DeleteFunc(splitCodecs(codecs), func(codec string) bool {
		kind := kindOfCodec(codec)
		return kind != "" && !slices.Contains(kinds, kind)
	}), ",")
}
