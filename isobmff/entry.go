package isobmff

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"strings"

	"github.com/abema/go-mp4"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/internal/media/mp4box"
	"github.com/segtool/segtool/segment"
)

// sampleEntryOf returns the source's sample entry, or builds one from the track's fields.
func sampleEntryOf(t *segment.Track) ([]byte, error) {
	codec := codecinfo.ByName(t.Codec)
	_, native := nativeParts(t)
	if native != nil && codec.Kind == t.Kind && (t.Kind == segment.Video || t.Codec == segment.EAC3) {
		return updatedEntry(t, codec, native), nil
	}
	if native != nil {
		return withSize(t, native), nil
	}
	if !codec.InMP4 || codec.Kind != t.Kind {
		return nil, unsupported("MP4 segments cannot carry %s %s; choose another container or re-encode it", t.Codec, t.Kind)
	}
	if len(t.Config) == 0 && t.Codec != segment.MP3 {
		return nil, malformed("the %s track has no decoder configuration", t.Codec)
	}
	var b builder
	entry := b.open(entryName(t, codec))
	if t.Kind == segment.Video {
		b.visualFields(t)
		b.config(t, codec.ConfigBox)
		b.pictureBoxes(t)
		b.hdrBoxes(t, nil)
	} else {
		b.audioFields(t)
		b.config(t, codec.ConfigBox)
	}
	b.close(entry)
	return b.data, b.err
}

// entryName follows the codec string, which says whether parameter sets may be in the samples.
func entryName(t *segment.Track, codec *codecinfo.Codec) string {
	name, _, _ := strings.Cut(t.CodecString, ".")
	if slices.Contains(codec.SampleEntries, name) {
		return name
	}
	return codec.SampleEntries[0]
}

// withSize returns a sample entry with the track's picture size, if it is video.
func withSize(t *segment.Track, entry []byte) []byte {
	if t.Kind != segment.Video || len(entry) < mp4box.HeaderSize+visualEntrySize || max(t.Width, t.Height) > math.MaxUint16 {
		return entry
	}
	entry = bytes.Clone(entry)
	binary.BigEndian.PutUint16(entry[mp4box.HeaderSize+widthAt:], uint16(t.Width))
	binary.BigEndian.PutUint16(entry[mp4box.HeaderSize+heightAt:], uint16(t.Height))
	return entry
}

// updatedEntry gives the source's entry the name, size, configuration and HDR metadata that
// the track has now, and keeps its other boxes.
func updatedEntry(t *segment.Track, codec *codecinfo.Codec, native []byte) []byte {
	payload := withSize(t, native)[mp4box.HeaderSize:]
	size := visualEntrySize
	if t.Kind == segment.Audio {
		size = audioEntrySize
	}
	fields := payload[:min(size, len(payload))]
	children := mp4box.List(payload[len(fields):])
	var b builder
	entry := b.open(entryName(t, codec))
	b.data = append(b.data, fields...)
	for kind, child := range children.All() {
		if kind.Is(codec.ConfigBox) {
			b.config(t, codec.ConfigBox)
		} else {
			b.leaf(string(kind[:]), child)
		}
	}
	b.hdrBoxes(t, children)
	b.close(entry)
	return b.data
}

func (b *builder) config(t *segment.Track, box string) {
	switch box {
	case "esds":
		b.esds(t)
	case "dOps":
		dOps, err := dOpsOf(t.Config)
		b.fail(err)
		b.leaf(box, dOps)
	case "vpcC":
		b.leaf(box, append([]byte{1, 0, 0, 0}, t.Config...))
	case "dfLa":
		b.leaf(box, append([]byte{0, 0, 0, 0}, t.Config...))
	default:
		b.leaf(box, t.Config)
	}
}

// entryStart is the start of any sample entry. The type only selects the library's layout.
func entryStart(layout mp4.BoxType) mp4.SampleEntry {
	return mp4.SampleEntry{AnyTypeBox: mp4.AnyTypeBox{Type: layout}, DataReferenceIndex: 1}
}

func (b *builder) visualFields(t *segment.Track) {
	const dotsPerInch, colourDepth = 72 * one16, 24
	if t.Width > math.MaxUint16 || t.Height > math.MaxUint16 {
		b.fail(unsupported("MP4 cannot describe a picture of %dx%d", t.Width, t.Height))
	}
	b.fields(&mp4.VisualSampleEntry{
		SampleEntry: entryStart(mp4.BoxTypeAvc1()), Width: uint16(t.Width), Height: uint16(t.Height),
		Horizresolution: dotsPerInch, Vertresolution: dotsPerInch, FrameCount: 1, Depth: colourDepth, PreDefined3: -1,
	})
}

func (b *builder) pictureBoxes(t *segment.Track) {
	// The colour of a Dolby Vision entry is in its frames' metadata.
	if c := t.Colour; c != (segment.Colour{}) && !codecinfo.IsDolbyVision(t.CodecString) {
		b.box(&mp4.Colr{
			ColourType: [4]byte{'n', 'c', 'l', 'x'}, ColourPrimaries: c.Primaries,
			TransferCharacteristics: c.Transfer, MatrixCoefficients: c.Matrix, FullRangeFlag: c.FullRange,
		})
	}
	if aspect := t.PixelAspect; aspect.Num > 0 && aspect.Den > 0 {
		pasp := b.open("pasp")
		b.u32(uint32(aspect.Num), uint32(aspect.Den))
		b.close(pasp)
	}
}

func (b *builder) audioFields(t *segment.Track) {
	const opusRate, streamInfoBits = 48000, 16
	rate, bits := t.SampleRate, uint16(16)
	if t.Codec == segment.Opus {
		rate = opusRate
	}
	if t.Codec == segment.FLAC && len(t.Config) > streamInfoBits+1 {
		// Browsers refuse an entry whose sample size is not that of STREAMINFO.
		bits = uint16(t.Config[streamInfoBits]&1)<<4 | uint16(t.Config[streamInfoBits+1]>>4) + 1
	}
	for rate > math.MaxUint16 {
		rate /= 2 // the field has 16 bits, and decoders take the true rate from the configuration
	}
	b.fields(&mp4.AudioSampleEntry{
		SampleEntry: entryStart(mp4.BoxTypeMp4a()), ChannelCount: uint16(t.Channels), SampleSize: bits, SampleRate: uint32(rate) << 16,
	})
}
