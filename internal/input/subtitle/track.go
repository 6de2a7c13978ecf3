// Package subtitle reads SRT, WebVTT and ASS, tolerating common errors, and the text tracks of
// media files. It writes clean WebVTT.
//
// Output is rebuilt from the parsed cues, never copied, so a cue's text stays text: only
// WebVTT's own styling tags survive, and everything else that looks like markup is escaped.
package subtitle

import (
	"bytes"
	"fmt"
	"slices"
	"time"

	"github.com/segtool/segtool/segment"
)

// Track is the cues of one language.
type Track struct {
	// Language is a BCP 47 tag, and "und" if it is not known.
	Language string
	// Name is what a player's menu shows.
	Name  string
	Roles segment.Roles
	// Cues are in order of their start.
	Cues []Cue
}

// Cue is text shown for a time.
type Cue struct {
	Start, End time.Duration
	// Settings are WebVTT cue settings, such as "line:0 align:start".
	Settings string
	// Text is WebVTT cue text, already escaped, with no blank line.
	Text string
}

// Equal reports whether two tracks are the same in everything.
func (t Track) Equal(other Track) bool {
	return t.Language == other.Language && t.Name == other.Name && t.Roles == other.Roles && slices.Equal(t.Cues, other.Cues)
}

// Fit returns the track for a title that starts at start on the cues' clock and lasts for
// duration. Cues are moved to the title's clock and cut to its ends; left is how many fell outside.
func (t Track) Fit(start, duration time.Duration) (fitted Track, left int) {
	fitted = Track{Language: t.Language, Name: t.Name, Roles: t.Roles}
	for _, cue := range t.Cues {
		cue.Start, cue.End = max(cue.Start-start, 0), min(cue.End-start, duration)
		if cue.End.Milliseconds() > cue.Start.Milliseconds() {
			fitted.Cues = append(fitted.Cues, cue)
		}
	}
	return fitted, len(t.Cues) - len(fitted.Cues)
}

// WebVTT returns the track as a WebVTT file.
func (t Track) WebVTT() []byte { return t.write("") }

// WebVTTForTS returns the track as a WebVTT file for HLS over MPEG-TS, where time 0 has
// the 90 kHz timestamp zero (RFC 8216 §3.5).
func (t Track) WebVTTForTS(zero int64) []byte {
	return t.write(fmt.Sprintf("X-TIMESTAMP-MAP=MPEGTS:%d,LOCAL:%s\n", zero, Timestamp(0)))
}

func (t Track) write(header string) []byte {
	file := bytes.NewBufferString("WEBVTT\n" + header)
	for _, cue := range t.Cues {
		file.WriteString("\n" + Timestamp(cue.Start) + " --> " + Timestamp(cue.End))
		if cue.Settings != "" {
			file.WriteString(" " + cue.Settings)
		}
		file.WriteString("\n" + cue.Text + "\n")
	}
	// Some players take the last cue only when a blank line ends it.
	file.WriteString("\n")
	return file.Bytes()
}

// Timestamp writes a time as WebVTT does.
func Timestamp(d time.Duration) string {
	ms := d.Milliseconds()
	return fmt.Sprintf("%02d:%02d:%02d.%03d", ms/3_600_000, ms/60_000%60, ms/1000%60, ms%1000)
}
