package ladder

import (
	"context"
	"path/filepath"
	"slices"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/ladder/workdir"
	"github.com/segtool/segtool/internal/packager"
)

// Thumbnails are made once for a title, among its intermediates, and are copied into every package.

func (p *titlePlan) planThumbnails(encodes *encode.Plan, options *Options) (err error) {
	switch {
	case options.Thumbnails == 0:
	case encodes.Source.Video == nil:
		p.notices = append(p.notices, "there is no video, so there are no thumbnails")
	default:
		p.thumbnails, err = encodes.Thumbnails(options.Thumbnails)
		if options.Encryption.Enabled() {
			p.notices = append(p.notices, "thumbnails are not encrypted: anyone who can fetch the package can see them")
		}
	}
	return err
}

// keepShare narrows the plan to a shard's renditions. The thumbnails go to the shard of the
// first video that is not HDR, or else of the very first, since that decodes their pictures.
func (p *titlePlan) keepShare(share []encode.Rendition) {
	first := max(slices.IndexFunc(p.renditions, func(r encode.Rendition) bool { return !r.IsAudio() && !r.HDR }), 0)
	p.othersTakeThumbnails = !slices.ContainsFunc(share, func(r encode.Rendition) bool { return r.Name == p.renditions[first].Name })
	p.renditions = share
}

func thumbnailsSeal(t *encode.Thumbnails) string { return intermediatePrefix + t.Name }

// missingThumbnails returns the thumbnails if the packages need them, and they are this process's to make.
func (t *title) missingThumbnails(ctx context.Context, packages []plannedPackage) *encode.Thumbnails {
	thumbnails := t.plan.thumbnails
	if thumbnails == nil || len(packages) == 0 || t.plan.othersTakeThumbnails {
		return nil
	}
	if t.dir.Check(ctx, thumbnailsSeal(thumbnails), t.key(thumbnails.Key), t.intermediates()) == workdir.Intact {
		return nil
	}
	return thumbnails
}

func (t *title) sealThumbnails(ctx context.Context, thumbnails *encode.Thumbnails) error {
	if thumbnails == nil {
		return nil
	}
	return t.dir.Seal(ctx, thumbnailsSeal(thumbnails), t.key(thumbnails.Key), t.intermediates(), thumbnails.Files())
}

// packagedThumbnails returns nil for a run without any.
func (t *title) packagedThumbnails() *packager.Thumbnails {
	made := t.plan.thumbnails
	if made == nil {
		return nil
	}
	thumbnails := &packager.Thumbnails{Count: made.Count, Width: made.Width, Height: made.Height, Columns: made.Columns, Rows: made.Rows, Interval: made.Interval}
	for _, file := range made.Files() {
		thumbnails.Images = append(thumbnails.Images, filepath.Join(t.intermediates(), file))
	}
	return thumbnails
}
