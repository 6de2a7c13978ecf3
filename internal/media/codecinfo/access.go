package codecinfo

import (
	"fmt"

	"github.com/bluenviron/mediacommon/v2/pkg/bits"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h264"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/h265"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/vp8"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/vp9"

	"github.com/segtool/segtool/segment"
)

// Access is what a sample's own bytes say about starting to decode there.
// The zero Access means that decoding cannot start there.
type Access struct {
	// Key is an IDR picture, a VP8, VP9 or AV1 key frame, or any audio frame.
	Key bool
	// Recovery is a recovery point SEI, or an HEVC CRA or BLA picture.
	Recovery bool
	// RollDistance is how many frames a Recovery takes: 0 for the first picture of an open GOP.
	RollDistance int
}

// Random reports whether decoding can start at the sample.
func (a Access) Random() bool { return a.Key || a.Recovery }

// frameHeadSize holds the headers of a VP8, VP9 or AV1 frame.
const frameHeadSize = 4 << 10

// unitHeadSize holds the recovery point message of an SEI unit, after any timing messages.
const unitHeadSize = 256

// SampleAccess reads the headers of sample i. For a codec it does not know, it repeats
// what the container says.
func SampleAccess(t *segment.Track, i int) (access Access, err error) {
	sample := t.Samples[i]
	switch t.Codec {
	case segment.H264, segment.HEVC:
		err = walkUnits(t, i, unitHeadSize, func(_ int64, head []byte) bool { return !access.AddUnit(t.Codec, head) })
	case segment.VP8, segment.VP9, segment.AV1:
		head := make([]byte, min(sample.Size, frameHeadSize))
		if err = ReadFull(t.Source, head, sample.Offset); err == nil {
			access.Key = isKeyFrame(t.Codec, head)
		}
	default:
		access = Access{Key: sample.Key || t.Kind == segment.Audio, Recovery: sample.Recovery}
	}
	return access, err
}

// AppendUnitSizes appends the sizes of the NAL units of sample i, without their length
// prefixes. A sample of a codec that has no NAL units is one unit.
func AppendUnitSizes(sizes []uint32, t *segment.Track, i int) ([]uint32, error) {
	if LengthSize(t) == 0 {
		return append(sizes, t.Samples[i].Size), nil
	}
	err := walkUnits(t, i, 0, func(size int64, _ []byte) bool {
		sizes = append(sizes, uint32(size))
		return true
	})
	return sizes, err
}

// walkUnits calls visit with the size and up to headSize bytes of each NAL unit, until it returns false.
func walkUnits(t *segment.Track, i, headSize int, visit func(size int64, head []byte) bool) error {
	lengthSize := int64(LengthSize(t))
	buffer := make([]byte, lengthSize+int64(headSize))
	for at, left := t.Samples[i].Offset, int64(t.Samples[i].Size); left > 0; {
		head := buffer[:min(int64(len(buffer)), left)]
		if err := ReadFull(t.Source, head, at); err != nil {
			return err
		}
		end := lengthSize + UnitLength(head[:min(lengthSize, left)])
		if end > left {
			return fmt.Errorf("%w: a NAL unit at byte %d runs past the end of its sample", segment.ErrMalformed, at)
		}
		if end > lengthSize && !visit(end-lengthSize, head[lengthSize:min(end, int64(len(head)))]) {
			break
		}
		at, left = at+end, left-end
	}
	return nil
}

// AddUnit takes in the start of the next NAL unit of an access unit. It returns true at
// the first slice, which settles the matter.
func (a *Access) AddUnit(codec segment.Codec, unit []byte) (settled bool) {
	if len(unit) == 0 {
		return false
	}
	kind := UnitType(codec, unit[0])
	if codec == segment.H264 {
		if kind == int(h264.NALUTypeSEI) {
			a.addSEI(codec, unit[1:])
		}
		if kind == int(h264.NALUTypeIDR) {
			*a = Access{Key: true}
		}
		return kind >= int(h264.NALUTypeNonIDR) && kind <= int(h264.NALUTypeIDR)
	}
	switch h265.NALUType(kind) {
	case h265.NALUType_PREFIX_SEI_NUT:
		a.addSEI(codec, unit[min(2, len(unit)):])
	case h265.NALUType_IDR_W_RADL, h265.NALUType_IDR_N_LP:
		*a = Access{Key: true}
	case h265.NALUType_CRA_NUT, h265.NALUType_BLA_W_LP, h265.NALUType_BLA_W_RADL, h265.NALUType_BLA_N_LP:
		*a = Access{Recovery: true}
	default:
	}
	return kind < int(h265.NALUType_VPS_NUT)
}

// addSEI looks for a recovery point message (H.264 §D.1.8, HEVC §D.2.8).
func (a *Access) addSEI(codec segment.Codec, payload []byte) {
	const recoveryPoint = 6
	for kind, message := range seiMessages(payload[:min(len(payload), unitHeadSize)]) {
		if kind != recoveryPoint {
			continue
		}
		if code, err := bits.ReadGolombUnsigned(message, new(int)); err == nil {
			a.Recovery, a.RollDistance = true, int(code)
			if codec == segment.HEVC {
				// The count is signed: odd codes are the positive values.
				a.RollDistance = int(code%2) * int(code/2+1)
			}
		}
	}
}

func isKeyFrame(codec segment.Codec, head []byte) bool {
	if codec == segment.VP8 {
		return vp8.IsRandomAccess(head)
	}
	if codec == segment.VP9 {
		var header vp9.Header
		return header.Unmarshal(head) == nil && !header.ShowExistingFrame && !header.NonKeyFrame
	}
	stillPicture := false
	for unit := range obus(head) {
		if len(unit.payload) == 0 {
			continue
		}
		switch unit.kind {
		case obuSequenceHeader:
			stillPicture = unit.payload[0]&0x08 != 0
		case obuFrameHeader, obuFrame:
			// AV1 §5.9.2: not show_existing_frame, frame_type KEY_FRAME, show_frame.
			return stillPicture || unit.payload[0]>>4 == 0b0001
		}
	}
	return false
}
