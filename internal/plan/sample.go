package plan

import (
	"context"
	"fmt"
	"math"
	"os"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/segment"
)

// Observation is one rendition in one window.
type Observation struct {
	// Bytes counts each key frame as spread over its GOP, so that it hardly matters how many fall in the window.
	Bytes float64 `json:"bytes"`
	PSNR  float64 `json:"psnr_db"`
	VMAF  float64 `json:"vmaf,omitempty"`
	// GOPs has the frames' sizes in each GOP that the window touches.
	GOPs [][]uint32 `json:"gops"`
}

// Observations are all that is known of a population. They survive a round trip through JSON.
type Observations struct {
	// ByWindow is by a window's index, and then by rendition name.
	ByWindow map[int]map[string]Observation `json:"windows"`
	// Formats is by rendition name.
	Formats map[string]Format `json:"formats"`
}

// Sample is a draw from a population, and what its windows showed.
type Sample struct {
	Population
	Strata []Stratum
	Observations
}

// Encode encodes the job's renditions in the chosen windows that have not been observed.
// It works in a folder of its own within the job's.
func (s *Sample) Encode(ctx context.Context, pool *encode.Pool, job encode.Job) error {
	if err := os.MkdirAll(job.Dir, 0o777); err != nil {
		return err
	}
	dir, err := os.MkdirTemp(job.Dir, "windows")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	job.Dir = dir
	return s.observe(func(windows []encode.Window) ([]map[string]encode.Excerpt, error) {
		return pool.EncodeWindows(ctx, job, windows)
	})
}

// Measure is Encode for renditions that are already whole in the job's folder.
func (s *Sample) Measure(ctx context.Context, pool *encode.Pool, job encode.Job) error {
	return s.observe(func(windows []encode.Window) ([]map[string]encode.Excerpt, error) {
		return pool.MeasureWindows(ctx, job, windows)
	})
}

// IsWhole reports a population of one window, which leaves nothing to estimate.
func (p Population) IsWhole() bool { return len(p.Windows) == 1 }

// AddWhole observes a finished rendition, of video or audio, in a population that IsWhole.
func (s *Sample) AddWhole(name, path string, psnr float64) error {
	track, err := readTrack(path)
	if err != nil {
		return err
	}
	s.init()
	if s.ByWindow[0] == nil {
		s.ByWindow[0] = map[string]Observation{}
	}
	return s.add(0, name, encode.Excerpt{Window: track.All(), GOPs: []segment.Span{track.All()}, PSNR: psnr}, track)
}

func (s *Sample) init() {
	if s.Formats == nil {
		s.Observations = Observations{map[int]map[string]Observation{}, map[string]Format{}}
	}
}

// unobserved returns the chosen windows that are still to be encoded.
func (s *Sample) unobserved() (indexes []int, windows []encode.Window) {
	for _, stratum := range s.Strata {
		if _, observed := s.ByWindow[stratum.Chosen]; !observed {
			indexes = append(indexes, stratum.Chosen)
			windows = append(windows, s.Windows[stratum.Chosen])
		}
	}
	return indexes, windows
}

func (s *Sample) observe(excerptsOf func([]encode.Window) ([]map[string]encode.Excerpt, error)) error {
	indexes, windows := s.unobserved()
	if len(windows) == 0 {
		return nil
	}
	excerpts, err := excerptsOf(windows)
	if err != nil {
		return err
	}
	s.init()
	for _, index := range indexes {
		s.ByWindow[index] = map[string]Observation{}
	}
	for name := range excerpts[0] {
		var path string
		var track *segment.Track
		for i := range windows {
			excerpt := excerpts[i][name]
			// The windows of a whole rendition share its file.
			if excerpt.Path != path {
				path = excerpt.Path
				if track, err = readTrack(path); err != nil {
					return err
				}
			}
			if err := s.add(indexes[i], name, excerpt, track); err != nil {
				return err
			}
		}
	}
	return nil
}

// readTrack returns the index of the first track in a file that ffmpeg wrote, which chapters may follow. A fault in it is not the user's.
func readTrack(path string) (*segment.Track, error) {
	file, err := media.Open(path)
	if err != nil {
		return nil, fmt.Errorf("ffmpeg's output cannot be read: %s", err.Error())
	}
	defer file.Close()
	if len(file.Tracks) == 0 || len(file.Tracks[0].Samples) == 0 {
		return nil, fmt.Errorf("ffmpeg wrote no usable track in %s", path)
	}
	return file.Tracks[0], nil
}

func (s *Sample) add(index int, name string, excerpt encode.Excerpt, track *segment.Track) error {
	observation := Observation{PSNR: excerpt.PSNR, VMAF: excerpt.VMAF}
	for _, gop := range excerpt.GOPs {
		if gop.End > len(track.Samples) {
			return fmt.Errorf("ffmpeg wrote %d frames of %s where %d were wanted", len(track.Samples), name, gop.End)
		}
		samples := track.Samples[gop.First:gop.End]
		sizes := make([]uint32, len(samples))
		for i, sample := range samples {
			covers := segment.Span{First: gop.First + i, End: gop.First + i + 1}
			if i == 0 {
				covers = gop
			}
			sizes[i] = sample.Size
			observation.Bytes += float64(sample.Size) * shareIn(covers, excerpt.Window)
		}
		observation.GOPs = append(observation.GOPs, sizes)
		if len(samples) > len(s.Formats[name].Durations) {
			s.Formats[name] = formatOf(track, samples)
		}
	}
	s.ByWindow[index][name] = observation
	return nil
}

func shareIn(span, other segment.Span) float64 {
	return float64(max(min(span.End, other.End)-max(span.First, other.First), 0)) / float64(span.End-span.First)
}

// totals are a rendition's sums over some frames. Errors are relative to the peak.
type totals struct{ frames, bytes, squaredError, vmaf float64 }

func (t totals) psnr() float64 { return -10 * math.Log10(t.squaredError/t.frames) }

// inStratum estimates a rendition's totals over a stratum, from its chosen window.
func (s *Sample) inStratum(stratum Stratum, rendition string) totals {
	window := s.Windows[stratum.Chosen]
	observation := s.ByWindow[stratum.Chosen][rendition]
	count := float64(len(stratum.Members))
	frames := count * float64(window.End-window.First)
	return totals{frames, count * observation.Bytes, frames * math.Pow(10, -observation.PSNR/10), frames * observation.VMAF}
}

func (s *Sample) inTitle(rendition string) (sum totals) {
	for _, stratum := range s.Strata {
		t := s.inStratum(stratum, rendition)
		sum = totals{sum.frames + t.frames, sum.bytes + t.bytes, sum.squaredError + t.squaredError, sum.vmaf + t.vmaf}
	}
	return sum
}

// Point estimates a rendition's bitrate and PSNR over the title.
func (s *Sample) Point(source *encode.Source, rendition string) record.RatePoint {
	t := s.inTitle(rendition)
	rate := source.Video.FrameRate
	bitrate := 8 * t.bytes / t.frames * float64(rate.Num) / float64(rate.Den)
	return record.RatePoint{Bitrate: int64(math.Round(bitrate)), PSNR: math.Round(t.psnr()*1000) / 1000}
}
