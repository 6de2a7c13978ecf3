package manifest

import (
	"slices"
	"testing"
)

// The forms of SCTE 214-1 §7.2, of which the writer uses the first of each scheme.
func TestCaptionDescriptorsAreRead(t *testing.T) {
	for d, want := range map[descriptor][]Caption{
		{schemeCEA608, "CC1=eng;CC4=und"}:          {{"CC1", "en"}, {"CC4", ""}},
		{schemeCEA608, "eng;spa"}:                  {{"CC1", "en"}, {"CC3", "es"}},
		{schemeCEA608, "1=ger; CC9=eng;"}:          {{"CC1", "de"}},
		{schemeCEA608, ""}:                         {{"CC1", ""}},
		{schemeCEA708, "1=lang:eng;63=lang:fre"}:   {{"SERVICE1", "en"}, {"SERVICE63", "fr"}},
		{schemeCEA708, "2=lang:eng,war:1,er:1"}:    {{"SERVICE2", "en"}},
		{schemeCEA708, "eng;spa"}:                  {{"SERVICE1", "en"}, {"SERVICE2", "es"}},
		{"urn:mpeg:dash:role:2011", "description"}: nil,
	} {
		set := adaptationSetElement{Accessibility: []descriptor{d}}
		if got := set.captions(); !slices.Equal(got, want) {
			t.Errorf("%v: got %v, want %v", d, got, want)
		}
	}
}
