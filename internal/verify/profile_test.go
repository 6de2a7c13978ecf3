package verify_test

import (
	"bytes"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/segtool/segtool/internal/testutil/testpackage"
	"github.com/segtool/segtool/internal/verify"
	"github.com/segtool/segtool/manifest"
)

func checkProfiles(t *testing.T, path string, profiles ...verify.Profile) *verify.Report {
	t.Helper()
	report, err := verify.Path(t.Context(), path, manifest.ReadOptions{}, profiles...)
	if err != nil {
		t.Fatal(err)
	}
	return report
}

// What is left are the choices of whoever made the package: its segment length, container and rungs.
func TestOwnPackagesMeetTheProfiles(t *testing.T) {
	for name, want := range map[string]string{
		"segtool-files":   "warning Apple 7.5",
		"segtool-chunks":  "warning Apple 7.5",
		"segtool-indexed": "warning Apple 7.5",
		"segtool-ts":      "error DASH-IF IOP §3.2.2, warning Apple 2.1, warning Apple 7.5",
		"segtool-gdr":     "error Apple 6.1, error Apple 7.4, error Apple 9.9, warning Apple 7.5",
		"segtool-webm":    "error DASH-IF IOP §3.2.13, error RFC 8216 §4",
	} {
		report := checkProfiles(t, testpackage.Copy(t, name), verify.Apple, verify.DASHIF)
		var got []string
		for _, f := range report.Findings {
			got = append(got, string(f.Severity)+" "+f.Clause)
		}
		slices.Sort(got)
		if strings.Join(slices.Compact(got), ", ") != want {
			t.Errorf("%s: want %s, got\n%s", name, want, report.Text())
		}
	}
}

// dropPCRs clears the flag of every PCR, which leaves its bytes as stuffing.
func dropPCRs(name string) damage {
	return edit(name, func(data []byte) []byte {
		for packet := range slices.Chunk(data, 188) {
			if packet[3]&0x20 != 0 && packet[4] > 0 {
				packet[5] &^= 0x10
			}
		}
		return data
	})
}

func unsignedRuns(name string) damage {
	return edit(name, func(data []byte) []byte { return bytes.ReplaceAll(data, []byte("trun\x01"), []byte("trun\x00")) })
}

// addRendition repeats the audio's EXT-X-MEDIA with other attributes.
func addRendition(attributes string) damage {
	return replace(master, "#EXT-X-STREAM-INF", `#EXT-X-MEDIA:URI="audio.m3u8",CHANNELS="1",`+attributes+"\n$0")
}

const (
	own         = "segtool-files"
	secondAudio = `TYPE=AUDIO,GROUP-ID="audio",NAME="b",LANGUAGE="de",`
)

// addTrickMode repeats the video as a trick-mode set that names itself.
var addTrickMode = replace(mpd, `(?s)<AdaptationSet id="0"(.*?>)(.*?</AdaptationSet>)`,
	`$0<AdaptationSet id="9"$1<EssentialProperty schemeIdUri="http://dashif.org/guidelines/trickmode" value="9"/>$2`)

var none damage = func(*testing.T, string) {}

var breaches = []struct {
	// want is the severity and the clause, and says a part of the claim.
	want, says string
	base       string
	damage     damage
}{
	{"error CMAF §7.5.17", "trun", "segtool-gdr", unsignedRuns("54p/2.m4s")},
	{"error ISO/IEC 13818-1 §2.7.2", "PCR", "segtool-ts", dropPCRs("audio/2.ts")},

	{"error RFC 8216 §4.3.4.1", "NAME", own, replace(master, `NAME="\w+",`, "")},
	{"error RFC 8216 §4.3.4.1", "5646", own, replace(master, `"und"`, `"ger"`)},
	{"error RFC 8216 §4.3.4.1", "AUTOSELECT=NO", own, replace(master, "AUTOSELECT=YES", "AUTOSELECT=NO")},
	{"error RFC 8216 §4.3.4.1", "FORCED", own, replace(master, "AUTOSELECT", "FORCED=NO,AUTOSELECT")},
	{"warning RFC 8216 §4.3.4.1", "CHANNELS", own, replace(master, `CHANNELS="1",`, "")},
	{"error RFC 8216 §4.3.4.1.1", "names", own, addRendition(`TYPE=AUDIO,GROUP-ID="audio",NAME="Audio",LANGUAGE="de"`)},
	{"error RFC 8216 §4.3.4.1.1", "one default", own, addRendition(secondAudio + "DEFAULT=YES")},
	{"warning RFC 8216 §4.3.4.1.1", "differ in language", own, addRendition(`TYPE=AUDIO,GROUP-ID="audio",NAME="b",LANGUAGE="und",AUTOSELECT=YES`)},
	{"error RFC 8216 §4.3.4.1.1", "same members", own, addRendition(`TYPE=AUDIO,GROUP-ID="other",NAME="b",LANGUAGE="de"`)},
	{"error RFC 8216 §4.3.4.2", "exist", own, replace(master, `AUDIO="audio"`, `AUDIO="audio",SUBTITLES="none"`)},
	{"error RFC 8216 §4.3.4.2.1", "URI", "segtool-ts", replace(master, `,URI="text.m3u8"`, "")},
	{"error RFC 8216 §7", "VERSION", own, replace("54p.m3u8", "VERSION:6", "VERSION:5")},
	{"error RFC 8216 §7", "VERSION", "segtool-ts", replace("54p-iframes.m3u8", "VERSION:4", "VERSION:3")},
	{"error RFC 8216 §7", "VERSION", "segtool-ts", replace("54p.m3u8", "#EXT-X-VERSION:3", "")},

	{"error Apple 1.26", "AVERAGE", own, replace(master, "AVERAGE-BANDWIDTH=", "AVERAGE-BANDWIDTH=1")},
	{"error Apple 1.27", "BANDWIDTH", own, replace(master, ":BANDWIDTH=", ":BANDWIDTH=1")},
	{"warning Apple 1.30", "twice", own, edit("54p/2.m4s", func(data []byte) []byte {
		return slices.Concat(data, []byte("\x00\x10\x00\x08free"), make([]byte, 1<<20))
	})},
	{"error Apple 2.13", "description", own, addRendition(secondAudio + `CHARACTERISTICS="public.accessibility.describes-video"`)},
	{"error Apple 4.6", "deaf", "segtool-ts", replace(master, `AUTOSELECT=YES,URI="text`, `CHARACTERISTICS="public.accessibility.transcribes-spoken-dialog",URI="text`)},
	{"error Apple 5.3", "TIMESTAMP", "segtool-gdr", replace("text.vtt", `X-TIMESTAMP-MAP.*\n`, "")},
	{"error Apple 5.5", "subtitle", "segtool-ts", replace("text.m3u8", "EXTINF:2", "EXTINF:1")},
	{"warning Apple 5.11", "forced", "segtool-ts", replace(master, `AUTOSELECT=YES,URI="text`, `FORCED=YES,URI="text`)},
	{"error Apple 6.8", "ONLY", own, replace("54p-iframes.m3u8", "#EXT-X-I-FRAMES-ONLY", "")},
	{"error Apple 7.1", "goes on", own, add("audio/4.m4s", "tfdt", 8, 4800)},
	{"error Apple 8.2", "target", own, replace("audio.m3u8", "TARGETDURATION:1", "TARGETDURATION:2")},
	{"error Apple 8.3", "equally", own, replace("audio.m3u8", `#EXTINF.*\naudio/4.m4s\n`, "")},
	{"error Apple 8.6", "VOD", own, replace("audio.m3u8", "#EXT-X-PLAYLIST-TYPE:VOD", "")},
	{"error Apple 8.10", "LANGUAGE", own, replace(master, `LANGUAGE="und",`, "")},
	{"error Apple 8.15", "discontinuities", own, replace("audio.m3u8", "audio/2.m4s\n", "$0#EXT-X-DISCONTINUITY\n")},
	{"error Apple 9.1", "CODECS", own, replace(master, `CODECS="[^"]*",`, "")},
	{"error Apple 9.2", "RESOLUTION", own, replace(master, `RESOLUTION=\w+,`, "")},
	{"error Apple 9.3", "CODECS", own, replace(master, `(I-FRAME.*)CODECS="[^"]*",`, "$1")},
	{"error Apple 9.4", "RESOLUTION", own, replace(master, `(I-FRAME.*)RESOLUTION=\w+,`, "$1")},
	{"warning Apple 9.5", "separate", "ffmpeg-ts", none},
	{"error Apple 9.12", "INDEPENDENT", own, replace(master, "#EXT-X-INDEPENDENT-SEGMENTS", "")},
	{"error Apple 9.14", "AVERAGE", own, replace(master, `AVERAGE-BANDWIDTH=\d+,`, "")},
	{"error Apple 9.15", "FRAME-RATE", own, replace(master, `FRAME-RATE=[\d.]+,`, "")},

	{"error DASH-IF R1.0", "availabilityStartTime", own, replace(mpd, `"static"`, `"dynamic"`)},
	{"error DASH-IF R1.1", "publishTime", own, replace(mpd, `"static"`, `"dynamic"`)},
	{"error DASH-IF R1.4", "starts at 0", own, replace(mpd, `start="PT0`, `start="PT1`)},
	{"error DASH-IF R2.3, R3.8, R5.2", "at most one", own, replace(mpd, "<SegmentTemplate", "<SegmentBase/>$0")},
	{"error DASH-IF R7.1, R8.1", "not by both", own, replace(mpd, "<SegmentTemplate", `$0 duration="1"`)},
	{"error DASH-IF R1.8", "static", "segtool-indexed", replace(mpd, `"static"`, `"dynamic"`)},
	{"error DASH-IF IOP §3.2.2.2", "dynamic", "segtool-chunks", replace(mpd, `"static"`, `"dynamic"`)},
	{"error DASH-IF R2.1", "periods", "shaka-periods", replace(mpd, `Period id="1"`, `Period id="0"`)},
	{"error DASH-IF R3.0", "sets", own, replace(mpd, `AdaptationSet id="1"`, `AdaptationSet id="0"`)},
	{"error DASH-IF R3.2", "both", own, replace(mpd, `par=`, `sar="1:1" par=`)},
	{"error DASH-IF R3.5", "width", own, replace(mpd, `maxWidth="160`, `maxWidth="96`)},
	{"error DASH-IF R3.6", "height", own, replace(mpd, `maxHeight="90`, `maxHeight="54`)},
	{"error DASH-IF R3.9", "frameRate", own, replace(mpd, `maxFrameRate="24`, `maxFrameRate="24000/1001`)},
	{"error DASH-IF R5.1", "SegmentTemplate", "segtool-gdr", replace(mpd, "profile:full", "profile:isoff-live")},
	{"error DASH-IF IOP §3.2.1", "indexRange", "segtool-indexed", replace(mpd, `indexRange="[^"]*"`, "")},
	{"error DASH-IF IOP §3.2.2", "SegmentList", "segtool-chunks", replace(mpd, "<AdaptationSet", "<SegmentList/>$0")},
	{"error DASH-IF IOP §3.2.2", "main", "segtool-chunks", replace(mpd, `<Representation id="90p"`, `</AdaptationSet><AdaptationSet mimeType="video/mp4">$0`)},
	{"error DASH-IF IOP §3.2.2.2", "aligned", own, replace(mpd, `segmentAlignment="true"`, "")},
	{"error DASH-IF IOP §3.2.4", "@par", own, replace(mpd, `par="16:9"`, "")},
	{"error DASH-IF IOP §3.2.4", "@lang", own, replace(mpd, `lang="und"`, "")},
	{"error DASH-IF IOP §3.2.4", "@sar", own, replace(mpd, `sar="1:1"`, "")},
	{"error DASH-IF IOP §3.2.4", "channels", own, replace(mpd, `<AudioChannel.*`, "")},
	{"error DASH-IF IOP §3.2.4", "progressive", own, replace(mpd, `par=`, `scanType="interlaced" par=`)},
	{"error DASH-IF IOP §3.2.7.4", "months", own, replace(mpd, `start="P`, `start="P0Y0M`)},
	{"warning DASH-IF IOP §3.2.9", "names the sets", own, addTrickMode},
	{"warning DASH-IF IOP §3.2.9", "maxPlayoutRate", own, addTrickMode},
	{"error DASH-IF IOP §3.10.3", "SAP", "segtool-indexed", replace(mpd, `subsegmentStartsWithSAP="1"`, "")},
	{"error DASH-IF IOP §6.2.5.2", "avc3", "ffmpeg-dash", none},
	{"error DASH-IF IOP §6.2.5.2", "edit list", "ffmpeg-dash", none},
	{"error DASH-IF IOP §6.2.5.2", "decode time", "ffmpeg-dash", none},
}

func TestEachClauseFires(t *testing.T) {
	for _, tc := range breaches {
		t.Run(tc.want+" "+tc.says, func(t *testing.T) {
			t.Parallel()
			dir := testpackage.Copy(t, tc.base)
			tc.damage(t, dir)
			profile, name := verify.Apple, master
			if strings.Contains(tc.want, "DASH-IF") {
				profile, name = verify.DASHIF, mpd
			}
			report := checkProfiles(t, filepath.Join(dir, name), profile)
			fired := slices.ContainsFunc(report.Findings, func(f verify.Finding) bool {
				return string(f.Severity)+" "+f.Clause == tc.want && strings.Contains(f.Claim, tc.says) && f.Measured != "" && f.Requirement != ""
			})
			if !fired {
				t.Errorf("got\n%s", report.Text())
			}
		})
	}
}
