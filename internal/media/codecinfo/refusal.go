package codecinfo

import (
	"fmt"
	"slices"

	"github.com/segtool/segtool/segment"
)

// Refusal says which players refuse a described track in MP4 or WebM segments, as in
// "Chromium refuses AAC with a program config element". It is empty if none is known to.
func Refusal(t *segment.Track) string {
	codec := ByName(t.Codec)
	if codec.RefusedBy != "" {
		return fmt.Sprintf("%s cannot stream %s", codec.RefusedBy, t.Codec)
	}
	if dolby := DolbyVisionOf(t); dolby.Exclusive() {
		return fmt.Sprintf("only devices with Dolby Vision play its profile %s", dolby)
	}
	if codec.refusal == nil {
		return ""
	}
	return codec.refusal(t)
}

func aacRefusal(t *segment.Track) string {
	c, err := ParseAAC(t.Config)
	switch {
	case err != nil || c.Type == aacUSAC:
		return ""
	case c.CoreType != aacLC:
		return fmt.Sprintf("Chromium refuses AAC of object type %d", c.CoreType)
	case c.ChannelConfig == 0:
		return "Chromium refuses AAC with a program config element"
	}
	return ""
}

func h264Refusal(t *segment.Track) string {
	const high10, high422, high444, cavlc444 = 110, 122, 244, 44
	if len(t.Config) > 1 && slices.Contains([]byte{high10, high422, high444, cavlc444}, t.Config[1]) {
		return "most devices refuse H.264 beyond 8-bit 4:2:0"
	}
	return ""
}

func hevcRefusal(t *segment.Track) string {
	const rangeExtensions = 4
	switch {
	case PlainEntry(t.CodecString) == "hev1":
		return "Apple's devices refuse hev1, HEVC with parameter sets in its samples"
	case len(t.Config) > 1 && t.Config[1]&31 >= rangeExtensions:
		return "most devices refuse HEVC beyond Main 10"
	}
	return ""
}
