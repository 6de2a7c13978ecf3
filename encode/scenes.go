package encode

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// SceneChange is a frame that owes little to the one before it.
type SceneChange struct {
	Frame int64 `json:"frame"`
	// Saving is what a key frame costs less here than elsewhere, as a share of the title's mean key frame.
	Saving float64 `json:"saving"`
}

// FindScenes decodes the job's source, and returns its scene changes in order, for [Settings.Scenes].
// It keeps small files in the job's folder while it runs. The job's renditions are not used.
//
// A small copy of the video is coded twice: every frame on its own, and every frame from the one before. That
// tells a cut from fast motion, and a cut to a detailed picture from a cut to black.
func (p *Pool) FindScenes(ctx context.Context, job Job) ([]SceneChange, error) {
	video := job.Source.Video
	if video == nil {
		return nil, nil
	}
	if err := os.MkdirAll(job.Dir, 0o777); err != nil {
		return nil, err
	}
	dir, err := os.MkdirTemp(job.Dir, "scenes")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	job.Dir, job.Renditions = dir, nil
	s, err := p.newSession(job)
	if err != nil {
		return nil, err
	}
	small := Rendition{Width: 160, Height: 96, pixelAspect: Ratio{1, 1}, gop: 1, step: 1}
	pieces := small.divide(video)
	var tasks []task
	for _, piece := range pieces {
		tasks = append(tasks, comparisonTask(small, piece))
	}
	batches := p.schedule(video, tasks)
	s.expect(batches)
	if err := s.runAll(ctx, batches, s.sizeListers); err != nil {
		return nil, s.explain(ctx, fmt.Errorf("looking for scene changes: %w", err))
	}
	var intra, predicted []float64
	for _, piece := range pieces {
		if intra, err = appendSizes(intra, s.sizeList(piece, "intra"), piece); err != nil {
			return nil, err
		}
		if predicted, err = appendSizes(predicted, s.sizeList(piece, "predicted"), piece); err != nil {
			return nil, err
		}
		predicted[piece.first] = 0 // it had nothing to be predicted from
	}
	return sceneChanges(intra, predicted), nil
}

func (s *session) sizeList(p piece, kind string) string {
	return filepath.Join(s.Dir, fmt.Sprint(kind, p.first))
}

// sizeListers use MPEG-4 part 2, which every build of ffmpeg has.
func (s *session) sizeListers(b *batch) (listers []*process) {
	for _, group := range b.groups {
		args := s.videoConsumer("error", b, group, func(t task) branch {
			list := func(kind string, gop int64) branch {
				return branch{output: endpoint{fileURL(s.sizeList(t.piece, kind)), options{
					"f": "framecrc", "c:v": "mpeg4", "q:v": "3", "threads": "1", "flags:v": "+bitexact", "fps_mode": "passthrough",
					"g": fmt.Sprint(gop), "sc_threshold": "1000000000", "strict": "experimental", "enc_time_base": "1/25",
				}}}
			}
			// The format has no room for some frame rates, and the times do not matter.
			return branch{filters: []filter{{"settb", "1/25"}, {"setpts", "N"}}, branches: []branch{list("intra", 1), list("predicted", t.piece.frames()+1)}}
		})
		listers = append(listers, &process{args: args, strict: true})
	}
	return listers
}

// appendSizes reads the size of each of a piece's frames from a listing in the framecrc format.
func appendSizes(sizes []float64, path string, p piece) ([]float64, error) {
	listing, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	const sizeField = 4
	for line := range strings.Lines(string(listing)) {
		if fields := strings.Split(line, ","); len(fields) > sizeField && line[0] != '#' {
			size, _ := strconv.ParseFloat(strings.TrimSpace(fields[sizeField]), 64)
			sizes = append(sizes, size)
		}
	}
	if int64(len(sizes)) != p.end {
		return nil, fmt.Errorf("ffmpeg listed %d frames where %d were wanted", len(sizes), p.end)
	}
	return sizes, nil
}

// sceneChanges finds the frames that are far harder to predict than their neighbours. Frames that are merely
// hard to predict are left alone: in motion graphics, key frames moved to them lost as often as they gained.
func sceneChanges(intra, predicted []float64) (changes []SceneChange) {
	const reach, leastLeap, mostSaving = 2, 0.4, 2
	var meanIntra float64
	for _, size := range intra {
		meanIntra += size / float64(len(intra))
	}
	for i := 1; i < len(intra); i++ {
		neighbours := slices.Concat(predicted[max(i-reach, 0):i], predicted[i+1:min(i+1+reach, len(intra))])
		if predicted[i]-slices.Max(neighbours) > leastLeap*intra[i] {
			saving := min(predicted[i], intra[i]) / meanIntra
			changes = append(changes, SceneChange{int64(i), float64(int(min(saving, mostSaving)*1000)) / 1000})
		}
	}
	return changes
}
