package inspect

import (
	"fmt"
	"strings"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/segment"
)

// HDR is a track's static metadata. Chromaticities are x and y, and luminances are in cd/m².
type HDR struct {
	MasteringDisplay *MasteringDisplay `json:"mastering_display,omitempty"`
	MaxCLL           uint16            `json:"max_cll,omitempty"`
	MaxFALL          uint16            `json:"max_fall,omitempty"`
}

// MasteringDisplay is the display that the video was graded on.
type MasteringDisplay struct {
	Red          [2]float64 `json:"red"`
	Green        [2]float64 `json:"green"`
	Blue         [2]float64 `json:"blue"`
	White        [2]float64 `json:"white"`
	MaxLuminance float64    `json:"max_luminance"`
	MinLuminance float64    `json:"min_luminance"`
}

// DolbyVision is what a track's configuration record says.
type DolbyVision struct {
	Profile string `json:"profile"`
	Level   int    `json:"level"`
}

func describeHDR(hdr segment.HDR) *HDR {
	if hdr == (segment.HDR{}) {
		return nil
	}
	d := &HDR{MaxCLL: hdr.MaxCLL, MaxFALL: hdr.MaxFALL}
	if hdr.MasteringDisplay != (segment.MasteringDisplay{}) {
		v := codecinfo.PlainUnits.Values(hdr.MasteringDisplay)
		d.MasteringDisplay = &MasteringDisplay{[2]float64(v[0:]), [2]float64(v[2:]), [2]float64(v[4:]), [2]float64(v[6:]), v[8], v[9]}
	}
	return d
}

func (h *HDR) String() string {
	var parts []string
	if d := h.MasteringDisplay; d != nil {
		parts = append(parts, fmt.Sprintf("mastered at %g to %g cd/m²", d.MinLuminance, d.MaxLuminance))
	}
	if h.MaxCLL > 0 || h.MaxFALL > 0 {
		parts = append(parts, fmt.Sprintf("MaxCLL %d, MaxFALL %d", h.MaxCLL, h.MaxFALL))
	}
	return strings.Join(parts, ", ")
}

func describeDolbyVision(t *segment.Track) *DolbyVision {
	d := codecinfo.DolbyVisionOf(t)
	if d == (codecinfo.DolbyVision{}) {
		return nil
	}
	return &DolbyVision{d.String(), d.Level}
}

func (d *DolbyVision) String() string { return "Dolby Vision profile " + d.Profile }
