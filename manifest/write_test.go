package manifest

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/bluenviron/gohlslib/v2/pkg/playlist"

	"github.com/segtool/segtool/internal/testutil/testtool"
	"github.com/segtool/segtool/segment"
)

const (
	validatorVariable = "SEGTOOL_MPD_VALIDATOR"
	noValidator       = "NOT CHECKED: no MPD was validated against MPEG's schema, because " + validatorVariable + " names no validator"
)

// TestMain repeats the reason for skipping, which go test prints only with -v.
func TestMain(m *testing.M) {
	m.Run()
	if os.Getenv(validatorVariable) == "" {
		fmt.Println(noValidator)
	}
}

// laidOut gives r segments of the given durations and of size bytes each, in two chunks.
func laidOut(r Representation, addressing Addressing, size int64, durations ...int64) Representation {
	r.Addressing, r.SAPType = addressing, 1
	file := URLOf(r.ID) + ".mp4"
	r.Init = Resource{URL: file, Range: segment.ByteRange{Length: 700}, Size: 700}
	switch addressing {
	case Template:
		r.Init, r.MediaTemplate = Resource{URL: URLOf(r.ID) + "/init.mp4", Size: 700}, URLOf(r.ID)+"/$Number$.m4s"
	case Indexed:
		r.Index = Resource{URL: file, Range: segment.ByteRange{Offset: 700, Length: 100}, Size: 100}
	}
	var start int64
	for i, duration := range durations {
		s := Segment{Start: start, Duration: duration, KeyFrameSize: size / 4}
		s.Resource = Resource{URL: file, Range: segment.ByteRange{Offset: 800 + int64(i)*size, Length: size}, Size: size}
		if addressing == Template {
			s.Resource = Resource{URL: fmt.Sprintf("%s/%d.m4s", URLOf(r.ID), i+1), Size: size}
		}
		s.Chunks = []Chunk{{size / 2, duration / 2, true}, {size - size/2, duration - duration/2, r.Channels > 0}}
		r.Segments = append(r.Segments, s)
		start += duration
	}
	return r
}

func videoOf(id string, height int, addressing Addressing, size int64) Representation {
	return laidOut(Representation{
		ID: id, MimeType: "video/mp4", Codecs: "avc1.64001e", Width: height * 16 / 9, Height: height,
		FrameRate: segment.Fraction{Num: 25, Den: 1}, Timescale: 12800,
	}, addressing, size, 25600, 25600, 25600)
}

func audioOf(id, language, codecs string, addressing Addressing) Group {
	r := Representation{ID: id, MimeType: "audio/mp4", Codecs: codecs, SampleRate: 48000, Channels: 2, Timescale: 48000}
	return Group{
		Kind: segment.Audio, Language: language, Aligned: true,
		Representations: []Representation{laidOut(r, addressing, 24000, 96256, 96256, 95488)},
	}
}

func subtitlesOf(language, label string) Group {
	return Group{Kind: segment.Text, Language: language, Label: label, Representations: []Representation{{
		ID: "text", MimeType: "text/vtt", Timescale: 1000, Addressing: List,
		Segments: []Segment{{Resource: Resource{URL: "text.vtt", Size: 75}, Duration: 6000}},
	}}}
}

// title is six seconds with two rungs and one audio track, and any further groups.
func title(addressing Addressing, more ...Group) *Presentation {
	groups := []Group{
		{Kind: segment.Video, Aligned: true, Representations: []Representation{
			videoOf("180p", 180, addressing, 100_000), videoOf("360p", 360, addressing, 300_000),
		}},
		audioOf("audio", "en", "mp4a.40.2", addressing),
	}
	return &Presentation{Periods: []Period{{Duration: segment.Time{Ticks: 6, Scale: 1}, Groups: append(groups, more...)}}}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// validMPD checks that data is well formed, and valid by MPEG's schema. The schema is not
// ours to ship, so without a validator that check shows as a skipped subtest.
func validMPD(t *testing.T, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "manifest.mpd")
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
	testtool.Run(t, "xmllint", "--nonet", "--noout", path)
	t.Run("schema", func(t *testing.T) {
		validator := os.Getenv(validatorVariable)
		if validator == "" {
			t.Skip(noValidator)
		}
		testtool.Run(t, validator, path)
	})
	return string(data)
}

// playlistsOf returns the playlists by name, after another parser has accepted each.
func playlistsOf(t *testing.T, p *Presentation) map[string]string {
	t.Helper()
	texts := map[string]string{}
	for _, file := range must(Playlists(p)) {
		if _, err := playlist.Unmarshal(file.Data); err != nil {
			t.Fatalf("%s: %v\n%s", file.Name, err, file.Data)
		}
		texts[file.Name] = string(file.Data)
	}
	return texts
}

// holds checks that text has each of wants, and none of those that start with "!".
func holds(t *testing.T, text string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if part, negated := strings.CutPrefix(want, "!"); strings.Contains(text, part) == negated {
			t.Errorf("want %s in:\n%s", want, text)
		}
	}
}

func TestMPDAddressing(t *testing.T) {
	for addressing, wants := range map[Addressing][]string{
		Template: {profileMain, `media="$RepresentationID$/$Number$.m4s"`, `media="audio/$Number$.m4s"`, `<S t="0" d="25600" r="2"/>`, `<S d="95488"/>`, `segmentAlignment="true" startWithSAP="1"`},
		List:     {profileMain, `<BaseURL>180p.mp4</BaseURL>`, `<Initialization range="0-699"/>`, `<SegmentURL mediaRange="100800-200799"/>`},
		Indexed:  {profileOnDemand, `indexRange="700-799"`, `subsegmentAlignment="true" subsegmentStartsWithSAP="1"`, "!SegmentTimeline"},
	} {
		text := validMPD(t, must(MPD(title(addressing, subtitlesOf("fr", "Français")))))
		holds(t, text, wants...)
		holds(t, text, `mediaPresentationDuration="PT6S"`, `minBufferTime="PT2.006S"`, `id="360p" bandwidth="1200000"`,
			`<Label>Français</Label>`, `<BaseURL>text.vtt</BaseURL>`, `value="subtitle"`)
	}
}

func TestManifestsClaimOnlyWhatHolds(t *testing.T) {
	p := title(Template)
	video := &p.Periods[0].Groups[0]
	holds(t, playlistsOf(t, p)["master.m3u8"], "INDEPENDENT-SEGMENTS", "I-FRAME-STREAM-INF", "!VIDEO-RANGE")

	video.Aligned = false
	video.Representations[1] = laidOut(Representation{ID: "other", MimeType: "video/mp4", Codecs: "avc1.64001e", Timescale: 12800}, Template, 1000, 38400, 38400)
	holds(t, validMPD(t, must(MPD(p))), profileFull, `maxFrameRate="25" startWithSAP`, "!$RepresentationID$")
	holds(t, playlistsOf(t, p)["audio.m3u8"], "TARGETDURATION:3\n")

	video.Representations[0].SAPType, video.Representations[1].SAPType = 4, 4
	holds(t, validMPD(t, must(MPD(p))), `startWithSAP="4"`)
	holds(t, playlistsOf(t, p)["master.m3u8"], "!INDEPENDENT-SEGMENTS", "!I-FRAME")
}

func TestOnlyTemplatesClaimTheLiveProfile(t *testing.T) {
	holds(t, string(must(MPD(title(Template)))), profileLive)
	holds(t, string(must(MPD(title(Template, subtitlesOf("fr", ""))))), "!"+profileLive)
}

func TestPictureAttributes(t *testing.T) {
	p := title(Template)
	rungs := p.Periods[0].Groups[0].Representations
	holds(t, string(must(MPD(p))), `par="16:9" maxWidth="640" maxHeight="360" maxFrameRate="25"`, `height="180" sar="1:1"`)

	rungs[1].PixelAspect = segment.Fraction{Num: 2, Den: 1}
	rungs[1].MaxFrameRate = segment.Fraction{Num: 60, Den: 1}
	holds(t, validMPD(t, must(MPD(p))), `par="32:9"`, `maxFrameRate="60"`, `sar="2:1" frameRate="25"`)
	holds(t, playlistsOf(t, p)["master.m3u8"], "320x180,FRAME-RATE=25.000", "640x360,FRAME-RATE=60.000")
}

func TestTheFirstVariantIsNearTwoMegabits(t *testing.T) {
	p := title(Template)
	video := &p.Periods[0].Groups[0]
	holds(t, playlistsOf(t, p)["master.m3u8"], "URI=\"audio.m3u8\"\n#EXT-X-STREAM-INF:BANDWIDTH=496")
	video.Representations = append(video.Representations, videoOf("540p", 540, Template, 550_000), videoOf("720p", 720, Template, 700_000))
	variants := regexp.MustCompile(`(?m)^\d+p`).FindAllString(playlistsOf(t, p)["master.m3u8"], -1)
	holds(t, strings.Join(variants, " "), "540p 180p 360p 720p")

	video.Representations[2].Codecs = "av01.0.04M.08"
	variants = regexp.MustCompile(`(?m)^\d+p`).FindAllString(playlistsOf(t, p)["master.m3u8"], -1)
	holds(t, strings.Join(variants, " "), "720p 180p 360p 540p")
}

func TestHDRIsSignalled(t *testing.T) {
	p := title(Template)
	p.Periods[0].Groups[0].Representations[1].Colour = segment.Colour{Primaries: 9, Transfer: 16, Matrix: 9}
	holds(t, validMPD(t, must(MPD(p))), `TransferCharacteristics" value="16"`, `ColourPrimaries" value="9"`)
	holds(t, playlistsOf(t, p)["master.m3u8"], "320x180,VIDEO-RANGE=SDR", "640x360,VIDEO-RANGE=PQ")
}

func TestChunksMPD(t *testing.T) {
	p := title(Template)
	holds(t, validMPD(t, must(ChunksMPD(p))), profileFull,
		`<SegmentURL media="180p/2.m4s" mediaRange="50000-99999"/>`, `<S t="0" d="12800"/>`, `! r="`,
		`"25" segmentAlignment="true">`, `lang="en" segmentAlignment="true" startWithSAP="1"`)
	if !bytes.Equal(must(MPD(p)), must(MPD(title(Template)))) {
		t.Error("ChunksMPD changed its argument")
	}
	holds(t, validMPD(t, must(ChunksMPD(title(Indexed)))), `<SegmentURL mediaRange="150800-200799"/>`)
}

func TestPlaylists(t *testing.T) {
	texts := playlistsOf(t, title(List, audioOf("audio-fr", "fr", "mp4a.40.5", List), audioOf("audio-ac3", "en", "ac-3", List), subtitlesOf("de", "")))
	holds(t, texts["master.m3u8"],
		// 1,200,000 of video, 24,000 bytes in 1.98933 s of audio, and 100 of subtitles.
		`BANDWIDTH=1296615,AVERAGE-BANDWIDTH=1296100,CODECS="avc1.64001e,mp4a.40.2,mp4a.40.5",RESOLUTION=640x360,FRAME-RATE=25.000,AUDIO="audio",SUBTITLES="subtitles"`,
		`CODECS="avc1.64001e,ac-3"`, `GROUP-ID="audio",NAME="Français",LANGUAGE="fr",AUTOSELECT=YES`,
		`I-FRAME-STREAM-INF:BANDWIDTH=100000,`)
	holds(t, texts["180p.m3u8"], `#EXT-X-MAP:URI="180p.mp4",BYTERANGE="700@0"`, "#EXTINF:2.00000,\n#EXT-X-BYTERANGE:100000@100800\n180p.mp4\n", "ENDLIST")
	holds(t, texts["180p-iframes.m3u8"], "#EXT-X-I-FRAMES-ONLY\n", "BYTERANGE:25000@100800")
	holds(t, texts["text.m3u8"], "TARGETDURATION:6\n", "\ntext.vtt\n")
}

func TestAudioOnlyPlaylists(t *testing.T) {
	p := title(Template, audioOf("audio-2", "en", "mp4a.40.2", Template))
	p.Periods[0].Groups = p.Periods[0].Groups[1:]
	holds(t, playlistsOf(t, p)["master.m3u8"], `NAME="English 2",LANGUAGE="en",CHANNELS`, "AVERAGE-BANDWIDTH=96000,CODECS=\"mp4a.40.2\",AUDIO=\"audio\"\naudio.m3u8\n")
	holds(t, validMPD(t, must(MPD(p))), `value="main"`, `value="alternate"`)
}

func TestUserTextStaysText(t *testing.T) {
	p := title(Template, subtitlesOf(`x" y`, "a\"</Label>&\n#EXT-X-ENDLIST\x00\xff"), audioOf(`#a"$&é`, "pt_BR", "mp4a.40.2", Template))
	p.BaseURL = "https://cdn.example/a b\"&\n"
	holds(t, validMPD(t, must(MPD(p))), "<BaseURL>https://cdn.example/a%20b%22&amp;%0A/</BaseURL>", "&lt;/Label&gt;&amp;", `lang="pt-BR"`, `media="%23a%22%24%26%C3%A9/$Number$.m4s"`)
	holds(t, playlistsOf(t, p)["master.m3u8"], "!\n#EXT-X-ENDLIST", `NAME="a'</Label>& #EXT`, "\n180p.m3u8\n")
	holds(t, playlistsOf(t, p)["180p.m3u8"], "\nhttps://cdn.example/a%20b%22&%0A/180p/1.m4s\n")
}

func TestWritersRefuse(t *testing.T) {
	for want, damage := range map[string]func(*Representation){
		"repeated":         func(r *Representation) { r.ID = "audio" },
		"a slash":          func(r *Representation) { r.ID = "../x" },
		"overwrite":        func(r *Representation) { r.ID = "Master" },
		"no segments":      func(r *Representation) { r.Segments = nil },
		"size or duration": func(r *Representation) { r.Segments[1].Size = 0 },
		"cannot describe":  func(r *Representation) { r.MimeType = "video/webm" },
	} {
		p := title(Template)
		damage(&p.Periods[0].Groups[0].Representations[0])
		_, err := Playlists(p)
		holds(t, fmt.Sprint(err), want)
	}
}
