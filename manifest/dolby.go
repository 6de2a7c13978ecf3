package manifest

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/segment"
)

// The descriptors of Dolby Atmos (ETSI TS 103 420 §D.2.2).
const (
	schemeEC3Extension  = "tag:dolby.com,2018:dash:EC3_ExtensionType:2018"
	schemeEC3Complexity = "tag:dolby.com,2018:dash:EC3_ExtensionComplexityIndex:2018"
	jointObjectCoding   = "JOC"
)

// supplementalNamespace declares, in the open MPD tag, the prefix that supplementalCodecs will use.
func (w *mpdWriter) supplementalNamespace(p *Presentation) {
	for _, r := range p.All() {
		if r.SupplementalCodecs != "" {
			w.attr("xmlns:scte214", "urn:scte:dash:scte214-extensions")
			return
		}
	}
}

// supplementalCodecs writes the attributes of SCTE 214-1, which has the brands apart from the codec.
func (w *mpdWriter) supplementalCodecs(r *Representation) {
	codec, brands, _ := strings.Cut(r.SupplementalCodecs, "/")
	w.attr("scte214:supplementalCodecs", codec).attr("scte214:supplementalProfiles", strings.ReplaceAll(brands, "/", " "))
}

// supplementalCodecs is the reverse of the writer's.
func (a *commonAttributes) supplementalCodecs() string {
	codec := strings.TrimSpace(a.SupplementalCodecs)
	if codec == "" {
		return ""
	}
	return strings.Join(slices.Concat([]string{codec}, strings.Fields(a.SupplementalProfiles)), "/")
}

// audioDescriptors writes the channels, and the objects of Atmos. Dolby's codecs do not take
// the scheme that counts channels; in CICP's, mono, stereo and 5.1 have their counts as numbers.
func (w *mpdWriter) audioDescriptors(r *Representation) {
	scheme, codec := schemeChannels, codecinfo.ByString(r.Codecs).Name
	isDolby := codec == segment.AC3 || codec == segment.EAC3
	if isDolby && slices.Contains([]int{1, 2, 6}, r.Channels) {
		scheme = schemeCICPChannels
	}
	w.descriptor("AudioChannelConfiguration", scheme, strconv.Itoa(r.Channels))
	if r.JOCComplexity > 0 {
		w.descriptor("SupplementalProperty", schemeEC3Extension, jointObjectCoding)
		w.descriptor("SupplementalProperty", schemeEC3Complexity, strconv.Itoa(r.JOCComplexity))
	}
}

// channelsAttribute returns CHANNELS, which for Atmos counts objects: "16/JOC".
func (r *Representation) channelsAttribute() string {
	switch {
	case r.JOCComplexity > 0:
		return strconv.Itoa(r.JOCComplexity) + "/" + jointObjectCoding
	case r.Channels > 0:
		return strconv.Itoa(r.Channels)
	}
	return ""
}

func (r *Representation) readChannelsAttribute(value string) {
	parameters := strings.Split(value, "/")
	if len(parameters) > 1 && slices.Contains(strings.Split(parameters[1], ","), jointObjectCoding) {
		r.JOCComplexity = leadingNumber(value)
	} else {
		r.Channels = leadingNumber(value)
	}
}

// soundField is what a viewer needs speakers for.
type soundField struct {
	channels int
	atmos    bool
}

func (g *Group) soundField() soundField {
	first := &g.Representations[0]
	return soundField{first.Channels, first.JOCComplexity > 0}
}

// compare puts fewer channels first, and Atmos after the channels that it is coded in.
func (f soundField) compare(other soundField) int {
	if f.atmos == other.atmos {
		return f.channels - other.channels
	} else if f.atmos {
		return cmp.Or(f.channels-other.channels, 1)
	}
	return cmp.Or(f.channels-other.channels, -1)
}

// String is a part of a GROUP-ID.
func (f soundField) String() string {
	if f.atmos {
		return strconv.Itoa(f.channels) + "ch-joc"
	}
	return strconv.Itoa(f.channels) + "ch"
}
