package codecinfo

import (
	"encoding/binary"
	"errors"
	"math/bits"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/ac3"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/eac3"

	"github.com/segtool/segtool/segment"
)

// ac3BlockLength is the samples in an audio block. An AC-3 frame has six.
const ac3BlockLength = 256

// reducedRate is the fscod of E-AC-3 below 32 kHz.
const reducedRate = 3

// describeAC3 reads or builds an AC3SpecificBox (ETSI TS 102 366 §F.4).
func describeAC3(t *segment.Track, keyFrame func() []byte) error {
	t.CodecString = "ac-3"
	if len(t.Config) == 0 {
		frame := keyFrame()
		if len(frame) == 0 {
			return nil
		}
		var sync ac3.SyncInfo
		var bsi ac3.BSI
		if err := errors.Join(sync.Unmarshal(frame), bsi.Unmarshal(frame[min(5, len(frame)):])); err != nil {
			return errors.New("the first frame is not AC-3")
		}
		rateCode := sync.Frmsizecod >> 1
		t.Config = []byte{
			sync.Fscod<<6 | bsi.Bsid<<1 | bsi.Bsmod>>2,
			bsi.Bsmod<<6 | bsi.Acmod<<3 | bit(bsi.LfeOn)<<2 | rateCode>>3,
			rateCode << 5,
		}
	}
	if len(t.Config) < 3 {
		return errShort
	}
	t.SampleRate = ac3.SyncInfo{Fscod: t.Config[0] >> 6}.SampleRate()
	t.Channels = ac3.BSI{Acmod: t.Config[1] >> 3 & 7, LfeOn: t.Config[1]&4 != 0}.ChannelCount()
	return nil
}

// describeEAC3 reads or builds an EC3SpecificBox (ETSI TS 102 366 §F.6).
func describeEAC3(t *segment.Track, keyFrame func() []byte) error {
	t.CodecString = "ec-3"
	if len(t.Config) == 0 {
		frame := keyFrame()
		if len(frame) == 0 {
			return nil
		}
		if t.Config = eac3Record(frame); t.Config == nil {
			return errors.New("the first frame is not E-AC-3")
		}
	}
	if len(t.Config) < 5 {
		return errShort
	}
	if JOCComplexity(t) == 0 {
		restoreJOC(t, keyFrame())
	}
	if fscod := t.Config[2] >> 6; fscod != reducedRate {
		t.SampleRate = ac3.SyncInfo{Fscod: fscod}.SampleRate()
	}
	t.Channels = ac3.BSI{Acmod: t.Config[3] >> 1 & 7, LfeOn: t.Config[3]&1 != 0}.ChannelCount()
	if dependents := t.Config[4] >> 1 & 15; dependents > 0 && len(t.Config) > 5 {
		// Table F.6.1: these bits of chan_loc stand for two speakers each.
		const pairs = 0b0_0111_0011
		locations := binary.BigEndian.Uint16(t.Config[4:]) & 0x1FF
		t.Channels += bits.OnesCount16(locations) + bits.OnesCount16(locations&pairs)
	}
	return nil
}

// eac3Record describes the first independent substream of a sample, with its dependent ones.
func eac3Record(sample []byte) []byte {
	var first, next eac3.SyncInfo
	if first.Unmarshal(sample) != nil {
		return nil
	}
	var dependents byte
	var locations uint16
	size := first.FrameSize()
	for ; size < len(sample) && next.Unmarshal(sample[size:]) == nil && next.Strmtyp == eac3Dependent; size += next.FrameSize() {
		dependents++
		locations |= eac3Locations(sample[size:], next)
	}
	kbps := size * 8 * first.SampleRate() / (first.NumBlocks() * ac3BlockLength * 1000)
	record := binary.BigEndian.AppendUint16(nil, uint16(kbps)<<3)
	record = append(record, first.Fscod<<6|first.Bsid<<1, first.Acmod<<1|bit(first.Lfeon), dependents&15<<1|byte(locations>>8))
	if dependents > 0 {
		record = append(record, byte(locations))
	}
	return record
}

// eac3Locations turns the chanmap of a dependent frame (§E.1.2.2) into chan_loc.
func eac3Locations(frame []byte, header eac3.SyncInfo) uint16 {
	r := newEAC3BSI(frame, header)
	if !r.flag() {
		return 0
	}
	// chanmap counts its bits from the top, and has a reserved one before LFE2.
	chanmap := bits.Reverse16(uint16(r.read(16)))
	return chanmap>>5&0xFF | chanmap>>14&1<<8
}

func ac3FrameLength(*segment.Track) func(FrameHead) int { return fixedLength(ac3.SamplesPerFrame) }

func eac3FrameLength(t *segment.Track) func(FrameHead) int {
	head := make([]byte, AudioHeaderSize)
	if len(t.Samples) == 0 || ReadFull(t.Source, head, t.Samples[0].Offset) != nil {
		return nil
	}
	return fixedLength(parseEAC3(head).Length)
}

func parseAC3(p []byte) AudioFrame {
	var sync ac3.SyncInfo
	if sync.Unmarshal(p) != nil {
		return AudioFrame{}
	}
	return AudioFrame{Size: sync.FrameSize(), Length: ac3.SamplesPerFrame, Rate: sync.SampleRate()}
}

func parseEAC3(p []byte) AudioFrame {
	var sync eac3.SyncInfo
	if sync.Unmarshal(p) != nil {
		return AudioFrame{}
	}
	return AudioFrame{
		Size: sync.FrameSize(), Length: ac3BlockLength * sync.NumBlocks(), Rate: sync.SampleRate(),
		Continues: sync.Strmtyp == eac3Dependent || sync.Substreamid > 0,
	}
}
