package crypt

import (
	"fmt"
	"io"
	"slices"
	"sort"
	"sync"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/segment"
)

// maxSampleSize bounds what is held in memory for one frame.
const maxSampleSize = 64 << 20

func checkSampleSizes(t *segment.Track) error {
	if slices.ContainsFunc(t.Samples, func(s segment.Sample) bool { return s.Size > maxSampleSize }) {
		return fmt.Errorf("%w: track %d has a frame of over %d MB, which is too large to encrypt or decrypt", segment.ErrUnsupported, t.ID, maxSampleSize>>20)
	}
	return nil
}

// cipherSource is the samples of a track, end to end, as a cipher leaves them. Nothing
// else of the track's file has an offset in it, so no read can return other bytes.
type cipherSource struct {
	input *segment.Track
	// samples are those of input with their offsets in this source.
	samples []segment.Sample
	cipher  sampleCipher
}

// through returns a copy of t whose samples pass through c as they are read.
func through(t *segment.Track, c sampleCipher) *segment.Track {
	output := *t
	output.Samples = slices.Clone(t.Samples)
	var offset int64
	for i := range output.Samples {
		output.Samples[i].Offset = offset
		offset += int64(output.Samples[i].Size)
	}
	output.Source, output.Encryption = &cipherSource{t, output.Samples, c}, nil
	return &output
}

// Input returns the track before the cipher, for a muxer that must look into a frame.
func (s *cipherSource) Input() *segment.Track { return s.input }

func (s *cipherSource) end(i int) int64 { return s.samples[i].Offset + int64(s.samples[i].Size) }

// firstEndingAfter returns the first sample that ends after offset, or the number of samples.
func (s *cipherSource) firstEndingAfter(offset int64) int {
	return sort.Search(len(s.samples), func(i int) bool { return s.end(i) > offset })
}

func (s *cipherSource) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) {
		at := offset + int64(n)
		span := segment.Span{First: s.firstEndingAfter(at), End: s.firstEndingAfter(offset + int64(len(p)))}
		if span.First == len(s.samples) {
			return n, io.EOF
		}
		skipped := at - s.samples[span.First].Offset
		if skipped == 0 && span.Len() > 0 {
			size := int(s.end(span.End-1) - at)
			err = s.fill(p[n:n+size], span)
			n += size
		} else {
			var size int
			size, err = s.fillPart(p[n:], span.First, skipped)
			n += size
		}
		if err != nil {
			return 0, err
		}
	}
	return n, nil
}

var sampleBuffers = sync.Pool{New: func() any { return new([]byte) }}

// fillPart copies what fits of sample i, from its byte skipped on.
func (s *cipherSource) fillPart(p []byte, i int, skipped int64) (int, error) {
	if s.cipher.Scheme == string(CENC) {
		p = p[:min(int64(len(p)), int64(s.samples[i].Size)-skipped)]
		err := codecinfo.ReadFull(s.input.Source, p, s.input.Samples[i].Offset+skipped)
		s.cipher.apply(p, i, skipped)
		return len(p), err
	}
	// A chain of blocks can only be followed from its start.
	buffer, _ := sampleBuffers.Get().(*[]byte)
	defer sampleBuffers.Put(buffer)
	size := int(s.samples[i].Size)
	*buffer = slices.Grow((*buffer)[:0], size)[:size]
	err := s.fill(*buffer, segment.Span{First: i, End: i + 1})
	return copy(p, (*buffer)[skipped:]), err
}

func (s *cipherSource) fill(p []byte, span segment.Span) error {
	if err := readSamples(p, s.input, span); err != nil {
		return err
	}
	for i := span.First; i < span.End; i++ {
		size := s.samples[i].Size
		s.cipher.apply(p[:size], i, 0)
		p = p[size:]
	}
	return nil
}

// readSamples fills p with the samples of span, with one read for those that touch.
func readSamples(p []byte, t *segment.Track, span segment.Span) error {
	for i := span.First; i < span.End; {
		run := segment.ByteRange{Offset: t.Samples[i].Offset}
		for ; i < span.End && t.Samples[i].Offset == run.End(); i++ {
			run.Length += int64(t.Samples[i].Size)
		}
		if err := codecinfo.ReadFull(t.Source, p[:run.Length], run.Offset); err != nil {
			return err
		}
		p = p[run.Length:]
	}
	return nil
}
