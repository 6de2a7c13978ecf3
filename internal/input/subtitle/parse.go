package subtitle

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/segtool/segtool/internal/input/textfile"
)

// topOfPicture is the cue setting for the top line.
const topOfPicture = "line:0"

// SRT has no settings, but many files borrow this override from SubStation Alpha.
var atTop = regexp.MustCompile(`\{\\an[789]\}`)

// draft is a cue as it stands in the file, with its Text not yet cleaned.
type draft struct {
	Cue
	line    int
	untimed bool
}

// flaw is something wrong with a cue, and what is done about it.
type flaw string

const (
	missingTimes     flaw = "a cue with no times is left out"
	unreadableTimes  flaw = "a cue whose times are not written like 00:01:02,500 --> 00:01:04,000 is left out"
	looseText        flaw = "text after a blank line has no times, and is added to the cue above"
	overflowingTime  flaw = "a time has 60 or more seconds or minutes, which are carried over"
	startsBeforeZero flaw = "a cue that starts before 0 is shown from 0"
	backwards        flaw = "a cue that does not end after it starts is left out"
)

// flaws holds the lines that have each flaw, so that a file gets one notice per kind.
type flaws map[flaw][]int

func (found flaws) add(kind flaw, line int) { found[kind] = append(found[kind], line) }

func (found flaws) report(f *textfile.File) {
	const mostListed = 10
	byFirstLine := func(a, b flaw) int { return cmp.Or(cmp.Compare(found[a][0], found[b][0]), cmp.Compare(a, b)) }
	for _, kind := range slices.SortedFunc(maps.Keys(found), byFirstLine) {
		lines := found[kind]
		if len(lines) == 1 {
			f.Noticef(lines[0], "%s", kind)
			continue
		}
		f.Noticef(lines[0], "%s (%d in all, starting with lines %v)", kind, len(lines), lines[:min(len(lines), mostListed)])
	}
}

// cleaned turns a cue's text as it was typed into WebVTT.
func cleaned(cue Cue) Cue {
	if cue.Settings == "" && atTop.MatchString(cue.Text) {
		cue.Settings = topOfPicture
	}
	cue.Text = cueText(cue.Text)
	return cue
}

// parse reads SRT, WebVTT or SubStation Alpha, whatever the file's extension.
func parse(f *textfile.File) ([]Cue, error) {
	isVTT := strings.HasPrefix(strings.TrimSpace(f.Text), "WEBVTT")
	found := flaws{}
	var drafts []draft
	if isASS(f.Text) {
		drafts = splitASS(f, found)
	} else {
		drafts = splitSRT(f, isVTT, found)
	}
	if len(drafts) == 0 && !isVTT && !isASS(f.Text) {
		return nil, f.Errorf(0, "no cues, such as '00:00:01,000 --> 00:00:02,000', were found; subtitles must be SRT, WebVTT or ASS")
	}
	isTimed := func(d draft) bool { return !d.untimed }
	if len(drafts) > 0 && !slices.ContainsFunc(drafts, isTimed) {
		return nil, f.Errorf(drafts[0].line, "no cue's times can be read; write them like 00:01:02,500 --> 00:01:04,000")
	}
	cues := make([]Cue, 0, len(drafts))
	for _, d := range drafts {
		d.Cue = cleaned(d.Cue)
		switch {
		case d.untimed || d.Text == "":
		case d.End <= d.Start:
			found.add(backwards, d.line)
		default:
			cues = append(cues, d.Cue)
		}
	}
	found.report(f)
	slices.SortStableFunc(cues, func(a, b Cue) int { return cmp.Compare(a.Start, b.Start) })
	return cues, nil
}
