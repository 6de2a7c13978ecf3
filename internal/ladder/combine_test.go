package ladder

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/media"
)

func TestWhatIsCombined(t *testing.T) {
	for _, c := range []struct {
		codecs, containers, layouts string
		audioOnly                   bool
		want                        []string
	}{
		{codecs: "av1 vp9 hevc h264", want: []string{"combined-mp4-files-2s: h264-mp4 hevc-mp4 av1-mp4 vp9-webm"}},
		{codecs: "vp8 vp9", want: []string{"combined-webm-files-2s: vp9-webm vp8-webm"}},
		{codecs: "vp9 h264", containers: "webm mp4", layouts: "indexed multitrack", want: []string{"combined-mp4-indexed-2s: h264-mp4 vp9-mp4"}},
		{codecs: "h264 hevc", containers: "mp4 ts", want: []string{"combined-mp4-files-2s: h264-mp4 hevc-mp4", "combined-ts-files-2s: h264-ts hevc-ts"}},
		{codecs: "h264", layouts: "files range", want: []string{"combined-mp4-files-2s: h264-mp4", "combined-mp4-range-2s: h264-mp4"}},
		{codecs: "h264 vp9", audioOnly: true, want: []string{"combined-mp4-files-2s: aac-mp4 opus-webm"}},
	} {
		options, source := sweep(2), film()
		options.Combine, options.Encode.Codecs = true, list[encode.Codec](c.codecs)
		options.Containers, options.Layouts = list[media.Container](c.containers), list[media.Layout](c.layouts)
		if c.audioOnly {
			source.Video = nil
		}
		targets, _, err := options.resolve()
		must(t, err)
		encodes, err := encode.NewPlan(source, options.Encode)
		must(t, err)
		plan, err := newPlan(encodes, &options, targets)
		must(t, err)
		var got []string
		for _, combined := range plan.combinations {
			line := combined.name + ":"
			for _, member := range combined.members {
				stem, _, _ := strings.Cut(member.name, "-"+string(member.format.Layout))
				line += " " + stem
			}
			got = append(got, line)
		}
		if diff := cmp.Diff(c.want, got); diff != "" {
			t.Errorf("%s in %q: %s", c.codecs, c.containers, diff)
		}
	}
}
