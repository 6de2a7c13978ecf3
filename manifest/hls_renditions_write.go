package manifest

import (
	"slices"
	"strconv"
	"strings"

	"github.com/segtool/segtool/segment"
)

// renditionGroup is the EXT-X-MEDIA tags that share a GROUP-ID.
type renditionGroup struct {
	id      string
	members []rendition
}

// rendition is an EXT-X-MEDIA tag: a programme in one of its encodings.
type rendition struct {
	*stream
	programme *programme
}

func (g renditionGroup) streams() []*stream {
	streams := make([]*stream, len(g.members))
	for i, member := range g.members {
		streams[i] = member.stream
	}
	return streams
}

// renditionOf returns the playlist of a group's rank-th bit rate, or of its last.
func (all *streams) renditionOf(p *programme, group *Group, rank int) rendition {
	r := &group.Representations[min(rank, len(group.Representations)-1)]
	at := slices.IndexFunc(all.media, func(s *stream) bool { return s.Representation == r })
	return rendition{all.media[at], p}
}

func (all *streams) subtitleGroup() renditionGroup {
	subtitles := renditionGroup{id: "subtitles"}
	for _, p := range programmesOf(all.period, segment.Text) {
		subtitles.members = append(subtitles.members, all.renditionOf(p, p.encodings[0], 0))
	}
	return subtitles
}

// audioGroups returns a group for each codec, sound field and bit rate. RFC 8216 §4.3.4.1.1 wants every
// programme in every group, in another codec if need be. But a player rejects a variant if it
// lacks any of its CODECS, and Shaka Player takes all of a group for one codec and fails.
func (all *streams) audioGroups() (groups []renditionGroup) {
	programmes := programmesOf(all.period, segment.Audio)
	var codecs []string
	for _, p := range programmes {
		for _, encoding := range p.encodings {
			if !slices.Contains(codecs, encoding.codec()) {
				codecs = append(codecs, encoding.codec())
			}
		}
	}
	for c, codec := range codecs {
		for f, field := range soundFieldsIn(codec, programmes) {
			id := "audio"
			if c > 0 {
				id += "-" + codec
			}
			if f > 0 {
				id += "-" + field.String()
			}
			groups = append(groups, all.groupsByBitrate(id, programmes, codec, field)...)
		}
	}
	return groups
}

// soundFieldsIn returns those that a programme offers a choice between, smallest first, or else any one.
func soundFieldsIn(codec string, programmes []*programme) (fields []soundField) {
	for _, p := range programmes {
		if encodings := p.encodingsIn(codec); len(encodings) > 1 {
			for _, encoding := range encodings {
				fields = append(fields, encoding.soundField())
			}
		}
	}
	if len(fields) == 0 {
		return []soundField{{}}
	}
	slices.SortFunc(fields, soundField.compare)
	return slices.Compact(fields)
}

// groupsByBitrate offers each programme that the codec has, in the sound field nearest to field.
func (all *streams) groupsByBitrate(id string, programmes []*programme, codec string, field soundField) (groups []renditionGroup) {
	for rank, ranks := 0, 1; rank < ranks; rank++ {
		group := renditionGroup{id: id}
		if rank > 0 {
			group.id += "-" + strconv.Itoa(rank+1)
		}
		for _, p := range programmes {
			if encoding := p.encodingFor(codec, field); encoding != nil {
				group.members = append(group.members, all.renditionOf(p, encoding, rank))
				ranks = max(ranks, len(encoding.Representations))
			}
		}
		groups = append(groups, group)
	}
	return groups
}

func (w *multivariantWriter) renditions(mediaType string, group renditionGroup) {
	automatic := automaticOf(group.members)
	for _, member := range group.members {
		p := member.programme
		w.WriteString("#EXT-X-MEDIA:TYPE=" + mediaType)
		w.quoted("GROUP-ID", group.id)
		w.quoted("NAME", p.name)
		w.quoted("LANGUAGE", p.language)
		w.yes("DEFAULT", p.roles.Default)
		w.yes("AUTOSELECT", automatic[p.selector()] == p)
		w.yes("FORCED", p.selector().forced)
		w.quoted("CHARACTERISTICS", p.selector().characteristics)
		w.quoted("CHANNELS", member.channelsAttribute())
		w.quoted("URI", URLOf(member.name))
		w.WriteByte('\n')
	}
}

// selector is what a player chooses a rendition by, from the viewer's settings.
type selector struct {
	language, characteristics string
	forced                    bool
}

func (p *programme) selector() selector {
	isText := p.kind == segment.Text
	var characteristics []string
	if p.roles.Description {
		characteristics = append(characteristics, "public.accessibility.describes-video")
	}
	if p.roles.SDH && isText {
		characteristics = append(characteristics,
			"public.accessibility.transcribes-spoken-dialog", "public.accessibility.describes-music-and-sound")
	}
	if p.roles.Commentary {
		characteristics = append(characteristics, "public.auxiliary-content")
	}
	return selector{p.language, strings.Join(characteristics, ","), p.roles.Forced && isText}
}

// automaticOf returns the programmes with AUTOSELECT=YES, which must differ in their selectors
// (RFC 8216 §4.3.4.1.1) and include the default. No setting asks for a commentary.
func automaticOf(members []rendition) map[selector]*programme {
	automatic := map[selector]*programme{}
	for _, member := range members {
		p := member.programme
		isFirst := automatic[p.selector()] == nil
		onlyOnRequest := purposeOf(p.roles) == segment.Roles{Commentary: true}
		if p.roles.Default || isFirst && !onlyOnRequest {
			automatic[p.selector()] = p
		}
	}
	return automatic
}
