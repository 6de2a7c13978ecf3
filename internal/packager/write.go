// Package packager turns indexed tracks into a package: it cuts them, writes them in a container
// and layout, writes the manifests, and publishes the folder. It also writes manifests for
// media that is already segmented.
package packager

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/segtool/segtool/internal/input/subtitle"
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/crypt"
	"github.com/segtool/segtool/internal/media/mpegts"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/isobmff"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
	"github.com/segtool/segtool/webm"
)

// parallelTracks bounds the memory in buffers; each track also writes several segments at once.
const parallelTracks = 4

// Spec says what package to make.
type Spec struct {
	media.Format
	// Inputs have IDs and come in the order that NameTracks gives.
	Inputs    []Input
	Subtitles []subtitle.Track
	Length    segment.Time
	// NominalLength is set if the inputs were encoded for segments of Length. It is the
	// length that was asked for, before rounding to whole frames.
	NominalLength time.Duration
	// SceneStarts, if set, are the times at which segments start, and Length is their mean.
	SceneStarts []segment.Time
	// ChunkFrames or ChunkLength, if either is set, divides segments into chunks.
	ChunkFrames int
	ChunkLength time.Duration
	// ChunkName and Refresh only label the package, as record.Package has them.
	ChunkName, Refresh string
	BaseURL            string
	Encryption         crypt.Settings
	// TrickMode adds key frames alone to the MPD. Thumbnails, if set, do that too.
	TrickMode  bool
	Thumbnails *Thumbnails
}

// Package is a package that is cut and ready to write.
type Package struct {
	// Notices say where the cuts differ from what was asked, and what some players will refuse.
	Notices []string

	// description goes into the receipt.
	description record.Package
	spec        Spec
	tracks      []*rendition
}

// New checks that the package can exist and decides where to cut.
func New(spec Spec) (*Package, error) {
	if err := spec.checkFormat(); err != nil {
		return nil, err
	}
	tracks, chunkFrames, err := cutAll(&spec)
	if err != nil {
		return nil, err
	}
	if err := assignKeys(spec.Encryption, tracks); err != nil {
		return nil, err
	}
	notices := slices.Concat(spec.playerNotices(), cutNotices(tracks, &spec), fitSubtitles(&spec, tracks))
	p := &Package{spec: spec, tracks: tracks, description: spec.describe(tracks[0], chunkFrames)}
	p.Notices = append(notices, p.addTrickMode()...)
	return p, nil
}

// describe returns the package's record without its tracks.
func (s *Spec) describe(lead *rendition, chunkFrames int) record.Package {
	asked, actual := s.Length.Duration(), record.UsualLength(lead.lengths(), s.Length.Duration())
	if s.NominalLength > 0 {
		asked, actual = s.NominalLength, s.Length.Duration()
	}
	description := record.Package{
		Codec: string(lead.Track.Codec), Container: s.Container, Layout: s.Layout,
		Segment: record.SecondsOf(asked), ActualSegment: record.SecondsOf(actual),
		Chunk: s.ChunkName, ChunkFrames: chunkFrames, Refresh: s.Refresh,
		Encryption: string(s.Encryption.Scheme), ClearLead: record.SecondsOf(s.Encryption.ClearLead),
	}
	if s.SceneStarts != nil {
		description.CutAtScenes(lead.lengths())
	}
	description.Name = description.StandardName()
	return description
}

// write writes the media, the manifests and the receipt into dir, which is empty.
func (p *Package) write(ctx context.Context, dir string) (*record.Receipt, error) {
	if p.spec.Encryption.Enabled() {
		if err := p.encrypt(ctx); err != nil {
			return nil, err
		}
	}
	receipt := &record.Receipt{Package: p.description}
	writeMedia := p.writeTracks
	if p.spec.Layout == media.Multitrack {
		writeMedia = p.writeMultitrack
	}
	small, err := writeMedia(ctx, dir, receipt)
	if err != nil {
		return nil, err
	}
	return receipt, finish(dir, receipt, small)
}

// finish writes the files that users may edit, and then the receipt.
func finish(dir string, receipt *record.Receipt, small []manifest.File) error {
	for _, file := range small {
		if err := os.WriteFile(filepath.Join(dir, file.Name), file.Data, 0o666); err != nil {
			return err
		}
		receipt.Files = append(receipt.Files, file.Name)
		receipt.Digests = append(receipt.Digests, digestOf(file.Name, file.Data))
	}
	return receipt.Write(dir)
}

// writeTracks writes each track to its own files, and returns the subtitles and manifests.
func (p *Package) writeTracks(ctx context.Context, dir string, receipt *record.Receipt) ([]manifest.File, error) {
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(parallelTracks)
	for _, tracks := range p.writtenTogether() {
		group.Go(func() error {
			err := p.writeTogether(groupCtx, dir, tracks)
			if segment.IsMediaError(err) {
				return fmt.Errorf("%s: %w", tracks[0].Origin, err)
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	for _, r := range p.tracks {
		receipt.Files = append(receipt.Files, r.files()...)
		receipt.Package.Tracks = append(receipt.Package.Tracks, r.describe(r.bytesOnDisk()))
	}
	presentation := presentationOf(p.tracks)
	presentation.BaseURL = p.spec.BaseURL
	subtitles := p.addSubtitles(&presentation.Periods[0], receipt)
	thumbnails, err := p.addThumbnails(dir, &presentation.Periods[0], receipt)
	if err != nil {
		return nil, err
	}
	receipt.Outline = record.OutlineOf(presentation)
	manifests, err := renderManifests(presentation, p.spec.Container, p.description.ChunkFrames > 0)
	return slices.Concat(subtitles, thumbnails, manifests), err
}

// writtenTogether puts audio with the video that it is interleaved with, where one pass can write both.
func (p *Package) writtenTogether() (groups [][]*rendition) {
	for _, r := range p.tracks {
		i := slices.IndexFunc(groups, func(g []*rendition) bool {
			return g[0].Track.Kind == segment.Video && g[0].Origin == r.Origin
		})
		if i >= 0 && r.Track.Kind == segment.Audio && p.spec.Layout == media.Files && p.spec.Container != media.TS {
			groups[i] = append(groups[i], r)
		} else {
			groups = append(groups, []*rendition{r})
		}
	}
	return groups
}

func (p *Package) writeTogether(ctx context.Context, dir string, tracks []*rendition) error {
	var files []segment.Files
	for _, r := range tracks {
		muxer, err := newMuxer(p.spec.Format, r.Track)
		if err != nil {
			return err
		}
		if ts, reframed := muxer.(*mpegts.Muxer); reframed {
			defer func() { r.payload = ts.PayloadSize() }()
		}
		if p.spec.Layout != media.Files {
			return p.writeSingle(ctx, dir, r, muxer)
		}
		if err := os.Mkdir(filepath.Join(dir, r.ID), 0o777); err != nil {
			return err
		}
		files = append(files, segment.Files{Track: r.Track, Muxer: muxer, Segments: r.segments, Create: func(i int) (io.WriteCloser, error) {
			file, err := os.Create(filepath.Join(dir, r.mediaURL(i)))
			return r.encryption.writerOf(file, i), err
		}})
	}
	placements, err := segment.WriteInterleaved(ctx, files[0], files[1:]...)
	for i, placement := range placements {
		tracks[i].encryption.addPadding(placement)
		tracks[i].placement = placement
	}
	return err
}

func (p *Package) writeSingle(ctx context.Context, dir string, r *rendition, muxer segment.Muxer) error {
	file, err := os.Create(filepath.Join(dir, r.url))
	if err != nil {
		return err
	}
	r.placement, err = segment.WriteSingle(ctx, muxer, r.segments, file, p.spec.Layout == media.Indexed)
	return errors.Join(err, file.Close())
}

func newMuxer(format media.Format, t *segment.Track) (segment.Muxer, error) {
	switch {
	case format.Container == media.WebM:
		return webm.NewMuxer(t)
	case format.Container == media.TS:
		return mpegts.NewMuxer(t)
	case format.Layout == media.Files:
		return isobmff.NewCMAFMuxer(t)
	}
	// A whole track in one file may have an edit list, and is likely to be opened by ffmpeg.
	return isobmff.NewMuxer(t)
}
