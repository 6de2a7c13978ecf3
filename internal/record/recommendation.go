package record

// Limits are what a length must meet to be recommended.
type Limits struct {
	MaxLatency Seconds `json:"max_latency_s"`
	MaxStartup Seconds `json:"max_startup_s"`
	// MaxStall is how much longer than the best candidate one may stall in ten minutes of playback.
	MaxStall Seconds `json:"max_stall_s"`
	// MinSavingPct is the share of the price that a longer length must save.
	MinSavingPct float64 `json:"min_saving_pct"`
	// OnDemand is true if MaxLatency does not apply.
	OnDemand bool `json:"on_demand"`
}

// Prices are what delivery is assumed to cost.
type Prices struct {
	GB float64 `json:"per_gb"`
	// Requests is the price of 10,000.
	Requests float64 `json:"per_10000_requests"`
}

// Audience identifies the viewers that playback was simulated for.
type Audience struct {
	Name    string `json:"name"`
	Viewers int    `json:"viewers"`
	// SHA256 is of the user's traces, and empty for a built-in audience.
	SHA256 string `json:"sha256,omitempty"`
}

// Recommendation is the length to ship, and why.
type Recommendation struct {
	Segment Seconds `json:"segment_s"`
	Package string  `json:"package"`
	// Cut is the package's.
	Cut string `json:"cut,omitempty"`
	// Reason is two sentences, which name the length and give the trade.
	Reason string `json:"reason"`
	// WouldChange is a sentence with the nearest settings that give another answer. A lone candidate has none.
	WouldChange string `json:"would_change,omitempty"`
	// Notes are sentences that say how far to trust it. They are shown after Reason.
	Notes []string `json:"notes,omitempty"`
	// MeetsLimits is false if no package does, and Package is only the closest.
	MeetsLimits bool `json:"meets_limits"`
	// TooShort is true if the title has too few segments to judge by.
	TooShort bool `json:"too_short"`
	// TooCloseTo lists the other lengths that win somewhere within the coding cost's intervals.
	TooCloseTo []Seconds `json:"too_close_to_s,omitempty"`
	// CodingCost says how the cost of short GOPs was found.
	CodingCost CodingBasis `json:"coding_cost"`
	// Sampling is present if the figures are estimates.
	Sampling *Sampling `json:"sampling,omitempty"`
	// Trace names the audience, and Policy the policy, that start-up and stalls were simulated with.
	Trace  string `json:"trace"`
	Policy string `json:"policy"`
	// VideoGB is the longest length's video payload in 1,000 hours watched, which coding costs add to.
	VideoGB    float64     `json:"video_gb_per_1000h"`
	Candidates []Candidate `json:"candidates"`
}

// CodingBasis is a way to find what short GOPs cost.
type CodingBasis string

// The ways to find the coding cost, best first.
const (
	CodingByBDRate    CodingBasis = "bd-rate"
	CodingBySize      CodingBasis = "crf-size"
	CodingByPSNR      CodingBasis = "psnr"
	CodingBySampling  CodingBasis = "sampled"
	CodingNotMeasured CodingBasis = "not-measured"
)

// Candidate is a package as the recommendation weighed it.
type Candidate struct {
	Package string  `json:"package"`
	Segment Seconds `json:"segment_s"`
	// CostPct joins DeliveryPct, the container, protocol and manifest bytes for each 100 of
	// payload, and CodingPct, the extra payload for the same picture as the longest length's.
	CostPct     float64  `json:"cost_pct"`
	DeliveryPct float64  `json:"delivery_pct"`
	CodingPct   *float64 `json:"coding_pct,omitempty"`
	// CodingLowPct and CodingHighPct are the 90% interval of a CodingPct that is an estimate.
	CodingLowPct  *float64 `json:"coding_low_pct,omitempty"`
	CodingHighPct *float64 `json:"coding_high_pct,omitempty"`

	// GB, Requests and Price are for 1,000 hours watched with the longest length's picture.
	GB       float64 `json:"gb_per_1000h"`
	Requests int64   `json:"requests_per_1000h"`
	Price    float64 `json:"price_per_1000h"`

	Latency Seconds `json:"latency_s"`
	// Startup is the audience's median, and Stall its mean in ten minutes.
	Startup    Seconds `json:"startup_s"`
	Startup95  Seconds `json:"startup_p95_s"`
	Stall      Seconds `json:"stall_s"`
	StalledPct float64 `json:"stalled_pct"`
	MeanKbps   float64 `json:"mean_kbps"`
	TopRungPct float64 `json:"top_rung_pct"`
	// Exceeds names the flags whose limits it misses, such as "max-latency".
	Exceeds []string `json:"exceeds,omitempty"`
}
