package packager

import (
	"cmp"
	"slices"
	"strings"

	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// Input is a track to be packaged.
type Input struct {
	Track *segment.Track
	// ID names the track's files. NameTracks fills it in where it is empty.
	ID string
	// Origin is the file that the track came from, for messages.
	Origin string
	// Programme tells apart tracks that look alike and are not versions of one another.
	Programme int
	// Alternative, if set, names audio after the earlier input of its Programme, with this suffix.
	Alternative   string
	TargetBitrate int64
	// FrameStep is set for video that keeps one in that many of the frames which Spec.ChunkFrames counts.
	FrameStep int
	// Captions are the channels of closed captions in Track, and CaptionBytes the payload that was added for them.
	Captions     []string
	CaptionBytes int64
	// held is how many ticks longer than in the source the first picture lasts.
	held int64
}

func (input *Input) time(ticks int64) segment.Time {
	return segment.Time{Ticks: ticks, Scale: input.Track.Timescale}
}

// rendition is an Input that is cut into segments: by segtool, or where the bytes of a
// fragmented file allow. Once it is on disk, it has their places too.
type rendition struct {
	Input
	format media.Format
	// url is that of the rendition's file or, in the layout Files, of its folder.
	url       string
	segments  []segment.Segment
	placement *segment.Placement
	// muxed has the codec strings of other tracks in the same file, which follow Track's cuts.
	muxed []string
	// payload is set where the container reframes the samples, which can change their size.
	payload int64
	// encryption is nil in the clear.
	encryption *encryption
	// trickMode, if set, has this video's key frames, and isTrickMode is true of that rendition.
	trickMode   *rendition
	isTrickMode bool
}

// urlOf returns a rendition's url.
func urlOf(id string, format media.Format) string {
	if format.Layout == media.Files {
		return id
	}
	return format.MediaName(id, 0)
}

func (r *rendition) start() segment.Time { return r.time(r.segments[0].Start) }

func (r *rendition) end() segment.Time {
	last := r.segments[len(r.segments)-1]
	return r.time(last.Start + last.Duration)
}

func endOf(tracks []*rendition) segment.Time {
	return slices.MaxFunc(tracks, func(a, b *rendition) int { return a.end().Compare(b.end()) }).end()
}

// mediaURL returns the file that holds a segment, or the segment.InitSegment.
func (r *rendition) mediaURL(index int) string {
	if r.format.Layout == media.Files {
		return r.format.MediaName(r.url, index)
	}
	return r.url
}

// files lists the rendition's media files, the initialization segment first.
func (r *rendition) files() (urls []string) {
	if r.placement.Init.Length > 0 {
		urls = append(urls, r.mediaURL(segment.InitSegment))
	}
	for i := range r.segments {
		urls = append(urls, r.mediaURL(i))
	}
	return slices.Compact(urls)
}

func (r *rendition) bytesOnDisk() int64 {
	size := r.placement.Init.Length + r.placement.Index.Length
	for _, s := range r.placement.Segments {
		size += s.Length
	}
	return size
}

// representation describes a rendition that has its placement.
func (r *rendition) representation() manifest.Representation {
	addressing := r.format.Layout.Addressing()
	t := r.Track
	codecs := slices.Compact(append([]string{t.CodecString}, r.muxed...))
	described := manifest.Representation{
		ID: r.ID, MimeType: r.format.Container.MimeType(t.Kind), Codecs: strings.Join(codecs, ","),
		SampleRate: t.SampleRate, Channels: t.Channels, JOCComplexity: codecinfo.JOCComplexity(t),
		Timescale: t.Timescale, Addressing: addressing, SAPType: r.sapType(),
	}
	if t.Kind == segment.Video {
		described.Width, described.Height, described.PixelAspect, described.FrameRate, described.Colour = t.Width, t.Height, t.PixelAspect, r.frameRate(), t.Colour
		described.MaxFrameRate = maxFrameRate(t, described.FrameRate)
	}
	if r.format.Container == media.MP4 {
		described.SupplementalCodecs = codecinfo.SupplementalCodecs(t)
	}
	if r.trickMode != nil {
		described.TrickMode = new(r.trickMode.representation())
		// A short last segment would pass for a higher rate.
		described.TrickMode.MaxFrameRate = segment.Fraction{}
	}
	if r.encryption != nil {
		described.Protection = r.encryption.protection
	}
	resource := func(index int, place segment.ByteRange) manifest.Resource {
		switch {
		case place.Length == 0:
			return manifest.Resource{}
		case addressing == manifest.Template:
			return manifest.Resource{URL: r.mediaURL(index), Size: place.Length}
		}
		return manifest.Resource{URL: r.mediaURL(index), Range: place, Size: place.Length}
	}
	described.Init = resource(segment.InitSegment, r.placement.Init)
	if addressing == manifest.Template {
		described.MediaTemplate = r.format.MediaTemplate(r.url)
	}
	if addressing == manifest.Indexed {
		described.Index = resource(segment.InitSegment, r.placement.Index)
	}
	described.Segments = make([]manifest.Segment, len(r.segments))
	for i, s := range r.segments {
		placed := r.placement.Segments[i]
		chunks := make([]manifest.Chunk, len(s.Chunks))
		for j, chunk := range s.Chunks {
			chunks[j] = manifest.Chunk{Size: placed.ChunkSizes[j], Duration: chunk.Duration, Independent: t.Samples[chunk.First].Key}
		}
		described.Segments[i] = manifest.Segment{
			Resource: resource(i, placed.ByteRange), Start: s.Start, Duration: s.Duration,
			Payload: t.PayloadSize(s.Span), KeyFrameSize: placed.KeyFrameSize, Chunks: chunks, IV: r.encryption.segmentIV(i),
		}
	}
	return described
}

func (r *rendition) sapType() int {
	highest := 0
	for _, s := range r.segments {
		sap := r.Track.SAPType(s.Span)
		if sap == 0 {
			return 0
		}
		highest = max(highest, sap)
	}
	return highest
}

func (r *rendition) describe(bytesOnDisk int64) record.Track {
	t := r.Track
	description := record.Track{
		ID: r.ID, Kind: t.Kind, Codecs: t.CodecString, Language: t.Language, Roles: t.Roles,
		Width: t.Width, Height: t.Height, TargetBitrate: r.TargetBitrate,
		Duration: record.SecondsOf(r.end().Duration() - r.start().Duration()),
		Samples:  len(t.Samples), Segments: len(r.segments), PayloadBytes: cmp.Or(r.payload, t.PayloadSize(t.All())),
	}
	if e := r.encryption; e != nil {
		description.KeyID, description.SampleDigest = e.key.ID.String(), e.digest
	}
	description.ContainerBytes = bytesOnDisk - description.PayloadBytes
	if r.isTrickMode {
		description.Kind = segment.Data
	}
	if t.Kind != segment.Video {
		description.Label = t.Name
		return description
	}
	description.Captions, description.CaptionBytes = r.Captions, r.CaptionBytes
	for i := range t.Samples {
		if t.Samples[i].Key {
			description.KeyFrameBytes += int64(t.Samples[i].Size)
		}
	}
	return description
}
