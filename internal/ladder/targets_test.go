package ladder

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/media"
)

func TestCodecsAndContainersGiveEachOtherTheirDefaults(t *testing.T) {
	for _, c := range []struct {
		codecs, containers, layouts string
		audio                       encode.Codec
		chunk                       encode.Chunk
		want                        string
		skipped                     int
	}{
		{want: "h264+aac/mp4/files"},
		{codecs: "vp8 vp9 av1", want: "vp8+vorbis/webm/files vp9+opus/webm/files av1+aac/mp4/files"},
		{containers: "webm ts", want: "vp9+opus/webm/files h264+aac/ts/files"},
		{codecs: "vp9", layouts: "multitrack", want: "vp9+aac/mp4/multitrack"},
		{codecs: "vp9", audio: encode.AAC, want: "vp9+aac/mp4/files"},
		{codecs: "vp9", chunk: encode.Chunk{Frames: 5}, want: "vp9+aac/mp4/files"},
		{codecs: "h264 vp8", containers: "mp4 webm", want: "h264+aac/mp4/files vp8+vorbis/webm/files", skipped: 2},
		{containers: "ts", layouts: "range indexed", want: "h264+aac/ts/range", skipped: 1},
		{containers: "mp4 ts", audio: encode.Opus, want: "h264+opus/mp4/files", skipped: 1},
	} {
		options := sweep(2)
		options.Encode.Codecs, options.Encode.Chunks = list[encode.Codec](c.codecs), []encode.Chunk{c.chunk}
		options.Containers, options.Layouts = list[media.Container](c.containers), list[media.Layout](c.layouts)
		options.Audio.Formats = []encode.AudioFormat{{Codec: c.audio}}
		targets, notices, err := options.resolve()
		must(t, err)
		var got []string
		for _, target := range targets {
			got = append(got, fmt.Sprintf("%s+%s/%s/%s", target.video, target.audio.Formats[0].Codec, target.format.Container, target.format.Layout))
		}
		if strings.Join(got, " ") != c.want || len(notices) != c.skipped {
			t.Errorf("%+v: got %q with the notices %q", c, got, notices)
		}
	}
}

func TestACodecWithoutAContainerIsNotEncoded(t *testing.T) {
	options := sweep(2)
	options.Encode.Codecs, options.Containers = list[encode.Codec]("vp8 h264"), list[media.Container]("ts")
	_, _, err := options.resolve()
	must(t, err)
	if !slices.Equal(options.Encode.Codecs, []encode.Codec{encode.H264}) {
		t.Errorf("the codecs are %q", options.Encode.Codecs)
	}
	options.Encode.Codecs = list[encode.Codec]("vp8")
	if _, _, err := options.resolve(); !fault.IsInput(err) {
		t.Errorf("with no target left: %v", err)
	}
}

func TestBDRateNeedsQualityAndIDR(t *testing.T) {
	options := sweep(2)
	options.Encode.RatePoints, options.Encode.Refreshes = true, list[encode.Refresh]("gdr")
	_, notices, err := options.resolve()
	must(t, err)
	if !options.Quality || !slices.Equal(options.Encode.Refreshes, list[encode.Refresh]("idr gdr")) || len(notices) != 1 {
		t.Errorf("quality %t, refreshes %q, notices %q", options.Quality, options.Encode.Refreshes, notices)
	}
}
