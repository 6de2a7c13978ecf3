package codecinfo

import (
	"bytes"
	"encoding/binary"
	"maps"
	"slices"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h265"

	"github.com/segtool/segtool/segment"
)

// DescribeInBand corrects the description of a video track by what its samples say, and reports
// whether the picture changes size. The size becomes the largest, and the level the highest.
//
// H.264 and HEVC become avc3 and hev1 if their parameter sets change, and HEVC becomes hvc1 if
// they do not. A key frame that needs the changed sets of an earlier one is no longer Key.
// Dolby Vision gets a sample entry of its own only if it is not backward-compatible.
func DescribeInBand(t *segment.Track) (resized bool, err error) {
	if t.Kind != segment.Video {
		return false, nil
	}
	scan := inBandScan{track: t, width: t.Width, height: t.Height}
	if LengthSize(t) > 0 {
		err = scan.parameterSets()
	} else {
		err = scan.keyFrames()
	}
	if err != nil {
		return false, err
	}
	t.Width, t.Height = scan.width, scan.height
	nameDolbyEntry(t)
	return scan.resized, Describe(t)
}

// KeyFrameSize returns the picture size that sample i itself states, or zeros if it states none.
func KeyFrameSize(t *segment.Track, i int) (width, height int, err error) {
	var head []byte
	if LengthSize(t) > 0 {
		head, err = inBandSets(t, i)
	} else {
		head = make([]byte, min(t.Samples[i].Size, frameHeadSize))
		err = ReadFull(t.Source, head, t.Samples[i].Offset)
	}
	stated := describeAlone(t.Codec, head)
	return stated.Width, stated.Height, err
}

// describeAlone returns what the headers of one frame say. Its fields are zero where they say nothing.
func describeAlone(codec segment.Codec, frame []byte) *segment.Track {
	t := &segment.Track{Codec: codec}
	_ = DescribeFrame(t, frame)
	return t
}

// inBandSets returns the parameter sets of sample i, each with four bytes of length before it.
func inBandSets(t *segment.Track, i int) (sets []byte, err error) {
	const maxSetSize = 1 << 10
	err = walkUnits(t, i, maxSetSize, func(_ int64, unit []byte) bool {
		if IsParameterSet(t.Codec, unit) {
			sets = append(binary.BigEndian.AppendUint32(sets, uint32(len(unit))), unit...)
		}
		var access Access
		return !access.AddUnit(t.Codec, unit)
	})
	// Damage inside a sample is the decoder's affair: samples are copied as they are.
	if segment.IsMediaError(err) {
		err = nil
	}
	return sets, err
}

// IsParameterSet reports whether a NAL unit is a VPS, an SPS or a PPS.
func IsParameterSet(codec segment.Codec, unit []byte) bool {
	kind := UnitType(codec, unit[0])
	if codec == segment.HEVC {
		return kind >= int(h265.NALUType_VPS_NUT) && kind <= int(h265.NALUType_PPS_NUT)
	}
	return kind == int(h264.NALUTypeSPS) || kind == int(h264.NALUTypePPS)
}

// IsSPS reports whether a NAL unit is a sequence parameter set.
func IsSPS(codec segment.Codec, unit []byte) bool {
	if codec == segment.HEVC {
		return UnitType(codec, unit[0]) == int(h265.NALUType_SPS_NUT)
	}
	return UnitType(codec, unit[0]) == int(h264.NALUTypeSPS)
}

type inBandScan struct {
	track *segment.Track
	// width and height are the largest so far.
	width, height int
	resized       bool
}

// noteSize takes the size that sample i states.
func (s *inBandScan) noteSize(i, width, height int) {
	switch {
	case width == 0:
	case i == 0:
		// The header may describe pictures that a cut has removed.
		s.width, s.height = width, height
	case width != s.width || height != s.height:
		s.width, s.height, s.resized = max(s.width, width), max(s.height, height), true
	}
}

func (s *inBandScan) keyFrames() error {
	for i, sample := range s.track.Samples {
		if !sample.Key {
			continue
		}
		width, height, err := KeyFrameSize(s.track, i)
		if err != nil {
			return err
		}
		s.noteSize(i, width, height)
	}
	return nil
}

// setsOf returns the parameter sets among units, without the zeros that may pad them.
func setsOf(codec segment.Codec, units [][]byte) map[string]bool {
	sets := map[string]bool{}
	for _, unit := range units {
		if IsParameterSet(codec, unit) {
			sets[string(bytes.TrimRight(unit, "\x00"))] = true
		}
	}
	return sets
}

func (s *inBandScan) parameterSets() error {
	t := s.track
	declared, err := declaredSets(t)
	if err != nil {
		return err
	}
	// Only a look at every sample can show that hev1 needs none of their sets.
	everySample := PlainEntry(t.CodecString) == "hev1"
	t.Config = bytes.Clone(t.Config)
	changed, differs := false, false
	var previous []byte
	for i := range t.Samples {
		sample := &t.Samples[i]
		if !everySample && !sample.RandomAccess() {
			continue
		}
		sets, err := inBandSets(t, i)
		if err != nil {
			return err
		}
		if len(sets) == 0 && differs {
			sample.Key, sample.Recovery = false, false
		}
		if len(sets) == 0 || bytes.Equal(sets, previous) {
			continue
		}
		previous = sets
		all := setsOf(t.Codec, slices.Collect(wholeUnits(sets, 4)))
		maps.Copy(all, declared)
		news := len(all) > len(declared)
		changed = changed || news
		if stated := describeAlone(t.Codec, sets); stated.Config != nil {
			differs = news
			s.noteSize(i, stated.Width, stated.Height)
			raiseLevel(t, stated.Config)
		}
	}
	nameEntry(t, changed)
	return nil
}

// declaredSets returns the parameter sets of Config. If HEVC's has none, it gets those of the first key frame.
func declaredSets(t *segment.Track) (map[string]bool, error) {
	units, err := ParameterSets(t)
	declared := setsOf(t.Codec, units)
	if err != nil || len(declared) > 0 || t.Codec != segment.HEVC || LengthSize(t) != 4 {
		return declared, err
	}
	rebuilt := *t
	rebuilt.Config = nil
	if Describe(&rebuilt) != nil {
		return declared, nil
	}
	t.Config = rebuilt.Config
	units, err = ParameterSets(t)
	return setsOf(t.Codec, units), err
}

// raiseLevel makes the profile and level of t's configuration record cover those of another
// (ISO/IEC 14496-15 §5.3.3.1.1, §8.3.3.1.1).
func raiseLevel(t *segment.Track, other []byte) {
	const profileAt, tierFlag = 1, 0x20
	record := t.Config
	levelAt := 3
	if t.Codec == segment.HEVC {
		levelAt = profileSize
		record[profileAt] = max(record[profileAt]&^tierFlag, other[profileAt]&^tierFlag) | (record[profileAt]|other[profileAt])&tierFlag
	} else {
		record[profileAt] = max(record[profileAt], other[profileAt])
	}
	for i := profileAt + 1; i < levelAt; i++ {
		record[i] &= other[i] // compatibility and constraint flags
	}
	record[levelAt] = max(record[levelAt], other[levelAt])
}

// nameEntry starts the codec string with the sample entry that suits, for Describe to complete.
func nameEntry(t *segment.Track, setsChange bool) {
	names := ByName(t.Codec).SampleEntries
	outOfBand, inBand := names[0], names[1]
	switch {
	case setsChange:
		t.CodecString = inBand
	case t.Codec == segment.HEVC && PlainEntry(t.CodecString) == inBand:
		t.CodecString = outOfBand
	default:
		return
	}
	if t.Codec == segment.HEVC {
		markComplete(t.Config, !setsChange)
	}
}

// markComplete sets array_completeness for the parameter sets of an hvcC record that has been parsed.
func markComplete(record []byte, complete bool) {
	r := bitReader{data: record}
	r.bytes(hevcLengthSizeAt + 1)
	for range r.read(8) {
		header := &record[r.pos/8]
		if kind := byte(r.read(8)) & 63; IsParameterSet(segment.HEVC, []byte{kind << 1}) {
			*header = bit(complete)<<7 | kind
		}
		for range r.read(16) {
			r.bytes(r.read(16))
		}
	}
}
