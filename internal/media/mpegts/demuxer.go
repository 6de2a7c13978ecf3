package mpegts

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/segtool/segtool/internal/media/caption"
	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/internal/media/langtag"
	"github.com/segtool/segtool/segment"
)

// File is what a transport stream, or one segment of it, holds.
type File struct {
	// Streams are in the order of the program map. One may have no samples.
	Streams []*Stream
	// TablesFirst reports that a PAT and a PMT come before any media (RFC 8216 §3.2).
	TablesFirst bool
	Packets     int64
}

// Stream is one elementary stream.
type Stream struct {
	// Track has the PID as its ID, the stream's own timestamps in Timescale, and no Source.
	// A sample's Size is its payload, and its Offset that of the packet in which its PES
	// packet starts. The duration of the last picture repeats the one before.
	// CodecString is empty until a parameter set has been seen.
	Track *segment.Track
	// Changes are the other descriptions that later pictures of the file have, up to maxChanges.
	Changes []*segment.Track
	// UnitSizes are the sizes of the NAL units that count as payload, or of the audio
	// frames. UnitsPerSample is how many of them each sample has.
	UnitSizes      []uint32
	UnitsPerSample []uint16
	// Captions has the caption data in the pictures of H.264 and HEVC.
	Captions caption.Collector
	// FirstFrameEnd is the offset after the last packet of the first sample.
	FirstFrameEnd int64
	Packets       int64
	// CounterGaps is how often the continuity counter skips within the file.
	CounterGaps int
	// CutShort reports that a PES packet or an audio frame lacks bytes that it declares.
	CutShort bool
}

// Demuxer reads the segments of one stream in turn. It remembers the tables and the codec
// descriptions for segments that lack them, and unwraps the 33-bit timestamps from one
// segment to the next. The zero Demuxer is ready to use.
type Demuxer struct {
	// AllowSampleAES accepts streams under HLS's sample encryption, which leaves their framing clear. It is for measuring only.
	AllowSampleAES bool

	// file is set to index the samples' bytes, which are otherwise only measured.
	file io.ReaderAt
	// programmes are the numbers in the latest PAT.
	programmes []uint16

	pmtPID   uint16
	streams  []*elementary
	sections map[uint16][]byte
	// clock is the latest timestamp, unwrapped; 0 before the first.
	clock   int64
	samples int
}

// Read reads a transport stream that stands alone.
func Read(r io.Reader) (*File, error) { return new(Demuxer).Read(r) }

// Read reads the next segment, or an initialization segment that holds only the tables.
func (d *Demuxer) Read(r io.Reader) (*File, error) {
	d.sections, d.samples = map[uint16][]byte{}, 0
	for _, e := range d.streams {
		e.restart()
	}
	state := reading{Demuxer: d}
	buffered := bufio.NewReaderSize(r, 64<<10)
	for ; ; state.offset += PacketSize {
		packet, err := buffered.Peek(PacketSize)
		switch {
		case len(packet) > 0 && packet[0] != SyncByte:
			return nil, mediaError(segment.ErrMalformed, "no MPEG-TS packet starts at byte %d", state.offset)
		case errors.Is(err, io.EOF) && len(packet) == 0 && state.offset > 0:
			return state.finish()
		case errors.Is(err, io.EOF):
			return nil, mediaError(segment.ErrTruncated, "the data ends inside the MPEG-TS packet at byte %d", state.offset)
		case err != nil:
			return nil, err
		}
		if err := state.packet(packet); err != nil {
			return nil, err
		}
		_, _ = buffered.Discard(PacketSize) // it was peeked
	}
}

// reading is the state of one call of Read.
type reading struct {
	*Demuxer
	offset                   int64
	sawPAT, sawPMT, sawMedia bool
	tablesFirst              bool
}

func (r *reading) finish() (*File, error) {
	if len(r.streams) == 0 {
		return nil, mediaError(segment.ErrMalformed, "it has no MPEG-TS program map")
	}
	file := &File{TablesFirst: r.tablesFirst, Packets: r.offset / PacketSize}
	for _, e := range r.streams {
		if err := e.finish(r.Demuxer); err != nil {
			return nil, err
		}
		file.Streams = append(file.Streams, e.Stream)
	}
	return file, nil
}

func (r *reading) packet(p []byte) error {
	pid, unitStart := pidOf(p), p[1]&flagUnitStart != 0
	body, discontinuity := p[packetHeaderSize:], false
	if p[3]&flagAdaptation != 0 {
		size := int(body[0])
		if size >= len(body) {
			return mediaError(segment.ErrMalformed, "the adaptation field at byte %d is longer than its packet", r.offset)
		}
		body, discontinuity = body[1+size:], size > 0 && body[1]&flagDiscontinuity != 0
	}
	e := r.stream(pid)
	if e != nil {
		e.Packets++
	}
	switch {
	case p[3]&flagPayload == 0 || len(body) == 0:
		return nil
	case pid == pidPAT || pid == r.pmtPID:
		return r.section(pid, unitStart, body)
	case e == nil:
		r.sawMedia = r.sawMedia || unitStart && isPES(body)
		return nil
	case p[3]&maskScrambling != 0:
		return errEncrypted(pid)
	}
	r.sawMedia = true
	counter := int(p[3] & 15)
	if e.counter >= 0 && counter != (e.counter+1)&15 && !discontinuity {
		e.CounterGaps++
	}
	e.counter = counter
	return e.add(r.Demuxer, body, unitStart, r.offset)
}

func errEncrypted(pid uint16) error {
	return mediaError(segment.ErrEncrypted, "stream %d is protected; use a copy that is in the clear", pid)
}

func (d *Demuxer) stream(pid uint16) *elementary {
	for _, e := range d.streams {
		if e.Track.ID == uint32(pid) {
			return e
		}
	}
	return nil
}

// section gathers a table section (§2.4.4), and reads it once it is whole and its checksum is right.
func (r *reading) section(pid uint16, unitStart bool, body []byte) error {
	const headerSize, checksumSize = 8, 4
	data := r.sections[pid]
	if unitStart {
		data, body = data[:0], body[min(1+int(body[0]), len(body)):]
	} else if len(data) == 0 {
		return nil
	}
	data = append(data, body...)
	r.sections[pid] = data
	if len(data) < headerSize || len(data) < 3+length12(data[1:]) {
		return nil
	}
	r.sections[pid] = data[:0]
	if data = data[:3+length12(data[1:])]; len(data) < headerSize+checksumSize || checksum(data) != 0 {
		return nil
	}
	entries := data[headerSize : len(data)-checksumSize]
	if pid == pidPAT && data[0] == tablePAT {
		r.readPAT(entries)
	} else if pid != pidPAT && data[0] == tablePMT && len(entries) >= 4 {
		r.tablesFirst = r.tablesFirst || r.sawPAT && !r.sawMedia
		return r.readPMT(entries[min(4+length12(entries[2:]), len(entries)):])
	}
	return nil
}

func length12(p []byte) int { return int(binary.BigEndian.Uint16(p) & 0xFFF) }

// readPAT follows the first program: HLS allows only one.
func (r *reading) readPAT(entries []byte) {
	r.programmes = r.programmes[:0]
	for ; len(entries) >= 4; entries = entries[4:] {
		number := binary.BigEndian.Uint16(entries)
		if number == 0 {
			continue // the network's table
		}
		if len(r.programmes) == 0 {
			r.pmtPID, r.sawPAT = binary.BigEndian.Uint16(entries[2:])&0x1FFF, true
		}
		r.programmes = append(r.programmes, number)
	}
}

func (r *reading) readPMT(entries []byte) error {
	const maxStreams = 256
	// A segment's first map replaces what earlier segments said; later ones can only add to it.
	earlier := Demuxer{streams: r.streams}
	if !r.sawPMT && !r.sawMedia {
		r.streams = nil
	}
	r.sawPMT = true
	for len(entries) >= 5 && len(r.streams) < maxStreams {
		streamType, pid, end := entries[0], binary.BigEndian.Uint16(entries[1:])&0x1FFF, min(5+length12(entries[3:]), len(entries))
		clearType, encrypted := sampleAESTypes[streamType]
		descriptors := entries[5:end]
		kind, codec := identify(cmp.Or(clearType, streamType), descriptors)
		entries = entries[end:]
		switch e := earlier.stream(pid); {
		case encrypted && !r.AllowSampleAES:
			return errEncrypted(pid)
		case r.stream(pid) != nil:
			if e = r.stream(pid); e.index != nil && e.Track.Codec != codec {
				e.index.refusal = "changes its codec part-way"
			}
		case e != nil && e.Track.Codec == codec:
			r.streams = append(r.streams, e)
		default:
			e = &elementary{Stream: &Stream{Track: &segment.Track{ID: uint32(pid), Kind: kind, Codec: codec, Timescale: Timescale}}, counter: -1}
			e.index = newIndex(r.file, e.Track)
			e.language, e.roles = audienceOf(descriptors)
			r.streams = append(r.streams, e)
		}
	}
	return nil
}

// sampleAESTypes gives the usual stream types of Apple's SAMPLE-AES forms of H.264, AAC, AC-3 and E-AC-3.
var sampleAESTypes = map[byte]byte{0xDB: 0x1B, 0xCF: 0x0F, 0xC1: 0x81, 0xC2: 0x87}

func identify(streamType byte, descriptors []byte) (segment.Kind, segment.Codec) {
	const privateData = 0x06
	const descriptorAC3, descriptorEAC3 = 0x6A, 0x7A // ETSI EN 300 468
	switch {
	case streamType != privateData:
	case findDescriptor(descriptors, descriptorAC3) != nil:
		return segment.Audio, segment.AC3
	case findDescriptor(descriptors, descriptorEAC3) != nil:
		return segment.Audio, segment.EAC3
	}
	if codec := codecinfo.ByStreamType(streamType); codec.Name != "" {
		return codec.Kind, codec.Name
	}
	return segment.Data, segment.Codec(fmt.Sprintf("stream type 0x%02X", streamType))
}

// findDescriptor returns the body of the first descriptor with a tag, or nil if there is none.
func findDescriptor(descriptors []byte, tag byte) []byte {
	for len(descriptors) >= 2 {
		end := min(2+int(descriptors[1]), len(descriptors))
		if descriptors[0] == tag {
			return descriptors[2:end]
		}
		descriptors = descriptors[end:]
	}
	return nil
}

// audienceOf reads the ISO 639 language descriptor (§2.6.18).
func audienceOf(descriptors []byte) (language string, roles segment.Roles) {
	const descriptorLanguage, forVisuallyImpaired = 0x0A, 3
	entry := findDescriptor(descriptors, descriptorLanguage)
	if len(entry) < 4 {
		return "", roles
	}
	if code := strings.ToLower(string(entry[:3])); langtag.Normalize(code) != "" {
		language = strings.TrimSpace(code)
	}
	return language, segment.Roles{Description: entry[3] == forVisuallyImpaired}
}

// unwrap returns the time nearest to the clock that has the same low 33 bits, and is not negative.
func (d *Demuxer) unwrap(timestamp int64) int64 {
	if d.clock > 0 {
		timestamp += (d.clock - timestamp + timestampWrap/2) / timestampWrap * timestampWrap
	}
	d.clock = timestamp
	return timestamp
}
