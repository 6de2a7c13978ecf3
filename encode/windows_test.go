package encode

import (
	"fmt"
	"math"
	"os"
	"regexp"
	"strconv"
	"testing"
	"time"

	"github.com/segtool/segtool/internal/testutil/testtool"
)

// changingClip grows noisier, so that a window which is a frame out has another PSNR. It has a key frame every second.
const changingClip = "-f lavfi -i testsrc2=s=96x64:r=25:d=6,noise=alls=20:allf=t,fade=in:0:150 -preset ultrafast -crf 12 -g 25 "

func twoByTwo() Settings {
	return Settings{
		Ladder:  []Rung{{Height: 32, Bitrate: 30e3}, {Height: 64, Bitrate: 90e3}},
		Lengths: []time.Duration{400 * time.Millisecond, 1200 * time.Millisecond}, Preset: "veryfast",
	}
}

func TestReportedPSNRIsTheMeasuredOne(t *testing.T) {
	t.Parallel()
	source := probe(t, generate(t, "clip.mp4", changingClip))
	source.Video.SeekPoints = []SeekPoint{source.seekTo(70)}
	job, plain := wholeJob(t, source, twoByTwo()), wholeJob(t, source, twoByTwo())
	reported := map[string]float64{}
	job.Measured = func(r Rendition, psnr float64) { reported[r.Name] = psnr }
	encodeJob(t, job)
	for name, quality := range must(NewPool(tools(t), 1, 0).Measure(t.Context(), job))(t) {
		if math.Abs(reported[name]-quality.PSNR) > 0.01 {
			t.Errorf("%s: the encoder reports %v dB, and decoding gives %v", name, reported[name], quality.PSNR)
		}
	}
	plain.Renditions = plain.Renditions[:1]
	encodeJob(t, plain)
	if string(must(os.ReadFile(job.path(0)))(t)) != string(must(os.ReadFile(plain.path(0)))(t)) {
		t.Error("reporting PSNR changes the rendition")
	}
}

// psnrOf measures frames of a file against the source without this package's help.
func psnrOf(t *testing.T, source *Source, r Rendition, excerpt Excerpt, w Window) float64 {
	t.Helper()
	graph := fmt.Sprintf("[0:v]trim=start_frame=%d:end_frame=%d,settb=1/25,setpts=N[a];"+
		"[1:v]trim=start_frame=%d:end_frame=%d,scale=%d:%d,settb=1/25,setpts=N[b];[a][b]psnr=stats_file=-",
		w.First-excerpt.first, w.End-excerpt.first, w.First, w.End, r.Width, r.Height)
	stats := testtool.FFmpeg(t, "-i", excerpt.Path, "-i", source.Path, "-filter_complex", graph, "-f", "null", "-")
	var sum float64
	for _, match := range regexp.MustCompile(`mse_avg:(\S+)`).FindAllStringSubmatch(string(stats), -1) {
		sum += must(strconv.ParseFloat(match[1], 64))(t)
	}
	return 10 * math.Log10(255*255*float64(w.End-w.First)/sum)
}

func TestWindowsAreTheTitlesOwnFrames(t *testing.T) {
	t.Parallel()
	windows := []Window{{First: 65, End: 85, RunIn: 10}, {First: 140, End: 150, RunIn: 10}}
	for name, codec := range map[string]Codec{"indexed.mp4": H264, "bare.h264": VP9} {
		source := probe(t, generate(t, name, changingClip))
		if seeks := source.seekTo(65).Frame > 0; seeks != (name == "indexed.mp4") {
			t.Errorf("%s: seeks is %v", name, seeks)
		}
		if activity := source.Activity(); activity[0].Bytes >= activity[5].Bytes || activity[5].Motion < 1 {
			t.Errorf("%s: the clip fades in, and its activity is %v", name, activity)
		}
		settings := twoByTwo()
		settings.Codecs, settings.Ladder, settings.Preset = []Codec{codec}, settings.Ladder[:1], "ultrafast"
		job := wholeJob(t, source, settings)
		excerpts := must(NewPool(tools(t), 1, 0).EncodeWindows(t.Context(), job, windows))(t)
		// GOPs of 10 and 30 frames, from the run-in's on.
		for i, firsts := range [][]int64{{50, 30}, {130, 120}} {
			for j, r := range job.Renditions {
				if first := excerpts[i][r.Name].first; first != firsts[j] {
					t.Errorf("%s in window %d starts at frame %d, not %d", r.Name, i, first, firsts[j])
				}
			}
			r := job.Renditions[i]
			excerpt := excerpts[i][r.Name]
			if want := psnrOf(t, source, r, excerpt, windows[i]); math.Abs(excerpt.PSNR-want) > 0.02 || want < 25 {
				t.Errorf("%s of %s in window %d: %v dB, and ffmpeg says %v", r.Name, name, i, excerpt.PSNR, want)
			}
		}
	}
}

func TestRunInStopsWhereRateControlRestarts(t *testing.T) {
	video := &Video{Frames: 3000, SeekPoints: []SeekPoint{{Frame: 1500}}}
	r := Rendition{Codec: VP9, encoder: VP9.encoder(), CRF: 30, gop: 100, step: 1}
	for first, want := range map[int64]span{100: {0, 200}, 1400: {1200, 1500}, 1600: {1500, 1700}, 2950: {2700, 3000}} {
		if got := r.cover(video, Window{first, min(first+100, 3000), 200}); got != want {
			t.Errorf("the window at %d is covered by %v, not %v", first, got, want)
		}
	}
}
