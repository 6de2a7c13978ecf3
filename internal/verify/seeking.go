package verify

import (
	"bufio"
	"fmt"
	"image"
	_ "image/jpeg" // for image.Decode
	_ "image/png"
	"io"
	"path"
	"strings"
	"time"

	"github.com/segtool/segtool/internal/reader"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// maxImagePixels bounds the memory for decoding an image. A larger one is checked by its header.
const maxImagePixels = 8192 * 4096

func (t *track) isThumbnails() bool { return t.Tiles.Columns > 0 }

// checkImage decodes segment i, if it is thumbnails in a format that is known here.
func (t *track) checkImage(stream *reader.Stream, i int) error {
	if !t.isThumbnails() || t.MimeType != "image/jpeg" && t.MimeType != "image/png" {
		return nil
	}
	file, err := stream.Open(t.Segments[i].Resource)
	if err != nil {
		return err
	}
	t.Payload += file.Size()
	header, _, err := image.DecodeConfig(io.NewSectionReader(file, 0, file.Size()))
	if err == nil && header.Width*header.Height <= maxImagePixels {
		_, _, err = image.Decode(file)
	}
	switch {
	case err != nil:
		t.damaged = true
		t.report(t.document.minor(), Thumbnails, i, "it is an image", "it cannot be decoded: "+err.Error())
	case t.Width > 0 && (header.Width != t.Width || header.Height != t.Height):
		claim := fmt.Sprintf("its %dx%d tiles make %dx%d", t.Tiles.Columns, t.Tiles.Rows, t.Width, t.Height)
		t.report(t.document.minor(), Thumbnails, i, claim, fmt.Sprintf("it is %dx%d", header.Width, header.Height))
	}
	return nil
}

// checkSeekAids applies the rules for thumbnails and for trick mode.
func (d *document) checkSeekAids() {
	for _, t := range d.tracks {
		if t.isThumbnails() {
			t.checkThumbnailsCover()
			t.checkThumbnailCues()
		}
	}
	for _, t := range d.iFrames {
		if d.Kind == manifest.DASH && t.record() != nil {
			t.checkTrickMode()
		}
	}
}

func (t *track) checkThumbnailsCover() {
	d, interval := t.document, t.Tiles.Interval.Duration()
	covered := t.Duration().Duration()
	if full := interval * time.Duration(t.Tiles.Columns*t.Tiles.Rows); full > 0 {
		covered = min(covered, full*time.Duration(len(t.Segments)))
	}
	for _, video := range d.tracks {
		length := video.Duration().Duration()
		if video.Period == t.Period && video.Group.Kind == segment.Video && covered < length-max(interval, trackTolerance) {
			t.reportAt(d.minor(), Thumbnails, t.source(), whole, "it has thumbnails for "+seconds(length)+" of video", "they end at "+seconds(covered))
			return
		}
	}
}

// checkThumbnailCues compares the WebVTT of segtool's own thumbnails with the manifest's tiles.
func (t *track) checkThumbnailCues() {
	name := manifest.Resource{URL: record.ThumbnailsName}
	stream := t.Stream()
	defer stream.Close()
	file, err := stream.Open(name)
	if t.record() == nil || t.document.location.Single || err != nil {
		return // the receipt finds a missing file
	}
	lines, cues := bufio.NewScanner(file), 0
	for ; nextCue(lines); cues++ {
		start := time.Duration(cues) * t.Tiles.Interval.Duration()
		timing := cueTiming.FindStringSubmatch(lines.Text())
		lines.Scan()
		// A user may have put a base URL before the images' names.
		if want := t.tileURL(cues); timing == nil || cueStart(timing) != start || !strings.HasSuffix("/"+lines.Text(), "/"+want) {
			t.reportAt(Error, Thumbnails, name, whole, fmt.Sprintf("thumbnail %d is %s, from %s", cues+1, want, seconds(start)), "its cue says otherwise")
			return
		}
	}
	if end := time.Duration(cues) * t.Tiles.Interval.Duration(); end < t.record().Duration.Duration()-rounding {
		t.reportAt(Error, Thumbnails, name, whole, "it has thumbnails for "+seconds(t.record().Duration.Duration()), "its cues end at "+seconds(end))
	}
}

func nextCue(lines *bufio.Scanner) bool {
	for lines.Scan() {
		if strings.Contains(lines.Text(), "-->") {
			return true
		}
	}
	return false
}

// cueStart takes a match of cueTiming.
func cueStart(timing []string) time.Duration {
	start, _ := time.ParseDuration(fmt.Sprintf("0%sh%sm%s.%ss", timing[1], timing[2], timing[3], timing[4]))
	return start
}

// tileURL returns the image of a thumbnail, without its folder, and its place there.
func (t *track) tileURL(number int) string {
	columns, rows := t.Tiles.Columns, t.Tiles.Rows
	sheet, tile := number/(columns*rows), number%(columns*rows)
	if sheet >= len(t.Segments) {
		return "in no image"
	}
	width, height := t.Width/columns, t.Height/rows
	return fmt.Sprintf("%s#xywh=%d,%d,%d,%d", path.Base(t.Segments[sheet].URL), tile%columns*width, tile/columns*height, width, height)
}

// checkTrickMode holds a trick-mode track of segtool's to the rules of any other.
func (t *track) checkTrickMode() {
	t.checkTimes()
	t.checkReceipt()
	t.checkEncryption()
	t.checkDescription()
	t.checkDASHBandwidth()
}

const schemeTrickMode = "http://dashif.org/guidelines/trickmode"

var (
	trickModeMain = should("DASH-IF IOP §3.2.9", "a trick-mode set names the sets that it belongs to")
	trickModeRate = should("DASH-IF IOP §3.2.9", "a trick-mode representation has @maxPlayoutRate")
)

// trickModeProperty returns the descriptor that makes an adaptation set one for trick mode, or nil.
func (e *element) trickModeProperty() *element {
	for _, property := range e.children["EssentialProperty"] {
		if property.attributes["schemeIdUri"] == schemeTrickMode {
			return property
		}
	}
	return nil
}

func (d *document) checkTrickModeSets(sets []*element) {
	isMain := map[string]bool{}
	for _, set := range sets {
		isMain[set.attributes["id"]] = set.trickModeProperty() == nil && set.attributes["id"] != ""
	}
	for _, set := range sets {
		property := set.trickModeProperty()
		if property == nil {
			continue
		}
		for id := range strings.SplitSeq(property.attributes["value"], " ") {
			if !isMain[id] {
				d.breach(trickModeMain, "%s names %q, which is no main set", set, id)
			}
		}
		for _, r := range set.children["Representation"] {
			if r.inherited("maxPlayoutRate") == "" {
				d.breach(trickModeRate, "%s has none", r)
			}
		}
	}
}
