package subtitle

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/segtool/segtool/internal/input/textfile"
)

// The fields of a dialogue line, for a script that does not list them.
const defaultEventFormat = "Layer, Start, End, Style, Name, MarginL, MarginR, MarginV, Effect, Text"

var (
	// assPiece matches an escaped brace, or a block of overrides or of comment.
	assPiece = regexp.MustCompile(`\\[{}]|\{[^}]*\}`)
	// assOverride matches the overrides that WebVTT can express, and \p, which starts a drawing.
	assOverride = regexp.MustCompile(`^(?:(an|[abiup])(\d*)|r(.*))$`)
	// assPlain keeps angle brackets as text. \n is a break only where the line is too long.
	assPlain = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", `\n`, " ", `\h`, noBreakSpace)
)

// assStyle is as much of a style as WebVTT can express.
type assStyle struct {
	emphasis
	atTop, drawing bool
}

type emphasis struct{ bold, italic, underline bool }

// isASS reports whether text is SubStation Alpha, in either version.
func isASS(text string) bool {
	start := strings.ToLower(textfile.Excerpt(strings.TrimSpace(text)))
	return strings.HasPrefix(start, "[script info]") || strings.HasPrefix(start, "[events]")
}

// assScript is what the lines so far have said.
type assScript struct {
	styles  map[string]assStyle
	section string
	format  []string
}

func newASSScript() *assScript { return &assScript{styles: map[string]assStyle{}} }

// read takes a line, and returns its fields if it is dialogue.
func (s *assScript) read(line string) (dialogue map[string]string) {
	key, rest, _ := strings.Cut(line, ":")
	switch key = strings.ToLower(key); {
	case strings.HasPrefix(key, "["):
		s.section, s.format = key, assFormat(defaultEventFormat)
	case key == "format":
		s.format = assFormat(rest)
	case key == "style":
		fields := assFields(s.format, rest)
		s.styles[fields["name"]] = newASSStyle(fields, s.section == "[v4 styles]")
	case key == "dialogue":
		return assFields(s.format, rest)
	}
	return nil
}

// cue returns a line of dialogue without its times.
func (s *assScript) cue(dialogue map[string]string) Cue {
	text, atTop := assText(dialogue["text"], s.styles[strings.TrimPrefix(dialogue["style"], "*")], s.styles)
	if atTop {
		return Cue{Text: text, Settings: topOfPicture}
	}
	return Cue{Text: text}
}

// splitASS reads the dialogue of an ASS or SSA script.
func splitASS(f *textfile.File, flaws flaws) []draft {
	script := newASSScript()
	var drafts []draft
	// A sign is often drawn in several layers with the same text.
	seen := map[Cue]bool{}
	for number, line := range f.Lines() {
		dialogue := script.read(line)
		if dialogue == nil {
			continue
		}
		d := timedDraft(dialogue["start"]+" --> "+dialogue["end"], number, flaws)
		cue := script.cue(dialogue)
		d.Text, d.Settings = cue.Text, cue.Settings
		if !seen[d.Cue] {
			seen[d.Cue] = true
			drafts = append(drafts, d)
		}
	}
	return drafts
}

func assFormat(list string) []string {
	const mostFields = 64
	return strings.SplitN(strings.ToLower(strings.ReplaceAll(list, " ", "")), ",", mostFields)
}

// assFields names the values of a line. The last may contain commas.
func assFields(format []string, values string) map[string]string {
	fields := make(map[string]string, len(format))
	for i, value := range strings.SplitN(values, ",", len(format)) {
		if i < len(format) {
			fields[format[i]] = strings.TrimSpace(value)
		}
	}
	return fields
}

func newASSStyle(fields map[string]string, isSSA bool) assStyle {
	isOn := func(name string) bool { return fields[name] != "" && fields[name] != "0" }
	alignment, _ := strconv.Atoi(fields["alignment"])
	return assStyle{
		emphasis: emphasis{bold: isOn("bold"), italic: isOn("italic"), underline: isOn("underline")},
		atTop:    isTopAlignment(alignment, isSSA),
	}
}

// isTopAlignment knows that ASS numbers positions as a numeric keypad does, and SSA adds 4 for the top.
func isTopAlignment(alignment int, isSSA bool) bool {
	if isSSA {
		return alignment&4 != 0
	}
	return alignment >= 7
}

// assText turns overrides into tags, and leaves out drawings and comments.
func assText(typed string, base assStyle, styles map[string]assStyle) (text string, atTop bool) {
	var out strings.Builder
	style, written := base, emphasis{}
	write := func(plain string) {
		if style.drawing || plain == "" {
			return
		}
		if style.emphasis != written {
			out.WriteString(written.closingTags() + style.openingTags())
			written = style.emphasis
		}
		out.WriteString(assPlain.Replace(plain))
	}
	done := 0
	for _, at := range assPiece.FindAllStringIndex(typed, -1) {
		write(typed[done:at[0]])
		done = at[1]
		piece := typed[at[0]:at[1]]
		if piece[0] == '\\' {
			write(piece[1:])
			continue
		}
		for _, override := range strings.Split(strings.TrimSuffix(piece, "}"), `\`)[1:] {
			style.apply(strings.TrimSpace(override), base, styles)
		}
	}
	write(typed[done:])
	return out.String() + written.closingTags(), style.atTop
}

// apply follows one override. One with no number returns to the line's own style.
func (s *assStyle) apply(override string, base assStyle, styles map[string]assStyle) {
	match := assOverride.FindStringSubmatch(override)
	if match == nil {
		return
	}
	number, _ := strconv.Atoi(match[2])
	resets := match[2] == ""
	const boldWeight = 600
	switch match[1] {
	case "b":
		s.bold = number == 1 || number >= boldWeight || resets && base.bold
	case "i":
		s.italic = number == 1 || resets && base.italic
	case "u":
		s.underline = number == 1 || resets && base.underline
	case "p":
		s.drawing = number > 0
	case "a", "an":
		s.atTop = isTopAlignment(number, match[1] == "a")
	default:
		s.emphasis = base.emphasis
		if named, ok := styles[match[3]]; ok {
			s.emphasis = named.emphasis
		}
	}
}

func (e emphasis) openingTags() string {
	return tagIf(e.bold, "<b>") + tagIf(e.italic, "<i>") + tagIf(e.underline, "<u>")
}

func (e emphasis) closingTags() string {
	return tagIf(e.underline, "</u>") + tagIf(e.italic, "</i>") + tagIf(e.bold, "</b>")
}

func tagIf(on bool, tag string) string {
	if on {
		return tag
	}
	return ""
}
