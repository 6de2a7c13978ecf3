package ladder

import (
	"slices"
	"strings"
	"testing"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/media"
)

func TestPlanNamesPackagesAndSharesEncodes(t *testing.T) {
	for name, c := range map[string]struct {
		change              func(*Options, *encode.Source)
		packages            string
		renditions, notices int
	}{
		"lengths keep their order": {
			func(o *Options, _ *encode.Source) { o.Encode.Lengths = sweep(4, 1).Encode.Lengths },
			"h264-mp4-files-4s h264-mp4-files-1s", 3, 0,
		},
		"containers and layouts share encodes": {
			func(o *Options, _ *encode.Source) {
				o.Containers, o.Layouts = list[media.Container]("mp4 ts"), list[media.Layout]("files range")
			},
			"h264-mp4-files-2s h264-mp4-range-2s h264-ts-files-2s h264-ts-range-2s", 2, 0,
		},
		"chunks are skipped in TS": {
			func(o *Options, _ *encode.Source) {
				o.Containers, o.Encode.Chunks = list[media.Container]("mp4 ts"), []encode.Chunk{{Frames: 5}}
				o.Encode.Refreshes = list[encode.Refresh]("idr chunk-idr")
			},
			"h264-mp4-files-2s-chunk5f h264-mp4-files-2s-chunk5f-chunk-idr", 3, 1,
		},
		"rate points are encoded and not packaged": {
			func(o *Options, _ *encode.Source) { o.Encode.RatePoints = true },
			"h264-mp4-files-2s", 5, 0,
		},
		"without video, the audio names the package once": {
			func(o *Options, s *encode.Source) {
				o.Encode.Codecs, s.Video = list[encode.Codec]("h264 hevc vp9"), nil
			},
			"aac-mp4-files-2s opus-webm-files-2s", 2, 0,
		},
	} {
		options, source := sweep(2), film()
		c.change(&options, source)
		targets, _, err := options.resolve()
		must(t, err)
		encodes, err := encode.NewPlan(source, options.Encode)
		must(t, err)
		plan, err := newPlan(encodes, &options, targets)
		must(t, err)
		if got := packageNames(plan.packages); got != c.packages || len(plan.renditions) != c.renditions || len(plan.notices) != c.notices {
			t.Errorf("%s: %s, with %d renditions and the notices %q", name, got, len(plan.renditions), plan.notices)
		}
	}
}

func TestTooManyPackagesAreRefused(t *testing.T) {
	var lengths []int
	for length := range maxPackages/4 + 1 {
		lengths = append(lengths, length+1)
	}
	options := sweep(lengths...)
	options.Layouts = media.MP4.Layouts()
	targets, _, err := options.resolve()
	must(t, err)
	encodes, err := encode.NewPlan(film(), options.Encode)
	must(t, err)
	_, err = newPlan(encodes, &options, targets)
	if !fault.IsInput(err) || !strings.Contains(err.Error(), "more than 2000 packages of film.mp4") {
		t.Errorf("got %v", err)
	}
}

func TestARenditionIsDeletedAfterItsLastUse(t *testing.T) {
	planned, _ := plannedTitle(t, t.TempDir(), sweep(1, 2, 4))
	packages := planned.plan.packages
	// The first package is up to date, and the audio is in all of them.
	unused := planned.plan.unusedFrom(packages[1:])
	sameName := func(a, b encode.Rendition) bool { return a.Name == b.Name }
	for i := range 2 {
		if !slices.EqualFunc(unused[i], packages[i].variant.Renditions, sameName) {
			t.Errorf("before %s: %v", packages[i+1].name, unused[i])
		}
	}
}
