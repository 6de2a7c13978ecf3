package encode

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/segtool/segtool/internal/fault"
	"golang.org/x/sync/errgroup"
)

// Job is some renditions of a source, and the folder that holds their files.
// Its callbacks are optional, and are called one at a time.
type Job struct {
	Source     *Source
	Renditions []Rendition
	Dir        string
	// Thumbnails, if set, are also made by Encode, from the frames that it decodes for the renditions.
	Thumbnails *Thumbnails

	// Threads is for each video encoder, and 0 stands for 1. With more, the bytes may differ from run to run.
	Threads int
	// FillCores, if set, gives further threads to the encoders and decoders that would leave some of that many cores idle.
	FillCores int
	// AtSourceSize has windows measured as [Quality.SourcePSNR] and [Quality.SourceVMAF] are.
	AtSourceSize bool

	// Done is called as each rendition's file appears. An error from it stops the job.
	Done func(Rendition) error
	// Progress is called with the share of the job that is done, rising to 1.
	Progress func(fraction float64)
	// Notice is called with a line about what only decoding reveals: damage, and loudness.
	Notice func(line string)
	// RenditionNotice is called just before Done if the rendition holds materially other
	// frames or sound than the source was probed to have. If it is nil, Notice gets the line.
	RenditionNotice func(r Rendition, line string)
	// Measured, if set, has each encoder that [Rendition.ReportsPSNR] do so, and is called with the
	// figure before Done. It is not called for a rendition that a job without it had partly encoded.
	Measured func(r Rendition, psnr float64)
	// Spent is called as work on video ends, with its processor time as [Rendition.Cost] reckons and as it was.
	Spent func(estimated, actual time.Duration)
}

// session is the state of one call that works on a Job.
type session struct {
	Job
	pool *Pool
	// sideFolder holds what encoders read and write besides the video. No other job with that Dir shares it.
	sideFolder string

	mu          sync.Mutex // held for every callback
	total, done time.Duration
	noticed     map[int]bool // by source stream
}

func (p *Pool) newSession(job Job) (*session, error) {
	for _, r := range job.Renditions {
		if job.Source == nil || r.encoder == nil || !r.IsAudio() && job.Source.Video == nil {
			return nil, fmt.Errorf("rendition %q does not come from NewPlan or AudioRenditions for the job's source", r.Name)
		}
	}
	job.Renditions = distinctRenditions(job.Renditions)
	var names []string
	for _, r := range job.Renditions {
		names = append(names, r.Name)
	}
	return &session{Job: job, pool: p, sideFolder: filepath.Join(job.Dir, digest(names)+".partial"), noticed: map[int]bool{}}, nil
}

// expect counts batches towards the progress.
func (s *session) expect(batches []*batch) {
	for _, b := range batches {
		s.total += b.cpuTime
	}
}

// meter returns a function that reports how much of some work of that processor time is done.
func (s *session) meter(cpuTime time.Duration) func(fraction float64) {
	var counted time.Duration
	return func(fraction float64) {
		s.mu.Lock()
		defer s.mu.Unlock()
		reached := time.Duration(float64(cpuTime) * min(fraction, 1))
		// The relay reports every block, which is more often than anyone needs.
		if step := reached - counted; step > 0 && (fraction >= 1 || step >= min(s.total/1000, time.Second)) {
			counted = reached
			s.done += step
			if s.Progress != nil {
				s.Progress(float64(s.done) / float64(s.total))
			}
		}
	}
}

// videoConsumer returns a command that scales the decoder's frames once for each
// size in the group, and hands them to a branch for each task.
func (s *session) videoConsumer(logLevel string, b *batch, group []task, leaf func(task) branch) []string {
	video := s.Source.Video.keeping(b.hdr)
	tree := branch{streams: []string{"v"}}
	for _, t := range group {
		scaled := cmp.Or(t.scaled, b.decoded)
		scale := append(trimFilters(scaled, b.decoded), t.rendition.scaleFilters(video)...)
		i := slices.IndexFunc(tree.branches, func(size branch) bool { return slices.Equal(size.filters, scale) })
		if i < 0 {
			i, tree.branches = len(tree.branches), append(tree.branches, branch{filters: scale})
		}
		end := leaf(t)
		end.filters = slices.Concat(trimFilters(t.piece.span, scaled), t.rendition.stepFilters(), end.filters)
		tree.branches[i].branches = append(tree.branches[i].branches, end)
	}
	tree.branches = append(tree.branches, b.stillsBranches(video, group)...)
	return s.pool.tools.command(logLevel, endpoint{"pipe:0", options{
		"f": "rawvideo", "pixel_format": video.pixelFormat(), "framerate": video.FrameRate.String(),
		"video_size": fmt.Sprintf("%dx%d", video.Width, video.Height), "threads": "1",
	}}, tree)
}

var (
	errFramesMissing = errors.New("its video cannot be decoded; check that it plays")
	// errBadSeek marks frames that are missing or damaged after a seek, and may not be when decoding starts at the beginning.
	// The index or the key frame flags can be wrong, and a decoder can need something that only the first frame
	// says, as ffmpeg's needs the version of an old x264.
	errBadSeek = errors.New("its video cannot be decoded after a seek")
)

// runBatches runs each batch as the pool admits it. The function finish
// is called for each one that succeeds, once its share of the pool is free again.
func (s *session) runBatches(ctx context.Context, group *errgroup.Group, batches []*batch, consumers func(*batch) []*process, finish func(*batch, *tally) error) {
	for _, b := range batches {
		release, err := s.pool.admit(ctx, b)
		if err != nil {
			group.Go(func() error { return err })
			return
		}
		group.Go(func() error {
			progress := s.meter(b.cpuTime)
			seek := b.from.Frame > 0
			decoded, err := s.feed(ctx, b, seek, consumers(b), progress)
			if errors.Is(err, errBadSeek) {
				decoded, err = s.feed(ctx, b, false, consumers(b), progress)
			}
			release()
			if err != nil {
				return err
			}
			progress(1)
			return finish(b, decoded)
		})
	}
}

// runAll runs the batches and waits for them. The first failure stops the rest.
func (s *session) runAll(ctx context.Context, batches []*batch, consumers func(*batch) []*process) error {
	group, ctx := errgroup.WithContext(ctx)
	s.runBatches(ctx, group, batches, consumers, func(*batch, *tally) error { return nil })
	return group.Wait()
}

// feed decodes the batch's frames for its consumers, and returns the count of the pictures among them.
func (s *session) feed(ctx context.Context, b *batch, seek bool, consumers []*process, progress func(float64)) (*tally, error) {
	video := s.Source.Video.keeping(b.hdr)
	decoded := newTally(video)
	var log decoderLog
	var finished bool
	produce := func(ctx context.Context, to io.Writer) error {
		for _, d := range s.videoDecoders(b, seek) {
			if err := log.run(ctx, d, to, func(line string) { decoded.watch(d.frames, line) }); err != nil {
				return err
			}
		}
		finished = true
		return nil
	}
	wanted, relayed := b.decoded.frames()*video.frameBytes(), int64(0)
	err := runPipeline(ctx, produce, consumers, func(bytes int64) {
		relayed = bytes
		progress(0.97 * float64(bytes) / float64(wanted)) // the encoders still hold their lookahead
	})
	missing := finished && relayed != wanted
	if seek && (missing || log.damage != "") {
		err = errBadSeek
	} else if missing {
		err = fault.Input(errFramesMissing)
	}
	if err == nil {
		s.account(b, log.cpuTime, consumers)
	}
	return decoded, s.conclude(video.Stream, log, err)
}

func (s *session) account(b *batch, cpuTime time.Duration, consumers []*process) {
	for _, consumer := range consumers {
		cpuTime += consumer.cpuTime
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.Spent != nil {
		s.Spent(b.cpuTime+s.Source.seekCost(b.from), cpuTime)
	}
}

// decoderLog is what decoders have said about the source.
type decoderLog struct {
	truncated bool // since it was probed
	damage    string
	cpuTime   time.Duration
}

// run runs a decoder, and shows watch every line of its log.
func (l *decoderLog) run(ctx context.Context, d decoder, to io.Writer, watch func(line string)) error {
	var flowing bool
	last := &process{args: d.args, stdout: to, watch: func(line string) {
		watch(line)
		// Complaints before the first output are those of a decoder that joins in mid-stream.
		flowing = flowing || strings.Contains(line, "Output #0")
		if errorLevel.MatchString(line) {
			l.truncated = l.truncated || d.readsWholeFile && saysTruncated(line)
			if flowing && l.damage == "" && !saysOutOfOrder(line) {
				l.damage = withoutLevel(line)
			}
		}
	}}
	defer func() { l.cpuTime += last.cpuTime }()
	if d.remuxer == nil {
		return last.run(ctx)
	}
	return runPipeline(ctx, (&process{args: d.remuxer}).produce, []*process{last}, func(int64) {})
}

// saysOutOfOrder recognises a muxer's complaint about timestamps, which raw samples do not carry anyway.
func saysOutOfOrder(line string) bool {
	return strings.Contains(line, "non monotonically increasing dts")
}

// conclude returns the error of a pipeline that started at a stream of the source, and reports damage to it.
func (s *session) conclude(stream int, log decoderLog, err error) error {
	if log.truncated {
		return fault.Input(errTruncated)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if err == nil && log.damage != "" && !s.noticed[stream] && s.Notice != nil {
		s.noticed[stream] = true
		s.Notice(fmt.Sprintf("track %d has damaged frames, which are concealed (%s)", stream, log.damage))
	}
	return err
}

// explain names the source in an error, unless the caller stopped the work.
func (s *session) explain(ctx context.Context, err error) error {
	if err == nil {
		return nil
	} else if ctx.Err() != nil {
		return ctx.Err()
	}
	return fmt.Errorf("%s: %w", s.Source.Path, err)
}
