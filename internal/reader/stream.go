package reader

import (
	"errors"
	"fmt"
	"io"

	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/mpegts"
	"github.com/segtool/segtool/isobmff"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
	"github.com/segtool/segtool/webm"
)

// ErrNoInit is the error for a media segment that comes without the initialization segment it needs.
var ErrNoInit = fmt.Errorf("%w: it needs an initialization segment, and the manifest names none", segment.ErrMalformed)

// Stream reads the segments of one rendition, in order. Its errors are FileErrors.
type Stream struct {
	rendition *Rendition
	cursor    *Cursor
	// container is empty until the initialization segment or a media segment has been read.
	container media.Container
	mp4       *isobmff.File
	webm      *webm.File
	ts        mpegts.Demuxer
	packed    packedReader
	hasInit   bool
	decrypted decrypted
}

// Stream returns a Stream for r. Close it when done.
func (r *Rendition) Stream() *Stream {
	return &Stream{rendition: r, cursor: r.folder().Cursor(), ts: mpegts.Demuxer{AllowSampleAES: r.Protection != nil}}
}

// Close closes the open file.
func (s *Stream) Close() { s.cursor.Close() }

// ReadInit reads the initialization segment for the segments that follow. An absent one is no error.
func (s *Stream) ReadInit(r manifest.Resource) error {
	if r.URL == "" {
		return nil
	}
	file, part, err := s.open(r)
	if err == nil {
		s.hasInit = true
		s.container, err = s.sniff(file, part)
	}
	if err == nil {
		err = s.readInit(file, part)
	}
	return s.cursor.folder.Blame(r, err)
}

func (s *Stream) readInit(file *io.SectionReader, part segment.ByteRange) (err error) {
	switch s.container {
	case media.MP4:
		s.mp4, err = isobmff.ReadInit(file, part)
		if err != nil {
			return err
		}
		if !s.mp4.Fragmented {
			return fmt.Errorf("%w: its moov has no mvex box, so it is an ordinary MP4 and no initialization segment", segment.ErrMalformed)
		}
	case media.WebM:
		s.webm, err = webm.ReadHeader(io.NewSectionReader(file, part.Offset, part.Length), part.Length)
	case media.TS:
		_, err = s.ts.Read(io.NewSectionReader(file, part.Offset, part.Length))
	default:
	}
	return err
}

// ReadSegment indexes the rendition's segment i, sets its Size, and adds it to the rendition's Totals.
func (s *Stream) ReadSegment(i int) (*Media, error) {
	r := s.rendition
	if r.movie != nil {
		m := r.movie.media(i)
		r.count(media.MP4, m)
		return m, nil
	}
	if listed := &r.Segments[i]; listed.IV != nil {
		m, err := s.readWhole(listed)
		return m, s.cursor.folder.Blame(listed.Resource, err)
	}
	m, err := s.index(r.Segments[i].Resource)
	if err != nil {
		return nil, err
	}
	r.Segments[i].Size = m.Range.Length
	r.count(s.container, m)
	return m, nil
}

func (s *Stream) index(r manifest.Resource) (*Media, error) {
	file, part, err := s.open(r)
	m := &Media{Range: part}
	if err == nil {
		err = s.read(file, m)
	}
	if err != nil {
		return nil, s.cursor.folder.Blame(r, err)
	}
	return m, nil
}

// open returns the whole file that r names, and r's part of it.
func (s *Stream) open(r manifest.Resource) (*io.SectionReader, segment.ByteRange, error) {
	file, part, err := s.cursor.Open(r)
	if err == nil && part.Length < r.Range.Length {
		s.rendition.Overruns = append(s.rendition.Overruns, Overrun{r, file.Size()})
	}
	return file, part, err
}

// Open returns the bytes of r, which can be read until the next segment is.
func (s *Stream) Open(r manifest.Resource) (*io.SectionReader, error) {
	if s.decrypted.data != nil && s.decrypted.URL == r.URL && s.decrypted.Range == r.Range {
		return s.decrypted.reader(), nil
	}
	file, part, err := s.open(r)
	if err != nil {
		return nil, s.cursor.folder.Blame(r, err)
	}
	return io.NewSectionReader(file, part.Offset, part.Length), nil
}

func (s *Stream) read(file *io.SectionReader, m *Media) error {
	if m.Range.Length == 0 {
		return fmt.Errorf("%w: it is empty", segment.ErrTruncated)
	}
	if err := s.cursor.folder.charge(s.cursor.name, file.Size(), m.Range.Length); err != nil {
		return err
	}
	if s.container == "" {
		container, err := s.sniff(file, m.Range)
		if err != nil {
			return err
		}
		s.container = container
	}
	if !s.hasInit && (s.container == media.MP4 || s.container == media.WebM) {
		// The segment may initialize itself.
		if err := s.readInit(file, m.Range); errors.Is(err, segment.ErrMalformed) {
			return ErrNoInit
		} else if err != nil {
			return err
		}
	}
	switch s.container {
	case media.MP4:
		return s.readMP4(file, m)
	case media.WebM:
		return s.readWebM(file, m)
	case media.TS:
		return s.readTS(file, m)
	case media.PackedAudio:
		return s.readPacked(file, m)
	default:
		return nil
	}
}

func (s *Stream) readPacked(file io.ReaderAt, m *Media) error {
	err := s.packed.read(file, m)
	// Some MP3, such as that of a free bit rate, has frames that no parser here finds.
	if errors.Is(err, errNoFrame) && !s.packed.found && s.rendition.MimeType == "audio/mpeg" {
		s.container = media.Opaque
		m.NoTimestamp = false
		return nil
	}
	return err
}

func (s *Stream) sniff(file io.ReaderAt, part segment.ByteRange) (media.Container, error) {
	return media.Sniff(file, part, s.rendition.MimeType)
}

func (s *Stream) readMP4(file io.ReaderAt, m *Media) error {
	index, err := s.mp4.ReadSegment(file, m.Range)
	if err != nil {
		return err
	}
	for _, f := range index.Fragments {
		m.Fragments = append(m.Fragments, Fragment{f.ByteRange, f.Standalone})
	}
	for i, t := range index.Tracks {
		if track := m.add(t); track != nil {
			for _, f := range index.Fragments {
				track.spans = append(track.spans, f.Spans[i])
			}
		}
	}
	return nil
}

func (s *Stream) readWebM(file io.ReaderAt, m *Media) error {
	clusters := m.Range
	if !s.hasInit {
		clusters.Offset, clusters.Length = clusters.Offset+s.webm.Init.Length, clusters.Length-s.webm.Init.Length
	}
	index, err := s.webm.ReadSegment(file, clusters)
	if err != nil {
		return err
	}
	m.Precision = index.Precision
	for _, t := range index.Tracks {
		m.add(t)
	}
	return nil
}

func (s *Stream) readTS(file io.ReaderAt, m *Media) error {
	index, err := s.ts.Read(io.NewSectionReader(file, m.Range.Offset, m.Range.Length))
	if err != nil {
		return err
	}
	m.NoTables = !index.TablesFirst && !s.hasInit
	for _, stream := range index.Streams {
		if stream.CutShort {
			return fmt.Errorf("%w: a packet of the %s stream lacks bytes that it declares", segment.ErrTruncated, stream.Track.Kind)
		}
		m.LostPackets += stream.CounterGaps
		for i := range stream.Track.Samples {
			stream.Track.Samples[i].Offset += m.Range.Offset
		}
		if track := m.add(stream.Track); track != nil {
			track.FirstFrameEnd = m.Range.Offset + stream.FirstFrameEnd
			track.Changes, track.captions = stream.Changes, stream.Captions.Stream()
			track.units = UnitSizes{stream.UnitSizes, stream.UnitsPerSample}
		}
	}
	return nil
}
