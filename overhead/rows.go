package overhead

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

var pullProtocols = []Protocol{HTTP1, HTTP1Chunked, HTTP2, HTTP3}

// Rows returns the bytes that deliver p's video and audio tracks. For each track and scenario there is
// a row for each kind of manifest and version of HTTP, and then, with no manifest, one for
// WebSocket and one for RTP if it covers the track. A multi-track MP4 has no live scenario.
//
// Each row is a viewer with a connection of its own. A viewer plays one video rung, so each
// video row includes the MPD, the multivariant playlist or the moov in full. An audio row
// includes only its own playlist, unless the package has no video.
//
// Thumbnails, and an MPD's trick mode, are tracks of the kind Data. Their rows are what fetching all
// of one on demand adds to a viewing.
func Rows(ctx context.Context, p *Package, options Options) ([]Row, error) {
	options, err := options.resolve()
	if err != nil {
		return nil, err
	}
	return rows(ctx, p, options, 0)
}

// rows counts each track from its segment number skip, so that the start can be left out.
func rows(ctx context.Context, p *Package, options Options, skip int) ([]Row, error) {
	sources := make([]*source, len(p.Presentations))
	for i, presentation := range p.Presentations {
		var err error
		if sources[i], err = newSource(p, presentation, options); err != nil {
			return nil, err
		}
	}
	var viewings []*viewing
	for i := range p.Tracks {
		switch t := &p.Tracks[i]; t.Kind {
		case segment.Video, segment.Audio:
			viewings = append(viewings, viewingsOf(p, t, sources, skip)...)
		case segment.Data:
			viewings = append(viewings, seekingsOf(p, t, sources)...)
		case segment.Text:
		}
	}
	results := make([][]Row, len(viewings))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, v := range viewings {
		v.row.Basis = options.Basis()
		group.Go(func() (err error) {
			results[i], err = v.play(ctx, options)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return slices.Concat(results...), nil
}

// viewingsOf returns the ways to play t, in the order of their rows.
func viewingsOf(p *Package, t *Track, sources []*source, skip int) []*viewing {
	hasVideo := slices.ContainsFunc(p.Tracks, func(t Track) bool { return t.Kind == segment.Video })
	var viewings []*viewing
	for _, scenario := range []Scenario{VOD, Live} {
		var pulls []*viewing
		for _, s := range sources {
			parts := s.parts[t.ID]
			if len(parts) == 0 || scenario == Live && s.live == nil {
				continue
			}
			row := describe(p, t, parts, skip)
			row.Scenario, row.Manifest = scenario, s.Kind
			pulls = append(pulls, &viewing{
				source: s, track: t, parts: parts, row: row, protocols: pullProtocols,
				includesDocument: t.Kind == segment.Video || !hasVideo, skip: skip,
			})
		}
		if len(pulls) > 0 {
			push := *pulls[0]
			push.row.Manifest, push.protocols = manifest.None, []Protocol{WebSocket}
			viewings = append(append(viewings, pulls...), &push)
		}
	}
	return viewings
}

// seekingsOf returns the ways to fetch t, if it is thumbnails or trick mode.
func seekingsOf(p *Package, t *Track, sources []*source) (viewings []*viewing) {
	for _, s := range sources {
		if parts := s.parts[t.ID]; s.isSeekAid[t.ID] {
			row := describe(p, t, parts, 0)
			row.Scenario, row.Manifest = VOD, s.Kind
			viewings = append(viewings, &viewing{source: s, track: t, parts: parts, row: row, protocols: pullProtocols})
		}
	}
	return viewings
}

// describe fills in what the rows of a track have in common.
func describe(p *Package, t *Track, parts []part, skip int) Row {
	row := Row{Labels: p.Labels, Rung: t.ID, Kind: t.Kind, Width: t.Width, Height: t.Height, TargetBitrate: t.TargetBitrate}
	var fetched int64
	var seconds float64
	for step := range steps(parts) {
		if step.number < skip {
			continue
		}
		fetched += step.init.Size + step.index.Size + step.Size
		seconds += segment.Time{Ticks: step.Duration, Scale: step.Timescale}.Seconds()
		row.Segments++
		row.PayloadBytes += step.Payload
	}
	row.ContainerBytes = max(fetched, t.StoredBytes) - row.PayloadBytes
	if seconds > 0 {
		row.ActualBitrate = int64(math.Round(8 * float64(row.PayloadBytes) / seconds))
	}
	return row
}

// source is a presentation, prepared for many viewers.
type source struct {
	*manifest.Presentation
	fileSizes map[string]int64
	// parts holds each track's representations, by ID.
	parts map[string][]part
	// isSeekAid marks thumbnails and trick mode, by ID.
	isSeekAid map[string]bool
	// static holds the sizes of the manifests as they are sent, by URL.
	static map[string]int64
	// live is nil for a multi-track MP4.
	live *liveManifests
}

func newSource(p *Package, presentation *manifest.Presentation, o Options) (*source, error) {
	s := &source{Presentation: presentation, fileSizes: p.FileSizes, parts: map[string][]part{}, isSeekAid: map[string]bool{}, static: map[string]int64{}}
	documents := []manifest.Resource{s.Document}
	var longest time.Duration
	for _, period := range s.Periods {
		for _, group := range period.Groups {
			for i := range group.Representations {
				r := &group.Representations[i]
				s.parts[r.ID] = append(s.parts[r.ID], part{r, period.Start})
				if r.Tiles.Columns > 0 {
					s.isSeekAid[r.ID], documents = true, append(documents, r.Playlist)
				}
				if group.Kind == segment.Video || group.Kind == segment.Audio {
					documents, longest = append(documents, r.Playlist), max(longest, r.LongestSegment().Duration())
				}
			}
		}
	}
	for i := range s.IFrames {
		if r := &s.IFrames[i]; s.Kind == manifest.DASH && s.parts[r.ID] == nil {
			s.isSeekAid[r.ID], s.parts[r.ID] = true, []part{{Representation: r}}
		}
	}
	if s.Kind == manifest.None {
		return s, nil
	}
	for _, document := range documents {
		s.static[document.URL] = document.Size
		if o.GzipManifests && document.URL != "" {
			text, found := p.Manifests[document.URL]
			if !found {
				return nil, fmt.Errorf("compressing %s needs its text in Package.Manifests", document.URL)
			}
			s.static[document.URL] = gzipSize(text)
		}
	}
	if p.ActualSegment > 0 {
		longest = p.ActualSegment
	}
	var err error
	s.live, err = newLiveManifests(presentation, longest, o)
	return s, err
}
