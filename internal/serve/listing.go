package serve

import (
	"cmp"
	"encoding/json"
	"net/http"
	"net/url"
	"path"
	"path/filepath"

	"github.com/segtool/segtool/internal/reader"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// listing is /packages.json.
type listing struct {
	Name     string          `json:"name"`
	Throttle string          `json:"throttle,omitempty"`
	Packages []listedPackage `json:"packages"`
}

type listedPackage struct {
	Name      string         `json:"name"`
	Container string         `json:"container"`
	Layout    string         `json:"layout"`
	Refresh   string         `json:"refresh,omitempty"`
	Segment   record.Seconds `json:"segment_s"`
	Tracks    []listedTrack  `json:"tracks"`
	Modes     map[mode]route `json:"modes"`
	// Rungs are the IDs of the video tracks, lowest first.
	Rungs    []string        `json:"rungs,omitempty"`
	Captions []listedCaption `json:"captions,omitempty"`
	// Thumbnails is the URL of their WebVTT file.
	Thumbnails string `json:"thumbnails,omitempty"`
}

type listedTrack struct {
	ID      string       `json:"id"`
	Kind    segment.Kind `json:"kind"`
	Codecs  string       `json:"codecs"`
	Bitrate int64        `json:"bps"`
}

// route is where a mode starts, or why our player cannot use it.
type route struct {
	URL     string `json:"url,omitempty"`
	HLS     string `json:"hls,omitempty"`
	Refusal string `json:"refusal,omitempty"`
}

func (s *Server) serveCatalog(w http.ResponseWriter, _ *http.Request) {
	list := listing{Name: s.catalog.name}
	if s.link != nil {
		list.Throttle = s.link.trace.Name()
	}
	for _, e := range s.catalog.entries {
		listed := listedPackage{Name: e.Name, Container: string(e.Container), Layout: string(e.Layout), Refresh: e.Refresh, Segment: e.ActualSegment, Modes: e.routes()}
		for _, track := range e.Tracks {
			var bitrate float64
			if track.Duration > 0 {
				bitrate = 8 * float64(track.PayloadBytes+track.ContainerBytes) / float64(track.Duration)
			}
			listed.Tracks = append(listed.Tracks, listedTrack{track.ID, track.Kind, track.Codecs, int64(bitrate)})
		}
		for _, rung := range reader.Rungs(e.Package) {
			if rung.Kind == segment.Video {
				listed.Rungs = append(listed.Rungs, rung.ID)
			}
		}
		listed.Captions, listed.Thumbnails = e.listCaptions(), s.folder.thumbnailsURL(e.dir)
		list.Packages = append(list.Packages, listed)
	}
	body, err := json.Marshal(list)
	if err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	send(w, contentTypes[".json"], body)
}

// thumbnailsURL is empty if the package in dir has none.
func (f folder) thumbnailsURL(dir string) string {
	name := path.Join(dir, record.ThumbnailsName)
	if _, err := f.root.Stat(filepath.FromSlash(name)); err != nil {
		return ""
	}
	return manifest.URLOf(path.Join("/files", name))
}

func (e *entry) routes() map[mode]route {
	pull := route{
		URL:     cmp.Or(e.documentURL(manifest.DASH), e.documentURL(manifest.None)),
		HLS:     e.documentURL(manifest.HLS),
		Refusal: e.refusal(pullMode),
	}
	name := url.PathEscape(e.Name)
	routes := map[mode]route{
		pullMode: pull,
		pushMode: {URL: "/push/" + name},
		liveMode: {URL: path.Join("/live", name, record.MPDName), HLS: path.Join("/live", name, record.MasterName)},
	}
	for _, m := range []mode{pushMode, liveMode} {
		if refusal := e.refusal(m); refusal != "" {
			routes[m] = route{Refusal: refusal}
		}
	}
	return routes
}
