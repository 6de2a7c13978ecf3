package packager

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/manifest"
)

// regenerate renders each package's manifests. Where there are several, or they come from
// a run, each has its folder's name added to the output folder and to the base URL.
func (r *ManifestRequest) regenerate(packages []found) (outputs []*output, err error) {
	for _, f := range packages {
		dir, baseURL := r.Dir, r.BaseURL
		several := f.inRun || len(packages) > 1
		if f.receipt.Package.Layout == media.Multitrack {
			const reason = "is a multi-track MP4, whose moov is its manifest"
			if !several {
				return nil, fault.Inputf("%s %s; for an MPD and playlists, package it again with 'segtool segment'", f.dir, reason)
			}
			r.Notice(f.dir + " is skipped: it " + reason)
			continue
		}
		name := filepath.Base(realPath(f.dir))
		if dir == "" {
			dir = f.dir
		} else if several {
			dir = filepath.Join(dir, name)
		}
		if baseURL != "" && several {
			baseURL = strings.TrimSuffix(baseURL, "/") + "/" + manifest.URLOf(name)
		}
		if slices.ContainsFunc(outputs, func(o *output) bool { return realPath(o.dir) == realPath(dir) }) {
			return nil, fault.Inputf("two packages would have their manifests in %s; run the command once for each", dir)
		}
		o, err := f.render(dir, baseURL)
		if err != nil {
			return nil, err
		}
		outputs = append(outputs, o)
	}
	return outputs, nil
}

func (f found) damaged(cause error) error {
	return fault.Inputf("%s: the receipt is damaged (%w); make the package again", f.dir, cause)
}

// presentation returns what the package's manifests were written from, if its media is still as it was.
func (f found) presentation() (*manifest.Presentation, error) {
	if f.receipt.Outline == nil {
		return nil, f.damaged(errors.New("it has no outline"))
	}
	p, err := f.receipt.Outline.Presentation()
	if err != nil {
		return nil, f.damaged(err)
	}
	return p, compareWithMedia(p, f.dir)
}

func (f found) render(dir, baseURL string) (*output, error) {
	p, err := f.presentation()
	if err != nil {
		return nil, err
	}
	if err := place(p, f.dir, dir, baseURL); err != nil {
		return nil, err
	}
	o := &output{dir: dir}
	if realPath(dir) == realPath(f.dir) {
		o.receipted = f.receipt.Files
	}
	description := f.receipt.Package
	if o.files, err = renderManifests(p, description.Container, description.ChunkFrames > 0); err != nil {
		return nil, f.damaged(err)
	}
	return o, nil
}

// compareWithMedia refuses media that is not the size at which it was written.
// Subtitles are there to be corrected, so they take the size that they have now.
func compareWithMedia(p *manifest.Presentation, dir string) error {
	for _, r := range withTrickMode(p) {
		files := []manifest.Resource{r.Segments[len(r.Segments)-1].Resource}
		if r.Addressing == manifest.Template {
			files = []manifest.Resource{r.Init}
			for _, s := range r.Segments {
				files = append(files, s.Resource)
			}
		}
		for _, file := range files {
			if file.URL == "" {
				continue
			}
			name, err := file.Path()
			if err != nil || file.Outside() {
				return fault.Inputf("%s: the receipt names %q, which is not in the package; make the package again", dir, file.URL)
			}
			path, want := filepath.Join(dir, name), file.Range.Offset+file.Size
			switch info, err := os.Stat(path); {
			case errors.Is(err, fs.ErrNotExist):
				return fault.Inputf("%s is missing; restore it, or make the package again", path)
			case err != nil:
				return fmt.Errorf("checking the package: %w", err)
			case filepath.Ext(name) == subtitleExtension:
				r.Segments[0].Size = max(info.Size(), 1)
			case info.Size() != want:
				return fault.Inputf("%s has %d bytes, and had %d when it was written; restore it, or make the package again", path, info.Size(), want)
			}
		}
	}
	return nil
}
