package codecinfo

import (
	"encoding/hex"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/segtool/segtool/segment"
)

func TestMasteringDisplaySurvivesEveryUnit(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		point := func() [2]uint16 {
			return [2]uint16{rapid.Uint16Max(49999).Draw(t, "x"), rapid.Uint16Max(49999).Draw(t, "y")}
		}
		want := segment.MasteringDisplay{
			Red: point(), Green: point(), Blue: point(), White: point(),
			MaxLuminance: 10000 * rapid.Uint32Max(10000).Draw(t, "max"), MinLuminance: rapid.Uint32Max(50000).Draw(t, "min"),
		}
		for name, got := range map[string]segment.MasteringDisplay{
			"mdcv":     ParseMDCV(MDCV(want)),
			"SmDm":     FixedPointUnits.Parse(FixedPointUnits.Append(nil, want)),
			"Matroska": PlainUnits.Display(PlainUnits.Values(want)),
		} {
			if got != want {
				t.Fatalf("%s gives %+v, want %+v", name, got, want)
			}
		}
	})
}

func TestJOCComplexity(t *testing.T) {
	for record, want := range map[string]int{
		"1400200f000110":           16,
		"1400200f00":               0,
		"1400200f000010":           0,  // no flag
		"1400200f0001":             0,  // cut short
		"1400200f0202010c":         12, // after a dependent substream
		"1401200f00200400010e":     14, // after two independent ones
		"1401200f00200400":         0,
		"1407200f0020040001100110": 0, // fewer substreams than it claims
	} {
		config, _ := hex.DecodeString(record)
		if got := JOCComplexity(&segment.Track{Codec: segment.EAC3, Config: config}); got != want {
			t.Errorf("%s has the complexity %d, want %d", record, got, want)
		}
	}
}

func TestJOCIsFoundInFrames(t *testing.T) {
	// The fields of a 5.1 frame of six blocks, from the sync word to dialnorm.
	const start = "0000101101110111 00 000 00000011111 00 11 111 1 10000 11111 "
	const extension = " 1 000001 0000000 1 00001110"
	for name, tc := range map[string]struct {
		bits string
		want int
	}{
		"none":        {"0 0 0 0", 0},
		"bare":        {"0 0 0" + extension, 14},
		"compression": {"1 10101010 0 0" + extension, 14},
		"mixing":      {"0 1 01 100100 100100 1 11111 1 111111 0 10 111111111111 1 0 1 11111 0 0 0 0 0" + extension, 14},
		"information": {"0 0 1 000 1 1 01 1 11111111 1" + extension, 14},
		"other data":  {"0 0 0 1 000000 00000001 00001110", 0},
	} {
		frame := make([]byte, 64)
		for i, digit := range strings.ReplaceAll(start+tc.bits, " ", "") {
			frame[i/8] |= byte(digit-'0') << (7 - i%8)
		}
		track := &segment.Track{Codec: segment.EAC3}
		if err := DescribeFrame(track, frame); err != nil || JOCComplexity(track) != tc.want || track.Channels != 6 {
			t.Errorf("%s: %d channels and %d objects (%v), want 6 and %d", name, track.Channels, JOCComplexity(track), err, tc.want)
		}
	}
}

func FuzzHDRAndJOC(f *testing.F) {
	f.Add([]byte{0x14, 0, 0x20, 0x0f, 0}, []byte{0x0b, 0x77, 0x04, 0xff, 0x3f, 0x86, 0x20, 0x83, 0x01, 0x10, 0, 0})
	f.Add([]byte{1, 0, 0x0a, 0x35, 0}, []byte{0, 0, 0, 9, 0x4e, 1, 144, 4, 3, 0xe8, 1, 0x90, 0x80})
	f.Add([]byte{0x81, 0, 0x4c, 0}, []byte{0x2a, 6, 1, 3, 0xe8, 1, 0x90, 0x80})
	f.Fuzz(func(t *testing.T, record, frame []byte) {
		for _, codec := range []segment.Codec{segment.EAC3, segment.HEVC, segment.AV1} {
			track := &segment.Track{Codec: codec, Config: record, DolbyVision: record, Colour: segment.Colour{Transfer: TransferPQ}}
			if DescribeFrame(track, frame) != nil {
				continue
			}
			hdr, complexity := track.HDR, JOCComplexity(track)
			if err := DescribeFrame(track, frame); err != nil || track.HDR != hdr || JOCComplexity(track) != complexity {
				t.Errorf("describing %s again changes it (%v)", codec, err)
			}
		}
	})
}
