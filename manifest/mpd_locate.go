package manifest

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"

	"github.com/segtool/segtool/segment"
)

// locate fills in where a representation's parts are (ISO/IEC 23009-1 §5.3.9).
// period is the period's length, or zero if the MPD does not give it.
func (r *reader) locate(rep *Representation, s scope, kind segment.Kind, period segment.Time) error {
	rep.Addressing = cmp.Or(s.nearest, Indexed)
	info := s.base
	switch rep.Addressing {
	case Template:
		info = s.template.inherit(info)
	case List:
		info = s.list.inherit(info)
	}
	info = cmp.Or(info, &segmentsElement{})
	rep.Timescale, rep.TimeOffset = *cmp.Or(info.Timescale, new(uint32(1))), info.TimeOffset.or(0)
	if rep.Timescale == 0 {
		return malformed("@timescale is 0")
	}
	if info.Timescale == nil && info.Timeline == nil && rep.Addressing != Indexed {
		// Whole seconds could not give the length of the last segment.
		info = inMicroseconds(rep, *info)
	}
	var err error
	if e := info.Initialization; e != nil {
		if rep.Init, err = r.resolve(s.url, e.URL, segment.ByteRange(e.Range)); err != nil {
			return err
		}
	}
	switch rep.Addressing {
	case Template:
		return r.locateByTemplate(rep, s.url, info, period)
	case List:
		return r.locateByList(rep, s.url, info, period)
	}
	return r.locateInOneFile(rep, s.url, info, kind, period)
}

func inMicroseconds(rep *Representation, info segmentsElement) *segmentsElement {
	if strings.Contains(info.Media, "$Time") || max(rep.TimeOffset, info.Duration.or(0)) > maxTicks/microsecond {
		return &info
	}
	rep.Timescale, rep.TimeOffset = microsecond, rep.TimeOffset*microsecond
	if info.Duration != nil {
		info.Duration = new(*info.Duration * microsecond)
	}
	return &info
}

func (r *reader) locateInOneFile(rep *Representation, url string, info *segmentsElement, kind segment.Kind, period segment.Time) (err error) {
	if url == "" || strings.HasSuffix(url, "/") {
		return malformed("it has no SegmentTemplate, no SegmentList and no BaseURL that names a file")
	}
	if rep.Index, err = r.resolve(url, "", segment.ByteRange(info.IndexRange)); err != nil {
		return err
	}
	if kind != segment.Video && kind != segment.Audio && rep.container() != "mp4" && rep.Index.Range.Length == 0 {
		offset := segment.Time{Ticks: rep.TimeOffset, Scale: rep.Timescale}
		rep.Addressing, rep.Timescale, rep.TimeOffset = List, microsecond, min(offset.In(microsecond), maxTicks)
		rep.Segments = []Segment{{Resource: rep.Index, Start: rep.TimeOffset, Duration: period.In(microsecond)}}
		rep.Index, rep.Nominal = Resource{}, true
		return nil
	}
	if e := info.Index; e != nil && e.URL == "" {
		rep.Index, err = r.resolve(url, "", segment.ByteRange(e.Range))
	}
	return err
}

func (r *reader) locateByList(rep *Representation, url string, info *segmentsElement, period segment.Time) error {
	listed := int64(len(info.URLs))
	if listed == 0 {
		return malformed("its SegmentList has no SegmentURL")
	}
	var references int
	for _, entry := range info.URLs {
		references += len(entry.Media)
	}
	if err := r.expandTimes(rep, info, period, listed, len(url)+references/len(info.URLs)); err != nil {
		return err
	}
	if len(rep.Segments) != len(info.URLs) {
		return malformed("its SegmentTimeline has %d segments, but its SegmentList has %d", len(rep.Segments), listed)
	}
	for i, entry := range info.URLs {
		var err error
		if rep.Segments[i].Resource, err = r.resolve(url, entry.Media, segment.ByteRange(entry.Range)); err != nil {
			return err
		}
	}
	return nil
}

func (r *reader) locateByTemplate(rep *Representation, url string, info *segmentsElement, period segment.Time) (err error) {
	if info.Media == "" {
		return malformed("its SegmentTemplate has no @media")
	}
	if info.InitTemplate != "" {
		template, err := r.resolveTemplate(rep, url, info.InitTemplate)
		if err != nil {
			return err
		}
		if rep.Init, err = r.fromTemplate(template, templateValues{}); err != nil {
			return err
		}
	}
	if rep.MediaTemplate, err = r.resolveTemplate(rep, url, info.Media); err != nil {
		return err
	}
	var listed int64
	if info.EndNumber != nil && info.Timeline == nil {
		listed = max(info.EndNumber.or(0)-info.StartNumber.or(1)+1, 0)
	}
	longest := len(rep.MediaTemplate) + strings.Count(rep.MediaTemplate, "$")/2*maxTemplateWidth
	if err := r.expandTimes(rep, info, period, listed, longest); err != nil {
		return err
	}
	rep.setTileInterval(info.Duration.or(rep.Segments[0].Duration))
	for i := range rep.Segments {
		s := &rep.Segments[i]
		if s.Resource, err = r.fromTemplate(rep.MediaTemplate, templateValues{number: rep.NumberOffset + int64(i) + 1, time: s.Start}); err != nil {
			return err
		}
	}
	return nil
}

// resolveTemplate returns a template that is relative to the manifest's folder and depends only on the segment.
func (r *reader) resolveTemplate(rep *Representation, base, template string) (string, error) {
	if len(template) > maxURLLength || len(rep.ID) > maxURLLength {
		return "", malformed("its ID or its template is longer than %d bytes", maxURLLength)
	}
	partial, err := expandTemplate(template, templateValues{id: rep.ID, bandwidth: rep.Bandwidth, partial: true})
	if err != nil {
		return "", err
	}
	// This format tag changes nothing, and would be taken for a stray percent sign.
	return r.join(strings.ReplaceAll(base, "$", "%24"), strings.ReplaceAll(partial, "%d$", "$"))
}

func (r *reader) fromTemplate(template string, values templateValues) (Resource, error) {
	url, err := expandTemplate(template, values)
	if err != nil {
		return Resource{}, err
	}
	return Resource{URL: url}, r.admit(Resource{URL: url})
}

// expandTimes gives rep its segments, with times only. listed is their number, if the MPD states it.
func (r *reader) expandTimes(rep *Representation, info *segmentsElement, period segment.Time, listed int64, urlLength int) error {
	rep.NumberOffset = info.StartNumber.or(1) - 1
	end := rep.TimeOffset + min(period.In(rep.Timescale), maxTicks)
	// Packagers print the period's length rounded, which must not add a segment.
	nearEnd := end - segment.Time{Ticks: 500, Scale: microsecond}.In(rep.Timescale)
	add := func(start, duration, number int64) error {
		if number <= 0 || duration <= 0 {
			return malformed("it has a segment with no duration, or the MPD does not say how long the period is")
		}
		if err := r.reserve(number, urlLength); err != nil {
			return err
		}
		if duration > (maxTicks-start)/number {
			return malformed("its segment times are out of range")
		}
		for i := range number {
			rep.Segments = append(rep.Segments, Segment{Start: start + i*duration, Duration: duration})
		}
		return nil
	}
	untilEnd := func(start, duration int64) int64 {
		if r.dynamic && period.Ticks == 0 && rep.Addressing == Template {
			return r.segmentsOnDisk(rep, start, duration)
		}
		return segmentsIn(nearEnd-start, duration)
	}
	if info.Timeline != nil {
		return expandTimeline(rep, info.Timeline.Entries, untilEnd, add)
	}
	rep.Nominal = true
	if info.Duration == nil && listed > 1 {
		return malformed("it has neither @duration nor a SegmentTimeline")
	}
	duration := info.Duration.or(end - rep.TimeOffset)
	if listed == 0 {
		listed = untilEnd(rep.TimeOffset, duration)
	}
	if err := add(rep.TimeOffset, duration, listed); err != nil {
		return err
	}
	// The period's end cuts the last segment short, to next to nothing if that is where it starts.
	last := &rep.Segments[len(rep.Segments)-1]
	if period.Ticks > 0 {
		last.Duration = min(last.Duration, max(end-last.Start, 1))
	}
	return nil
}

// segmentsOnDisk counts the segments that follow those of rep, up to the last whose file exists.
// It looks past a few that are missing, so that they are missed when the media is read.
func (r *reader) segmentsOnDisk(rep *Representation, start, duration int64) int64 {
	const maxMissing = 16
	if duration <= 0 {
		return 0
	}
	firstNumber := rep.NumberOffset + int64(len(rep.Segments)) + 1
	limit := min(MaxSegments-r.segments+1, (maxTicks-start)/duration)
	count, previous := int64(1), ""
	for i := int64(0); i < min(count+maxMissing, limit); i++ {
		resource, err := r.fromTemplate(rep.MediaTemplate, templateValues{number: firstNumber + i, time: start + i*duration})
		name, _ := resource.Path() // fromTemplate has checked it
		if err != nil || name == previous {
			break
		}
		if _, err := os.Lstat(filepath.Join(r.dir, name)); err == nil {
			count = i + 1
		}
		previous = name
	}
	return count
}

// expandTimeline follows ISO/IEC 23009-1 §5.3.9.6.
func expandTimeline(rep *Representation, entries []timelineEntry, untilEnd func(start, duration int64) int64, add func(start, duration, number int64) error) error {
	if len(entries) == 0 {
		return malformed("its SegmentTimeline is empty")
	}
	rep.NumberOffset = entries[0].Number.or(rep.NumberOffset+1) - 1
	var start int64
	for i, entry := range entries {
		if next := rep.NumberOffset + int64(len(rep.Segments)) + 1; entry.Number.or(next) != next {
			return malformed("its SegmentTimeline skips from segment %d to %d", next-1, *entry.Number)
		}
		start = entry.Time.or(start)
		duration, number := int64(entry.Duration), min(entry.Repeat, MaxSegments)+1
		switch {
		case entry.Repeat >= 0:
		case i+1 < len(entries) && entries[i+1].Time != nil:
			number = segmentsIn(int64(*entries[i+1].Time)-start, duration)
		default:
			number = untilEnd(start, duration)
		}
		if err := add(start, duration, number); err != nil {
			return err
		}
		start += number * duration
	}
	return nil
}

// segmentsIn returns how many segments it takes to cover length.
func segmentsIn(length, duration int64) int64 {
	if length <= 0 || duration <= 0 {
		return 0
	}
	return (length-1)/duration + 1
}
