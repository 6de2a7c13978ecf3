package isobmff

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/abema/go-mp4"

	"github.com/segtool/segtool/internal/media/mp4box"
	"github.com/segtool/segtool/segment"
)

// maxTracks bounds the work for each fragment, which has a span for every track.
const maxTracks = 256

func (p *parser) readMoov(moov mp4box.List) error {
	if err := moov.Check("moov"); err != nil {
		return err
	}
	if moov.Find("cmov") != nil {
		return unsupported("its moov box is compressed; copy it with ffmpeg -c copy first")
	}
	var mvhd mp4.Mvhd
	if err := unmarshal(moov.Find("mvhd"), &mvhd); err != nil {
		return err
	}
	for kind, trak := range moov.All() {
		if !kind.Is("trak") {
			continue
		}
		if len(p.file.Tracks) == maxTracks {
			return unsupported("it has more than %d tracks", maxTracks)
		}
		if err := p.readTrak(trak, mvhd.Timescale); err != nil {
			return fmt.Errorf("%w (track %d)", err, len(p.file.Tracks)+1)
		}
	}
	p.markChapters(moov)
	p.file.markDefaults()
	p.file.readPSSH(moov)
	mvex := moov.Find("mvex")
	p.file.Fragmented = mvex != nil
	for kind, payload := range mvex.All() {
		if !kind.Is("trex") {
			continue
		}
		var trex mp4.Trex
		if err := unmarshal(payload, &trex); err != nil {
			return err
		}
		if i := p.trackIndex(trex.TrackID); i >= 0 {
			p.file.details[i].defaults = sampleDefaults{trex.DefaultSampleDuration, trex.DefaultSampleSize, trex.DefaultSampleFlags}
		}
	}
	return nil
}

func (p *parser) trackIndex(id uint32) int {
	return slices.IndexFunc(p.file.Tracks, func(t *segment.Track) bool { return t.ID == id })
}

func (p *parser) readTrak(trak mp4box.List, movieTimescale uint32) error {
	mdia := trak.Find("mdia")
	stbl := mdia.Find("minf", "stbl")
	var tkhd mp4.Tkhd
	var mdhd mp4.Mdhd
	for _, err := range []error{
		trak.Check("trak"), mdia.Check("mdia"), stbl.Check("stbl"),
		unmarshal(trak.Find("tkhd"), &tkhd), unmarshal(mdia.Find("mdhd"), &mdhd),
	} {
		if err != nil {
			return err
		}
	}
	t := &segment.Track{
		ID: tkhd.TrackID, Kind: kindOf(mdia.Find("hdlr")), Timescale: mdhd.Timescale, Source: p.source,
		Language: languageOf(&mdhd, mdia.Find("elng")), Name: cString(trak.Find("udta", "name")),
	}
	if t.Kind == segment.Video && isAuxiliary(trak.Find("tref")) {
		t.Kind = segment.Data
	}
	t.Roles = readRoles(trak.Find("udta"))
	details := trackDetails{enabled: tkhd.GetFlags()&trackEnabled != 0, alternateGroup: tkhd.AlternateGroup}
	err := p.readMedia(t, &details, trak, &tkhd, movieTimescale)
	if err != nil {
		if t.Kind != segment.Data || !segment.IsMediaError(err) {
			return err
		}
		// Nothing is made from a data track, so a fault in one need not stop the others.
		t.Samples, t.Timescale, details = nil, max(t.Timescale, 1), trackDetails{}
	}
	p.file.Tracks, p.file.details = append(p.file.Tracks, t), append(p.file.details, details)
	return nil
}

func (p *parser) readMedia(t *segment.Track, details *trackDetails, trak mp4box.List, tkhd *mp4.Tkhd, movieTimescale uint32) (err error) {
	if t.Timescale == 0 {
		return malformed("the timescale is 0")
	}
	minf := trak.Find("mdia", "minf")
	stbl := minf.Find("stbl")
	if details.edit, err = readEdit(trak.Find("edts", "elst"), movieTimescale, t); err != nil {
		return err
	}
	table, err := p.readSampleTable(t, details, stbl)
	if err != nil {
		return err
	}
	if len(t.Samples) > 0 && isExternal(minf.Find("dinf", "dref")) {
		return unsupported("the samples are in another file; save it as a self-contained movie")
	}
	encrypted, err := readSampleEntry(t, stbl.Find("stsd"), table.description, tkhd)
	details.protected = readProtection(t, stbl.Find("stsd"))
	p.file.Encrypted = p.file.Encrypted || encrypted || t.Encryption != nil
	if table.byChunk {
		t.Native = segment.Native{}
	}
	return err
}

func kindOf(hdlr []byte) segment.Kind {
	c := cursor{data: hdlr}
	c.take(8)
	switch string(c.take(4)) {
	case "vide":
		return segment.Video
	case "soun":
		return segment.Audio
	case "text", "sbtl", "subt", "clcp":
		return segment.Text
	}
	return segment.Data
}

// markChapters makes data of the text tracks that QuickTime's chap references name, since they are no subtitles.
func (p *parser) markChapters(moov mp4box.List) {
	for kind, trak := range moov.All() {
		if !kind.Is("trak") {
			continue
		}
		for ids := (cursor{data: mp4box.List(trak).Find("tref", "chap")}); len(ids.data) >= 4; {
			if i := p.trackIndex(ids.u32()); i >= 0 && p.file.Tracks[i].Kind == segment.Text {
				p.file.Tracks[i].Kind = segment.Data
			}
		}
	}
}

// isAuxiliary reports whether a track is the alpha, depth, parallax or thumbnails of another (§8.3.3).
func isAuxiliary(tref mp4box.List) bool {
	return slices.ContainsFunc([]string{"auxl", "vdep", "vplx", "thmb"}, func(name string) bool { return tref.Find(name) != nil })
}

// selfContained is the flag of a data reference to the file itself.
const selfContained = 1

// isExternal reports whether the first data reference names another file (§8.7.2).
func isExternal(dref []byte) bool {
	c := cursor{data: dref}
	c.take(8)
	for _, entry := range mp4box.List(c.data).All() {
		return len(entry) > 4 && entry[3]&selfContained == 0
	}
	return false
}

// cString returns the text before the first zero byte, as valid UTF-8.
func cString(data []byte) string {
	text, _, _ := bytes.Cut(data, []byte{0})
	return strings.ToValidUTF8(string(text), "\uFFFD")
}
