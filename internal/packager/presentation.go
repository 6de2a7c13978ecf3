package packager

import (
	"slices"

	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/internal/media/langtag"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// presentationOf groups renditions into one period.
func presentationOf(tracks []*rendition) *manifest.Presentation {
	period := manifest.Period{Duration: endOf(tracks)}
	var leaders []*rendition
	for _, r := range tracks {
		if r.isTrickMode {
			continue
		}
		g := slices.IndexFunc(leaders, r.switchesWith)
		if g < 0 {
			g, leaders = len(leaders), append(leaders, r)
			group := manifest.Group{Kind: r.Track.Kind, Aligned: true}
			if group.Kind == segment.Audio {
				group.Language, group.Label, group.Roles = langtag.Normalize(r.Track.Language), r.Track.Name, r.Track.Roles
				group.Programme = r.Programme + 1
			}
			period.Groups = append(period.Groups, group)
		}
		group := &period.Groups[g]
		if _, misaligned := firstMisalignment(leaders[g], r); misaligned {
			group.Aligned = false
		}
		group.Representations = append(group.Representations, r.representation())
	}
	p := &manifest.Presentation{Periods: []manifest.Period{period}}
	signalCaptions(p, tracks)
	return p
}

// switchesWith reports whether a player may change between the two tracks on its own.
func (r *rendition) switchesWith(other *rendition) bool {
	a, b := r.Track, other.Track
	if a.Kind != b.Kind || a.Codec != b.Codec || r.Programme != other.Programme {
		return false
	}
	if r.format.Container != other.format.Container || len(r.muxed) != len(other.muxed) || !r.encryption.sharesKey(other.encryption) {
		return false
	}
	if a.Kind == segment.Video {
		sameDecoder := codecinfo.IsDolbyVision(a.CodecString) == codecinfo.IsDolbyVision(b.CodecString)
		return sameDecoder && manifest.VideoRange(a.Colour) == manifest.VideoRange(b.Colour)
	}
	sameContent := langtag.Normalize(a.Language) == langtag.Normalize(b.Language) && a.Name == b.Name && a.Roles == b.Roles
	sameField := a.Channels == b.Channels && (codecinfo.JOCComplexity(a) > 0) == (codecinfo.JOCComplexity(b) > 0)
	return sameContent && sameField && a.SampleRate == b.SampleRate
}

// withoutWebM returns the part of a combined package that HLS can describe.
func withoutWebM(p *manifest.Presentation) *manifest.Presentation {
	rest := *p
	rest.Periods = slices.Clone(p.Periods)
	rest.Periods[0].Groups = slices.DeleteFunc(slices.Clone(p.Periods[0].Groups), func(g manifest.Group) bool {
		return g.Representations[0].MimeType == media.WebM.MimeType(g.Kind)
	})
	return &rest
}

// renderManifests renders the manifests that container has: WebM has no HLS, and TS and AES-128 no DASH.
func renderManifests(p *manifest.Presentation, container media.Container, chunked bool) (files []manifest.File, err error) {
	if container != media.WebM {
		if files, err = manifest.Playlists(withoutWebM(p)); err != nil {
			return nil, err
		}
		// What a player opens first is published last.
		slices.Reverse(files)
	}
	if chunked {
		data, err := manifest.ChunksMPD(p)
		if err != nil {
			return nil, err
		}
		files = append(files, manifest.File{Name: record.ChunksMPDName, Data: data})
	}
	wholeSegments := p.Periods[0].Groups[0].Representations[0].Protection.WholeSegments()
	if container != media.TS && !wholeSegments {
		data, err := manifest.MPD(p)
		if err != nil {
			return nil, err
		}
		files = append(files, manifest.File{Name: record.MPDName, Data: data})
	}
	return files, nil
}
