package encode

import (
	"path/filepath"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestCutsKeepTheMeanAndTheBounds(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		step := rapid.Int64Range(1, 3).Draw(t, "step")
		length := step * rapid.Int64Range(1, 150).Draw(t, "length")
		frames := rapid.Int64Range(1, 30*length).Draw(t, "frames")
		var changes []SceneChange
		for _, frame := range slices.Sorted(slices.Values(rapid.SliceOfN(rapid.Int64Range(1, frames), 0, 40).Draw(t, "changes"))) {
			changes = append(changes, SceneChange{frame, 1})
		}
		list := chooseCuts(frames, length, step, changes)
		count := int64(len(list) - 1)
		if list[0] != 0 || list[count] != frames || count > 1 && 2*max(count*length-frames, frames-count*length) > length {
			t.Fatalf("%d frames are cut at %v", frames, list)
		}
		for i, first := range list[:count] {
			gop := list[i+1] - first
			if first%step != 0 || 2*gop > 3*length || 2*gop < length && count > 1 {
				t.Fatalf("GOP %d has %d frames in %v", i, gop, list)
			}
		}
	})
}

func TestCutsLandOnSceneChangesAndOtherwiseStayEven(t *testing.T) {
	for _, c := range []struct {
		changes []SceneChange
		want    cutList
	}{
		{nil, cutList{0, 48, 96, 144, 192, 250}},
		{[]SceneChange{{40, 0.4}}, cutList{0, 48, 96, 144, 192, 250}},
		{[]SceneChange{{40, 1}}, cutList{0, 40, 88, 136, 184, 250}},
		{[]SceneChange{{30, 1}, {101, 1}, {135, 1}, {200, 1}}, cutList{0, 30, 101, 135, 200, 250}},
		// Two changes too close for both: the one that saves more.
		{[]SceneChange{{45, 0.5}, {52, 1.5}, {100, 1}, {148, 1}, {196, 1}}, cutList{0, 52, 100, 148, 196, 250}},
	} {
		if got := chooseCuts(250, 48, 1, c.changes); !slices.Equal(got, c.want) {
			t.Errorf("%v gives %v, want %v", c.changes, got, c.want)
		}
	}
}

func TestEveryCodecPutsKeyFramesAtScenes(t *testing.T) {
	t.Parallel()
	const cutTwice = "-f lavfi -i testsrc2=s=128x72:r=30000/1001,negate=enable='between(n,17,30)',vflip=enable='between(n,17,30)' -frames:v 48 -preset ultrafast -crf 10"
	source := probe(t, generate(t, "a.mp4", cutTwice))
	scenes := must(NewPool(tools(t), 1, 0).FindScenes(t.Context(), Job{Source: source, Dir: t.TempDir()}))(t)
	if len(scenes) != 2 || scenes[0].Frame != 17 || scenes[1].Frame != 31 {
		t.Fatalf("the scene changes are %v, want them at 17 and 31", scenes)
	}
	settings := Settings{
		Ladder: []Rung{{Height: 64, Bitrate: 150e3}}, Codecs: videoCodecs, Preset: "faster",
		Lengths: seconds(0.5), Cuts: []Cut{Scenes}, Scenes: scenes,
	}
	plan := must(tools(t).NewPlan(t.Context(), source, settings))(t)
	wantNotice(t, plan.Notices, "SVT-AV1 places key frames only at a fixed interval")
	job := Job{Source: source, Renditions: plan.Renditions, Dir: t.TempDir()}
	encodeJob(t, job)
	for _, v := range plan.Variants {
		if !slices.Equal(v.SegmentStarts, []int64{0, 17, 31}) {
			t.Fatalf("%s segments start at %v", v.Codec, v.SegmentStarts)
		}
		path := filepath.Join(job.Dir, v.Renditions[0].Name)
		checkGOPs(t, path, source.Video, func(frame int) bool { return slices.Contains(v.SegmentStarts, int64(frame)) })
	}
	if files := readFolder(t, job.Dir); len(files) != len(videoCodecs) {
		t.Errorf("the folder holds %v", files)
	}
}

func TestWithoutSceneChangesBothCutsShareAnEncode(t *testing.T) {
	settings := Settings{Ladder: []Rung{{Height: 360, Bitrate: 1e6}}, Lengths: seconds(3), Cuts: []Cut{Fixed, Scenes}}
	plan := must(NewPlan(describedSource(640, 360, Ratio{25, 1}), settings))(t)
	wantNotice(t, plan.Notices, "too little at 3 s")
	// The last second is too short to be a segment.
	if got := plan.Variants[1].SegmentStarts; len(plan.Renditions) != 1 || !slices.Equal(got, []int64{0, 75, 150}) {
		t.Errorf("%d renditions, and segments from %v", len(plan.Renditions), got)
	}
}

func TestSegmentsOfSeveralGOPsShareTheirCuts(t *testing.T) {
	settings := Settings{Ladder: []Rung{{Height: 360, Bitrate: 1e6}}, Lengths: seconds(2, 4), GOP: seconds(2)[0], Cuts: []Cut{Scenes}}
	settings.Scenes = []SceneChange{{40, 1}, {105, 1}, {150, 1}, {210, 1}}
	plan := must(NewPlan(describedSource(640, 360, Ratio{25, 1}), settings))(t)
	if got := plan.Variants[1].SegmentStarts; len(plan.Renditions) != 1 || !slices.Equal(got, []int64{0, 105, 210}) {
		t.Errorf("%d renditions, and 4 s segments from %v", len(plan.Renditions), got)
	}
}
