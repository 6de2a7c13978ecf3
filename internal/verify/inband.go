package verify

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/internal/reader"
	"github.com/segtool/segtool/segment"
)

// pictureSize is a coded size.
type pictureSize struct{ width, height int }

func (s pictureSize) String() string { return fmt.Sprintf("%dx%d", s.width, s.height) }

func (s pictureSize) fitsIn(other pictureSize) bool {
	return s.width <= other.width && s.height <= other.height
}

// inBandSize is a size that a key frame states, and the first segment that has it.
type inBandSize struct {
	stated, declared pictureSize
	// fixed is true if the sample entry rules out any other size (ISO/IEC 14496-15).
	fixed bool
	index int
}

// noteInBandSizes reads the key frames that describe themselves, as those of VP8, VP9 and AV1 always do.
func (t *track) noteInBandSizes(video *reader.Track, i int) error {
	declared := pictureSize{video.Width, video.Height}
	entry := codecinfo.PlainEntry(video.CodecString)
	fixed := t.Container == media.MP4 && (entry == "avc1" || entry == "hvc1")
	note := func(stated, declared pictureSize) {
		known := slices.ContainsFunc(t.sizes, func(s inBandSize) bool { return s.stated == stated && s.declared == declared })
		if !known && len(t.sizes) < maxFormats {
			t.sizes = append(t.sizes, inBandSize{stated, declared, fixed, i})
		}
	}
	for j, s := range video.Samples {
		if !s.RandomAccess() {
			continue
		}
		stated, err := sizeOfKeyFrame(video, j)
		if err != nil {
			return err
		}
		note(stated, declared)
	}
	for _, changed := range video.Changes {
		size := pictureSize{changed.Width, changed.Height}
		note(size, size)
	}
	return nil
}

// sizeOfKeyFrame returns the size that sample i states, or else the track's. The demuxer of a
// transport stream, which keeps no Source, has read that from the segment itself.
func sizeOfKeyFrame(video *reader.Track, i int) (size pictureSize, err error) {
	if video.Source != nil && !hidesHeaders(video) {
		size.width, size.height, err = codecinfo.KeyFrameSize(video.Track, i)
	}
	return cmp.Or(size, pictureSize{video.Width, video.Height}), err
}

// changesSize answers for the video that an I-frame playlist points into, too.
func (t *track) changesSize() bool {
	if len(t.Segments) > 0 {
		t = cmp.Or(t.document.owners[t.Segments[0].URL], t)
	}
	return len(t.sizes) > 1
}

// checkInBandSizes allows a size to change where the initialization segment allows that and
// declares the largest. Players that switch by size are still misled.
func (t *track) checkInBandSizes() {
	for n, s := range t.sizes {
		isAllowed := !s.fixed && len(t.sizes) > 1 && s.stated.fitsIn(s.declared)
		switch {
		case s.stated != s.declared && !isAllowed:
			t.report(Error, Initialization, s.index, fmt.Sprintf("its pictures are %s, by the initialization segment", s.declared),
				"its key frame is "+s.stated.String())
		case n > 0 && !t.Segments[s.index].Discontinuity:
			t.report(Warning, Compatibility, s.index, "its pictures are "+t.sizes[0].stated.String()+", as at the start",
				"they change to "+s.stated.String()+", which not every decoder follows")
		}
	}
}

func (t *track) isHEV1() bool {
	return t.Container == media.MP4 && len(t.formats) > 0 && codecinfo.PlainEntry(t.formats[0].CodecString) == "hev1"
}

// noteParameterSets finds out whether the samples of hev1 have sets that its sample entry lacks.
func (t *track) noteParameterSets(video *reader.Track) error {
	if !t.isHEV1() || t.setsChange || video.Source == nil {
		return nil
	}
	described := *video.Track
	described.Samples = slices.Clone(video.Samples)
	_, err := codecinfo.DescribeInBand(&described)
	t.setsChange = err != nil || codecinfo.PlainEntry(described.CodecString) == "hev1"
	if segment.IsMediaError(err) {
		return nil
	}
	return err
}

// checkAudioChange looks at both ends of segment i.
func (t *track) checkAudioChange(audio *reader.Track, i int) (err error) {
	if t.audioChanged || audio.Source == nil {
		return nil
	}
	// Encoders may open a stream with a frame that does not say.
	for _, sample := range []int{min(1, len(audio.Samples)-1), len(audio.Samples) - 1} {
		t.audioChanged, err = t.audio.Differs(audio.Track, sample)
		if t.audioChanged {
			t.report(Warning, Compatibility, i, "its audio is as at the start", "its channels or sample rate change, which not every decoder follows")
		}
		if t.audioChanged || err != nil {
			return err
		}
	}
	return nil
}
