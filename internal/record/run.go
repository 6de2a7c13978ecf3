// Package record reads and writes the records that segtool leaves with its output:
// run.json in a run's folder, and a receipt in each package.
package record

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/segtool/segtool/internal/atomicfile"
	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/media"
)

// FormatVersion is the version of the records that this release writes. Adding a field
// does not change it.
const FormatVersion = 1

// ErrNewer is a record whose format this release does not know.
var ErrNewer = errors.New("from a newer segtool")

// The files in a run's folder.
const (
	RunName      = "run.json"
	OverheadName = "overhead.csv"
	AppendixName = "appendix.csv"
	CodingName   = "coding.csv"
	ReportName   = "report.html"
)

// Run is run.json.
type Run struct {
	FormatVersion int `json:"format_version"`
	// Estimated is true in plan.json, whose packages were not made.
	Estimated      bool            `json:"estimated,omitempty"`
	Tools          Tools           `json:"tools"`
	Source         Source          `json:"source"`
	Settings       Settings        `json:"settings"`
	Fit            *Fit            `json:"fitted_ladder,omitempty"`
	Packages       []Package       `json:"packages"`
	Notices        []string        `json:"notices,omitempty"`
	Recommendation *Recommendation `json:"recommendation,omitempty"`
	// Combined packages repeat the media of Packages, and so are no part of any comparison.
	Combined []Package `json:"combined,omitempty"`
}

// Tools are the versions that made a run.
type Tools struct {
	Segtool string `json:"segtool"`
	FFmpeg  string `json:"ffmpeg"`
}

// Source describes the input.
type Source struct {
	Name      string  `json:"name"`
	Bytes     int64   `json:"bytes"`
	SHA256    string  `json:"sha256"`
	Duration  Seconds `json:"duration_s"`
	Width     int     `json:"width,omitempty"`
	Height    int     `json:"height,omitempty"`
	FrameRate string  `json:"frame_rate,omitempty"`
}

// Settings are the options that shaped a run's results.
type Settings struct {
	Segments      []Seconds         `json:"segments_s"`
	GOP           Seconds           `json:"gop_s,omitempty"`
	Ladder        []string          `json:"ladder"`
	Codecs        []string          `json:"codecs"`
	Containers    []media.Container `json:"containers"`
	Layouts       []media.Layout    `json:"layouts"`
	AudioCodec    string            `json:"audio_codec,omitempty"`
	KeepHDR       bool              `json:"keep_hdr,omitempty"`
	AudioChannels []int             `json:"audio_channels,omitempty"`
	AudioBitrates []int64           `json:"audio_bitrates,omitempty"`
	Loudness      float64           `json:"loudness_lufs,omitempty"`
	Preset        string            `json:"preset"`
	CRF           *float64          `json:"crf,omitempty"`
	Chunks        []string          `json:"chunks,omitempty"`
	Refreshes     []string          `json:"refresh"`
	RefreshPeriod int               `json:"refresh_period,omitempty"`
	Quality       bool              `json:"quality"`
	BDRate        bool              `json:"bd_rate"`
	Programme     int               `json:"programme,omitempty"`
	AudioMap      [][]int           `json:"audio_map,omitempty"`
	Pieces        bool              `json:"pieces,omitempty"`
	Cuts          []string          `json:"cuts,omitempty"`
	// Encoders are those of the video, by ffmpeg's names.
	Encoders       []string `json:"encoders,omitempty"`
	EncoderOptions []string `json:"encoder_options,omitempty"`
	TwoPasses      bool     `json:"two_passes,omitempty"`
	Thumbnails     Seconds  `json:"thumbnails_s,omitempty"`
	TrickMode      bool     `json:"trick_mode,omitempty"`

	Overhead OverheadSettings `json:"overhead"`
	Latency  LatencySettings  `json:"latency"`
	Limits   Limits           `json:"limits"`
	// A run from before prices and audiences has a zero Audience.
	Prices   Prices   `json:"prices"`
	Audience Audience `json:"audience,omitzero"`
}

// Read reads the run.json in dir. If there is none, the error wraps fs.ErrNotExist.
func Read(dir string) (*Run, error) { return readRun(filepath.Join(dir, RunName)) }

// ReadPlan is Read for the plan.json of the run's folder dir.
func ReadPlan(dir string) (*Run, error) { return readRun(filepath.Join(dir, PlanFolder, PlanName)) }

func readRun(path string) (*Run, error) {
	run := new(Run)
	if err := readRecord(path, run, &run.FormatVersion); err != nil {
		return nil, err
	}
	for _, p := range slices.Concat(run.Packages, run.Combined) {
		if !filepath.IsLocal(p.Name) {
			return nil, fault.Inputf("%s: the package name %q leaves the run's folder", path, p.Name)
		}
	}
	return run, nil
}

// Encode returns the content of run.json.
func (r *Run) Encode() ([]byte, error) {
	r.FormatVersion = FormatVersion
	return encodeRecord(r)
}

type document interface{ *Run | *Receipt | *Catalogue }

func readRecord[R document](path string, into R, version *int) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return fault.Input(err)
	}
	err = json.Unmarshal(bytes.TrimPrefix(data, []byte("\ufeff")), into)
	switch {
	case *version > FormatVersion:
		return fault.Inputf("%s is %w (format version %d, and this one reads up to %d); upgrade segtool", path, ErrNewer, *version, FormatVersion)
	case err != nil:
		return fault.Inputf("%s is damaged (%w); run the command that made it again", path, err)
	case *version < 1:
		return fault.Inputf("%s was not written by segtool: it has no format_version", path)
	}
	return nil
}

func encodeRecord[R document](r R) ([]byte, error) {
	data, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return nil, fmt.Errorf("encoding a record: %w", err)
	}
	return append(data, '\n'), nil
}

func writeRecord[R document](path string, r R) error {
	data, err := encodeRecord(r)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, data)
}
