package subtitle

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"

	"github.com/segtool/segtool/internal/media/mp4box"
)

// readCueBoxes reads a sample of WebVTT in MP4 (ISO/IEC 14496-30).
func readCueBoxes(sample []byte) (cues []Cue) {
	for kind, payload := range mp4box.List(sample).All() {
		if box := mp4box.List(payload); kind.Is("vttc") {
			cues = append(cues, Cue{Settings: settings(string(box.Find("sttg"))), Text: string(box.Find("payl"))})
		}
	}
	return cues
}

// readTimedText reads a sample of tx3g, or of QuickTime's text: a length, a string, and boxes that modify it (3GPP TS 26.245 §5.17).
func readTimedText(sample []byte) []Cue {
	if len(sample) < 2 {
		return nil
	}
	end := min(2+int(binary.BigEndian.Uint16(sample)), len(sample))
	text := sample[2:end]
	if bytes.HasPrefix(text, []byte("\xFE\xFF")) || bytes.HasPrefix(text, []byte("\xFF\xFE")) {
		text, _ = unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder().Bytes(text) // it replaces what is wrong
	}
	styles := readStyles(mp4box.List(sample[end:]).Find("styl"), len(text))
	var out strings.Builder
	var written emphasis
	for i := 0; len(text) > 0; i++ {
		if styles[i] != written {
			out.WriteString(written.closingTags() + styles[i].openingTags())
			written = styles[i]
		}
		_, size := utf8.DecodeRune(text)
		out.WriteString(timedTextPlain.Replace(string(text[:size])))
		text = text[size:]
	}
	return []Cue{{Text: out.String() + written.closingTags()}}
}

// timedTextPlain leaves angle brackets, because converters leave SRT's tags in the text.
var timedTextPlain = strings.NewReplacer("\r", "\n", "\u2028", "\n")

// readStyles returns the emphasis of each of the first characters, from style records, which are in order.
func readStyles(styl []byte, characters int) []emphasis {
	const countSize, recordSize, flagsAt = 2, 12, 6
	styles := make([]emphasis, characters)
	done := 0
	for records := styl[min(countSize, len(styl)):]; len(records) >= recordSize; records = records[recordSize:] {
		start, end := int(binary.BigEndian.Uint16(records)), int(binary.BigEndian.Uint16(records[2:]))
		flags := records[flagsAt]
		for i := max(start, done); i < min(end, characters); i++ {
			styles[i] = emphasis{bold: flags&1 != 0, italic: flags&2 != 0, underline: flags&4 != 0}
		}
		done = max(done, end)
	}
	return styles
}
