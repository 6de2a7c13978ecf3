package ladder

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/input/subtitle"
	"github.com/segtool/segtool/internal/media/caption"
	"github.com/segtool/segtool/internal/packager"
	"github.com/segtool/segtool/isobmff"
	"github.com/segtool/segtool/segment"
)

// titleCaptions are the source's closed captions. They go into the video as it is packaged, so
// that they depend on no encoder, and the renditions that are measured are without them.
type titleCaptions struct {
	stream caption.Stream
	// fit is false if the lowest frame rate leaves too little room for them.
	fit bool
}

func captionsOf(source *encode.Source, renditions []encode.Rendition) titleCaptions {
	stream := caption.Unpack(source.Captions)
	if len(stream) == 0 {
		return titleCaptions{}
	}
	step := int64(1)
	for _, r := range renditions {
		step = max(step, int64(r.FrameStep()))
	}
	rate := source.Video.FrameRate
	frame := segment.Time{Ticks: step * rate.Den, Scale: uint32(rate.Num)}.Duration()
	return titleCaptions{stream, stream.FitsIn((source.Video.Frames+step-1)/step, frame)}
}

// keptIn reports whether there are captions, and video of a codec carries them.
func (c titleCaptions) keptIn(codec encode.Codec) bool {
	return c.fit && caption.CanHold(segment.Codec(codec))
}

// notices say where the captions cannot stay in the video.
func (c titleCaptions) notices(packages []plannedPackage, renditionsOnly bool) (notices []string) {
	if len(c.stream) == 0 {
		return nil
	}
	outcome := "converted to WebVTT"
	if renditionsOnly {
		outcome = "left out; 'segtool ladder' converts them to WebVTT"
	}
	for _, p := range packages {
		reason := fmt.Sprintf("players do not look for them in %s", p.variant.Codec)
		if !c.fit {
			reason = "the frame rate is too low to carry them"
		}
		if !c.keptIn(p.variant.Codec) && !slices.Contains(notices, reason) {
			notices = append(notices, reason)
		}
	}
	for i, reason := range notices {
		notices[i] = fmt.Sprintf("the source has closed captions (%s), and %s, so there they are %s", strings.Join(c.stream.Channels(), ", "), reason, outcome)
	}
	return notices
}

// addCaptions puts the captions into a package's video, or else among its subtitles.
func (t *title) addCaptions(spec *packager.Spec, codec encode.Codec) error {
	c := t.plan.captions
	if !c.keptIn(codec) {
		converted := subtitle.FromCaptions(c.stream, spec.SpokenLanguage(), t.source.Probed.Duration)
		spec.Subtitles = slices.Concat(spec.Subtitles, converted)
		return nil
	}
	channels := c.stream.Channels()
	for i := range spec.Inputs {
		input := &spec.Inputs[i]
		if input.Track.Kind != segment.Video {
			continue
		}
		before := input.Track.PayloadSize(input.Track.All())
		if err := c.stream.Insert(input.Track); err != nil {
			return err
		}
		input.Captions, input.CaptionBytes = channels, input.Track.PayloadSize(input.Track.All())-before
	}
	return nil
}

// captionRendition writes a finished rendition again with the captions, for a run that makes no packages.
func (t *title) captionRendition(ctx context.Context, r encode.Rendition) error {
	if r.IsAudio() || !t.plan.captions.keptIn(r.Codec) {
		return nil
	}
	path := filepath.Join(t.intermediates(), r.Name)
	captioned := path + ".captioned"
	if err := t.writeCaptioned(ctx, r, captioned); err != nil {
		_ = os.Remove(captioned)
		return err
	}
	return os.Rename(captioned, path)
}

func (t *title) writeCaptioned(ctx context.Context, r encode.Rendition, path string) error {
	plain, err := t.openRendition(r)
	if err != nil {
		return err
	}
	defer plain.Close()
	track := plain.Tracks[0]
	if err := t.plan.captions.stream.Insert(track); err != nil {
		return err
	}
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	_, err = isobmff.WriteMultitrack(ctx, file, plain.Tracks, [][]segment.Segment{segment.Cut(track, segment.Time{})})
	return errors.Join(err, file.Sync(), file.Close())
}
