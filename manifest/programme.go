package manifest

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/language/display"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/internal/media/langtag"
	"github.com/segtool/segtool/segment"
)

// undetermined is the language tag of audio and subtitles that have none (RFC 5646 §4.1).
// Apple's devices and DASH-IF require a tag on both.
const undetermined = "und"

// programme is one entry in a viewer's menu of audio or subtitles. Both manifests are written
// from it, so that they agree on names and on the default.
type programme struct {
	kind           segment.Kind
	language, name string
	// roles.Default is true for at most one programme of a kind.
	roles segment.Roles
	// encodings hold the programme, each in another codec or sound field.
	encodings []*Group
}

// programmesOf returns a period's audio or subtitles: the default, then the ordinary ones,
// then those with a role. Players that know no roles take the first that matches.
func programmesOf(period *Period, kind segment.Kind) []*programme {
	var all []*programme
	for i := range period.Groups {
		group := &period.Groups[i]
		if group.Kind != kind {
			continue
		}
		at := slices.IndexFunc(all, func(p *programme) bool { return p.alsoMixedAs(group) })
		if at < 0 {
			at = slices.IndexFunc(all, func(p *programme) bool { return p.alsoEncodedAs(group) })
		}
		if at < 0 {
			at = len(all)
			all = append(all, &programme{kind: kind, language: languageOf(group), roles: group.Roles})
		}
		p := all[at]
		p.encodings = append(p.encodings, group)
		p.roles.Default = p.roles.Default || group.Roles.Default
	}
	chosen := defaultOf(all)
	for _, p := range all {
		p.roles.Default = p == chosen
	}
	slices.SortStableFunc(all, func(a, b *programme) int { return a.menuPlace() - b.menuPlace() })
	nameProgrammes(all)
	return all
}

func languageOf(group *Group) string { return cmp.Or(langtag.Normalize(group.Language), undetermined) }

// purposeOf returns roles without the flag that says nothing about the content.
func purposeOf(roles segment.Roles) segment.Roles {
	roles.Default = false
	return roles
}

func (p *programme) label() string { return p.encodings[0].Label }

func (p *programme) channels() int { return p.encodings[0].Representations[0].Channels }

func (p *programme) isLabelledAs(group *Group) bool {
	return p.kind == segment.Audio && p.language == languageOf(group) && p.label() == group.Label && purposeOf(p.roles) == purposeOf(group.Roles)
}

// alsoEncodedAs reports whether group is the same audio in a codec that p does not have yet.
func (p *programme) alsoEncodedAs(group *Group) bool {
	return p.isLabelledAs(group) && len(p.encodingsIn(group.codec())) == 0
}

// alsoMixedAs reports whether group says that it is p, in a codec or a sound field that p does not have yet.
func (p *programme) alsoMixedAs(group *Group) bool {
	isRepeat := slices.ContainsFunc(p.encodingsIn(group.codec()), func(g *Group) bool { return g.soundField() == group.soundField() })
	return group.Programme != 0 && group.Programme == p.encodings[0].Programme && p.isLabelledAs(group) && !isRepeat
}

// encodingsIn returns those in a codec, smallest sound field first.
func (p *programme) encodingsIn(codec string) []*Group {
	encodings := slices.DeleteFunc(slices.Clone(p.encodings), func(g *Group) bool { return g.codec() != codec })
	slices.SortFunc(encodings, func(a, b *Group) int { return a.soundField().compare(b.soundField()) })
	return encodings
}

// encodingFor returns the largest encoding in a codec that fits in field, or else the smallest, or nil.
func (p *programme) encodingFor(codec string, field soundField) (best *Group) {
	for _, encoding := range p.encodingsIn(codec) {
		if best == nil || encoding.soundField().compare(field) <= 0 {
			best = encoding
		}
	}
	return best
}

// codec returns the start of the group's RFC 6381 strings, in one spelling for each codec.
func (g *Group) codec() string {
	codecs := g.Representations[0].Codecs
	if known := codecinfo.ByString(codecs).Prefixes; len(known) > 0 {
		return known[0]
	}
	return codecFamily(codecs)
}

// isSecondary is true for what a viewer must ask for.
func (p *programme) isSecondary() bool { return p.roles.Commentary || p.roles.Description }

// defaultOf returns the programme that plays unasked, or nil. A secondary one's flag does not
// count beside ordinary programmes, because muxers set it on the first track whatever that is.
func defaultOf(all []*programme) *programme {
	candidates := slices.DeleteFunc(slices.Clone(all), (*programme).isSecondary)
	needsOne := len(all) > 0 && all[0].kind == segment.Audio
	if needsOne && len(candidates) == 0 {
		candidates = all
	}
	if i := slices.IndexFunc(candidates, func(p *programme) bool { return p.roles.Default }); i >= 0 {
		return candidates[i]
	}
	if needsOne {
		return candidates[0]
	}
	return nil
}

// menuPlace puts the general before the specific (Apple's authoring specification, 9.17).
func (p *programme) menuPlace() int {
	switch {
	case p.roles.Default && p.kind == segment.Audio:
		return 0
	case purposeOf(p.roles) == segment.Roles{}:
		return 1
	}
	return 2
}

// nameProgrammes gives each a name of its own (RFC 8216 §4.3.4.1.1): its label, or else its
// language, with what sets it apart.
func nameProgrammes(all []*programme) {
	taken := map[string]*programme{}
	for _, p := range all {
		languageName := p.languageName()
		stem := cmp.Or(quotable(p.label()), languageName)
		if stem == languageName || taken[stem] != nil {
			stem += p.qualifiers(stem)
		}
		if namesake := taken[stem]; namesake != nil && namesake.channels() != p.channels() {
			stem += " (" + strconv.Itoa(p.channels()) + " ch)"
		}
		p.name = stem
		for n := 2; taken[p.name] != nil; n++ {
			p.name = stem + " " + strconv.Itoa(n)
		}
		taken[p.name] = p
	}
}

// languageName is in the language itself, as RFC 8216 §4.3.4.1 recommends.
func (p *programme) languageName() string {
	switch {
	case p.language != undetermined:
	case p.kind == segment.Audio:
		return "Audio"
	default:
		return "Subtitles"
	}
	tag, _ := langtag.Parse(p.language)
	name := display.Self.Name(tag)
	if name == "" {
		return p.language
	}
	first, size := utf8.DecodeRuneInString(name)
	return string(unicode.ToTitle(first)) + name[size:]
}

// qualifiers returns, in brackets, the roles that name does not mention.
func (p *programme) qualifiers(name string) string {
	var words []string
	for _, role := range []struct {
		has  bool
		word string
	}{
		{p.roles.Forced, "forced"},
		{p.roles.SDH, "SDH"},
		{p.roles.Commentary, "commentary"},
		{p.roles.Description, "audio description"},
	} {
		if role.has && !strings.Contains(strings.ToLower(name), strings.ToLower(role.word)) {
			words = append(words, role.word)
		}
	}
	if len(words) == 0 {
		return ""
	}
	return " (" + strings.Join(words, ", ") + ")"
}
