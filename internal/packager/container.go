package packager

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/internal/media/mpegts"
	"github.com/segtool/segtool/segment"
)

const useLadder = "use 'segtool ladder', which re-encodes"

// chooseContainer prefers the inputs' own, unless only another can make the package.
func (s *Spec) chooseContainer(own media.Container) {
	s.Container = own
	for _, c := range []media.Container{own, media.MP4, media.WebM} {
		if s.worksIn(c) {
			s.Container = c
			return
		}
	}
	// None can, so let the error be about one that at least holds the codecs.
	if holders := s.holders(); len(holders) > 0 && !slices.Contains(holders, own) {
		s.Container = holders[0]
	}
}

// holders returns the containers that hold the codec of every input.
func (s *Spec) holders() []media.Container {
	return slices.DeleteFunc(media.Containers(), func(c media.Container) bool { return s.misfit(c) != nil })
}

// misfit returns the first input whose codec c cannot hold, or nil.
func (s *Spec) misfit(c media.Container) *Input {
	for i := range s.Inputs {
		t := s.Inputs[i].Track
		if !c.Holds(t.Codec) || c != media.MP4 && codecinfo.DolbyVisionOf(t).Exclusive() {
			return &s.Inputs[i]
		}
	}
	return nil
}

// checkOptions says why c cannot have the package's layout, chunks or gradual refresh.
func (s *Spec) checkOptions(c media.Container) error {
	gradual := slices.ContainsFunc(s.Inputs, func(input Input) bool {
		return input.Track.Kind == segment.Video && input.Track.RollDistance > 0
	})
	return media.Format{Container: c, Layout: s.Layout}.Check(s.ChunkFrames > 0 || s.ChunkLength > 0, gradual)
}

func (s *Spec) checkEncryption(c media.Container) error {
	return s.Encryption.CheckFormat(media.Format{Container: c, Layout: s.Layout}, s.ChunkFrames > 0 || s.ChunkLength > 0)
}

func (s *Spec) worksIn(c media.Container) bool {
	refusedByTS := func(input Input) bool {
		_, err := mpegts.NewMuxer(input.Track)
		return err != nil
	}
	return s.misfit(c) == nil && s.checkOptions(c) == nil && s.checkEncryption(c) == nil && (c != media.TS || !slices.ContainsFunc(s.Inputs, refusedByTS))
}

// checkFormat says why the package cannot exist. It recommends only what would work.
func (s *Spec) checkFormat() error {
	misfit, holders := s.misfit(s.Container), s.holders()
	if len(holders) == 0 {
		return fault.Inputf("%s: no container holds %s; %s", misfit.Origin, s.codecNames(), useLadder)
	}
	if misfit != nil {
		problem := fmt.Sprintf("%s: %s does not go in %s", misfit.Origin, codecName(misfit.Track), s.Container)
		working := slices.DeleteFunc(slices.Clone(holders), func(c media.Container) bool { return !s.worksIn(c) })
		if len(working) == 0 {
			return fault.Inputf("%s, and %s, which holds %s, lacks the layout or the chunks asked for; %s", problem, holders[0], s.codecNames(), useLadder)
		}
		return fault.Inputf("%s; use --container %s", problem, media.Either(working))
	}
	err := s.checkOptions(s.Container)
	hasLayout := slices.Contains(s.Container.Layouts(), s.Layout)
	if other := s.misfit(media.MP4); err != nil && hasLayout && other != nil {
		return fault.Inputf("%s: --chunk needs MP4, which cannot hold %s; leave it out, or %s", other.Origin, other.Track.Codec, useLadder)
	}
	return cmp.Or(fault.Input(err), s.checkEncryption(s.Container))
}

func codecName(t *segment.Track) string {
	if dolby := codecinfo.DolbyVisionOf(t); dolby.Exclusive() {
		return "Dolby Vision profile " + dolby.String()
	}
	return string(t.Codec)
}

func (s *Spec) codecNames() string {
	var names []string
	for _, input := range s.Inputs {
		if name := codecName(input.Track); !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	if len(names) == 2 {
		return "both " + names[0] + " and " + names[1]
	}
	return strings.Join(names, ", ")
}
