package encode

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"
)

// encoding is the state of one call of Encode.
type encoding struct {
	*session
	stamp       string // tells this source and ffmpeg from those that left other pieces behind
	batches     []*batch
	firstPasses []*batch
	audio       []Rendition
	pending     map[string]int  // by rendition name, the pieces still to encode; guarded by mu
	told        map[string]bool // the notices given; guarded by mu
}

// Encode writes each of the job's renditions to Dir/Name, replacing any file of that name.
//
// A file appears by rename when it is complete. Until then its work is in the folder
// Dir/Name.partial, where the finished pieces of a long title outlast a failure or a
// kill and spare the next call that work. Two calls must not write one rendition to
// one folder at the same time.
func (p *Pool) Encode(ctx context.Context, job Job) error {
	e, err := p.newEncoding(job)
	if err != nil {
		return err
	}
	if err := p.tools.Check(ctx, job.Source, job.Renditions); err != nil {
		return err
	}
	defer e.removeUnfinished()
	for _, r := range e.Renditions {
		if err := os.MkdirAll(e.workDir(r), 0o777); err != nil {
			return err
		}
	}
	if err := os.MkdirAll(e.sideFolder, 0o777); err != nil {
		return err
	}
	if err := e.prepareStills(); err != nil {
		return err
	}
	if err := e.writeChapters(slices.Concat(e.firstPasses, e.batches)); err != nil {
		return err
	}
	var encodedEarlier []Rendition
	for _, r := range e.Renditions {
		if !r.IsAudio() && e.pending[r.Name] == 0 {
			encodedEarlier = append(encodedEarlier, r)
		}
	}
	group, groupCtx := errgroup.WithContext(ctx)
	for _, r := range encodedEarlier {
		group.Go(func() error { return e.assemble(groupCtx, r) })
	}
	for _, r := range e.audio {
		group.Go(func() error { return e.encodeAudio(groupCtx, r) })
	}
	group.Go(func() error {
		if err := e.runFirstPasses(groupCtx); err != nil {
			return err
		}
		e.runBatches(groupCtx, group, e.batches, e.videoEncoders, func(b *batch, decoded *tally) error {
			return e.keepPieces(groupCtx, b, decoded)
		})
		return nil
	})
	if err := group.Wait(); err != nil {
		return e.explain(ctx, err)
	}
	return e.explain(ctx, e.tileStills(ctx))
}

func (p *Pool) newEncoding(job Job) (*encoding, error) {
	s, err := p.newSession(job)
	if err != nil || len(job.Renditions) == 0 && job.Thumbnails == nil {
		return &encoding{session: s}, err
	}
	info, err := os.Stat(job.Source.Path)
	if err != nil {
		return nil, err
	}
	e := &encoding{session: s, stamp: digest(info.Size(), info.ModTime().UnixNano(), p.tools.Version), pending: map[string]int{}, told: map[string]bool{}}
	var tasks []task
	for _, r := range s.Renditions {
		if r.IsAudio() {
			e.audio = append(e.audio, r)
			e.total += r.Cost
			continue
		}
		for _, piece := range r.pieces(job.Source.Video) {
			if _, err := os.Stat(e.piecePath(r, piece)); err != nil {
				tasks = append(tasks, encodeTask(job.Source.Video, r, piece))
				e.pending[r.Name]++
			}
		}
	}
	e.batches = p.schedule(job.Source.Video, tasks)
	e.planStills()
	e.giveThreads(job.Source.Video, e.batches)
	e.planFirstPasses(tasks)
	e.expect(slices.Concat(e.firstPasses, e.batches))
	return e, nil
}

func (e *encoding) workDir(r Rendition) string { return filepath.Join(e.Dir, r.Name+".partial") }

func (e *encoding) piecePath(r Rendition, p piece) string {
	return filepath.Join(e.workDir(r), fmt.Sprintf("%s-%d%s", digest(r.Key, e.stamp)[:12], p.first, filepath.Ext(r.Name)))
}

const (
	unfinished = ".tmp" // marks a file that is of no use after this call
	pieceList  = "pieces" + unfinished
	wholeFile  = "whole" + unfinished // a rendition written in one go: audio, or video joined from pieces
	// missingNote marks a file beside a piece that says how many pictures it lacks, for the call that assembles it.
	missingNote = ".missing"
)

func (e *encoding) wholePath(r Rendition) string { return filepath.Join(e.workDir(r), wholeFile) }

// removeUnfinished leaves only finished pieces behind.
func (e *encoding) removeUnfinished() {
	_ = os.RemoveAll(e.sideFolder)
	for _, r := range e.Renditions {
		entries, _ := os.ReadDir(e.workDir(r))
		for _, entry := range entries {
			if strings.HasSuffix(entry.Name(), unfinished) {
				_ = os.Remove(filepath.Join(e.workDir(r), entry.Name()))
			}
		}
		_ = os.Remove(e.workDir(r)) // if it is empty
	}
}

func (e *encoding) videoEncoders(b *batch) []*process {
	output := func(t task, o options) endpoint {
		if t.rendition.twoPasses {
			e.addPassOptions(o, t.rendition.firstPass(e.Source), 2)
		}
		return endpoint{fileURL(e.piecePath(t.rendition, t.piece) + unfinished), o}
	}
	measures := func(t task) bool { return e.Measured != nil && t.rendition.ReportsPSNR() }
	return e.encoders(b, output, measures, func(t task, psnr float64) {
		// Without its note, the rendition is only left unmeasured.
		_ = os.WriteFile(e.piecePath(t.rendition, t.piece)+psnrNote, fmt.Append(nil, psnr), 0o666)
	})
}

// keepPieces marks a batch's output as finished, and assembles the renditions that it completes.
func (e *encoding) keepPieces(ctx context.Context, b *batch, decoded *tally) error {
	if err := b.stills.keep(); err != nil {
		return err
	}
	var complete []Rendition
	for _, t := range b.tasks() {
		path := e.piecePath(t.rendition, t.piece)
		if missing := e.Source.missingPictures(decoded, t); missing != 0 {
			if err := os.WriteFile(path+missingNote, fmt.Append(nil, missing), 0o666); err != nil {
				return err
			}
		}
		if err := syncAndRename(path+unfinished, path); err != nil {
			return err
		}
		e.mu.Lock()
		e.pending[t.rendition.Name]--
		if e.pending[t.rendition.Name] == 0 {
			complete = append(complete, t.rendition)
		}
		e.mu.Unlock()
	}
	group, ctx := errgroup.WithContext(ctx)
	for _, r := range complete {
		group.Go(func() error { return e.assemble(ctx, r) })
	}
	return group.Wait()
}

func (e *encoding) assemble(ctx context.Context, r Rendition) error {
	video := e.Source.Video
	pieces := r.pieces(video)
	if psnr, reported := e.reportedPSNR(r, pieces); reported && e.Measured != nil {
		e.mu.Lock()
		e.Measured(r, psnr)
		e.mu.Unlock()
	}
	notice := e.Source.pictureMismatch(e.missingFrom(r, pieces))
	if !r.needsJoiner(video) {
		return e.publish(r, e.piecePath(r, pieces[0]), notice)
	}
	list := "ffconcat version 1.0\n"
	for _, p := range pieces {
		// Taking the difference of rounded times keeps the rounding from adding up.
		length := video.FrameRate.duration(p.end).Round(time.Microsecond) - video.FrameRate.duration(p.first).Round(time.Microsecond)
		list += fmt.Sprintf("file %s\nduration %.6f\n", filepath.Base(e.piecePath(r, p)), length.Seconds())
	}
	if err := os.WriteFile(filepath.Join(e.workDir(r), pieceList), []byte(list), 0o666); err != nil {
		return err
	}
	if err := e.pool.chore(ctx, func() error { return e.joiner(r).run(ctx) }); err != nil {
		return err
	}
	return e.publish(r, e.wholePath(r), notice)
}

func (e *encoding) missingFrom(r Rendition, pieces []piece) (total int64) {
	for _, p := range pieces {
		note, _ := os.ReadFile(e.piecePath(r, p) + missingNote) // a whole piece has none
		missing, _ := strconv.ParseInt(string(note), 10, 64)
		total += missing
	}
	return total
}

// needsJoiner is also true of one piece that has chapters, which the joiner leaves out.
func (r Rendition) needsJoiner(video *Video) bool { return len(r.pieces(video)) > 1 || r.cuts != nil }

// joiner runs in the rendition's work folder, because ffmpeg would take a # or ? in the list's path for part of a URL.
func (e *encoding) joiner(r Rendition) *process {
	out := r.containerOptions(e.Source.Video.timescale())
	out["c"] = "copy"
	in := options{"f": "concat", "auto_convert": "0", "protocol_whitelist": "file"}
	args := e.pool.tools.command("error", endpoint{pieceList, in}, branch{streams: []string{"v"}, output: endpoint{wholeFile, out}})
	return &process{args: args, dir: e.workDir(r), strict: true}
}

// publish moves a finished rendition into place, and passes on the notice about it, if there is one.
func (e *encoding) publish(r Rendition, path, notice string) error {
	if !r.IsAudio() && !r.gradual {
		if err := r.checkKeyFrames(e.Source, path); err != nil {
			return errors.Join(err, os.RemoveAll(e.workDir(r)))
		}
	}
	if r.HDR {
		var err error
		if path, err = r.finishHDR(e.Source.Video.HDR, path); err != nil {
			return err
		}
	}
	if err := syncAndRename(path, filepath.Join(e.Dir, r.Name)); err != nil {
		return err
	}
	if err := os.RemoveAll(e.workDir(r)); err != nil {
		return err
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if notice != "" && e.RenditionNotice != nil {
		e.RenditionNotice(r, notice)
	} else {
		e.tellOnce(notice)
	}
	if e.Done == nil {
		return nil
	}
	return e.Done(r)
}

// tellOnce passes on a notice, if there is one and it is new. The caller holds mu.
func (e *encoding) tellOnce(notice string) {
	if notice != "" && e.Notice != nil && !e.told[notice] {
		e.told[notice] = true
		e.Notice(notice)
	}
}

// syncAndRename makes sure that the new name never stands for less than the whole file.
// Network file systems report a full disk only at this point.
func syncAndRename(from, to string) error {
	file, err := os.OpenFile(from, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	if err := errors.Join(file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(from, to)
}
