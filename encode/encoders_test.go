package encode

import (
	"bytes"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/segtool/segtool/segment"
)

func TestAV1UsesSVTWhereItCan(t *testing.T) {
	for notice, change := range map[string]func(*Settings){
		"":                    func(*Settings) {},
		"no picture of 64x36": func(s *Settings) { s.Ladder = append(s.Ladder, Rung{Height: 36, Bitrate: 20e3}) },
		"chunks":              func(s *Settings) { s.Chunks = []Chunk{{}, {Frames: 5}} },
		"one pass only":       func(s *Settings) { s.Passes = 2 },
		"every frame":         func(s *Settings) { s.Lengths = seconds(0.04, 1) },
	} {
		settings := Settings{Ladder: []Rung{{Height: 360, Bitrate: 500e3}}, Codecs: []Codec{AV1}, Lengths: seconds(1)}
		change(&settings)
		plan := must(tools(t).NewPlan(t.Context(), describedSource(640, 360, Ratio{25, 1}), settings))(t)
		want := svtAV1
		if notice != "" {
			want = "libaom-av1"
			wantNotice(t, plan.Notices, notice)
			settings.Encoders = []string{"svt-av1"}
			if named, err := NewPlan(plan.Source, settings); err == nil {
				wantNotice(t, named.Notices, notice)
			}
		}
		for _, r := range plan.Renditions {
			if r.Encoder() != want {
				t.Errorf("%q: %s is encoded by %s", notice, r.Name, r.Encoder())
			}
		}
	}
}

func TestOtherEncodersHaveClosedGOPsAndRepeat(t *testing.T) {
	t.Parallel()
	source := probe(t, generate(t, "a.mp4", busyClip+"-frames:v 32"))
	for _, name := range []string{svtAV1, "librav1e"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			settings := Settings{Ladder: []Rung{{Height: 64, Bitrate: 150e3}}, Codecs: []Codec{AV1}, Encoders: []string{name}, Lengths: seconds(0.52), Preset: "ultrafast"}
			job, again := wholeJob(t, source, settings), wholeJob(t, source, settings)
			encodeJob(t, job)
			checkGOPs(t, job.path(0), source.Video, func(frame int) bool { return frame%13 == 0 })
			encodeJob(t, again)
			if diff := cmp.Diff(readFolder(t, job.Dir), readFolder(t, again.Dir)); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestRungsHaveTheirOwnSettings(t *testing.T) {
	t.Parallel()
	source := probe(t, generate(t, "a.mp4", busyClip))
	settings := Settings{
		Ladder: []Rung{
			{Height: 36, Bitrate: 50e3, FrameRate: 15, Profile: "Baseline", Level: "1.3", Options: "x264-params=aq-mode=2"},
			{Height: 72, Bitrate: 150e3},
		},
		Lengths: seconds(0.5), Preset: "veryfast", EncoderOptions: []string{"tune=film", "vp9:tile-columns=1"},
	}
	job := wholeJob(t, source, settings)
	encodeJob(t, job)
	half := *source.Video
	half.FrameRate, half.Frames = Ratio{25, 2}, 25
	checkGOPs(t, job.path(0), &half, func(frame int) bool { return frame%6 == 0 })
	checkGOPs(t, job.path(1), source.Video, func(frame int) bool { return frame%12 == 0 })
	if got := streamFields(t, job.path(0), "profile,level"); got != "Constrained Baseline 13" {
		t.Errorf("the profile and level are %s", got)
	}
	// x264 writes its settings into the stream. The film tuning weakens deblocking.
	for i, want := range [][]string{{"deblock=1:-1:-1", "aq=2:", "scenecut=0"}, {"deblock=1:-1:-1", "aq=1:"}} {
		for _, setting := range want {
			if !bytes.Contains(must(os.ReadFile(job.path(i)))(t), []byte(setting)) {
				t.Errorf("%s was not encoded with %s", job.Renditions[i].Name, setting)
			}
		}
	}
	// Against other frames than those kept, this moving picture would be under 20 dB.
	if q := must(NewPool(tools(t), 1, 0).Measure(t.Context(), job))(t)[job.Renditions[0].Name]; q.PSNR < 27 {
		t.Errorf("the half-rate rung measures %+v", q)
	}
}

func TestBadEncoderOptions(t *testing.T) {
	t.Parallel()
	source := describedSource(64, 36, Ratio{25, 1})
	for option, want := range map[string]string{
		"g=30":                               "would move key frames",
		"x264-params=aq-mode=2:open_gop=1":   "open_gop would move key frames",
		`x264-params=key\int=30`:             "would move key frames",
		"hevc:x265-params=scenecut=40":       "would move key frames",
		"b:v=1M":                             "set by --ladder",
		"x264opts=dump-yuv=a.yuv":            "would write a file",
		"tune":                               "like tune=film",
		"mpeg2:tune=film":                    "not a video codec",
		"filter_complex=movie=a.mp4":         "libx264 has no option filter_complex",
		"tune=flim":                          "flim",
		"x264-params=no-such-setting=1":      "no-such-setting",
		"h264:x264-params=aq-mode=2 level=x": "libx264 x264-params=aq-mode=2 level=x cannot encode",
	} {
		plan, err := NewPlan(source, Settings{Lengths: seconds(1), EncoderOptions: []string{option}})
		if err == nil {
			err = tools(t).Check(t.Context(), source, plan.Renditions)
		}
		wantInputError(t, err, want)
	}
	for want, settings := range map[string]Settings{
		"not one of ffmpeg's encoders": {Encoders: []string{"mpeg4"}},
		"both encode av1":              {Encoders: []string{"libaom", "libsvtav1"}},
		"--crf is not available":       {Encoders: []string{"h264_videotoolbox"}, CRF: 23},
		"--passes 2 is not available":  {Encoders: []string{"h264_nvenc"}, Passes: 2},
		"--crf has none":               {Passes: 2, CRF: 23},
		"has no gradual refresh":       {Encoders: []string{"h264_qsv"}, Refreshes: []Refresh{GDR}},
		"takes none":                   {Codecs: []Codec{VP8}, Ladder: []Rung{{Height: 36, Bitrate: 50e3, Level: "4"}}},
		"multiple of 2 frames":         {Chunks: []Chunk{{Frames: 5}}, Ladder: []Rung{{Height: 36, Bitrate: 50e3, FrameRate: 15}}},
		"gdr places its own":           {Cuts: []Cut{Scenes}, Refreshes: []Refresh{GDR}},
	} {
		settings.Lengths = seconds(1)
		_, err := NewPlan(source, settings)
		wantInputError(t, err, want)
	}
}

func TestMisplacedKeyFramesAreFound(t *testing.T) {
	source := describedSource(64, 36, Ratio{1, 1})
	r := must(NewPlan(source, Settings{Lengths: seconds(5)}))(t).Renditions[0]
	for want, damage := range map[string]func(*segment.Track){
		"":                                  func(t *segment.Track) { t.Samples[2].Key = true },
		"put no key frame at frame 5":       func(t *segment.Track) { t.Samples[5].Key, t.Samples[6].Key = false, true },
		"left the GOP at frame 5 open":      func(t *segment.Track) { t.Samples[5].CompositionOffset, t.Samples[6].CompositionOffset = 1, -1 },
		"wrote 9 frames where 10 were want": func(t *segment.Track) { t.Samples = t.Samples[:9] },
	} {
		track := &segment.Track{Timescale: 1}
		for i := range 10 {
			track.Samples = append(track.Samples, segment.Sample{DecodeTime: int64(i), Duration: 1, Key: i%5 == 0})
		}
		damage(track)
		if got := r.keyFrameFault(source, track); !strings.HasPrefix(got, want) || want == "" && got != "" {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestTwoPassesMeetTheBitrate(t *testing.T) {
	t.Parallel()
	// Noise that starts late leaves a single pass far from its target.
	source := probe(t, generate(t, "it's: a=b.mp4", "-f lavfi -i testsrc2=s=128x72:r=25:d=3,noise=alls=30:allf=t:enable='gte(n,50)' -preset ultrafast -crf 10"))
	settings := Settings{Ladder: []Rung{{Height: 72, Bitrate: 100e3}, {Height: 72, Bitrate: 150e3}}, Codecs: []Codec{H264, HEVC, VP8, VP9}, Lengths: seconds(1), Preset: "veryfast", Passes: 2}
	job := wholeJob(t, source, settings)
	job.Dir += "/it's: a=b"
	var firstPasses []Codec
	for _, b := range must(NewPool(tools(t), 1, 0).newEncoding(job))(t).firstPasses {
		for _, task := range b.tasks() {
			firstPasses = append(firstPasses, task.rendition.Codec)
		}
	}
	if slices.Sort(firstPasses); !slices.Equal(firstPasses, []Codec{H264, HEVC, HEVC, VP8, VP8, VP9, VP9}) {
		t.Errorf("the first passes are %v, and only x264's should be shared", firstPasses)
	}
	encodeJob(t, job)
	for i, r := range job.Renditions {
		checkGOPs(t, job.path(i), source.Video, func(frame int) bool { return frame%25 == 0 })
		if share := float64(must(os.Stat(job.path(i)))(t).Size()) / float64(r.Bytes); share < 0.8 || share > 1.25 {
			t.Errorf("%s has %.2f of its target", r.Name, share)
		}
	}
	if !bytes.Contains(must(os.ReadFile(job.path(0)))(t), []byte("rc=2pass")) {
		t.Error("x264 ran one pass")
	}
	alone := Job{Source: source, Renditions: job.Renditions[:1], Dir: t.TempDir()}
	encodeJob(t, alone)
	if name := alone.Renditions[0].Name; readFolder(t, alone.Dir)[name] != readFolder(t, job.Dir)[name] {
		t.Errorf("%s depends on the rest of the ladder", name)
	}
}

func TestLargeRungsShareAFirstPass(t *testing.T) {
	plan := must(NewPlan(describedSource(1920, 1080, Ratio{25, 1}), Settings{Lengths: seconds(2), Passes: 2}))(t)
	var heights []int
	for _, r := range plan.Renditions {
		heights = append(heights, r.firstPass(plan.Source).Height)
	}
	if !slices.Equal(heights, []int{240, 360, 360, 360, 360}) {
		t.Errorf("the first passes have the heights %v", heights)
	}
}

func TestThreadsGoOnlyWhereCoresWouldIdle(t *testing.T) {
	source := describedSource(1920, 1080, Ratio{25, 1})
	source.Path = t.TempDir()
	for _, c := range []struct {
		ladder  string
		lengths []float64
		cores   int
		want    []int // by rung
	}{
		{"1080p", []float64{2}, 0, []int{1}},
		{"1080p", []float64{2}, 2, []int{3}},
		{"240p,1080p", []float64{2}, 8, []int{1, 10}},
		{"default", []float64{0.5, 1, 2, 4}, 2, []int{1, 1, 1, 1, 1}},
	} {
		job := wholeJob(t, source, Settings{Ladder: must(ParseLadder(c.ladder))(t), Lengths: seconds(c.lengths...)})
		job.FillCores = c.cores
		got := make([]int, len(c.want))
		for _, b := range must(NewPool(tools(t), c.cores, 1<<40).newEncoding(job))(t).batches {
			for _, task := range b.tasks() {
				rung := slices.IndexFunc(job.Renditions, func(r Rendition) bool { return r.Rung == task.rendition.Rung })
				got[rung] = max(got[rung], task.rendition.threadCount())
			}
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%+v: got %v", c, got)
		}
	}
}
