package verify

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/internal/reader"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// scanned returns a document as scanning would leave it, with a track in MP4 for each codec string.
func scanned(codecs string) *document {
	d := &document{
		Manifest: &reader.Manifest{Presentation: new(manifest.Presentation)},
		location: new(reader.Location), folder: new(reader.Folder), profile: Apple,
	}
	for codec := range strings.FieldsSeq(codecs) {
		stream := &segment.Track{Kind: segment.Video, Codec: codecOf(codec), CodecString: codec, Width: 640, Height: 360}
		if codecinfo.IsDolbyVision(codec) {
			stream.Codec = segment.HEVC
		}
		if slices.Contains([]segment.Codec{segment.AAC, segment.Opus, segment.AC3, segment.MP3}, stream.Codec) {
			stream.Kind, stream.Channels = segment.Audio, 2
		}
		r := &reader.Rendition{Representation: &manifest.Representation{ID: codec}, Group: &manifest.Group{Kind: stream.Kind}}
		r.Container = media.MP4
		d.tracks = append(d.tracks, &track{Rendition: r, document: d, formats: []format{{stream, 0}}})
	}
	return d
}

func clausesOf(d *document) string {
	var clauses []string
	for _, t := range d.tracks {
		d.findings = append(d.findings, t.findings...)
	}
	for _, f := range d.findings {
		clauses = append(clauses, strings.TrimPrefix(f.Clause, "Apple "))
	}
	slices.Sort(clauses)
	return strings.Join(clauses, " ")
}

func TestAppleClausesAboutMedia(t *testing.T) {
	const h264 = "avc1.640029 "
	for _, tc := range []struct {
		codecs string
		change func(last *track)
		want   string
	}{
		{codecs: h264 + "avc1.640034 hvc1.2.4.L120.90 hvc1.2.4.H153.90 av01.0.18M.10 dvh1.05.07 ac-3 mp4a.40.5"},
		{codecs: h264 + "vp09.00.10.08", want: "1.1"},
		{codecs: "avc1.64002a", want: "1.3a"},
		{codecs: h264 + "avc1.64003c", want: "1.3b"},
		{codecs: "avc1.6e001f", want: "1.3b"},
		{codecs: "avc1.4d401f", want: "1.4"},
		{codecs: h264 + "hvc1.1.6.L93.90", change: func(t *track) { t.Container = media.TS }, want: "1.5"},
		{codecs: h264 + "hvc1.1.6.L156.90", want: "1.6a 1.6b"},
		{codecs: h264 + "hvc1.4.10.L93.90", want: "1.6b"},
		{codecs: "hev1.1.6.L93.90", want: "1.10 1.12"},
		{codecs: h264, change: func(t *track) { t.longestGOP = 2002 * time.Millisecond }},
		{codecs: h264, change: func(t *track) { t.longestGOP = 2100 * time.Millisecond }, want: "1.13"},
		{codecs: h264, change: func(t *track) { t.pace.peakRate = 100 }, want: "1.19"},
		{codecs: h264, change: func(t *track) { t.formats[0].Colour.Transfer = 16 }, want: "1.24"},
		{codecs: h264 + h264, change: func(t *track) { t.formats[0].Width, t.formats[0].Height = 426, 240 }},
		{codecs: h264 + h264, change: func(t *track) { t.formats[0].Width = 480 }, want: "1.33"},
		{codecs: h264 + "av01.0.19M.08", want: "1.37"},
		{codecs: "mp4a.40.2 opus", want: "2.2, 2.5"},
		{codecs: "ac-3", want: "2.3"},
		{codecs: h264, change: func(t *track) {
			t.formats = append(t.formats, format{&segment.Track{Kind: segment.Audio, Codec: segment.AAC, Channels: 6}, 0})
		}, want: "2.3 9.6"},
	} {
		d := scanned(tc.codecs)
		last := d.tracks[len(d.tracks)-1]
		last.observed = []observation{{read: true, closedStart: true, longestFrame: time.Second / 24}}
		last.pace.peakRate = 60.3
		if tc.change != nil {
			tc.change(last)
		}
		for _, track := range d.tracks {
			track.checkAppleMedia()
		}
		d.checkAppleFallbacks()
		if got := clausesOf(d); got != tc.want {
			t.Errorf("%s: got %q, want %q", tc.codecs, got, tc.want)
		}
	}
}

func TestAppleClausesAboutTheLadder(t *testing.T) {
	d := scanned("avc1.64001e avc1.64001f")
	d.iFrames = d.tracks
	for i, average := range []int64{500_000, 2_100_000} {
		d.tracks[i].rates, d.tracks[i].Independent = &rates{true, average, average, 0}, true
		d.Variants = append(d.Variants, manifest.Variant{
			ID: d.tracks[i].ID, Bandwidth: average, AverageBandwidth: average, Codecs: d.tracks[i].ID,
			Width: 640, FrameRate: segment.Fraction{Num: 25, Den: 1},
		})
	}
	d.tracks[1].formats[0].Colour.Transfer, d.Variants[1].VideoRange = 16, "PQ"
	d.checkAppleVariants()
	if got, want := clausesOf(d), "1.32 9.16"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
