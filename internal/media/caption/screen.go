package caption

import (
	"strconv"
	"strings"
	"time"
)

// Channel is what one caption channel or service shows.
type Channel struct {
	// Name is CC1 to CC4 for CEA-608, and SERVICE1 to SERVICE63 for CEA-708, as in HLS's INSTREAM-ID.
	Name string
	Cues []Cue
}

// IsPrimary reports whether a channel is the one that transcribes the main audio.
func IsPrimary(name string) bool { return name == "CC1" || name == "SERVICE1" }

// Cue is what is on the screen for a time.
type Cue struct {
	Start, End time.Duration
	// Text is WebVTT cue text.
	Text string
	// AtTop is true if it is all in the upper half of the picture.
	AtTop bool
}

// Decode returns the channels that show anything. What is on the screen at last stays until end.
func (s Stream) Decode(end time.Duration) (channels []Channel) {
	fields := [2]*line21Field{newLine21Field(), newLine21Field()}
	var digital dtvDecoder
	for _, p := range s {
		if p.is608() {
			fields[p.kind].add(p)
		} else {
			digital.add(p)
		}
	}
	finish := func(prefix string, number int, log *cueLog) {
		log.cut(end)
		if len(log.cues) > 0 {
			channels = append(channels, Channel{prefix + strconv.Itoa(number), log.cues})
		}
	}
	for i := range 4 {
		finish("CC", i+1, &fields[i/2].channels[i%2].cueLog)
	}
	for number, service := range digital.services {
		if service != nil {
			finish("SERVICE", number, &service.cueLog)
		}
	}
	return channels
}

// Channels returns the names of the channels that show anything.
func (s Stream) Channels() (names []string) {
	for _, channel := range s.Decode(Forever) {
		names = append(names, channel.Name)
	}
	return names
}

// cueLog makes cues of a screen that changes. Text that is typed onto the screen a
// character at a time shows whole, from when the typing starts.
type cueLog struct {
	// look returns the screen's text, and whether that is at the top.
	look func() (string, bool)
	cues []Cue
	// since is when the cue on the screen began, and typed when it was last added to.
	since, typed time.Duration
}

// cut ends the cue on the screen. It is called before text moves, appears at once, or goes.
func (l *cueLog) cut(at time.Duration) {
	text, atTop := l.look()
	last := len(l.cues) - 1
	switch {
	case text == "" || at <= l.since:
	case last >= 0 && l.cues[last] == Cue{l.cues[last].Start, l.since, text, atTop}:
		l.cues[last].End = at
	default:
		l.cues = append(l.cues, Cue{l.since, at, text, atTop})
	}
	l.since, l.typed = at, at
}

// beforeTyping is called before a character is put on the screen.
func (l *cueLog) beforeTyping(at time.Duration) {
	const pause = 500 * time.Millisecond
	if at-l.typed > pause {
		l.cut(at)
	}
	l.typed = at
}

// The size of the largest window of CEA-708. CEA-608 has 32 columns.
const (
	rows    = 15
	columns = 42
)

// style is as much of a pen as WebVTT shows without a style sheet.
type style struct{ italic, underline bool }

func (s style) wrap(text string) string {
	if s.underline {
		text = "<u>" + text + "</u>"
	}
	if s.italic {
		text = "<i>" + text + "</i>"
	}
	return text
}

type cell struct {
	char rune
	style
}

func (c cell) isBlank() bool { return c.char == 0 || c.char == ' ' }

type row [columns]cell

type grid [rows]row

// lines returns the rows that have text, and the last of them.
func (g *grid) lines() (lines []string, lowest int) {
	for i := range g {
		if g[i] == (row{}) {
			continue
		}
		if text := g[i].text(); text != "" {
			lines, lowest = append(lines, text), i
		}
	}
	return lines, lowest
}

var escaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")

// text makes one space of each run of blanks, as WebVTT would.
func (r *row) text() string {
	var line string
	var run []rune
	var current style
	flush := func() {
		if len(run) > 0 {
			line += current.wrap(escaper.Replace(string(run)))
		}
		run = run[:0]
	}
	for i, c := range r {
		if c.isBlank() {
			continue
		}
		afterBlank := len(run) > 0 && r[i-1].isBlank()
		if c.style != current {
			flush()
			current = c.style
		}
		if afterBlank && len(run) == 0 {
			line += " "
		} else if afterBlank {
			run = append(run, ' ')
		}
		run = append(run, c.char)
	}
	flush()
	return line
}
