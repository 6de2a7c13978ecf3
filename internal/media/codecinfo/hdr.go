package codecinfo

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h265"

	"github.com/segtool/segtool/segment"
)

// The transfer characteristics of ITU-T H.273 that mean high dynamic range.
const (
	TransferPQ  = 16
	TransferHLG = 18
)

// MasteringUnits are a format's steps in 1 of a chromaticity, and in 1 cd/m² of each luminance.
type MasteringUnits struct{ Chromaticity, MaxLuminance, MinLuminance float64 }

var (
	// seiUnits are those of segment.MasteringDisplay.
	seiUnits = MasteringUnits{50000, 10000, 10000}
	// FixedPointUnits are those of AV1's metadata (§6.7.4) and of VP9's SmDm box.
	FixedPointUnits = MasteringUnits{1 << 16, 1 << 8, 1 << 14}
	// PlainUnits are those of Matroska and ffprobe.
	PlainUnits = MasteringUnits{1, 1, 1}
)

// MasteringValues are x and y of red, green, blue and white, and then the highest and the lowest luminance.
type MasteringValues [10]float64

// Display converts values in these units.
func (u MasteringUnits) Display(values MasteringValues) segment.MasteringDisplay {
	point := func(i int) (xy [2]uint16) {
		for j := range xy {
			xy[j] = uint16(rounded(values[2*i+j]/u.Chromaticity*seiUnits.Chromaticity, seiUnits.Chromaticity))
		}
		return xy
	}
	return segment.MasteringDisplay{
		Red: point(0), Green: point(1), Blue: point(2), White: point(3),
		MaxLuminance: rounded(values[8]/u.MaxLuminance*seiUnits.MaxLuminance, math.MaxUint32),
		MinLuminance: rounded(values[9]/u.MinLuminance*seiUnits.MinLuminance, math.MaxUint32),
	}
}

// Values is the reverse of Display.
func (u MasteringUnits) Values(d segment.MasteringDisplay) (values MasteringValues) {
	for i, value := range slices.Concat(d.Red[:], d.Green[:], d.Blue[:], d.White[:]) {
		values[i] = float64(value) * u.Chromaticity / seiUnits.Chromaticity
	}
	values[8] = float64(d.MaxLuminance) * u.MaxLuminance / seiUnits.MaxLuminance
	values[9] = float64(d.MinLuminance) * u.MinLuminance / seiUnits.MinLuminance
	return values
}

// rounded gives 0 for what is negative or no number.
func rounded(value, highest float64) uint32 {
	if value > 0 {
		return uint32(math.Round(min(value, highest)))
	}
	return 0
}

const masteringSize = 24

// Parse reads the values as eight fields of 16 bits and two of 32. A short record declares nothing.
func (u MasteringUnits) Parse(record []byte) segment.MasteringDisplay {
	var values MasteringValues
	if len(record) >= masteringSize {
		for i := range 8 {
			values[i] = float64(binary.BigEndian.Uint16(record[2*i:]))
		}
		values[8], values[9] = float64(binary.BigEndian.Uint32(record[16:])), float64(binary.BigEndian.Uint32(record[20:]))
	}
	return u.Display(values)
}

// Append is the reverse of Parse.
func (u MasteringUnits) Append(record []byte, d segment.MasteringDisplay) []byte {
	values := u.Values(d)
	for _, value := range values[:8] {
		record = binary.BigEndian.AppendUint16(record, uint16(rounded(value, math.MaxUint16)))
	}
	for _, value := range values[8:] {
		record = binary.BigEndian.AppendUint32(record, rounded(value, math.MaxUint32))
	}
	return record
}

// ParseMDCV reads the SEI message of that name or an mdcv box, whose primaries are green, blue and red.
func ParseMDCV(record []byte) segment.MasteringDisplay {
	d := seiUnits.Parse(record)
	d.Green, d.Blue, d.Red = d.Red, d.Green, d.Blue
	return d
}

// MDCV is the reverse of ParseMDCV.
func MDCV(d segment.MasteringDisplay) []byte {
	d.Red, d.Green, d.Blue = d.Green, d.Blue, d.Red
	return seiUnits.Append(nil, d)
}

// ParseLightLevels reads the two fields that every binary format has.
func ParseLightLevels(record []byte) (hdr segment.HDR) {
	if len(record) >= 4 {
		hdr.MaxCLL, hdr.MaxFALL = binary.BigEndian.Uint16(record), binary.BigEndian.Uint16(record[2:])
	}
	return hdr
}

// FillHDR takes from other whatever hdr does not declare.
func FillHDR(hdr *segment.HDR, other segment.HDR) {
	hdr.MasteringDisplay = cmp.Or(hdr.MasteringDisplay, other.MasteringDisplay)
	if hdr.MaxCLL == 0 && hdr.MaxFALL == 0 {
		hdr.MaxCLL, hdr.MaxFALL = other.MaxCLL, other.MaxFALL
	}
}

// describeHDR completes t.HDR from the configuration and the first key frame.
func describeHDR(t *segment.Track, keyFrame func() []byte) {
	if t.Colour.Transfer != TransferPQ && t.Colour.Transfer != TransferHLG {
		return
	}
	if t.Codec == segment.AV1 {
		fillFromOBUs(&t.HDR, t.Config[av1RecordSize:])
		fillFromOBUs(&t.HDR, keyFrame())
	} else if LengthSize(t) > 0 {
		units, _ := ParameterSets(t) // the codec's describer has reported any fault
		for _, unit := range slices.AppendSeq(units, wholeUnits(keyFrame(), LengthSize(t))) {
			fillFromSEI(&t.HDR, t.Codec, unit)
		}
	}
}

// fillFromSEI follows H.265 §D.2.28 and §D.2.35, which H.264 shares.
func fillFromSEI(hdr *segment.HDR, codec segment.Codec, unit []byte) {
	const masteringDisplay, contentLightLevel = 137, 144
	seiType, headerSize := int(h264.NALUTypeSEI), 1
	if codec == segment.HEVC {
		seiType, headerSize = int(h265.NALUType_PREFIX_SEI_NUT), 2
	}
	if len(unit) <= headerSize || UnitType(codec, unit[0]) != seiType {
		return
	}
	for kind, message := range seiMessages(unit[headerSize:]) {
		switch kind {
		case masteringDisplay:
			FillHDR(hdr, segment.HDR{MasteringDisplay: ParseMDCV(message)})
		case contentLightLevel:
			FillHDR(hdr, ParseLightLevels(message))
		}
	}
}

// fillFromOBUs follows AV1 §5.8.
func fillFromOBUs(hdr *segment.HDR, data []byte) {
	const contentLightLevel, masteringDisplay = 1, 2
	for unit := range obus(data) {
		if unit.kind != obuMetadata || len(unit.payload) == 0 {
			continue
		}
		switch fields := unit.payload[1:]; unit.payload[0] {
		case masteringDisplay:
			FillHDR(hdr, segment.HDR{MasteringDisplay: FixedPointUnits.Parse(fields)})
		case contentLightLevel:
			FillHDR(hdr, ParseLightLevels(fields))
		}
	}
}

// BitDepth returns the luma depth of a described HEVC, VP9 or AV1 track, and 0 for any other.
func BitDepth(t *segment.Track) int {
	const hevcDepthAt, otherDepthAt = 17, 2
	switch {
	case t.Codec == segment.HEVC && len(t.Config) > hevcDepthAt:
		return 8 + int(t.Config[hevcDepthAt]&7)
	case t.Codec == segment.VP9 && len(t.Config) > otherDepthAt:
		return int(t.Config[otherDepthAt] >> 4)
	case t.Codec == segment.AV1 && len(t.Config) > otherDepthAt:
		flags := int(t.Config[otherDepthAt])
		return 8 + 2*(flags>>6&1) + 2*(flags>>5&1)
	}
	return 0
}
