package crypt

import (
	"context"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/segment"
)

const (
	// batchSize keeps samples in a core's cache between the read and the digest.
	batchSize = 256 << 10
	// maxGap is the stretch of other data that is cheaper to read than to skip.
	maxGap     = 4 << 10
	maxReaders = 4
)

// batch is some consecutive samples of a track, in memory.
type batch struct {
	first   int
	data    []byte
	samples [][]byte
	// tags are for a Digest.
	tags []byte
}

// read is a stretch of a source, and the samples in it.
type read struct {
	segment.ByteRange
	segment.Span
}

// planBatch returns the reads of the batch that starts with sample first.
func planBatch(t *segment.Track, first int) (reads []read, size int64) {
	for i := first; i < len(t.Samples) && size < batchSize; i++ {
		s := &t.Samples[i]
		gap := int64(-1)
		if len(reads) > 0 {
			gap = s.Offset - reads[len(reads)-1].ByteRange.End()
		}
		if gap < 0 || gap > maxGap {
			gap = 0
			reads = append(reads, read{segment.ByteRange{Offset: s.Offset}, segment.Span{First: i}})
		}
		last := &reads[len(reads)-1]
		last.Length, last.Span.End = last.Length+gap+int64(s.Size), i+1
		size += gap + int64(s.Size)
	}
	return reads, size
}

func (b *batch) fill(t *segment.Track, reads []read, size int64) error {
	b.first, b.samples = reads[0].First, b.samples[:0]
	b.data = slices.Grow(b.data[:0], int(size))[:size]
	rest := b.data
	for _, r := range reads {
		if err := codecinfo.ReadFull(t.Source, rest[:r.Length], r.Offset); err != nil {
			return err
		}
		for _, s := range t.Samples[r.First:r.Span.End] {
			b.samples = append(b.samples, rest[s.Offset-r.Offset:][:s.Size])
		}
		rest = rest[r.Length:]
	}
	return nil
}

// AddTrack takes in all of t's samples, and calls visit with each in turn. The bytes are valid only
// during the call. Several cores read and digest the samples, each a batch at a time.
func (d *Digest) AddTrack(t *segment.Track, visit func(i int, sample []byte) error) error {
	type job struct {
		reads []read
		size  int64
		// turn is closed when the job before is done.
		turn, done chan struct{}
	}
	jobs := make(chan job, maxReaders)
	group, stopped := errgroup.WithContext(context.Background())
	work := func(b *batch, j job) error {
		if err := b.fill(t, j.reads, j.size); err != nil {
			return err
		}
		b.tags = slices.Grow(b.tags[:0], len(b.samples)*d.inner.Overhead())
		for _, sample := range b.samples {
			b.tags = d.inner.Seal(b.tags, d.nonce[:], nil, sample)
		}
		select {
		case <-j.turn:
		case <-stopped.Done():
			return stopped.Err()
		}
		d.outer.Write(b.tags)
		for i, sample := range b.samples {
			if err := visit(b.first+i, sample); err != nil {
				return err
			}
		}
		close(j.done)
		return nil
	}
	for range min(runtime.GOMAXPROCS(0), maxReaders) {
		group.Go(func() error {
			var b batch
			for j := range jobs {
				if err := work(&b, j); err != nil {
					return err
				}
			}
			return nil
		})
	}
	turn := make(chan struct{})
	close(turn)
	for first := 0; first < len(t.Samples) && stopped.Err() == nil; {
		j := job{turn: turn, done: make(chan struct{})}
		j.reads, j.size = planBatch(t, first)
		first, turn = j.reads[len(j.reads)-1].Span.End, j.done
		select {
		case jobs <- j:
		case <-stopped.Done():
		}
	}
	close(jobs)
	return group.Wait()
}
