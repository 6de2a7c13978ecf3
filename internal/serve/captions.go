package serve

import (
	"context"
	"net/http"
	"net/url"
	"path"
	"slices"
	"time"

	"github.com/segtool/segtool/internal/input/subtitle"
	"github.com/segtool/segtool/internal/reader"
	"github.com/segtool/segtool/internal/record"
)

// Media Source does not show the captions inside video, so the server decodes them for the player.

// listedCaption is a caption channel in /packages.json.
type listedCaption struct {
	Channel string `json:"channel"`
	URL     string `json:"url"`
}

func (e *entry) listCaptions() (listed []listedCaption) {
	for _, track := range e.Tracks {
		for _, channel := range track.Captions {
			c := listedCaption{channel, path.Join("/captions", url.PathEscape(e.Name), url.PathEscape(channel)+".vtt")}
			if !slices.Contains(listed, c) {
				listed = append(listed, c)
			}
		}
	}
	return listed
}

// readCaptions returns a WebVTT file for each channel, by its name in the route.
func readCaptions(ctx context.Context, l reader.Location, tracks []record.Track) (map[string][]byte, error) {
	stream, err := l.Captions(ctx)
	if err != nil {
		return nil, withoutFolder(err, l.Dir, l.Name)
	}
	var end time.Duration
	for _, track := range tracks {
		end = max(end, track.Duration.Duration())
	}
	files := map[string][]byte{}
	for _, channel := range stream.Decode(end) {
		track, _ := subtitle.FromChannel(channel, "").Fit(0, end)
		files[channel.Name+".vtt"] = track.WebVTT()
	}
	return files, nil
}

func (s *Server) serveCaptions(w http.ResponseWriter, r *http.Request) {
	e := s.catalog.find(w, r)
	if e == nil {
		return
	}
	files, err := e.captions()
	switch file := files[r.PathValue("file")]; {
	case err != nil:
		http.Error(w, err.Error(), http.StatusInternalServerError)
	case file == nil:
		http.Error(w, "the package has no such captions; /packages.json lists them", http.StatusNotFound)
	default:
		send(w, contentTypes[".vtt"], file)
	}
}
