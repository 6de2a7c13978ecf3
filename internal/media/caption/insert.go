package caption

import (
	"cmp"
	"encoding/binary"
	"slices"
	"time"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/internal/media/splice"
	"github.com/segtool/segtool/segment"
)

// maxDelay is how long caption data may wait for a picture that has room for it.
const maxDelay = 500 * time.Millisecond

// FitsIn reports whether that many pictures, each lasting frame, have room for s in good time.
func (s Stream) FitsIn(frames int64, frame time.Duration) bool {
	p := newPacer(s)
	for i := range frames {
		p.next(time.Duration(i)*frame, frame, i == frames-1)
	}
	return p.delay <= maxDelay && len(p.queues[0])+len(p.queues[1])+len(p.queues[2]) == 0
}

// Insert puts s into the pictures of an H.264 or HEVC track, as SEI. It changes t's Samples and Source, and no file.
func (s Stream) Insert(t *segment.Track) error {
	order := make([]int, len(t.Samples))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Compare(t.PresentationTime(a), t.PresentationTime(b)) })
	p := newPacer(s)
	triples := make([][]byte, len(t.Samples))
	for rank, i := range order {
		lasts := segment.Time{Ticks: int64(t.Samples[i].Duration), Scale: t.Timescale}.Duration()
		triples[i] = slices.Clone(p.next(timeOf(t, i), lasts, rank == len(order)-1))
	}
	heads := headReader{track: t}
	source := splice.New(t.Source)
	samples := slices.Clone(t.Samples)
	for i, old := range t.Samples {
		head, err := heads.read(i)
		if err != nil {
			return err
		}
		samples[i].Offset = source.Size()
		source.Keep(segment.ByteRange{Offset: old.Offset, Length: int64(len(head))})
		if len(triples[i]) > 0 {
			source.Add(seiUnit(t, heads.slice, triples[i]))
		}
		source.Keep(segment.ByteRange{Offset: old.Offset + int64(len(head)), Length: int64(old.Size) - int64(len(head))})
		samples[i].Size = uint32(source.Size() - samples[i].Offset)
	}
	t.Samples, t.Source = samples, source
	return nil
}

// seiUnit returns a NAL unit with its length. It needs no emulation prevention, since every third byte has marker bits.
func seiUnit(t *segment.Track, slice [2]byte, triples []byte) []byte {
	const (
		h264SEI, hevcPrefixSEI = 6, 39
		temporalID             = 0x07
		registeredUserData     = 4
		reserved, stopBit      = 0x80, 0x80
		marker                 = 0xFF
	)
	header := []byte{h264SEI}
	if t.Codec == segment.HEVC {
		header = []byte{hevcPrefixSEI << 1, max(slice[1]&temporalID, 1)}
	}
	message := slices.Concat([]byte(t35Prefix), []byte{reserved | processFlag | byte(len(triples)/3), marker}, triples, []byte{marker})
	unit := slices.Concat(header, []byte{registeredUserData, byte(len(message))}, message, []byte{stopBit})
	length := binary.BigEndian.AppendUint32(nil, uint32(len(unit)))
	return append(length[len(length)-codecinfo.LengthSize(t):], unit...)
}

// pacer deals a stream out to pictures, whatever their rate: each pair goes to the picture nearest in
// time that has room. CEA-608 is filled up to its own rate, since decoders take silence for a lost signal.
type pacer struct {
	// queues hold the two fields of CEA-608, and CEA-708. That is their order in a picture (CEA-708 §4.3.1).
	queues [3]Stream
	// sent is each field's latest pair, and slots how many of its turns have passed.
	sent  [2]Pair
	slots [2]int64
	// delay is the longest that a pair has waited.
	delay   time.Duration
	triples []byte
}

func newPacer(s Stream) *pacer {
	p := new(pacer)
	for _, pair := range s {
		queue := &p.queues[min(pair.kind, packetData)]
		*queue = append(*queue, pair)
	}
	return p
}

// next returns the triples of the next picture, which are valid until the next call.
func (p *pacer) next(at, lasts time.Duration, isLast bool) []byte {
	var taken [len(p.queues)]Stream
	room := maxPairs
	for i, queue := range p.queues {
		n := 0
		for ; n < min(len(queue), room) && (isLast || queue[n].At < at+lasts/2); n++ {
			p.delay = max(p.delay, at-queue[n].At)
		}
		taken[i], p.queues[i] = queue[:n], queue[n:]
		room -= n
	}
	p.triples = p.triples[:0]
	for i, pairs := range taken {
		for _, pair := range pairs {
			p.send(pair)
		}
		if field := pairType(i); field <= field2 {
			room -= p.fill(field, at+lasts, len(pairs), room)
		}
	}
	return p.triples
}

// fill sends filler for the turns that a field has up to end and has not used, and returns how many.
func (p *pacer) fill(field pairType, end time.Duration, used, room int) int {
	// The margin keeps rounding from moving a turn that falls on the start of a picture.
	const margin = time.Millisecond
	slots := int64((end - margin + line21Interval - time.Duration(field)*line21Interval/2) / line21Interval)
	count := min(int(slots-p.slots[field])-used, room)
	p.slots[field] = slots
	// Filler between a command and its repeat would make two commands of them.
	queue := p.queues[field]
	if count <= 0 || len(queue) > 0 && queue[0].data == p.sent[field].data {
		return 0
	}
	for range count {
		p.send(Pair{kind: field, data: [2]byte{0x80, 0x80}})
	}
	return count
}

func (p *pacer) send(pair Pair) {
	const markerBits = 0xF8
	p.triples = append(p.triples, markerBits|validFlag|byte(pair.kind), pair.data[0], pair.data[1])
	if pair.is608() {
		p.sent[pair.kind] = pair
	}
}
