package reader

import (
	"context"
	"slices"

	"github.com/segtool/segtool/internal/media/caption"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// Captions returns the caption data in the segment's pictures.
func (t *Track) Captions() (caption.Stream, error) {
	if t.Source == nil {
		return t.captions, nil
	}
	return caption.Read(t.Track)
}

// Captions returns the closed captions of a package on the clock of its manifest. They come from
// the first video that is said to have any, or else from the first video.
func (l Location) Captions(ctx context.Context) (caption.Stream, error) {
	folder, err := NewFolder(l.Dir, manifest.ReadOptions{})
	if err != nil || len(l.Documents) == 0 {
		return nil, err
	}
	m, err := folder.Load(l.Documents[0])
	if err != nil {
		return nil, err
	}
	defer m.Close()
	videos := slices.DeleteFunc(slices.Clone(m.Renditions), func(r *Rendition) bool { return r.Group.Kind != segment.Video })
	if len(videos) == 0 {
		return nil, nil
	}
	return videos[max(slices.IndexFunc(videos, func(r *Rendition) bool { return len(r.Captions) > 0 }), 0)].readCaptions(ctx)
}

func (r *Rendition) readCaptions(ctx context.Context) (all caption.Stream, err error) {
	if err := r.Expand(); err != nil {
		return nil, err
	}
	stream := r.Stream()
	defer stream.Close()
	if err := stream.ReadInit(r.Init); err != nil {
		return nil, err
	}
	origin := segment.Time{Ticks: r.TimeOffset, Scale: r.Timescale}.Duration()
	for i := 0; i < len(r.Segments) && ctx.Err() == nil; i++ {
		m, err := stream.ReadSegment(i)
		if err != nil {
			return nil, err
		}
		if m.Main() == nil {
			continue
		}
		own, err := m.Main().Captions()
		if err != nil {
			return nil, err
		}
		all = append(all, own.Cut(0, caption.Forever, -origin)...)
	}
	return all, ctx.Err()
}
