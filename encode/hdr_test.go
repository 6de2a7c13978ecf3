package encode

import (
	"encoding/binary"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/testutil/testtool"
	"github.com/segtool/segtool/segment"
)

// hdr10Clip has its metadata in SEI alone.
const hdr10Clip = "-f lavfi -i testsrc2=s=96x64:r=25:d=1.6,format=yuv420p10le,gblur=sigma=2 -vf setparams=color_primaries=bt2020:colorspace=bt2020nc:color_trc=smpte2084:range=tv " +
	"-c:v libx265 -preset ultrafast -g 20 -crf 8 -x265-params log-level=error:open-gop=0:scenecut=0:" +
	"master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(40000000,50):max-cll=1200,350 "

var hdr10Metadata = segment.HDR{MaxCLL: 1200, MaxFALL: 350, MasteringDisplay: segment.MasteringDisplay{
	Red: [2]uint16{34000, 16000}, Green: [2]uint16{13250, 34500}, Blue: [2]uint16{7500, 3000}, White: [2]uint16{15635, 16450},
	MaxLuminance: 40_000_000, MinLuminance: 50,
}}

func keepingHDR(codecs ...Codec) Settings {
	return Settings{Ladder: []Rung{{Height: 64, Bitrate: 200e3}}, Lengths: []time.Duration{800 * time.Millisecond}, Preset: "veryfast", CRF: 20, Codecs: codecs, KeepHDR: true}
}

func TestHDRIsKeptBesideToneMapping(t *testing.T) {
	t.Parallel()
	source := probe(t, generate(t, "pq.mkv", hdr10Clip))
	source.Video.SeekPoints = []SeekPoint{source.seekTo(20)} // so that all but AV1 are joined from pieces
	job := wholeJob(t, source, keepingHDR(H264, HEVC, VP9, AV1))
	withSVT := keepingHDR(AV1)
	withSVT.Encoders, withSVT.CRF = []string{svtAV1}, 21
	job.Renditions = append(job.Renditions, wholeJob(t, source, withSVT).Renditions...)
	encodeJob(t, job)
	wantNotice(t, source.NoticesFor(job.Renditions, AudioSettings{}), "tone-mapped to 8-bit BT.709 for h264, and kept for hevc, vp9, av1")

	tenBitPeak := 20 * math.Log10(1023.0/255) // psnrOf assumes 8 bits
	pool, window := NewPool(tools(t), 1, 0), Window{First: 20, End: 40}
	qualities := must(pool.Measure(t.Context(), job))(t)
	excerpts := must(pool.EncodeWindows(t.Context(), Job{Source: source, Renditions: job.Renditions[:2], Dir: t.TempDir()}, []Window{window}))(t)[0]
	for i, r := range job.Renditions[1:] {
		path := job.path(i + 1)
		if got := streamFields(t, path, "pix_fmt,color_range,color_space,color_transfer,color_primaries"); got != "yuv420p10le tv bt2020nc smpte2084 bt2020" || !strings.Contains(r.Name, "-pq") {
			t.Errorf("%s is %s", r.Name, got)
		}
		file := must(media.Open(path))(t)
		if got := file.Tracks[0].HDR; got != hdr10Metadata {
			t.Errorf("%s has the metadata %+v", r.Name, got)
		}
		file.Close()
		if r.Encoder() == libx265 || r.Encoder() == svtAV1 {
			bare := generate(t, "bare."+map[Codec]string{HEVC: "hevc", AV1: "ivf"}[r.Codec], "-i "+path+" -c copy")
			if frames := string(testtool.FFprobe(t, "-show_frames", "-read_intervals", "%+#1", bare)); !strings.Contains(frames, "max_content=1200") || !strings.Contains(frames, "max_luminance=") {
				t.Errorf("the stream of %s lacks the metadata:\n%s", r.Name, frames)
			}
		}
		direct := psnrOf(t, source, r, Excerpt{Path: path}, Window{End: source.Video.Frames}) + tenBitPeak
		if got := qualities[r.Name].PSNR; math.Abs(got-direct) > 0.05 || got < 35 {
			t.Errorf("%s measures %v dB, and %v against the source itself", r.Name, got, direct)
		}
	}
	hevc := job.Renditions[1]
	if got, direct := excerpts[hevc.Name].PSNR, psnrOf(t, source, hevc, excerpts[hevc.Name], window)+tenBitPeak; math.Abs(got-direct) > 0.05 {
		t.Errorf("a window of %s measures %v dB, and %v against the source itself", hevc.Name, got, direct)
	}

	toneMapping := keepingHDR(H264, HEVC)
	toneMapping.KeepHDR = false
	plain := wholeJob(t, source, toneMapping)
	if plain.Renditions[0].Key != job.Renditions[0].Key || plain.Renditions[1].Name == hevc.Name || plain.Renditions[1].Key == hevc.Key {
		t.Errorf("with tone-mapping alone, the renditions are %+v", plain.Renditions)
	}
	plain.Renditions = plain.Renditions[:1]
	encodeJob(t, plain)
	if !slices.Equal(must(os.ReadFile(plain.path(0)))(t), must(os.ReadFile(job.path(0)))(t)) {
		t.Error("keeping HDR for the others changes H.264")
	}
	if name := plain.Renditions[0].Name; min(qualities[name].PSNR, excerpts[name].PSNR) < 30 {
		t.Errorf("%s measures %v dB, and %v in a window", name, qualities[name].PSNR, excerpts[name].PSNR)
	}
}

func TestPartsAreConvertedToTheTitlesHDR(t *testing.T) {
	t.Parallel()
	const white = "-f lavfi -i color=white:s=96x64:r=5:d=3 "
	join := generateAll(t, white,
		x264+toHDR+"arib-std-b67"+hdrTags+"arib-std-b67 hlg.ts",
		x264+"-t 2 "+toHDR+"smpte2084"+hdrTags+"smpte2084 pq.ts",
		x264+"-t 2 sdr.ts")
	source := probe(t, join("hlg.ts", "pq.ts", "sdr.ts"))
	job := wholeJob(t, source, keepingHDR(HEVC))
	encodeJob(t, job)
	notices := source.NoticesFor(job.Renditions, AudioSettings{})
	wantNotice(t, notices, "the transfer smpte2084 is converted to BT.2020 and HLG")
	if strings.Contains(strings.Join(notices, ""), "tone-mapped") || !strings.Contains(job.Renditions[0].Name, "-hlg") {
		t.Errorf("%s has the notices %q", job.Renditions[0].Name, notices)
	}
	// Reference white is at 75% of HLG's range (ITU-R BT.2408).
	const referenceLuma, tolerance = 64 + 0.75*876, 6
	frames := slices.Collect(slices.Chunk(testtool.FFmpeg(t, "-i", job.path(0), "-f", "rawvideo", "-"), 96*64*3))
	for i, frame := range frames {
		if luma := binary.LittleEndian.Uint16(frame); math.Abs(float64(luma)-referenceLuma) > tolerance {
			t.Fatalf("white is %d in frame %d, want %v", luma, i, referenceLuma)
		}
	}
	if len(frames) != 35 {
		t.Errorf("there are %d frames, want 35", len(frames))
	}
}

func TestKeepingHDRSaysWhenItHasNoEffect(t *testing.T) {
	source := describedSource(96, 64, Ratio{25, 1})
	plan := must(NewPlan(source, keepingHDR(HEVC)))(t)
	wantNotice(t, plan.Notices, "neither PQ nor HLG")
	if plan.Renditions[0].HDR {
		t.Error("SDR is encoded as HDR")
	}
	source.Video.Transfer = "smpte2084"
	wantNotice(t, must(NewPlan(source, keepingHDR(H264, VP8)))(t).Notices, "no effect on h264, vp8")
}
