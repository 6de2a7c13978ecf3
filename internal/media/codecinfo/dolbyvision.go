package codecinfo

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/segtool/segtool/segment"
)

// The rules here are those of Dolby's "Dolby Vision Streams Within the ISO Base Media File Format".

// dolbyEntries has, for each plain sample entry, the one that only a Dolby Vision decoder accepts.
var dolbyEntries = map[string]string{"avc1": "dva1", "avc3": "dvav", "hvc1": "dvh1", "hev1": "dvhe", "av01": "dav1"}

// DolbyVisionBoxes hold the configuration record: up to profile 7, up to 10, and above.
var DolbyVisionBoxes = []string{"dvcC", "dvvC", "dvwC"}

// Values of dv_bl_signal_compatibility_id.
const (
	compatibleWithNone  = 0
	compatibleWithHDR10 = 1
	compatibleWithSDR   = 2
	compatibleWithHLG   = 4
)

// DolbyVision is what a DOVIDecoderConfigurationRecord says. The zero DolbyVision is none.
type DolbyVision struct {
	Profile, Level int
	// Compatibility says what a plain decoder makes of the base layer.
	Compatibility int
}

// DolbyVisionOf reads a track's record.
func DolbyVisionOf(t *segment.Track) DolbyVision {
	r := bitReader{data: t.DolbyVision}
	r.read(16) // the version
	d := DolbyVision{Profile: r.read(7), Level: r.read(6)}
	r.read(3) // which layers are present
	d.Compatibility = r.read(4)
	if r.err != nil {
		return DolbyVision{}
	}
	return d
}

// Exclusive reports whether the colours are wrong without a Dolby Vision decoder. The records
// of profiles 4 and 7, which are never so, may be older than the field that would say it.
func (d DolbyVision) Exclusive() bool {
	return d.Compatibility == compatibleWithNone && slices.Contains([]int{5, 10, 20}, d.Profile)
}

// String returns the profile as Dolby writes it: 5, 8.4 or 10.0.
func (d DolbyVision) String() string {
	if d.Profile == 8 || d.Profile == 10 {
		return fmt.Sprintf("%d.%d", d.Profile, d.Compatibility)
	}
	return fmt.Sprint(d.Profile)
}

// Box returns the name of the record's box.
func (d DolbyVision) Box() string { return DolbyVisionBoxes[bit(d.Profile > 7)+bit(d.Profile > 10)] }

func (d DolbyVision) codecString(plainEntry string) string {
	return fmt.Sprintf("%s.%02d.%02d", dolbyEntries[plainEntry], d.Profile, d.Level)
}

// DolbyVisionBrand returns the brand that says what a track's base layer is, or "" if none does.
func DolbyVisionBrand(t *segment.Track) string {
	const transferBT2020 = 14 // which DVB's HLG declares, for the sake of SDR receivers
	switch DolbyVisionOf(t).Compatibility {
	case compatibleWithHDR10:
		return "db1p"
	case compatibleWithSDR:
		return "db2g"
	case compatibleWithHLG:
		if t.Colour.Transfer == transferBT2020 {
			return "db4g"
		}
		return "db4h"
	}
	return ""
}

// SupplementalCodecs returns the codec string and the brand of backward-compatible Dolby Vision,
// as in "dvh1.08.07/db4h", and "" for any other track.
func SupplementalCodecs(t *segment.Track) string {
	entry, brand := entryOf(t.CodecString), DolbyVisionBrand(t)
	if brand == "" || dolbyEntries[entry] == "" {
		return ""
	}
	return DolbyVisionOf(t).codecString(entry) + "/" + brand
}

func entryOf(codecString string) string {
	entry, _, _ := strings.Cut(codecString, ".")
	return entry
}

// PlainEntry returns the sample entry that a codec string starts with or, for Dolby Vision, that of its base layer.
func PlainEntry(codecString string) string {
	entry := entryOf(codecString)
	for plain, dolby := range dolbyEntries {
		if entry == dolby {
			return plain
		}
	}
	return entry
}

// IsDolbyVision reports whether a codec string is one that only a Dolby Vision decoder accepts.
func IsDolbyVision(codecString string) bool { return PlainEntry(codecString) != entryOf(codecString) }

// BaseLayerString returns the codec string that a described track would have without Dolby Vision.
func BaseLayerString(t *segment.Track) string {
	if !IsDolbyVision(t.CodecString) {
		return t.CodecString
	}
	base := segment.Track{Codec: t.Codec, Config: t.Config, CodecString: PlainEntry(t.CodecString)}
	_ = Describe(&base) // it has been described before
	return base.CodecString
}

// describeVideo adds HDR and Dolby Vision to what the codec's describer finds.
func describeVideo(t *segment.Track, keyFrame func() []byte, fill describer) error {
	dolby, hasDolbyEntry := DolbyVisionOf(t), IsDolbyVision(t.CodecString)
	if hasDolbyEntry && dolby == (DolbyVision{}) {
		return errors.New("it is Dolby Vision, and has no dvcC or dvvC box")
	}
	if hasDolbyEntry {
		t.CodecString = PlainEntry(t.CodecString)
	}
	if err := fill(t, keyFrame); err != nil {
		return err
	}
	if dolby.Exclusive() {
		// Its colour space has no code points in most streams, but is always PQ.
		fillColour(t, segment.Colour{Primaries: unspecified, Transfer: TransferPQ, Matrix: unspecified})
	}
	if hasDolbyEntry {
		t.CodecString = dolby.codecString(entryOf(t.CodecString))
	}
	describeHDR(t, keyFrame)
	return nil
}

// nameDolbyEntry starts the codec string so that plain decoders accept the track only if they show it right.
func nameDolbyEntry(t *segment.Track) {
	entry := PlainEntry(t.CodecString)
	if DolbyVisionOf(t).Exclusive() && dolbyEntries[entry] != "" {
		t.CodecString = dolbyEntries[entry]
	} else if IsDolbyVision(t.CodecString) {
		t.CodecString = entry
	}
}
