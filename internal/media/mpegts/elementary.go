package mpegts

import (
	"bytes"
	"encoding/binary"
	"iter"
	"math"
	"slices"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/segment"
)

// elementary turns the packets of one PID into samples.
type elementary struct {
	*Stream
	counter int // of the previous packet, or -1
	// These serve Index. index is nil otherwise.
	index    *streamIndex
	language string
	roles    segment.Roles

	// pes is the PES packet being gathered, which lies in the file from start to end.
	pes        []byte
	start, end int64
	// pending is stream data that is not yet a sample, and next the sample that it starts.
	pending []byte
	next    segment.Sample
	timed   bool
	// played is the audio samples since next.DecodeTime.
	played       int64
	pendingEnd   int64
	lastDuration uint32
}

// restart begins a segment, and keeps the description.
func (e *elementary) restart() {
	track := *e.Track
	track.Samples = nil
	*e = elementary{Stream: &Stream{Track: &track}, counter: -1, pes: e.pes[:0], pending: e.pending[:0], lastDuration: e.lastDuration}
}

var startCode = []byte{0, 0, 1}

func isPES(p []byte) bool { return bytes.HasPrefix(p, startCode) }

func (e *elementary) add(d *Demuxer, body []byte, unitStart bool, offset int64) error {
	if unitStart {
		if err := e.endPES(d); err != nil {
			return err
		}
		e.start = offset
	} else if len(e.pes) == 0 {
		return nil // the rest of a packet that started before this file
	}
	if len(e.pes)+len(e.pending) > maxFrameSize {
		return mediaError(segment.ErrUnsupported, "the frame at byte %d is over %d MB", e.start, maxFrameSize>>20)
	}
	e.pes, e.end = append(e.pes, body...), offset+PacketSize
	return nil
}

// endPES reads the gathered PES packet (§2.4.3.6). A picture lasts until the next packet that has a time.
func (e *elementary) endPES(d *Demuxer) error {
	const fixedSize = 9
	p := e.pes
	e.pes = e.pes[:0]
	if len(p) < fixedSize || !isPES(p) || len(p) < fixedSize+int(p[8]) {
		// Some data streams carry sections instead.
		e.CutShort = e.CutShort || len(p) > 0 && e.Track.Kind != segment.Data
		return nil
	}
	flags, fields, data := p[7], p[fixedSize:][:p[8]], p[fixedSize+int(p[8]):]
	if declared := int(binary.BigEndian.Uint16(p[4:])); declared > 0 {
		size := max(declared-3-len(fields), 0)
		e.CutShort = e.CutShort || size > len(data)
		// Some muxers let the length of a large picture overflow.
		if e.Track.Kind != segment.Video {
			data = data[:min(size, len(data))]
		}
	}
	split := codecinfo.ByName(e.Track.Codec).ParseFrame
	if flags&flagPTS != 0 && len(fields) >= timestampSize {
		if split == nil {
			e.endFrame()
		}
		// The time is that of the first frame that starts here; one left unfinished keeps its own.
		if len(e.pending) == 0 {
			e.setTime(d, flags, fields)
		}
	}
	if !e.timed {
		return nil
	}
	e.pending, e.pendingEnd = append(e.pending, data...), e.end
	if e.index != nil {
		e.index.payload.add(e.start, fixedSize+len(fields), len(data))
	}
	before := len(e.Track.Samples)
	if split != nil {
		e.splitAudio(split)
	}
	if d.samples += max(len(e.Track.Samples)-before, 1); d.samples > segment.MaxSamples {
		return mediaError(segment.ErrUnsupported, "it has more than %d frames", segment.MaxSamples)
	}
	return nil
}

func (e *elementary) setTime(d *Demuxer, flags byte, fields []byte) {
	pts := timestampOf(fields)
	dts := pts
	if flags&flagDTS != 0 && len(fields) >= 2*timestampSize {
		dts = timestampOf(fields[timestampSize:])
	}
	e.next = segment.Sample{Offset: e.start, DecodeTime: d.unwrap(dts), CompositionOffset: int32(pts - dts)}
	e.timed, e.played = true, 0
}

func (e *elementary) addSample(s segment.Sample, units int) {
	if len(e.Track.Samples) == 0 {
		e.FirstFrameEnd = e.pendingEnd
	}
	e.Track.Samples, e.UnitsPerSample = append(e.Track.Samples, s), append(e.UnitsPerSample, uint16(units))
}

// endFrame makes one sample of all that is pending.
func (e *elementary) endFrame() {
	if len(e.pending) == 0 {
		return
	}
	sample, before := e.next, len(e.UnitSizes)
	if codecinfo.LengthSize(e.Track) > 0 {
		e.readUnits(&sample)
		if e.index != nil {
			e.index.addPicture(e.Track, e.pending, sample.RandomAccess())
		}
	} else {
		// An MPEG-2 picture is a key frame if it follows a sequence header.
		sample.Size, sample.Key = uint32(len(e.pending)), e.Track.Kind != segment.Video || bytes.HasPrefix(e.pending, []byte{0, 0, 1, 0xB3})
		e.UnitSizes = append(e.UnitSizes, sample.Size)
	}
	e.pending = e.pending[:0]
	if samples := e.Track.Samples; len(samples) > 0 {
		last := &samples[len(samples)-1]
		last.Duration = uint32(min(max(sample.DecodeTime-last.DecodeTime, 0), math.MaxUint32))
		e.lastDuration = last.Duration
	}
	sample.Duration = e.lastDuration
	e.addSample(sample, len(e.UnitSizes)-before)
}

// annexBUnits yields the NAL units of a byte stream, each with its offset.
func annexBUnits(stream []byte) iter.Seq2[int, []byte] {
	return func(yield func(int, []byte) bool) {
		_, rest, _ := bytes.Cut(stream, startCode)
		for len(rest) > 0 {
			at := len(stream) - len(rest)
			var unit []byte
			unit, rest, _ = bytes.Cut(rest, startCode)
			unit = bytes.TrimRight(unit, "\x00")
			if len(unit) > 0 && !yield(at, unit) {
				return
			}
		}
	}
}

// readUnits measures the Annex B access unit that is pending.
func (e *elementary) readUnits(sample *segment.Sample) {
	var access codecinfo.Access
	var sps, parameters []byte
	settled, count := false, 0
	for _, unit := range annexBUnits(e.pending) {
		switch roleOf(e.Track.Codec, unit) {
		case roleDelimiter:
		case roleParameters:
			set := append(binary.BigEndian.AppendUint32(nil, uint32(len(unit))), unit...)
			// A picture's own SPS follows that of the MP4 header that it came from, and is the one that counts.
			if codecinfo.IsSPS(e.Track.Codec, unit) {
				sps = set
			} else {
				parameters = append(parameters, set...)
			}
		case rolePayload:
			sample.Size += uint32(payloadOf(e.Track.Codec, unit))
			settled = settled || access.AddUnit(e.Track.Codec, unit)
			if !settled {
				e.Captions.AddPicture(segment.Time{Ticks: sample.DecodeTime + int64(sample.CompositionOffset), Scale: Timescale}.Duration(), unit)
			}
			if count++; count <= math.MaxUint16 {
				e.UnitSizes = append(e.UnitSizes, uint32(len(unit)))
			}
		}
	}
	// As in MP4, the first picture of an open GOP is a sync sample.
	sample.Key = access.Key || access.Recovery && access.RollDistance == 0
	sample.Recovery = access.Recovery && !sample.Key
	e.Track.RollDistance = max(e.Track.RollDistance, access.RollDistance)
	switch {
	case sps == nil:
	case len(e.Track.Samples) == 0 || e.Track.CodecString == "":
		e.describe(nil, append(sps, parameters...))
	default:
		e.noteChange(append(sps, parameters...))
	}
}

const maxChanges = 16

func (e *elementary) noteChange(parameters []byte) {
	t := &segment.Track{ID: e.Track.ID, Kind: e.Track.Kind, Codec: e.Track.Codec, Timescale: Timescale}
	if len(e.Changes) == maxChanges || codecinfo.DescribeFrame(t, parameters) != nil {
		return
	}
	isAlike := func(other *segment.Track) bool {
		return other.CodecString == t.CodecString && other.Width == t.Width && other.Height == t.Height
	}
	if !isAlike(e.Track) && !slices.ContainsFunc(e.Changes, isAlike) {
		e.Changes = append(e.Changes, t)
	}
}

// describe replaces the track's description, unless the stream's headers are unusable.
func (e *elementary) describe(config, frame []byte) {
	old := e.Track
	t := segment.Track{ID: old.ID, Kind: old.Kind, Codec: old.Codec, Timescale: Timescale, RollDistance: old.RollDistance, Config: config}
	if codecinfo.DescribeFrame(&t, frame) == nil {
		t.Samples = old.Samples
		*old = t
	}
}

// splitAudio makes a sample of each whole frame that is pending.
func (e *elementary) splitAudio(parse func([]byte) codecinfo.AudioFrame) {
	rest := e.pending
	for len(rest) >= codecinfo.AudioHeaderSize {
		f := parse(rest)
		if f.Size == 0 {
			rest = rest[1:]
			continue
		}
		if f.Size > len(rest) {
			break
		}
		e.addAudio(f, rest)
		rest = rest[f.Size:]
	}
	e.pending = append(e.pending[:0], rest...)
}

func (e *elementary) addAudio(f codecinfo.AudioFrame, data []byte) {
	size, count := uint32(f.Size-f.HeaderSize), len(e.Track.Samples)
	if f.Continues && count > 0 {
		e.Track.Samples[count-1].Size += size
		e.UnitSizes[count-1] += size
		return
	}
	if count == 0 {
		var config []byte
		if e.Track.Codec == segment.AAC {
			config = codecinfo.ADTSConfig(data)
		}
		e.describe(config, data)
	}
	start := segment.Time{Ticks: e.played, Scale: uint32(f.Rate)}.In(Timescale)
	e.played += int64(f.Length)
	end := segment.Time{Ticks: e.played, Scale: uint32(f.Rate)}.In(Timescale)
	e.UnitSizes = append(e.UnitSizes, size)
	sample := segment.Sample{Offset: e.start, DecodeTime: e.next.DecodeTime + start, Size: size, Duration: uint32(end - start), Key: true}
	if e.index != nil {
		sample.Offset = e.index.addFrame(e.Track, f, data)
	}
	e.addSample(sample, 1)
}

func (e *elementary) finish(d *Demuxer) error {
	if err := e.endPES(d); err != nil {
		return err
	}
	if codecinfo.ByName(e.Track.Codec).ParseFrame == nil {
		e.endFrame()
	}
	e.CutShort = e.CutShort || len(e.pending) > 0
	return nil
}
