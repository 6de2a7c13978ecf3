package packager

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/isobmff"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// writeMultitrack writes every track into one MP4, and returns the WebVTT files that lie beside it.
// The moov is the package's manifest, so the tracks have no container bytes of their own.
func (p *Package) writeMultitrack(ctx context.Context, dir string, receipt *record.Receipt) ([]manifest.File, error) {
	var tracks []*segment.Track
	var segments [][]segment.Segment
	for _, r := range p.tracks {
		tracks, segments = append(tracks, r.Track), append(segments, r.segments)
		receipt.Package.Tracks = append(receipt.Package.Tracks, r.describe(r.Track.PayloadSize(r.Track.All())))
	}
	file, err := os.Create(filepath.Join(dir, record.MultitrackName))
	if err != nil {
		return nil, err
	}
	_, err = isobmff.WriteMultitrack(ctx, file, tracks, segments)
	receipt.Files = append(receipt.Files, record.MultitrackName)
	if err := errors.Join(err, file.Close()); err != nil {
		return nil, err
	}
	// No manifest lists the thumbnails, so they are no track.
	thumbnails, err := p.addThumbnails(dir, &manifest.Period{Duration: endOf(p.tracks)}, new(record.Receipt))
	receipt.Files = append(receipt.Files, p.spec.Thumbnails.names()...)
	return append(p.subtitleFiles(), thumbnails...), err
}
