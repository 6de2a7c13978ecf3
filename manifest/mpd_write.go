package manifest

import (
	"encoding/xml"
	"slices"
	"strconv"

	"github.com/segtool/segtool/segment"
)

const (
	mpdNamespace = "urn:mpeg:dash:schema:mpd:2011"

	profileFull         = "urn:mpeg:dash:profile:full:2011"
	profileMain         = "urn:mpeg:dash:profile:isoff-main:2011"
	profileLive         = "urn:mpeg:dash:profile:isoff-live:2011"
	profileOnDemand     = "urn:mpeg:dash:profile:isoff-on-demand:2011"
	profileWebMOnDemand = "urn:mpeg:dash:profile:webm-on-demand:2012"

	schemeChannels  = "urn:mpeg:dash:23003:3:audio_channel_configuration:2011"
	schemePrimaries = "urn:mpeg:mpegB:cicp:ColourPrimaries"
	schemeTransfer  = "urn:mpeg:mpegB:cicp:TransferCharacteristics"
	schemeMatrix    = "urn:mpeg:mpegB:cicp:MatrixCoefficients"
)

// MPD returns the static MPD of p. Every segment must have its URL, size and duration.
// MPEG-TS gives an error that wraps [segment.ErrUnsupported].
func MPD(p *Presentation) ([]byte, error) {
	if err := p.checkWritable(DASH); err != nil {
		return nil, err
	}
	return staticMPD(p, minBufferTimeOf(p)), nil
}

// ChunksMPD returns an MPD that lists each chunk as a segment with its byte range, for
// clients that fetch a chunk at a time. A segment with no Chunks is listed whole.
func ChunksMPD(p *Presentation) ([]byte, error) {
	if err := p.checkWritable(DASH); err != nil {
		return nil, err
	}
	chunked := p.withoutSeekAids()
	for group, r := range chunked.All() {
		if !r.sideLoaded(group) {
			listChunks(r)
			group.Aligned = group.Aligned && sameTimes(r, &group.Representations[0])
		}
	}
	// A buffer of one chunk would make @bandwidth the rate of the largest key frame.
	return staticMPD(chunked, minBufferTimeOf(p)), nil
}

func listChunks(r *Representation) {
	var listed []Segment
	for _, s := range r.Segments {
		if len(s.Chunks) < 2 {
			listed = append(listed, s)
			continue
		}
		offset, start := s.Range.Offset, s.Start
		for i, chunk := range s.Chunks {
			// A timeline has no place for a chunk that takes no time, such as audio priming.
			if i == 0 || chunk.Duration > 0 && listed[len(listed)-1].Duration > 0 {
				listed = append(listed, Segment{Resource: Resource{URL: s.URL, Range: segment.ByteRange{Offset: offset}}, Start: start})
				if i > 0 && !chunk.Independent {
					r.SAPType = 0
				}
			}
			last := &listed[len(listed)-1]
			last.Size += chunk.Size
			last.Range.Length += chunk.Size
			last.Duration += chunk.Duration
			offset, start = offset+chunk.Size, start+chunk.Duration
		}
	}
	r.Segments, r.Addressing, r.Nominal = listed, List, false
}

// minBufferTimeOf returns the longest segment, rounded up to a millisecond.
func minBufferTimeOf(p *Presentation) segment.Time {
	return roundUp(p.longestSegment(), millisecond)
}

func roundUp(t segment.Time, scale uint32) segment.Time {
	rounded := segment.Time{Ticks: t.In(scale), Scale: scale}
	if rounded.Compare(t) < 0 {
		rounded.Ticks++
	}
	return rounded
}

func staticMPD(p *Presentation, minBufferTime segment.Time) []byte {
	w := mpdWriter{minBufferTime: minBufferTime}
	w.segments = func(info segmentInfo) { info.write(&w.xmlWriter, info.all()) }
	last := &p.Periods[len(p.Periods)-1]
	end := segment.Time{Ticks: last.Start.In(microsecond) + last.length().In(microsecond), Scale: microsecond}
	w.startMPD(p, "static").duration("mediaPresentationDuration", end).open()
	w.text("BaseURL", folderURL(p.BaseURL))
	for i := range p.Periods {
		w.period(i, &p.Periods[i])
	}
	w.end("MPD")
	return w.data
}

// mpdWriter writes the parts of an MPD that are the same on demand and live.
type mpdWriter struct {
	xmlWriter
	minBufferTime segment.Time
	// segments is called where a SegmentTemplate, SegmentList or SegmentBase belongs.
	segments func(segmentInfo)
}

// startMPD leaves the MPD tag open for more attributes.
func (w *mpdWriter) startMPD(p *Presentation, mpdType string) *xmlWriter {
	w.data = append(w.data, xml.Header...)
	w.start("MPD").attr("xmlns", mpdNamespace)
	w.protectionNamespaces(p)
	w.supplementalNamespace(p)
	return w.attr("profiles", profileOf(p)).attr("type", mpdType).
		duration("minBufferTime", w.minBufferTime)
}

// profileOf returns the narrowest profile that every audio and video representation meets
// (ISO/IEC 23009-1 §8). The narrow ones let a client ignore a set that is not aligned or
// whose segments do not start with a stream access point of type 1 to 3.
func profileOf(p *Presentation) string {
	var profiles []string
	hasSidecar := false
	for group, r := range p.All() {
		switch container := r.container(); {
		case r.hasTiles():
		case r.sideLoaded(group):
			hasSidecar = true
		case r.SAPType < 1 || r.SAPType > 3 || len(group.Representations) > 1 && !group.Aligned:
			return profileFull
		case container == "webm" && r.Addressing == Indexed:
			profiles = append(profiles, profileWebMOnDemand)
		case container != "mp4":
			return profileFull
		case r.Addressing == Template:
			profiles = append(profiles, profileLive)
		case r.Addressing == Indexed:
			profiles = append(profiles, profileOnDemand)
		default:
			profiles = append(profiles, profileMain)
		}
	}
	profiles = slices.Compact(profiles)
	switch {
	case len(profiles) != 1:
		return profileFull
	case profiles[0] == profileLive && hasSidecar:
		// The live profile wants a template for subtitles too, and dash.js takes templated WebVTT for MP4.
		return profileMain
	}
	return profiles[0]
}

func (w *mpdWriter) period(index int, period *Period) {
	w.start("Period").number("id", int64(index)).duration("start", period.Start).open()
	sets := annotatedSets(period)
	sets = append(sets, trickModeSets(sets)...)
	for i := range sets {
		w.adaptationSet(i, sets)
	}
	w.end("Period")
}

func (w *mpdWriter) adaptationSet(index int, sets []annotatedSet) {
	set := sets[index]
	group := set.Group
	representations := group.Representations
	first := &representations[0]
	w.start("AdaptationSet").number("id", int64(index))
	if first.hasTiles() {
		w.attr("contentType", "image")
	} else if group.Kind != segment.Data {
		w.attr("contentType", string(group.Kind))
	}
	w.attr("mimeType", first.MimeType).attr("lang", set.language).nonZero("selectionPriority", int64(set.priority))
	if group.Kind == segment.Video {
		w.pictureBounds(representations)
	}
	if !first.sideLoaded(group) && !first.hasTiles() {
		alignment, startWithSAP := "segmentAlignment", "startWithSAP"
		if first.Addressing == Indexed {
			alignment, startWithSAP = "subsegmentAlignment", "subsegmentStartsWithSAP"
		}
		if group.Aligned {
			w.attr(alignment, "true")
		}
		w.nonZero(startWithSAP, int64(sapTypeOf(group)))
	}
	w.open()
	w.contentProtection(first)
	w.trickModeProperty(set.trickMode)
	w.setSwitching(set, sets)
	oneColour := !slices.ContainsFunc(representations, func(r Representation) bool { return r.Colour != first.Colour })
	if oneColour {
		w.colour(first.Colour)
	}
	w.annotations(set)
	shared, isShared := sharedTemplate(group)
	if isShared {
		w.segments(shared)
	}
	for i := range representations {
		r := &representations[i]
		w.startRepresentation(r, first.MimeType)
		w.trickModeAttributes(set.trickMode)
		ownColour := !oneColour && VideoRange(r.Colour) != "SDR"
		if isShared && !ownColour && r.Channels == 0 && !r.hasTiles() {
			w.empty()
			continue
		}
		w.open()
		if r.Channels > 0 {
			w.audioDescriptors(r)
		}
		if r.hasTiles() {
			w.descriptor("EssentialProperty", schemeTiles, r.Tiles.layout())
		}
		if ownColour {
			w.colour(r.Colour)
		}
		if r.sideLoaded(group) {
			w.text("BaseURL", cleanURL(r.Segments[0].URL))
		} else if !isShared {
			info := segmentInfoOf(r)
			w.text("BaseURL", cleanURL(info.file))
			w.segments(info)
		}
		w.end("Representation")
	}
	w.end("AdaptationSet")
}

// pictureBounds writes what DASH-IF IOP 4.3 §3.2.4 requires of a video set. Its shape is that
// of the widest picture, which rounding to even sizes has changed least.
func (w *mpdWriter) pictureBounds(representations []Representation) {
	widest := &representations[0]
	var height int
	var rate segment.Fraction
	for i := range representations {
		r := &representations[i]
		if r.Width > widest.Width {
			widest = r
		}
		height = max(height, r.Height)
		if r.highestFrameRate().Float() > rate.Float() {
			rate = r.highestFrameRate()
		}
	}
	sample := widest.sampleAspect()
	w.ratio("par", segment.Fraction{Num: int64(widest.Width) * sample.Num, Den: int64(widest.Height) * sample.Den})
	w.nonZero("maxWidth", int64(widest.Width)).nonZero("maxHeight", int64(height))
	w.frameRate("maxFrameRate", rate)
}

func (r *Representation) sampleAspect() segment.Fraction {
	if r.PixelAspect.Num > 0 && r.PixelAspect.Den > 0 {
		return r.PixelAspect
	}
	return segment.Fraction{Num: 1, Den: 1}
}

// sapTypeOf returns the highest SAP type in the group, or 0 if any representation has none.
func sapTypeOf(group *Group) int {
	highest := 0
	for _, r := range group.Representations {
		if r.SAPType == 0 {
			return 0
		}
		highest = max(highest, r.SAPType)
	}
	return highest
}

func (w *mpdWriter) startRepresentation(r *Representation, setMimeType string) {
	// Players choose by @bandwidth, so it is never below the average, even where the buffer would allow that.
	bandwidth := max(r.MinBandwidth(w.minBufferTime), r.AverageBitrate(), 1)
	if r.container() == "vtt" {
		bandwidth = max(r.AverageBitrate(), 1)
	} else if r.hasTiles() {
		bandwidth = r.tilesBitrate()
	}
	w.start("Representation").attr("id", r.ID).number("bandwidth", min(bandwidth, 1<<32-1))
	if r.MimeType != setMimeType {
		w.attr("mimeType", r.MimeType)
	}
	if r.container() != "vtt" {
		w.attr("codecs", r.Codecs)
	}
	w.supplementalCodecs(r)
	w.nonZero("width", int64(r.Width)).nonZero("height", int64(r.Height))
	if r.Width > 0 && !r.hasTiles() {
		w.ratio("sar", r.sampleAspect())
	}
	w.frameRate("frameRate", r.FrameRate)
	w.nonZero("audioSamplingRate", int64(r.SampleRate))
}

// colour signals HDR. The properties are supplemental, because players drop a set whose
// essential property they do not know, even where the browser could show it.
func (w *mpdWriter) colour(colour segment.Colour) {
	const unspecified = 2 // as the primaries and the matrix of Dolby Vision profile 5 are
	if VideoRange(colour) == "SDR" {
		return
	}
	schemes := []string{schemePrimaries, schemeTransfer, schemeMatrix}
	for i, value := range []uint16{colour.Primaries, colour.Transfer, colour.Matrix} {
		if value != unspecified {
			w.descriptor("SupplementalProperty", schemes[i], strconv.Itoa(int(value)))
		}
	}
}
