package packager

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/segtool/segtool/internal/input/subtitle"
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/mpegts"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

const (
	subtitleExtension = ".vtt"
	forever           = 1 << 62
)

// addTextTracks puts the files' text tracks before the subtitles that s has. start is the files' time that is
// the package's 0. A track that several files repeat is taken once.
func (s *Spec) addTextTracks(files []*media.File, start time.Duration) (notices []string, err error) {
	var found []subtitle.Track
	for _, file := range files {
		for _, t := range file.Tracks {
			if t.Kind != segment.Text {
				continue
			}
			what := fmt.Sprintf("%s: track %d", file.Path, t.ID)
			tracks, flaws, err := subtitle.FromTrack(what, t)
			if errors.Is(err, segment.ErrUnsupported) {
				notices = append(notices, fmt.Sprintf("%s is left out: %v", what, err))
				continue
			} else if err != nil {
				return nil, err
			}
			notices = append(notices, flaws...)
			if len(tracks) == 0 {
				notices = append(notices, what+" is left out: it has no text")
			}
			for _, track := range tracks {
				track, _ = track.Fit(start, forever)
				if !slices.ContainsFunc(found, track.Equal) {
					found = append(found, track)
				}
			}
		}
	}
	s.Subtitles = append(found, s.Subtitles...)
	return notices, nil
}

// fitSubtitles drops the cues that come after the media has ended.
func fitSubtitles(spec *Spec, tracks []*rendition) (notices []string) {
	spec.Subtitles = slices.Clone(spec.Subtitles)
	duration := endOf(tracks)
	for i, track := range spec.Subtitles {
		var left int
		if spec.Subtitles[i], left = track.Fit(0, duration.Duration()); left > 0 {
			notices = append(notices, fmt.Sprintf("subtitles %q: cues after the end at %s s are left out (%d)", track.Name, seconds(duration), left))
		}
	}
	return notices
}

func (p *Package) subtitleFiles() (files []manifest.File) {
	taken := record.Names{}
	for _, track := range p.spec.Subtitles {
		data := p.webVTT(track)
		files = append(files, manifest.File{Name: taken.Unique("text"+record.LanguageSuffix(track.Language)) + subtitleExtension, Data: data})
	}
	return files
}

// webVTT ties cues to the media's clock wherever there are playlists (RFC 8216 §3.5).
func (p *Package) webVTT(track subtitle.Track) []byte {
	switch {
	case p.spec.Container == media.TS:
		return track.WebVTTForTS(mpegts.StartOffset)
	case p.spec.Container == media.MP4 && p.spec.Layout != media.Multitrack:
		return track.WebVTTForTS(0)
	}
	return track.WebVTT()
}

// addSubtitles puts the subtitles in the period and the receipt, and returns their files.
func (p *Package) addSubtitles(period *manifest.Period, receipt *record.Receipt) []manifest.File {
	files := p.subtitleFiles()
	for i, file := range files {
		track := record.Track{
			ID: strings.TrimSuffix(file.Name, subtitleExtension), Kind: segment.Text,
			Language: p.spec.Subtitles[i].Language, Label: p.spec.Subtitles[i].Name, Roles: p.spec.Subtitles[i].Roles,
			Duration: record.SecondsOf(period.Duration.Duration()),
		}
		receipt.Package.Tracks = append(receipt.Package.Tracks, track)
		period.Groups = append(period.Groups, textGroup(track, int64(len(file.Data)), period.Duration))
	}
	return files
}

// textGroup describes a text track, which is one WebVTT file of the given size.
func textGroup(track record.Track, size int64, duration segment.Time) manifest.Group {
	const milliseconds = 1000
	return manifest.Group{
		Kind: segment.Text, Language: track.Language, Label: track.Label, Roles: track.Roles,
		Representations: []manifest.Representation{{
			ID: track.ID, MimeType: "text/vtt", Timescale: milliseconds, Addressing: manifest.List,
			Segments: []manifest.Segment{{
				Resource: manifest.Resource{URL: track.ID + subtitleExtension, Size: size},
				Duration: duration.In(milliseconds),
			}},
		}},
	}
}
