package codecinfo

import (
	"fmt"
	"iter"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/av1"

	"github.com/segtool/segtool/segment"
)

const av1RecordSize = 4

// OBU types, AV1 §6.2.2.
const (
	obuSequenceHeader = 1
	obuFrameHeader    = 3
	obuMetadata       = 5
	obuFrame          = 6
)

type obu struct {
	kind           byte
	whole, payload []byte
}

// obus yields the OBUs of a temporal unit (AV1 §5.3). The last may be cut short.
func obus(data []byte) iter.Seq[obu] {
	return func(yield func(obu) bool) {
		for len(data) > 1 {
			start, end := 1+int(data[0]>>2&1), len(data)
			if data[0]&2 != 0 {
				var size av1.LEB128
				n, err := size.Unmarshal(data[start:])
				if err != nil {
					return
				}
				start += n
				end = int(min(int64(start)+int64(size), int64(end)))
			}
			if !yield(obu{data[0] >> 3 & 15, data[:end], data[start:end]}) {
				return
			}
			data = data[end:]
		}
	}
}

func findSequenceHeader(data []byte) (header av1.SequenceHeader, whole []byte) {
	for unit := range obus(data) {
		if unit.kind == obuSequenceHeader && header.Unmarshal(append([]byte{obuSequenceHeader << 3}, unit.payload...)) == nil {
			return header, unit.whole
		}
	}
	return header, nil
}

func describeAV1(t *segment.Track, keyFrame func() []byte) error {
	header, found := findSequenceHeader(t.Config[min(av1RecordSize, len(t.Config)):])
	if found == nil {
		header, found = findSequenceHeader(keyFrame())
	}
	if found != nil {
		fillSize(t, header.Width(), header.Height())
		c := header.ColorConfig
		fillColour(t, segment.Colour{Primaries: uint16(c.ColorPrimaries), Transfer: uint16(c.TransferCharacteristics), Matrix: uint16(c.MatrixCoefficients), FullRange: c.ColorRange})
		if len(t.Config) < av1RecordSize {
			t.Config = append(av1Record(&header), found...)
		}
	}
	if len(t.Config) < av1RecordSize {
		return errShort
	}
	// AV1 Codec ISO Media File Format Binding §5.
	profile, flags := t.Config[1], t.Config[2]
	t.CodecString = fmt.Sprintf("av01.%d.%02d%c.%02d", profile>>5, profile&31, "MH"[flags>>7], BitDepth(t))
	if c := explicit(t.Colour); c != undeclared || flags>>2&7 != 0b011 {
		t.CodecString += fmt.Sprintf(".%d.%d%d%d.%02d.%02d.%02d.%d", flags>>4&1, flags>>3&1, flags>>2&1, flags&3, c.Primaries, c.Transfer, c.Matrix, bit(c.FullRange))
	}
	return nil
}

// av1Record builds the fixed part of an AV1CodecConfigurationRecord.
func av1Record(h *av1.SequenceHeader) []byte {
	c := h.ColorConfig
	return []byte{
		0x81, h.SeqProfile<<5 | h.SeqLevelIdx[0],
		bit(h.SeqTier[0])<<7 | bit(c.HighBitDepth)<<6 | bit(c.TwelveBit)<<5 | bit(c.MonoChrome)<<4 |
			bit(c.SubsamplingX)<<3 | bit(c.SubsamplingY)<<2 | byte(c.ChromaSamplePosition), 0,
	}
}
