package manifest

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/segtool/segtool/internal/media/charset"
	"github.com/segtool/segtool/segment"
)

// readFiles writes pairs of name and content into a new folder, and reads the first.
func readFiles(t testing.TB, options ReadOptions, files ...string) (*Presentation, error) {
	t.Helper()
	dir := t.TempDir()
	for i := 0; i < len(files); i += 2 {
		path := filepath.Join(dir, files[i])
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(files[i+1]), 0o666)); err != nil {
			t.Fatal(err)
		}
	}
	return readAny(filepath.Join(dir, files[0]), options)
}

func readAny(path string, options ReadOptions) (*Presentation, error) {
	if filepath.Ext(path) == ".mpd" {
		return ReadMPD(path, options)
	}
	return ReadHLS(path, options)
}

// listing prints each representation on a line: its initialization, index and segments.
func listing(p *Presentation) string {
	var out strings.Builder
	name := func(r Resource) string {
		if r.Range.Length == 0 {
			return r.URL
		}
		return fmt.Sprintf("%s[%d+%d]", r.URL, r.Range.Offset, r.Range.Length)
	}
	for group, r := range p.All() {
		fmt.Fprintf(&out, "%s %s (%s)", group.Kind, r.ID, strings.TrimSpace(name(r.Init)+" "+name(r.Index)))
		for _, s := range r.Segments {
			seconds := func(ticks int64) float64 { return float64(ticks) / float64(r.Timescale) }
			fmt.Fprintf(&out, " %s@%.5g+%.5g", name(s.Resource), seconds(s.Start), seconds(s.Duration))
		}
		out.WriteByte('\n')
	}
	return out.String()
}

func mpdWith(set string) string {
	return `<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" mediaPresentationDuration="PT5S"><Period><AdaptationSet mimeType="video/mp4">` +
		set + `</AdaptationSet></Period></MPD>`
}

func timelineWith(media, entries string) string {
	return mpdWith(`<SegmentTemplate timescale="10" media="` + media + `"><SegmentTimeline>` + entries +
		`</SegmentTimeline></SegmentTemplate><Representation id="v"/>`)
}

var mpdCases = map[string]struct{ mpd, want string }{
	"numbers with format tags": {
		mpdWith(`<SegmentTemplate duration="2" startNumber="0" initialization="$RepresentationID$$$.mp4" media="$Bandwidth%04d$_$Number%03d$_$Number%d$.m4s"/><Representation id="v" bandwidth="90"/>`),
		"video v (v$.mp4) 0090_000_0.m4s@0+2 0090_001_1.m4s@2+2 0090_002_2.m4s@4+1\n",
	},
	"times with a gap": {
		timelineWith("$Time$", `<S t="5" d="10" r="1"/><S t="30" d="20"/>`),
		"video v () 5@0.5+1 15@1.5+1 30@3+2\n",
	},
	"negative repeats": {
		timelineWith("$Number$", `<S t="0" d="10" r="-1"/><S t="20" d="15" r="-1"/>`),
		"video v () 1@0+1 2@1+1 3@2+1.5 4@3.5+1.5\n",
	},
	"a template in two parts": {
		mpdWith(`<SegmentTemplate timescale="10" duration="25" media="x"/><Representation id="v"><SegmentTemplate presentationTimeOffset="100" media="$Number$?a=b"/></Representation>`),
		"video v () 1?a=b@10+2.5 2?a=b@12.5+2.5\n",
	},
	"a list": {
		mpdWith(`<Representation id="v"><BaseURL>d/a b.mp4</BaseURL><SegmentList duration="3"><Initialization range="0-9"/><SegmentURL mediaRange="10-19"/><SegmentURL media="100%.m4s"/></SegmentList></Representation>`),
		"video v (d/a%20b.mp4[0+10]) d/a%20b.mp4[10+10]@0+3 d/100%25.m4s@3+2\n",
	},
	"a list that reaches the period's end": {
		mpdWith(`<Representation id="v"><SegmentList timescale="1000" duration="5000"><SegmentURL media="1"/><SegmentURL media="2"/></SegmentList></Representation>`),
		"video v () 1@0+5 2@5+0.001\n",
	},
	"single files": {
		mpdWith(`<Representation id="v"><BaseURL>v.mp4</BaseURL><SegmentBase indexRange="10-29"><Initialization range="0-9"/></SegmentBase></Representation><Representation id="v"><BaseURL>w.mp4</BaseURL></Representation>`),
		"video v (v.mp4[0+10] v.mp4[10+20])\nvideo v-2 (w.mp4)\n",
	},
	"periods and bases": {
		`<MPD mediaPresentationDuration="P0Y0M0DT0H1M0.0004S"><BaseURL>https://cdn.example/</BaseURL><BaseURL> a/ </BaseURL>
		<Period duration="PT20S"><BaseURL>b$/ignored</BaseURL><SegmentTemplate duration="20" media="$Number$"/>
		<AdaptationSet contentType="audio"><BaseURL>c/</BaseURL><Representation id="x"><BaseURL>../d/</BaseURL></Representation></AdaptationSet></Period>
		<Period><AdaptationSet mimeType="text/vtt"><Representation id="t"><BaseURL>t.vtt</BaseURL></Representation></AdaptationSet></Period>
		<Period start="PT50S"><AdaptationSet><Representation id="x" codecs="opus"><SegmentTemplate timescale="1000" duration="10000" media="e$Number$"/></Representation></AdaptationSet></Period></MPD>`,
		"audio x () a/b%24/d/1@0+20\ntext t () a/t.vtt@0+30\naudio x () a/e1@0+10\n",
	},
}

func TestReadMPD(t *testing.T) {
	for name, c := range mpdCases {
		p, err := readFiles(t, ReadOptions{}, "a.mpd", c.mpd)
		if err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := listing(p); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, c.want)
		}
	}
}

const (
	sampleMultivariant = `#EXTM3U
#EXT-X-INDEPENDENT-SEGMENTS
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="Français, VO",LANGUAGE="fr",CHANNELS="6/-/BINAURAL",URI="a/index.m3u8"
#EXT-X-MEDIA:TYPE=CLOSED-CAPTIONS,GROUP-ID="cc",NAME="cc",INSTREAM-ID="CC1"
# a comment
#EXT-X-STREAM-INF:BANDWIDTH=900, AVERAGE-BANDWIDTH=800,CODECS="avc1.64001e, ec-3",RESOLUTION=640x360,FRAME-RATE=29.970,AUDIO="a"

v%C3%A9/index.m3u8
#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=90,URI="vé/frames.m3u8"
`
	sampleMedia = `#EXTM3U
#EXT-X-TARGETDURATION:2
#EXT-X-KEY:METHOD=NONE
#EXT-X-MAP:URI="one.mp4",BYTERANGE="10@0"
#EXTINF:2,a title
#EXT-X-BYTERANGE:20@10
one.mp4
#EXT-X-BYTERANGE:5
#EXTINF:1.5
one.mp4
#EXT-X-DISCONTINUITY
#EXT-X-MAP:URI="../ad.mp4"
#EXTINF:0.25,
..\ad.m4s
#EXT-X-ENDLIST`
)

func readSample(t *testing.T, save func(string) string) *Presentation {
	media := save(sampleMedia)
	return must(readFiles(t, ReadOptions{}, "m.m3u8", save(sampleMultivariant), "a/index.m3u8", media, "vé/index.m3u8", media, "vé/frames.m3u8", media))
}

func TestReadHLS(t *testing.T) {
	p := readSample(t, strings.Clone)
	holds(t, listing(p), "video vé-index (", "audio a-index (a/one.mp4[0+10]) a/one.mp4[10+20]@0+2 a/one.mp4[30+5]@2+1.5 ad.m4s@3.5+0.25\n")
	want := []Variant{
		{ID: "vé-index", Audio: []string{"a-index"}, Bandwidth: 900, AverageBandwidth: 800, Codecs: "avc1.64001e, ec-3", Width: 640, Height: 360, FrameRate: segment.Fraction{Num: 2997, Den: 100}},
		{ID: "frames", IFrames: true, Bandwidth: 90},
	}
	if diff := cmp.Diff(want, p.Variants); diff != "" {
		t.Error(diff)
	}
	group := p.Periods[0].Groups[1]
	audio, last := group.Representations[0], group.Representations[0].Segments[2]
	holds(t, fmt.Sprintln(group.Label, audio.Codecs, audio.Channels, audio.TargetDuration, audio.Independent, audio.Unfinished, last.Discontinuity, last.NewInit.URL, len(p.IFrames)),
		"Français, VO ec-3 6 2 true false true ad.mp4 1\n")
}

func TestDynamicMPD(t *testing.T) {
	for template, want := range map[string]string{
		`media="$Number$"><SegmentTimeline><S t="4" d="2" r="1"/></SegmentTimeline>`:    "1@4+2 2@6+2",
		`media="$Time$"><SegmentTimeline><S d="1"/><S d="3" r="-1"/></SegmentTimeline>`: "0@0+1 1@1+3 4@4+3",
		// A hole is listed, and so is a first segment that is gone.
		`media="$Number$" duration="2">`:                 "1@0+2 2@2+2 3@4+2 4@6+2",
		`media="$Number$" duration="2" startNumber="9">`: "9@0+2",
		`media="1?n=$Number$" duration="2">`:             "1?n=1@0+2",
	} {
		mpd := `<MPD type="dynamic"><Period start="PT0S"><AdaptationSet mimeType="video/mp4"><SegmentTemplate ` + template +
			`</SegmentTemplate><Representation id="v"/></AdaptationSet></Period></MPD>`
		p := must(readFiles(t, ReadOptions{}, "a.mpd", mpd, "1", "", "2", "", "4", ""))
		if got := listing(p); got != "video v () "+want+"\n" || !p.Periods[0].Groups[0].Representations[0].Unfinished {
			t.Errorf("%s gave %s", template, got)
		}
	}
}

func TestReadRoles(t *testing.T) {
	role := func(value string) string {
		return `<Role schemeIdUri="urn:mpeg:dash:role:2011" value="` + value + `"/>`
	}
	purpose := func(value string) string {
		return `<Accessibility schemeIdUri="urn:tva:metadata:cs:AudioPurposeCS:2007" value="` + value + `"/>`
	}
	for _, c := range []struct {
		kind, descriptors, attributes string
		want                          segment.Roles
	}{
		{"audio", role("alternate") + purpose("2"), `DEFAULT=NO`, segment.Roles{}},
		{"audio", role("main"), `DEFAULT=YES`, segment.Roles{Default: true}},
		{"audio", role("commentary"), `CHARACTERISTICS="public.auxiliary-content"`, segment.Roles{Commentary: true}},
		{"audio", role("alternate") + purpose("1"), `CHARACTERISTICS="public.accessibility.describes-video"`, segment.Roles{Description: true}},
		{"text", role("subtitle") + role("forced-subtitle"), `FORCED=YES`, segment.Roles{Forced: true}},
		{"text", role("caption"), `CHARACTERISTICS="public.easy-to-read, public.accessibility.describes-music-and-sound"`, segment.Roles{SDH: true}},
	} {
		mpd := strings.Replace(timelineWith("x", `<S d="1"/>`), `mimeType="video/mp4">`, `lang="und" contentType="`+c.kind+`">`+c.descriptors, 1)
		mediaType := map[string]string{"audio": "AUDIO", "text": "SUBTITLES"}[c.kind]
		master := "#EXTM3U\n#EXT-X-MEDIA:TYPE=" + mediaType + `,LANGUAGE="und",URI="r.m3u8",` + c.attributes + "\n#EXT-X-STREAM-INF:BANDWIDTH=1\nr.m3u8"
		for _, files := range [][]string{{"a.mpd", mpd}, {"a.m3u8", master, "r.m3u8", "#EXTM3U\n#EXTINF:1,\nx"}} {
			if g := must(readFiles(t, ReadOptions{}, files...)).Periods[0].Groups[0]; g.Roles != c.want || g.Language != "" {
				t.Errorf("%s\ngave %+v in the language %q", files[1], g.Roles, g.Language)
			}
		}
	}
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	mpd := `<?xml version="1.0" encoding="UTF-8"?>` + "\n" + timelineWith("é$Number$", "\n<S d=\"10\"/>\n")
	wantHLS := listing(readSample(t, strings.Clone))
	for _, page := range []encoding.Encoding{
		unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), charmap.Windows1252,
	} {
		save := func(text string) string {
			return must(page.NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n")))
		}
		holds(t, listing(must(readFiles(t, ReadOptions{}, "a.mpd", save(mpd)))), " %C3%A91@")
		holds(t, listing(readSample(t, save)), wantHLS)
	}
	cyrillic := must(charmap.Windows1251.NewEncoder().String(strings.NewReplacer("UTF-8", "windows-1251", "é", "ж").Replace(mpd)))
	holds(t, listing(must(readFiles(t, ReadOptions{}, "a.mpd", cyrillic))), " %D0%B61@")
}

func TestReadersRefuse(t *testing.T) {
	one := `<S d="1"/>`
	media := func(lines string) string { return "#EXTM3U\n" + lines }
	for _, c := range []struct {
		text string
		want error
		says string
	}{
		{"<", segment.ErrMalformed, "line 1"},
		{"<html/>", segment.ErrMalformed, "<MPD>"},
		{"<MPD/>", segment.ErrMalformed, "no Representation"},
		{`<MPD type="dynamic"/>`, segment.ErrMalformed, "no Representation"},
		{`<MPD minBufferTime="2"/>`, segment.ErrMalformed, "@minBufferTime"},
		{`<MPD xmlns:x="http://www.w3.org/1999/xlink"><Period x:href="p.xml"/></MPD>`, segment.ErrUnsupported, "xlink"},
		{mpdWith(`<Representation id="v"/>`), segment.ErrMalformed, "no SegmentTemplate"},
		{mpdWith(`<SegmentTemplate timescale="4000000000" duration="1" media="x"/><Representation/>`), segment.ErrUnsupported, "2000000 segments"},
		{timelineWith("x", `<S d="1" r="9223372036854775807"/>`), segment.ErrUnsupported, "2000000 segments"},
		{timelineWith(strings.Repeat("x", 4000), `<S d="1" r="999999"/>`), segment.ErrUnsupported, "MiB of URLs"},
		{timelineWith("x", `<S d="0" r="-1"/>`), segment.ErrMalformed, "no duration"},
		{timelineWith("x", `<S d="2305843009213693952" r="9"/>`), segment.ErrMalformed, "out of range"},
		{timelineWith("$Nummer$", one), segment.ErrMalformed, "$Nummer"},
		{timelineWith("$Number%0999d$", one), segment.ErrMalformed, "identifier"},
		{timelineWith("https://cdn.example/$Number$", one), ErrRemote, "cdn.example"},
		{timelineWith("/etc/x", one), ErrRemote, "/etc/x"},
		{timelineWith("a/../../x", one), ErrOutside, "../x"},
		{timelineWith("%2e%2e%2fx", one), ErrOutside, "%2e"},
		{"", segment.ErrMalformed, "#EXTM3U"},
		{media(""), segment.ErrMalformed, "no segments"},
		{media("a.ts"), segment.ErrMalformed, "line 2"},
		{media("#EXTINF:NaN,\na.ts"), segment.ErrMalformed, "NaN"},
		{media("#EXTINF:1,\na.ts\n#EXTINF:1,"), segment.ErrMalformed, "cut short"},
		{media("#EXTINF:1,\n#EXT-X-BYTERANGE:5\na.ts"), segment.ErrMalformed, "no offset"},
		{media("#EXTINF:1,\n//cdn.example/a.ts"), ErrRemote, "cdn.example"},
		{media("#EXT-X-KEY:METHOD=AES-256-GCM,URI=\"k\""), segment.ErrEncrypted, "EXT-X-KEY"},
		{media("#EXT-X-KEY:METHOD=AES-128,URI=\"k\",IV=12"), segment.ErrMalformed, "IV"},
		{media("#EXT-X-STREAM-INF:BANDWIDTH=1\n../v.m3u8"), ErrOutside, "../v.m3u8"},
		{media("#EXT-X-STREAM-INF:BANDWIDTH=1\na.m3u8"), segment.ErrMalformed, "where a media playlist belongs"},
		{media("#EXT-X-STREAM-INF:BANDWIDTH=1\ngone.m3u8"), fs.ErrNotExist, "gone.m3u8"},
	} {
		name := "a.m3u8"
		if strings.HasPrefix(c.text, "<") {
			name = "a.mpd"
		}
		if _, err := readFiles(t, ReadOptions{}, name, c.text); !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%.200s\ngave %v, want %v with %q", c.text, err, c.want, c.says)
		}
	}
	holds(t, listing(must(readFiles(t, ReadOptions{AllowOutside: true}, "a.mpd", timelineWith("../x", one)))), " ../x@")
}

func TestRoundTrips(t *testing.T) {
	for _, addressing := range []Addressing{Template, List} {
		for _, base := range []string{"", "https://cdn.example/a b"} {
			p := title(addressing, audioOf("audio-é$", "fr", "ac-3", addressing), subtitlesOf("de", "Deutsch"))
			p.BaseURL = base
			var playlists []string
			for _, file := range must(Playlists(p)) {
				playlists = append(playlists, file.Name, string(file.Data))
			}
			for _, files := range [][]string{{"a.mpd", string(must(MPD(p)))}, playlists} {
				read := must(readFiles(t, ReadOptions{BaseURL: base}, files...))
				if diff := cmp.Diff(listing(p), listing(read)); diff != "" {
					t.Errorf("%s with %s addressing: %s", files[0], addressing, diff)
				}
				video, audio := read.Periods[0].Groups[0], read.Periods[0].Groups[2]
				holds(t, fmt.Sprintln(video.Aligned, video.Representations[1].Height, video.Representations[1].Codecs, audio.Language, audio.Representations[0].Codecs),
					"true 360 avc1.64001e fr ac-3\n")
			}
		}
	}
}

// fuzzReader checks that whatever is accepted stays in its folder and can be measured and broadcast.
func fuzzReader(f *testing.F, read func(r *reader, text []byte) (*Presentation, error)) {
	f.Fuzz(func(t *testing.T, text []byte) {
		r := newReader("a", ReadOptions{})
		r.segments = MaxSegments - 1000 // keeps each try quick
		p, err := read(r, must(charset.Decode(text)))
		if err != nil {
			if !segment.IsMediaError(err) {
				t.Fatalf("unclassified error: %v", err)
			}
			return
		}
		for _, rep := range p.All() {
			for i, s := range rep.Segments {
				if _, err := s.Path(); err != nil || s.Outside() || s.Start < 0 || s.Duration < 0 || s.Range.Offset < 0 {
					t.Fatalf("accepted the segment %+v", s)
				}
				rep.Segments[i].Size = 1000
			}
			rep.PeakBitrate(rep.TargetDuration)
		}
		if live, err := NewLive(p, LiveOptions{Window: 3}); err == nil {
			edge := segment.Time{Ticks: 4, Scale: 1}
			live.Playlist(p.Periods[0].Groups[0].Representations[0].ID, edge)
			live.MPD(edge)
		}
	})
}

func FuzzReadMPD(f *testing.F) {
	for _, c := range mpdCases {
		f.Add([]byte(c.mpd))
	}
	f.Add(must(MPD(seekable(Template))))
	fuzzReader(f, (*reader).parseMPD)
}

// FuzzReadHLS takes a multivariant playlist, a form feed, and the text of all its media playlists.
func FuzzReadHLS(f *testing.F) {
	f.Add([]byte(sampleMultivariant + "\f" + strings.ReplaceAll(sampleMedia, "..", ".")))
	f.Add([]byte(sampleMultivariant + "\f#EXTM3U\n#EXTINF:4,\n#EXT-X-TILES:RESOLUTION=320x180,LAYOUT=2x1,DURATION=2\n1.jpg\n"))
	fuzzReader(f, func(r *reader, text []byte) (*Presentation, error) {
		multivariant, media, _ := strings.Cut(string(text), "\f")
		h, p := &hlsReader{reader: r}, new(Presentation)
		if err := h.parseMultivariant([]byte(multivariant)); err != nil {
			return nil, err
		}
		for _, s := range h.streams {
			if err := h.parseMedia(&s.Representation, []byte(media)); err != nil {
				return nil, err
			}
		}
		h.assemble(p)
		return p, nil
	})
}
