package isobmff

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"slices"
	"strings"

	"github.com/abema/go-mp4"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/internal/media/mp4box"
	"github.com/segtool/segtool/segment"
)

// The sizes of a sample entry's own fields, which its boxes follow (§12.1.3, §12.2.3).
const (
	visualEntrySize = 78
	audioEntrySize  = 28
	// QuickTime's sound descriptions of version 1 and 2 are longer.
	soundV1Size = audioEntrySize + 16
	soundV2Size = audioEntrySize + 36
)

// Where a visual sample entry has the picture's size.
const widthAt, heightAt = 24, 26

// quickTimeMP3 is a sample entry that needs no configuration box.
const quickTimeMP3 = ".mp3"

// entryAt returns the sample entry with the given index, from 1. Its payload is nil if there is none.
func entryAt(stsd []byte, index uint32) (mp4box.Type, []byte) {
	const maxEntries = 1024
	c := cursor{data: stsd}
	c.take(8)
	for kind, payload := range mp4box.List(c.data).All() {
		if index <= 1 {
			return kind, payload
		}
		if index--; index >= maxEntries {
			break
		}
	}
	return mp4box.Type{}, nil
}

func sameEntry(stsd []byte, i, j uint32) bool {
	const maxCompared = 64 << 10
	if len(stsd) > maxCompared {
		return false
	}
	kindI, entryI := entryAt(stsd, i)
	kindJ, entryJ := entryAt(stsd, j)
	return kindI == kindJ && bytes.Equal(entryI, entryJ)
}

// readSampleEntry fills the track's description.
func readSampleEntry(t *segment.Track, stsd []byte, index uint32, tkhd *mp4.Tkhd) (encrypted bool, err error) {
	kind, entry := entryAt(stsd, index)
	if entry == nil {
		if len(t.Samples) > 0 {
			return false, malformed("the samples have no description")
		}
		return false, nil
	}
	fields, children := entry, mp4box.List(nil)
	switch t.Kind {
	case segment.Video:
		fields, children, err = readVisualEntry(t, entry)
	case segment.Audio:
		fields, children, err = readAudioEntry(t, entry, stsd[0])
	case segment.Text, segment.Data:
	}
	if err != nil {
		return false, err
	}
	// The data reference is rewritten, because the output has only one.
	kept := slices.Concat([]byte{0, 0, 0, 0, 0, 0, 0, 1}, fields[min(len(fields), 8):], children)
	t.Native = nativeOf(tkhd.Matrix, kind, kept)

	name := kind.String()
	if encrypted = children.Find("sinf") != nil || slices.Contains([]string{"encv", "enca", "drms", "drmi"}, name); encrypted {
		if original := children.Find("sinf", "frma"); len(original) == len(kind) {
			name = mp4box.Type(original).String()
		}
	}
	if colour, found := readColour(children); found {
		t.Colour = colour
	}
	readHDR(t, children)
	if err := describe(t, name, children); err != nil && !encrypted {
		return false, err
	}
	if t.Kind == segment.Video {
		readPicture(t, children, tkhd)
	}
	if t.Codec == segment.MP3 {
		// Players know MP3 only as mp4a, and ffmpeg's entry claims two channels for mono.
		t.Native = segment.Native{}
	}
	return encrypted, nil
}

// describe sets the codec and all that follows from its configuration.
func describe(t *segment.Track, name string, children mp4box.List) error {
	codec := codecinfo.BySampleEntry(name)
	if codec.Kind != t.Kind {
		t.CodecString = strings.TrimSpace(name)
		t.Codec = segment.Codec(t.CodecString)
		return nil
	}
	t.Codec = codec.Name
	if codec.ConfigBox != "" && name != quickTimeMP3 {
		config := children.Find(codec.ConfigBox)
		if config == nil {
			return malformed("the %s sample entry has no %s box", name, codec.ConfigBox)
		}
		if err := setConfig(t, codec.ConfigBox, bytes.Clone(config)); err != nil {
			return err
		}
	}
	// RFC 6381 §3.3: the string starts with the sample entry's type, such as avc3 or hev1.
	t.CodecString = cmp.Or(t.CodecString, name)
	return codecinfo.Describe(t)
}

func setConfig(t *segment.Track, box string, payload []byte) (err error) {
	switch box {
	case "esds":
		err = readEsds(t, payload)
	case "dOps":
		t.Config, err = opusHeadOf(payload)
	case "vpcC", "dfLa":
		t.Config = payload[min(len(payload), 4):]
	default:
		t.Config = payload
	}
	return err
}

func readVisualEntry(t *segment.Track, entry []byte) (fields []byte, children mp4box.List, err error) {
	if len(entry) < visualEntrySize {
		return nil, nil, malformed("the video sample entry is too short")
	}
	t.Width, t.Height = int(binary.BigEndian.Uint16(entry[widthAt:])), int(binary.BigEndian.Uint16(entry[heightAt:]))
	children = entry[visualEntrySize:]
	return entry[:visualEntrySize], children.Whole(), nil
}

// readPicture sets what the container says about display, which overrides the bitstream.
func readPicture(t *segment.Track, children mp4box.List, tkhd *mp4.Tkhd) {
	t.Rotation = rotationOf(tkhd.Matrix)
	pasp := cursor{data: children.Find("pasp")}
	aspect := segment.Fraction{Num: int64(pasp.u32()), Den: int64(pasp.u32())}
	if width, height := int64(tkhd.Width>>16), int64(tkhd.Height>>16); pasp.short && t.PixelAspect.Den == 0 && (width == int64(t.Width) || height == int64(t.Height)) {
		// One side stretched in the track header is the oldest way to state an aspect.
		aspect = segment.Fraction{Num: width * int64(t.Height), Den: height * int64(t.Width)}
	}
	if aspect.Num > 0 && aspect.Den > 0 {
		if t.PixelAspect = aspect.Reduce(); aspect.Num == aspect.Den {
			t.PixelAspect = segment.Fraction{}
		}
	}
}

// readColour reads an nclx or nclc colour box (§12.1.5).
func readColour(children mp4box.List) (colour segment.Colour, found bool) {
	const unspecified = 2
	for kind, payload := range children.All() {
		c := cursor{data: payload}
		if method := string(c.take(4)); !kind.Is("colr") || (method != "nclx" && method != "nclc") || len(c.data) < 6 {
			continue
		}
		colour = segment.Colour{Primaries: uint16(c.uint(2)), Transfer: uint16(c.uint(2)), Matrix: uint16(c.uint(2)), FullRange: c.uint(1)&0x80 != 0}
		return colour, colour != segment.Colour{Primaries: unspecified, Transfer: unspecified, Matrix: unspecified}
	}
	return colour, false
}

// soundFieldsSize returns the length of an audio entry's own fields. Under an stsd of
// version 1, the entry's version is ISO's and adds none.
func soundFieldsSize(entry []byte, stsdVersion byte) int {
	if len(entry) >= audioEntrySize && stsdVersion == 0 {
		switch binary.BigEndian.Uint16(entry[8:]) {
		case 1:
			return soundV1Size
		case 2:
			return soundV2Size
		}
	}
	return audioEntrySize
}

// readAudioEntry returns the entry in its ISO form, which is the only one that browsers read.
func readAudioEntry(t *segment.Track, entry []byte, stsdVersion byte) (fields []byte, children mp4box.List, err error) {
	size := soundFieldsSize(entry, stsdVersion)
	if len(entry) < size {
		return nil, nil, malformed("the audio sample entry is too short")
	}
	t.Channels, t.SampleRate = int(binary.BigEndian.Uint16(entry[16:])), int(binary.BigEndian.Uint16(entry[24:]))
	if size == soundV2Size {
		if rate := math.Float64frombits(binary.BigEndian.Uint64(entry[32:])); rate > 0 && rate < math.MaxInt32 {
			t.SampleRate = int(math.Round(rate))
		}
		t.Channels = int(binary.BigEndian.Uint16(entry[42:]))
	}
	children = entry[size:]
	if binary.BigEndian.Uint16(entry[8:]) == 0 {
		return entry[:size], children.Whole(), nil
	}
	var lifted builder
	for _, list := range []mp4box.List{children.Find("wave"), children} {
		for kind, payload := range list.All() {
			if kind.Plausible() && !slices.ContainsFunc([]string{"wave", "frma", "mp4a", "enda", "chan"}, kind.Is) {
				lifted.leaf(string(kind[:]), payload)
			}
		}
	}
	var iso builder
	iso.audioFields(t)
	return iso.data, lifted.data, iso.err
}
