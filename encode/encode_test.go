package encode

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/segtool/segtool/internal/testutil/testtool"
)

func TestEveryCodecHasClosedAlignedGOPs(t *testing.T) {
	t.Parallel()
	source := probe(t, generate(t, "a.mp4", busyClip+"-r 30000/1001 -frames:v 32"))
	for _, codec := range videoCodecs {
		t.Run(string(codec), func(t *testing.T) {
			t.Parallel()
			settings := Settings{
				Ladder: []Rung{{Height: 64, Bitrate: 150e3}}, Codecs: []Codec{codec}, Preset: "fast",
				Lengths: []time.Duration{400 * time.Millisecond}, Chunks: []Chunk{{}, {Frames: 4}, {Frames: 5}}, Refreshes: []Refresh{IDR, ChunkIDR},
			}
			job := wholeJob(t, source, settings)
			encodeJob(t, job)
			checked := map[string]bool{}
			for _, v := range must(NewPlan(source, settings))(t).Variants {
				name := v.Renditions[0].Name
				if checked[name] {
					continue
				}
				checked[name] = true
				reordered := checkGOPs(t, filepath.Join(job.Dir, name), source.Video, func(frame int) bool {
					return frame%12 == 0 || v.Refresh == ChunkIDR && frame%12%v.ChunkFrames == 0
				})
				if want := v.ChunkFrames == 0 && (codec == H264 || codec == HEVC); reordered != want {
					t.Errorf("%s: B-frames: %v, want %v", name, reordered, want)
				}
			}
			if codec == HEVC && streamFields(t, job.path(0), "codec_tag_string") != "hvc1" {
				t.Error("HEVC is not tagged hvc1")
			}
		})
	}
}

func TestAudioCodecsKeepTheirDelay(t *testing.T) {
	t.Parallel()
	source := probe(t, generate(t, "a.wav", "-f lavfi -i "+beep))
	job := Job{Source: source, Dir: t.TempDir()}
	for _, codec := range []Codec{AAC, Opus, Vorbis} {
		job.Renditions = append(job.Renditions, must(source.AudioRenditions(codec))(t)...)
	}
	encodeJob(t, job)
	for i, r := range job.Renditions {
		if at := beepTime(samples(t, job.path(i))); math.Abs(at-0.4) > 0.001 {
			t.Errorf("%s: the beep is at %v s", r.Name, at)
		}
		if bytes.Contains(must(os.ReadFile(job.path(i)))(t), []byte("Lavf5")) {
			t.Errorf("%s names ffmpeg's version", r.Name)
		}
	}
}

func TestResultsDoNotDependOnGrouping(t *testing.T) {
	t.Parallel()
	source := probe(t, generate(t, "a.mp4", busyClip+"-frames:v 24"))
	settings := Settings{
		Ladder: []Rung{{Height: 64, Bitrate: 60e3}, {Height: 72, Bitrate: 120e3}}, Codecs: videoCodecs, Preset: "veryfast",
		Lengths: []time.Duration{400 * time.Millisecond},
	}
	together, apart := wholeJob(t, source, settings), wholeJob(t, source, settings)
	var done []string
	var progress []float64
	together.Done = func(r Rendition) error {
		done = append(done, r.Name)
		_, err := os.Stat(filepath.Join(together.Dir, r.Name))
		return err
	}
	together.Progress = func(fraction float64) { progress = append(progress, fraction) }
	narrow, wide := NewPool(tools(t), 1, 0), NewPool(tools(t), 4, 0)
	check(t, narrow.Encode(t.Context(), together))
	files := readFolder(t, together.Dir)
	if slices.Sort(done); !slices.Equal(done, slices.Sorted(maps.Keys(files))) || len(done) != 10 {
		t.Errorf("Done was called for %v; the folder has %v", done, files)
	}
	if !slices.IsSorted(progress) || progress[len(progress)-1] != 1 {
		t.Errorf("progress went %v", progress)
	}

	for shard := range slices.Chunk(apart.Renditions, 7) {
		check(t, wide.Encode(t.Context(), Job{Source: source, Renditions: shard, Dir: apart.Dir}))
	}
	if diff := cmp.Diff(files, readFolder(t, apart.Dir)); diff != "" {
		t.Error(diff)
	}
	if diff := cmp.Diff(must(narrow.Measure(t.Context(), together))(t), must(wide.Measure(t.Context(), apart))(t)); diff != "" {
		t.Error(diff)
	}
}

func psnr(a, b [][]byte) float64 {
	var sum, count float64
	for i := range a {
		for j := range a[i] {
			difference := float64(a[i][j]) - float64(b[i][j])
			sum, count = sum+difference*difference, count+1
		}
	}
	return 10 * math.Log10(255*255*count/sum)
}

func TestMeasureAgreesWithOwnArithmetic(t *testing.T) {
	t.Parallel()
	// The chroma planes are flat, so their error is nil, and they hold a third of the samples.
	path := generate(t, "a.mp4", busyClip+"-vf lutyuv=u=128:v=128 -r 24000/1001")
	settings := quick()
	settings.Codecs = []Codec{H264, VP8}
	job := wholeJob(t, probe(t, path), settings)
	encodeJob(t, job)
	qualities := must(NewPool(tools(t), 1, 0).Measure(t.Context(), job))(t)
	original := lumaFrames(t, path, job.Renditions[0])
	for i, r := range job.Renditions {
		want := psnr(original, lumaFrames(t, job.path(i), r)) + 10*math.Log10(1.5)
		if got := qualities[r.Name]; math.Abs(got.PSNR-want) > 0.05 || got.SSIM < 0.7 || got.SSIM >= 1 {
			t.Errorf("%s: got %+v, want a PSNR of %.3f", r.Name, got, want)
		}
	}
}

func TestQualityAtTheSourcesSize(t *testing.T) {
	t.Parallel()
	path := generate(t, "a.mp4", busyClip+"-frames:v 10")
	settings := quick()
	settings.Ladder = []Rung{{Height: 36, Bitrate: 300e3}, {Height: 72, Bitrate: 300e3}}
	job := wholeJob(t, probe(t, path), settings)
	encodeJob(t, job)
	qualities := must(NewPool(tools(t), 1, 0).Measure(t.Context(), job))(t)
	small, full := qualities[job.Renditions[0].Name], qualities[job.Renditions[1].Name]
	stats := string(testtool.FFmpeg(t, "-i", job.path(0), "-i", path, "-lavfi", "[0]scale=128:72[up];[up][1]psnr=stats_file=-", "-f", "null", "-"))
	var squaredError float64
	for _, match := range regexp.MustCompile(`mse_avg:(\S+)`).FindAllStringSubmatch(stats, -1) {
		squaredError += must(strconv.ParseFloat(match[1], 64))(t) / 10
	}
	if want := 10 * math.Log10(255*255/squaredError); math.Abs(small.SourcePSNR-want) > 0.01 || full.SourcePSNR != full.PSNR {
		t.Errorf("got %+v and %+v, want %.2f dB for the first", small, full, want)
	}
}

func TestJoiningGDRIsCleanAfterTheRollDistance(t *testing.T) {
	t.Parallel()
	source := probe(t, generate(t, "a.mp4", busyClip+"-s 320x180"))
	settings := quick()
	settings.Refreshes, settings.Lengths = []Refresh{GDR}, []time.Duration{560 * time.Millisecond}
	variant := must(NewPlan(source, settings))(t).Variants[0]
	if variant.SegmentFrames != 14 || variant.RefreshPeriod != 7 {
		t.Fatalf("got %+v", variant)
	}
	job := wholeJob(t, source, settings)
	encodeJob(t, job)
	checkGOPs(t, job.path(0), source.Video, func(frame int) bool { return frame%7 == 0 })

	const join = 28
	whole := lumaFrames(t, job.path(0), job.Renditions[0])[join:]
	tail := generate(t, "tail.h264", "-i", job.path(0), "-c", "copy", "-bsf:v", "noise=drop=lt(n\\,28),h264_mp4toannexb,dump_extra")
	joined := lumaFrames(t, tail, job.Renditions[0], "-flags2", "showall")
	if len(joined) != len(whole) {
		t.Fatalf("the late decoder gave %d frames, want %d", len(joined), len(whole))
	}
	for i := range whole {
		if clean := bytes.Equal(joined[i], whole[i]); clean != (i >= variant.RollDistance) {
			t.Errorf("%d frames after joining, with a roll distance of %d: clean is %v", i, variant.RollDistance, clean)
		}
	}
}

// longClip lasts 160 s at 5 fps. Each frame's brightness tells its number.
const longClip = "-f lavfi -i color=s=2x2:r=5000/1001:d=160,geq=lum=30+10*mod(N\\,19):cb=128:cr=128,scale=64:64 -c:v libx264 -preset veryfast -g 35 -sc_threshold 0 -qp 10 "

func checkLongRendition(t *testing.T, job Job, i int) {
	t.Helper()
	r := job.Renditions[i]
	checkGOPs(t, job.path(i), job.Source.Video, func(frame int) bool { return frame%r.gop == 0 })
	for n, frame := range lumaFrames(t, job.path(i), r) {
		if shown := (int(frame[2080]) - 25) / 10; shown != n%19 {
			t.Fatalf("%s: frame %d shows picture %d, want %d", r.Name, n, shown, n%19)
		}
	}
}

func TestLongTitlesAreJoinedFromPieces(t *testing.T) {
	t.Parallel()
	for file, codecs := range map[string][]Codec{"a.mp4": {H264, VP8}, "a.ts": {HEVC}} {
		t.Run(file, func(t *testing.T) {
			t.Parallel()
			settings := quick()
			settings.Codecs, settings.Lengths, settings.Pieces = codecs, []time.Duration{2600 * time.Millisecond}, true
			job := wholeJob(t, probe(t, generate(t, file, longClip)), settings)
			job.Dir = filepath.Join(job.Dir, "it's 100%d: #1?")
			if pieces := job.Renditions[0].pieces(job.Source.Video); len(pieces) != 3 {
				t.Fatalf("the pieces are %v", pieces)
			}
			encodeJob(t, job)
			qualities := must(NewPool(tools(t), 1, 0).Measure(t.Context(), job))(t)
			for i, r := range job.Renditions {
				checkLongRendition(t, job, i)
				if q := qualities[r.Name]; q.PSNR < 45 { // one frame out of step would give 16
					t.Errorf("%s: got %+v", r.Name, q)
				}
			}
		})
	}
}

func TestInterruptedLongTitleResumes(t *testing.T) {
	t.Parallel()
	settings := quick()
	settings.Lengths, settings.CRF = []time.Duration{2600 * time.Millisecond}, 10
	source := probe(t, generate(t, "a.mp4", longClip))
	// A seek that lands too late must not freeze the picture.
	source.Video.SeekPoints[1].Seek += 20 * time.Second
	clean, resumed := wholeJob(t, source, settings), wholeJob(t, source, settings)
	encodeJob(t, clean)
	checkLongRendition(t, clean, 0)

	pool := NewPool(tools(t), 1, 0)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	interrupted := resumed
	interrupted.Progress = func(fraction float64) {
		if fraction > 0.5 {
			cancel()
		}
	}
	if err := pool.Encode(ctx, interrupted); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	if before, after := must(pool.Commands(wholeJob(t, source, settings)))(t), must(pool.Commands(resumed))(t); len(after) >= len(before) {
		t.Errorf("%d commands are left of %d", len(after), len(before))
	}
	encodeJob(t, resumed)
	if diff := cmp.Diff(readFolder(t, clean.Dir), readFolder(t, resumed.Dir)); diff != "" {
		t.Error(diff)
	}
}

func TestCommandsAreWhatEncodeRuns(t *testing.T) {
	t.Parallel()
	settings := quick()
	settings.Lengths = append(settings.Lengths, 400*time.Millisecond)
	source := probe(t, generate(t, "it's $x.mp4", cardInputs))
	encoded, printed := wholeJob(t, source, settings), wholeJob(t, source, settings)
	encodeJob(t, encoded)
	lines := must(NewPool(tools(t), 2, 0).Commands(printed))(t)
	if files := readFolder(t, printed.Dir); len(files) != 0 {
		t.Fatalf("Commands wrote %v", files)
	}
	for i := range printed.Renditions {
		check(t, os.Mkdir(printed.path(i)+".partial", 0o777))
	}
	// The substituted process inherits the output, so Run waits for it too.
	testtool.Run(t, "bash", "-c", strings.Join(lines, "\n"))
	want := readFolder(t, encoded.Dir)
	for i, r := range printed.Renditions {
		if got := slices.Collect(maps.Values(readFolder(t, printed.path(i)+".partial"))); !slices.Equal(got, []string{want[r.Name]}) {
			t.Errorf("%s differs when its command is run by hand", r.Name)
		}
	}
}
