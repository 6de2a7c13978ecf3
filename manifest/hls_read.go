package manifest

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"github.com/segtool/segtool/internal/media/m3u8"
	"github.com/segtool/segtool/segment"
)

// maxStreams bounds the variants and renditions of a multivariant playlist.
const maxStreams = 2000

var errTooManyStreams = fmt.Errorf("%w: it has more than %d variants and renditions", segment.ErrUnsupported, maxStreams)

// ReadHLS reads a multivariant playlist with the media playlists that it names, or one media
// playlist. It opens no media, so only playlists and byte ranges have a Size.
//
// The result has one period, and times in microseconds that add up the EXTINF durations.
// A representation's ID is its playlist's name, and its MimeType a guess from the names of
// its files. Muxed audio and video are one video representation. An error is an
// [fs.PathError] that names the playlist, and satisfies [segment.IsMediaError] if that is at fault.
func ReadHLS(path string, options ReadOptions) (*Presentation, error) {
	h := &hlsReader{reader: newReader(path, options)}
	text, size, err := h.load(path)
	if err != nil {
		return nil, err
	}
	p := &Presentation{Kind: HLS, Document: Resource{URL: URLOf(filepath.Base(path)), Size: size}}
	if !bytes.Contains(text, []byte("-STREAM-INF:")) {
		only := &hlsStream{Representation: Representation{Playlist: p.Document}}
		h.streams = append(h.streams, only)
		if err := h.parseMedia(&only.Representation, text); err != nil {
			return nil, blame(path, err)
		}
	} else if err := h.parseMultivariant(text); err != nil {
		return nil, blame(path, err)
	} else if err := h.loadStreams(); err != nil {
		return nil, err
	}
	h.assemble(p)
	if len(p.Periods[0].Groups) == 0 {
		return nil, blame(path, malformed("it has no EXT-X-STREAM-INF"))
	}
	return p, nil
}

type hlsReader struct {
	*reader
	// streams has one entry for each media playlist, however many tags name it.
	streams              []*hlsStream
	variants, renditions []hlsTag
	independent          bool
}

type hlsStream struct {
	Representation
	kind            segment.Kind
	language, label string
	roles           segment.Roles
	iFrames         bool
}

// hlsTag is a tag that names a media playlist. A rendition muxed into its variant has no stream.
type hlsTag struct {
	attributes m3u8.Attributes
	stream     *hlsStream
}

func (h *hlsReader) parseMultivariant(text []byte) error {
	var awaitingURI m3u8.Attributes
	err := eachLine(text, func(tag, value string) error {
		switch tag {
		case "EXT-X-INDEPENDENT-SEGMENTS":
			h.independent = true
		case "EXT-X-STREAM-INF":
			awaitingURI = m3u8.ParseAttributes(value)
		case "":
			list := awaitingURI
			if awaitingURI = nil; list == nil {
				return malformed("the URI %.80q has no EXT-X-STREAM-INF before it", value)
			}
			return h.addTag(&h.variants, list, value, false)
		case "EXT-X-I-FRAME-STREAM-INF":
			list := m3u8.ParseAttributes(value)
			if list["URI"] == "" {
				return malformed("%s has no URI", tag)
			}
			return h.addTag(&h.variants, list, list["URI"], true)
		case "EXT-X-IMAGE-STREAM-INF":
			return h.addImages(m3u8.ParseAttributes(value)["URI"])
		case "EXT-X-MEDIA":
			list := m3u8.ParseAttributes(value)
			return h.addTag(&h.renditions, list, list["URI"], false)
		}
		return nil
	})
	if err == nil && awaitingURI != nil {
		return malformed("it ends after an EXT-X-STREAM-INF with no URI, so it seems to be cut short")
	}
	return err
}

func (h *hlsReader) addTag(tags *[]hlsTag, list m3u8.Attributes, reference string, iFrames bool) error {
	if len(h.variants)+len(h.renditions) >= maxStreams {
		return errTooManyStreams
	}
	tag := hlsTag{attributes: list}
	if reference != "" {
		playlist, err := h.resolve("", reference, segment.ByteRange{})
		if err != nil {
			return err
		}
		at := slices.IndexFunc(h.streams, func(s *hlsStream) bool { return s.Playlist == playlist && s.iFrames == iFrames })
		if at < 0 {
			at = len(h.streams)
			h.streams = append(h.streams, &hlsStream{Representation: Representation{Playlist: playlist}, iFrames: iFrames})
		}
		tag.stream = h.streams[at]
	}
	*tags = append(*tags, tag)
	return nil
}

// addImages passes over an image playlist that is not at hand, since tools that download HLS leave them out.
func (h *hlsReader) addImages(reference string) error {
	playlist, err := h.resolve("", reference, segment.ByteRange{})
	name, _ := playlist.Path()
	_, missing := os.Lstat(filepath.Join(h.dir, name))
	if atHand := err == nil && missing == nil; !atHand {
		return nil
	}
	if len(h.streams) >= maxStreams {
		return errTooManyStreams
	}
	// An image without EXT-X-TILES is one thumbnail.
	images := Representation{Playlist: playlist, Tiles: Tiles{Columns: 1, Rows: 1}}
	h.streams = append(h.streams, &hlsStream{Representation: images, kind: segment.Data})
	return nil
}

func (h *hlsReader) loadStreams() error {
	for _, s := range h.streams {
		name, err := s.Playlist.Path()
		if err != nil {
			return err
		}
		name = filepath.Join(h.dir, name)
		var text []byte
		if text, s.Playlist.Size, err = h.load(name); err != nil {
			return err
		}
		s.Independent = h.independent
		if err := h.parseMedia(&s.Representation, text); err != nil {
			return blame(name, err)
		}
	}
	return nil
}

var renditionKinds = map[string]segment.Kind{"VIDEO": segment.Video, "AUDIO": segment.Audio, "SUBTITLES": segment.Text}

func (h *hlsReader) assemble(p *Presentation) {
	h.nameStreams()
	for _, tag := range h.renditions {
		if s := tag.stream; s != nil && s.kind == "" {
			s.kind, s.roles = renditionKinds[tag.attributes["TYPE"]], renditionRoles(tag.attributes)
			s.language, s.label = statedLanguage(tag.attributes["LANGUAGE"]), tag.attributes["NAME"]
			s.readChannelsAttribute(tag.attributes["CHANNELS"])
		}
	}
	for _, tag := range h.variants {
		p.Variants = append(p.Variants, h.variantOf(tag))
	}
	period := Period{Start: segment.Time{Scale: microsecond}}
	for _, s := range h.streams {
		s.MimeType = guessMimeType(cmp.Or(s.kind, segment.Video), &s.Representation)
		s.kind = cmp.Or(s.kind, kindOf("", &s.Representation))
		if s.iFrames {
			p.IFrames = append(p.IFrames, s.Representation)
		} else {
			period.add(s)
		}
	}
	order := []segment.Kind{segment.Video, segment.Audio, segment.Text, segment.Data}
	slices.SortStableFunc(period.Groups, func(a, b Group) int { return slices.Index(order, a.Kind) - slices.Index(order, b.Kind) })
	period.Duration = period.length()
	p.Periods = []Period{period}
}

// nameStreams names each stream after its playlist, and after its folders too where names repeat.
func (h *hlsReader) nameStreams() {
	stems, uses := make([]string, len(h.streams)), map[string]int{}
	for i, s := range h.streams {
		name, _ := s.Playlist.Path() // checked when it was resolved
		stems[i] = strings.TrimSuffix(name, filepath.Ext(name))
		uses[filepath.Base(stems[i])]++
	}
	ids := idSet{}
	for i, stem := range stems {
		if uses[filepath.Base(stem)] == 1 {
			stem = filepath.Base(stem)
		}
		words := strings.FieldsFunc(stem, func(c rune) bool { return c == '/' || c == '\\' || unicode.IsSpace(c) || unicode.IsControl(c) })
		h.streams[i].ID = ids.unique(cmp.Or(strings.Join(words, "-"), "stream"))
	}
}

// variantOf returns a tag's claims, and describes its streams as far as the claims allow.
func (h *hlsReader) variantOf(tag hlsTag) Variant {
	list, main := tag.attributes, tag.stream
	v := Variant{ID: main.ID, IFrames: main.iFrames, Codecs: list["CODECS"], VideoRange: list["VIDEO-RANGE"]}
	v.Bandwidth, v.AverageBandwidth = countOrZero(list["BANDWIDTH"]), countOrZero(list["AVERAGE-BANDWIDTH"])
	width, height, _ := strings.Cut(strings.ToLower(list["RESOLUTION"]), "x")
	v.Width, v.Height, v.FrameRate = leadingNumber(width), leadingNumber(height), parseFraction(list["FRAME-RATE"], "/")

	audioCodecs := codecsOfKind(v.Codecs, segment.Audio)
	muxed := list["AUDIO"] == ""
	for _, rendition := range h.renditions {
		mediaType, s := rendition.attributes["TYPE"], rendition.stream
		switch member := list[mediaType] != "" && list[mediaType] == rendition.attributes["GROUP-ID"]; {
		case !member:
		case s == nil:
			muxed = muxed || mediaType == "AUDIO"
		case mediaType == "VIDEO":
			v.Video = append(v.Video, s.ID)
		case mediaType == "SUBTITLES":
			v.Subtitles = append(v.Subtitles, s.ID)
		case mediaType == "AUDIO":
			v.Audio = append(v.Audio, s.ID)
			// Of several audio codecs, the playlist does not say which is whose.
			if !strings.Contains(audioCodecs, ",") {
				s.Codecs = cmp.Or(s.Codecs, audioCodecs)
			}
		}
	}
	if main.kind == "" && v.Width == 0 && audioCodecs != "" && codecsOfKind(v.Codecs, segment.Video) == "" {
		main.kind, main.Codecs = segment.Audio, audioCodecs
	}
	if main.kind == "" || main.kind == segment.Video {
		main.Width, main.Height, main.FrameRate = v.Width, v.Height, v.FrameRate
		main.SupplementalCodecs = list["SUPPLEMENTAL-CODECS"]
		main.Captions = addCaptions(main.Captions, h.captionsOf(list))
		if main.Codecs = codecsOfKind(v.Codecs, segment.Video); muxed {
			main.Codecs = codecsOfKind(v.Codecs, segment.Video, segment.Audio)
		}
	}
	return v
}

// countOrZero returns a whole number, or 0 if text is not one.
func countOrZero(text string) int64 {
	if value, ok := parseCount(text); ok {
		return value
	}
	return 0
}

// add puts s into the group that a player would switch within.
func (p *Period) add(s *hlsStream) {
	family := func(codecs string) string { return codecFamily(codecsOfKind(codecs, s.kind)) }
	at := slices.IndexFunc(p.Groups, func(g Group) bool {
		return g.Kind == s.kind && g.Language == s.language && g.Label == s.label && family(g.Representations[0].Codecs) == family(s.Codecs)
	})
	if at < 0 {
		at = len(p.Groups)
		p.Groups = append(p.Groups, Group{Kind: s.kind, Language: s.language, Label: s.label, Roles: s.roles, Aligned: true})
	}
	group := &p.Groups[at]
	group.Representations = append(group.Representations, s.Representation)
	group.Aligned = group.Aligned && sameTimes(&group.Representations[0], &s.Representation)
}
