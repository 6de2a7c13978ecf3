package ladder

import (
	"fmt"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/input/subtitle"
	"github.com/segtool/segtool/internal/ladder/workdir"
)

// revision is in every key. It rises with each release that probes, encodes or packages the same
// source and settings differently, so that a rerun does not take the older output for its own.
const revision = "2"

// A seal has a name, which says what it covers, and a key, which says what that was made from.
const (
	tablesSeal         = "tables"
	catalogueSeal      = "catalogue"
	intermediatePrefix = "intermediate-"
	renditionPrefix    = "rendition-"
)

// A package has one seal for the files that users may edit, and one for the rest.
func packageSeal(name string) string  { return "package-" + name }
func editableSeal(name string) string { return "editable-" + name }

func (t *title) renditionSeal(r encode.Rendition) string {
	if t.run.options.RenditionsOnly {
		return renditionPrefix + r.Name
	}
	return intermediatePrefix + r.Name
}

// key digests what a piece of this title's work depends on.
func (t *title) key(parts ...string) string {
	return workdir.Key(append(parts, revision, t.source.Key, t.run.tools.Version)...)
}

func (t *title) renditionKey(r encode.Rendition) string { return t.key(r.Key) }

func (t *title) packageKey(p plannedPackage) string {
	parts := []string{p.name, fmt.Sprint(p.variant.SegmentFrames), t.run.subtitlesKey}
	for _, r := range p.renditions() {
		parts = append(parts, fmt.Sprint(r.Rung, r.Bitrate), r.Key)
	}
	if encryption := t.run.options.Encryption; encryption.Enabled() {
		parts = append(parts, encryption.Fingerprint())
	}
	if t.plan.thumbnails != nil {
		parts = append(parts, t.plan.thumbnails.Key)
	} else if t.run.options.TrickMode {
		parts = append(parts, "trick mode")
	}
	return t.key(parts...)
}

func subtitlesKey(tracks []subtitle.Track) (key string) {
	for _, track := range tracks {
		key = workdir.Key(key, track.Language, track.Name, fmt.Sprint(track.Roles), string(track.WebVTT()))
	}
	return key
}
