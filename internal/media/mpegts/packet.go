// Package mpegts writes MPEG transport streams for HLS, and measures or indexes anyone's.
// Section numbers are those of ISO/IEC 13818-1.
//
// Payload is counted as MP4 would store the same media, so that the containers can be
// compared: each NAL unit with four bytes for its length, and each audio frame without an
// ADTS header. Access unit delimiters and parameter sets, which a transport stream must
// repeat and MP4 keeps in its header, count as container.
package mpegts

import (
	"encoding/binary"
	"fmt"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h265"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/segment"
)

const (
	// Timescale is the clock of every timestamp.
	Timescale = 90000
	// StartOffset is the timestamp of presentation time 0 in every stream that Muxer
	// writes. It leaves room for audio priming and for the delay of B-frames.
	StartOffset = 10 * Timescale
	// PacketSize is the size of a transport packet.
	PacketSize = 188
	// SyncByte starts each packet.
	SyncByte = 0x47

	packetHeaderSize = 4
	packetBodySize   = PacketSize - packetHeaderSize
	timestampWrap    = 1 << 33
	timestampSize    = 5
)

// Flags of a packet's header (§2.4.3.2), its adaptation field (§2.4.3.4) and a PES header (§2.4.3.6).
const (
	flagUnitStart  = 0x40
	maskScrambling = 0xC0
	flagAdaptation = 0x20
	flagPayload    = 0x10

	flagDiscontinuity = 0x80
	flagRandomAccess  = 0x40
	flagPCR           = 0x10

	flagPTS = 0x80
	flagDTS = 0x40
)

const (
	pidPAT   = 0
	tablePAT = 0
	tablePMT = 2
)

func pidOf(packet []byte) uint16 { return binary.BigEndian.Uint16(packet[1:]) & 0x1FFF }

// bodyOf returns what follows a packet's header and adaptation field.
func bodyOf(packet []byte) []byte {
	body := packet[packetHeaderSize:]
	if packet[3]&flagAdaptation != 0 {
		body = body[min(1+int(body[0]), len(body)):]
	}
	return body
}

// checksum is the CRC of Annex A. hash/crc32 has only the bit-reversed kind.
func checksum(data []byte) uint32 {
	crc := ^uint32(0)
	for _, b := range data {
		crc ^= uint32(b) << 24
		for range 8 {
			crc = crc<<1 ^ crc>>31*0x04C11DB7
		}
	}
	return crc
}

func appendTimestamp(p []byte, prefix byte, time int64) []byte {
	p = append(p, prefix<<4|byte(time>>29)&0x0E|1)
	p = binary.BigEndian.AppendUint16(p, uint16(time>>14)|1)
	return binary.BigEndian.AppendUint16(p, uint16(time<<1)|1)
}

func timestampOf(p []byte) int64 {
	return int64(p[0]&0x0E)<<29 | int64(binary.BigEndian.Uint16(p[1:])>>1)<<15 | int64(binary.BigEndian.Uint16(p[3:])>>1)
}

// unitRole is what a NAL unit is to a transport stream.
type unitRole int

const (
	rolePayload unitRole = iota
	roleDelimiter
	roleParameters
)

func roleOf(codec segment.Codec, unit []byte) unitRole {
	delimiter := int(h264.NALUTypeAccessUnitDelimiter)
	if codec == segment.HEVC {
		delimiter = int(h265.NALUType_AUD_NUT)
	}
	switch {
	case codecinfo.UnitType(codec, unit[0]) == delimiter:
		return roleDelimiter
	case codecinfo.IsParameterSet(codec, unit):
		return roleParameters
	}
	return rolePayload
}

// payloadOf returns how much a NAL unit counts as payload.
func payloadOf(codec segment.Codec, unit []byte) int64 {
	const lengthSize = 4
	if roleOf(codec, unit) != rolePayload {
		return 0
	}
	return lengthSize + int64(len(unit))
}

func mediaError(kind error, format string, args ...any) error {
	return fmt.Errorf("%w: %s", kind, fmt.Sprintf(format, args...))
}
