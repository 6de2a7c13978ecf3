// Package ladderfile reads the value of --ladder: a built-in name, an inline list, or a
// YAML, JSON, CSV or plain text file.
package ladderfile

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/input/textfile"
)

// Load returns the rungs that spec names. A built-in name wins over a file of that name,
// which can be given as ./NAME.
func Load(spec string) (rungs []encode.Rung, notices []string, err error) {
	rungs, err = encode.ParseLadder(spec)
	if err == nil {
		return rungs, nil, nil
	}
	if !namesFile(spec) {
		return nil, nil, fault.BadValue("ladder", err)
	}
	f, err := textfile.Read(spec, textfile.SettingsLimit)
	if err != nil {
		return nil, nil, err
	}
	if rungs, err = read(f); err != nil {
		return nil, nil, err
	}
	return rungs, f.Notices, nil
}

var (
	documentExtensions = []string{".yaml", ".yml", ".json"}
	tableExtensions    = []string{".csv", ".tsv"}
)

func extension(path string) string { return strings.ToLower(filepath.Ext(path)) }

func namesFile(spec string) bool {
	_, err := os.Stat(spec)
	return err == nil || slices.Contains(slices.Concat(documentExtensions, tableExtensions, []string{".txt"}), extension(spec))
}

func read(f *textfile.File) ([]encode.Rung, error) {
	if isPlainList(f) {
		return fromLines(f)
	}
	ending := extension(f.Path)
	// Without a telling extension, as from a pipe, the content decides.
	isTable := slices.Contains(tableExtensions, ending) || !slices.Contains(documentExtensions, ending) && !isDocument(f)
	if isTable {
		return fromTable(f)
	}
	root, err := f.Document()
	if err != nil {
		return nil, err
	}
	return FromNode(root)
}

func isDocument(f *textfile.File) bool {
	root, err := f.Document()
	return err == nil && (root.IsList() || root.IsMapping()) && !f.HasHeader(columns...)
}

var (
	heightField  = textfile.Field{Name: "height", Aliases: []string{"resolution", "size", "rung"}}
	bitrateField = textfile.Field{Name: "bitrate", Aliases: []string{"bit rate", "video bitrate", "target bitrate", "target", "rate", "kbps", "mbps", "bps", "kb/s", "kbit/s", "Mb/s", "Mbit/s"}}
	widthField   = textfile.Field{Name: "width", Optional: true}
	exactField   = textfile.Field{Name: "exact", Optional: true}
	// A rung is named after its size, so its name counts only where it is the size, as in 360p.
	nameField = textfile.Field{Name: "name", Aliases: []string{"label"}, Optional: true}

	columns = []textfile.Field{
		{Name: heightField.Name, Aliases: slices.Concat(heightField.Aliases, []string{nameField.Name})},
		bitrateField, widthField, exactField, nameField,
	}
	keys = slices.Concat([]textfile.Field{
		{Name: heightField.Name, Aliases: heightField.Aliases, Optional: true},
		bitrateField, widthField, exactField, nameField,
	}, tuningKeys)
)

func fromTable(f *textfile.File) ([]encode.Rung, error) {
	rows, err := f.Table(columns...)
	if err != nil {
		return nil, err
	}
	rungs := make([]encode.Rung, len(rows))
	for i, row := range rows {
		typed := typedRung{size: row.Cell(heightField.Name), width: row.Cell(widthField.Name), bitrate: row.Cell(bitrateField.Name), exact: row.Cell(exactField.Name)}
		if rungs[i], err = typed.rung(); err != nil {
			return nil, err
		}
	}
	return rungs, nil
}

// FromNode reads a list of rungs, a mapping from sizes to bitrates, or either of them
// under the key "rungs" or "ladder".
func FromNode(node textfile.Node) ([]encode.Rung, error) {
	if entries, err := node.Entries(); err == nil && len(entries) > 0 && !sizePattern.MatchString(entries[0].Key) {
		fields, err := node.Fields(textfile.Field{Name: "rungs", Aliases: []string{"ladder", "renditions"}}, nameField)
		if err != nil {
			return nil, err
		}
		node = fields["rungs"]
	}
	var rungs []encode.Rung
	for _, item := range node.Items() {
		more, err := fromItem(item)
		if err != nil {
			return nil, err
		}
		rungs = append(rungs, more...)
	}
	if len(rungs) == 0 {
		return nil, node.Errorf("there are no rungs; list them like '- {height: 360, bitrate: 1200k}'")
	}
	return rungs, nil
}

func fromItem(item textfile.Node) ([]encode.Rung, error) {
	if !item.IsMapping() {
		value, err := item.Scalar()
		if err != nil {
			return nil, err
		}
		rungs, err := encode.ParseLadder(value.Text)
		if err != nil {
			return nil, value.Errorf("%w", err)
		}
		return rungs, nil
	}
	typed, err := typedRungs(item)
	if err != nil {
		return nil, err
	}
	rungs := make([]encode.Rung, len(typed))
	for i := range typed {
		if rungs[i], err = typed[i].rung(); err != nil {
			return nil, err
		}
	}
	return rungs, nil
}

// typedRungs reads {height: 360, bitrate: 1200k}, or {360p: 1200k, 720p: 2.6M}.
func typedRungs(mapping textfile.Node) ([]typedRung, error) {
	entries, err := mapping.Entries()
	if err != nil {
		return nil, err
	}
	var bySize []typedRung
	for _, entry := range entries {
		bitrate, err := entry.Scalar()
		if err != nil && !slices.Contains(optionsField.Aliases, strings.ToLower(entry.Key)) {
			return nil, err
		}
		bySize = append(bySize, typedRung{size: entry.KeyValue, bitrate: bitrate})
	}
	if len(entries) == 0 || sizePattern.MatchString(entries[0].Key) {
		return bySize, nil
	}
	fields, err := mapping.Fields(keys...)
	if err != nil {
		return nil, err
	}
	size, found := fields[heightField.Name]
	if !found {
		if size = fields[nameField.Name]; !sizePattern.MatchString(size.Text) {
			return nil, mapping.Errorf("the rung has no size; add 'height: 360' or 'resolution: 640x360'")
		}
	}
	return []typedRung{{size.Value, fields[widthField.Name].Value, fields[bitrateField.Name].Value, fields[exactField.Name].Value, fields}}, nil
}

// Inline returns rungs as --ladder takes them on the command line.
func Inline(node textfile.Node) (string, error) {
	rungs, err := FromNode(node)
	if err != nil {
		return "", err
	}
	items := make([]string, len(rungs))
	for i, rung := range rungs {
		if rung != (encode.Rung{Width: rung.Width, Height: rung.Height, Bitrate: rung.Bitrate}) {
			return "", node.Errorf("exact rungs, and those with settings of their own, need a file of their own; give its name here")
		}
		items[i] = strconv.Itoa(rung.Height) + ":" + strconv.FormatInt(rung.Bitrate, 10)
		if rung.Width != 0 {
			items[i] = strconv.Itoa(rung.Width) + "x" + items[i]
		}
	}
	return strings.Join(items, ","), nil
}
