package manifest

import (
	"slices"
	"strings"

	"github.com/segtool/segtool/segment"
)

// segmentInfo is a SegmentTemplate, SegmentList or SegmentBase element (ISO/IEC 23009-1 §5.3.9).
type segmentInfo struct {
	track
	// file is the representation's BaseURL, if one file holds all of it.
	file string
	// initialization and media are a template's attributes.
	initialization, media string
	// nominal is a template's @duration. If it is zero, a timeline is written.
	nominal segment.Time
	// early is @availabilityTimeOffset.
	early segment.Time
}

func segmentInfoOf(r *Representation) segmentInfo {
	info := segmentInfo{track: track{Representation: r}}
	if r.Addressing == Template {
		info.media = r.MediaTemplate
		if r.Init.Range.Length == 0 {
			info.initialization = strings.ReplaceAll(cleanURL(r.Init.URL), "$", "$$")
		}
		if r.hasTiles() {
			// Players divide @duration among the tiles, so it is the same for a last image that is part empty.
			info.nominal = segment.Time{Ticks: r.Tiles.span().In(r.Timescale), Scale: r.Timescale}
		} else if r.Nominal {
			info.nominal = segment.Time{Ticks: r.Segments[0].Duration, Scale: r.Timescale}
		}
		return info
	}
	file := r.Segments[0].URL
	elsewhere := func(s Segment) bool { return s.URL != file || s.Range.Length == 0 }
	if r.Addressing == Indexed || (r.Init.URL == file || r.Init.URL == "") && !slices.ContainsFunc(r.Segments, elsewhere) {
		info.file = file
	}
	return info
}

// sharedTemplate returns one SegmentTemplate for the whole group, if its representations
// differ only by their IDs in the URLs.
func sharedTemplate(group *Group) (segmentInfo, bool) {
	first := &group.Representations[0]
	if len(group.Representations) < 2 || first.Addressing != Template || first.Init.Range.Length > 0 {
		return segmentInfo{}, false
	}
	general := func(r *Representation) segmentInfo {
		info := segmentInfoOf(r)
		for _, url := range []*string{&info.initialization, &info.media} {
			// Only the text before the first identifier is searched, since an ID may be part of "$Number$".
			if before, _, _ := strings.Cut(*url, "$"); strings.Contains(before, r.ID) && r.ID == URLOf(r.ID) {
				*url = strings.Replace(*url, r.ID, "$RepresentationID$", 1)
			}
		}
		return info
	}
	shared := general(first)
	for i := range group.Representations[1:] {
		r := &group.Representations[i+1]
		info := general(r)
		if info.media != shared.media || info.initialization != shared.initialization || info.nominal != shared.nominal ||
			r.NumberOffset != first.NumberOffset || !sameTimes(r, first) {
			return segmentInfo{}, false
		}
	}
	return shared, true
}

func sameTimes(a, b *Representation) bool {
	return a.Timescale == b.Timescale && a.TimeOffset == b.TimeOffset &&
		slices.EqualFunc(a.Segments, b.Segments, func(s, t Segment) bool { return s.Start == t.Start && s.Duration == t.Duration })
}

// write writes the element with the segments of listed.
func (info *segmentInfo) write(w *xmlWriter, listed window) {
	switch info.Addressing {
	case Template:
		info.writeTemplate(w, listed)
	case Indexed:
		info.startElement(w, "SegmentBase", info.Timescale).byteRange("indexRange", info.Index.Range).open()
		info.writeInitialization(w)
		w.end("SegmentBase")
	default:
		info.startElement(w, "SegmentList", info.Timescale)
		if number := info.number(listed.first); number != 1 {
			w.number("startNumber", number)
		}
		w.open()
		info.writeInitialization(w)
		info.writeTimeline(w, listed)
		for i := listed.first; i < listed.end; i++ {
			s := info.segment(i)
			w.start("SegmentURL").attr("media", info.reference(s.URL)).byteRange("mediaRange", s.Range).empty()
		}
		w.end("SegmentList")
	}
}

func (info *segmentInfo) startElement(w *xmlWriter, name string, timescale uint32) *xmlWriter {
	offset := segment.Time{Ticks: info.TimeOffset, Scale: info.Timescale}
	w.start(name).number("timescale", int64(timescale)).nonZero("presentationTimeOffset", offset.In(timescale))
	if info.early.Ticks > 0 {
		w.attr("availabilityTimeOffset", decimalSeconds(info.early)).attr("availabilityTimeComplete", "false")
	}
	return w
}

func (info *segmentInfo) writeTemplate(w *xmlWriter, listed window) {
	if info.nominal.Ticks > 0 {
		// A number and @duration give a segment's time, so the numbering cannot slide.
		info.startElement(w, "SegmentTemplate", info.nominal.Scale).number("duration", info.nominal.Ticks).number("startNumber", info.number(0))
	} else {
		info.startElement(w, "SegmentTemplate", info.Timescale).number("startNumber", info.number(listed.first))
	}
	if info.hasTiles() {
		// Audio may outlast the last image, and the period's length would then imply another.
		w.number("endNumber", info.number(int64(len(info.Segments)-1)))
	}
	w.attr("initialization", info.initialization).attr("media", info.media)
	if info.nominal.Ticks > 0 && info.Init.Range.Length == 0 {
		w.empty()
		return
	}
	w.open()
	if info.initialization == "" {
		info.writeInitialization(w)
	}
	if info.nominal.Ticks == 0 {
		info.writeTimeline(w, listed)
	}
	w.end("SegmentTemplate")
}

func (info *segmentInfo) writeInitialization(w *xmlWriter) {
	if info.Init.URL != "" {
		w.start("Initialization").attr("sourceURL", info.reference(info.Init.URL)).byteRange("range", info.Init.Range).empty()
	}
}

// reference returns url as seen from the representation's BaseURL.
func (info *segmentInfo) reference(url string) string {
	if url == info.file {
		return ""
	}
	return cleanURL(strings.Repeat("../", strings.Count(info.file, "/")) + url)
}

// writeTimeline writes one S for each run of equally long segments (ISO/IEC 23009-1 §5.3.9.6).
// A list gets one for each segment, because dash.js pairs each S with one SegmentURL.
func (info *segmentInfo) writeTimeline(w *xmlWriter, listed window) {
	w.start("SegmentTimeline").open()
	t := info.track
	for i := listed.first; i < listed.end; {
		start, end := t.start(i), t.end(i)
		w.start("S")
		if i == listed.first || start != t.end(i-1) {
			w.number("t", start)
		}
		duration, repeats := end-start, int64(0)
		for i++; t.Addressing == Template && i < listed.end && t.start(i) == end && t.end(i) == end+duration; i++ {
			end += duration
			repeats++
		}
		w.number("d", duration).nonZero("r", repeats).empty()
	}
	w.end("SegmentTimeline")
}
