package subtitle_test

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"github.com/segtool/segtool/internal/input/subtitle"
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/testutil/mediatest"
	"github.com/segtool/segtool/internal/testutil/testtool"
	"github.com/segtool/segtool/segment"
)

func converted(t *testing.T, track *segment.Track) string {
	t.Helper()
	tracks, _, err := subtitle.FromTrack("it", track)
	if err != nil || len(tracks) != 1 {
		t.Fatalf("got %d tracks and %v", len(tracks), err)
	}
	return strings.TrimSpace(strings.TrimPrefix(string(tracks[0].WebVTT()), "WEBVTT"))
}

func TestTracksThatOthersWrote(t *testing.T) {
	const (
		inTurn      = "00:00:00.500 --> 00:00:01.000\nGrüße &amp; <i>Küsse</i>\ntwo\n\n00:00:02.000 --> 00:00:03.500\n♪ <b>last</b>"
		overlapping = "00:00:00.500 --> 00:00:03.000 line:0\nlong\n\n00:00:01.000 --> 00:00:02.000\n<i>short</i>"
	)
	dir := t.TempDir()
	in := func(name string) string { return filepath.Join(dir, name) }
	srt := mediatest.Save(t, "in.srt", []byte("1\n"+strings.NewReplacer(".", ",", "&amp;", "&", "\n\n", "\n\n2\n").Replace(inTurn)+"\n"))
	vtt := mediatest.Save(t, "in.vtt", []byte("WEBVTT\n\n"+overlapping+"\n\n"))
	testtool.FFmpeg(t, "-i", srt, "-i", vtt,
		"-map", "0", "-c", "mov_text", in("tx3g.mp4"), "-map", "0", "-c", "mov_text", in("text.mov"),
		"-map", "0", "-c", "copy", in("srt.mkv"), "-map", "0", "-c", "ass", in("ass.mkv"), "-map", "1", "-c", "copy", in("vtt.webm"))
	testtool.Run(t, testtool.ShakaPackager(t), "in="+vtt+",stream=text,output="+in("wvtt.mp4"), "--segment_duration", "1.5")
	for name, want := range map[string]string{
		"tx3g.mp4": inTurn, "text.mov": inTurn, "srt.mkv": inTurn, "ass.mkv": inTurn, "vtt.webm": overlapping, "wvtt.mp4": overlapping,
	} {
		file, err := media.Open(in(name))
		if err != nil {
			t.Fatal(err)
		}
		// Shaka Packager states the default alignment.
		if got := strings.ReplaceAll(converted(t, file.Tracks[0]), " align:center", ""); got != want {
			t.Errorf("%s:\n%s\nwant:\n%s", name, got, want)
		}
		file.Close()
	}
}

func trackOf(codec segment.Codec, config string, samples ...[]byte) *segment.Track {
	track := &segment.Track{Kind: segment.Text, Codec: codec, Config: []byte(config), Language: "rus", Timescale: 1}
	for i, sample := range samples {
		mediatest.AddSample(track, segment.Sample{DecodeTime: int64(i), Duration: 1}, sample)
	}
	return track
}

func deflated(text string) []byte {
	var data bytes.Buffer
	w := zlib.NewWriter(&data)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return data.Bytes()
}

func atom(name string, data []byte) []byte {
	return append(binary.BigEndian.AppendUint32(nil, uint32(8+len(data))), append([]byte(name), data...)...)
}

const topStyle = "[V4+ Styles]\r\nFormat: Name, Italic, Alignment\r\nStyle: Sign,-1,8\r\n"

func TestRarerSamples(t *testing.T) {
	const oneSecond = "00:00:00.000 --> 00:00:01.000"
	cdp := func(block string) []byte {
		triples := mediatest.ServiceBlock(1, block)
		return atom("ccdp", append([]byte{0x96, 0x69, 0, 0, 0, 0, 0, 0x72, 0xE0 | byte(len(triples)/3)}, triples...))
	}
	for want, track := range map[string]*segment.Track{
		"\nДа":                 trackOf("tx3g", "", []byte("\x00\x06\xFE\xFF\x04\x14\x04\x30")),
		"\nНет":                trackOf("S_TEXT/UTF8", "", []byte("\xCD\xE5\xF2")),
		"\na --&gt; b\nc":      trackOf("S_TEXT/UTF8 (compressed)", "", deflated("a --> b\r\n\r\nc")),
		"\none\ntwo\nthree":    trackOf(segment.WebVTT, "WEBVTT", []byte("one\ntwo\nthree")),
		" line:0\n<i>a, b</i>": trackOf("S_TEXT/ASS", topStyle, []byte(`0,0,Sign,,0,0,0,,a, b{\p1}m 0 0`)),
		"\nHI":                 trackOf("c608", "", atom("cdat", mediatest.Line21("\x14\x29HI")), atom("cdat", mediatest.Line21("\x14\x2C"))),
		"\nHi":                 trackOf("c708", "", cdp("\x98\x38\x46\x00\x00\x1F\x09Hi"), cdp("\x8C\x01")),
	} {
		if got := converted(t, track); got != oneSecond+want {
			t.Errorf("%s: got %q, want %q", track.Codec, got, oneSecond+want)
		}
	}
	if _, _, err := subtitle.FromTrack("it", trackOf("S_HDMV/PGS", "", []byte{1})); !errors.Is(err, segment.ErrUnsupported) {
		t.Errorf("pictures: %v", err)
	}
	huge := trackOf("S_TEXT/UTF8 (compressed)", "", deflated(strings.Repeat("a", subtitle.MaxBytes+1)))
	if _, _, err := subtitle.FromTrack("it", huge); err == nil || !strings.Contains(err.Error(), "limit") {
		t.Errorf("too much text: %v", err)
	}
}

func FuzzFromTrack(f *testing.F) {
	f.Add([]byte("\x00\x02hi" + string(atom("styl", []byte("\x00\x01\x00\x00\x00\x01\x00\x01\x02\x10\xFF\xFF\xFF\xFF")))))
	f.Add(atom("vttc", append(atom("sttg", []byte("line:0")), atom("payl", []byte("<b>hi"))...)))
	f.Add([]byte(`0,0,Sign,,0,0,0,,{\b1}hi`))
	f.Add(atom("cdat", mediatest.Line21("\x14\x29HI")))
	f.Fuzz(func(t *testing.T, sample []byte) {
		for _, codec := range []segment.Codec{"tx3g", "S_TEXT/UTF8", "S_TEXT/ASS", segment.WebVTT, "c608"} {
			track := trackOf(codec, topStyle, sample)
			track.Native.Container = "mp4"
			tracks, _, _ := subtitle.FromTrack("it", track)
			for _, got := range tracks {
				for _, cue := range got.Cues {
					if strings.Contains(cue.Text+cue.Settings, "-->") || strings.Contains(cue.Text, "\n\n") {
						t.Fatalf("%s gives %+v, which is more than one cue", codec, cue)
					}
				}
			}
		}
	})
}
