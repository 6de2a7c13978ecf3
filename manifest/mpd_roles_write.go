package manifest

import (
	"slices"

	"github.com/segtool/segtool/internal/media/langtag"
	"github.com/segtool/segtool/segment"
)

const (
	schemeRole = "urn:mpeg:dash:role:2011"
	// schemeAudioPurpose is DVB's way to say whom a track is for, which players also know.
	schemeAudioPurpose      = "urn:tva:metadata:cs:AudioPurposeCS:2007"
	purposeVisuallyImpaired = "1"
	purposeHardOfHearing    = "2"
)

// annotatedSet is a group with what a player selects it by.
type annotatedSet struct {
	*Group
	language, label string
	roles           []string
	accessibility   []descriptor
	priority        int
	// trickMode is nil for any other set.
	trickMode *trickMode
}

// annotatedSets returns a period's groups: video, then audio and subtitles in the order of their menus.
func annotatedSets(period *Period) []annotatedSet {
	return slices.Concat(
		plainSets(period, segment.Video),
		programmeSets(programmesOf(period, segment.Audio)),
		programmeSets(programmesOf(period, segment.Text)),
		plainSets(period, segment.Data, ""),
	)
}

func plainSets(period *Period, kinds ...segment.Kind) (sets []annotatedSet) {
	for i := range period.Groups {
		if group := &period.Groups[i]; slices.Contains(kinds, group.Kind) {
			sets = append(sets, annotatedSet{Group: group, language: langtag.Normalize(group.Language), label: group.Label})
		}
	}
	// Several video sets are one picture in several codecs, and one must be main (DASH-IF IOP 4.3 §3.2.2).
	for i := range sets {
		sets[i].priority = period.selectionPriority(sets[i].Group)
		sets[i].accessibility = captionDescriptors(sets[i].Group)
		if len(sets) > 1 && sets[i].Kind == segment.Video {
			sets[i].roles = []string{"main"}
		}
	}
	return sets
}

func programmeSets(programmes []*programme) (sets []annotatedSet) {
	// A menu needs a name for every entry, or else the player makes them all from the languages.
	labelled := slices.ContainsFunc(programmes, func(p *programme) bool { return p.label() != "" })
	for _, p := range programmes {
		set := annotatedSet{language: p.language, roles: p.dashRoles(len(programmes) > 1), accessibility: p.accessibility()}
		if labelled {
			set.label = p.name
		}
		for _, set.Group = range p.encodings {
			sets = append(sets, set)
		}
	}
	return sets
}

// dashRoles returns the values of the Role descriptors, the most specific first.
func (p *programme) dashRoles(hasAlternatives bool) (roles []string) {
	if p.roles.Commentary {
		roles = append(roles, "commentary")
	}
	if p.roles.Description {
		roles = append(roles, "description")
	}
	isText := p.kind == segment.Text
	switch {
	case isText && p.roles.Forced:
		roles = append(roles, "forced-subtitle")
	case isText && p.roles.SDH:
		roles = append(roles, "caption")
	case isText:
		roles = append(roles, "subtitle")
	}
	switch {
	case p.roles.Default && (isText || hasAlternatives):
		roles = append(roles, "main")
	case !isText && hasAlternatives:
		roles = append(roles, "alternate")
	}
	return roles
}

func (p *programme) accessibility() (descriptors []descriptor) {
	if p.roles.Description {
		descriptors = append(descriptors, descriptor{schemeAudioPurpose, purposeVisuallyImpaired}, descriptor{schemeRole, "description"})
	}
	if p.roles.SDH && p.kind == segment.Text {
		descriptors = append(descriptors, descriptor{schemeAudioPurpose, purposeHardOfHearing}, descriptor{schemeRole, "caption"})
	}
	return descriptors
}

// annotations writes the set's Label and descriptors, in the schema's order.
func (w *mpdWriter) annotations(set annotatedSet) {
	w.text("Label", set.label)
	for _, d := range set.accessibility {
		w.descriptor("Accessibility", d.Scheme, d.Value)
	}
	for _, role := range set.roles {
		w.descriptor("Role", schemeRole, role)
	}
}
