package packager

import (
	"fmt"
	"math"
	"slices"

	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/crypt"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/segment"
)

// addTrickMode gives each set of video a rendition for fast forward and rewind, from its lowest rung.
// Its notices say why a set has none, if the user asked for trick mode by name.
func (p *Package) addTrickMode() (notices []string) {
	spec := &p.spec
	if !spec.TrickMode && spec.Thumbnails == nil {
		return nil
	}
	refuse := func(reason string) {
		if spec.TrickMode {
			notices = append(notices, "--trick-mode adds nothing: "+reason)
		}
	}
	videos := slices.DeleteFunc(slices.Clone(p.tracks), func(r *rendition) bool { return r.Track.Kind != segment.Video })
	switch {
	case len(videos) == 0:
		refuse("there is no video")
		return notices
	case spec.Container == media.TS || spec.Layout == media.Multitrack || spec.Encryption.Scheme == crypt.AES128:
		refuse(p.description.Name + " has no MPD")
		return notices
	}
	for i, r := range videos {
		if slices.ContainsFunc(videos[:i], r.switchesWith) {
			continue
		}
		if err := r.checkTrickMode(); err != nil {
			refuse(err.Error())
			continue
		}
		r.trickMode = r.keyFrames()
		p.tracks = append(p.tracks, r.trickMode)
	}
	return notices
}

func (r *rendition) checkTrickMode() error {
	if r.sapType() != 1 {
		return fmt.Errorf("the segments of %s do not all start with a closed GOP", r.ID)
	}
	if slices.ContainsFunc(r.segments, func(s segment.Segment) bool { return s.Duration > math.MaxUint32 }) {
		return fmt.Errorf("a segment of %s is longer than one frame can last", r.ID)
	}
	return nil
}

// keyFrames returns a rendition of the first frame of each segment, which lasts for the whole segment.
// Byte ranges of the segments themselves would be cut-off fragments, which only HLS allows.
func (r *rendition) keyFrames() *rendition {
	track := *r.Track
	track.Samples, track.MediaStart, track.EndPadding = make([]segment.Sample, len(r.segments)), 0, 0
	for i, s := range r.segments {
		first := r.Track.Samples[s.First]
		track.Samples[i] = segment.Sample{Offset: first.Offset, Size: first.Size, DecodeTime: s.Start, Duration: uint32(s.Duration), Key: true}
	}
	id := r.ID + record.TrickModeSuffix
	trick := &rendition{
		Input:  Input{Track: &track, ID: id, Origin: r.Origin},
		format: r.format, url: urlOf(id, r.format), segments: segment.Cut(&track, segment.Time{}), isTrickMode: true,
	}
	if r.encryption != nil {
		trick.encryption = new(*r.encryption)
	}
	return trick
}
