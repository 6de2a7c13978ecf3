package caption

import (
	"strings"
	"time"
)

// line21Field decodes the two channels of one field of CEA-608 (47 CFR §79.101).
type line21Field struct {
	channels [2]line21Channel
	// current is the channel that characters go to. It is nil inside a packet of extended data.
	current *line21Channel
	// command is the latest pair if that was a command, which is usually sent twice.
	command Pair
	// afterNull is true if filler has come since.
	afterNull bool
}

func newLine21Field() *line21Field {
	f := new(line21Field)
	for i := range f.channels {
		c := &f.channels[i]
		c.row, c.look = rows-1, c.screen
	}
	f.current = &f.channels[0]
	return f
}

func (f *line21Field) add(p Pair) {
	const firstCommand, firstCharacter, secondChannel = 0x10, 0x20, 0x08
	if p.isNull() {
		f.afterNull = true
		return
	}
	previous, adjacent := f.command, !f.afterNull
	f.command, f.afterNull = Pair{}, false
	first, second := p.data[0]&noParity, p.data[1]&noParity
	switch {
	case first == 0 || first >= firstCharacter:
		for _, code := range []byte{first, second} {
			if code >= firstCharacter && f.current != nil {
				f.current.put(p.At, basicCharacter(code))
			}
		}
	case first < firstCommand:
		f.current = nil
	// A careless change of frame rate puts filler before the repeat.
	case p.data == previous.data && (adjacent || p.At-previous.At < 3*line21Interval):
	default:
		f.command, f.current = p, &f.channels[first&secondChannel>>3]
		f.current.command(p.At, first&^secondChannel, second)
	}
}

type line21Mode int

const (
	popOn line21Mode = iota
	paintOn
	rollUp
)

const line21Columns = 32

// line21Channel is the two memories of one channel, and its cursor.
type line21Channel struct {
	cueLog
	shown, hidden grid
	mode          line21Mode
	// inText is true while the channel carries its text service, which is no caption.
	inText      bool
	rollUpRows  int
	row, column int
	pen         style
}

func (c *line21Channel) screen() (string, bool) {
	lines, lowest := c.shown.lines()
	return strings.Join(lines, "\n"), lowest < rows/2
}

func (c *line21Channel) cursorRow() *row {
	if c.mode == popOn {
		return &c.hidden[c.row]
	}
	return &c.shown[c.row]
}

func (c *line21Channel) put(at time.Duration, char rune) {
	if c.inText {
		return
	}
	if c.mode != popOn {
		c.beforeTyping(at)
	}
	column := min(c.column, line21Columns-1)
	c.cursorRow()[column] = cell{char, c.pen}
	c.column = column + 1
}

func (c *line21Channel) backspace() {
	if c.column > 0 {
		c.column--
		c.cursorRow()[c.column] = cell{}
	}
}

// command follows a two-byte code, whose first byte is as channel 1 has it.
func (c *line21Channel) command(at time.Duration, first, second byte) {
	switch {
	case second < 0x20:
	case (first == 0x14 || first == 0x15) && second < 0x30:
		c.control(at, second)
	case c.inText:
	case second >= 0x40:
		c.preamble(at, first, second)
	case first == 0x11 && second < 0x30: // a mid-row code, which takes the place of a space
		c.put(at, ' ')
		c.pen = styleOf(second)
	case first == 0x11:
		c.put(at, specialCharacters[second-0x30])
	case first == 0x12 || first == 0x13: // it replaces the stand-in that is sent for older decoders
		c.backspace()
		c.put(at, extendedCharacters[(first-0x12)<<5|(second-0x20)])
	case first == 0x17 && second <= 0x23: // a tab
		c.column = min(c.column+int(second&3), line21Columns-1)
	}
}

func styleOf(code byte) style { return style{italic: code&0x1E == 0x0E, underline: code&1 != 0} }

// preamble moves the cursor, and in roll-up the window with it.
func (c *line21Channel) preamble(at time.Duration, first, second byte) {
	const secondRow, indented = 0x20, 0x10
	target := [8]int{10, 0, 2, 11, 13, 4, 6, 8}[first&7]
	if second&secondRow != 0 {
		target++
	}
	if c.mode == paintOn {
		c.cut(at)
	}
	if c.mode == rollUp {
		target = max(target, c.rollUpRows-1)
		if target != c.row {
			c.roll(at, c.row, target)
		}
	}
	c.row, c.column, c.pen = target, 0, styleOf(second)
	if second&indented != 0 {
		c.column = int(second&0x0E) * 2
	}
}

// roll keeps only the roll-up window whose last row is from, and moves that row to another.
func (c *line21Channel) roll(at time.Duration, from, to int) {
	c.cut(at)
	var rolled grid
	for i := range min(c.rollUpRows, from+1, to+1) {
		if from-i < rows {
			rolled[to-i] = c.shown[from-i]
		}
	}
	c.shown = rolled
}

// The miscellaneous control codes.
const (
	resumeLoading   = 0x20
	backspace       = 0x21
	deleteToEnd     = 0x24
	rollUp2         = 0x25
	rollUp4         = 0x27
	resumeDirect    = 0x29
	restartText     = 0x2A
	resumeText      = 0x2B
	eraseDisplayed  = 0x2C
	carriageReturn  = 0x2D
	eraseHidden     = 0x2E
	endOfCaption608 = 0x2F
)

func (c *line21Channel) control(at time.Duration, code byte) {
	switch {
	case code == resumeLoading:
		c.mode, c.inText = popOn, false
	case code == resumeDirect:
		c.mode, c.inText = paintOn, false
	case code >= rollUp2 && code <= rollUp4:
		if c.mode != rollUp {
			c.cut(at)
			c.shown, c.hidden, c.row, c.column = grid{}, grid{}, rows-1, 0
		}
		c.mode, c.inText, c.rollUpRows = rollUp, false, int(code-rollUp2)+2
	case code == restartText || code == resumeText:
		c.inText = true
	case code == eraseDisplayed:
		c.cut(at)
		c.shown = grid{}
	case code == eraseHidden:
		c.hidden = grid{}
	case code == endOfCaption608:
		c.cut(at)
		c.shown, c.hidden, c.mode, c.inText = c.hidden, c.shown, popOn, false
	case c.inText:
	case code == backspace:
		c.backspace()
	case code == deleteToEnd:
		c.cut(at)
		clear(c.cursorRow()[c.column:])
	case code == carriageReturn && c.mode == rollUp:
		c.roll(at, c.row+1, c.row)
		c.shown[c.row], c.column, c.pen = row{}, 0, style{}
	}
}

var (
	// notASCII is where the basic set differs.
	notASCII = map[byte]rune{
		'*': 'á', '\\': 'é', '^': 'í', '_': 'ó', '`': 'ú', '{': 'ç', '|': '÷', '}': 'Ñ', '~': 'ñ', 0x7F: '█',
	}
	specialCharacters  = []rune("®°½¿™¢£♪à èâêîôû")
	extendedCharacters = []rune("ÁÉÓÚÜü‘¡*'—©℠•“”ÀÂÇÈÊËëÎÏïÔÙùÛ«»" + `ÃãÍÌìÒòÕõ{}\^_|~ÄäÖöß¥¤│ÅåØø┌┐└┘`)
)

func basicCharacter(code byte) rune {
	if char, differs := notASCII[code]; differs {
		return char
	}
	return rune(code)
}
