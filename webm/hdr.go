package webm

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/segment"
)

// fields lists the elements in the order of codecinfo.MasteringValues.
func (m *masteringMetadata) fields() []*[]float64 {
	return []*[]float64{
		&m.PrimaryRChromaticityX, &m.PrimaryRChromaticityY, &m.PrimaryGChromaticityX, &m.PrimaryGChromaticityY,
		&m.PrimaryBChromaticityX, &m.PrimaryBChromaticityY, &m.WhitePointChromaticityX, &m.WhitePointChromaticityY,
		&m.LuminanceMax, &m.LuminanceMin,
	}
}

func (c *colour) hdr() segment.HDR {
	var values codecinfo.MasteringValues
	for i, field := range cmp.Or(c.MasteringMetadata, &masteringMetadata{}).fields() {
		values[i] = cmp.Or(*field...)
	}
	level := func(field []uint64) uint16 { return uint16(min(cmp.Or(field...), math.MaxUint16)) }
	return segment.HDR{MasteringDisplay: codecinfo.PlainUnits.Display(values), MaxCLL: level(c.MaxCLL), MaxFALL: level(c.MaxFALL)}
}

// setHDR leaves alone what c already says, which may be more exact.
func (c *colour) setHDR(hdr segment.HDR) {
	own := c.hdr()
	if hdr.MaxCLL != own.MaxCLL || hdr.MaxFALL != own.MaxFALL {
		c.MaxCLL, c.MaxFALL = []uint64{uint64(hdr.MaxCLL)}, []uint64{uint64(hdr.MaxFALL)}
	}
	if hdr.MasteringDisplay != own.MasteringDisplay {
		c.MasteringMetadata = &masteringMetadata{}
		values := codecinfo.PlainUnits.Values(hdr.MasteringDisplay)
		for i, field := range c.MasteringMetadata.fields() {
			*field = []float64{values[i]}
		}
	}
}

// dolbyVisionOf returns the configuration record that Matroska, but not WebM, keeps under the name of its MP4 box.
func dolbyVisionOf(mappings []blockAdditionMapping) []byte {
	for _, mapping := range mappings {
		name := string(binary.BigEndian.AppendUint32(nil, uint32(mapping.BlockAddIDType)))
		if slices.Contains(codecinfo.DolbyVisionBoxes, name) {
			return mapping.BlockAddIDExtraData
		}
	}
	return nil
}
