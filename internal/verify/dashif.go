package verify

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/segment"
)

// "DASH-IF IOP" is version 4.3 of the Interoperability Points, as DASH-IF's conformance software
// cites and applies it. "DASH-IF R" and a number is a rule of that software's Schematron.
var (
	dynamicStart     = must("DASH-IF R1.0", "a dynamic MPD has @availabilityStartTime")
	dynamicPublished = must("DASH-IF R1.1", "a dynamic MPD has @publishTime")
	staticFromZero   = must("DASH-IF R1.4", "a static MPD's first period starts at 0")
	onDemandIsStatic = must("DASH-IF R1.8", "an MPD of the on-demand profile is static")
	uniquePeriods    = must("DASH-IF R2.1", "periods have different IDs")
	uniqueSets       = must("DASH-IF R3.0", "a period's adaptation sets have different IDs")
	statedOnce       = must("DASH-IF R3.2", "an attribute is on the adaptation set or on its representations, not on both")
	widthInBounds    = must("DASH-IF R3.5", "@width is at most @maxWidth")
	heightInBounds   = must("DASH-IF R3.6", "@height is at most @maxHeight")
	rateInBounds     = must("DASH-IF R3.9", "@frameRate is at most @maxFrameRate")
	liveTemplate     = must("DASH-IF R5.1", "in the live profile, every representation has a SegmentTemplate")
	oneAddressing    = must("DASH-IF R2.3, R3.8, R5.2", "an element has at most one of SegmentBase, SegmentTemplate and SegmentList")
	oneTiming        = must("DASH-IF R7.1, R8.1", "segments are timed by @duration or by a SegmentTimeline, not by both")

	onDemandIndex   = must("DASH-IF IOP §3.2.1", "in the on-demand profile, audio and video have an @indexRange")
	noPeriodList    = must("DASH-IF IOP §3.2.2", "a period has no SegmentList")
	mainVideo       = must("DASH-IF IOP §3.2.2", "of several video sets, one has the role main")
	dynamicIsLive   = must("DASH-IF IOP §3.2.2.2", "a dynamic MPD has the live profile")
	setsAligned     = must("DASH-IF IOP §3.2.2.2", "audio and video sets declare their segments aligned")
	setAttributes   = must("DASH-IF IOP §3.2.4", "a video set has @par and bounds for its size and frame rate, and an audio set has @lang")
	ownAttributes   = must("DASH-IF IOP §3.2.4", "video has @width, @height, @frameRate and @sar, and audio its sampling rate and channels")
	progressive     = must("DASH-IF IOP §3.2.4", "video is progressive")
	noCalendarUnits = must("DASH-IF IOP §3.2.7.4", "durations have no years or months")
	knownMediaType  = must("DASH-IF IOP §3.2.13", "the media type is MP4, TTML, WebVTT or JPEG")
	notMultiplexed  = must("DASH-IF IOP §3.2.13", "a representation has one media type")
	onDemandSAP     = must("DASH-IF IOP §3.10.3", "in the on-demand profile, @subsegmentStartsWithSAP is 1 or 2")
	noVideoEdits    = must("DASH-IF IOP §6.2.5.2", "with @bitstreamSwitching, H.264 and HEVC have no edit list outside the on-demand profile")
	noVideoDelay    = must("DASH-IF IOP §6.2.5.2", "with @bitstreamSwitching, a segment of H.264 or HEVC is first presented at its first decode time")
	inBandSets      = must("DASH-IF IOP §6.2.5.2", "with @bitstreamSwitching, H.264 is avc3 and HEVC is hev1")
)

const (
	profileLive     = "urn:mpeg:dash:profile:isoff-live:2011"
	profileOnDemand = "urn:mpeg:dash:profile:isoff-on-demand:2011"
)

var calendarUnits = regexp.MustCompile(`^P[^T]*[YM]`)

func (d *document) checkDASHIF() error {
	text, err := d.folder.Text(d.Document)
	if err != nil {
		return err
	}
	mpd, err := parseMPD(text)
	if err != nil {
		return d.folder.Blame(d.Document, err)
	}
	d.checkType(mpd)
	d.checkDurationUnits(mpd, "mediaPresentationDuration", "minBufferTime", "maxSegmentDuration", "minimumUpdatePeriod", "timeShiftBufferDepth")
	d.checkUniqueIDs(uniquePeriods, mpd.children["Period"])
	for _, period := range mpd.children["Period"] {
		d.checkPeriodElement(period)
	}
	written := mpd.representations()
	for _, t := range d.tracks {
		t.checkDASHIFMedia(written[representationID{t.Period, t.ID}])
	}
	return nil
}

func (d *document) checkType(mpd *element) {
	if mpd.attributes["type"] != "dynamic" {
		if len(d.Periods) > 0 && d.Periods[0].Start.Ticks > 0 {
			d.breach(staticFromZero, "it starts at %s", seconds(d.Periods[0].Start.Duration()))
		}
		return
	}
	if mpd.attributes["availabilityStartTime"] == "" {
		d.breach(dynamicStart, "it has none")
	}
	if mpd.attributes["publishTime"] == "" {
		d.breach(dynamicPublished, "it has none")
	}
	if mpd.hasProfile(profileOnDemand) {
		d.breach(onDemandIsStatic, "it is dynamic")
	}
	if !mpd.hasProfile(profileLive) {
		d.breach(dynamicIsLive, "@profiles is %q", mpd.attributes["profiles"])
	}
}

// checkAddressing takes a period, an adaptation set or a representation.
func (d *document) checkAddressing(e *element) {
	all := slices.Concat(e.children["SegmentBase"], e.children["SegmentTemplate"], e.children["SegmentList"])
	if len(all) > 1 {
		d.breach(oneAddressing, "%s has %s and %s", e, all[0].name, all[1].name)
	}
	for _, addressing := range all {
		if addressing.attributes["duration"] != "" && addressing.children["SegmentTimeline"] != nil {
			d.breach(oneTiming, "the %s of %s has both", addressing.name, e)
		}
	}
}

func (d *document) checkDurationUnits(e *element, attributes ...string) {
	for _, name := range attributes {
		if calendarUnits.MatchString(e.attributes[name]) {
			d.breach(noCalendarUnits, "@%s is %s", name, e.attributes[name])
		}
	}
}

func (d *document) checkUniqueIDs(c clause, elements []*element) {
	seen := map[string]bool{}
	for _, e := range elements {
		id := e.attributes["id"]
		if seen[id] && id != "" {
			d.breach(c, "%s comes twice", e)
		}
		seen[id] = true
	}
}

func (d *document) checkPeriodElement(period *element) {
	d.checkAddressing(period)
	d.checkDurationUnits(period, "start", "duration")
	if period.children["SegmentList"] != nil {
		d.breach(noPeriodList, "%s has one", period)
	}
	sets := period.children["AdaptationSet"]
	d.checkUniqueIDs(uniqueSets, sets)
	d.checkTrickModeSets(sets)
	isMain := func(role *element) bool { return role.attributes["value"] == "main" }
	videoSets, hasMain := 0, false
	for _, set := range sets {
		d.checkAdaptationSet(set)
		if set.kind() == segment.Video && set.trickModeProperty() == nil {
			videoSets++
			hasMain = hasMain || set.inherits("Role", isMain)
		}
	}
	if videoSets > 1 && !hasMain {
		d.breach(mainVideo, "%s has %d, and none is main", period, videoSets)
	}
}

// requiredOfSets lists attributes, each with any other that may stand for it.
var requiredOfSets = map[segment.Kind][][]string{
	segment.Video: {{"par"}, {"maxWidth", "width"}, {"maxHeight", "height"}, {"maxFrameRate", "frameRate"}},
	segment.Audio: {{"lang"}},
}

var requiredOfRepresentations = map[segment.Kind][]string{
	segment.Video: {"width", "height", "frameRate", "sar"},
	segment.Audio: {"audioSamplingRate"},
}

func (d *document) checkAdaptationSet(set *element) {
	d.checkAddressing(set)
	kind := set.kind()
	for _, names := range requiredOfSets[kind] {
		if !slices.ContainsFunc(names, func(name string) bool { return set.attributes[name] != "" }) {
			d.breach(setAttributes, "%s has no @%s", set, names[0])
		}
	}
	for _, r := range set.children["Representation"] {
		d.checkRepresentation(r, kind)
		d.checkAgainstSet(r, set)
	}
	if kind != segment.Video && kind != segment.Audio {
		return
	}
	if set.attributes["segmentAlignment"] != "true" && set.attributes["subsegmentAlignment"] != "true" {
		d.breach(setsAligned, "%s does not", set)
	}
	sap := set.attributes["subsegmentStartsWithSAP"]
	if set.hasProfile(profileOnDemand) && sap != "1" && sap != "2" {
		d.breach(onDemandSAP, "%s has %s", set, cmp.Or(sap, "none"))
	}
}

var interoperableMediaTypes = []string{"video/mp4", "audio/mp4", "application/mp4", "application/ttml+xml", "text/vtt", "image/jpeg"}

func (d *document) checkRepresentation(r *element, kind segment.Kind) {
	d.checkAddressing(r)
	for _, name := range requiredOfRepresentations[kind] {
		if r.inherited(name) == "" {
			d.breach(ownAttributes, "%s has no @%s", r, name)
		}
	}
	if kind == segment.Audio && !r.inherits("AudioChannelConfiguration") {
		d.breach(ownAttributes, "%s has no AudioChannelConfiguration", r)
	}
	if scanType := r.inherited("scanType"); scanType != "" && scanType != "progressive" {
		d.breach(progressive, "%s is %s", r, scanType)
	}
	if mimeType := r.inherited("mimeType"); !slices.Contains(interoperableMediaTypes, mimeType) {
		d.breach(knownMediaType, "%s is %q", r, mimeType)
	}
	if r.hasProfile(profileLive) && !r.inherits("SegmentTemplate") {
		d.breach(liveTemplate, "%s has none", r)
	}
	hasIndex := r.inherits("SegmentBase", func(base *element) bool { return base.attributes["indexRange"] != "" })
	needsIndex := r.hasProfile(profileOnDemand) && (kind == segment.Video || kind == segment.Audio)
	if needsIndex && !hasIndex {
		d.breach(onDemandIndex, "%s has none", r)
	}
}

var commonAttributes = []string{"profiles", "width", "height", "sar", "frameRate", "audioSamplingRate", "mimeType", "codecs", "startWithSAP", "scanType"}

func (d *document) checkAgainstSet(r, set *element) {
	for _, name := range commonAttributes {
		if r.attributes[name] != "" && set.attributes[name] != "" {
			d.breach(statedOnce, "%s and %s have @%s", set, r, name)
		}
	}
	checkBound := func(c clause, name, boundName string) {
		value, bound := r.attributes[name], set.attributes[boundName]
		if bound != "" && quotientOf(value) > quotientOf(bound) {
			d.breach(c, "%s has %s, and the bound is %s", r, value, bound)
		}
	}
	checkBound(widthInBounds, "width", "maxWidth")
	checkBound(heightInBounds, "height", "maxHeight")
	checkBound(rateInBounds, "frameRate", "maxFrameRate")
}

// quotientOf reads "25" or "30000/1001". Anything else is 0.
func quotientOf(text string) float64 {
	numerator, denominator, _ := strings.Cut(text, "/")
	num, _ := strconv.ParseInt(numerator, 10, 64)
	den, _ := strconv.ParseInt(cmp.Or(denominator, "1"), 10, 64)
	return segment.Fraction{Num: num, Den: den}.Float()
}

func (t *track) checkDASHIFMedia(written *element) {
	t.checkEncapsulation()
	if t.holds(segment.Video) && t.holds(segment.Audio) {
		t.breach(notMultiplexed, t.fileOf(whole), "it has video and audio")
	}
	isAVCOrHEVC := func(f format) bool { return f.Codec == segment.H264 || f.Codec == segment.HEVC }
	if written.inherited("bitstreamSwitching") == "true" && t.Container == media.MP4 && slices.ContainsFunc(t.formats, isAVCOrHEVC) {
		t.checkBitstreamSwitching(written.hasProfile(profileOnDemand))
	}
}

func (t *track) checkBitstreamSwitching(onDemand bool) {
	if entry := codecinfo.PlainEntry(t.formats[0].CodecString); entry == "avc1" || entry == "hvc1" {
		t.breach(inBandSets, t.fileOf(whole), "it is %s", entry)
	}
	if t.encapsulation.hasEditList && !onDemand {
		t.breach(noVideoEdits, t.fileOf(whole), "it has one")
	}
	for i, o := range t.observed {
		if delay := o.start - o.decodeStart; delay.Abs() > o.slack {
			t.breach(noVideoDelay, t.fileOf(i), "the two differ by %s", seconds(delay.Abs()))
			return
		}
	}
}
