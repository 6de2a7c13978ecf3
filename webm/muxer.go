package webm

import (
	"math"
	"time"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/segment"
)

// Muxer writes one track as WebM. It is a [segment.HeaderMuxer].
//
//	EBML
//	Segment           of unknown size when each cluster is a file
//	  SeekHead, Info, Tracks
//	  Cues            in a single file: a point for each segment
//	  Cluster ...     one for each chunk, and so usually for each segment
//
// Timestamps are in milliseconds, as players assume. A block's is 16 bits from its
// cluster's, so a segment longer than 32.767 s has several clusters.
type Muxer struct {
	track *segment.Track
	// delay is the CodecDelay, and padding the DiscardPadding of the last block, in the track's timescale.
	delay, padding int64
	// defaultDuration is in nanoseconds, and 0 if the frames differ in duration.
	defaultDuration int64
	// The header's elements.
	ebml, info, tracks []byte
}

const (
	trackNumber  = 1
	milliseconds = uint32(time.Second / time.Millisecond)
)

// NewMuxer returns a Muxer for a VP8, VP9, AV1, Opus or Vorbis track from any container.
func NewMuxer(t *segment.Track) (*Muxer, error) {
	if !codecinfo.ByName(t.Codec).InWebM {
		return nil, unsupported("WebM cannot hold %s; use MP4", t.Codec)
	}
	if t.Timescale == 0 {
		return nil, malformed("track %d has no timescale", t.ID)
	}
	if err := checkEncryption(t); err != nil {
		return nil, err
	}
	m := &Muxer{track: t, padding: int64(t.EndPadding), defaultDuration: defaultDuration(t)}
	if t.Kind == segment.Audio {
		m.delay = t.MediaStart
	}
	if t.Codec == segment.Opus {
		m.fitOpus()
	}
	if err := m.encodeHeader(); err != nil {
		return nil, err
	}
	return m, nil
}

// fitOpus makes the delay fit the pre-skip field, which players require it to equal, and
// finds the padding that MP4 expresses by shortening the last sample.
func (m *Muxer) fitOpus() {
	t := m.track
	ticks := func(samples int64) int64 {
		return segment.Time{Ticks: samples, Scale: codecinfo.OpusRate}.In(t.Timescale)
	}
	if preSkip := ticks(codecinfo.OpusPreSkip(t.Config)); m.delay < preSkip || m.delay > ticks(math.MaxUint16) {
		m.delay = preSkip
	}
	t = clearTrack(t)
	if t == nil || len(t.Samples) == 0 || t.Source == nil {
		return
	}
	var head codecinfo.FrameHead
	last := t.Samples[len(t.Samples)-1]
	// A source that cannot be read is reported when the frame is copied.
	if n, _ := t.Source.ReadAt(head[:min(len(head), int(last.Size))], last.Offset); n > 0 {
		m.padding += max(ticks(int64(codecinfo.FrameLength(t)(head)))-int64(last.Duration), 0)
	}
}

func defaultDuration(t *segment.Track) int64 {
	if t.Kind != segment.Video || len(t.Samples) == 0 {
		return 0
	}
	first := int64(t.Samples[0].Duration)
	for _, s := range t.Samples[:len(t.Samples)-1] {
		// Durations that differ by a millisecond at most are a constant rate, rounded.
		if difference := int64(s.Duration) - first; max(difference, -difference)*int64(milliseconds) > int64(t.Timescale) {
			return 0
		}
	}
	rate := t.FrameRate()
	if rate.Num == 0 {
		return 0
	}
	return int64(math.Round(float64(time.Second) / rate.Float()))
}

// blockTime returns the timestamp of sample i. Frames that an edit list hides have no
// place before zero in WebM, so they share that time.
func (m *Muxer) blockTime(i int) int64 { return m.stamp(m.track.PresentationTime(i)) }

func (m *Muxer) stamp(presentation int64) int64 {
	return max(segment.Time{Ticks: presentation + m.delay, Scale: m.track.Timescale}.In(milliseconds), 0)
}

// WriteChunk writes a chunk as a cluster.
func (m *Muxer) WriteChunk(sink *segment.Sink, s *segment.Segment, chunk int) error {
	scratch := make([]byte, 0, 128)
	for span := s.Chunks[chunk].Span; span.Len() > 0; {
		cluster, start := segment.Span{First: span.First, End: span.First + 1}, m.blockTime(span.First)
		for ; cluster.End < span.End; cluster.End++ {
			if relative := m.blockTime(cluster.End) - start; relative != int64(int16(relative)) {
				break
			}
		}
		if err := m.writeCluster(sink, cluster, s.First, scratch); err != nil {
			return err
		}
		span.First = cluster.End
	}
	return nil
}

func (m *Muxer) writeCluster(sink *segment.Sink, span segment.Span, keyFrame int, scratch []byte) error {
	start := m.blockTime(span.First)
	size := int64(len(appendUnsigned(scratch, idTimestamp, uint64(start)))) + m.track.PayloadSize(span)
	for i := span.First; i < span.End; i++ {
		before, after := m.wrapping(scratch, i, span, start)
		size += int64(len(before) + len(after))
	}
	// The sink keeps its first error, so it is enough to check the last call.
	_, err := sink.Write(appendUnsigned(appendHeader(scratch, idCluster, size), idTimestamp, uint64(start)))
	for i := span.First; i < span.End && err == nil; i++ {
		before, after := m.wrapping(scratch, i, span, start)
		_, _ = sink.Write(before)
		_ = sink.CopySamples(m.track, segment.Span{First: i, End: i + 1})
		_, err = sink.Write(after)
		if i == keyFrame {
			sink.MarkKeyFrameEnd()
		}
	}
	return err
}

// wrapping returns what goes before and after the payload of sample i, built in scratch.
func (m *Muxer) wrapping(scratch []byte, i int, cluster segment.Span, clusterTime int64) (before, after []byte) {
	sample := &m.track.Samples[i]
	if i == cluster.End-1 {
		after = m.appendGroupFields(scratch, i)
	}
	before = scratch[len(after):len(after)]
	var room [64]byte
	frameHeader := appendFrameHeader(room[:0], m.track.Encryption, i)
	size, id, flags := 1+afterTrackNumber+int64(len(frameHeader))+int64(sample.Size), uint32(idSimpleBlock), byte(0)
	if len(after) > 0 {
		before, id = appendHeader(before, idBlockGroup, 1+int64(vintSize(size))+size+int64(len(after))), idBlock
	} else if sample.Key {
		flags = flagKey
	}
	relative := m.blockTime(i) - clusterTime
	before = append(appendHeader(before, id, size), 0x80|trackNumber, byte(relative>>8), byte(relative), flags)
	return append(before, frameHeader...), after
}

// appendGroupFields adds what the last block of a cluster needs beyond a SimpleBlock: its
// duration, where a player could only guess it, and the padding at the end of the track.
func (m *Muxer) appendGroupFields(p []byte, i int) []byte {
	t := m.track
	if m.defaultDuration == 0 && t.Codec != segment.Opus {
		duration := m.stamp(t.PresentationTime(i)+int64(t.Samples[i].Duration)) - m.blockTime(i)
		p = appendUnsigned(p, idBlockDuration, uint64(duration))
	}
	if i == len(t.Samples)-1 && m.padding > 0 && t.Kind == segment.Audio {
		p = appendSigned(p, idDiscardPadding, int64(segment.Time{Ticks: m.padding, Scale: t.Timescale}.Duration()))
	}
	if len(p) > 0 && !t.Samples[i].Key {
		p = appendSigned(p, idReferenceBlock, m.blockTime(max(i-1, 0))-m.blockTime(i))
	}
	return p
}
