package verify

import (
	"slices"
	"strings"

	"github.com/segtool/segtool/internal/media/caption"
	"github.com/segtool/segtool/internal/reader"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// noteCaptions gathers a segment's caption data.
func (t *track) noteCaptions(video *reader.Track) error {
	if !caption.CanHold(video.Codec) {
		return nil
	}
	stream, err := video.Captions()
	t.captions = append(t.captions, stream...)
	if segment.IsMediaError(err) {
		return nil // other rules report it
	}
	return err
}

// checkCaptions compares the channels that are signalled with those that show anything.
func (t *track) checkCaptions() {
	d := t.document
	isMediaPlaylist := d.Kind == manifest.HLS && len(d.Variants) == 0
	if t.damaged || t.Group.Kind != segment.Video || d.Kind == manifest.None || isMediaPlaylist {
		return
	}
	var signalled, absent []string
	present := t.captions.Channels()
	for _, c := range t.Captions {
		signalled = append(signalled, c.Channel)
		if !slices.Contains(present, c.Channel) {
			absent = append(absent, c.Channel)
		}
	}
	report := func(severity Severity, claim, measured string) {
		t.reportFrom(d.Document, severity, Captions, t.fileOf(whole), whole, claim, measured)
	}
	if len(absent) > 0 {
		report(Warning, "it has captions in "+strings.Join(signalled, ", "), "nothing is shown in "+strings.Join(absent, ", "))
	}
	if hidden := slices.DeleteFunc(present, func(name string) bool { return slices.Contains(signalled, name) }); len(hidden) > 0 {
		claim := "it has no captions"
		if len(signalled) > 0 {
			claim = "it has captions only in " + strings.Join(signalled, ", ")
		}
		report(Warning, claim, "it has them in "+strings.Join(hidden, ", ")+", which players may not offer")
	}
}
