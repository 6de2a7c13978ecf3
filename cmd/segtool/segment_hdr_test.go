package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/testutil/mediatest"
	"github.com/segtool/segtool/internal/testutil/testtool"
	"github.com/segtool/segtool/isobmff"
	"github.com/segtool/segtool/segment"
)

const (
	tenBitClip = "-f lavfi -i testsrc2=s=64x64:r=10:d=0.6 -pix_fmt yuv420p10le "
	pqColour   = "-vf setparams=color_primaries=bt2020:colorspace=bt2020nc:color_trc=smpte2084:range=tv "
	quickHEVC  = "-c:v libx265 -preset ultrafast -tag:v hvc1 -x265-params log-level=error"
	quickAV1   = "-c:v libaom-av1 -usage realtime -cpu-used 8 "
	// displayP3 is x265's form of the metadata that wantHDRMetadata looks for.
	displayP3 = ":master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(40000000,50):max-cll=1200,350 "
)

// segtoolPrints runs a command, which must end with the status, and returns all that it printed.
func segtoolPrints(t *testing.T, status int, command string) string {
	t.Helper()
	var output bytes.Buffer
	if got := run(t.Context(), strings.Fields("segtool "+command), &output, &output); got != status {
		t.Fatalf("segtool %s: status %d, want %d\n%s", command, got, status, &output)
	}
	return output.String()
}

func wantAll(t *testing.T, what, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%s lacks %q:\n%s", what, part, text)
		}
	}
}

func textOf(t *testing.T, path ...string) string {
	return string(mediatest.Load(t, filepath.Join(path...)))
}

// rewrite copies an MP4 file with a change to its first track that ffmpeg cannot make.
func rewrite(t *testing.T, from, to string, change func(*segment.Track)) {
	t.Helper()
	file, err := media.Open(from)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	track := file.Tracks[0]
	change(track)
	var data bytes.Buffer
	if _, err := isobmff.WriteMultitrack(t.Context(), &data, file.Tracks[:1], [][]segment.Segment{segment.Cut(track, segment.Time{})}); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(to, data.Bytes(), 0o666); err != nil {
		t.Fatal(err)
	}
}

// wantHDRMetadata asks ffmpeg what the container says.
func wantHDRMetadata(t *testing.T, path string) {
	t.Helper()
	log := &bytes.Buffer{}
	command := exec.CommandContext(t.Context(), "ffprobe", "-hide_banner", path)
	command.Stderr = log
	if err := command.Run(); err != nil {
		t.Fatal(err, log)
	}
	wantAll(t, path, log.String(), "yuv420p10le(tv, bt2020nc/bt2020/smpte2084", "MaxCLL=1200, MaxFALL=350",
		"r(0.6800,0.3200) g(0.2650,0.6900) b(0.1500", "wp(0.3127, 0.3290) min_luminance=0.005", "max_luminance=4000.0")
}

func TestHDRMetadataSurvivesAChangeOfContainer(t *testing.T) {
	t.Chdir(t.TempDir())
	ffmpegSteps(t, tenBitClip+pqColour+quickHEVC+displayP3+"hevc.mkv && "+
		tenBitClip+pqColour+quickAV1+"av1.mp4 && "+tenBitClip+pqColour+"-c:v libvpx-vp9 -deadline realtime vp9.mp4")
	// This one has it only in SEI.
	dir, _ := segmentAndVerify(t, "hevc.mkv --layout indexed")
	hevc := filepath.Join(dir, "64p.mp4")
	wantHDRMetadata(t, hevc)
	wantAll(t, "inspect", segtoolPrints(t, 0, "inspect "+hevc), "HDR (PQ), mastered at 0.005 to 4000 cd/m², MaxCLL 1200, MaxFALL 350")

	graded, err := media.Open(hevc)
	if err != nil {
		t.Fatal(err)
	}
	defer graded.Close()
	for codec, box := range map[string]string{"av1": "mdcv", "vp9": "SmDm"} {
		path := "graded.mp4"
		rewrite(t, codec+".mp4", path, func(track *segment.Track) { track.HDR = graded.Tracks[0].HDR })
		for _, container := range []string{"webm", "mp4"} {
			dir, _ := segmentAndVerify(t, path+" --layout indexed --container "+container)
			path = filepath.Join(dir, "64p."+container)
			wantHDRMetadata(t, path)
		}
		wantAll(t, codec+" in MP4", textOf(t, path), box)
	}
}

// withDolbyVision adds a record of level 3. Packagers do not read the frames' own metadata, so there need be none.
func withDolbyVision(entry string, profile, compatibility byte) func(*segment.Track) {
	return func(track *segment.Track) {
		track.CodecString = entry
		track.DolbyVision = append([]byte{1, 0, profile << 1, 3<<3 | 0b101, compatibility << 4}, make([]byte, 19)...)
	}
}

// shakaManifests returns the MPD and the multivariant playlist that Shaka Packager writes for a stream of a file.
func shakaManifests(t *testing.T, path, stream string) (dir, text string) {
	dir = t.TempDir()
	testtool.Run(t, testtool.ShakaPackager(t), "in="+path+",stream="+stream+",output="+filepath.Join(dir, "out.mp4"), "--use_dovi_supplemental_codecs",
		"--mpd_output", filepath.Join(dir, "manifest.mpd"), "--hls_master_playlist_output", filepath.Join(dir, "master.m3u8"))
	return dir, textOf(t, dir, "manifest.mpd") + textOf(t, dir, "master.m3u8")
}

// editManifests replaces a pattern in both of a package's manifests.
func editManifests(t *testing.T, dir, pattern, replacement string) {
	for _, name := range []string{"manifest.mpd", "master.m3u8"} {
		edited := regexp.MustCompile(pattern).ReplaceAllString(textOf(t, dir, name), replacement)
		if err := os.WriteFile(filepath.Join(dir, name), []byte(edited), 0o666); err != nil {
			t.Fatal(err)
		}
	}
}

func TestDolbyVision(t *testing.T) {
	t.Chdir(t.TempDir())
	ffmpegSteps(t, tenBitClip+quickHEVC+" ipt.mp4 && "+tenBitClip+pqColour+quickHEVC+" pq.mp4 && "+tenBitClip+pqColour+quickAV1+"av1.mp4")
	const keys = "keys:\n  - {key_id: '00112233445566778899aabbccddeeff', key: '000102030405060708090a0b0c0d0e0f'}\n"
	if err := os.WriteFile("keys.yaml", []byte(keys), 0o666); err != nil {
		t.Fatal(err)
	}
	profile81 := []string{`SUPPLEMENTAL-CODECS="dvh1.08.03/db1p"`, `scte214:supplementalCodecs="dvh1.08.03"`, `scte214:supplementalProfiles="db1p"`, `CODECS="hvc1.2.`}
	for _, tc := range []struct {
		name, clip string
		change     func(*segment.Track)
		entry      string
		want       []string
	}{
		{"5", "ipt.mp4", withDolbyVision("dvh1", 5, 0), "dvh1", []string{`CODECS="dvh1.05.03"`, `codecs="dvh1.05.03"`}},
		{"5 as dvhe", "ipt.mp4", withDolbyVision("dvhe", 5, 0), "dvh1", []string{`CODECS="dvh1.05.03"`}},
		{"5 as plain HEVC", "ipt.mp4", withDolbyVision("hvc1", 5, 0), "dvh1", []string{`CODECS="dvh1.05.03"`}},
		{"8.1", "pq.mp4", withDolbyVision("hvc1", 8, 1), "hvc1", profile81},
		{"8.1 as dvh1", "pq.mp4", withDolbyVision("dvh1", 8, 1), "hvc1", profile81},
		{"10.0", "av1.mp4", withDolbyVision("dav1", 10, 0), "dav1", []string{`CODECS="dav1.10.03"`}},
		{"10.1", "av1.mp4", withDolbyVision("av01", 10, 1), "av01", []string{`SUPPLEMENTAL-CODECS="dav1.10.03/db1p"`, `CODECS="av01.0.`}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			rewrite(t, tc.clip, "dolby.mp4", tc.change)
			dir, _ := segmentAndVerify(t, "dolby.mp4 --layout indexed")
			wantAll(t, "the manifests", textOf(t, dir, "manifest.mpd")+textOf(t, dir, "master.m3u8"), append(tc.want, "VIDEO-RANGE=PQ")...)
			packaged := filepath.Join(dir, "64p.mp4")
			profile, _, _ := strings.Cut(tc.name, " ")
			wantAll(t, "inspect", segtoolPrints(t, 0, "inspect "+packaged), "Dolby Vision profile "+profile, "  "+tc.entry+"\n")
			if profile != tc.name {
				return
			}
			if tc.entry != "dav1" { // which Shaka Packager cannot read
				_, theirs := shakaManifests(t, packaged, "video")
				wantAll(t, "Shaka Packager's manifests", theirs, tc.want...)
			}
			dir, _ = segmentAndVerify(t, "dolby.mp4 --encrypt cbcs --keys keys.yaml")
			wantAll(t, "the encrypted manifests", textOf(t, dir, "manifest.mpd")+textOf(t, dir, "master.m3u8"), tc.want...)
			segtoolPrints(t, 0, "verify --keys keys.yaml "+dir)
		})
	}

	t.Run("other containers", func(t *testing.T) {
		rewrite(t, "av1.mp4", "exclusive.mp4", withDolbyVision("dav1", 10, 0))
		wantAll(t, "the error", segtoolPrints(t, 2, "segment exclusive.mp4 --container webm -o refused"), "Dolby Vision profile 10.0 does not go in webm; use --container mp4")
		rewrite(t, "av1.mp4", "compatible.mp4", withDolbyVision("av01", 10, 1))
		_, printed := segmentAndVerify(t, "compatible.mp4 --container webm")
		wantAll(t, "the notices", printed, "players will show its base layer")

		rewrite(t, "pq.mp4", "hevc.mp4", withDolbyVision("hvc1", 8, 1))
		ffmpegSteps(t, "-i hevc.mp4 -c copy hevc.mkv")
		dir, _ := segmentAndVerify(t, "hevc.mkv")
		wantAll(t, "the manifests", textOf(t, dir, "manifest.mpd")+textOf(t, dir, "master.m3u8"), profile81...)
		wantAll(t, "ffprobe", string(testtool.FFprobe(t, "-show_streams", filepath.Join(dir, "64p", "init.mp4"))), "dv_profile=8", "dv_bl_signal_compatibility_id=1")

		editManifests(t, dir, "db1p", "db4h")
		wantAll(t, "verify", segtoolPrints(t, 1, "verify "+dir), `the supplemental codec is "dvh1.08.03/db4h"`, "it is dvh1.08.03/db1p")
		editManifests(t, dir, `.(SUPPLEMENTAL-CODECS|scte214:supplemental\w+)="[^"]*"`, "")
		wantAll(t, "verify", segtoolPrints(t, 0, "verify "+dir), "there is no supplemental codec")
	})
}

func TestAtmos(t *testing.T) {
	t.Chdir(t.TempDir())
	ffmpegSteps(t, "-f lavfi -i sine=r=48000:d=0.5 -ac 6 -c:a eac3 plain.mp4 -ac 2 stereo.mp4")
	rewrite(t, "plain.mp4", "atmos.mp4", func(track *segment.Track) { track.Config = append(track.Config[:5:5], 1, 12) })
	wantAll(t, "inspect", segtoolPrints(t, 0, "inspect atmos.mp4"), "6 channels, Atmos (JOC, 12 objects)")
	signals := []string{`CHANNELS="12/JOC"`, `EC3_ExtensionType:2018" value="JOC"`, `EC3_ExtensionComplexityIndex:2018" value="12"`, `cicp:ChannelConfiguration" value="6"`}
	theirDir, theirs := shakaManifests(t, "atmos.mp4", "audio")
	wantAll(t, "Shaka Packager's manifests", theirs, signals...)
	if printed := segtoolPrints(t, 0, "verify "+theirDir); strings.Contains(printed, "JOC") {
		t.Error(printed)
	}

	dir, _ := segmentAndVerify(t, "stereo.mp4 plain.mp4 atmos.mp4")
	playlist := textOf(t, dir, "master.m3u8")
	wantAll(t, "the manifests", textOf(t, dir, "manifest.mpd")+playlist, signals...)
	wantAll(t, "the playlist", playlist, `GROUP-ID="audio",NAME="Audio",`, `GROUP-ID="audio-ec-3",NAME="Audio",`, `GROUP-ID="audio-ec-3-6ch-joc",NAME="Audio",`)

	editManifests(t, dir, `"12(/JOC)?"`, `"16$1"`)
	wantAll(t, "verify", segtoolPrints(t, 1, "verify "+dir), "the audio is Atmos (JOC) with 16 objects", "it is Atmos (JOC) with 12 objects")
}

func TestLadderKeepsHDRAndWarnsOfProfile5(t *testing.T) {
	t.Chdir(t.TempDir())
	ffmpegSteps(t, tenBitClip+pqColour+quickHEVC+displayP3+"pq.mp4")
	const quick = " --ladder 64p:100k --preset ultrafast --seg 0.3 "
	printed := segtoolPrints(t, 0, "ladder pq.mp4 --hdr keep --codec vp9 --layout indexed -o run"+quick)
	if strings.Contains(printed, "tone-mapped") {
		t.Error(printed)
	}
	const dir = "run/vp9-webm-indexed-0.3s"
	wantHDRMetadata(t, filepath.Join(dir, "64p.webm"))
	wantAll(t, "the MPD", textOf(t, dir, "manifest.mpd"), `TransferCharacteristics" value="16"`, `codecs="vp09.02.10.10.01.09.16.09.00"`)
	segtoolPrints(t, 0, "verify run")

	rewrite(t, "pq.mp4", "dolby.mp4", withDolbyVision("dvh1", 5, 0))
	wantAll(t, "the notices", segtoolPrints(t, 0, "ladder dolby.mp4 --dry-run -o dolby"+quick), "the colours will be wrong", "Dolby Vision profile 5")
	wantAll(t, "the error", segtoolPrints(t, 2, "ladder pq.mp4 --hdr on"), "use tonemap or keep")
}
