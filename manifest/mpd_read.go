package manifest

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/segtool/segtool/segment"
)

const schemeCICPChannels = "urn:mpeg:mpegB:cicp:ChannelConfiguration"

// ReadMPD reads an MPD and lists every segment that it describes. It opens no other file, so
// only byte ranges have a Size, and an Indexed representation has no Segments: its Index says
// where to find them.
//
// A dynamic MPD is read as it stands, and its representations are Unfinished. Where it gives a
// template and no end, the segments are those up to the last one on disk.
//
// An error is an [fs.PathError], and satisfies [segment.IsMediaError] if the MPD is at fault.
func ReadMPD(path string, options ReadOptions) (*Presentation, error) {
	r := newReader(path, options)
	text, size, err := r.load(path)
	if err != nil {
		return nil, err
	}
	p, err := r.parseMPD(text)
	if err != nil {
		return nil, blame(path, err)
	}
	p.Document = Resource{URL: URLOf(filepath.Base(path)), Size: size}
	return p, nil
}

func (r *reader) parseMPD(text []byte) (*Presentation, error) {
	root, err := decodeMPD(text)
	if err != nil {
		return nil, err
	}
	r.dynamic = strings.TrimSpace(root.Type) == "dynamic"
	top, err := r.descend(scope{}, &locators{BaseURLs: root.BaseURLs})
	if err != nil {
		return nil, err
	}
	p := &Presentation{Kind: DASH, MinBufferTime: root.MinBufferTime.time()}
	// ISO/IEC 23009-1 §5.3.2.1.
	var start xsDuration
	for i := range root.Periods {
		element := &root.Periods[i]
		start = *cmp.Or(element.Start, &start)
		end := root.Duration
		if i+1 < len(root.Periods) && root.Periods[i+1].Start != nil {
			end = *root.Periods[i+1].Start
		} else if element.Duration > 0 {
			end = start + element.Duration
		}
		if end > maxTicks {
			return nil, malformed("period %d ends too late", i+1)
		}
		period := Period{Start: start.time(), Duration: max(end-start, 0).time()}
		if err := r.readPeriod(p, &period, top, element); err != nil {
			return nil, err
		}
		if len(period.Groups) > 0 {
			period.Duration = period.length()
			p.Periods = append(p.Periods, period)
		}
		start += xsDuration(min(period.Duration.In(microsecond), maxTicks))
	}
	if len(p.Periods) == 0 {
		return nil, malformed("it has no Representation")
	}
	return p, nil
}

// scope is what an element inherits.
type scope struct {
	url                  string
	base, list, template *segmentsElement
	// nearest is the kind of segment information that was stated last.
	nearest Addressing
}

func (r *reader) descend(s scope, own *locators) (scope, error) {
	s.base, s.list, s.template = own.Base.inherit(s.base), own.List.inherit(s.list), own.Template.inherit(s.template)
	switch {
	case own.Template != nil:
		s.nearest = Template
	case own.List != nil:
		s.nearest = List
	case own.Base != nil:
		s.nearest = Indexed
	}
	if own.Link != "" || s.list != nil && s.list.Link != "" {
		return s, fmt.Errorf("%w: it has elements that an xlink:href stands in for; resolve them into one MPD", segment.ErrUnsupported)
	}
	// Several BaseURLs are copies of the same files, so any local one will do.
	var firstErr error
	for _, reference := range own.BaseURLs {
		url, err := r.join(s.url, reference)
		if err == nil {
			s.url = url
			return s, nil
		}
		firstErr = cmp.Or(firstErr, err)
	}
	return s, firstErr
}

func (r *reader) readPeriod(p *Presentation, period *Period, outer scope, element *periodElement) error {
	periodScope, err := r.descend(outer, &element.locators)
	if err != nil {
		return err
	}
	ids := idSet{}
	for i := range element.Sets {
		set := &element.Sets[i]
		setScope, err := r.descend(periodScope, &set.locators)
		if err != nil {
			return err
		}
		group := Group{Language: statedLanguage(set.Language), Label: strings.TrimSpace(set.Label), Aligned: set.aligned()}
		inherited := set.describe(Representation{Unfinished: r.dynamic, Captions: set.captions()})
		for j := range set.Representations {
			own := &set.Representations[j]
			representation := own.describe(inherited)
			representation.ID, representation.Bandwidth = own.ID, int64(own.Bandwidth)
			group.Kind = cmp.Or(group.Kind, kindOf(set.ContentType, &representation))
			s, err := r.descend(setScope, &own.locators)
			if err == nil {
				err = r.locate(&representation, s, group.Kind, period.Duration)
			}
			if err != nil {
				return fmt.Errorf("representation %q: %w", own.ID, err)
			}
			representation.ID = ids.unique(cmp.Or(own.ID, string(group.Kind)))
			group.Representations = append(group.Representations, representation)
		}
		group.Roles = set.roles(group.Kind)
		if slices.ContainsFunc(set.Essential, func(d descriptor) bool { return d.Scheme == schemeTrickMode }) {
			p.IFrames = append(p.IFrames, group.Representations...)
		} else if len(group.Representations) > 0 {
			period.Groups = append(period.Groups, group)
		}
	}
	return nil
}

// aligned reads attributes that are a boolean or, in early editions, a group number.
func (set *adaptationSetElement) aligned() bool {
	claims := func(value string) bool { return strings.TrimSpace(value) == "true" || leadingNumber(value) > 0 }
	return claims(set.SegmentAlignment) || claims(set.SubsegmentAlignment)
}

// describe returns r with the attributes that a states.
func (a *commonAttributes) describe(r Representation) Representation {
	r.MimeType = cmp.Or(strings.TrimSpace(a.MimeType), r.MimeType)
	r.Codecs = cmp.Or(strings.TrimSpace(a.Codecs), r.Codecs)
	r.SupplementalCodecs = cmp.Or(a.supplementalCodecs(), r.SupplementalCodecs)
	r.Width, r.Height = cmp.Or(leadingNumber(a.Width), r.Width), cmp.Or(leadingNumber(a.Height), r.Height)
	r.PixelAspect = cmp.Or(parseFraction(a.SAR, ":"), r.PixelAspect)
	r.FrameRate = cmp.Or(parseFraction(a.FrameRate, "/"), r.FrameRate)
	r.SampleRate = cmp.Or(leadingNumber(a.SampleRate), r.SampleRate)
	r.Protection = protectionOf(r.Protection, a.Protection)
	r.SAPType = cmp.Or(leadingNumber(a.SubsegmentSAP), leadingNumber(a.StartWithSAP), r.SAPType)
	for _, d := range slices.Concat(a.Channels, a.Essential, a.Supplemental) {
		switch value := leadingNumber(d.Value); d.Scheme {
		case schemeChannels:
			r.Channels = value
		case schemeCICPChannels:
			// The first six configurations of ISO/IEC 23091-3 have that many channels.
			if value <= 6 {
				r.Channels = value
			}
		case schemeTiles, schemeEarlyTiles:
			r.Tiles.Columns, r.Tiles.Rows = parsePair(d.Value, maxTilesPerSide)
		case schemeEC3Complexity:
			r.JOCComplexity = value
		case schemePrimaries:
			r.Colour.Primaries = uint16(value)
		case schemeTransfer:
			r.Colour.Transfer = uint16(value)
		case schemeMatrix:
			r.Colour.Matrix = uint16(value)
		}
	}
	return r
}

func kindOf(contentType string, r *Representation) segment.Kind {
	mediaType, _, _ := strings.Cut(r.MimeType, "/")
	for _, name := range []string{contentType, mediaType, string(kindOfCodec(r.Codecs))} {
		if kind := segment.Kind(name); kind == segment.Video || kind == segment.Audio || kind == segment.Text {
			return kind
		}
	}
	if r.container() == "ttml+xml" {
		return segment.Text
	}
	return segment.Data
}
