package isobmff

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/internal/media/mp4box"
	"github.com/segtool/segtool/segment"
)

// HDR metadata is in mdcv and clli (§12.1.6, §12.1.7) or, by the VP codec binding, in the full boxes SmDm and CoLL.

func readHDR(t *segment.Track, children mp4box.List) {
	t.HDR = boxedHDR(children)
	for _, name := range codecinfo.DolbyVisionBoxes {
		if record := children.Find(name); record != nil {
			t.DolbyVision = bytes.Clone(record)
		}
	}
}

func boxedHDR(children mp4box.List) segment.HDR {
	fullBox := func(name string) []byte {
		c := cursor{data: children.Find(name)}
		c.fullBox()
		return c.data
	}
	hdr := codecinfo.ParseLightLevels(children.Find("clli"))
	hdr.MasteringDisplay = codecinfo.ParseMDCV(children.Find("mdcv"))
	vp := codecinfo.ParseLightLevels(fullBox("CoLL"))
	vp.MasteringDisplay = codecinfo.FixedPointUnits.Parse(fullBox("SmDm"))
	codecinfo.FillHDR(&hdr, vp)
	return hdr
}

// hdrBoxes appends what the track declares and the boxes that it already has do not.
func (b *builder) hdrBoxes(t *segment.Track, present mp4box.List) {
	boxed := boxedHDR(present)
	hasMastering := boxed.MasteringDisplay != segment.MasteringDisplay{}
	if display := t.HDR.MasteringDisplay; display != (segment.MasteringDisplay{}) && !hasMastering {
		if t.Codec == segment.VP9 {
			b.leaf("SmDm", codecinfo.FixedPointUnits.Append(make([]byte, 4), display))
		} else {
			b.leaf("mdcv", codecinfo.MDCV(display))
		}
	}
	if max(t.HDR.MaxCLL, t.HDR.MaxFALL) > 0 && max(boxed.MaxCLL, boxed.MaxFALL) == 0 {
		levels := binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(nil, t.HDR.MaxCLL), t.HDR.MaxFALL)
		if t.Codec == segment.VP9 {
			b.leaf("CoLL", append(make([]byte, 4), levels...))
		} else {
			b.leaf("clli", levels)
		}
	}
	hasRecord := slices.ContainsFunc(codecinfo.DolbyVisionBoxes, func(name string) bool { return present.Find(name) != nil })
	if len(t.DolbyVision) > 0 && !hasRecord {
		b.leaf(codecinfo.DolbyVisionOf(t).Box(), t.DolbyVision)
	}
}

// dolbyBrands returns the compatible brands that a Dolby Vision track adds to its file.
func dolbyBrands(t *segment.Track) (brands []string) {
	if len(t.DolbyVision) > 0 {
		brands = append(brands, "dby1")
	}
	if brand := codecinfo.DolbyVisionBrand(t); brand != "" {
		brands = append(brands, brand)
	}
	return brands
}
