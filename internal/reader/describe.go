package reader

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// timeline is one track in one manifest: its rendition in each period that has it.
type timeline []*Rendition

func (t timeline) id() string { return t[0].ID }

// tracks returns the manifest's tracks, in the order in which they first appear.
func (m *Manifest) tracks() []timeline {
	var tracks []timeline
	places := map[string]int{}
	for _, r := range m.Renditions {
		if _, known := places[r.ID]; !known {
			places[r.ID] = len(tracks)
			tracks = append(tracks, nil)
		}
		at := places[r.ID]
		tracks[at] = append(tracks[at], r)
	}
	return tracks
}

// tracks returns each track as the first manifest that has it lists it.
func (set manifestSet) tracks() []timeline {
	var tracks []timeline
	known := map[string]bool{}
	for _, m := range set {
		for _, t := range m.tracks() {
			if !known[t.id()] {
				known[t.id()] = true
				tracks = append(tracks, t)
			}
		}
	}
	return tracks
}

var kindOrder = []segment.Kind{segment.Video, segment.Audio, segment.Text, segment.Data}

// tracksByBitrate puts video first, lowest rung first.
func (set manifestSet) tracksByBitrate() []timeline {
	tracks := set.tracks()
	slices.SortStableFunc(tracks, func(a, b timeline) int {
		x, y := a[0], b[0]
		if x.kind() == segment.Video && y.kind() == segment.Video {
			return cmp.Compare(x.AverageBitrate(), y.AverageBitrate())
		}
		return slices.Index(kindOrder, x.kind()) - slices.Index(kindOrder, y.kind())
	})
	return tracks
}

// describe returns what the media says of a package. The first of its tracks stands for the whole.
func (set manifestSet) describe(tracks []timeline) record.Package {
	lead := tracks[0][0]
	usual := lead.usualLength(record.UnknownLength)
	p := record.Package{
		Codec: strings.Join(codecsOf(tracks, lead.kind()), "+"), Container: lead.Container, Layout: lead.layout(), Encryption: lead.scheme(),
		Segment: record.SecondsOf(usual.Round(time.Millisecond)), ActualSegment: record.SecondsOf(usual),
	}
	if lead.kind() == segment.Video && len(lead.Segments[0].Chunks) > 1 {
		setChunk(&p, lead.chunkFrames)
	}
	stored := set.storedTracks()
	for _, t := range tracks {
		track := describeTrack(t[0], stored[t.id()])
		for _, c := range t[0].Captions {
			track.Captions = append(track.Captions, c.Channel)
		}
		p.Tracks = append(p.Tracks, track)
	}
	return p
}

func setChunk(p *record.Package, frames int) {
	p.ChunkFrames, p.Chunk = frames, ""
	if frames > 0 {
		p.Chunk = strconv.Itoa(frames) + "f"
	}
}

// codecsOf returns the codecs of the tracks of one kind, sorted and once each.
func codecsOf(tracks []timeline, kind segment.Kind) []string {
	var codecs []string
	for _, t := range tracks {
		if r := t[0]; r.kind() == kind && len(r.tracks) > 0 {
			codecs = append(codecs, string(r.tracks[0].Codec))
		}
	}
	slices.Sort(codecs)
	return slices.Compact(codecs)
}

func (r *Rendition) layout() media.Layout {
	switch {
	case r.movie != nil:
		return media.Multitrack
	case r.Addressing == manifest.Indexed:
		return media.Indexed
	case r.Segments[0].Range.Length > 0:
		return media.Range
	}
	return media.Files
}

func (r *Rendition) usualLength(asked time.Duration) time.Duration {
	return record.UsualLength(r.lengths(), asked)
}

func (r *Rendition) lengths() []time.Duration {
	lengths := make([]time.Duration, len(r.Segments))
	for i := range r.Segments {
		lengths[i] = segment.Time{Ticks: r.Segments[i].Duration, Scale: r.Timescale}.Duration()
	}
	return lengths
}

// describeTrack takes names and formats from the track's first rendition.
func describeTrack(first *Rendition, stored storedTrack) record.Track {
	track := record.Track{
		ID: first.ID, Kind: first.kind(), Codecs: first.Codecs, Width: first.Width, Height: first.Height,
		Language: first.Group.Language, Label: first.Group.Label, Roles: first.Group.Roles,
	}
	for _, r := range stored.timeline {
		track.Duration += record.SecondsOf(r.Duration().Duration())
		track.Samples += r.Samples
		track.Segments += len(r.Segments)
		track.KeyFrameBytes += r.keyFrameBytes
		for i := range r.Segments {
			track.PayloadBytes += r.Segments[i].Payload
		}
	}
	track.ContainerBytes = stored.bytes - track.PayloadBytes
	return track
}
