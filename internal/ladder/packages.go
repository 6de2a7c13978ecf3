package ladder

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/cli/progress"
	"github.com/segtool/segtool/internal/input/subtitle"
	"github.com/segtool/segtool/internal/media/langtag"
	"github.com/segtool/segtool/internal/packager"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/segment"
)

// writePackages writes each package, and deletes each rendition after its last use.
// It returns the packages' records by name.
func (t *title) writePackages(ctx context.Context, packages []plannedPackage) (map[string]record.Package, error) {
	written := map[string]record.Package{}
	if len(packages) == 0 {
		return written, nil
	}
	subtitles, err := t.sourceSubtitles(ctx)
	if err != nil {
		return nil, err
	}
	subtitles = append(subtitles, t.run.options.Subtitles...)
	for i, unused := range t.plan.unusedFrom(packages) {
		if !t.run.options.KeepRenditions {
			t.discard(unused...)
		}
		p := packages[i]
		written[p.name], err = t.writePackage(ctx, p, subtitles)
		if err != nil {
			return nil, err
		}
		t.result.Packaged++
		t.emit(progress.Package, p.name, "")
	}
	return written, nil
}

// unusedFrom returns, for each of packages, the renditions that it is the first to have no more need of.
func (p titlePlan) unusedFrom(packages []plannedPackage) [][]encode.Rendition {
	neededBefore := map[string]int{}
	for i, pkg := range packages {
		for _, r := range pkg.renditions() {
			neededBefore[r.Name] = i + 1
		}
	}
	unused := make([][]encode.Rendition, len(packages)+1)
	for _, r := range p.renditions {
		i := neededBefore[r.Name]
		unused[i] = append(unused[i], r)
	}
	return unused[:len(packages)]
}

func (t *title) sourceSubtitles(ctx context.Context) (tracks []subtitle.Track, err error) {
	for _, text := range t.source.Probed.Text {
		data, err := t.run.pool.Subtitles(ctx, t.source.Probed, text)
		if err != nil {
			return nil, err
		}
		what := fmt.Sprintf("%s, stream %d", t.input, text.Stream)
		track, notices, err := subtitle.FromStream(what, data, subtitle.Stream{Language: text.Language, Title: text.Title, Roles: text.Roles})
		if err != nil {
			return nil, err
		}
		t.notice(notices...)
		if len(track.Cues) == 0 {
			t.notice(what + ": a subtitle track with no text is left out")
			continue
		}
		tracks = append(tracks, track)
	}
	return tracks, t.checkSourceUnchanged()
}

func (t *title) writePackage(ctx context.Context, p plannedPackage, subtitles []subtitle.Track) (record.Package, error) {
	spec := p.spec(t.source.Probed.Video)
	spec.Subtitles, spec.Encryption = subtitles, t.run.options.Encryption
	spec.TrickMode, spec.Thumbnails = t.run.options.TrickMode, t.packagedThumbnails()
	for _, r := range p.renditions() {
		file, err := t.openRendition(r)
		if err != nil {
			return record.Package{}, err
		}
		defer file.Close()
		spec.Inputs = append(spec.Inputs, inputOf(r, file.Tracks[0], p.variant))
	}
	packager.NameTracks(spec.Inputs)
	restoreLanguages(spec.Inputs, p.audio)
	if err := t.addCaptions(&spec, p.variant.Codec); err != nil {
		return record.Package{}, err
	}
	cut, err := packager.New(spec)
	if err != nil {
		return record.Package{}, err
	}
	t.notice(cut.Notices...)
	receipt, err := t.replacement(ctx, p.name).Publish(ctx, cut)
	if err != nil {
		return record.Package{}, err
	}
	return receipt.Package, t.sealPackage(ctx, p.name, t.packageKey(p), receipt)
}

// restoreLanguages puts back what a rendition's three-letter code cannot hold, such as the region of pt-BR.
// The tracks are named by then, and keep that code in their names.
func restoreLanguages(inputs []packager.Input, audio []encode.Rendition) {
	for _, r := range audio {
		i := slices.IndexFunc(inputs, func(input packager.Input) bool { return input.Origin == r.Name })
		tag := langtag.Normalize(r.Audio.Language)
		if tag != "" && tag != langtag.Normalize(inputs[i].Track.Language) {
			inputs[i].Track.Language = tag
		}
	}
}

func (t *title) sealPackage(ctx context.Context, name, key string, receipt *record.Receipt) error {
	fixed := []string{record.ReceiptName}
	var editable []string
	for _, file := range receipt.Files {
		if packager.IsEditable(file) {
			editable = append(editable, file)
		} else {
			fixed = append(fixed, file)
		}
	}
	dir := t.path(name)
	if err := t.dir.Seal(ctx, editableSeal(name), key, dir, editable); err != nil {
		return err
	}
	return t.dir.Seal(ctx, packageSeal(name), key, dir, fixed)
}

// spec returns all that the packager needs but the tracks. video is nil for a source without any.
func (p plannedPackage) spec(video *encode.Video) packager.Spec {
	spec := packager.Spec{Format: p.format, NominalLength: p.variant.Length, ChunkName: p.chunkName(), Refresh: p.refresh()}
	if video == nil {
		spec.Length = segment.TimeOf(p.variant.Length)
		spec.ChunkFrames, spec.ChunkLength = p.variant.Chunk.Frames, p.variant.Chunk.Length
		return spec
	}
	spec.Length = segment.Time{Ticks: int64(p.variant.SegmentFrames) * video.FrameRate.Den, Scale: uint32(video.FrameRate.Num)}
	spec.ChunkFrames = p.variant.ChunkFrames
	for _, frame := range p.variant.SegmentStarts {
		spec.SceneStarts = append(spec.SceneStarts, segment.Time{Ticks: frame * video.FrameRate.Den, Scale: uint32(video.FrameRate.Num)})
	}
	return spec
}

func inputOf(r encode.Rendition, track *segment.Track, variant encode.Variant) packager.Input {
	input := packager.Input{Track: track, Origin: r.Name}
	if r.CRF == 0 {
		input.TargetBitrate = r.Bitrate
	}
	if r.IsAudio() {
		track.Name, track.Roles = r.Audio.Title, r.Audio.Roles
		input.Programme = r.Audio.Stream
		_, input.Alternative, _ = strings.Cut(r.Rung, "-")
		return input
	}
	input.ID, input.FrameStep = r.Rung, r.FrameStep()
	if variant.Refresh == encode.GDR {
		track.RollDistance = variant.RollDistance
	}
	return input
}
