package packager

import (
	"cmp"
	"math"
	"slices"

	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/segment"
)

// NameTracks gives each input without an ID one, and puts video first: unnamed video, lowest rung first.
// Video is named after its short side, and audio "audio", with a suffix where that is not enough.
func NameTracks(inputs []Input) {
	slices.SortStableFunc(inputs, ladderOrder)
	pointers := make([]*Input, len(inputs))
	for i := range inputs {
		pointers[i] = &inputs[i]
	}
	assignIDs(pointers)
}

func ladderOrder(a, b Input) int {
	x, y := a.Track, b.Track
	if x.Kind != segment.Video || y.Kind != segment.Video {
		return cmp.Compare(y.Kind, x.Kind)
	}
	if a.ID != "" && b.ID != "" {
		return 0
	}
	return cmp.Or(cmp.Compare(x.Codec, y.Codec), cmp.Compare(x.Width*x.Height, y.Width*y.Height), cmp.Compare(Bitrate(x), Bitrate(y)))
}

func assignIDs(inputs []*Input) {
	stems := map[string]int{}
	for _, input := range inputs {
		if input.Alternative == "" {
			stems[stem(input.Track)]++
		}
	}
	taken := record.Names{}
	programmeIDs := map[int]string{}
	for _, input := range inputs {
		name := stem(input.Track)
		if stems[name] > 1 {
			name += suffix(input.Track)
		}
		if input.Alternative != "" {
			name = programmeIDs[input.Programme] + "-" + input.Alternative
		}
		input.ID = taken.Unique(cmp.Or(input.ID, name))
		if input.Alternative == "" {
			programmeIDs[input.Programme] = input.ID
		}
	}
}

func suffix(t *segment.Track) string {
	if t.Kind == segment.Video {
		return record.BitrateSuffix(Bitrate(t))
	}
	return record.LanguageSuffix(t.Language)
}

func stem(t *segment.Track) string { return record.Stem(t.Kind, t.Width, t.Height) }

// Bitrate returns the mean rate of a track's payload in bit/s.
func Bitrate(t *segment.Track) int64 {
	start, end := t.Extent(t.All())
	return int64(math.Round(float64(t.PayloadSize(t.All())*8) / segment.Time{Ticks: max(end-start, 1), Scale: t.Timescale}.Seconds()))
}
