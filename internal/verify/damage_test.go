package verify_test

import (
	"bytes"
	"encoding/binary"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/internal/testutil/testpackage"
	"github.com/segtool/segtool/internal/verify"
)

// damage changes the package in dir.
type damage func(t *testing.T, dir string)

func load(t *testing.T, dir, name string) []byte {
	data, err := os.ReadFile(filepath.Join(dir, name))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func edit(name string, change func([]byte) []byte) damage {
	return func(t *testing.T, dir string) {
		before := load(t, dir, name)
		after := change(bytes.Clone(before))
		if bytes.Equal(before, after) {
			t.Fatalf("the damage leaves %s as it was:\n%.2000s", name, before)
		}
		save(t, filepath.Join(dir, name), after)
	}
}

// replace changes the first match of a pattern.
func replace(name, pattern, with string) damage {
	return edit(name, func(data []byte) []byte {
		re := regexp.MustCompile(pattern)
		at := re.FindSubmatchIndex(data)
		if at == nil {
			return data
		}
		return slices.Concat(data[:at[0]], re.Expand(nil, []byte(with), data, at), data[at[1]:])
	})
}

func cut(name string, n int) damage {
	return edit(name, func(data []byte) []byte { return data[:max(len(data)-n, 0)] })
}

// add changes the word at an offset from the type of the last box with that type.
func add(name, box string, offset int, amount int32) damage {
	return edit(name, func(data []byte) []byte {
		word := data[bytes.LastIndex(data, []byte(box))+offset:]
		binary.BigEndian.PutUint32(word, binary.BigEndian.Uint32(word)+uint32(amount))
		return data
	})
}

func remove(name string) damage {
	return func(t *testing.T, dir string) {
		if err := os.Remove(filepath.Join(dir, name)); err != nil {
			t.Fatal(err)
		}
	}
}

func overwrite(name, with string) damage {
	return func(t *testing.T, dir string) { edit(name, func([]byte) []byte { return load(t, dir, with) })(t, dir) }
}

func duplicate(name, of string) damage {
	return func(t *testing.T, dir string) { save(t, filepath.Join(dir, name), load(t, dir, of)) }
}

func both(first, second damage) damage {
	return func(t *testing.T, dir string) { first(t, dir); second(t, dir) }
}

// foreign makes one of segtool's packages count as anyone's.
func foreign(d damage) damage { return both(remove(record.ReceiptName), d) }

// spoilIDR turns the IDR slice that opens a segment into an ordinary one.
func spoilIDR(name string) damage {
	return edit(name, func(data []byte) []byte {
		data[bytes.Index(data, []byte("mdat"))+8] = 0x41
		return data
	})
}

const (
	mpd    = "manifest.mpd"
	master = "master.m3u8"
)

var damages = []struct {
	name, base string
	damage     damage
	// want is the severity, the rule and the end of the file's path.
	want string
}{
	{"missing segment", "ffmpeg-dash", remove("chunk-stream1-00002.m4s"), "error missing-file chunk-stream1-00002.m4s"},
	{"a key for clear media", "segtool-files", replace("90p.m3u8", "#EXTINF", "#EXT-X-KEY:METHOD=SAMPLE-AES,URI=\"k\"\n#EXTINF"), "error encryption init.mp4"},
	{"captions that are not there", "segtool-files", replace(mpd, "<SegmentTemplate", `<Accessibility schemeIdUri="urn:scte:dash:cc:cea-608:2015"/><SegmentTemplate`), "warning captions init.mp4"},
	{"missing init", "segtool-files", remove("audio/init.mp4"), "error missing-file init.mp4"},
	{"missing playlist", "ffmpeg-dash", remove("media_1.m3u8"), "error missing-file media_1.m3u8"},
	{"missing manifest", "segtool-files", remove(mpd), "error missing-file " + mpd},
	{"missing subtitles", "segtool-ts", remove("text.vtt"), "error missing-file text.vtt"},
	{"cut MPD", "segtool-files", cut(mpd, 100), "error manifest " + mpd},
	{"no end", "ffmpeg-ts", replace("media.m3u8", "#EXT-X-ENDLIST", ""), "warning manifest media.m3u8"},
	{"cut segment", "segtool-files", cut("90p/4.m4s", 1), "error truncated 4.m4s"},
	{"empty segment", "segtool-files", cut("90p/1.m4s", 1<<30), "error truncated 1.m4s"},
	{"cut cluster", "ffmpeg-webm", cut("chunk-stream0-00002.webm", 9), "error truncated 00002.webm"},
	{"no ID3 timestamp", "shaka-ts", replace("audio-2.aac", "transportStreamTimestamp", "transportStreamTimestomp"), "error id3-timestamp audio-2.aac"},
	{"range past the end", "segtool-chunks", replace("audio.m3u8", `(BYTERANGE:\d+)(@\d+\naudio.mp4\n#EXT-X-ENDLIST)`, "${1}0$2"), "warning byte-range audio.mp4"},
	{"dynamic MPD", "shaka-times", replace(mpd, `type="static"`, `type="dynamic"`), "warning manifest " + mpd},
	{"cut packet", "ffmpeg-ts", cut("media3.ts", 9), "error truncated media3.ts"},
	{"cut AAC", "shaka-ts", cut("audio-2.aac", 9), "error truncated audio-2.aac"},
	{"lost packet", "segtool-ts", edit("90p/2.ts", func(b []byte) []byte { return slices.Delete(b, 188*4, 188*5) }), "error truncated 2.ts"},
	{"cut multitrack", "segtool-multitrack", cut("multitrack.mp4", 9), "error truncated multitrack.mp4"},
	{"error page", "segtool-files", edit("54p/2.m4s", func([]byte) []byte { return make([]byte, 500) }), "error malformed 2.m4s"},
	{"no tfdt", "segtool-files", replace("54p/2.m4s", "tfdt", "free"), "error malformed 2.m4s"},
	{"copied segment", "ffmpeg-dash", overwrite("chunk-stream0-00003.m4s", "chunk-stream0-00002.m4s"), "error repeated-segment 00003.m4s"},
	{"listed twice", "ffmpeg-ts", replace("media.m3u8", "media2.ts", "media1.ts"), "error repeated-segment media1.ts"},
	{"backward range", "ffmpeg-ranges", replace(mpd, `(mediaRange="\d+-\d+)\d"`, `${1}"`), "error manifest " + mpd},
	{"shifted range", "segtool-chunks", replace("54p.m3u8", `(BYTERANGE:\d+@\d+)`, "${1}1"), "error byte-range 54p.mp4"},
	{"shifted TS range", "ffmpeg-ts-ranges", replace("media.m3u8", `@0`, "@7"), "error byte-range media.ts"},
	{"cut single file", "shaka-indexed", cut("90p.mp4", 9), "error byte-range 90p.mp4"},
	{"wrong index range", "segtool-indexed", replace(mpd, `indexRange="\d+-`, `indexRange="3-`), "error byte-range 54p.mp4"},
	{"wrong Cues range", "segtool-webm", replace(mpd, `indexRange="\d+-`, `indexRange="3-`), "error byte-range 54p.webm"},
	{"unlisted segment", "ffmpeg-ts", replace("media.m3u8", `#EXTINF.*\nmedia1.ts\n`, ""), "error gap media2.ts"},
	{"late segment", "segtool-files", add("audio/4.m4s", "tfdt", 8, 4800), "error gap 4.m4s"},
	{"late chunk", "segtool-gdr", add("54p/4.m4s", "tfdt", 8, 2000), "error gap 4.m4s"},
	{"early segment", "segtool-files", add("90p/3.m4s", "tfdt", 8, -2000), "error overlap 3.m4s"},
	{"swapped clusters", "segtool-webm-files", both(overwrite("54p/2.webm", "54p/4.webm"), overwrite("54p/4.webm", "54p/1.webm")), "error overlap 3.webm"},
	{"no IDR", "segtool-files", spoilIDR("90p/2.m4s"), "error random-access 2.m4s"},
	{"unmarked IDR", "segtool-files", add("90p/2.m4s", "trun", 16, 0x10000), "error random-access 2.m4s"},
	{"GDR claimed as IDR", "segtool-gdr", replace(mpd, `startWithSAP="4"`, `startWithSAP="1"`), "error random-access 2.m4s"},
	{"GDR claimed independent", "segtool-gdr", replace(master, "#EXTM3U", "#EXTM3U\n#EXT-X-INDEPENDENT-SEGMENTS"), "error random-access 2.m4s"},
	{"short roll", "segtool-gdr", add("54p/init.mp4", "roll", 10, -1), "error random-access 2.m4s"},
	{"misaligned", "segtool-files", add("90p/3.m4s", "tfdt", 8, 2000), "error alignment 3.m4s"},
	{"short rendition", "ffmpeg-dash", replace("media_1.m3u8", `#EXTINF.*\n(#.*\n)?chunk-stream1-00004.m4s\n`, ""), "warning alignment 00003.m4s"},
	{"another track's init", "ffmpeg-dash", overwrite("init-stream0.m4s", "init-stream2.m4s"), "error initialization init-stream0.m4s"},
	{"another track's segment", "segtool-files", overwrite("54p/2.m4s", "audio/2.m4s"), "error initialization 2.m4s"},
	{"another track ID", "segtool-files", add("54p/2.m4s", "tfhd", 8, 1), "error initialization 2.m4s"},
	{"no map", "ffmpeg-hls", replace("media.m3u8", "#EXT-X-MAP.*", ""), "error initialization media0.m4s"},
	{"another picture size", "segtool-webm-files", edit("54p/init.webm", func(b []byte) []byte {
		return bytes.Replace(b, []byte{0xb0, 0x81, 96}, []byte{0xb0, 0x81, 64}, 1)
	}), "error initialization 1.webm"},
	{"shifted timeline", "shaka-times", add("54p/0.m4s", "tfdt", 8, 3000), "error start-time 0.m4s"},
	{"wrong nominal length", "ffmpeg-numbers", replace(mpd, `duration="500000"`, `duration="900000"`), "error start-time 00003.m4s"},
	{"wrong EXTINF", "ffmpeg-ts", replace("media.m3u8", "EXTINF:0.5", "EXTINF:0.3"), "error duration media0.ts"},
	{"slightly wrong EXTINF", "segtool-files", replace("54p.m3u8", "EXTINF:0.50", "EXTINF:0.49"), "error duration 1.m4s"},
	{"wrong sidx", "segtool-indexed", add("54p.mp4", "sidx", 32, 2000), "error duration 54p.mp4"},
	{"long title", "ffmpeg-dash", replace(mpd, `mediaPresentationDuration="PT2`, `mediaPresentationDuration="PT5`), "error duration " + mpd},
	{"short title", "shaka-indexed", replace(mpd, `mediaPresentationDuration="PT2`, `mediaPresentationDuration="PT1`), "error duration " + mpd},
	{"wrong profile", "ffmpeg-dash", replace(mpd, "avc1.64", "avc1.42"), "error codecs init-stream0.m4s"},
	{"wrong codec", "shaka-ts", replace(master, `avc1\.\w+`, "hvc1.1.6.L93.B0"), "error codecs -1.ts"},
	{"unlisted audio codec", "ffmpeg-ts", replace(master, "160x90", `160x90,CODECS="avc1"`), "error codecs media0.ts"},
	{"absent codec", "ffmpeg-ts", replace(master, "160x90", `160x90,CODECS="avc1,mp4a.40.2,ac-3"`), "warning codecs " + master},
	{"wrong height", "shaka-webm", replace(mpd, `height="54"`, `height="108"`), "error resolution 54p.webm"},
	{"wrong RESOLUTION", "ffmpeg-ts", replace(master, "160x90", "320x180"), "error resolution media0.ts"},
	{"another rung's init", "segtool-files", overwrite("54p/init.mp4", "90p/init.mp4"), "error resolution init.mp4"},
	{"wrong frame rate", "segtool-files", replace(mpd, `frameRate="24`, `frameRate="25`), "error media-format init.mp4"},
	{"wrong sample rate", "ffmpeg-dash", replace(mpd, `Rate="48000`, `Rate="44100`), "warning media-format init-stream2.m4s"},
	{"wrong channels", "segtool-files", replace(master, `CHANNELS="1`, `CHANNELS="6`), "error media-format init.mp4"},
	{"wrong range", "shaka-indexed", replace(master, `CODECS=`, `VIDEO-RANGE=PQ,CODECS=`), "warning media-format p.mp4"},
	{"tiny @bandwidth", "ffmpeg-dash", replace(mpd, `bandwidth="\d+`, `bandwidth="1000`), "error bandwidth " + mpd},
	{"huge @bandwidth", "segtool-files", replace(mpd, `bandwidth="`, `bandwidth="9`), "error bandwidth " + mpd},
	{"low BANDWIDTH", "segtool-files", replace(master, `([:,]BANDWIDTH)=\d+`, "$1=150000"), "error bandwidth " + master},
	{"anyone's low BANDWIDTH", "segtool-files", foreign(replace(master, `([:,]BANDWIDTH)=\d+`, "$1=150000")), "warning bandwidth " + master},
	{"tiny average", "shaka-indexed", replace(master, `AVERAGE-BANDWIDTH=\d+`, "AVERAGE-BANDWIDTH=1000"), "error bandwidth " + master},
	{"low target", "segtool-ts", replace("text.m3u8", `TARGETDURATION:\d+`, "TARGETDURATION:1"), "error target-duration text.m3u8"},
	{"high target", "ffmpeg-ts", replace("media.m3u8", `TARGETDURATION:\d+`, "TARGETDURATION:10"), "warning target-duration media.m3u8"},
	{"short I-frame", "segtool-files", replace("90p-iframes.m3u8", `(BYTERANGE:\d+)\d@`, "$1@"), "error i-frames 1.m4s"},
	{"I-frame without moof", "segtool-files", replace("90p-iframes.m3u8", `@0`, "@16"), "error i-frames 1.m4s"},
	{"short TS I-frame", "segtool-ts", replace("90p-iframes.m3u8", `BYTERANGE:\d+@`, "BYTERANGE:564@"), "error i-frames 1.ts"},
	{"thumbnails that are no image", "ffmpeg-dash", both(duplicate("1.jpg", master), replace(mpd, "</Period>", `<AdaptationSet mimeType="image/jpeg">
		<SegmentTemplate media="$$Number$$.jpg" duration="2"/><Representation id="t" bandwidth="1">
		<EssentialProperty schemeIdUri="http://dashif.org/thumbnail_tile" value="2x1"/></Representation></AdaptationSet></Period>`)), "warning thumbnails 1.jpg"},
	{"SRT times", "segtool-ts", replace("text.vtt", `\.100`, ",100"), "error subtitles text.vtt"},
	{"no signature", "segtool-gdr", replace("text.vtt", `WEBVTT`, "1"), "error subtitles text.vtt"},
	{"no timestamp map", "segtool-ts", replace("text.vtt", `X-TIMESTAMP-MAP.*\n`, ""), "error subtitles text.vtt"},
	{"trimmed start", "ffmpeg-dash", add("init-stream0.m4s", "elst", 16, 3000), "error edit-list 00001.m4s"},
	{"trimmed end", "ffmpeg-dash", add("init-stream2.m4s", "elst", 12, 1000), "warning edit-list init-stream2.m4s"},
	{"late audio", "ffmpeg-dash", replace("media_2.m3u8", `#EXTINF.*\n(#.*\n)?chunk-stream2-00001.m4s\n`, ""), "warning coverage 00002.m4s"},
	{"late audio that silence could fill", "segtool-files", replace("audio.m3u8", `#EXTINF.*\naudio/1.m4s\n`, ""), "error coverage 2.m4s"},
	{"stills", "ffmpeg-dash", replace("media_0.m3u8", `(?s)(00001.m4s\n).*00004.m4s\n`, "$1"), "warning coverage init-stream0.m4s"},
	{"a group for each language", "segtool-files", both(
		duplicate("other.m3u8", "audio.m3u8"),
		replace(master, `AUDIO="audio"(\n.*\n)`, `AUDIO="de"${1}#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="de",NAME="de",LANGUAGE="de",URI="other.m3u8"`+"\n"),
	), "warning renditions " + master},
	{"another rung's segment", "segtool-files", overwrite("54p/2.m4s", "90p/2.m4s"), "error receipt " + mpd},
	{"wrong chunk range", "segtool-chunks", replace("chunks.mpd", `mediaRange="\d+-`, `mediaRange="5-`), "error byte-range 54p.mp4"},
}

func TestEachRuleFires(t *testing.T) {
	// TestEncodedFaults and TestEachClauseFires cover these.
	covered := map[verify.Rule]bool{verify.Compatibility: true, verify.Rule(verify.Apple): true, verify.Rule(verify.DASHIF): true}
	for _, tc := range damages {
		want := strings.Fields(tc.want)
		covered[verify.Rule(want[1])] = true
		t.Run(tc.name, func(t *testing.T) {
			t.Parallel()
			dir := testpackage.Copy(t, tc.base)
			before := check(t, dir).Findings
			tc.damage(t, dir)
			report := check(t, dir)
			fired := slices.ContainsFunc(report.Findings, func(f verify.Finding) bool {
				return string(f.Severity) == want[0] && string(f.Rule) == want[1] && strings.HasSuffix(f.File, want[2]) &&
					f.Claim != "" && f.Measured != "" && f.Requirement != "" && !slices.Contains(before, f)
			})
			if !fired || report.OK != (want[0] == "warning") {
				t.Errorf("want %s, got\n%s", tc.want, report.Text())
			}
		})
	}
	for rule := range verify.Rules {
		if !covered[rule] {
			t.Errorf("no damage makes %s fire", rule)
		}
	}
}
