package manifest

import (
	"fmt"
	"path"
	"strings"

	"github.com/segtool/segtool/internal/media/m3u8"
	"github.com/segtool/segtool/segment"
)

// mediaParser fills a representation from the lines of its media playlist (RFC 8216 §4.3.2, §4.3.3).
type mediaParser struct {
	*reader
	rep *Representation
	// next gathers the tags that apply to the coming URI.
	next        Segment
	hasDuration bool
	currentInit Resource
	key         *segmentKey
}

// parseMedia fills rep, whose Playlist is set.
func (r *reader) parseMedia(rep *Representation, text []byte) error {
	rep.Addressing, rep.Timescale, rep.Unfinished, rep.NumberOffset = List, microsecond, true, -1
	m := mediaParser{reader: r, rep: rep}
	switch err := eachLine(text, m.line); {
	case err != nil:
		return err
	case m.hasDuration:
		return malformed("it ends after an EXTINF with no URI, so it seems to be cut short")
	case len(rep.Segments) == 0:
		return malformed("it lists no segments")
	}
	return nil
}

func (m *mediaParser) line(tag, value string) (err error) {
	ok := true
	switch tag {
	case "":
		return m.addSegment(value)
	case "EXTINF":
		seconds, _, _ := strings.Cut(value, ",")
		m.next.Duration, ok = parseDecimal(seconds)
		m.hasDuration = true
	case "EXT-X-BYTERANGE":
		m.next.Range, err = parsePlaylistRange(value)
	case "EXT-X-MAP":
		return m.setInit(m3u8.ParseAttributes(value))
	case "EXT-X-KEY":
		return m.setKey(m3u8.ParseAttributes(value))
	case "EXT-X-TILES":
		m.setTiles(m3u8.ParseAttributes(value))
	case "EXT-X-DISCONTINUITY":
		m.next.Discontinuity = true
	case "EXT-X-GAP":
		m.next.Gap = true
	case "EXT-X-TARGETDURATION":
		m.rep.TargetDuration, ok = parseDecimal(value)
		m.rep.TargetDuration /= microsecond
	case "EXT-X-MEDIA-SEQUENCE":
		m.rep.NumberOffset, ok = parseCount(value)
		m.rep.NumberOffset--
	case "EXT-X-INDEPENDENT-SEGMENTS":
		m.rep.Independent = true
	case "EXT-X-ENDLIST":
		m.rep.Unfinished = false
	case "EXT-X-STREAM-INF":
		return malformed("a multivariant playlist stands where a media playlist belongs")
	}
	if !ok {
		return malformed("%s has %q, which is not a number in range", tag, value)
	}
	return err
}

func (m *mediaParser) setInit(list m3u8.Attributes) (err error) {
	var part segment.ByteRange
	if text, found := list["BYTERANGE"]; found {
		if part, err = parsePlaylistRange(text); err != nil {
			return err
		}
		part.Offset = max(part.Offset, 0)
	}
	if m.key != nil {
		return fmt.Errorf("%w: its initialization segment is encrypted with AES-128", segment.ErrEncrypted)
	}
	if list["URI"] == "" {
		return malformed("EXT-X-MAP has no URI")
	}
	resource, err := m.resolve(m.rep.Playlist.URL, list["URI"], part)
	switch {
	case err != nil:
		return err
	case len(m.rep.Segments) == 0:
		m.rep.Init = resource
	case resource != m.currentInit:
		m.next.NewInit = &resource
	}
	m.currentInit = resource
	return m.reserve(1, len(resource.URL))
}

func (m *mediaParser) addSegment(reference string) (err error) {
	s := m.next
	s.IV = m.nextIV()
	if !m.hasDuration {
		return malformed("the URI %.80q has no EXTINF before it", reference)
	}
	if s.Resource, err = m.resolve(m.rep.Playlist.URL, reference, s.Range); err != nil {
		return err
	}
	var previous Segment
	if n := len(m.rep.Segments); n > 0 {
		previous = m.rep.Segments[n-1]
	}
	if s.Range.Offset == noOffset {
		if previous.URL != s.URL || previous.Range.Length == 0 {
			return malformed("EXT-X-BYTERANGE has no offset, and the segment before it is not a range of the same file")
		}
		s.Range.Offset = previous.Range.End()
	}
	if s.Start = previous.Start + previous.Duration; max(s.Start, s.Range.Offset) > maxTicks {
		return malformed("its times or offsets are out of range")
	}
	m.rep.Segments = append(m.rep.Segments, s)
	m.next, m.hasDuration = Segment{}, false
	return m.reserve(1, len(s.URL))
}

// guessMimeType goes by the playlist alone, which does not name its container.
func guessMimeType(kind segment.Kind, rep *Representation) string {
	name, _, _ := strings.Cut(rep.Segments[0].URL, "?")
	switch extension := strings.ToLower(path.Ext(name)); {
	case extension == ".png":
		return "image/png"
	case extension == ".jpg" || kind == segment.Data:
		return "image/jpeg"
	case extension == ".vtt" || extension == ".webvtt" || kind == segment.Text && rep.Init.URL == "":
		return "text/vtt"
	case extension == ".aac" || extension == ".ac3" || extension == ".ec3" || extension == ".eac3":
		return "audio/" + extension[1:]
	case extension == ".mp3":
		return "audio/mpeg"
	case extension == ".ts" || rep.Init.URL == "" && extension != ".mp4" && extension != ".m4s":
		return "video/mp2t"
	case kind == segment.Text:
		return "application/mp4"
	}
	return string(kind) + "/mp4"
}
