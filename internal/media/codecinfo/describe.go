package codecinfo

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/segtool/segtool/segment"
)

// headSize holds the headers that open a key frame, with room for an encoder's SEI.
const headSize = 64 << 10

// unspecified is H.273's code point for unknown primaries, transfer or matrix.
const unspecified = 2

// A describer fills in a track. It calls keyFrame only if Config does not say enough.
type describer func(t *segment.Track, keyFrame func() []byte) error

// Describe sets t.CodecString, and the size, pixel aspect, colour and HDR where the container
// left them zero. The sample rate and channels of Config replace the container's, which
// are often placeholders. If Config is empty, it is built from the first key frame, so
// call Describe once Samples and Source are set; it may be called again when they change.
//
// A CodecString that starts with a sample entry name such as "avc3" or "hev1" keeps that
// name. A track of an unknown codec is left as it is.
func Describe(t *segment.Track) error {
	var readErr error
	err := describe(t, func() (frame []byte) {
		if i := slices.IndexFunc(t.Samples, segment.Sample.RandomAccess); i >= 0 && t.Source != nil {
			frame = make([]byte, min(t.Samples[i].Size, headSize))
			readErr = ReadFull(t.Source, frame, t.Samples[i].Offset)
		}
		return frame
	})
	if readErr != nil {
		return readErr
	}
	return err
}

// DescribeFrame is Describe for a track whose first key frame is at hand, in the form that MP4 stores.
func DescribeFrame(t *segment.Track, keyFrame []byte) error {
	return describe(t, func() []byte { return keyFrame })
}

func describe(t *segment.Track, keyFrame func() []byte) error {
	var err error
	switch codec := ByName(t.Codec); {
	case codec.describe == nil:
	case codec.Kind == segment.Video:
		err = describeVideo(t, keyFrame, codec.describe)
	default:
		err = codec.describe(t, keyFrame)
	}
	if err != nil {
		return fmt.Errorf("%w: the %s configuration of track %d: %w", segment.ErrMalformed, t.Codec, t.ID, err)
	}
	return nil
}

var errShort = errors.New("it is missing or too short")

// ReadFull fills p with sample data. A file that ends first is [segment.ErrTruncated].
func ReadFull(r io.ReaderAt, p []byte, offset int64) error {
	n, err := r.ReadAt(p, offset)
	switch {
	case n == len(p):
		return nil
	case errors.Is(err, io.EOF):
		return fmt.Errorf("%w: the file ends inside the sample data at byte %d", segment.ErrTruncated, offset+int64(n))
	}
	return err
}

func fillSize(t *segment.Track, width, height int) {
	if (t.Width == 0 || t.Height == 0) && width > 0 && height > 0 {
		t.Width, t.Height = width, height
	}
}

// fillColour takes from c whatever the container did not declare.
func fillColour(t *segment.Track, c segment.Colour) {
	if t.Colour != (segment.Colour{}) {
		c = segment.Colour{
			Primaries: known(t.Colour.Primaries, c.Primaries),
			Transfer:  known(t.Colour.Transfer, c.Transfer),
			Matrix:    known(t.Colour.Matrix, c.Matrix),
			FullRange: t.Colour.FullRange || c.FullRange,
		}
	}
	if c == undeclared {
		c = segment.Colour{}
	}
	t.Colour = c
}

var undeclared = segment.Colour{Primaries: unspecified, Transfer: unspecified, Matrix: unspecified}

func known(first, second uint16) uint16 {
	if first == unspecified {
		return second
	}
	return first
}

// explicit returns c with code points even if none is declared.
func explicit(c segment.Colour) segment.Colour {
	if c == (segment.Colour{}) {
		return undeclared
	}
	return c
}

func bit(set bool) byte {
	if set {
		return 1
	}
	return 0
}
