// Package caption reads, decodes and inserts the closed captions that travel inside video:
// CEA-608 and CEA-708, in the cc_data structure of ATSC A/53 Part 4.
package caption

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"slices"
	"time"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
)

// pairType is cc_type (CEA-708 §4.4).
type pairType byte

const (
	field1 pairType = iota
	field2
	packetData
	packetStart
)

// Pair is two bytes of caption data, and the time of the picture that carries them.
type Pair struct {
	At   time.Duration
	kind pairType
	data [2]byte
}

func (p Pair) is608() bool { return p.kind <= field2 }

// isNull reports CEA-608's filler.
func (p Pair) isNull() bool { return p.is608() && p.data[0]&noParity == 0 && p.data[1]&noParity == 0 }

const (
	noParity = 0x7F
	// line21Interval is the time between the pairs of one field of CEA-608.
	line21Interval = 1001 * time.Second / 30000
)

// Stream is caption data in presentation order. Of a run of filler it has only the first
// pair, which tells a second command from the repeat of the first.
type Stream []Pair

// What comes before caption data. These are long enough to be searched for, whatever frames the picture.
const (
	// t35Prefix opens the ITU-T T.35 message in an SEI unit or an AV1 metadata unit (A/72 Part 1 §6.4.2).
	t35Prefix      = "\xB5\x00\x31GA94\x03"
	mpeg2UserData  = "\x00\x00\x01\xB2"
	mpeg2Prefix    = mpeg2UserData + "GA94\x03"
	dvdPrefix      = mpeg2UserData + "CC\x01\xF8"
	scte20Prefix   = mpeg2UserData + "\x03\x81"
	maxPairs       = 31 // that cc_count can state
	processFlag    = 0x40
	validFlag      = 0x04
	ccDataHeadSize = 2
)

// Announced reports whether coded video holds caption data in any form, if only filler.
func Announced(video []byte) bool {
	has := func(prefix string) bool { return bytes.Contains(video, []byte(prefix)) }
	return has("GA94\x03") || has("CC\x01\xF8") && has(dvdPrefix) || has("\xB2\x03\x81") && has(scte20Prefix)
}

// IsSCTE20 reports whether an MPEG-2 picture has captions in the older form of cable television, which is not read.
func IsSCTE20(picture []byte) bool { return bytes.Contains(picture, []byte(scte20Prefix)) }

// Collector gathers the caption data of pictures that come in any order. Its zero value is ready to use.
type Collector struct {
	pairs []collected
}

type collected struct {
	Pair
	// later is how many frames after its picture the pair is due, where one picture has those of several.
	later int32
}

// AddPicture takes coded H.264, HEVC, AV1 or MPEG-2, of which the part before the first slice is enough.
func (c *Collector) AddPicture(at time.Duration, picture []byte) {
	before := len(c.pairs)
	const longest = 2 * (ccDataHeadSize + 3*maxPairs) // with any emulation prevention
	for _, prefix := range []string{t35Prefix, mpeg2Prefix} {
		for _, rest, found := bytes.Cut(picture, []byte(prefix)); found; _, rest, found = bytes.Cut(rest, []byte(prefix)) {
			c.addCCData(at, h264.EmulationPreventionRemove(rest[:min(len(rest), longest)]))
		}
	}
	if _, rest, found := bytes.Cut(picture, []byte(dvdPrefix)); found && len(c.pairs) == before {
		c.addDVD(at, rest)
	}
}

// addCCData reads cc_data (A/53 Part 4 §6.2.3.1).
func (c *Collector) addCCData(at time.Duration, data []byte) {
	if len(data) < ccDataHeadSize || data[0]&processFlag == 0 {
		return
	}
	c.addTriples(at, data[ccDataHeadSize:], int(data[0]&maxPairs))
}

func (c *Collector) addTriples(at time.Duration, triples []byte, count int) {
	for ; count > 0 && len(triples) >= 3; count, triples = count-1, triples[3:] {
		if triples[0]&validFlag != 0 {
			c.add(at, pairType(triples[0]&3), triples[1:], 0)
		}
	}
}

// addDVD reads the CEA-608 that a DVD has for a whole GOP: for each field in turn, a marker and a pair.
func (c *Collector) addDVD(at time.Duration, data []byte) {
	const field1First, marker = 0x80, 0xFE
	if len(data) == 0 {
		return
	}
	kind := field2
	if data[0]&field1First != 0 {
		kind = field1
	}
	// An open GOP starts before its first picture, by that picture's temporal_reference.
	leading := 0
	if _, header, _ := bytes.Cut(data, []byte{0, 0, 1, 0}); len(header) >= 2 {
		leading = int(binary.BigEndian.Uint16(header) >> 6)
	}
	// The count in the header is often wrong.
	for i, rest := 0, data[1:]; len(rest) >= 3 && rest[0]&marker == marker; i, rest = i+1, rest[3:] {
		c.add(at, kind, rest[1:], i/2-leading)
		kind = field1 + field2 - kind
	}
}

func (c *Collector) add(at time.Duration, kind pairType, data []byte, later int) {
	c.pairs = append(c.pairs, collected{Pair{at, kind, [2]byte(data)}, int32(later)})
}

// Append takes in all that another Collector has, moved by shift.
func (c *Collector) Append(other Collector, shift time.Duration) {
	for _, p := range other.pairs {
		p.At += shift
		c.pairs = append(c.pairs, p)
	}
}

// Stream returns what has been gathered. It is empty if that is only filler.
func (c *Collector) Stream() (s Stream) {
	slices.SortStableFunc(c.pairs, func(a, b collected) int { return cmp.Compare(a.At, b.At) })
	var active [packetStart + 1]bool
	latest := [...]time.Duration{-Forever, -Forever, -Forever, -Forever}
	for _, p := range c.pairs {
		if p.isNull() && !active[p.kind] {
			continue
		}
		active[p.kind] = !p.isNull()
		// Pairs that are due later than their picture must not be overtaken in their field.
		p.At = max(p.At+time.Duration(p.later)*line21Interval, latest[p.kind])
		latest[p.kind] = p.At
		s = append(s, p.Pair)
	}
	slices.SortStableFunc(s, func(a, b Pair) int { return cmp.Compare(a.At, b.At) })
	return s
}

// Forever is after the end of any title.
const Forever time.Duration = 1 << 62

// Cut returns the pairs from start up to end, moved by shift.
func (s Stream) Cut(start, end, shift time.Duration) (part Stream) {
	for _, p := range s {
		if p.At >= start && p.At < end {
			p.At += shift
			part = append(part, p)
		}
	}
	return part
}

// Pack returns s in a compact form for Unpack: for each pair, its type, its bytes, and the microseconds since the last.
func (s Stream) Pack() (packed []byte) {
	var previous int64
	for _, p := range s {
		packed = binary.AppendVarint(append(packed, byte(p.kind), p.data[0], p.data[1]), p.At.Microseconds()-previous)
		previous = p.At.Microseconds()
	}
	return packed
}

// Unpack reverses Pack.
func Unpack(packed []byte) (s Stream) {
	var at time.Duration
	for len(packed) > 3 {
		step, size := binary.Varint(packed[3:])
		if size <= 0 {
			break
		}
		at += time.Duration(step) * time.Microsecond
		s = append(s, Pair{at, pairType(packed[0] & 3), [2]byte(packed[1:])})
		packed = packed[3+size:]
	}
	return s
}
