package mpegts

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"slices"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/internal/media/splice"
	"github.com/segtool/segtool/segment"
)

const useLadder = "use 'segtool ladder', which re-encodes"

// Index reads a whole recording for packaging. Its video and audio start at 0, and their Source
// gives samples as MP4 stores them. The notices say what was left out, or is damaged.
func Index(r io.ReaderAt, size int64) (tracks []*segment.Track, notices []string, err error) {
	d := Demuxer{file: r}
	if _, err := d.Read(io.NewSectionReader(r, 0, size)); err != nil {
		return nil, nil, err
	}
	if len(d.programmes) > 1 {
		notices = append(notices, fmt.Sprintf("there are %d programmes, and only %d is packaged; 'segtool ladder --programme' takes another", len(d.programmes), d.programmes[0]))
	}
	var streamable []*segment.Track
	startsMidGOP := false
	for _, e := range d.streams {
		t, x := e.Track, e.index
		t.Language, t.Roles = e.language, e.roles
		tracks = append(tracks, t)
		if x == nil || len(t.Samples) == 0 {
			continue
		}
		if x.layer2 {
			t.Codec, t.CodecString = "mp2", ""
			continue
		}
		if err := x.finish(t); err != nil {
			return nil, nil, err
		}
		streamable = append(streamable, t)
		if x.skipped > 0 {
			startsMidGOP = true
			notices = append(notices, fmt.Sprintf("the video starts in the middle of a GOP; the %d frames before the first key frame are left out, with their sound", x.skipped))
		}
		if e.CounterGaps > 0 {
			notices = append(notices, fmt.Sprintf("track %d has lost packets (gaps in its continuity counter: %d), and its damaged frames are copied as they are", t.ID, e.CounterGaps))
		}
	}
	startAtZero(streamable, startsMidGOP)
	return tracks, notices, nil
}

// streamIndex notes, while a stream is demuxed, where the bytes of its samples are.
type streamIndex struct {
	payload payload
	// units are the NAL units of the pictures, and ends has the count of them after each picture.
	units []nalUnit
	ends  []int
	// skipped counts the pictures before the first that can be decoded.
	skipped int
	// declared are the parameter sets of Config, and setsChange is true if pictures have others.
	declared   [][]byte
	setsChange bool
	// sampleRate is that of the first audio frame, and frameLengths has each sample's length at it.
	sampleRate   int
	frameLengths []uint16
	// layer2 is true for MPEG audio that is not MP3, with which it shares its stream types.
	layer2 bool
	// refusal says why the samples cannot be copied, if they cannot.
	refusal string
}

// nalUnit is a NAL unit's place in the payload.
type nalUnit struct {
	at   int64
	size uint32
	role unitRole
}

// newIndex returns nil for a stream whose samples no container here takes.
func newIndex(file io.ReaderAt, t *segment.Track) *streamIndex {
	if file == nil || !codecinfo.ByName(t.Codec).InMP4 {
		return nil
	}
	return &streamIndex{payload: payload{file: file, pid: uint16(t.ID)}}
}

// addPicture takes the access unit that the payload ends with.
func (x *streamIndex) addPicture(t *segment.Track, picture []byte, randomAccess bool) {
	if len(x.ends) == 0 {
		if !randomAccess || t.CodecString == "" {
			x.skipped++
			return
		}
		x.declared, _ = codecinfo.ParameterSets(t) // the demuxer has built Config
	}
	start := x.payload.size - int64(len(picture))
	delimiters := 0
	for at, unit := range annexBUnits(picture) {
		role := roleOf(t.Codec, unit)
		if role == roleDelimiter {
			delimiters++
			continue
		}
		isDeclared := func(set []byte) bool { return bytes.Equal(set, unit) }
		if role == roleParameters && !slices.ContainsFunc(x.declared, isDeclared) {
			x.setsChange = true
		}
		x.units = append(x.units, nalUnit{start + int64(at), uint32(len(unit)), role})
	}
	x.ends = append(x.ends, len(x.units))
	const fieldsPerFrame = 2
	if delimiters > fieldsPerFrame {
		x.refusal = "has pictures without timestamps"
	}
}

// addFrame takes the audio frame at the start of rest, which the payload ends with. It returns the sample's offset.
func (x *streamIndex) addFrame(t *segment.Track, f codecinfo.AudioFrame, rest []byte) int64 {
	const aacFrameLength, layerMask, layer3 = 1024, 0b110, 0b010
	if len(x.frameLengths) == 0 {
		x.sampleRate = f.Rate
	}
	x.frameLengths = append(x.frameLengths, uint16(f.Length))
	isAAC := t.Codec == segment.AAC
	switch {
	case t.CodecString == "":
		x.refusal = "has an audio format that its frame headers do not state"
	case f.Rate != x.sampleRate || isAAC && !bytes.Equal(codecinfo.ADTSConfig(rest), t.Config):
		x.refusal = "changes its channels or sample rate part-way"
	case isAAC && f.Length != aacFrameLength:
		x.refusal = "has several AAC frames under one ADTS header"
	case t.Codec == segment.MP3 && rest[1]&layerMask != layer3:
		x.layer2 = true
	}
	return x.payload.size - int64(len(rest)-f.HeaderSize)
}

// finish gives the track its Source, and checks that it can be copied.
func (x *streamIndex) finish(t *segment.Track) error {
	switch {
	case x.refusal != "":
	case x.skipped == len(t.Samples):
		x.refusal = "has no key frame with parameter sets"
	case hasJump(t.Samples[x.skipped:], t.Kind):
		x.refusal = "has timestamps that restart or leap, as joined recordings do"
	}
	if x.refusal != "" {
		return mediaError(segment.ErrUnsupported, "track %d %s; %s", t.ID, x.refusal, useLadder)
	}
	if t.Kind == segment.Audio {
		t.Source = &x.payload
		layEndToEnd(t, x.sampleRate, x.frameLengths)
		return nil
	}
	t.Samples = t.Samples[x.skipped:]
	t.Source = x.lengthPrefixed(t.Samples)
	if x.setsChange {
		t.CodecString = codecinfo.ByName(t.Codec).SampleEntries[1]
	}
	return codecinfo.Describe(t)
}

// lengthPrefixed returns the pictures in the form of ISO/IEC 14496-15, and points the samples into that.
// Parameter sets stay in the pictures only if they change.
func (x *streamIndex) lengthPrefixed(samples []segment.Sample) io.ReaderAt {
	source := splice.New(&x.payload)
	var length [4]byte
	first := 0
	for i, end := range x.ends {
		samples[i].Offset = source.Size()
		for _, unit := range x.units[first:end] {
			if unit.role == rolePayload || x.setsChange {
				source.Add(binary.BigEndian.AppendUint32(length[:0], unit.size))
				source.Keep(segment.ByteRange{Offset: unit.at, Length: int64(unit.size)})
			}
		}
		samples[i].Size = uint32(source.Size() - samples[i].Offset)
		first = end
	}
	return source
}
