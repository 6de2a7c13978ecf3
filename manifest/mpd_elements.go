package manifest

import (
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/segtool/segtool/segment"
)

// maxElements bounds an MPD's elements other than those that list segments.
const maxElements = 200_000

// The elements of ISO/IEC 23009-1 §5.3, as far as they are read.
type (
	mpdElement struct {
		XMLName       xml.Name        `xml:"MPD"`
		Type          string          `xml:"type,attr"`
		Duration      xsDuration      `xml:"mediaPresentationDuration,attr"`
		MinBufferTime xsDuration      `xml:"minBufferTime,attr"`
		BaseURLs      []string        `xml:"BaseURL"`
		Periods       []periodElement `xml:"Period"`
	}

	// locators are what a period, a set and a representation hand down about their segments.
	locators struct {
		Link     string           `xml:"href,attr"`
		BaseURLs []string         `xml:"BaseURL"`
		Base     *segmentsElement `xml:"SegmentBase"`
		List     *segmentsElement `xml:"SegmentList"`
		Template *segmentsElement `xml:"SegmentTemplate"`
	}

	periodElement struct {
		locators
		Start    *xsDuration            `xml:"start,attr"`
		Duration xsDuration             `xml:"duration,attr"`
		Sets     []adaptationSetElement `xml:"AdaptationSet"`
	}

	// commonAttributes may stand on a set or on a representation.
	commonAttributes struct {
		MimeType             string              `xml:"mimeType,attr"`
		Codecs               string              `xml:"codecs,attr"`
		SupplementalCodecs   string              `xml:"supplementalCodecs,attr"`
		SupplementalProfiles string              `xml:"supplementalProfiles,attr"`
		Width                string              `xml:"width,attr"`
		Height               string              `xml:"height,attr"`
		SAR                  string              `xml:"sar,attr"`
		FrameRate            string              `xml:"frameRate,attr"`
		SampleRate           string              `xml:"audioSamplingRate,attr"`
		StartWithSAP         string              `xml:"startWithSAP,attr"`
		SubsegmentSAP        string              `xml:"subsegmentStartsWithSAP,attr"`
		Channels             []descriptor        `xml:"AudioChannelConfiguration"`
		Protection           []protectionElement `xml:"ContentProtection"`
		Essential            []descriptor        `xml:"EssentialProperty"`
		Supplemental         []descriptor        `xml:"SupplementalProperty"`
	}

	adaptationSetElement struct {
		locators
		commonAttributes
		ContentType         string                  `xml:"contentType,attr"`
		Language            string                  `xml:"lang,attr"`
		SegmentAlignment    string                  `xml:"segmentAlignment,attr"`
		SubsegmentAlignment string                  `xml:"subsegmentAlignment,attr"`
		Label               string                  `xml:"Label"`
		Roles               []descriptor            `xml:"Role"`
		Accessibility       []descriptor            `xml:"Accessibility"`
		Representations     []representationElement `xml:"Representation"`
	}

	representationElement struct {
		locators
		commonAttributes
		ID        string `xml:"id,attr"`
		Bandwidth uint32 `xml:"bandwidth,attr"`
	}

	descriptor struct {
		Scheme string `xml:"schemeIdUri,attr"`
		Value  string `xml:"value,attr"`
	}

	// segmentsElement is a SegmentBase, a SegmentList or a SegmentTemplate.
	segmentsElement struct {
		Link           string      `xml:"href,attr"`
		Timescale      *uint32     `xml:"timescale,attr"`
		TimeOffset     *count      `xml:"presentationTimeOffset,attr"`
		Duration       *count      `xml:"duration,attr"`
		StartNumber    *count      `xml:"startNumber,attr"`
		EndNumber      *count      `xml:"endNumber,attr"`
		IndexRange     xmlRange    `xml:"indexRange,attr"`
		Media          string      `xml:"media,attr"`
		InitTemplate   string      `xml:"initialization,attr"`
		Initialization *urlElement `xml:"Initialization"`
		Index          *urlElement `xml:"RepresentationIndex"`
		Timeline       *struct {
			Entries []timelineEntry `xml:"S"`
		} `xml:"SegmentTimeline"`
		URLs []struct {
			Media string   `xml:"media,attr"`
			Range xmlRange `xml:"mediaRange,attr"`
		} `xml:"SegmentURL"`
	}

	urlElement struct {
		URL   string   `xml:"sourceURL,attr"`
		Range xmlRange `xml:"range,attr"`
	}

	timelineEntry struct {
		Time     *count `xml:"t,attr"`
		Number   *count `xml:"n,attr"`
		Duration count  `xml:"d,attr"`
		Repeat   int64  `xml:"r,attr"`
	}
)

// inherit fills what e leaves out from the same element one level up (ISO/IEC 23009-1 §5.3.9.1).
func (e *segmentsElement) inherit(parent *segmentsElement) *segmentsElement {
	if e == nil || parent == nil {
		return cmp.Or(e, parent)
	}
	merged := &segmentsElement{
		Link:           cmp.Or(e.Link, parent.Link),
		Timescale:      cmp.Or(e.Timescale, parent.Timescale),
		TimeOffset:     cmp.Or(e.TimeOffset, parent.TimeOffset),
		Duration:       cmp.Or(e.Duration, parent.Duration),
		StartNumber:    cmp.Or(e.StartNumber, parent.StartNumber),
		EndNumber:      cmp.Or(e.EndNumber, parent.EndNumber),
		IndexRange:     cmp.Or(e.IndexRange, parent.IndexRange),
		Media:          cmp.Or(e.Media, parent.Media),
		InitTemplate:   cmp.Or(e.InitTemplate, parent.InitTemplate),
		Initialization: cmp.Or(e.Initialization, parent.Initialization),
		Index:          cmp.Or(e.Index, parent.Index),
		Timeline:       cmp.Or(e.Timeline, parent.Timeline),
		URLs:           e.URLs,
	}
	if len(e.URLs) == 0 {
		merged.URLs = parent.URLs
	}
	return merged
}

// count is a whole number from 0 to maxTicks.
type count int64

func (c *count) UnmarshalXMLAttr(attr xml.Attr) error {
	value, ok := parseCount(attr.Value)
	if !ok {
		return fmt.Errorf("@%s is %q, which is not a whole number in range", attr.Name.Local, attr.Value)
	}
	*c = count(value)
	return nil
}

func (c *count) or(fallback int64) int64 {
	if c == nil {
		return fallback
	}
	return int64(*c)
}

func parseCount(text string) (int64, bool) {
	value, err := strconv.ParseInt(strings.TrimSpace(text), 10, 64)
	return value, err == nil && value >= 0 && value <= maxTicks
}

// xmlRange is written first-last.
type xmlRange segment.ByteRange

func (r *xmlRange) UnmarshalXMLAttr(attr xml.Attr) error {
	from, to, _ := strings.Cut(attr.Value, "-")
	first, firstOK := parseCount(from)
	last, lastOK := parseCount(to)
	if !firstOK || !lastOK || last < first {
		return fmt.Errorf("@%s is %q, which is not a range of the form first-last", attr.Name.Local, attr.Value)
	}
	*r = xmlRange{Offset: first, Length: last - first + 1}
	return nil
}

// xsDuration is in microseconds.
type xsDuration int64

var durationPattern = regexp.MustCompile(`^P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?)?$`)

func (d *xsDuration) UnmarshalXMLAttr(attr xml.Attr) error {
	const day = 24 * 60 * 60
	invalid := fmt.Errorf("@%s is %q, which is not a duration such as PT4.5S", attr.Name.Local, attr.Value)
	fields := durationPattern.FindStringSubmatch(strings.TrimSpace(attr.Value))
	if fields == nil {
		return invalid
	}
	for i, seconds := range []int64{365 * day, 30 * day, day, 60 * 60, 60, 1} {
		value, ok := parseDecimal(cmp.Or(fields[i+1], "0"))
		if !ok || value > 100*365*day*microsecond/seconds {
			return invalid
		}
		*d += xsDuration(value * seconds)
	}
	return nil
}

func (d xsDuration) time() segment.Time { return segment.Time{Ticks: int64(d), Scale: microsecond} }

// guardedTokens stops decoding before too many elements are in memory.
type guardedTokens struct {
	*xml.Decoder
	listed, others int
}

func (g *guardedTokens) Token() (xml.Token, error) {
	token, err := g.Decoder.Token()
	if start, ok := token.(xml.StartElement); ok {
		switch start.Name.Local {
		case "S", "SegmentURL":
			g.listed++
		default:
			g.others++
		}
		if g.listed > 2*MaxSegments || g.others > maxElements {
			return nil, fmt.Errorf("%w: it has more than %d segments or %d other elements", segment.ErrUnsupported, MaxSegments, maxElements)
		}
	}
	return token, err
}

func decodeMPD(text []byte) (*mpdElement, error) {
	source := xml.NewDecoder(bytes.NewReader(text))
	// The text is UTF-8 by now, whatever it declares.
	source.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
	root := new(mpdElement)
	switch err := xml.NewTokenDecoder(&guardedTokens{Decoder: source}).Decode(root); {
	case err == nil:
		return root, nil
	case segment.IsMediaError(err):
		return nil, err
	case errors.Is(err, io.EOF):
		return nil, malformed("it is not an MPD: there is no XML element in it")
	case errors.As(err, new(*xml.SyntaxError)):
		return nil, malformed("%v", err)
	default:
		line, _ := source.InputPos()
		return nil, malformed("line %d: %v", line, err)
	}
}
