package ladder

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/crypt"
	"github.com/segtool/segtool/segment"
)

// target is one way to package a video codec.
type target struct {
	format media.Format
	video  encode.Codec
	audio  encode.AudioSettings
}

// check says why the target does not exist, if it does not.
func (t target) check() error {
	container := t.format.Container
	err := container.CheckCodec(segment.Codec(t.video))
	for _, f := range t.audio.Formats {
		err = cmp.Or(err, container.CheckCodec(segment.Codec(f.Codec)))
	}
	return cmp.Or(err, t.format.Check(false, false))
}

// resolve fills in the defaults that depend on other options, and lists the targets that exist.
// Codecs that have none are dropped, so that they are not encoded.
func (o *Options) resolve() (targets []target, notices []string, err error) {
	if len(o.Layouts) == 0 {
		o.Layouts = []media.Layout{media.Files}
	}
	var skipped skips
	for _, t := range o.candidates() {
		if err := t.audio.Validate(); err != nil {
			return nil, nil, err
		}
		if err := t.check(); err != nil {
			skipped.add(err)
			continue
		}
		targets = append(targets, t)
	}
	if len(targets) == 0 {
		return nil, nil, skipped.first
	}
	o.Encode.Codecs, o.Containers = nil, nil
	for _, t := range targets {
		o.Encode.Codecs = appendNew(o.Encode.Codecs, t.video)
		o.Containers = appendNew(o.Containers, t.format.Container)
	}
	notices = skipped.notices
	if o.Encode.RatePoints {
		o.Quality = true
		if len(o.Encode.Refreshes) > 0 && !slices.Contains(o.Encode.Refreshes, encode.IDR) {
			o.Encode.Refreshes = append([]encode.Refresh{encode.IDR}, o.Encode.Refreshes...)
			notices = append(notices, "--bd-rate compares with idr, so idr is added to --refresh")
		}
	}
	return targets, notices, fault.Input(o.Encode.Validate())
}

// candidates crosses codecs with containers if both are given, and otherwise gives each its natural partner.
func (o *Options) candidates() (candidates []target) {
	add := func(video encode.Codec, container media.Container) {
		audio := o.audioWith(usualAudio(video, container))
		for _, layout := range o.Layouts {
			candidates = append(candidates, target{media.Format{Container: container, Layout: layout}, video, audio})
		}
	}
	for _, codec := range o.Encode.Codecs {
		for _, container := range o.Containers {
			add(codec, container)
		}
		if len(o.Containers) == 0 {
			add(codec, o.naturalContainer(codec))
		}
	}
	if len(o.Encode.Codecs) == 0 {
		for _, container := range o.Containers {
			add(naturalCodec(container), container)
		}
	}
	if len(candidates) == 0 {
		add(encode.H264, media.MP4)
	}
	return candidates
}

// audioWith returns the audio settings with a codec for each format that has none.
func (o *Options) audioWith(usual encode.Codec) encode.AudioSettings {
	audio := o.Audio
	audio.Formats = make([]encode.AudioFormat, max(len(o.Audio.Formats), 1))
	copy(audio.Formats, o.Audio.Formats)
	for i := range audio.Formats {
		audio.Formats[i].Codec = cmp.Or(audio.Formats[i].Codec, usual)
	}
	return audio
}

func (o *Options) naturalContainer(codec encode.Codec) media.Container {
	chunked := slices.ContainsFunc(o.Encode.Chunks, isChunked)
	needsMP4 := chunked || slices.Contains(o.Layouts, media.Multitrack)
	for _, f := range o.Audio.Formats {
		needsMP4 = needsMP4 || f.Codec != "" && !media.WebM.Holds(segment.Codec(f.Codec))
	}
	needsMP4 = needsMP4 || o.Encryption.Enabled() && o.Encryption.Scheme != crypt.CENC
	if codec == encode.VP8 || codec == encode.VP9 && !needsMP4 {
		return media.WebM
	}
	return media.MP4
}

func naturalCodec(container media.Container) encode.Codec {
	if container == media.WebM {
		return encode.VP9
	}
	return encode.H264
}

func usualAudio(video encode.Codec, container media.Container) encode.Codec {
	switch {
	case container != media.WebM:
		return encode.AAC
	case video == encode.VP8:
		return encode.Vorbis
	default:
		return encode.Opus
	}
}

func isChunked(c encode.Chunk) bool { return c != encode.Chunk{} }

// skips collects the combinations that do not exist: notices if others remain, an error if none does.
type skips struct {
	first   error
	notices []string
}

func (s *skips) add(reason error) {
	s.first = cmp.Or(s.first, fault.InFlags(reason, "container", "layout", "codec", "chunk"))
	s.notices = appendNew(s.notices, fmt.Sprintf("skipped: %v", reason))
}

func appendNew[T comparable](list []T, value T) []T {
	if slices.Contains(list, value) {
		return list
	}
	return append(list, value)
}
