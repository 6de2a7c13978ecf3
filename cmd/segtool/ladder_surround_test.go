package main

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/cmplx"
	"path/filepath"
	"strings"
	"testing"

	"github.com/segtool/segtool/internal/reader"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/internal/simulate"
	"github.com/segtool/segtool/internal/testutil/testtool"
	"github.com/segtool/segtool/overhead"
)

// speakerTones are in Hz, for L, R, C, LFE, Ls and Rs.
var speakerTones = []float64{300, 500, 700, 60, 1100, 1300}

// tonesInput is a second in which each speaker of a 5.1 layout has its tone.
func tonesInput(layout string) string {
	var channels []string
	for _, tone := range speakerTones {
		channels = append(channels, fmt.Sprintf("0.3*sin(2*PI*%g*t)", tone))
	}
	return "-f lavfi -i aevalsrc=" + strings.Join(channels, "|") + ":s=48000:d=1:c=" + layout + " "
}

// heardTones returns, for each channel that ffmpeg decodes, the speakers whose tones are in it, as in "0 2 4".
func heardTones(t *testing.T, path string, channels int) (heard []string) {
	const first, frames, audible = 12000, 24000, 0.02
	data := testtool.FFmpeg(t, "-i", path, "-f", "f32le", "-")
	if seconds := float64(len(data)/4/channels) / 48000; math.Abs(seconds-1) > 0.06 {
		t.Fatalf("%s has %.3f s of %d channels, want 1", path, seconds, channels)
	}
	for channel := range channels {
		var speakers []int
		for speaker, tone := range speakerTones {
			var sum complex128
			for i := first; i < first+frames; i++ {
				sample := math.Float32frombits(binary.LittleEndian.Uint32(data[4*(i*channels+channel):]))
				sum += cmplx.Rect(float64(sample), 2*math.Pi*tone*float64(i)/48000)
			}
			if 2*cmplx.Abs(sum)/frames > audible {
				speakers = append(speakers, speaker)
			}
		}
		heard = append(heard, strings.Trim(fmt.Sprint(speakers), "[]"))
	}
	return heard
}

func TestEachChannelStaysInItsPlace(t *testing.T) {
	t.Chdir(t.TempDir())
	monoTracks := "-filter_complex channelsplit=channel_layout=5.1 -c:a pcm_s16le master.mov"
	ffmpegSteps(t, tonesInput("5.1(side)")+"-c:a ac3 side.mkv && "+tonesInput("5.1")+"back.wav && -i back.wav "+monoTracks)
	for _, tc := range []struct {
		arguments string
		packages  int
	}{
		{"side.mkv --container mp4,ts", 2},
		{"side.mkv --container mp4,webm --audio-codec opus", 2},
		{"back.wav --container webm --audio-codec vorbis", 1},
		{"back.wav --audio-codec ac3", 1},
		{"master.mov --audio-map 1+2+3+4+5+6 --audio-codec aac,eac3", 1},
	} {
		out := filepath.Join(t.TempDir(), "out")
		segtoolPrints(t, 0, "ladder "+tc.arguments+" --audio-channels 2,6 --layout range -o "+out)
		segtoolPrints(t, 0, "verify "+out)
		for _, mix := range []struct {
			name string
			want []string
		}{
			{"audio", []string{"0 2 4", "1 2 5"}},
			{"audio-6ch", []string{"0", "1", "2", "3", "4", "5"}},
		} {
			paths, _ := filepath.Glob(filepath.Join(out, "*", mix.name+".[mwt][pes]*"))
			if len(paths) != tc.packages {
				t.Fatalf("%s: the files of %s are %q, want %d", tc.arguments, mix.name, paths, tc.packages)
			}
			for _, path := range paths {
				if got := heardTones(t, path, len(mix.want)); fmt.Sprintf("%q", got) != fmt.Sprintf("%q", mix.want) {
					t.Errorf("%s: %s has the speakers %q, want %q", tc.arguments, path, got, mix.want)
				}
			}
		}
	}
}

func TestSurroundIsOfferedAndNotCountedTwice(t *testing.T) {
	t.Chdir(t.TempDir())
	ffmpegSteps(t, tonesInput("5.1")+"-f lavfi -i testsrc2=s=64x36:r=10:d=1 -map 1 -map 0 -map 0 -ac:a:0 2 -c:a flac -metadata:s:a:0 language=ger -metadata:s:a:1 language=eng in.mkv")
	const ladder = "ladder in.mkv --ladder 36p:50k --preset ultrafast --seg 0.2,0.5 "
	segtoolPrints(t, 0, ladder+"-o stereo")
	segtoolPrints(t, 0, ladder+"--audio-channels 6,2 --audio-codec eac3,aac -o surround")
	segtoolPrints(t, 0, "verify surround")
	packages, _ := filepath.Glob("surround/h264*")
	wantAll(t, "the playlist", strings.NewReplacer(",AUTOSELECT=YES", "", `"`, "").Replace(textOf(t, packages[0], "master.m3u8")),
		"GROUP-ID=audio,NAME=Deutsch,LANGUAGE=de,DEFAULT=YES,CHANNELS=2,URI=audio-ger.m3u8",
		"GROUP-ID=audio,NAME=English,LANGUAGE=en,CHANNELS=2,URI=audio-eng.m3u8",
		"GROUP-ID=audio-ec-3,NAME=Deutsch,LANGUAGE=de,DEFAULT=YES,CHANNELS=2,URI=audio-ger-eac3.m3u8",
		"GROUP-ID=audio-ec-3,NAME=English,LANGUAGE=en,CHANNELS=6,URI=audio-eng-6ch.m3u8")
	wantAll(t, "the table", textOf(t, "surround", "overhead.csv"), ",audio-eng-6ch,")

	// A viewer fetches longer manifests, and the same media.
	if stereo, surround := viewerMedia(t, "stereo"), viewerMedia(t, "surround"); surround != stereo {
		t.Errorf("a viewer gets %v with surround on offer, and %v without", surround, stereo)
	}
}

// viewerMedia returns the requests that a run's price counts, and the bytes of each segment that simulate plays.
func viewerMedia(t *testing.T, dir string) string {
	run, err := record.Read(dir)
	if err != nil {
		t.Fatal(err)
	}
	packages, err := reader.Open(t.Context(), dir, reader.Options{})
	if err != nil {
		t.Fatal(err)
	}
	title, err := simulate.NewTitle(packages[0], overhead.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return fmt.Sprint(run.Recommendation.Candidates[0].Requests, title.Pull.Rungs[0].Segments)
}
