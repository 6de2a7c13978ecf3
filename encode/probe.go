package encode

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/caption"
	"github.com/segtool/segtool/segment"
)

const (
	maxDuration = 48 * time.Hour
	maxSide     = 16384
	// maxRestartsAsParts is where probing each recording of a broadcast alone becomes too slow, and only its clock is joined.
	maxRestartsAsParts = 100
)

// ProbeOptions choose among what a source holds. The zero value chooses as the notices then say.
type ProbeOptions struct {
	// Programme is the number of a programme of an MPEG-TS file that has several.
	Programme int `json:"programme,omitempty"`
	// AudioMap lists, for each audio rendition, the tracks that make it, counting audio tracks
	// from 1: any one track, two mono tracks as left and right, or six as 5.1.
	AudioMap [][]int `json:"audio_map,omitempty"`
}

// Probe describes the file at path. Headers often lie about duration and frame rate, so it
// reads every packet. It decodes a few pictures, and more only where those or the timestamps
// show something amiss. A truncated, encrypted or unreadable file is an error.
func (t *Tools) Probe(ctx context.Context, path string) (*Source, error) {
	return t.ProbeWith(ctx, path, ProbeOptions{})
}

// ProbeWith is Probe with a choice of tracks.
func (t *Tools) ProbeWith(ctx context.Context, path string, options ProbeOptions) (*Source, error) {
	source, err := t.probe(ctx, path, options)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	} else if err != nil {
		return nil, fault.Inputf("%s: %w", path, err)
	}
	return source, nil
}

// probing is the state of one call of ProbeWith.
type probing struct {
	tools   *Tools
	options ProbeOptions
	file    *media.Raw
}

func (t *Tools) probe(ctx context.Context, path string, options ProbeOptions) (*Source, error) {
	if err := checkReadable(path); err != nil {
		return nil, err
	}
	file, err := media.OpenRaw(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	parts, err := (&probing{t, options, file}).probeRange(ctx, file.All(), true)
	if err != nil {
		return nil, err
	}
	if err := checkProgramme(parts, options.Programme); err != nil {
		return nil, err
	}
	source := joinParts(path, parts)
	if source.Duration <= 0 {
		return nil, errors.New("its tracks have no duration; check that it plays")
	} else if source.Duration > maxDuration {
		return nil, fmt.Errorf("lasts %.0f hours, and the limit is %.0f; cut it into parts", source.Duration.Hours(), maxDuration.Hours())
	}
	return source, nil
}

func checkReadable(path string) error {
	info, err := os.Stat(path)
	if err == nil && info.Mode().IsRegular() {
		var file *os.File
		if file, err = os.Open(path); err == nil {
			err = file.Close()
		}
	}
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		if strings.Contains(path, "://") {
			return errors.New("inputs must be local files; download it first")
		}
		return fmt.Errorf("%w; check the name and its permissions", pathError.Err)
	}
	switch {
	case err != nil:
		return err
	case !info.Mode().IsRegular():
		return errors.New("not a regular file; an input is read more than once, so save it to a file first")
	case info.Size() == 0:
		return errors.New("the file is empty; copy or export it again")
	}
	return nil
}

func checkProgramme(parts []*partProbe, wanted int) error {
	for _, part := range parts {
		if wanted == 0 || slices.ContainsFunc(part.programmes, func(p programme) bool { return p.number == wanted }) {
			return nil
		}
	}
	if len(parts[0].programmes) == 0 {
		return fault.Flagf("programme", "has no programmes, as MPEG-TS does; leave --programme out")
	}
	return fault.Flagf("programme", "has no programme %d; give --programme one of %s", wanted, listProgrammes(parts[0].programmes))
}

// partProbe is a part while it is being probed.
type partProbe struct {
	part
	*probing
	content *io.SectionReader
	format  string
	isLast  bool
	notices []string

	programmes []programme
	video      *probedStream
	audio      []*audioProbe
	text       []TextTrack
	captions   caption.Stream

	times    []time.Duration // the video's distinct timestamps, in order
	pictures []time.Duration // the same for the packets that should each decode to one
	cropping cropping
	turns    []turn
}

func (p *partProbe) notice(format string, args ...any) {
	p.notices = append(p.notices, fmt.Sprintf(format, args...))
}

// probeRange returns the parts that a range of the file holds.
func (pr *probing) probeRange(ctx context.Context, within segment.ByteRange, mayHoldFiles bool) ([]*partProbe, error) {
	p := &partProbe{probing: pr, content: io.NewSectionReader(pr.file, within.Offset, within.Length), isLast: within.End() == pr.file.Size()}
	if within != pr.file.All() {
		p.Bytes = within
	}
	file, err := pr.tools.list(ctx, fileInput(pr.file.Path, p.Bytes))
	if err != nil {
		return nil, err
	}
	p.format = file.format()
	if mayHoldFiles {
		joins, err := findJoins(p.content, p.format, pr.options.Programme)
		if err != nil {
			return nil, err
		} else if len(joins) > 0 {
			return pr.probeRanges(ctx, splitAt(within, joins))
		}
	}
	if file.truncated && p.isLast {
		return nil, errTruncated
	}
	streams := p.chooseProgramme(file)
	if joins := p.findRestarts(streams); len(joins) > 0 && len(joins) <= maxRestartsAsParts {
		return pr.probeRanges(ctx, splitAt(within, joins))
	}
	if late := file.Format.Streams - len(file.Streams); late > 0 && len(p.programmes) < 2 {
		p.notice("tracks that start part-way through the file, where ffmpeg does not look for them, are left out (%d in all)", late)
	}
	if err := p.describe(ctx, streams); err != nil {
		return nil, err
	}
	return p.splitAtTurns()
}

// probeRanges leaves out a range that cannot be played, such as the last moments of another programme, if others can.
func (pr *probing) probeRanges(ctx context.Context, ranges []segment.ByteRange) (parts []*partProbe, err error) {
	if len(ranges) > maxJoins {
		return nil, errTooManyJoins
	}
	var unplayable []error
	for _, within := range ranges {
		more, err := pr.probeRange(ctx, within, false)
		if _, ok := errors.AsType[unplayableError](err); ok && ctx.Err() == nil {
			unplayable = append(unplayable, fmt.Errorf("bytes %d to %d: %w", within.Offset, within.End(), err))
		} else if err != nil {
			return nil, err
		}
		parts = append(parts, more...)
	}
	if len(parts) == 0 {
		return nil, unplayable[0]
	}
	for _, err := range unplayable {
		parts[0].notice("a part is left out: %v", err)
	}
	return parts, nil
}

// unplayableError says that a file, or a range of one, holds nothing that can be decoded.
type unplayableError struct{ error }

var errTooManyJoins = fmt.Errorf("is joined from over %d recordings, or its timestamps are broken; rewrite them with ffmpeg -i FILE -c copy, or cut it into parts", maxJoins)

// lacksIndex reports the broadcast formats, which are a run of packets that may be cut or joined anywhere.
func (p *partProbe) lacksIndex() bool { return p.format == "mpegts" || p.format == "mpeg" }

// findRestarts returns the offsets at which a broadcast can be divided into recordings.
func (p *partProbe) findRestarts(streams []*probedStream) []int64 {
	streams = slices.DeleteFunc(slices.Clone(streams), func(s *probedStream) bool { return len(s.log.packets) == 0 })
	for _, stream := range streams {
		stream.log.strays = restampStrays(stream.log.packets, maxStepBack)
	}
	if !p.lacksIndex() || len(streams) == 0 {
		return nil
	}
	markEpochs(streams, maxStepForward)
	return joinsBetweenPackets(p.content, p.format, streams)
}

func (p *partProbe) describe(ctx context.Context, streams []*probedStream) error {
	audio, err := p.chooseTracks(streams)
	if err != nil {
		return err
	}
	if p.isLast && !isComplete(p.content, p.format, p.video) {
		return errTruncated
	}
	if err := p.mapAudio(ctx, audio); err != nil {
		return err
	}
	if err := p.joinClocks(); err != nil {
		return err
	}
	if p.video != nil {
		if err := p.describePicture(ctx, streams); err != nil {
			return err
		}
	}
	for _, track := range p.audio {
		if err := p.checkSound(ctx, track); err != nil {
			return err
		}
		p.noticeConversion(track.AudioTrack)
	}
	if p.video == nil {
		p.timeAudio()
	} else if err := p.timeVideo(ctx); err != nil {
		return err
	}
	for _, track := range p.audio {
		track.sound.Length = track.expectedLength(p.Start)
	}
	return p.findCaptions(ctx, streams)
}

// joinClocks puts the chosen tracks on one timeline where their clock restarts or leaps.
func (p *partProbe) joinClocks() error {
	var streams []*probedStream
	if p.video != nil {
		streams = append(streams, p.video)
	}
	for _, track := range p.audio {
		streams = append(streams, track.stream)
	}
	// A live stream's sound never rests, but a screen recording may.
	maxLeap := maxPause
	if p.lacksIndex() || p.format == "flv" && len(p.audio) > 0 {
		maxLeap = maxStepForward
	}
	epochs := markEpochs(streams, maxLeap)
	if epochs > maxJoins {
		return errTooManyJoins
	}
	if epochs > 1 {
		p.notice(joinNotice)
	}
	if epochs > 1 && p.format == "mov" {
		p.notice("ffmpeg skips the first fragment after each restart of an MP4 file's clock; to keep it, put the initialization segment before each recording")
	}
	if epochs > 1 && len(p.text) > 0 {
		p.notice("subtitles are not moved where the timestamps restart, and may come at the wrong times")
	}
	if epochs > 1 || slices.ContainsFunc(streams, func(s *probedStream) bool { return s.log.strays }) {
		joinEpochs(streams, epochs)
	}
	return nil
}

const joinNotice = "the timestamps restart or leap, or the streams change; the parts are played one after another"
