// Package splice edits a track's payload without copying it.
package splice

import (
	"io"
	"slices"
	"sort"
	"sync"

	"github.com/segtool/segtool/segment"
)

// maxGap is the stretch of the base that is cheaper to read than to skip.
const maxGap = 4 << 10

// Source reads as stretches of a base with new bytes between them. Once it is built,
// several goroutines may read it.
type Source struct {
	base   io.ReaderAt
	added  []byte
	pieces []piece
	size   int64
}

// piece lasts until the next one starts.
type piece struct {
	// at is its place in the Source, and from its place in the base or the added bytes.
	at, from int64
	isAdded  bool
}

// New returns an empty Source.
func New(base io.ReaderAt) *Source { return &Source{base: base} }

// Size returns the length so far.
func (s *Source) Size() int64 { return s.size }

// Add appends new bytes.
func (s *Source) Add(p []byte) {
	s.append(piece{from: int64(len(s.added)), isAdded: true}, int64(len(p)))
	s.added = append(s.added, p...)
}

// Keep appends a stretch of the base.
func (s *Source) Keep(r segment.ByteRange) { s.append(piece{from: r.Offset}, r.Length) }

func (s *Source) append(p piece, length int64) {
	if length == 0 {
		return
	}
	p.at = s.size
	s.size += length
	if n := len(s.pieces); n > 0 {
		last := s.pieces[n-1]
		if last.isAdded == p.isAdded && last.from-last.at == p.from-p.at {
			return
		}
	}
	s.pieces = append(s.pieces, p)
}

// part returns what piece i contributes to a read: where it comes from, and how far into the read it goes.
func (s *Source) part(i int, read segment.ByteRange) (from segment.ByteRange, into int64) {
	p := s.pieces[i]
	end := s.size
	if i+1 < len(s.pieces) {
		end = s.pieces[i+1].at
	}
	start := max(p.at, read.Offset)
	return segment.ByteRange{Offset: p.from + start - p.at, Length: min(end, read.End()) - start}, start - read.Offset
}

// run returns the end of the pieces from first on that one read of the base serves, and that read.
func (s *Source) run(first int, read segment.ByteRange) (end int, needed segment.ByteRange) {
	for end = first; end < len(s.pieces) && s.pieces[end].at < read.End(); end++ {
		from, _ := s.part(end, read)
		gap := from.Offset - needed.End()
		switch {
		case s.pieces[end].isAdded:
		case needed.Length == 0:
			needed = from
		case gap < 0 || gap > maxGap || needed.Length > 2*read.Length:
			return end, needed
		default:
			needed.Length += gap + from.Length
		}
	}
	return end, needed
}

var buffers = sync.Pool{New: func() any { return new([]byte) }}

// ReadAt implements [io.ReaderAt].
func (s *Source) ReadAt(p []byte, offset int64) (n int, err error) {
	read := segment.ByteRange{Offset: offset, Length: min(int64(len(p)), s.size-offset)}
	buffer, _ := buffers.Get().(*[]byte)
	defer buffers.Put(buffer)
	i := sort.Search(len(s.pieces), func(i int) bool { return s.pieces[i].at > offset }) - 1
	for i >= 0 && int64(n) < read.Length {
		end, needed := s.run(i, read)
		*buffer = slices.Grow((*buffer)[:0], int(needed.Length))[:needed.Length]
		if got, err := s.base.ReadAt(*buffer, needed.Offset); got < len(*buffer) {
			return n, err
		}
		for ; i < end; i++ {
			from, into := s.part(i, read)
			data := s.added
			if !s.pieces[i].isAdded {
				data = *buffer
				from.Offset -= needed.Offset
			}
			n += copy(p[into:], data[from.Offset:from.End()])
		}
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}
