package caption

import (
	"cmp"
	"slices"
	"strings"
	"time"
	"unicode"
)

// dtvDecoder decodes the text of CEA-708, whose sections these are. Of a window it keeps the height on the screen.
type dtvDecoder struct {
	packet []byte
	// services are by number, and nil until they are used.
	services [64]*dtvService
}

// add gathers a caption channel packet (§5).
func (d *dtvDecoder) add(p Pair) {
	if p.kind == packetStart {
		d.endPacket(p.At)
	} else if len(d.packet) == 0 {
		return
	}
	d.packet = append(d.packet, p.data[:]...)
	if pairs := cmp.Or(int(d.packet[0]&0x3F), 64); len(d.packet) == 2*pairs {
		d.endPacket(p.At)
	}
}

// endPacket hands out the packet's service blocks (§6.2).
func (d *dtvDecoder) endPacket(at time.Duration) {
	const extended = 7
	rest := d.packet[min(1, len(d.packet)):]
	d.packet = d.packet[:0]
	for len(rest) > 1 {
		number, size := rest[0]>>5, int(rest[0]&0x1F)
		rest = rest[1:]
		if number == extended && size > 0 {
			number, rest = rest[0]&0x3F, rest[1:]
		}
		if number == 0 || size > len(rest) {
			return
		}
		if d.services[number] == nil {
			s := new(dtvService)
			s.look, d.services[number] = s.screen, s
		}
		d.services[number].read(at, rest[:size])
		rest = rest[size:]
	}
}

// dtvService is the windows of one service.
type dtvService struct {
	cueLog
	// windows are nil until they are defined.
	windows [8]*dtvWindow
	current int
	// heldUntil is when a delay ends.
	heldUntil time.Duration
}

type dtvWindow struct {
	grid
	visible bool
	// top is where its anchor is, in percent of the height.
	top         int
	rowCount    int
	row, column int
	pen         style
}

func (s *dtvService) screen() (string, bool) {
	shown := slices.DeleteFunc(slices.Clone(s.windows[:]), func(w *dtvWindow) bool { return w == nil || !w.visible })
	slices.SortStableFunc(shown, func(a, b *dtvWindow) int { return a.top - b.top })
	var lines []string
	atTop := true
	for _, w := range shown {
		own, _ := w.lines()
		lines = append(lines, own...)
		atTop = atTop && (len(own) == 0 || w.top < 50)
	}
	return strings.Join(lines, "\n"), atTop
}

// The codes of §7.1.4 and §7.1.5 that change the text.
const (
	dtvBackspace   = 0x08
	formFeed       = 0x0C
	newLine        = 0x0D
	clearLine      = 0x0E
	extension      = 0x10
	wideCharacter  = 0x18
	musicNote      = 0x7F
	setWindow      = 0x80
	clearWindows   = 0x88
	displayWindows = 0x89
	hideWindows    = 0x8A
	toggleWindows  = 0x8B
	deleteWindows  = 0x8C
	delay          = 0x8D
	cancelDelay    = 0x8E
	reset          = 0x8F
	penAttributes  = 0x90
	penLocation    = 0x92
	defineWindow   = 0x98
	latin1         = 0xA0
)

// commandSizes has the length of each command from clearWindows up to defineWindow.
var commandSizes = [...]int{2, 2, 2, 2, 2, 2, 1, 1, 3, 4, 3, 1, 1, 1, 1, 5}

// codeSize returns the length of the code that a block starts with.
func codeSize(block []byte) int {
	switch code := block[0]; {
	case code == extension && len(block) > 1:
		return 1 + extendedSize(block[1:])
	case code >= extension && code < ' ':
		return int(code >> 3)
	case code >= clearWindows && code < defineWindow:
		return commandSizes[code-clearWindows]
	case code >= defineWindow && code < latin1:
		return 7
	}
	return 1
}

// extendedSize is codeSize after an extension (§7.1.10, §7.1.11).
func extendedSize(block []byte) int {
	switch code := block[0]; {
	case code < ' ':
		return 1 + int(code>>3)
	case code >= 0x80 && code < 0x90:
		return 5 + int(code>>3&1)
	case code >= 0x90 && code < latin1 && len(block) > 1:
		return 2 + int(block[1]&0x1F)
	}
	return 1
}

func (s *dtvService) read(at time.Duration, block []byte) {
	for len(block) > 0 && codeSize(block) <= len(block) {
		code := block[:codeSize(block)]
		block = block[len(code):]
		if code[0] == cancelDelay || code[0] == reset {
			s.heldUntil = at
		}
		now := max(at, s.heldUntil, s.since)
		if code[0] >= setWindow && code[0] < latin1 {
			s.command(now, code)
		} else if w := s.windows[s.current]; w != nil {
			s.write(now, w, code)
		}
	}
}

func (s *dtvService) command(at time.Duration, code []byte) {
	w := s.windows[s.current]
	switch {
	case code[0] < clearWindows:
		s.current = int(code[0] - setWindow)
	case code[0] <= deleteWindows:
		s.changeWindows(at, code[0], code[1])
	case code[0] == reset:
		s.changeWindows(at, deleteWindows, 0xFF)
	case code[0] == delay:
		s.heldUntil = at + time.Duration(code[1])*time.Second/10
	case code[0] >= defineWindow:
		s.define(at, code)
	case w == nil:
	case code[0] == penAttributes:
		w.pen = style{italic: code[2]&0x80 != 0, underline: code[2]&0x40 != 0}
	case code[0] == penLocation:
		w.row, w.column = min(int(code[1]&0x0F), rows-1), min(int(code[2]&0x3F), columns-1)
	}
}

func (s *dtvService) changeWindows(at time.Duration, command, chosen byte) {
	s.cut(at)
	for i, w := range s.windows {
		switch {
		case w == nil || chosen>>i&1 == 0:
		case command == clearWindows:
			w.grid = grid{}
		case command == deleteWindows:
			s.windows[i] = nil
		default:
			w.visible = command == displayWindows || command == toggleWindows && !w.visible
		}
	}
}

// define makes a window, or changes one and keeps its text (§8.10.5.2).
func (s *dtvService) define(at time.Duration, code []byte) {
	const visibleFlag, relativeFlag, anchorRows = 0x20, 0x80, 75
	s.current = int(code[0] - defineWindow)
	w := cmp.Or(s.windows[s.current], new(dtvWindow))
	s.windows[s.current] = w
	visible, top := code[1]&visibleFlag != 0, int(code[2]&^relativeFlag)
	if code[2]&relativeFlag == 0 {
		top = top * 100 / anchorRows
	}
	if visible != w.visible || top != w.top {
		s.cut(at)
	}
	w.visible, w.top, w.rowCount = visible, top, min(int(code[4]&0x0F)+1, rows)
}

func (s *dtvService) write(at time.Duration, w *dtvWindow, code []byte) {
	if char := dtvCharacter(code); char != 0 {
		if w.visible {
			s.beforeTyping(at)
		}
		if w.column < columns {
			w.grid[w.row][w.column] = cell{char, w.pen}
			w.column++
		}
		return
	}
	if w.visible && code[0] >= formFeed && code[0] <= clearLine {
		s.cut(at)
	}
	switch code[0] {
	case dtvBackspace:
		w.column = max(w.column-1, 0)
		w.grid[w.row][min(w.column, columns-1)] = cell{}
	case formFeed:
		w.grid, w.row, w.column = grid{}, 0, 0
	case clearLine:
		w.grid[w.row], w.column = row{}, 0
	case newLine:
		w.column = 0
		if w.row+1 < w.rowCount {
			w.row++
			return
		}
		copy(w.grid[:w.row], w.grid[1:])
		w.grid[w.row] = row{}
	}
}

// extendedDTVCharacters is the set G2 (§7.1.8).
var extendedDTVCharacters = map[byte]rune{
	0x20: ' ', 0x21: ' ', 0x25: '…', 0x2A: 'Š', 0x2C: 'Œ', 0x30: '█', 0x31: '‘', 0x32: '’', 0x33: '“', 0x34: '”',
	0x35: '•', 0x39: '™', 0x3A: 'š', 0x3C: 'œ', 0x3D: '℠', 0x3F: 'Ÿ', 0x76: '⅛', 0x77: '⅜', 0x78: '⅝', 0x79: '⅞',
	0x7A: '│', 0x7B: '┐', 0x7C: '└', 0x7D: '─', 0x7E: '┘', 0x7F: '┌',
}

// dtvCharacter returns 0 for a code that is not a character.
func dtvCharacter(code []byte) rune {
	char := rune(code[0])
	switch code[0] {
	case musicNote:
		return '♪'
	case extension:
		return extendedDTVCharacters[code[1]]
	case wideCharacter:
		char = rune(code[1])<<8 | rune(code[2])
	}
	if !unicode.IsGraphic(char) {
		return 0
	}
	if unicode.IsSpace(char) {
		return ' '
	}
	return char
}
