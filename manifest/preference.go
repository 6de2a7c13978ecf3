package manifest

import (
	"cmp"
	"slices"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/segment"
)

// byEfficiency lists the video codecs from the one that needs most bits for a picture to the one that needs fewest.
var byEfficiency = []segment.Codec{segment.VP8, segment.H264, segment.VP9, segment.HEVC, segment.AV1}

// preference is higher for the video that a device should take if it can: HDR, and then the better codec.
func (r *Representation) preference() int {
	codec := codecinfo.ByString(codecsOfKind(r.Codecs, segment.Video)).Name
	preference := slices.Index(byEfficiency, codec) + 1
	if VideoRange(r.Colour) != "SDR" {
		preference += len(byEfficiency) + 1
	}
	return preference
}

// preferences returns the distinct ones of the period's video, in rising order.
func (p *Period) preferences() (all []int) {
	for _, group := range p.Groups {
		if group.Kind == segment.Video {
			all = append(all, group.Representations[0].preference())
		}
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// selectionPriority returns a group's @selectionPriority (ISO/IEC 23009-1 §5.3.7.2), of which players
// take the highest that they can play. It is 0 where there is no choice to make.
func (p *Period) selectionPriority(group *Group) int {
	preferences := p.preferences()
	if group.Kind != segment.Video || len(preferences) < 2 {
		return 0
	}
	return slices.Index(preferences, group.Representations[0].preference()) + 1
}

// videoScores ranks the video by ID, from 1, and is empty if it is all of one codec and range. A player
// takes the highest SCORE that its link allows (RFC 8216bis §4.4.6.2), so the picture's size comes first.
func (all *streams) videoScores() map[string]int {
	if len(all.period.preferences()) < 2 {
		return nil
	}
	videos := all.ofKind(segment.Video)
	slices.SortStableFunc(videos, func(a, b *stream) int {
		return cmp.Or(cmp.Compare(a.Width*a.Height, b.Width*b.Height), cmp.Compare(a.preference(), b.preference()), cmp.Compare(a.average, b.average))
	})
	scores := map[string]int{}
	for i, video := range videos {
		scores[video.ID] = i + 1
	}
	return scores
}

// score writes a variant's SCORE, if its video has one. The decimals put more channels of sound first.
func (w *multivariantWriter) score(video *stream, audio renditionGroup) {
	rank := w.scores[video.ID]
	if rank == 0 {
		return
	}
	channels := 0
	for _, member := range audio.members {
		channels = max(channels, member.Channels)
	}
	w.printf(",SCORE=%d.%02d", rank, min(channels, 99))
}
