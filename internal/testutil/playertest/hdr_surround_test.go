//go:build players

package playertest

import (
	"bytes"
	"path/filepath"
	"testing"

	"github.com/segtool/segtool/internal/testutil/mediatest"
	"github.com/segtool/segtool/internal/testutil/testtool"
)

const (
	hdrLadder      = "ladder @pq.mkv --seg 1 --preset ultrafast --ladder 90p:100k,180p:200k --no-coding-cost "
	surroundLadder = hdrLadder + "--audio-channels "
)

// Chromium has no decoder here for HEVC, AC-3 or E-AC-3.
var hdrAndSurroundTitles = []title{
	{name: "vp9-webm-opus", command: surroundLadder + "6 --hdr keep --codec vp9", manifests: dashOnly, heights: upward},
	{name: "vp9-mp4-opus", command: surroundLadder + "6 --hdr keep --codec vp9 --container mp4 --audio-codec opus", manifests: both, heights: upward},
	{name: "av1-aac", command: surroundLadder + "6 --hdr keep --codec av1", manifests: both, heights: upward},
	{name: "stereo-and-aac", command: surroundLadder + "2,6", manifests: both, heights: upward},
	{name: "stereo-and-eac3", command: surroundLadder + "2,6 --audio-codec aac,eac3", manifests: both, heights: upward},
	{name: "dolby", command: "segment @dolby.mp4 --seg 1", manifests: both, straight: true},
	{name: "ts", command: surroundLadder + "2,6 --container ts", manifests: hlsOnly, delay: reorderDelay, heights: upward},
}

func TestHDRAndSurroundInChromium(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	const pq = " -pix_fmt yuv420p10le -vf setparams=color_primaries=bt2020:colorspace=bt2020nc:color_trc=smpte2084:range=tv "
	testtool.FFmpeg(t, expand(dir, "-f lavfi -i testsrc2=s=320x180:r=24:d=4 -f lavfi -i aevalsrc=0.2*sin(3000*t):c=5.1:s=48000:d=4"+
		pq+"-c:a flac -c:v libx265 -preset ultrafast -x265-params "+
		"log-level=error:master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,50):max-cll=1000,400 @pq.mkv"+
		pq+"-c:v libaom-av1 -usage realtime -cpu-used 8 -g 24 -s 160x90 @av1.mp4")...)

	// A record of profile 10.1 takes the place of a box that players do not need.
	clip := mediatest.Load(t, filepath.Join(dir, "av1.mp4"))
	copy(clip[bytes.LastIndex(clip[:bytes.LastIndex(clip, []byte("soun"))], []byte("btrt")):], "dvvC\x01\x00\x14\x1d\x10")
	writeFile(t, dir, "dolby.mp4", clip)
	watchTitlesIn(t, chromium, dir, hdrAndSurroundTitles)
	if playlist := mediatest.Load(t, filepath.Join(dir, "dolby", "master.m3u8")); !bytes.Contains(playlist, []byte("dav1.10.03/db1p")) {
		t.Errorf("Dolby Vision is not signalled:\n%s", playlist)
	}
}
