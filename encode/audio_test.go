package encode

import (
	"bytes"
	"math"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

func TestAudioRenditionsOfEachTrack(t *testing.T) {
	stereoAnd := func(codec Codec) []AudioFormat { return []AudioFormat{{Codec: codec, Channels: 6}, {Codec: AAC}} }
	for name, tc := range map[string]struct {
		channels []int
		formats  []AudioFormat
		want     string
		notice   string
	}{
		"stereo comes first": {[]int{6}, stereoAnd(AAC), "audio=aac-audio-128k.mp4 audio-6ch=aac-audio-6ch-384k.mp4", ""},
		"7.1":                {[]int{8}, []AudioFormat{{AC3, 6, 0}}, "audio=ac3-audio-6ch-448k.mp4", "from 8 channels to 5.1"},
		"quad":               {[]int{4}, []AudioFormat{{Opus, 6, 256_000}}, "audio=opus-audio-6ch-256k.mp4", "the others of 5.1 are silent"},
		"mono of stereo":     {[]int{2}, []AudioFormat{{AAC, 1, 0}, {AAC, 2, 0}}, "audio=aac-audio-1ch-64k.mp4 audio-2ch=aac-audio-128k.mp4", "from 2 channels to mono"},
		"mono keeps a rate":  {[]int{1}, []AudioFormat{{AAC, 2, 96_000}, {Opus, 2, 510_000}}, "audio=aac-audio-96k.mp4 audio-opus=opus-audio-256k.mp4", ""},
		"no surround":        {[]int{2}, stereoAnd(EAC3), "audio=aac-audio-128k.mp4", "is not mixed up"},
		"nothing else":       {[]int{2}, []AudioFormat{{AAC, 6, 640_000}}, "audio=aac-audio-128k.mp4", "is not mixed up"},
		"unknown places":     {[]int{16}, stereoAnd(AAC), "audio=aac-audio-128k.mp4", "is not mixed up"},
		"every codec has every track": {
			[]int{2, 6}, stereoAnd(EAC3),
			"audio1=aac-audio1-128k.mp4 audio1-eac3=eac3-audio1-128k.mp4 audio2=aac-audio2-128k.mp4 audio2-6ch=eac3-audio2-6ch-384k.mp4", "track 0 has no surround",
		},
	} {
		source := &Source{Duration: time.Second}
		for i, channels := range tc.channels {
			source.Audio = append(source.Audio, AudioTrack{Track: Track{Stream: i}, Channels: channels})
		}
		settings := AudioSettings{Formats: tc.formats}
		renditions := must(source.AudioRenditionsWith(settings))(t)
		var got []string
		for _, r := range renditions {
			got = append(got, r.Rung+"="+r.Name)
		}
		notices := strings.Join(source.NoticesFor(renditions, settings), "\n")
		if strings.Join(got, " ") != tc.want || !strings.Contains(notices, tc.notice) || tc.notice == "" && notices != "" {
			t.Errorf("%s: %s with the notices %q, want %s with %q", name, got, notices, tc.want, tc.notice)
		}
	}
}

// measure returns what ffmpeg's meter reads in a file.
func measure(t *testing.T, path string) (reading loudnessReading) {
	log := must(exec.CommandContext(t.Context(), "ffmpeg", "-nostats", "-i", path, "-af", "ebur128=peak=true:framelog=verbose", "-f", "null", "-").CombinedOutput())(t)
	words := strings.Fields(string(log[bytes.LastIndex(log, []byte("Summary")):]))
	after := func(label string) float64 {
		return must(strconv.ParseFloat(words[slices.Index(words, label)+1], 64))(t)
	}
	return loudnessReading{after("I:"), after("Peak:")}
}

func TestLoudness(t *testing.T) {
	const (
		tone = "sin(2*PI*440*t)*gte(t,0.4)"
		// Short knocks over a quiet tone would clip long before the whole is loud.
		knocks = "(0.03+0.5*lt(mod(t,0.4),0.003))*" + tone
	)
	for name, tc := range map[string]struct {
		sound, layout string
		format        AudioFormat
		target        float64
		notice        string
	}{
		"raised":   {"0.01*" + tone, "stereo", AudioFormat{Codec: AAC}, -16, "gets a gain of +2"},
		"lowered":  {"0.5*" + tone, "5.1", AudioFormat{Codec: EAC3, Channels: 6}, -24, "in 5.1 measures"},
		"mixed":    {"0.5*" + tone, "5.1", AudioFormat{Codec: Opus}, -23, "in stereo measures"},
		"limited":  {knocks, "stereo", AudioFormat{Codec: AAC}, -14, "peaks limited to -2 dBTP"},
		"too loud": {"(0.001+0.9*lt(mod(t,0.4),0.003))*" + tone, "mono", AudioFormat{Codec: AAC}, -5, "it reaches only"},
		"silent":   {"0", "mono", AudioFormat{Codec: AAC}, -23, "left alone"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := generate(t, "in.wav", "-f lavfi -i aevalsrc='"+tc.sound+"':s=48000:d=2:c="+tc.layout)
			source := &Source{Path: path, Duration: 2 * time.Second, Audio: []AudioTrack{{Channels: map[string]int{"mono": 1, "stereo": 2, "5.1": 6}[tc.layout], Layout: tc.layout}}}
			renditions := must(source.AudioRenditionsWith(AudioSettings{[]AudioFormat{tc.format}, tc.target}))(t)
			var notices string
			job := Job{Source: source, Renditions: renditions, Dir: t.TempDir(), Notice: func(line string) { notices += line }}
			encodeJob(t, job)
			got := measure(t, job.path(0))
			misses := name == "silent" || name == "too loud"
			if !strings.Contains(notices, tc.notice) || strings.Contains(notices, "reaches only") != (name == "too loud") {
				t.Errorf("the notices are %q, want %q", notices, tc.notice)
			}
			if !misses && math.Abs(got.integrated-tc.target) > 0.5 || got.truePeak >= 0 {
				t.Errorf("it measures %+v, want %v LUFS and no clipping", got, tc.target)
			}
			if name != "limited" {
				return
			}
			sound := samples(t, job.path(0))
			onset := slices.IndexFunc(sound, func(s int16) bool { return s > 8000 })
			if at := float64(onset) / audioRate; at < 0.3995 || at > 0.401 {
				t.Errorf("the sound starts at %.4f s, want 0.4", at)
			}
			first := must(os.ReadFile(job.path(0)))(t)
			encodeJob(t, job)
			if !bytes.Equal(first, must(os.ReadFile(job.path(0)))(t)) {
				t.Error("a second run gives other bytes")
			}
		})
	}
}
