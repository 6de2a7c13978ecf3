package packager

import (
	"fmt"
	"slices"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/caption"
	"github.com/segtool/segtool/segment"
)

const remedy = "package it with 'segtool segment'"

// piece is a fragment, a cluster or a segment file, with the samples of the leading track in it.
type piece struct {
	segment.ByteRange
	segment.Span
}

// readRendition cuts a fragmented file, or a folder of segment files, where its bytes allow.
func readRendition(path string, notice func(string)) (*rendition, error) {
	file, segmentFiles, err := open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	r := &rendition{Input: Input{Origin: path}, format: media.Format{Container: file.Container, Layout: media.Range}}
	lead, err := r.chooseTracks(file, notice)
	if err != nil {
		return nil, fault.Inputf("%s: %w", path, err)
	}
	initialization, pieces, err := piecesOf(file, lead, notice)
	if err != nil {
		return nil, fault.Inputf("%s: %w", path, err)
	}
	if segmentFiles != nil {
		r.format.Layout = media.Files
		initialization = segmentFiles[0]
		pieces = inFiles(r.Track, segmentFiles[1:])
		if i := slices.IndexFunc(pieces, func(p piece) bool { return p.Len() == 0 }); i >= 0 {
			return nil, fault.Inputf("%s: segment %d holds no media; restore it, or make the package again", path, i+1)
		}
	} else {
		pieces = joinShortEnd(r.Track, joinAtKeyFrames(r.Track, pieces))
	}
	if !r.Track.Samples[0].RandomAccess() {
		notice(path + " does not start with a key frame, so its first pictures cannot be decoded")
	}
	if caption.CanHold(r.Track.Codec) {
		stream, err := caption.Find(r.Track)
		if err != nil {
			return nil, fault.Inputf("%s: %w", path, err)
		}
		r.Captions = stream.Channels()
	}
	r.cut(initialization, pieces)
	if slices.ContainsFunc(r.segments, func(s segment.Segment) bool { return s.Duration <= 0 }) {
		return nil, fault.Inputf("%s: its times run backwards or stand still; %s", path, remedy)
	}
	return r, nil
}

// chooseTracks returns the index of the leading track: the video, or else the first audio.
func (r *rendition) chooseTracks(file *media.File, notice func(string)) (lead int, err error) {
	var playable []*segment.Track
	for _, kind := range []segment.Kind{segment.Video, segment.Audio} {
		for _, t := range file.Tracks {
			if t.Kind == kind && len(t.Samples) > 0 {
				playable = append(playable, t)
			}
		}
	}
	switch {
	case file.Container == media.TS:
		return 0, fmt.Errorf("it is MPEG-TS, which only a package's playlists address; %s", remedy)
	case file.MP4 != nil && len(file.MP4.Fragments) == 0 && len(playable) > 0:
		return 0, fmt.Errorf("it is a progressive MP4, with no fragments for a manifest to address; %s", remedy)
	case len(playable) == 0:
		return 0, fmt.Errorf("it has no video or audio samples; name a whole fragmented file, or the folder of a track's segments")
	case len(playable) > 1 && playable[1].Kind == segment.Video:
		return 0, fmt.Errorf("it has several video tracks, which a player cannot fetch apart; %s", remedy)
	}
	for _, t := range playable {
		if !file.Container.Holds(t.Codec) {
			return 0, fmt.Errorf("players cannot stream %s in %s; %s", t.Codec, file.Container, remedy)
		}
	}
	for _, t := range playable[1:] {
		r.muxed = append(r.muxed, t.CodecString)
	}
	if len(file.Tracks) > 1 {
		notice(fmt.Sprintf("%s has %d tracks muxed together, which dash.js cannot play; to separate them, %s", r.Origin, len(file.Tracks), remedy))
	}
	r.Track = playable[0]
	return slices.Index(file.Tracks, r.Track), nil
}

func piecesOf(file *media.File, lead int, notice func(string)) (initialization segment.ByteRange, pieces []piece, err error) {
	if file.WebM != nil {
		for _, cluster := range file.WebM.Clusters {
			pieces = append(pieces, piece{cluster.ByteRange, cluster.Spans[lead]})
		}
		return file.WebM.Init, pieces, nil
	}
	standalone, inFragments := true, 0
	for _, fragment := range file.MP4.Fragments {
		pieces = append(pieces, piece{fragment.ByteRange, fragment.Spans[lead]})
		standalone, inFragments = standalone && fragment.Standalone, inFragments+fragment.Spans[lead].Len()
	}
	if inFragments < len(file.Tracks[lead].Samples) {
		return initialization, nil, fmt.Errorf("its first samples are in the moov, where a manifest cannot address them; %s, or add empty_moov to ffmpeg's -movflags", remedy)
	}
	// What follows the end of the edit list has no samples in the index.
	for len(pieces) > 1 && len(file.Tracks) == 1 && pieces[len(pieces)-1].Len() == 0 {
		pieces = pieces[:len(pieces)-1]
	}
	if !standalone {
		notice(fmt.Sprintf("%s has fragments that depend on their place in the file, which browsers refuse; %s, or add default_base_moof to ffmpeg's -movflags", file.Path, remedy))
	}
	return file.MP4.Init, pieces, nil
}

// joinAtKeyFrames adds each piece that a player could not start at to the one before it.
func joinAtKeyFrames(t *segment.Track, pieces []piece) (joined []piece) {
	var lastStart int64
	for _, p := range pieces {
		start, end := t.Extent(p.Span)
		n := len(joined)
		if n == 0 || p.Len() > 0 && joined[n-1].Len() > 0 && t.Samples[p.First].RandomAccess() && start > lastStart && end > start {
			joined, lastStart = append(joined, p), start
			continue
		}
		last := &joined[n-1]
		last.Length = p.ByteRange.End() - last.Offset
		if last.Len() == 0 {
			last.Span, lastStart = p.Span, start
		} else if p.Len() > 0 {
			last.Span.End = p.Span.End
		}
	}
	return joined
}

// joinShortEnd adds a last piece of a frame or two to the one before it. hls.js never ends
// a stream whose last segment is no longer than its priming or its reordering delay.
func joinShortEnd(t *segment.Track, pieces []piece) []piece {
	n := len(pieces)
	if start, end := t.Extent(pieces[n-1].Span); n < 2 || end-start > min(t.MediaStart, int64(t.Timescale)/4) {
		return pieces
	}
	before, last := &pieces[n-2], pieces[n-1]
	before.Length, before.Span.End = last.ByteRange.End()-before.Offset, last.Span.End
	return pieces[:n-1]
}

// inFiles returns a piece for each segment file.
func inFiles(t *segment.Track, files []segment.ByteRange) (pieces []piece) {
	var span segment.Span
	for _, file := range files {
		for span.First = span.End; span.End < len(t.Samples) && t.Samples[span.End].Offset < file.End(); {
			span.End++
		}
		pieces = append(pieces, piece{file, span})
	}
	return pieces
}

// cut makes each piece a segment that lasts until the next one starts.
func (r *rendition) cut(initialization segment.ByteRange, pieces []piece) {
	t := r.Track
	r.segments = make([]segment.Segment, len(pieces))
	r.placement = &segment.Placement{Init: initialization, Segments: make([]segment.PlacedSegment, len(pieces))}
	_, end := t.Extent(t.All())
	for i, p := range slices.Backward(pieces) {
		start, _ := t.Extent(p.Span)
		r.segments[i] = segment.Segment{Span: p.Span, Start: start, Duration: end - start}
		r.placement.Segments[i].ByteRange = p.ByteRange
		if first := t.Samples[p.First]; first.Key {
			r.placement.Segments[i].KeyFrameSize = first.Offset + int64(first.Size) - p.Offset
		}
		end = start
	}
}
