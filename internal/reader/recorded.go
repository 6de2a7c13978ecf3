package reader

import (
	"slices"
	"time"

	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// rounding is how far manifests and WebM may move a length: by a millisecond at either end.
// Within it, a recorded length is the same one, and more exact.
const rounding = 2 * time.Millisecond

// takeIDs reports whether the record names every rendition. Those of a multi-track MP4,
// which have no names, take the record's in order.
func (set manifestSet) takeIDs(recorded *record.Package) bool {
	for _, m := range set {
		for i, r := range m.Renditions {
			if r.movie != nil && i < len(recorded.Tracks) && recorded.Tracks[i].Kind == r.kind() {
				r.ID = recorded.Tracks[i].ID
			}
			if indexOf(recorded.Tracks, r.ID) < 0 {
				return false
			}
		}
	}
	return true
}

func indexOf(tracks []record.Track, id string) int {
	return slices.IndexFunc(tracks, func(t record.Track) bool { return t.ID == id })
}

// describeRecorded is describe for a package of segtool's. It adds from the record what the
// media cannot say, and takes a figure from it only where the media bears the figure out.
func (set manifestSet) describeRecorded(recorded *record.Package) record.Package {
	tracks := set.tracks()
	slices.SortStableFunc(tracks, func(a, b timeline) int {
		return indexOf(recorded.Tracks, a.id()) - indexOf(recorded.Tracks, b.id())
	})
	lead := tracks[0][0]
	p := set.describe(tracks)
	p.Segment, p.Refresh, p.ClearLead = recorded.Segment, recorded.Refresh, recorded.ClearLead
	p.Members = recorded.Members
	p.ActualSegment = lead.actualLength(recorded)
	if recorded.Cut == record.Scenes {
		p.CutAtScenes(lead.lengths())
	}
	if slices.Contains(codecsOf(tracks, lead.kind()), recorded.Codec) {
		p.Codec = recorded.Codec
	}
	// A playlist lists the segments of an indexed file as byte ranges.
	if recorded.Layout == media.Indexed && p.Layout == media.Range && lead.source.Kind == manifest.HLS {
		p.Layout = media.Indexed
	}
	if lead.hasChunksOf(recorded.ChunkFrames) {
		p.Chunk, p.ChunkFrames = recorded.Chunk, recorded.ChunkFrames
	} else {
		setChunk(&p, lead.chunkFrames)
	}
	for i, t := range tracks {
		p.Tracks[i] = t[0].withRecord(p.Tracks[i], recorded.Tracks[indexOf(recorded.Tracks, t.id())])
	}
	return p
}

// actualLength returns the usual length of the rendition's segments.
func (r *Rendition) actualLength(recorded *record.Package) record.Seconds {
	asked, claimed := recorded.Segment.Duration(), recorded.ActualSegment.Duration()
	usual := r.usualLength(asked)
	if (claimed - usual).Abs() <= rounding {
		return recorded.ActualSegment
	}
	// Two kinds of package do not show the length that they were cut to: audio, whose segments
	// are up to a frame to either side of it, and a title that ends within its first segment.
	frame := r.frameLength() + rounding
	cutAround := r.kind() == segment.Audio && claimed == asked && (claimed-usual).Abs() <= frame
	uncut := len(r.Segments) == 1 && (claimed-asked).Abs() <= frame
	if cutAround || uncut {
		return recorded.ActualSegment
	}
	return record.SecondsOf(usual)
}

// frameLength is that of the longest frame in the first segment.
func (r *Rendition) frameLength() time.Duration {
	if len(r.tracks) == 0 {
		return 0
	}
	var longest uint32
	for _, sample := range r.tracks[0].Samples {
		longest = max(longest, sample.Duration)
	}
	return segment.Time{Ticks: int64(longest), Scale: r.tracks[0].Timescale}.Duration()
}

// hasChunksOf reports whether the first segment is as chunks of that many frames would leave it.
func (r *Rendition) hasChunksOf(frames int) bool {
	if frames == r.chunkFrames {
		return true
	}
	return r.chunkFrames == 0 && len(r.tracks) > 0 && frames >= len(r.tracks[0].Samples)
}

// withRecord adds to a measured track what only its record can say.
func (r *Rendition) withRecord(t, recorded record.Track) record.Track {
	t.Language, t.Label, t.Roles = recorded.Language, recorded.Label, recorded.Roles
	t.KeyID, t.SampleDigest = recorded.KeyID, recorded.SampleDigest
	t.TargetBitrate, t.Quality, t.RatePoints = recorded.TargetBitrate, recorded.Quality, recorded.RatePoints
	t.Coding = recorded.Coding
	t.Captions, t.CaptionBytes = recorded.Captions, recorded.CaptionBytes
	if (recorded.Duration - t.Duration).Duration().Abs() <= r.durationSlack() {
		t.Duration = recorded.Duration
	}
	// A playlist gives the size that is displayed, and the record the one that is coded.
	if len(r.tracks) > 0 && recorded.Width == r.tracks[0].Width && recorded.Height == r.tracks[0].Height {
		t.Width, t.Height = recorded.Width, recorded.Height
	}
	// Subtitles are no part of the figures, and the user may edit them.
	if t.Kind == segment.Text {
		t.Segments, t.PayloadBytes, t.ContainerBytes = 0, 0, 0
	}
	return t
}

// durationSlack is how far the sum of the listed durations may be from the track's.
func (r *Rendition) durationSlack() time.Duration {
	switch {
	case r.Container == media.WebM:
		// Neither Cues nor clusters say how long the last frame is.
		return rounding + r.frameLength()
	case r.source.Kind == manifest.HLS:
		// Each EXTINF is rounded by itself.
		return rounding + time.Duration(len(r.Segments))*10*time.Microsecond
	}
	return rounding
}
