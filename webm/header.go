package webm

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"slices"
	"time"

	"github.com/at-wat/ebml-go"
	"golang.org/x/text/language"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/segment"
)

const (
	application = "segtool"
	// opusPreRoll is how long the decoder takes to converge after a seek (RFC 7845 §4.6).
	opusPreRoll = 80 * time.Millisecond
	// unknownSize is the eight-byte size of a Segment whose clusters are in other files.
	unknownSize = 1<<56 - 1
)

// Init returns the initialization segment for clusters that are files of their own.
func (m *Muxer) Init() ([]byte, error) {
	head, err := m.seekHead(false)
	return slices.Concat(m.segmentStart(unknownSize), head, m.info, m.tracks), err
}

// Header returns all that precedes the clusters of a single file. It always ends with the
// Cues: they are the Index if indexed is true, and otherwise part of Init.
func (m *Muxer) Header(segments []segment.Segment, sizes []int64, indexed bool) (segment.Header, error) {
	head, err := m.seekHead(true)
	if err != nil {
		return segment.Header{}, err
	}
	// The positions depend on the size of the Cues, which grows with them until it settles.
	cuesAt := int64(len(head) + len(m.info) + len(m.tracks))
	var cues []byte
	var end int64
	for size := -1; size != len(cues); {
		size = len(cues)
		cues, end = m.cues(segments, sizes, cuesAt+int64(size))
	}
	header := segment.Header{Data: slices.Concat(m.segmentStart(end), head, m.info, m.tracks, cues)}
	header.Init.Length = int64(len(header.Data))
	if indexed {
		header.Init.Length -= int64(len(cues))
		header.Index = segment.ByteRange{Offset: header.Init.Length, Length: int64(len(cues))}
	}
	return header, nil
}

func (m *Muxer) segmentStart(size int64) []byte {
	return binary.BigEndian.AppendUint64(appendID(slices.Clone(m.ebml), idSegment), uint64(size)|1<<56)
}

func (m *Muxer) seekHead(withCues bool) ([]byte, error) {
	ids, sizes := []uint32{idInfo, idTracks}, []int{len(m.info), len(m.tracks), 0}
	if withCues {
		ids = append(ids, idCues)
	}
	// Positions have a fixed width, so the first attempt gives the size of the second.
	var data []byte
	var err error
	for range 2 {
		var head seekHead
		position := len(data)
		for i, id := range ids {
			head.Seek = append(head.Seek, seek{SeekID: appendID(nil, id), SeekPosition: uint64(position)})
			position += sizes[i]
		}
		data, err = encode(idSeekHead, head)
	}
	return data, err
}

// cues returns the Cues for segments that start at position, and where they end.
func (m *Muxer) cues(segments []segment.Segment, sizes []int64, position int64) (cues []byte, end int64) {
	var points, point, positions []byte
	for i, s := range segments {
		positions = appendUnsigned(appendUnsigned(positions[:0], idCueTrack, trackNumber), idCueClusterPosition, uint64(position))
		point = appendElement(appendUnsigned(point[:0], idCueTime, uint64(m.blockTime(s.First))), idCueTrackPositions, positions)
		points = appendElement(points, idCuePoint, point)
		position += sizes[i]
	}
	return appendElement(nil, idCues, points), position
}

func (m *Muxer) encodeHeader() error {
	t := m.track
	_, end := t.Extent(t.All())
	duration := segment.Time{Ticks: end + m.delay, Scale: t.Timescale}.Duration()
	var errs [3]error
	m.ebml, errs[0] = encode(idEBML, ebmlHeader{
		EBMLVersion: 1, EBMLReadVersion: 1, EBMLMaxIDLength: maxIDSize, EBMLMaxSizeLength: maxVintSize,
		EBMLDocType: container, EBMLDocTypeVersion: 4, EBMLDocTypeReadVersion: 2,
	})
	m.info, errs[1] = encode(idInfo, info{
		TimestampScale: uint64(time.Millisecond), Duration: float64(duration) / float64(time.Millisecond),
		MuxingApp: application, WritingApp: application,
	})
	m.tracks, errs[2] = encode(idTracks, struct{ TrackEntry trackEntry }{m.trackEntry()})
	return errors.Join(errs[:]...)
}

func (m *Muxer) trackEntry() trackEntry {
	t := m.track
	e := trackEntry{
		TrackNumber: trackNumber, TrackUID: trackNumber, Name: t.Name, Language: threeLetters(t.Language),
		CodecID: codecinfo.ByName(t.Codec).MatroskaIDs[0], DefaultDuration: uint64(m.defaultDuration), CodecPrivate: t.Config,
		CodecDelay: uint64(segment.Time{Ticks: m.delay, Scale: t.Timescale}.Duration()),
	}
	e.ContentEncodings = encodingsOf(t.Encryption)
	if t.Kind == segment.Audio {
		e.TrackType, e.Audio = typeAudio, &audio{SamplingFrequency: float64(t.SampleRate), Channels: uint64(t.Channels)}
	} else {
		e.TrackType, e.Video = typeVideo, videoOf(t)
	}
	switch t.Codec {
	case segment.VP8:
		e.CodecPrivate = nil
	case segment.VP9:
		e.CodecPrivate = vp9Features(t.Config)
	case segment.Opus:
		e.SeekPreRoll = uint64(opusPreRoll)
		e.CodecPrivate = codecinfo.WithOpusPreSkip(t.Config, uint16(segment.Time{Ticks: m.delay, Scale: t.Timescale}.In(codecinfo.OpusRate)))
	default:
	}
	return e
}

// threeLetters returns the ISO 639-2 code for a language. WebM has no place for a region.
func threeLetters(tag string) string {
	if len(tag) == 3 {
		return tag
	}
	base, _, _ := language.Make(tag).Raw()
	return base.ISO3()
}

// videoOf starts from the source's Video element, if it had one, to keep chroma siting,
// cropping, stereo and projection.
func videoOf(t *segment.Track) *video {
	var native trackEntry
	if t.Native.Container != container || ebml.Unmarshal(bytes.NewReader(t.Native.Data), &native) != nil || native.Video == nil {
		native.Video = &video{}
	}
	v := native.Video
	v.PixelWidth, v.PixelHeight = uint64(t.Width), uint64(t.Height)
	if aspect := t.PixelAspect; aspect != v.pixelAspect() || v.DisplayUnit != 0 {
		v.DisplayUnit, v.DisplayWidth, v.DisplayHeight = 0, 0, 0
		if aspect.Num > 0 && aspect.Den > 0 {
			v.DisplayWidth, v.DisplayHeight = displaySize(v, aspect)
		}
	}
	if c := t.Colour; c != (segment.Colour{}) {
		v.Colour = cmp.Or(v.Colour, &colour{})
		v.Colour.Primaries, v.Colour.TransferCharacteristics = []uint64{uint64(c.Primaries)}, []uint64{uint64(c.Transfer)}
		v.Colour.MatrixCoefficients, v.Colour.Range = []uint64{uint64(c.Matrix)}, rangeLimited
		if c.FullRange {
			v.Colour.Range = rangeFull
		}
	}
	if t.HDR != (segment.HDR{}) {
		v.Colour = cmp.Or(v.Colour, &colour{})
		v.Colour.setHDR(t.HDR)
	}
	if t.Rotation != 0 {
		v.Projection = cmp.Or(v.Projection, &projection{})
		// The roll is counter-clockwise, from -180 to 180.
		v.Projection.ProjectionPoseRoll = float64((540-t.Rotation)%360 - 180)
	}
	return v
}

// displaySize states a pixel aspect in pixels where that is exact, and otherwise as a ratio.
func displaySize(v *video, aspect segment.Fraction) (width, height uint64) {
	const unitRatio = 3
	width, height = v.PixelWidth-v.PixelCropLeft-v.PixelCropRight, v.PixelHeight-v.PixelCropTop-v.PixelCropBottom
	if stretched := width * uint64(aspect.Num); stretched%uint64(aspect.Den) == 0 {
		return stretched / uint64(aspect.Den), height
	}
	v.DisplayUnit = unitRatio
	ratio := segment.Fraction{Num: int64(width) * aspect.Num, Den: int64(height) * aspect.Den}.Reduce()
	return uint64(ratio.Num), uint64(ratio.Den)
}
