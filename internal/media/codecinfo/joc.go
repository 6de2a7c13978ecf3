package codecinfo

import (
	"slices"

	"github.com/bluenviron/mediacommon/v2/pkg/codecs/eac3"

	"github.com/segtool/segtool/segment"
)

// Dolby Atmos in E-AC-3 is joint object coding (JOC), which ETSI TS 103 420 §8.3 signals
// by a flag and a complexity index: in the frames' addbsi, and again at the end of dec3.

// JOCComplexity returns how many objects a described track has, or 0 if it is not Atmos.
func JOCComplexity(t *segment.Track) int {
	if t.Codec != segment.EAC3 {
		return 0
	}
	return jocExtension(&bitReader{data: t.Config, pos: 8 * substreamsEnd(t.Config)})
}

func jocExtension(r *bitReader) int {
	r.read(7)
	flagged, complexity := r.flag(), r.read(8)
	if r.err != nil || !flagged {
		return 0
	}
	return complexity
}

// substreamsEnd returns where the list of substreams ends in a dec3 record.
func substreamsEnd(record []byte) int {
	r := bitReader{data: record}
	r.read(13) // data_rate
	for range r.read(3) + 1 {
		r.read(19)
		if dependents := r.read(4); dependents > 0 {
			r.read(8)
		}
		r.read(1)
	}
	if r.err != nil {
		return len(record)
	}
	return r.pos / 8
}

// restoreJOC completes a dec3 record from the frames. Matroska has no such record, and ffmpeg 5.1 drops the extension.
func restoreJOC(t *segment.Track, sample []byte) {
	var header eac3.SyncInfo
	for ; header.Unmarshal(sample) == nil; sample = sample[min(header.FrameSize(), len(sample)):] {
		if complexity := frameJOC(sample, header); complexity > 0 {
			t.Config = slices.Concat(t.Config[:substreamsEnd(t.Config)], []byte{1, byte(complexity)})
			return
		}
	}
}

// The values of strmtyp.
const (
	eac3Independent = iota
	eac3Dependent
	eac3Converted
)

// eac3BSI is the bit stream information of a frame (ETSI TS 102 366 §E.1.2.2) while it is read.
type eac3BSI struct {
	bitReader
	eac3.SyncInfo
}

// newEAC3BSI reads up to chanmape.
func newEAC3BSI(frame []byte, header eac3.SyncInfo) *eac3BSI {
	const dialnormAt = 45
	b := &eac3BSI{bitReader{data: frame, pos: dialnormAt}, header}
	for range b.programmes() {
		b.read(5)
		b.optional(8) // compr
	}
	return b
}

// programmes is 2 for dual mono, which has some fields twice.
func (b *eac3BSI) programmes() int { return 1 + int(bit(b.Acmod == 0)) }

// optional skips a flag, and the n bits that follow if it is set.
func (b *eac3BSI) optional(n int) { b.skipIf(b.flag(), n) }

func (b *eac3BSI) skipIf(present bool, n int) {
	if present {
		b.pos += n
	}
}

func frameJOC(frame []byte, header eac3.SyncInfo) int {
	b := newEAC3BSI(frame, header)
	if b.Strmtyp == eac3Dependent {
		b.optional(16) // chanmap
	}
	if b.flag() {
		b.skipMixingMetadata()
	}
	if b.flag() {
		b.skipInformation()
	}
	hasSixBlocks := b.NumBlocks() == 6
	b.skipIf(b.Strmtyp == eac3Independent && !hasSixBlocks, 1) // convsync
	if b.Strmtyp == eac3Converted {
		b.skipIf(hasSixBlocks || b.flag(), 6) // frmsizecod
	}
	// addbsil counts the bytes after the first.
	if !b.flag() || b.read(6) < 1 {
		return 0
	}
	return jocExtension(&b.bitReader)
}

func (b *eac3BSI) skipMixingMetadata() {
	b.skipIf(b.Acmod > 2, 2)                   // dmixmod
	b.skipIf(b.Acmod > 2 && b.Acmod&1 != 0, 6) // the centre's levels
	b.skipIf(b.Acmod&4 != 0, 6)                // the surrounds' levels
	if b.Lfeon {
		b.optional(5)
	}
	if b.Strmtyp != eac3Independent {
		return
	}
	for range b.programmes() + 1 {
		b.optional(6) // the scale of each programme, and of an external one
	}
	switch mixdef := b.read(2); mixdef {
	case 1:
		b.pos += 5
	case 2:
		b.pos += 12
	case 3:
		length := b.read(5) + 2
		b.pos += 8 * length
	}
	if b.Acmod < 2 {
		for range b.programmes() {
			b.optional(14) // panning
		}
	}
	if !b.flag() { // frmmixcfginfoe
		return
	}
	for range b.NumBlocks() {
		b.skipIf(b.NumBlocks() == 1 || b.flag(), 5)
	}
}

func (b *eac3BSI) skipInformation() {
	b.pos += 5                // bsmod, copyrightb, origbs
	b.skipIf(b.Acmod == 2, 4) // dsurmod, dheadphonmod
	b.skipIf(b.Acmod >= 6, 2) // dsurexmod
	for range b.programmes() {
		b.optional(8) // the mixing room
	}
	b.skipIf(b.Fscod != reducedRate, 1) // sourcefscod
}
