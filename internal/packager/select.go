package packager

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/segment"
)

// maxTracks is far above any real ladder with its languages.
const maxTracks = 256

// AddFiles makes the video and audio of encoded files the inputs of s, fit for streaming, and their
// text its subtitles. It chooses the container if s has none. The notices say what it left out or changed.
func (s *Spec) AddFiles(files []*media.File) (notices []string, err error) {
	s.Inputs, notices, err = Select(files)
	if err != nil {
		return nil, err
	}
	for _, input := range s.Inputs {
		describe := describeAllPictures
		if input.Track.Kind == segment.Audio {
			describe = noticeAudioChange
		}
		notice, err := describe(input)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", input.Origin, err)
		}
		notices = append(notices, notice...)
	}
	if s.Container == "" {
		s.chooseContainer(files[0].Container)
	}
	origin, aligned := s.alignTimes()
	NameTracks(s.Inputs)
	converted, err := s.addTextTracks(files, origin)
	if err != nil {
		return nil, err
	}
	captioned, err := s.findCaptions()
	return slices.Concat(notices, aligned, converted, captioned), err
}

// describeAllPictures makes a video track's description hold for all of its pictures, not only the first.
func describeAllPictures(input Input) (notices []string, err error) {
	t := input.Track
	width, height := t.Width, t.Height
	resized, err := codecinfo.DescribeInBand(t)
	if resized {
		notices = append(notices, fmt.Sprintf("%s: the picture changes size from %dx%d part-way, which not every player follows; it is declared as %dx%d, and 'segtool ladder' makes it one size",
			input.Origin, width, height, t.Width, t.Height))
	}
	return notices, err
}

// noticeAudioChange looks at frames spread over the track, since reading all would cost as much as copying them.
func noticeAudioChange(input Input) (notices []string, err error) {
	const probes = 256
	t := input.Track
	var watch codecinfo.AudioWatch
	for i := 0; i < len(t.Samples); i += 1 + len(t.Samples)/probes {
		differs, err := watch.Differs(t, i)
		if err != nil {
			return nil, err
		}
		if differs {
			return []string{fmt.Sprintf("%s: audio track %d changes its channels or sample rate part-way, which not every player follows; %s",
				input.Origin, t.ID, useLadder)}, nil
		}
	}
	return nil, nil
}

// Select picks the video and audio of files as one ladder, with a notice for each track
// left out, text aside. Audio that several files repeat is taken once.
func Select(files []*media.File) (inputs []Input, notices []string, err error) {
	for _, file := range files {
		tracks, leftOut, err := usableTracks(file)
		if err != nil {
			return nil, nil, err
		}
		notices = append(notices, leftOut...)
		earlier, audioTracks := inputs, 0
		for _, t := range tracks {
			input := Input{Track: t, Origin: file.Path}
			if t.Kind == segment.Audio {
				input.Programme = audioTracks
				audioTracks++
			}
			repeated, err := repeats(t, earlier)
			if err != nil {
				return nil, nil, fmt.Errorf("%s: %w", file.Path, err)
			}
			if !repeated {
				inputs = append(inputs, input)
			}
		}
		if len(inputs) > maxTracks {
			return nil, nil, fault.Inputf("%s: a package holds at most %d tracks", file.Path, maxTracks)
		}
	}
	return inputs, notices, nil
}

func usableTracks(file *media.File) (tracks []*segment.Track, notices []string, err error) {
	for _, line := range file.Notices {
		notices = append(notices, file.Path+": "+line)
	}
	for _, t := range file.Tracks {
		reason := reasonToSkip(t)
		switch {
		case t.Kind == segment.Text:
			continue // it is converted
		case isStills(t, file.Tracks):
			reason = "it holds still pictures, not the video"
		case reason == "":
			tracks = append(tracks, t)
			continue
		case t.Kind == segment.Video && len(t.Samples) > 1:
			return nil, nil, fault.Inputf("%s: track %d: %s", file.Path, t.ID, reason)
		}
		notices = append(notices, fmt.Sprintf("%s: track %d is left out: %s", file.Path, t.ID, reason))
	}
	if len(tracks) == 0 {
		return nil, nil, fault.Inputf("%s has no video or audio that can be packaged as it is; try 'segtool ladder', which re-encodes", file.Path)
	}
	return tracks, notices, nil
}

// isStills recognizes a motion photo's stills, chapter pictures and cover art among a file's tracks.
func isStills(t *segment.Track, tracks []*segment.Track) bool {
	// A slower rung of the same video has at least this rate, or this share of the frames.
	const lowestRate, lowestShare = 5, 5
	if t.Kind != segment.Video || len(t.Samples) == 0 {
		return false
	}
	moving := t.FrameRate().Float() >= lowestRate && slices.ContainsFunc(t.Samples, func(s segment.Sample) bool { return !s.Key })
	return !moving && slices.ContainsFunc(tracks, func(other *segment.Track) bool {
		if other.Kind == segment.Audio {
			return len(t.Samples) == 1 && 2*lengthOf(t) < lengthOf(other)
		}
		return other.Kind == segment.Video && len(other.Samples) >= lowestShare*len(t.Samples)
	})
}

func lengthOf(t *segment.Track) float64 {
	start, end := t.Extent(t.All())
	return segment.Time{Ticks: end - start, Scale: t.Timescale}.Seconds()
}

func reasonToSkip(t *segment.Track) string {
	switch _, end := t.Extent(t.All()); {
	case t.Kind != segment.Video && t.Kind != segment.Audio:
		return "it is " + string(t.Kind)
	case end <= 0:
		return "it is empty"
	case !media.MP4.Holds(t.Codec) && !media.WebM.Holds(t.Codec):
		return fmt.Sprintf("%q is not a codec for streaming; re-encode it with 'segtool ladder'", t.Codec)
	}
	return ""
}

// repeats reports whether t is audio with the same description and samples as one of earlier.
func repeats(t *segment.Track, earlier []Input) (bool, error) {
	for _, input := range earlier {
		u := input.Track
		if t.Kind != segment.Audio || u.Codec != t.Codec || u.Language != t.Language || !bytes.Equal(u.Config, t.Config) ||
			!slices.EqualFunc(u.Samples, t.Samples, func(a, b segment.Sample) bool { return a.Size == b.Size }) {
			continue
		}
		// At a constant bitrate, different sound has the same sizes.
		mine, err := payloadHash(t)
		theirs, otherErr := payloadHash(u)
		if err := errors.Join(err, otherErr); err != nil {
			return false, err
		}
		if bytes.Equal(mine, theirs) {
			return true, nil
		}
	}
	return false, nil
}

func payloadHash(t *segment.Track) ([]byte, error) {
	hash := sha256.New()
	sink := segment.NewSink(hash)
	if err := sink.CopySamples(t, t.All()); err != nil {
		return nil, err
	}
	err := sink.Flush()
	return hash.Sum(nil), err
}
