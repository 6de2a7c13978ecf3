package verify

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// checkPlaylists applies the rules for media playlists.
func (d *document) checkPlaylists() {
	var longestOfAll time.Duration
	for _, t := range d.tracks {
		if !t.isThumbnails() {
			longestOfAll = max(longestOfAll, t.LongestSegment().Duration())
		}
	}
	for _, t := range slices.Concat(d.tracks, d.iFrames) {
		if t.Unfinished {
			t.reportAt(d.minor(), BadManifest, t.Playlist, whole, "it is a finished playlist", "it has no EXT-X-ENDLIST, so players take it for live")
		}
		target, longest := time.Duration(t.TargetDuration)*time.Second, t.LongestSegment().Duration()
		var severity Severity
		switch {
		case longest > target+time.Second/2:
			severity = Error
		case target == 0:
			severity = d.minor() // players divide by it
		case target > max(longest, longestOfAll)+time.Second:
			severity = d.minor() // it delays start-up and reloads
		default:
			continue
		}
		t.reportAt(severity, TargetDuration, t.Playlist, whole,
			fmt.Sprintf("EXT-X-TARGETDURATION is %d", t.TargetDuration), "the longest segment lasts "+seconds(longest))
	}
}

// variant is a stream of a multivariant playlist, with its tracks.
type variant struct {
	manifest.Variant
	main             *track
	audio, subtitles []*track
}

func (d *document) variants() (variants []variant) {
	tracks, iFrames := byID(d.tracks), byID(d.iFrames)
	for _, claims := range d.Variants {
		v := variant{Variant: claims, main: tracks[claims.ID]}
		if v.IFrames {
			v.main = iFrames[v.ID]
		}
		renditions := func(ids []string) (others []*track) {
			for _, id := range ids {
				if t := tracks[id]; t != nil && t != v.main {
					others = append(others, t)
				}
			}
			return others
		}
		v.audio, v.subtitles = renditions(v.Audio), renditions(v.Subtitles)
		if v.main != nil {
			variants = append(variants, v)
		}
	}
	return variants
}

func (d *document) checkVariants() {
	for _, v := range d.variants() {
		d.checkVariantFormats(v)
		d.checkVariantBandwidth(v)
	}
	d.checkLanguages()
}

func byID(tracks []*track) map[string]*track {
	index := map[string]*track{}
	for _, t := range tracks {
		index[t.ID] = t
	}
	return index
}

func (d *document) checkVariantFormats(v variant) {
	var present []segment.Codec
	complete := true
	for _, t := range append([]*track{v.main}, v.audio...) {
		complete = complete && len(t.formats) > 0
		for i, f := range t.formats {
			report := t.reporter(f, d.Document)
			wrongKind := f.Kind != segment.Audio
			if t == v.main {
				wrongKind = v.Width > 0 && f.Kind != segment.Video
			}
			if i == 0 && wrongKind {
				report(Error, Initialization, "the playlist is "+string(t.Group.Kind), "its track is "+string(f.Kind))
			}
			if v.IFrames && f.Kind != segment.Video {
				continue
			}
			t.checkCodec(f, "CODECS", v.Codecs, report)
			present = append(present, codecOf(f.CodecString))
			switch {
			case f.Kind == segment.Video && v.IFrames:
				t.checkPicture(f, pictureClaims{width: v.Width, height: v.Height, videoRange: v.VideoRange}, report)
			case f.Kind == segment.Video:
				t.checkPicture(f, pictureClaims{v.Width, v.Height, v.FrameRate, v.VideoRange}, report)
				t.checkDolbyVision(f, v.Codecs, report)
				t.checkPeakFrameRate(v.FrameRate, report)
			case f.Kind == segment.Audio:
				t.checkAudio(f, report)
			}
		}
	}
	if complete && !slices.Contains(present, "") && len(v.Video) == 0 {
		d.checkCodecsPresent(v, present)
	}
}

// checkCodecsPresent reports each audio or video codec in CODECS that is not among those present.
func (d *document) checkCodecsPresent(v variant, present []segment.Codec) {
	for claim := range strings.SplitSeq(v.Codecs, ",") {
		isText := codecinfo.ByString(claim).Kind == segment.Text
		if codec := codecOf(claim); codec != "" && !isText && !slices.Contains(present, codec) {
			d.report(d.minor(), Codecs, d.path(), fmt.Sprintf("CODECS of %s is %q", v.ID, v.Codecs), "none of its streams is "+strings.TrimSpace(claim))
		}
	}
}
