package manifest

import (
	"cmp"
	"encoding/base64"
	"slices"
	"strconv"
	"strings"
)

const (
	schemeProtection   = "urn:mpeg:dash:mp4protection:2011"
	schemeSetSwitching = "urn:mpeg:dash:adaptation-set-switching:2016"
	uuidPrefix         = "urn:uuid:"
)

// protectionNamespaces declares, in the open MPD tag, the prefixes that contentProtection will use.
func (w *mpdWriter) protectionNamespaces(p *Presentation) {
	if p.hasProtection(func(*Protection) bool { return true }) {
		w.attr("xmlns:cenc", "urn:mpeg:cenc:2013")
	}
	if p.hasProtection(hasSystem(func(s DRMSystem) bool { return s.PlayReadyObject != nil })) {
		w.attr("xmlns:mspr", "urn:microsoft:playready")
	}
	if p.hasProtection(hasSystem(func(s DRMSystem) bool { return s.LicenseURL != "" })) {
		w.attr("xmlns:dashif", "https://dashif.org/CPS")
	}
}

// contentProtection writes the descriptors of a set, whose first representation stands for all
// (ISO/IEC 23001-7 §11.2). WebM has no descriptor for its scheme, so each system states the key ID.
func (w *mpdWriter) contentProtection(r *Representation) {
	p := r.Protection
	if p == nil {
		return
	}
	keyID := p.KeyID
	if r.container() != "webm" {
		w.start("ContentProtection").attr("schemeIdUri", schemeProtection).attr("value", p.Scheme).attr("cenc:default_KID", keyID).empty()
		keyID = ""
	}
	for _, system := range p.Systems {
		if system.ID == "" {
			continue
		}
		w.start("ContentProtection").attr("schemeIdUri", uuidPrefix+system.ID).attr("value", system.Name).attr("cenc:default_KID", keyID)
		if system.PSSH == nil && system.LicenseURL == "" {
			w.empty()
			continue
		}
		w.open()
		w.text("cenc:pssh", base64.StdEncoding.EncodeToString(system.PSSH))
		w.text("mspr:pro", base64.StdEncoding.EncodeToString(system.PlayReadyObject))
		w.text("dashif:Laurl", system.LicenseURL)
		w.end("ContentProtection")
	}
}

// SplitByKey reports whether two groups are one ladder, parted only because an adaptation set has one key.
func (g *Group) SplitByKey(other *Group) bool {
	a, b := &g.Representations[0], &other.Representations[0]
	sameFormat := a.MimeType == b.MimeType && codecFamily(a.Codecs) == codecFamily(b.Codecs) && VideoRange(a.Colour) == VideoRange(b.Colour)
	isVideo := a.Width > 0 && b.Width > 0
	return isVideo && sameFormat && a.Protection.keyID() != b.Protection.keyID()
}

// setSwitching lets players adapt across the sets that keys have parted (ISO/IEC 23009-1 §5.3.3.5).
func (w *mpdWriter) setSwitching(set annotatedSet, sets []annotatedSet) {
	var ids []string
	for id, other := range sets {
		if set.trickMode == nil && other.trickMode == nil && set.SplitByKey(other.Group) {
			ids = append(ids, strconv.Itoa(id))
		}
	}
	if len(ids) > 0 {
		w.descriptor("SupplementalProperty", schemeSetSwitching, strings.Join(ids, ","))
	}
}

type protectionElement struct {
	descriptor
	KeyID           string `xml:"default_KID,attr"`
	PSSH            string `xml:"pssh"`
	PlayReadyObject string `xml:"pro"`
	LicenseURL      string `xml:"Laurl"`
}

// protectionOf returns what a set's descriptors and a representation's own say together.
func protectionOf(inherited *Protection, elements []protectionElement) *Protection {
	if len(elements) == 0 {
		return inherited
	}
	p := *cmp.Or(inherited, new(Protection))
	p.Systems = slices.Clip(p.Systems)
	for _, e := range elements {
		p.KeyID = cmp.Or(strings.ToLower(strings.TrimSpace(e.KeyID)), p.KeyID)
		scheme := strings.ToLower(strings.TrimSpace(e.Scheme))
		if scheme == schemeProtection {
			p.Scheme = strings.TrimSpace(e.Value)
		} else if id, found := strings.CutPrefix(scheme, uuidPrefix); found {
			p.Systems = append(p.Systems, DRMSystem{
				ID: id, Name: e.Value, LicenseURL: strings.TrimSpace(e.LicenseURL),
				PSSH: decodeBase64(e.PSSH), PlayReadyObject: decodeBase64(e.PlayReadyObject),
			})
		}
	}
	return &p
}

// decodeBase64 returns what precedes any fault, for a checker to find wanting, and nil for no text.
func decodeBase64(text string) []byte {
	data, _ := base64.StdEncoding.AppendDecode(nil, []byte(strings.Join(strings.Fields(text), "")))
	return data
}
