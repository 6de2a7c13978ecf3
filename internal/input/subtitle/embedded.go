package subtitle

import (
	"bytes"
	"cmp"
	"compress/zlib"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/input/textfile"
	"github.com/segtool/segtool/internal/media/caption"
	"github.com/segtool/segtool/internal/media/langtag"
	"github.com/segtool/segtool/segment"
)

// sampleReader returns the cues of one sample, without their times, and with their text as typed.
type sampleReader func(sample []byte) []Cue

// compressedSuffix is how package webm marks the codec of a track that is stored with zlib.
const compressedSuffix = " (compressed)"

// FromTrack converts a text track of an MP4 or Matroska file. It returns nothing for one without
// cues, and a track for each channel of a caption track. Cues may start before 0. Messages call it
// what. For a codec that is not text, the error wraps [segment.ErrUnsupported].
func FromTrack(what string, t *segment.Track) (tracks []Track, notices []string, err error) {
	if caption.IsTrack(t) {
		stream, err := caption.Read(t)
		if err != nil {
			return nil, nil, fault.Inputf("%s: %w", what, err)
		}
		return FromCaptions(stream, t.Language, caption.Forever), nil, nil
	}
	codec, compressed := strings.CutSuffix(string(t.Codec), compressedSuffix)
	read := readerFor(codec, t)
	if read == nil {
		return nil, nil, fmt.Errorf("%w: %q is not text that can become WebVTT", segment.ErrUnsupported, codec)
	}
	tag, _ := langtag.Parse(t.Language)
	track := purpose{tag: tag, roles: t.Roles}.track(t.Name)
	var cues cueList
	room := int64(MaxBytes)
	for i := range t.Samples {
		sample, err := readSample(t, i, compressed, room)
		if err != nil {
			return nil, nil, fault.Inputf("%s: %w", what, err)
		}
		room -= int64(len(sample))
		start, end := sampleTimes(t, i)
		cues.add(read(sample), start, end, usualCodePage(tag))
	}
	if cues.guessed > 0 {
		notices = append(notices, fmt.Sprintf("%s has text that is not UTF-8, and is read as the usual code page of its language (%d cues)", what, cues.guessed))
	}
	if track.Cues = cues.sorted(); len(track.Cues) > 0 {
		tracks = append(tracks, track)
	}
	return tracks, notices, nil
}

func readerFor(codec string, t *segment.Track) sampleReader {
	switch codec {
	case "tx3g", "text":
		return readTimedText
	case "S_TEXT/UTF8", "S_TEXT/ASCII", "S_TEXT/WEBVTT":
		return readPlain
	case "S_TEXT/ASS", "S_TEXT/SSA", "S_ASS", "S_SSA":
		return assReader(t.Config)
	case string(segment.WebVTT):
		if t.Native.Container == "mp4" {
			return readCueBoxes
		}
		// Matroska's own form has the file's header as its configuration, and WebM's has none.
		if len(t.Config) > 0 {
			return readPlain
		}
		return readWebMCue
	}
	return nil
}

func readSample(t *segment.Track, i int, compressed bool, room int64) (sample []byte, err error) {
	var r io.Reader = io.NewSectionReader(t.Source, t.Samples[i].Offset, int64(t.Samples[i].Size))
	if compressed {
		r, err = zlib.NewReader(r)
	}
	if err == nil {
		sample, err = io.ReadAll(io.LimitReader(r, room+1))
	}
	if int64(len(sample)) > room {
		return nil, fmt.Errorf("it has over %d MB of text, which is the limit; remove it from the file", MaxBytes/1_000_000)
	}
	return sample, err
}

// sampleTimes lets a sample that states no duration last until the next, for a few seconds at most.
func sampleTimes(t *segment.Track, i int) (start, end time.Duration) {
	const unstated = 5 * time.Second
	timeOf := func(ticks int64) time.Duration { return segment.Time{Ticks: ticks, Scale: t.Timescale}.Duration() }
	start = timeOf(t.PresentationTime(i))
	switch {
	case t.Samples[i].Duration > 0:
		return start, timeOf(t.PresentationTime(i) + int64(t.Samples[i].Duration))
	case i+1 < len(t.Samples):
		return start, min(start+unstated, timeOf(t.PresentationTime(i+1)))
	}
	return start, start + unstated
}

// cueList gathers the cues of a track's samples.
type cueList struct {
	cues []Cue
	// latest has the index of the last cue with each text and settings.
	latest map[Cue]int
	// guessed counts the cues whose encoding is a guess.
	guessed int
}

// add joins a cue to its like that it continues, as MP4 splits cues that overlap, or repeats, as the layers of a sign do.
func (l *cueList) add(cues []Cue, start, end time.Duration, codePage string) {
	if l.latest == nil {
		l.latest = map[Cue]int{}
	}
	for _, cue := range cues {
		if !utf8.ValidString(cue.Text) {
			l.guessed++
			cue.Text = fromCodePage(cue.Text, codePage)
		}
		cue = cleaned(cue)
		if cue.Text == "" || end <= start {
			continue
		}
		if i, seen := l.latest[cue]; seen && start >= l.cues[i].Start && start <= l.cues[i].End {
			l.cues[i].End = max(l.cues[i].End, end)
			continue
		}
		l.latest[cue] = len(l.cues)
		cue.Start, cue.End = start, end
		l.cues = append(l.cues, cue)
	}
}

func fromCodePage(text, codePage string) string {
	f, err := textfile.Decode("", []byte(text), codePage)
	if err != nil {
		return strings.ToValidUTF8(text, string(utf8.RuneError))
	}
	return f.Text
}

func (l *cueList) sorted() []Cue {
	slices.SortStableFunc(l.cues, func(a, b Cue) int { return cmp.Compare(a.Start, b.Start) })
	return l.cues
}

func readPlain(sample []byte) []Cue { return []Cue{{Text: string(sample)}} }

// readWebMCue reads a line of identifier, a line of settings, and the text.
func readWebMCue(sample []byte) []Cue {
	lines := bytes.SplitN(sample, []byte("\n"), 3)
	if len(lines) < 3 {
		return readPlain(sample)
	}
	return []Cue{{Settings: settings(string(lines[1])), Text: string(lines[2])}}
}

// assReader reads Matroska's blocks, which are dialogue lines without times. The header has the styles.
func assReader(header []byte) sampleReader {
	script := newASSScript()
	for line := range bytes.Lines(header) {
		script.read(strings.TrimSpace(string(line)))
	}
	format := assFormat("ReadOrder, Layer, Style, Name, MarginL, MarginR, MarginV, Effect, Text")
	return func(sample []byte) []Cue { return []Cue{script.cue(assFields(format, string(sample)))} }
}

// FromCaptions returns a track for each channel that shows anything before end.
func FromCaptions(stream caption.Stream, language string, end time.Duration) (tracks []Track) {
	for _, channel := range stream.Decode(end) {
		tracks = append(tracks, FromChannel(channel, language))
	}
	return tracks
}

// FromChannel converts one channel of closed captions. It has the language only if it is a primary one.
func FromChannel(channel caption.Channel, language string) Track {
	p := purpose{roles: segment.Roles{SDH: true}}
	if caption.IsPrimary(channel.Name) {
		p.tag, _ = langtag.Parse(language)
	}
	track := p.track(fmt.Sprintf("%s (%s)", ownName(p.tag), channel.Name))
	for _, shown := range channel.Cues {
		cue := Cue{Start: shown.Start, End: shown.End, Text: shown.Text}
		if shown.AtTop {
			cue.Settings = topOfPicture
		}
		track.Cues = append(track.Cues, cue)
	}
	return track
}
