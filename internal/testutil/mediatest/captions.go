package mediatest

import (
	"bytes"
	"fmt"
	"math/bits"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/segtool/segtool/internal/testutil/testtool"
)

// Line21 returns CEA-608 bytes with their parity, padded to whole pairs.
func Line21(text string) []byte {
	data := []byte(text + strings.Repeat("\x00", len(text)%2))
	for i, b := range data {
		data[i] |= byte(1-bits.OnesCount8(b)%2) << 7
	}
	return data
}

// ServiceBlock returns the triples of a CEA-708 packet that has one block, for a service up to 6.
func ServiceBlock(service int, block string) (triples []byte) {
	packet := append([]byte{0, byte(service<<5 | len(block))}, block+strings.Repeat("\x00", len(block)%2)...)
	packet[0] = byte(len(packet) / 2)
	for pair := range slices.Chunk(packet, 2) {
		triples = append(triples, 0xFE, pair[0], pair[1])
	}
	triples[0] = 0xFF
	return triples
}

// The captions of Captioned show from frame 30 to frame 75: from 1.001 s to 2.503 s.
const (
	CaptionStart, CaptionEnd = 1.001, 2.503
	CC1Text                  = "♪HELLO♪"
	CC3Text                  = "HOLA"
	Service1Text             = "Hello 708"
)

// ccData returns the 20 triples of a frame of Captioned.
func ccData(frame int) []byte {
	popOn := func(marker byte, control, text string) []byte {
		twice := func(code string) string { return code + code }
		loading := Line21(twice(control+"\x20") + twice(control+"\x2E") + twice("\x14\x70") + text + twice(control+"\x2F"))
		pair := Line21("\x00")
		if at := 2*(frame-32) + len(loading); at >= 0 && at < len(loading) {
			pair = loading[at:][:2]
		} else if frame == 75 || frame == 76 {
			pair = Line21(control + "\x2C")
		}
		return append([]byte{marker}, pair...)
	}
	triples := append(popOn(0xFC, "\x14", "\x11\x37\x11\x37HELLO\x00\x11\x37\x11\x37"), popOn(0xFD, "\x15", CC3Text)...)
	blocks := map[int]string{20: "\x98\x18\x46\x00\x00\x1F\x09" + Service1Text, 30: "\x89\x01", 75: "\x8C\x01"}
	if block, found := blocks[frame]; found {
		triples = append(triples, ServiceBlock(1, block)...)
	}
	return append(triples, bytes.Repeat([]byte{0xFA, 0, 0}, 20-len(triples)/3)...)
}

// Captioned is Clip for three seconds at 29.97 fps, with captions in CC1, CC3 and SERVICE1.
// They go in as MPEG-2 user data, and it is ffmpeg that passes them on to H.264 or MPEG-2.
func Captioned(t testing.TB, name, options string) string {
	t.Helper()
	firstSlice := []byte{0, 0, 1, 1}
	pictures := bytes.Split(Load(t, Clip(t, "plain.m2v", 3, "30000/1001", "-an")), firstSlice)
	for frame := range pictures[1:] {
		pictures[frame] = slices.Concat(pictures[frame], []byte("\x00\x00\x01\xB2GA94\x03\xD4\xFF"), ccData(frame), []byte{0xFF})
	}
	source := Save(t, "captioned.m2v", bytes.Join(pictures, firstSlice))
	path := filepath.Join(t.TempDir(), name)
	args := strings.Fields("-f lavfi -i sine=r=48000:d=3 -vf setpts=PTS-STARTPTS -metadata:s:a language=eng " + options)
	testtool.FFmpeg(t, slices.Concat([]string{"-i", source}, args, []string{path})...)
	return path
}

// Caption is a cue as ffmpeg decodes it.
type Caption struct {
	Start, End float64
	Text       string
}

var captionCue = regexp.MustCompile(`00:(\d\d\.\d+) --> 00:(\d\d\.\d+)\n(.*)`)

// Captions returns the first line of each cue in one field of a short file's CEA-608, "first" or "second".
func Captions(t testing.TB, path, field string) (cues []Caption) {
	t.Helper()
	out := testtool.FFmpeg(t, "-f", "lavfi", "-data_field", field, "-i", fmt.Sprintf("movie=%s[out0+subcc]", path), "-map", "0:s", "-f", "webvtt", "-")
	for _, match := range captionCue.FindAllStringSubmatch(string(out), -1) {
		start, _ := strconv.ParseFloat(match[1], 64)
		end, _ := strconv.ParseFloat(match[2], 64)
		cues = append(cues, Caption{start, end, strings.TrimSpace(match[3])})
	}
	return cues
}
