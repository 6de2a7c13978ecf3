package record

// FittedLadderName is the ladder file that --ladder auto leaves in a run's folder.
const FittedLadderName = "fitted-ladder.yaml"

// Metric is a measure of quality at the source's size.
type Metric string

// The metrics that a ladder is fitted by.
const (
	PSNR Metric = "psnr"
	VMAF Metric = "vmaf"
)

// Label names the metric and its unit.
func (m Metric) Label() string {
	if m == VMAF {
		return "VMAF"
	}
	return "PSNR (dB)"
}

// Fit is a ladder that was fitted to the title, and the samples that it rests on.
type Fit struct {
	Metric Metric  `json:"metric"`
	Target float64 `json:"target"`
	// Codec is the one that was sampled, in Windows of the title's Of.
	Codec   string `json:"codec"`
	Windows int    `json:"windows"`
	Of      int    `json:"of_windows"`
	// Curves and Rungs are lowest first.
	Curves []Curve      `json:"curves"`
	Rungs  []FittedRung `json:"rungs"`
}

// Size is a picture's, in pixels.
type Size struct {
	Width  int `json:"width"`
	Height int `json:"height"`
}

// Side is the short one, which names a rung.
func (s Size) Side() int { return min(s.Width, s.Height) }

// Curve is quality against bitrate at one size, by rising bitrate.
type Curve struct {
	Size
	Points []QualityPoint `json:"points"`
}

// QualityPoint is an estimate for the whole title.
type QualityPoint struct {
	Bitrate int64   `json:"bps"`
	Quality float64 `json:"quality"`
}

// FittedRung is a size, its bitrate and the quality expected of it.
type FittedRung struct {
	Size
	QualityPoint
}
