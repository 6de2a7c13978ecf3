package manifest

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/bluenviron/gohlslib/v2/pkg/playlist"

	"github.com/segtool/segtool/segment"
)

const (
	multivariantName = "master.m3u8"
	// extinfScale is the precision of the durations that a playlist prints.
	extinfScale = 100_000
)

// File is a named document.
type File struct {
	Name string
	Data []byte
}

// Playlists returns the HLS playlists of a presentation with one period: master.m3u8 first,
// then <id>.m3u8 for each representation, and <id>-iframes.m3u8 for each video whose
// segments start with a key frame of known size. All belong in the folder that the URLs
// are relative to. WebM gives an error that wraps [segment.ErrUnsupported].
func Playlists(p *Presentation) ([]File, error) {
	if err := p.checkWritable(HLS); err != nil {
		return nil, err
	}
	if len(p.Periods) > 1 {
		return nil, fmt.Errorf("%w: playlists for %d periods", segment.ErrUnsupported, len(p.Periods))
	}
	streams := streamsOf(p)
	files := []File{{multivariantName, streams.multivariant(true)}}
	for _, s := range slices.Concat(streams.media, streams.iFrames) {
		if slices.ContainsFunc(files, func(f File) bool { return strings.EqualFold(f.Name, s.name) }) {
			return nil, fmt.Errorf("representation %s would overwrite the playlist %s", s.ID, s.name)
		}
		media := s.playlist(s.all())
		media.MediaSequence, media.PlaylistType, media.Endlist = 0, new(playlist.MediaPlaylistTypeVOD), true
		files = append(files, File{s.name, s.withTiles(s.withKeys(s.marshal(media), 0))})
	}
	return files, nil
}

// streams are the media playlists of a presentation with one period.
type streams struct {
	period         *Period
	media, iFrames []*stream
}

// stream is one media playlist.
type stream struct {
	track
	group         *Group
	name, base    string
	iFramesOnly   bool
	version       int
	target        int64
	peak, average int64
}

func streamsOf(p *Presentation) *streams {
	all := &streams{period: &p.Periods[0]}
	base := folderURL(p.BaseURL)
	// Audio and video playlists must share one target duration (RFC 8216 §6.2.4).
	target := int64(1)
	for group, r := range p.All() {
		if group.Kind != segment.Text && !r.hasTiles() {
			target = max(target, asPrinted(r).MinTargetDuration())
		}
	}
	for group, r := range p.All() {
		all.media = append(all.media, newStream(group, r, r.ID+".m3u8", base, target))
		if frames, ok := keyFramesOf(r); ok && group.Kind == segment.Video {
			s := newStream(group, frames, r.ID+"-iframes.m3u8", base, target)
			s.iFramesOnly = true
			all.iFrames = append(all.iFrames, s)
		}
	}
	return all
}

func newStream(group *Group, r *Representation, name, base string, target int64) *stream {
	// Bit rates are defined by the durations as the playlist gives them.
	printed := asPrinted(r)
	s := &stream{track: track{Representation: r}, group: group, name: name, base: base}
	s.target = max(target, printed.MinTargetDuration())
	s.average = printed.AverageBitrate()
	s.peak = max(printed.PeakBitrate(s.target), s.average)
	// RFC 8216 §7.
	switch {
	case r.Init.URL != "":
		s.version = 6
	case slices.ContainsFunc(r.Segments, func(s Segment) bool { return s.Range.Length > 0 }):
		s.version = 4
	default:
		s.version = 3
	}
	return s
}

// printedTicks rounds both ends of a stretch, so that rounding does not add up along a playlist.
func printedTicks(start, end int64, timescale uint32) int64 {
	from, to := segment.Time{Ticks: start, Scale: timescale}, segment.Time{Ticks: end, Scale: timescale}
	return max(to.In(extinfScale)-from.In(extinfScale), 1)
}

func printedDuration(start, end int64, timescale uint32) time.Duration {
	return time.Duration(printedTicks(start, end, timescale)) * (time.Second / extinfScale)
}

// asPrinted returns the sizes of r's segments with their EXTINF durations.
func asPrinted(r *Representation) *Representation {
	printed := &Representation{Timescale: extinfScale, Segments: make([]Segment, len(r.Segments))}
	for i, s := range r.Segments {
		printed.Segments[i].Size = s.Size
		printed.Segments[i].Duration = printedTicks(s.Start, s.Start+s.Duration, r.Timescale)
	}
	return printed
}

// keyFramesOf returns r with each segment cut down to its first picture (RFC 8216 §4.3.3.6).
func keyFramesOf(r *Representation) (*Representation, bool) {
	if r.SAPType < 1 || r.SAPType > 3 || slices.ContainsFunc(r.Segments, func(s Segment) bool { return s.KeyFrameSize <= 0 }) {
		return nil, false
	}
	frames := *r
	frames.Segments = slices.Clone(r.Segments)
	for i := range frames.Segments {
		s := &frames.Segments[i]
		s.Size, s.Range.Length = s.KeyFrameSize, s.KeyFrameSize
	}
	return &frames, true
}

func (s *stream) playlist(listed window) *playlist.Media {
	media := &playlist.Media{Version: s.version, TargetDuration: int(s.target), MediaSequence: int(s.number(listed.first))}
	if s.Init.URL != "" {
		media.Map = &playlist.MediaMap{URI: s.base + cleanURL(s.Init.URL)}
		media.Map.ByteRangeStart, media.Map.ByteRangeLength = playlistRange(s.Init.Range)
	}
	entries := make([]playlist.MediaSegment, listed.end-listed.first)
	media.Segments = make([]*playlist.MediaSegment, len(entries))
	for n := range entries {
		i, entry := listed.first+int64(n), &entries[n]
		entry.URI = s.base + cleanURL(s.url(i))
		entry.Duration = printedDuration(s.start(i), s.end(i), s.Timescale)
		entry.Discontinuity, entry.Gap = s.segment(i).Discontinuity, s.segment(i).Gap
		entry.ByteRangeStart, entry.ByteRangeLength = playlistRange(s.segment(i).Range)
		media.Segments[n] = entry
	}
	return media
}

func playlistRange(r segment.ByteRange) (start, length *uint64) {
	if r.Length == 0 {
		return nil, nil
	}
	return new(uint64(r.Offset)), new(uint64(r.Length))
}

// marshal writes media and adds the two things that the library cannot say.
func (s *stream) marshal(media *playlist.Media) []byte {
	data, _ := media.Marshal() // it has no error to return
	if s.iFramesOnly {
		data = bytes.Replace(data, []byte("#EXT-X-TARGETDURATION"), []byte("#EXT-X-I-FRAMES-ONLY\n#EXT-X-TARGETDURATION"), 1)
	}
	if r := s.Init.Range; r.Length > 0 {
		// The range of EXT-X-MAP is a quoted string (RFC 8216 §4.3.2.5).
		bare := fmt.Appendf(nil, "\",BYTERANGE=%d@%d\n", r.Length, r.Offset)
		data = bytes.Replace(data, bare, fmt.Appendf(nil, "\",BYTERANGE=\"%d@%d\"\n", r.Length, r.Offset), 1)
	}
	return data
}
