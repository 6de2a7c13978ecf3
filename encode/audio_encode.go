package encode

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
)

// soundConsumer returns a command that fits the decoders' sound to the title, and sends it through more filters.
func (e *encoding) soundConsumer(logLevel string, r Rendition, more []filter, output endpoint) []string {
	in := options{"f": "nut", "copyts": ""}
	if e.Source.placesSound(r.Audio) {
		in = options{"f": "f32le", "ar": strconv.Itoa(audioRate), "ac": strconv.Itoa(r.Channels)}
	}
	tree := branch{streams: []string{"a"}, filters: append(e.Source.audioFitFilters(), more...), output: output}
	return e.pool.tools.command(logLevel, endpoint{"pipe:0", in}, tree)
}

func (e *encoding) audioEncoder(r Rendition, l level) []string {
	return e.soundConsumer("error", r, l.filters(), endpoint{fileURL(e.wholePath(r)), r.audioOptions()})
}

func (e *encoding) encodeAudio(ctx context.Context, r Rendition) error {
	l, levelled, err := e.findLevel(ctx, r)
	if err != nil {
		return fmt.Errorf("audio track %d: measuring its loudness: %w", r.Audio.Stream, err)
	}
	progress := e.meter(r.Cost)
	decoded, err := e.feedSound(ctx, r, &process{args: e.audioEncoder(r, l), strict: true}, progress)
	if err != nil {
		return fmt.Errorf("audio track %d: %w", r.Audio.Stream, err)
	}
	progress(1)
	e.mu.Lock()
	e.tellOnce(levelled)
	e.mu.Unlock()
	return e.publish(r, e.wholePath(r), e.Source.soundMismatch(r.Audio, decoded))
}

// feedSound decodes a rendition's track for a consumer, and returns how much sound the decoders yielded.
func (e *encoding) feedSound(ctx context.Context, r Rendition, consumer *process, progress func(float64)) (decoded time.Duration, err error) {
	var log decoderLog
	produce := func(ctx context.Context, to io.Writer) error {
		for _, p := range e.Source.partsToDecode() {
			length, err := e.decodeSound(ctx, p, r, &log, to)
			if err != nil {
				return err
			}
			decoded += length
		}
		return nil
	}
	expected := float64(audioSamples(e.Source.Duration) * r.sampleBytes())
	err = e.pool.chore(ctx, func() error {
		return runPipeline(ctx, produce, []*process{consumer}, func(bytes int64) { progress(min(float64(bytes)/expected, 0.97)) })
	})
	return decoded, e.conclude(r.Audio.Stream, log, err)
}

// decodeSound writes a part's share of a track, and returns how much sound its decoder yielded.
func (e *encoding) decodeSound(ctx context.Context, p part, r Rendition, log *decoderLog, to io.Writer) (time.Duration, error) {
	sound, present := p.Sounds[r.Audio.Stream]
	if !present {
		return 0, placeSound(to, strings.NewReader(""), p, nil, r.sampleBytes())
	}
	length := sound.Length // unless ffmpeg says
	decode := func(to io.Writer) error {
		return log.run(ctx, e.audioDecoder(p, r), to, func(line string) {
			if decoded, found := decodedSound(line, r); found {
				length = decoded
			}
		})
	}
	if !e.Source.placesSound(r.Audio) {
		err := decode(to)
		return length, err
	}
	samples, stdout := io.Pipe()
	var group errgroup.Group
	group.Go(func() error { return errors.Join(decode(stdout), stdout.Close()) })
	err := placeSound(to, samples, p, sound.Stretches, r.sampleBytes())
	_ = samples.Close()
	err = cmp.Or(err, group.Wait())
	return length, err
}
