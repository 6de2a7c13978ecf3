package manifest

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"unicode"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/segment"
)

// Timescales.
const (
	millisecond = 1_000
	microsecond = 1_000_000
)

// VideoRange returns the VIDEO-RANGE of pictures with the given colour: "SDR", "PQ" or "HLG".
func VideoRange(colour segment.Colour) string {
	switch colour.Transfer {
	case codecinfo.TransferPQ:
		return "PQ"
	case codecinfo.TransferHLG:
		return "HLG"
	}
	return "SDR"
}

// All yields every representation of every period, with its group.
func (p *Presentation) All() iter.Seq2[*Group, *Representation] {
	return func(yield func(*Group, *Representation) bool) {
		for _, period := range p.Periods {
			for g := range period.Groups {
				group := &period.Groups[g]
				for r := range group.Representations {
					if !yield(group, &group.Representations[r]) {
						return
					}
				}
			}
		}
	}
}

// clone copies p deeply enough that its groups and representations can be changed.
func (p *Presentation) clone() *Presentation {
	c := *p
	c.Periods = slices.Clone(p.Periods)
	for i := range c.Periods {
		groups := slices.Clone(c.Periods[i].Groups)
		for g := range groups {
			groups[g].Representations = slices.Clone(groups[g].Representations)
		}
		c.Periods[i].Groups = groups
	}
	return &c
}

// longestSegment returns the longest segment of any audio or video.
func (p *Presentation) longestSegment() segment.Time {
	longest := segment.Time{Scale: 1}
	for group, r := range p.All() {
		if group.Kind != segment.Text && !r.hasTiles() {
			longest = later(longest, r.LongestSegment())
		}
	}
	return longest
}

// length returns the period's Duration or, if that is zero, the end of its last segment.
func (p *Period) length() segment.Time {
	if p.Duration.Ticks > 0 {
		return p.Duration
	}
	var end segment.Time
	for _, group := range p.Groups {
		for _, r := range group.Representations {
			if n := len(r.Segments); n > 0 {
				last := r.Segments[n-1]
				end = later(end, segment.Time{Ticks: last.Start + last.Duration - r.TimeOffset, Scale: r.Timescale})
			}
		}
	}
	return end
}

func later(a, b segment.Time) segment.Time {
	if a.Compare(b) < 0 {
		return b
	}
	return a
}

// container returns "mp4", "webm", "mp2t" or another MIME subtype.
func (r *Representation) container() string {
	_, subtype, _ := strings.Cut(r.MimeType, "/")
	return strings.ToLower(subtype)
}

func (r *Representation) highestFrameRate() segment.Fraction {
	return cmp.Or(r.MaxFrameRate, r.FrameRate)
}

// sideLoaded reports whether r is one whole file that needs no segment information, as subtitles are.
func (r *Representation) sideLoaded(group *Group) bool {
	return group.Kind == segment.Text && len(r.Segments) == 1 && r.Init.URL == "" && r.Segments[0].Range.Length == 0
}

// checkSegments refuses a presentation that cannot be rendered at all.
func (p *Presentation) checkSegments() error {
	if len(p.Periods) == 0 {
		return errors.New("the presentation has no period")
	}
	for _, period := range p.Periods {
		if len(period.Groups) == 0 || slices.ContainsFunc(period.Groups, func(g Group) bool { return len(g.Representations) == 0 }) {
			return errors.New("a period or a group has no representation")
		}
	}
	for _, r := range p.All() {
		switch {
		case r.Timescale == 0 || len(r.Segments) == 0:
			return fmt.Errorf("representation %q has no segments or no timescale", r.ID)
		case r.Addressing == Template && r.MediaTemplate == "":
			return fmt.Errorf("representation %q has no media template", r.ID)
		case r.TrickMode != nil && (r.TrickMode.Timescale == 0 || len(r.TrickMode.Segments) == 0):
			return fmt.Errorf("the trick mode of representation %q has no segments or no timescale", r.ID)
		}
	}
	return nil
}

// checkWritable refuses a presentation that would give a wrong manifest of the given kind.
func (p *Presentation) checkWritable(kind Kind) error {
	if err := p.checkSegments(); err != nil {
		return err
	}
	for _, period := range p.Periods {
		seen := map[string]bool{}
		for _, r := range (&Presentation{Periods: []Period{period}}).All() {
			unfit := func(c rune) bool { return unicode.IsSpace(c) || unicode.IsControl(c) || c == '/' || c == '\\' }
			if r.ID == "" || seen[r.ID] || strings.ContainsFunc(r.ID, unfit) {
				return fmt.Errorf("representation ID %q is empty, repeated, or has a space or a slash", r.ID)
			}
			seen[r.ID] = true
			if kind == DASH && r.Protection.WholeSegments() {
				return fmt.Errorf("%w: DASH cannot describe AES-128 (representation %s)", segment.ErrUnsupported, r.ID)
			}
			if r.hasTiles() && r.Tiles.span().Seconds() <= 0 {
				return fmt.Errorf("the tiles of representation %s have no interval", r.ID)
			}
			if !kind.describes(r.container()) {
				return fmt.Errorf("%w: %s cannot describe %s (representation %s)", segment.ErrUnsupported, strings.ToUpper(string(kind)), r.MimeType, r.ID)
			}
			if i := slices.IndexFunc(r.Segments, func(s Segment) bool { return s.Size <= 0 || s.Duration <= 0 || s.URL == "" }); i >= 0 {
				return fmt.Errorf("%w: segment %d of representation %s has no URL, size or duration", segment.ErrMalformed, i+1, r.ID)
			}
		}
	}
	return nil
}

// describes reports whether the writers put a container in a manifest of this kind.
func (k Kind) describes(container string) bool {
	return k == DASH && container != "mp2t" || k == HLS && container != "webm"
}
