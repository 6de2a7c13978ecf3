package record

import (
	"fmt"
	"math"
	"time"

	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/units"
	"github.com/segtool/segtool/segment"
)

// The files in a package's folder that have fixed names.
const (
	MPDName        = "manifest.mpd"
	ChunksMPDName  = "chunks.mpd"
	MasterName     = "master.m3u8"
	MultitrackName = "multitrack.mp4"
)

// Scenes is the Cut of a package whose segments end at scene changes.
const Scenes = "scenes"

// Package describes one package: a codec, container, layout and length.
type Package struct {
	// Name is the package's folder in a run.
	Name      string          `json:"name"`
	Codec     string          `json:"codec"`
	Container media.Container `json:"container"`
	Layout    media.Layout    `json:"layout"`
	// Segment is the length asked for, and ActualSegment the usual length that resulted.
	Segment       Seconds `json:"segment_s"`
	ActualSegment Seconds `json:"actual_segment_s"`
	// Chunk is the chunk length as typed ("5f", "200ms"), and empty for whole segments.
	Chunk       string `json:"chunk,omitempty"`
	ChunkFrames int    `json:"chunk_frames,omitempty"`
	Refresh     string `json:"refresh,omitempty"`
	// Cut is Scenes, or empty for segments of one length. LongestSegment is set with it.
	Cut            string  `json:"cut,omitempty"`
	LongestSegment Seconds `json:"longest_segment_s,omitempty"`
	// Encryption is the scheme, and empty for a package in the clear.
	Encryption string  `json:"encryption,omitempty"`
	ClearLead  Seconds `json:"clear_lead_s,omitempty"`
	Tracks     []Track `json:"tracks"`
	// Members are the packages whose media a combined package offers.
	Members []string `json:"members,omitempty"`
}

// StandardName returns codec-container-layout-length, then the chunk, refresh and cut where they apply.
func (p Package) StandardName() string {
	name := fmt.Sprintf("%s-%s-%s-%ss", p.Codec, p.Container, p.Layout, units.Seconds(p.Segment.Duration()))
	if p.Chunk != "" {
		name += "-chunk" + p.Chunk
	}
	if p.Refresh != "" && p.Refresh != "idr" {
		name += "-" + p.Refresh
	}
	if p.Cut != "" {
		name += "-" + p.Cut
	}
	return name
}

// Track describes one track of a package. In a multi-track MP4, the tracks come in this order.
type Track struct {
	// ID is the representation's id, the tables' rung, and the stem of its files' names.
	ID       string        `json:"id"`
	Kind     segment.Kind  `json:"kind"`
	Codecs   string        `json:"codecs,omitempty"`
	Language string        `json:"language,omitempty"`
	Label    string        `json:"label,omitempty"`
	Roles    segment.Roles `json:"roles,omitzero"`
	Width    int           `json:"width,omitempty"`
	Height   int           `json:"height,omitempty"`
	// TargetBitrate is in bit/s, and 0 if the track was not encoded to one.
	TargetBitrate  int64   `json:"target_bps,omitempty"`
	Duration       Seconds `json:"duration_s"`
	Samples        int     `json:"samples,omitempty"`
	Segments       int     `json:"segments,omitempty"`
	PayloadBytes   int64   `json:"payload_bytes,omitempty"`
	KeyFrameBytes  int64   `json:"keyframe_bytes,omitempty"`
	ContainerBytes int64   `json:"container_bytes,omitempty"`
	// Captions are the channels of closed captions inside video. CaptionBytes is the payload that a run has added for them.
	Captions     []string `json:"captions,omitempty"`
	CaptionBytes int64    `json:"caption_bytes,omitempty"`
	// KeyID and SampleDigest are set if the track is encrypted. The digest is keyed: it tells whoever has the key that they decrypt rightly.
	KeyID        string `json:"key_id,omitempty"`
	SampleDigest string `json:"sample_digest,omitempty"`
	// Quality is present if it was measured.
	Quality *Quality `json:"quality,omitempty"`
	// RatePoints are the encodes made for Bjøntegaard deltas.
	RatePoints []RatePoint `json:"rate_points,omitempty"`
	// Coding is present if coding cost was measured.
	Coding *Coding `json:"coding,omitempty"`
}

// PointAt returns the track's place on a rate-distortion chart, given its PSNR.
func (t Track) PointAt(psnr float64) RatePoint {
	return RatePoint{Bitrate: int64(math.Round(8 * float64(t.PayloadBytes-t.CaptionBytes) / float64(t.Duration))), PSNR: psnr}
}

// Coding is what a track's coding cost is worked out from. Its point may be that of samples of the
// track, which are the same for every length.
type Coding struct {
	RatePoint
	// Slope is the PSNR that twice the bitrate buys, in dB, and 0 if the track has nothing to be compared with.
	Slope float64 `json:"db_per_doubling,omitempty"`
}

// Quality compares a rendition with the source at the rung's size.
type Quality struct {
	PSNR float64  `json:"psnr_db"`
	SSIM float64  `json:"ssim"`
	VMAF *float64 `json:"vmaf,omitempty"`
	// These are at the source's size. The first release measured neither.
	SourcePSNR *float64 `json:"source_psnr_db,omitempty"`
	SourceVMAF *float64 `json:"source_vmaf,omitempty"`
}

// RatePoint is one point of a rate-distortion curve.
type RatePoint struct {
	Bitrate int64   `json:"bps"`
	PSNR    float64 `json:"psnr_db"`
}

// Seconds is a length as JSON prints it.
type Seconds float64

// SecondsOf returns d for printing.
func SecondsOf(d time.Duration) Seconds { return Seconds(float64(d) / float64(time.Second)) }

// Duration returns the length that s was printed from.
func (s Seconds) Duration() time.Duration {
	return time.Duration(math.Round(float64(s) * float64(time.Second)))
}
