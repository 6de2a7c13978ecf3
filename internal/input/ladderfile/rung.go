package ladderfile

import (
	"regexp"
	"strconv"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/input/textfile"
)

// typedRung is a rung as it stands in a file. Width and exact may be empty.
type typedRung struct {
	size, width, bitrate, exact textfile.Value
	// fields are all of a mapping's.
	fields map[string]textfile.Node
}

var (
	sizePattern = regexp.MustCompile(`(?i)^(?:(\d{1,6})[\s\p{Zs}]*[x×*][\s\p{Zs}]*)?(\d{1,6}) ?(?:p|px)?$`)
	// word matches what cannot be a number, even one with an exponent.
	word = regexp.MustCompile(`(?i)[a-df-z]`)
)

// lowestPlainBitrate is where a number with no unit stops being likelier kb/s than bit/s.
const lowestPlainBitrate = 50_000

func (t typedRung) rung() (rung encode.Rung, err error) {
	if rung.Width, rung.Height, err = t.dimensions(); err != nil {
		return rung, err
	}
	if rung.Bitrate, err = t.bitrate.Bitrate(); err != nil {
		return rung, err
	}
	if t.bitrate.Unit() == "" && rung.Bitrate < lowestPlainBitrate {
		return rung, t.bitrate.Errorf("%q is ambiguous without a unit; write it like 1200k or 2.6M, or name the column or key bitrate_kbps", t.bitrate.Text)
	}
	if t.exact.Text != "" {
		if rung.Exact, err = t.exact.Bool(); err != nil {
			return rung, err
		}
	}
	if rung.Exact && rung.Width == 0 {
		return rung, t.exact.Errorf("an exact rung needs a width too")
	}
	if err := readTuning(t.fields, &rung); err != nil {
		return rung, err
	}
	if err := rung.Validate(); err != nil {
		return rung, t.size.LineErrorf("%w", err)
	}
	return rung, nil
}

func (t typedRung) dimensions() (width, height int, err error) {
	if match := sizePattern.FindStringSubmatch(t.size.Text); match != nil {
		width, _ = strconv.Atoi(match[1]) // An absent width is 0.
		height, _ = strconv.Atoi(match[2])
	} else if word.MatchString(t.size.Text) {
		return 0, 0, t.size.Errorf("%q is not a size; write it like 360, 360p or 640x360", textfile.Excerpt(t.size.Text))
	} else if height, err = t.size.Int(); err != nil {
		return 0, 0, err
	}
	if t.width.Text == "" {
		return width, height, nil
	}
	given, err := t.width.Int()
	if err == nil && width != 0 && given != width {
		err = t.width.Errorf("%d contradicts the size %s; keep one", given, t.size.Text)
	}
	return given, height, err
}
