package ladderfile

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/input/textfile"
)

// These are keys of YAML and JSON only. Tables have always had such columns passed over, so stored ones may mean other things by them.
var (
	fpsField     = textfile.Field{Name: "fps", Aliases: []string{"frame rate", "framerate"}, Optional: true}
	encoderField = textfile.Field{Name: "encoder", Optional: true}
	profileField = textfile.Field{Name: "profile", Optional: true}
	levelField   = textfile.Field{Name: "level", Optional: true}
	optionsField = textfile.Field{Name: "options", Aliases: []string{"options", "encoder-option", "encoder-options", "encoder_options"}, Optional: true}

	tuningKeys = []textfile.Field{fpsField, encoderField, profileField, levelField, optionsField}
)

func readTuning(fields map[string]textfile.Node, rung *encode.Rung) (err error) {
	if rung.FrameRate, err = frameRate(fields[fpsField.Name].Value); err != nil {
		return err
	}
	rung.Encoder, rung.Profile = fields[encoderField.Name].Text, fields[profileField.Name].Text
	rung.Level = strings.Replace(fields[levelField.Name].Text, ",", ".", 1)
	if node, found := fields[optionsField.Name]; found {
		rung.Options, err = options(node)
	}
	return err
}

var fraction = regexp.MustCompile(`^(\d{1,6}) ?/ ?([1-9]\d{0,5})$`)

// frameRate reads 30, 29.97, 30 fps or 30000/1001.
func frameRate(value textfile.Value) (float64, error) {
	if value.Text == "" {
		return 0, nil
	}
	value.Text = strings.TrimSpace(strings.TrimSuffix(strings.ToLower(value.Text), "fps"))
	if match := fraction.FindStringSubmatch(value.Text); match != nil {
		frames, _ := strconv.ParseFloat(match[1], 64)
		seconds, _ := strconv.ParseFloat(match[2], 64)
		return frames / seconds, nil
	}
	return value.Number()
}

// options reads "tune=film refs=3", a list of such, or a mapping from keys to values.
func options(node textfile.Node) (string, error) {
	var words []string
	for _, item := range node.Items() {
		entries := []textfile.Entry{{Node: item}}
		if item.IsMapping() {
			var err error
			if entries, err = item.Entries(); err != nil {
				return "", err
			}
		}
		for _, entry := range entries {
			value, err := entry.Scalar()
			if err != nil {
				return "", err
			}
			words = append(words, strings.TrimPrefix(entry.Key+"="+value.Text, "="))
		}
	}
	return strings.Join(words, " "), nil
}
