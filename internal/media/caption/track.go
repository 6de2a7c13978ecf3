package caption

import (
	"time"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/internal/media/mp4box"
	"github.com/segtool/segtool/segment"
)

// CanHold reports whether players find captions inside video of a codec.
func CanHold(codec segment.Codec) bool { return codec == segment.H264 || codec == segment.HEVC }

// IsTrack reports whether t is one of QuickTime's caption tracks.
func IsTrack(t *segment.Track) bool { return t.Codec == "c608" || t.Codec == "c708" }

func timeOf(t *segment.Track, i int) time.Duration {
	return segment.Time{Ticks: t.PresentationTime(i), Scale: t.Timescale}.Duration()
}

// Find returns the captions of a video track. To cost nothing where there are none, it looks
// at a few hundred pictures, and at all only if one of those has caption data or filler.
func Find(t *segment.Track) (Stream, error) {
	const probes = 300
	if t.Kind != segment.Video {
		return nil, nil
	}
	heads := headReader{track: t}
	// An odd step does not keep to the same place in each GOP.
	for i := 0; i < len(t.Samples); i += len(t.Samples)/probes | 1 {
		head, err := heads.read(i)
		if err != nil {
			return nil, err
		}
		if Announced(head) {
			return Read(t)
		}
	}
	return nil, nil
}

// Read returns the captions of a video track, or of a track for which IsTrack is true.
func Read(t *segment.Track) (Stream, error) {
	var c Collector
	heads := headReader{track: t}
	for i := range t.Samples {
		head, err := heads.read(i)
		if err != nil {
			return nil, err
		}
		if IsTrack(t) {
			c.addQuickTime(timeOf(t, i), head)
		} else {
			c.AddPicture(timeOf(t, i), head)
		}
	}
	return c.Stream(), nil
}

// addQuickTime reads the atoms of a caption sample: pairs for either field, a frame apart, or a CDP.
func (c *Collector) addQuickTime(at time.Duration, sample []byte) {
	for atom, data := range mp4box.List(sample).All() {
		kind := field1
		switch atom.String() {
		case "cdt2":
			kind = field2
		case "ccdp":
			c.addCDP(at, data)
			continue
		case "cdat":
		default:
			continue
		}
		for i := 0; i+2 <= len(data); i += 2 {
			c.add(at, kind, data[i:], i/2)
		}
	}
}

// addCDP reads a caption distribution packet (SMPTE ST 334-2 §5).
func (c *Collector) addCDP(at time.Duration, packet []byte) {
	const headerSize, timeCode, timeCodeSize, ccData = 7, 0x71, 5, 0x72
	rest := packet[min(headerSize, len(packet)):]
	if len(rest) > timeCodeSize && rest[0] == timeCode {
		rest = rest[timeCodeSize:]
	}
	if len(rest) > 2 && rest[0] == ccData {
		c.addTriples(at, rest[2:], int(rest[1]&maxPairs))
	}
}

// headReader reads the part of a sample where captions may be.
type headReader struct {
	track  *segment.Track
	buffer []byte
	// slice is the NAL unit header of the first slice of the sample that was read last.
	slice [2]byte
}

const (
	usualHeadSize = 256
	maxHeadSize   = 1 << 20
	// av1HeadSize holds the sequence header and the metadata that come before a frame.
	av1HeadSize = 1 << 10
)

// read returns the NAL units before the first slice of sample i, which encryption leaves in the clear.
func (h *headReader) read(i int) ([]byte, error) {
	t := h.track
	h.buffer, h.slice = h.buffer[:0], [2]byte{}
	switch {
	case IsTrack(t):
		return h.fill(i, maxHeadSize)
	case t.Codec == segment.AV1:
		return h.fill(i, av1HeadSize)
	case !CanHold(t.Codec):
		return nil, nil
	}
	lengthSize := int64(codecinfo.LengthSize(t))
	headerEnd := lengthSize + int64(len(h.slice))
	var at int64
	for at+headerEnd <= min(int64(t.Samples[i].Size), maxHeadSize) {
		if at+headerEnd > int64(len(h.buffer)) {
			if _, err := h.fill(i, 2*at+usualHeadSize); err != nil {
				return nil, err
			}
		}
		header := h.buffer[at+lengthSize : at+headerEnd]
		if new(codecinfo.Access).AddUnit(t.Codec, header) {
			h.slice = [2]byte(header)
			return h.buffer[:at], nil
		}
		at += lengthSize + codecinfo.UnitLength(h.buffer[at:][:lengthSize])
	}
	// Damage inside a sample is the decoder's affair.
	return nil, nil
}

// fill reads up to size bytes of sample i.
func (h *headReader) fill(i int, size int64) ([]byte, error) {
	sample := h.track.Samples[i]
	h.buffer = append(h.buffer[:0], make([]byte, min(size, int64(sample.Size)))...)
	if err := codecinfo.ReadFull(h.track.Source, h.buffer, sample.Offset); err != nil {
		return nil, err
	}
	return h.buffer, nil
}
