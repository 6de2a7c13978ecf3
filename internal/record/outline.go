package record

import (
	"errors"
	"strconv"
	"strings"

	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// Outline is a presentation of one period whose segments follow on from each other.
//
// The media alone cannot give a package's manifests back to the byte: WebM and MPEG-TS
// round times, and nothing in a file of chunks says which of them start a segment.
type Outline struct {
	Duration segment.Time    `json:"duration"`
	Groups   []outlinedGroup `json:"groups"`
}

type outlinedGroup struct {
	Kind      segment.Kind    `json:"kind"`
	Language  string          `json:"language,omitempty"`
	Label     string          `json:"label,omitempty"`
	Roles     segment.Roles   `json:"roles,omitzero"`
	Programme int             `json:"programme,omitempty"`
	Aligned   bool            `json:"aligned,omitempty"`
	Tracks    []outlinedTrack `json:"tracks"`
}

type outlinedTrack struct {
	ID            string               `json:"id"`
	MimeType      string               `json:"mime_type"`
	Codecs        string               `json:"codecs,omitempty"`
	Width         int                  `json:"width,omitempty"`
	Height        int                  `json:"height,omitempty"`
	PixelAspect   segment.Fraction     `json:"pixel_aspect,omitzero"`
	FrameRate     segment.Fraction     `json:"frame_rate,omitzero"`
	MaxFrameRate  segment.Fraction     `json:"max_frame_rate,omitzero"`
	Colour        segment.Colour       `json:"colour,omitzero"`
	SampleRate    int                  `json:"sample_rate,omitempty"`
	Channels      int                  `json:"channels,omitempty"`
	SAPType       int                  `json:"sap_type,omitempty"`
	Timescale     uint32               `json:"timescale"`
	Addressing    manifest.Addressing  `json:"addressing"`
	MediaTemplate string               `json:"media_template,omitempty"`
	Init          manifest.Resource    `json:"init,omitzero"`
	Index         manifest.Resource    `json:"index,omitzero"`
	Protection    *manifest.Protection `json:"protection,omitempty"`
	Captions      []manifest.Caption   `json:"captions,omitempty"`
	Tiles         manifest.Tiles       `json:"tiles,omitzero"`
	TrickMode     *outlinedTrack       `json:"trick_mode,omitempty"`

	SupplementalCodecs string `json:"supplemental_codecs,omitempty"`
	JOCComplexity      int    `json:"joc_complexity,omitempty"`

	// First and Start are the place and time of the first segment.
	First         manifest.Resource `json:"first"`
	Start         int64             `json:"start,omitempty"`
	Durations     column            `json:"durations"`
	Sizes         column            `json:"sizes"`
	KeyFrameSizes column            `json:"key_frame_sizes"`
	// The chunks are those of the segments that have more than one. A key is 1 or 0.
	ChunkCounts    column `json:"chunk_counts"`
	ChunkDurations column `json:"chunk_durations,omitempty"`
	ChunkSizes     column `json:"chunk_sizes,omitempty"`
	ChunkKeys      column `json:"chunk_keys,omitempty"`
	// IVs are those of the segments after the clear ones, if they are encrypted whole.
	IVs [][]byte `json:"ivs,omitempty"`
}

// OutlineOf returns the outline of a presentation that segtool has cut.
func OutlineOf(p *manifest.Presentation) *Outline {
	o := &Outline{Duration: p.Periods[0].Duration}
	for _, g := range p.Periods[0].Groups {
		outlined := outlinedGroup{Kind: g.Kind, Language: g.Language, Label: g.Label, Roles: g.Roles, Programme: g.Programme, Aligned: g.Aligned}
		for i := range g.Representations {
			outlined.Tracks = append(outlined.Tracks, trackOf(&g.Representations[i]))
		}
		o.Groups = append(o.Groups, outlined)
	}
	return o
}

func trackOf(r *manifest.Representation) outlinedTrack {
	t := outlinedTrack{
		ID: r.ID, MimeType: r.MimeType, Codecs: r.Codecs, SupplementalCodecs: r.SupplementalCodecs, JOCComplexity: r.JOCComplexity,
		Width: r.Width, Height: r.Height, PixelAspect: r.PixelAspect, FrameRate: r.FrameRate, MaxFrameRate: r.MaxFrameRate, Colour: r.Colour,
		SampleRate: r.SampleRate, Channels: r.Channels, SAPType: r.SAPType, Timescale: r.Timescale,
		Addressing: r.Addressing, MediaTemplate: r.MediaTemplate, Init: r.Init, Index: r.Index, Protection: r.Protection,
		Captions: r.Captions,
		First:    r.Segments[0].Resource, Start: r.Segments[0].Start, Tiles: r.Tiles,
	}
	if r.TrickMode != nil {
		t.TrickMode = new(trackOf(r.TrickMode))
	}
	for _, s := range r.Segments {
		t.Durations, t.Sizes = append(t.Durations, s.Duration), append(t.Sizes, s.Size)
		t.KeyFrameSizes = append(t.KeyFrameSizes, s.KeyFrameSize)
		if s.IV != nil {
			t.IVs = append(t.IVs, s.IV)
		}
		if len(s.Chunks) == 1 {
			s.Chunks = nil
		}
		t.ChunkCounts = append(t.ChunkCounts, int64(len(s.Chunks)))
		for _, chunk := range s.Chunks {
			var key int64
			if chunk.Independent {
				key = 1
			}
			t.ChunkDurations, t.ChunkSizes = append(t.ChunkDurations, chunk.Duration), append(t.ChunkSizes, chunk.Size)
			t.ChunkKeys = append(t.ChunkKeys, key)
		}
	}
	return t
}

var errDamaged = errors.New("the outline's columns do not match")

// Presentation returns what o was made from, as far as manifests depend on it.
func (o *Outline) Presentation() (*manifest.Presentation, error) {
	period := manifest.Period{Duration: o.Duration}
	for _, g := range o.Groups {
		restored := manifest.Group{Kind: g.Kind, Language: g.Language, Label: g.Label, Roles: g.Roles, Programme: g.Programme, Aligned: g.Aligned}
		for _, t := range g.Tracks {
			r, err := t.representation()
			if err != nil {
				return nil, err
			}
			restored.Representations = append(restored.Representations, *r)
		}
		period.Groups = append(period.Groups, restored)
	}
	return &manifest.Presentation{Periods: []manifest.Period{period}}, nil
}

func (t *outlinedTrack) representation() (*manifest.Representation, error) {
	segments, err := t.segments()
	if err != nil {
		return nil, err
	}
	r := &manifest.Representation{
		ID: t.ID, MimeType: t.MimeType, Codecs: t.Codecs, SupplementalCodecs: t.SupplementalCodecs, JOCComplexity: t.JOCComplexity,
		Width: t.Width, Height: t.Height, PixelAspect: t.PixelAspect, FrameRate: t.FrameRate, MaxFrameRate: t.MaxFrameRate, Colour: t.Colour,
		SampleRate: t.SampleRate, Channels: t.Channels, SAPType: t.SAPType, Timescale: t.Timescale,
		Addressing: t.Addressing, MediaTemplate: t.MediaTemplate, Init: t.Init, Index: t.Index, Protection: t.Protection,
		Captions: t.Captions,
		Segments: segments, Tiles: t.Tiles,
	}
	if t.TrickMode != nil {
		r.TrickMode, err = t.TrickMode.representation()
	}
	return r, err
}

func (t *outlinedTrack) segments() ([]manifest.Segment, error) {
	count, chunks := len(t.Durations), len(t.ChunkSizes)
	if count == 0 || len(t.Sizes) != count || len(t.KeyFrameSizes) != count || len(t.ChunkCounts) != count ||
		len(t.ChunkDurations) != chunks || len(t.ChunkKeys) != chunks {
		return nil, errDamaged
	}
	segments := make([]manifest.Segment, count)
	place, start, chunk := t.First, t.Start, 0
	for i := range segments {
		if place.Size = t.Sizes[i]; t.Addressing == manifest.Template {
			place.URL = strings.Replace(t.MediaTemplate, "$Number$", strconv.Itoa(i+1), 1)
		} else if t.First.Range.Length > 0 {
			place.Range.Length = place.Size
		}
		s := manifest.Segment{Resource: place, Start: start, Duration: t.Durations[i], KeyFrameSize: t.KeyFrameSizes[i]}
		if fromEnd := count - i; fromEnd <= len(t.IVs) {
			s.IV = t.IVs[len(t.IVs)-fromEnd]
		}
		if t.ChunkCounts[i] > int64(chunks-chunk) {
			return nil, errDamaged
		}
		for range t.ChunkCounts[i] {
			s.Chunks = append(s.Chunks, manifest.Chunk{Size: t.ChunkSizes[chunk], Duration: t.ChunkDurations[chunk], Independent: t.ChunkKeys[chunk] == 1})
			chunk++
		}
		segments[i], start, place.Range.Offset = s, start+s.Duration, place.Range.End()
	}
	return segments, nil
}

// column is numbers that JSON holds as one string, since an indented array takes a line for each.
type column []int64

func (c column) MarshalText() ([]byte, error) {
	text := make([]byte, 0, 6*len(c))
	for _, number := range c {
		text = append(strconv.AppendInt(text, number, 10), ' ')
	}
	return text[:max(len(text)-1, 0)], nil
}

func (c *column) UnmarshalText(text []byte) error {
	*c = nil
	for field := range strings.FieldsSeq(string(text)) {
		number, err := strconv.ParseUint(field, 10, 62)
		if err != nil {
			return err
		}
		*c = append(*c, int64(number))
	}
	return nil
}
