package codecinfo

import (
	"encoding/binary"
	"iter"
	"slices"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"

	"github.com/segtool/segtool/segment"
)

// Offsets in the decoder configuration records of ISO/IEC 14496-15 §5.3.3.1 and §8.3.3.1.
const (
	avcLengthSizeAt  = 4
	hevcLengthSizeAt = 21
)

// LengthSize returns how many bytes hold the length of each NAL unit in t's samples,
// or 0 if its codec has no NAL units.
func LengthSize(t *segment.Track) int {
	at := avcLengthSizeAt
	if t.Codec == segment.HEVC {
		at = hevcLengthSizeAt
	} else if t.Codec != segment.H264 {
		return 0
	}
	if len(t.Config) <= at {
		return 4
	}
	return int(t.Config[at]&3) + 1
}

// ParameterSets returns the NAL units in the Config of an H.264 or HEVC track.
func ParameterSets(t *segment.Track) ([][]byte, error) {
	r := bitReader{data: t.Config}
	var units [][]byte
	array := func(count int) {
		for ; count > 0 && r.err == nil; count-- {
			if unit := r.bytes(r.read(16)); len(unit) > 0 {
				units = append(units, unit)
			}
		}
	}
	if t.Codec == segment.H264 {
		r.bytes(avcLengthSizeAt + 1)
		array(r.read(8) & 31)
		array(r.read(8))
		return units, r.err
	}
	r.bytes(hevcLengthSizeAt + 1)
	for range r.read(8) {
		r.read(8)
		array(r.read(16))
	}
	return units, r.err
}

// UnitType returns the nal_unit_type in the first byte of an H.264 or HEVC NAL unit.
func UnitType(codec segment.Codec, first byte) int {
	if codec == segment.HEVC {
		return int(first >> 1 & 63)
	}
	return int(first & 31)
}

// UnitLength returns the big-endian length that prefix holds.
func UnitLength(prefix []byte) (length int64) {
	for _, b := range prefix {
		length = length<<8 | int64(b)
	}
	return length
}

// wholeUnits yields the NAL units of a sample, up to the first that is cut short.
func wholeUnits(sample []byte, lengthSize int) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for len(sample) > lengthSize {
			length, rest := UnitLength(sample[:lengthSize]), sample[lengthSize:]
			if length > int64(len(rest)) || length > 0 && !yield(rest[:length]) {
				return
			}
			sample = rest[length:]
		}
	}
}

// seiMessages yields the type and the payload of each whole message in an SEI unit, given without its header.
func seiMessages(payload []byte) iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		r := bitReader{data: h264.EmulationPreventionRemove(payload)}
		for r.left() > 8 {
			kind := r.readSum()
			message := r.bytes(r.readSum())
			if r.err != nil || !yield(kind, message) {
				return
			}
		}
	}
}

// findUnits returns the parameter sets of Config, or else the units of the first key frame.
func findUnits(t *segment.Track, keyFrame func() []byte) (units [][]byte, err error) {
	if len(t.Config) > 0 {
		if units, err = ParameterSets(t); err != nil || len(units) > 0 {
			return units, err
		}
	}
	return slices.Collect(wholeUnits(keyFrame(), LengthSize(t))), nil
}

func unitsOfType(codec segment.Codec, units [][]byte, unitType int) [][]byte {
	return slices.DeleteFunc(slices.Clone(units), func(unit []byte) bool { return UnitType(codec, unit[0]) != unitType })
}

func appendUnits(record []byte, units [][]byte) []byte {
	for _, unit := range units {
		record = append(binary.BigEndian.AppendUint16(record, uint16(len(unit))), unit...)
	}
	return record
}

// entryName returns the sample entry name that t.CodecString starts with, or else usual.
func entryName(t *segment.Track, usual string) string {
	if len(t.CodecString) >= len(usual) {
		return t.CodecString[:len(usual)]
	}
	return usual
}

// usability is the part of the VUI that H.264 and HEVC share.
type usability struct {
	aspectIdc                   uint8
	sarWidth, sarHeight         uint16
	fullRange, described        bool
	primaries, transfer, matrix uint8
}

const extendedSAR = 255

// sampleAspects is Table E-1 of H.264 and of HEVC.
var sampleAspects = [...][2]uint16{
	{}, {1, 1}, {12, 11}, {10, 11}, {16, 11}, {40, 33}, {24, 11}, {20, 11}, {32, 11},
	{80, 33}, {18, 11}, {15, 11}, {64, 33}, {160, 99}, {4, 3}, {3, 2}, {2, 1},
}

func (u usability) fill(t *segment.Track) {
	var aspect [2]uint16
	if u.aspectIdc == extendedSAR {
		aspect = [2]uint16{u.sarWidth, u.sarHeight}
	} else if int(u.aspectIdc) < len(sampleAspects) {
		aspect = sampleAspects[u.aspectIdc]
	}
	if t.PixelAspect == (segment.Fraction{}) && aspect[0] != aspect[1] && aspect[0] != 0 && aspect[1] != 0 {
		t.PixelAspect = segment.Fraction{Num: int64(aspect[0]), Den: int64(aspect[1])}.Reduce()
	}
	colour := undeclared
	if u.described {
		colour = segment.Colour{Primaries: uint16(u.primaries), Transfer: uint16(u.transfer), Matrix: uint16(u.matrix)}
	}
	colour.FullRange = u.fullRange
	fillColour(t, colour)
}
