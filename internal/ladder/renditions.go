package ladder

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/cli/progress"
	"github.com/segtool/segtool/internal/ladder/workdir"
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/segment"
)

const intermediatesFolder = "renditions"

// intermediates is where ffmpeg writes. Its name keeps the work on different sources apart.
func (t *title) intermediates() string {
	return filepath.Join(cmp.Or(t.private, t.dir.Path(intermediatesFolder)), t.key())
}

// renditionsHome is where finished renditions stay.
func (t *title) renditionsHome() string {
	if t.run.options.RenditionsOnly {
		return t.dir.Output
	}
	return t.intermediates()
}

func (t *title) isEncoded(ctx context.Context, r encode.Rendition) bool {
	return t.dir.Check(ctx, t.renditionSeal(r), t.renditionKey(r), t.renditionsHome()) == workdir.Intact
}

func (t *title) job(renditions []encode.Rendition) encode.Job {
	job := encode.Job{Source: t.source.Probed, Renditions: renditions, Dir: t.intermediates(), Spent: t.spent}
	t.run.giveThreads(&job)
	if t.run.options.measuresCoding() {
		// A point that cannot be stored now is measured later.
		job.Measured = func(r encode.Rendition, psnr float64) { _ = t.storePoint(r, record.RatePoint{PSNR: psnr}) }
	}
	return job
}

func (t *title) encodeRenditions(ctx context.Context, renditions []encode.Rendition, thumbnails *encode.Thumbnails, task *progress.Task) error {
	if len(renditions) == 0 && thumbnails == nil {
		return nil
	}
	if err := os.MkdirAll(t.intermediates(), 0o777); err != nil {
		return err
	}
	job := t.job(renditions)
	job.Thumbnails, job.Progress = thumbnails, task.Set
	job.Notice = func(line string) { t.notice(line) }
	mismatches := map[string]string{}
	job.RenditionNotice = func(r encode.Rendition, line string) { mismatches[r.Name] = line }
	job.Done = func(r encode.Rendition) error {
		// Before the seal, so that no rendition is ever reused without its notice.
		if err := t.keepMismatch(r, mismatches[r.Name]); err != nil {
			return err
		}
		if err := t.keepRendition(ctx, r); err != nil {
			return err
		}
		t.result.Encoded++
		t.emit(progress.Rendition, r.Name, "")
		return nil
	}
	err := t.run.pool.Encode(ctx, job)
	if changed := t.checkSourceUnchanged(); changed != nil {
		// The pieces of unfinished renditions may come from either content.
		_ = os.RemoveAll(t.intermediates())
		return changed
	}
	if err != nil {
		return err
	}
	return t.sealThumbnails(ctx, thumbnails)
}

// keepRendition moves a finished rendition to its home and seals it.
func (t *title) keepRendition(ctx context.Context, r encode.Rendition) error {
	if err := t.checkSourceUnchanged(); err != nil {
		return err
	}
	files := []string{r.Name}
	if t.run.options.RenditionsOnly {
		if err := t.captionRendition(ctx, r); err != nil {
			return err
		}
		if err := t.dir.Claim(t.renditionSeal(r), files); err != nil {
			return err
		}
		if err := os.Rename(filepath.Join(t.intermediates(), r.Name), t.path(r.Name)); err != nil {
			return err
		}
		if err := workdir.Store(t.dir, renditionOriginRecord(r.Name), "", t.origin()); err != nil {
			return err
		}
	}
	return t.dir.Seal(ctx, t.renditionSeal(r), t.renditionKey(r), t.renditionsHome(), files)
}

// openRendition returns a file with exactly one track. A fault in it is ffmpeg's, not the user's.
func (t *title) openRendition(r encode.Rendition) (*media.File, error) {
	file, err := media.Open(filepath.Join(t.intermediates(), r.Name))
	if err != nil {
		t.discard(r)
		return nil, fmt.Errorf("ffmpeg's output cannot be read: %s", err.Error())
	}
	usable := len(file.Tracks) == 1 && len(file.Tracks[0].Samples) > 0 && r.IsAudio() == (file.Tracks[0].Kind == segment.Audio)
	if !usable {
		file.Close()
		t.discard(r)
		return nil, fmt.Errorf("%s: ffmpeg wrote no usable track for %s", t.input, r.Name)
	}
	return file, nil
}

func (t *title) discard(renditions ...encode.Rendition) {
	for _, r := range renditions {
		_ = os.Remove(filepath.Join(t.intermediates(), r.Name))
	}
}

func (t *title) removeIntermediates() {
	_ = os.RemoveAll(t.dir.Path(intermediatesFolder))
	t.removePrivateFolder()
	t.dir.Forget(intermediatePrefix)
}
