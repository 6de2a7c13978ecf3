package encode

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/segtool/segtool/internal/testutil/testtool"
)

// seamClip is a still texture with two seek points. A burst of noise drains the buffer at the first.
const seamClip = "-f lavfi -i color=gray:s=96x64:r=5:d=152,noise=alls=30:allf=u,noise=alls=100:allf=t:enable='between(t,59.3,61)' " +
	"-preset ultrafast -g 25 -qp 4 "

func TestLongTitlesAreAsGoodAsOneEncode(t *testing.T) {
	t.Parallel()
	source := probe(t, generate(t, "a.mp4", seamClip))
	if len(source.Video.SeekPoints) != 2 {
		t.Fatalf("the seek points are %v", source.Video.SeekPoints)
	}
	const bitrate = 20_000
	job := Job{Source: source, Dir: t.TempDir()}
	var plainOutputs []string
	for crf, rate := range map[float64]string{0: "-b:v 20k -maxrate 30k -bufsize 40k", 30: "-crf 30"} {
		settings := quick()
		settings.Lengths = seconds(2.4)
		settings.Codecs, settings.Ladder, settings.CRF = []Codec{H264, HEVC}, []Rung{{Height: 64, Bitrate: bitrate}}, crf
		for _, r := range must(NewPlan(source, settings))(t).Renditions {
			job.Renditions = append(job.Renditions, r)
			plainOutputs = append(plainOutputs, plainEncoders[r.Codec]+" -preset veryfast -threads 1 -g 12 "+rate+" "+r.Name)
		}
	}
	encodeJob(t, job)
	plain := generateAll(t, "-i "+source.Path, plainOutputs...)
	pictures := lumaFrames(t, source.Path, job.Renditions[0])
	for i, r := range job.Renditions {
		got, want := gopPSNRs(t, job.path(i), r, pictures), gopPSNRs(t, plain(r.Name), r, pictures)
		for n := range want {
			if loss := want[n] - got[n]; loss > 1 {
				t.Errorf("%s: segment %d is %.1f dB below one encode", r.Name, n, loss)
				break
			}
		}
		if r.CRF != 0 {
			continue
		}
		if level := lowestBufferLevel(t, job.path(i), 1.5*bitrate/5, 2*bitrate); level < 0 {
			t.Errorf("%s: the decoder's buffer runs %.0f bits short", r.Name, -level)
		}
	}
}

var plainEncoders = map[Codec]string{
	H264: "-c:v libx264 -x264-params scenecut=0:cpu-independent=1:stitchable=1",
	HEVC: "-c:v libx265 -x265-params scenecut=0:open-gop=0:pools=none:frame-threads=1:info=0:log-level=error",
}

// gopPSNRs returns the luma PSNR of each of a file's GOPs.
func gopPSNRs(t *testing.T, path string, r Rendition, pictures [][]byte) []float64 {
	t.Helper()
	frames := lumaFrames(t, path, r, "-threads", "1")
	if len(frames) != len(pictures) {
		t.Fatalf("%s has %d frames, want %d", path, len(frames), len(pictures))
	}
	var psnrs []float64
	for gop := range slices.Chunk(frames, r.gop) {
		got, want := slices.Concat(gop...), slices.Concat(pictures[:len(gop)]...)
		pictures = pictures[len(gop):]
		var squaredError float64
		for i := range got {
			difference := float64(got[i]) - float64(want[i])
			squaredError += difference * difference
		}
		psnrs = append(psnrs, 10*math.Log10(255*255*float64(len(got))/squaredError))
	}
	return psnrs
}

// lowestBufferLevel runs the video buffering verifier, in bits, from the three quarters that ffmpeg starts it with.
func lowestBufferLevel(t *testing.T, path string, perFrame, size float64) float64 {
	t.Helper()
	level, lowest := size*3/4, size
	for bytes := range strings.FieldsSeq(string(testtool.FFprobe(t, "-show_entries", "packet=size", "-of", "csv=p=0", path))) {
		level -= 8 * must(strconv.ParseFloat(bytes, 64))(t)
		lowest = min(lowest, level)
		level = min(level+perFrame, size)
	}
	return lowest
}

func TestOnlyRenditionsThatJoinCleanlyAreDivided(t *testing.T) {
	video := &Video{Frames: 3000, SeekPoints: []SeekPoint{{Frame: 1500}}}
	medium, superfast := slices.Index(presets, "medium"), slices.Index(presets, "superfast")
	for r, want := range map[Rendition]int{
		{Codec: H264, CRF: 23, gop: 50, preset: medium}:    2,
		{Codec: HEVC, CRF: 23, gop: 50, preset: superfast}: 2,
		{Codec: VP8, CRF: 23, gop: 50, preset: medium}:     1,
		{Codec: VP9, CRF: 23, gop: 50, preset: medium}:     2,
		{Codec: VP9, gop: 50, preset: medium}:              1,
		{Codec: AV1, CRF: 23, gop: 50, preset: medium}:     1,
		{Codec: H264, CRF: 23, gop: 50, preset: superfast}: 1,
		{Codec: H264, CRF: 23, gop: 5, preset: medium}:     1,
		{Codec: HEVC, CRF: 23, gop: 1, preset: medium}:     1,
	} {
		r.encoder, r.step = r.Codec.encoder(), 1
		if got := len(r.pieces(video)); got != want {
			t.Errorf("%+v is in %d pieces, want %d", r, got, want)
		}
	}
}

func TestSeamsAreInTheNameAndTheKey(t *testing.T) {
	source := describedSource(640, 360, Ratio{25, 1})
	both := func() (whole, inPieces Rendition) {
		settings := quick()
		whole = must(NewPlan(source, settings))(t).Renditions[0]
		settings.Pieces = true
		return whole, must(NewPlan(source, settings))(t).Renditions[0]
	}
	if whole, inPieces := both(); whole.Name != inPieces.Name || whole.Key != inPieces.Key {
		t.Errorf("a short title is both %s and %s", whole.Name, inPieces.Name)
	}
	source.Video.SeekPoints = []SeekPoint{{Frame: 125}}
	if whole, inPieces := both(); whole.Name == inPieces.Name || whole.Key == inPieces.Key {
		t.Errorf("a long title is %s with and without seams", whole.Name)
	}
}
