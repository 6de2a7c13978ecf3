package isobmff

import (
	"bytes"
	"sync"

	"github.com/abema/go-mp4"

	"github.com/segtool/segtool/segment"
)

// muxedTrackID is the same in every rendition, so that a player can switch between them.
const muxedTrackID = 1

// Muxer writes one track as fragmented MP4. It is a [segment.HeaderMuxer].
//
//	initialization  ftyp moov(mvhd trak(tkhd [edts] mdia) mvex(trex) [pssh...])
//	index           [sidx]
//	each chunk      moof(mfhd traf(tfhd tfdt trun [sbgp] [saiz saio senc])) mdat
//
// Whatever the samples of a chunk share is stated once in its tfhd, so a chunk of one
// frame costs 104 bytes, and 28 more if the frame starts a gradual refresh. The samples of one
// chunk must be all encrypted or all clear.
type Muxer struct {
	track          outputTrack
	initialization []byte
}

// NewMuxer returns a Muxer for a video or audio track, which must not change afterwards.
// An edit list takes out the delay of reordered pictures. Such video does not claim to be
// CMAF, but ffmpeg presents it on time.
func NewMuxer(t *segment.Track) (*Muxer, error) {
	track, err := newOutputTrack(t)
	if err != nil {
		return nil, err
	}
	return newMuxer(track)
}

// NewCMAFMuxer is NewMuxer, but takes out the delay of reordered pictures with negative
// composition offsets, as CMAF segments must (ISO/IEC 23000-19 §9.2.5). ffmpeg presents
// such video late by its lowest offset.
func NewCMAFMuxer(t *segment.Track) (*Muxer, error) {
	track, err := newOutputTrack(t)
	if err != nil {
		return nil, err
	}
	if t.Kind == segment.Video {
		track.removeDelay()
	}
	return newMuxer(track)
}

func newMuxer(track outputTrack) (*Muxer, error) {
	t := track.Track
	var b builder
	brands := []string{"cmfc", "dash"}
	if t.Kind == segment.Video && track.editStart() > 0 {
		brands = []string{"dash"}
	}
	b.ftyp("iso6", append(brands, dolbyBrands(t)...)...)
	moov := b.open("moov")
	b.mvhd(t.Timescale, 0, 1)
	b.trak(&track, trackHeader{
		id: muxedTrackID, flags: trackEnabled | trackInMovie,
		edts: func() {
			// A duration of 0 runs to the end of the fragments (§8.6.6.1).
			var duration int64
			if t.EndPadding > 0 && t.Kind == segment.Audio {
				duration = track.presentationEnd()
			}
			if start := track.editStart(); start > 0 || duration > 0 {
				b.edts(0, start, duration)
			}
		},
		tables: func() {
			b.box(&mp4.Stts{})
			b.box(&mp4.Stsc{})
			b.box(&mp4.Stsz{})
			b.box(&mp4.Stco{})
			if t.Kind == segment.Video {
				b.box(&mp4.Stss{}) // its absence would say that every sample is a sync sample
			}
		},
	})
	mvex := b.open("mvex")
	b.box(&mp4.Trex{TrackID: muxedTrackID, DefaultSampleDescriptionIndex: 1})
	b.close(mvex)
	b.psshBoxes(t.Encryption)
	b.close(moov)
	if b.err != nil {
		return nil, b.err
	}
	return &Muxer{track, b.data}, nil
}

// Init returns the initialization segment.
func (m *Muxer) Init() ([]byte, error) { return bytes.Clone(m.initialization), nil }

// Header returns the initialization segment and, if indexed is true, a sidx, which
// holds up to 65,535 segments.
func (m *Muxer) Header(segments []segment.Segment, sizes []int64, indexed bool) (segment.Header, error) {
	b := builder{data: bytes.Clone(m.initialization)}
	header := segment.Header{Init: segment.ByteRange{Length: int64(len(b.data))}}
	if indexed {
		if err := b.sidx(m.track.Track, segments, sizes); err != nil {
			return segment.Header{}, err
		}
		header.Index = segment.ByteRange{Offset: header.Init.End(), Length: int64(len(b.data)) - header.Init.End()}
	}
	header.Data = b.data
	return header, nil
}

var builders = sync.Pool{New: func() any { return new(builder) }}

// WriteChunk writes one movie fragment.
func (m *Muxer) WriteChunk(sink *segment.Sink, s *segment.Segment, chunk int) error {
	b, _ := builders.Get().(*builder)
	defer builders.Put(b)
	b.data = b.data[:0]
	c := &s.Chunks[chunk]
	b.fragmentHeader(&m.track, c)
	if _, err := sink.Write(b.data); err != nil {
		return err
	}
	rest := c.Span
	if chunk == 0 {
		rest.First++
		if err := sink.CopySamples(m.track.Track, segment.Span{First: c.First, End: rest.First}); err != nil {
			return err
		}
		sink.MarkKeyFrameEnd()
	}
	return sink.CopySamples(m.track.Track, rest)
}

// fragmentHeader appends a moof and the header of its mdat to an empty builder.
func (b *builder) fragmentHeader(t *outputTrack, c *segment.Chunk) {
	defaults, fields := planRun(t, c.Span)
	moof, mfhd := b.open("moof"), b.openFull("mfhd", 0, 0)
	b.u32(c.Number)
	b.close(mfhd)
	traf := b.open("traf")
	b.tfhd(defaults, fields, t.inClearLead(c.Span))

	decodeTime := t.Samples[c.First].DecodeTime + t.decodeShift
	tfdt := b.openFull("tfdt", versionFor(decodeTime), 0)
	b.versioned(versionFor(decodeTime), decodeTime)
	b.close(tfdt)

	var version uint8
	if t.Kind == segment.Video {
		version = 1 // signed composition offsets (ISO/IEC 23000-19 §7.5.17)
	}
	trun := b.openFull("trun", version, fields)
	b.u32(uint32(c.Len()), 0)
	dataOffset := len(b.data) - 4
	b.optional(fields&trunFirstSampleFlags, flagsOf(&t.Samples[c.First]))
	for i := c.First; i < c.End; i++ {
		b.optional(fields&trunDuration, t.duration(i))
		b.optional(fields&trunSize, t.Samples[i].Size)
		b.optional(fields&trunFlags, flagsOf(&t.Samples[i]))
		b.optional(fields&trunCompositionOffset, t.compositionOffset(i))
	}
	b.close(trun)
	b.sbgp(t.Samples[c.First:c.End])
	b.sampleEncryption(t, c.Span)
	b.close(traf, moof)
	b.mdatHeader(t.PayloadSize(c.Span))
	b.patch(dataOffset, uint32(len(b.data)))
}

// tfhd states a default for each field that the trun leaves out. CMAF wants them here and
// not in the trex, so that a fragment can be read alone.
func (b *builder) tfhd(defaults sampleDefaults, trunFields uint32, inClearLead bool) {
	flags := uint32(tfhdDefaultBaseIsMoof)
	if inClearLead {
		flags |= tfhdDescriptionIndex
	}
	for _, pair := range [...][2]uint32{{trunDuration, tfhdDefaultDuration}, {trunSize, tfhdDefaultSize}, {trunFlags, tfhdDefaultFlags}} {
		if trunFields&pair[0] == 0 {
			flags |= pair[1]
		}
	}
	tfhd := b.openFull("tfhd", 0, flags)
	b.u32(muxedTrackID)
	b.optional(flags&tfhdDescriptionIndex, clearEntry)
	b.optional(flags&tfhdDefaultDuration, defaults.duration)
	b.optional(flags&tfhdDefaultSize, defaults.size)
	b.optional(flags&tfhdDefaultFlags, defaults.flags)
	b.close(tfhd)
}

// planRun returns what the samples of span share, and the trun flags for what they do not.
func planRun(t *outputTrack, span segment.Span) (defaults sampleDefaults, fields uint32) {
	last := span.End - 1
	defaults = sampleDefaults{t.duration(last), t.Samples[last].Size, flagsOf(&t.Samples[last])}
	fields = trunDataOffset
	for i := span.First; i < span.End; i++ {
		s := &t.Samples[i]
		if t.duration(i) != defaults.duration {
			fields |= trunDuration
		}
		if s.Size != defaults.size {
			fields |= trunSize
		}
		if t.compositionOffset(i) != 0 {
			fields |= trunCompositionOffset
		}
		if i > span.First && flagsOf(s) != defaults.flags {
			fields |= trunFlags
		}
	}
	if fields&trunFlags == 0 && flagsOf(&t.Samples[span.First]) != defaults.flags {
		fields |= trunFirstSampleFlags
	}
	return defaults, fields
}

// flagsOf leaves a recovery point a non-sync sample: its roll group is what marks it (§10.1).
func flagsOf(s *segment.Sample) uint32 {
	if s.Key {
		return sampleDependsOnNone
	}
	return sampleDependsOnOthers | sampleIsNonSync
}

// optional appends a field if its flag is set.
func (b *builder) optional(flag, value uint32) {
	if flag != 0 {
		b.u32(value)
	}
}
