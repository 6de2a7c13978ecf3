package manifest

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/segtool/segtool/internal/media/langtag"
	"github.com/segtool/segtool/internal/media/m3u8"
	"github.com/segtool/segtool/segment"
)

// Caption is a channel of closed captions inside a video stream.
type Caption struct {
	// Channel is CC1 to CC4 for CEA-608, or SERVICE1 to SERVICE63 for CEA-708. Writers leave out any other.
	Channel string `json:"channel"`
	// Language is empty if it is not known.
	Language string `json:"language,omitempty"`
}

// The schemes of SCTE 214-1 §7.2.
const (
	schemeCEA608 = "urn:scte:dash:cc:cea-608:2015"
	schemeCEA708 = "urn:scte:dash:cc:cea-708:2015"
)

const (
	captionsType    = "CLOSED-CAPTIONS"
	captionsGroupID = "captions"
	servicePrefix   = "SERVICE"
	// serviceVersion is the version of HLS that an INSTREAM-ID of CEA-708 needs (RFC 8216 §7).
	serviceVersion = 7
)

var captionChannel = regexp.MustCompile(`^(CC[1-4]|SERVICE([1-9]|[1-5][0-9]|6[0-3]))$`)

func (c Caption) isService() bool { return strings.HasPrefix(c.Channel, servicePrefix) }

// addCaptions adds to a list the channels that it lacks.
func addCaptions(list, more []Caption) []Caption {
	for _, c := range more {
		listed := slices.ContainsFunc(list, func(other Caption) bool { return other.Channel == c.Channel })
		if !listed && captionChannel.MatchString(c.Channel) {
			list = append(list, c)
		}
	}
	return list
}

// captionDescriptors returns a set's Accessibility descriptors: CC1=eng;CC3=spa, and 1=lang:eng;2=lang:spa.
func captionDescriptors(group *Group) (descriptors []descriptor) {
	var all []Caption
	for i := range group.Representations {
		all = addCaptions(all, group.Representations[i].Captions)
	}
	values := map[string][]string{}
	for _, c := range all {
		tag, _ := langtag.Parse(c.Language)
		base, _, _ := tag.Raw()
		if number, isService := strings.CutPrefix(c.Channel, servicePrefix); isService {
			values[schemeCEA708] = append(values[schemeCEA708], number+"=lang:"+base.ISO3())
		} else {
			values[schemeCEA608] = append(values[schemeCEA608], c.Channel+"="+base.ISO3())
		}
	}
	for _, scheme := range []string{schemeCEA608, schemeCEA708} {
		if len(values[scheme]) > 0 {
			descriptors = append(descriptors, descriptor{scheme, strings.Join(values[scheme], ";")})
		}
	}
	return descriptors
}

// captions reads a set's descriptors. A value may list only languages, or nothing.
func (set *adaptationSetElement) captions() (captions []Caption) {
	for _, d := range set.Accessibility {
		if d.Scheme != schemeCEA608 && d.Scheme != schemeCEA708 {
			continue
		}
		entries := strings.Split(strings.ReplaceAll(d.Value, " ", ""), ";")
		for i, entry := range entries {
			channel, language, numbered := strings.Cut(entry, "=")
			if !numbered {
				channel, language = strconv.Itoa(i+1), entry
			}
			// Two languages are one in each field.
			if !numbered && d.Scheme == schemeCEA608 && len(entries) == 2 && i == 1 {
				channel = "3"
			}
			prefix := "CC"
			if d.Scheme == schemeCEA708 {
				prefix = servicePrefix
				language, _, _ = strings.Cut(strings.TrimPrefix(language, "lang:"), ",")
			}
			if entry != "" || i == 0 {
				captions = addCaptions(captions, []Caption{{prefix + strings.TrimPrefix(channel, prefix), langtag.Normalize(language)}})
			}
		}
	}
	return captions
}

func captionsOfStreams(videos []*stream) (all []Caption) {
	for _, s := range videos {
		all = addCaptions(all, s.Captions)
	}
	return all
}

// closedCaptions writes an EXT-X-MEDIA tag for each channel (RFC 8216 §4.3.4.1).
func (w *multivariantWriter) closedCaptions(captions []Caption) {
	languageOf := func(c Caption) string { return cmp.Or(langtag.Normalize(c.Language), undetermined) }
	// hls.js names CC1 after the last tag whose number is 1, even if that is SERVICE1, so services come first.
	services := slices.DeleteFunc(slices.Clone(captions), func(c Caption) bool { return !c.isService() })
	for _, c := range addCaptions(services, captions) {
		p := programme{kind: segment.Text, language: languageOf(c)}
		first := slices.IndexFunc(captions, func(other Caption) bool { return languageOf(other) == p.language })
		name := c.Channel
		if p.language != undetermined {
			name = p.languageName() + " (" + c.Channel + ")"
		}
		w.WriteString("#EXT-X-MEDIA:TYPE=" + captionsType)
		w.quoted("GROUP-ID", captionsGroupID)
		w.quoted("NAME", name)
		w.quoted("LANGUAGE", p.language)
		w.yes("AUTOSELECT", captions[first] == c)
		w.quoted("INSTREAM-ID", c.Channel)
		w.WriteByte('\n')
	}
}

// captionsOf returns the channels of the group that a variant names.
func (h *hlsReader) captionsOf(variant m3u8.Attributes) (captions []Caption) {
	for _, rendition := range h.renditions {
		if list := rendition.attributes; list["TYPE"] == captionsType && list["GROUP-ID"] == variant[captionsType] {
			captions = addCaptions(captions, []Caption{{list["INSTREAM-ID"], statedLanguage(list["LANGUAGE"])}})
		}
	}
	return captions
}
