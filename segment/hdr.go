package segment

// HDR is the static metadata of high dynamic range video. A field that is zero is not declared.
type HDR struct {
	MasteringDisplay MasteringDisplay `json:"mastering_display,omitzero"`
	// MaxCLL and MaxFALL are the light levels of the brightest pixel and frame in cd/m² (CTA-861.3).
	MaxCLL  uint16 `json:"max_cll,omitempty"`
	MaxFALL uint16 `json:"max_fall,omitempty"`
}

// MasteringDisplay is the display that video was graded on (SMPTE ST 2086), in the units of ITU-T H.265 §D.3.28.
type MasteringDisplay struct {
	// The chromaticities are x and y, in units of 0.00002.
	Red   [2]uint16 `json:"red"`
	Green [2]uint16 `json:"green"`
	Blue  [2]uint16 `json:"blue"`
	White [2]uint16 `json:"white"`
	// The luminances are in units of 0.0001 cd/m².
	MaxLuminance uint32 `json:"max_luminance"`
	MinLuminance uint32 `json:"min_luminance"`
}
