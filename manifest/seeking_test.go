package manifest

import (
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/segtool/segtool/segment"
)

// seekable is a title with trick mode, and three thumbnails in two images.
func seekable(addressing Addressing) *Presentation {
	p := title(addressing, Group{Kind: segment.Data, Representations: []Representation{{
		ID: "thumbnails", MimeType: "image/jpeg", Width: 640, Height: 180, Timescale: 1000,
		Tiles:      Tiles{Columns: 2, Rows: 1, Interval: segment.Time{Ticks: 2, Scale: 1}},
		Addressing: Template, MediaTemplate: "thumbnails/$Number$.jpg",
		Segments: []Segment{
			{Resource: Resource{URL: "thumbnails/1.jpg", Size: 9000}, Duration: 4000},
			{Resource: Resource{URL: "thumbnails/2.jpg", Size: 5000}, Start: 4000, Duration: 2000},
		},
	}}})
	trick := videoOf("180p-trick", 180, addressing, 8000)
	trick.FrameRate = segment.Fraction{Num: 1, Den: 2}
	p.Periods[0].Groups[0].Representations[0].TrickMode = &trick
	return p
}

func TestSeekAidsInTheMPD(t *testing.T) {
	for _, addressing := range []Addressing{Template, List, Indexed} {
		mpd := validMPD(t, must(MPD(seekable(addressing))))
		holds(t, mpd,
			`<AdaptationSet id="2" contentType="image" mimeType="image/jpeg">`,
			`<Representation id="thumbnails" bandwidth="18000" width="640" height="180">`,
			`<EssentialProperty schemeIdUri="http://dashif.org/guidelines/thumbnail_tile" value="2x1"/>`,
			`<SegmentTemplate timescale="1000" duration="4000" startNumber="1" endNumber="2" media="thumbnails/$Number$.jpg"/>`,
			`<EssentialProperty schemeIdUri="http://dashif.org/guidelines/trickmode" value="0"/>`,
			`frameRate="1/2" maxPlayoutRate="50" codingDependency="false"`)
		plain, _ := strings.CutSuffix(string(must(MPD(title(addressing)))), "  </Period>\n</MPD>\n")
		if !strings.HasPrefix(mpd, plain) {
			t.Errorf("the seek aids change what an MPD says of the media:\n%s", mpd)
		}
	}
}

func TestImagePlaylist(t *testing.T) {
	playlists, plain := playlistsOf(t, seekable(Template)), playlistsOf(t, title(Template))
	holds(t, playlists["thumbnails.m3u8"], "#EXT-X-IMAGES-ONLY\n#EXT-X-TARGETDURATION:4\n",
		"#EXTINF:2.00000,\n#EXT-X-TILES:RESOLUTION=320x180,LAYOUT=2x1,DURATION=2\nthumbnails/2.jpg\n")
	plain["thumbnails.m3u8"] = playlists["thumbnails.m3u8"]
	plain["master.m3u8"] += `#EXT-X-IMAGE-STREAM-INF:BANDWIDTH=18000,RESOLUTION=320x180,CODECS="jpeg",URI="thumbnails.m3u8"` + "\n"
	if diff := cmp.Diff(plain, playlists); diff != "" {
		t.Error(diff)
	}
}

func TestSeekAidsAreReadApartFromTheRungs(t *testing.T) {
	hls := []string{"master.m3u8", playlistsOf(t, seekable(Template))["master.m3u8"]}
	for name, text := range playlistsOf(t, seekable(Template)) {
		hls = append(hls, name, text)
	}
	for _, files := range [][]string{{"manifest.mpd", string(must(MPD(seekable(Template))))}, hls} {
		p := must(readFiles(t, ReadOptions{}, files...))
		groups := p.Periods[0].Groups
		if len(groups) != 3 || len(groups[0].Representations) != 2 || groups[2].Kind != segment.Data || len(p.IFrames) == 0 {
			t.Fatalf("%s is read as\n%s", files[0], listing(p))
		}
		images := groups[2].Representations[0]
		want := Tiles{Columns: 2, Rows: 1, Interval: segment.Time{Ticks: 2_000_000, Scale: microsecond}}
		if images.Tiles != want || images.Width != 640 || images.Height != 180 || images.MimeType != "image/jpeg" || len(images.Segments) != 2 {
			t.Errorf("the thumbnails of %s are read as %+v", files[0], images)
		}
	}
}

func TestALongerPeriodImpliesNoFurtherImage(t *testing.T) {
	for _, seconds := range []int64{9, 60} {
		p := seekable(Template)
		p.Periods[0].Duration = segment.Time{Ticks: seconds, Scale: 1}
		read := must(readFiles(t, ReadOptions{}, "manifest.mpd", string(must(MPD(p)))))
		if images := read.Periods[0].Groups[2].Representations[0].Segments; len(images) != 2 {
			t.Errorf("in %d s there are %d images, want 2", seconds, len(images))
		}
	}
}

func TestLiveLeavesSeekAidsOut(t *testing.T) {
	edge, options := segment.Time{Ticks: 4, Scale: 1}, LiveOptions{Window: 2}
	got, want := must(NewLive(seekable(Template), options)), must(NewLive(title(Template), options))
	if diff := cmp.Diff(string(want.MPD(edge))+string(want.Multivariant()), string(got.MPD(edge))+string(got.Multivariant())); diff != "" {
		t.Error(diff)
	}
}

func TestDevicesAreToldWhichVideoIsBest(t *testing.T) {
	ladder := func(name, codecs string, transfer uint16) Group {
		group := Group{Kind: segment.Video, Aligned: true}
		for _, r := range title(Template).Periods[0].Groups[0].Representations {
			r = videoOf(r.ID+"-"+name, r.Height, Template, r.Segments[0].Size)
			r.Codecs, r.Colour.Transfer = codecs, transfer
			group.Representations = append(group.Representations, r)
		}
		return group
	}
	p := title(Template, ladder("pq", "hvc1.2.4.L93.B0", 16), ladder("av1", "av01.0.04M.08", 0))
	found := func(pattern, text string) (all []string) {
		for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
			all = append(all, strings.Join(match[1:], " "))
		}
		return all
	}
	priorities := found(`(?s)selectionPriority="(\d)".*?Representation id="(.*?)"`, validMPD(t, must(MPD(p))))
	if diff := cmp.Diff([]string{"1 180p", "3 180p-pq", "2 180p-av1"}, priorities); diff != "" {
		t.Error(diff)
	}
	scores := found(`SCORE=([\d.]+),AUDIO.*\n(.*)\.m3u8`, playlistsOf(t, p)["master.m3u8"])
	if diff := cmp.Diff([]string{"1.02 180p", "4.02 360p", "3.02 180p-pq", "6.02 360p-pq", "2.02 180p-av1", "5.02 360p-av1"}, scores); diff != "" {
		t.Error(diff)
	}
}
