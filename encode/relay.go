package encode

import (
	"context"
	"errors"
	"io"
	"os"

	"golang.org/x/sync/errgroup"
)

const (
	relayBlock = 1 << 20
	// relayDepth is how many blocks one consumer may lag behind another: ten 1080p frames,
	// enough to ride out a key frame or a turn of the scheduler.
	relayDepth = 32
)

// producer writes a stream to its end.
type producer func(ctx context.Context, to io.Writer) error

// produce runs the process as a producer.
func (p *process) produce(ctx context.Context, to io.Writer) error {
	p.stdout = to
	return p.run(ctx)
}

// runPipeline runs produce | tee consumers, and reports the bytes relayed so far as it goes.
// The first failure stops the rest.
func runPipeline(ctx context.Context, produce producer, consumers []*process, relayed func(bytes int64)) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	group, ctx := errgroup.WithContext(ctx)
	abandon := func(err error) error {
		cancel()
		_ = group.Wait()
		return err
	}

	var inputs []*os.File
	queues := make([]chan []byte, 0, len(consumers))
	closeQueues := func() {
		for _, queue := range queues {
			close(queue)
		}
	}
	for _, consumer := range consumers {
		childEnd, ourEnd, err := os.Pipe()
		if err != nil {
			closeQueues()
			return abandon(err)
		}
		widenPipe(ourEnd)
		consumer.stdin, consumer.started = childEnd, func() { _ = childEnd.Close() }
		queue := make(chan []byte, relayDepth)
		inputs, queues = append(inputs, ourEnd), append(queues, queue)
		group.Go(func() error { return consumer.run(ctx) })
		group.Go(func() error {
			for block := range queue {
				// A consumer that stops reading has either had all it needs or will report why.
				_, _ = ourEnd.Write(block)
			}
			return ourEnd.Close()
		})
	}

	ourEnd, childEnd, err := os.Pipe()
	if err != nil {
		closeQueues()
		return abandon(err)
	}
	widenPipe(ourEnd)
	produced := make(chan error, 1)
	go func() {
		produced <- produce(ctx, childEnd)
		_ = childEnd.Close()
	}()
	var spliced int64
	if len(inputs) == 1 {
		spliced = splice(ourEnd, inputs[0], relayed)
	}
	err = broadcast(ourEnd, queues, func(bytes int64) { relayed(spliced + bytes) })
	_ = ourEnd.Close()
	// The producer's failure is the cause of whatever the consumers would say about an early end.
	if err = errors.Join(err, <-produced); err != nil && ctx.Err() == nil {
		cancel()
		closeQueues()
		return abandon(err)
	}
	closeQueues()
	if failure := group.Wait(); failure != nil {
		return failure
	}
	return err
}

func broadcast(from io.Reader, queues []chan []byte, relayed func(bytes int64)) error {
	// A queue holds relayDepth blocks and its writer one more, so the next block of the ring is free.
	ring := make([][]byte, relayDepth+2)
	var total int64
	for i := 0; ; i = (i + 1) % len(ring) {
		if ring[i] == nil {
			ring[i] = make([]byte, relayBlock)
		}
		n, err := io.ReadFull(from, ring[i])
		for _, queue := range queues {
			queue <- ring[i][:n]
		}
		total += int64(n)
		relayed(total)
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return nil
		} else if err != nil {
			return err
		}
	}
}
