package ladder

import (
	"context"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/cli/progress"
	"github.com/segtool/segtool/internal/ladder/workdir"
	"github.com/segtool/segtool/internal/packager"
	"github.com/segtool/segtool/internal/record"
)

// measurement outlasts its rendition's file, so that tables can be written again without it.
type measurement struct {
	Quality record.Quality `json:"quality"`
	Bitrate int64          `json:"bps"`
}

func measurementRecord(r encode.Rendition) string { return "quality-" + r.Name }

func (t *title) measurement(r encode.Rendition) (m measurement, found bool) {
	return workdir.Load[measurement](t.dir, measurementRecord(r), t.renditionKey(r))
}

func (t *title) isMeasured(r encode.Rendition) bool {
	_, found := t.measurement(r)
	return found
}

func (t *title) measureRenditions(ctx context.Context, renditions []encode.Rendition, task *progress.Task) error {
	if len(renditions) == 0 {
		return nil
	}
	job := t.job(renditions)
	job.Progress = task.Set
	qualities, err := t.run.pool.Measure(ctx, job)
	if err != nil {
		return err
	}
	if err := t.checkSourceUnchanged(); err != nil {
		return err
	}
	for _, r := range renditions {
		quality := qualities[r.Name]
		m := measurement{Quality: record.Quality{PSNR: quality.PSNR, SSIM: quality.SSIM, SourcePSNR: &quality.SourcePSNR}}
		if quality.HasVMAF {
			m.Quality.VMAF = &quality.VMAF
		}
		if quality.SourceVMAF > 0 {
			m.Quality.SourceVMAF = &quality.SourceVMAF
		}
		file, err := t.openRendition(r)
		if err != nil {
			return err
		}
		m.Bitrate = packager.Bitrate(file.Tracks[0])
		file.Close()
		if err := workdir.Store(t.dir, measurementRecord(r), t.renditionKey(r), m); err != nil {
			return err
		}
	}
	return nil
}

// addQuality relies on a package's tracks starting with the variant's renditions, in order.
func (t *title) addQuality(tracks []record.Track, variant encode.Variant) {
	for i, r := range variant.Renditions {
		if m, found := t.measurement(r); found {
			tracks[i].Quality = &m.Quality
		}
	}
	for i, points := range variant.RatePoints {
		for _, r := range points {
			if m, found := t.measurement(r); found {
				tracks[i].RatePoints = append(tracks[i].RatePoints, record.RatePoint{Bitrate: m.Bitrate, PSNR: m.Quality.PSNR})
			}
		}
	}
}
