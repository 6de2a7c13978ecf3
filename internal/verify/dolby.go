package verify

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/segment"
)

// checkDolbyVision compares the supplemental codecs with the sample entry, given the ordinary codecs that are claimed.
func (t *track) checkDolbyVision(f format, codecs string, report reportFunc) {
	dolby := codecinfo.DolbyVisionOf(f.Track)
	if dolby.Exclusive() && !codecinfo.IsDolbyVision(f.CodecString) {
		report(t.document.minor(), Compatibility, "any decoder of "+f.CodecString+" plays it",
			fmt.Sprintf("it is Dolby Vision profile %s, whose colours are wrong without a Dolby Vision decoder", dolby))
	}
	measured := codecinfo.SupplementalCodecs(f.Track)
	claims := slices.DeleteFunc(strings.Split(t.SupplementalCodecs, ","), func(claim string) bool { return !codecinfo.IsDolbyVision(claim) })
	for _, claim := range claims {
		_, brands, _ := strings.Cut(claim, "/")
		hasBrand := brands == "" || slices.Contains(strings.Split(brands, "/"), codecinfo.DolbyVisionBrand(f.Track))
		if !hasBrand || !isDolbyVisionOf(f, claim) {
			report(Error, Codecs, fmt.Sprintf("the supplemental codec is %q", claim), "it is "+cmp.Or(measured, "absent"))
		}
	}
	// Before there were supplemental codecs, manifests listed Dolby Vision among the others.
	isListed := slices.ContainsFunc(strings.Split(codecs, ","), codecinfo.IsDolbyVision)
	if measured != "" && len(claims) == 0 && !isListed {
		report(Warning, Codecs, "there is no supplemental codec", "it is "+measured+", which players will not look for")
	}
}

// isDolbyVisionOf reports whether a codec string, with or without brands, names the backward-compatible Dolby Vision of f.
func isDolbyVisionOf(f format, claim string) bool {
	claim, _, _ = strings.Cut(claim, "/")
	measured, _, _ := strings.Cut(codecinfo.SupplementalCodecs(f.Track), "/")
	return measured != "" && slices.Equal(codecFields(claim), codecFields(measured))
}

func (t *track) checkAtmos(f format, report reportFunc) {
	if t.Group.Kind != segment.Audio {
		return // no manifest describes the audio that is muxed with video
	}
	describe := func(complexity int) string {
		if complexity == 0 {
			return "not Atmos"
		}
		return "Atmos (JOC) with " + count(complexity, "object")
	}
	severity := t.document.minor()
	if t.JOCComplexity == 0 {
		severity = Warning // it plays, as the channels that it is coded in
	}
	if measured := codecinfo.JOCComplexity(f.Track); measured != t.JOCComplexity {
		report(severity, MediaFormat, "the audio is "+describe(t.JOCComplexity), "it is "+describe(measured))
	}
}
