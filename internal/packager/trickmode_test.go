package packager

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/testutil/testtool"
	"github.com/segtool/segtool/segment"
)

// pictures returns the digest of each picture that ffmpeg decodes from a file.
func pictures(t *testing.T, path string) (digests []string) {
	for line := range strings.Lines(string(testtool.FFmpeg(t, "-i", path, "-an", "-vsync", "passthrough", "-f", "framemd5", "-"))) {
		if !strings.HasPrefix(line, "#") {
			digests = append(digests, strings.TrimSpace(strings.Split(line, ",")[5]))
		}
	}
	return digests
}

func trickModeOf(t *testing.T, source *media.File, format media.Format) *Package {
	inputs, _, err := Select([]*media.File{source})
	must(t, err)
	NameTracks(inputs)
	p, err := New(Spec{Format: format, Inputs: inputs, Length: segment.TimeOf(time.Second / 2), TrickMode: true})
	must(t, err)
	return p
}

func TestTrickModeShowsTheFirstPictureOfEachSegment(t *testing.T) {
	for container, source := range map[media.Container]*media.File{
		media.MP4:  makeClip(t, "h264.mp4", "-an", "-c:v", "libx264", "-preset", "veryfast", "-g", "6"),
		media.WebM: makeClip(t, "vp9.webm", "-an", "-c:v", "libvpx-vp9", "-deadline", "realtime"),
	} {
		dir := filepath.Join(t.TempDir(), "package")
		_, err := Destination{Dir: dir}.Publish(t.Context(), trickModeOf(t, source, media.Format{Container: container, Layout: media.Indexed}))
		must(t, err)
		all := pictures(t, source.Path)
		if got, want := pictures(t, filepath.Join(dir, "90p-trick."+string(container))), []string{all[0], all[12], all[24], all[36]}; !slices.Equal(got, want) {
			t.Errorf("%s: the pictures are %q, want %q", container, got, want)
		}

		elsewhere := filepath.Join(dir, "..", "manifests")
		_, err = WriteManifests(t.Context(), ManifestRequest{Paths: []string{dir}, Dir: elsewhere})
		must(t, err)
		mpd, err := os.ReadFile(filepath.Join(elsewhere, "manifest.mpd"))
		must(t, err)
		if !strings.Contains(string(mpd), "<BaseURL>../package/90p-trick.") {
			t.Errorf("an MPD in another folder loses the trick mode:\n%s", mpd)
		}
	}
}

func TestTrickModeSaysWhereItCannotBe(t *testing.T) {
	open := makeClip(t, "open.mp4", "-an", "-c:v", "libx264", "-preset", "veryfast", "-x264-params", "open-gop=1:b-adapt=0:bframes=4")
	for container, want := range map[media.Container]string{media.MP4: "closed GOP", media.TS: "has no MPD"} {
		p := trickModeOf(t, open, media.Format{Container: container, Layout: media.Files})
		if len(p.tracks) != 1 || !strings.Contains(strings.Join(p.Notices, "\n"), want) {
			t.Errorf("%s: %d tracks, and the notices %q", container, len(p.tracks), p.Notices)
		}
	}
}
