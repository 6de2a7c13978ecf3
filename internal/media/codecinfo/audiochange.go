package codecinfo

import (
	"github.com/segtool/segtool/segment"
)

// AudioWatch notices audio whose channels or sample rate change in-band, as a recorded
// broadcast's do between programmes. The zero AudioWatch is ready to use.
type AudioWatch struct{ first audioFormat }

// audioFormat is what one frame says of itself. For AAC that is only the channels of its first element.
type audioFormat struct{ channels, rate int }

// Differs reports whether sample i of t has another format than the first one that w was shown.
func (w *AudioWatch) Differs(t *segment.Track, i int) (bool, error) {
	const maxFrameSize = 16 << 10
	frame := make([]byte, min(t.Samples[i].Size, maxFrameSize))
	if err := ReadFull(t.Source, frame, t.Samples[i].Offset); err != nil {
		return false, err
	}
	format := formatOfFrame(t, frame)
	if w.first.channels == 0 {
		w.first = format
	}
	return format.channels > 0 && format != w.first, nil
}

func formatOfFrame(t *segment.Track, frame []byte) audioFormat {
	if t.Codec != segment.AAC {
		stated := describeAlone(t.Codec, frame)
		return audioFormat{stated.Channels, stated.SampleRate}
	}
	// Other object types have no element IDs.
	if c, err := ParseAAC(t.Config); err != nil || c.CoreType != aacLC || len(frame) == 0 {
		return audioFormat{}
	}
	switch frame[0] >> 5 {
	case aacSingle:
		return audioFormat{channels: 1}
	case aacPair:
		return audioFormat{channels: 2}
	}
	return audioFormat{}
}
