package packager

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/manifest"
)

// ManifestRequest says what to describe.
type ManifestRequest struct {
	// Paths are packages and runs, which get manifests each, or media files and folders of
	// them, which make one presentation.
	Paths []string
	// Dir is where the manifests go. If it is empty, a package's go into the package.
	Dir string
	// BaseURL, if set, is where the folder that holds the media is published.
	BaseURL string
	// Notice is told what the user should know.
	Notice func(string)
}

// WriteManifests writes the manifests and returns their paths. It writes none unless all can be made.
func WriteManifests(ctx context.Context, r ManifestRequest) (written []string, err error) {
	packages, media, err := classify(r.Paths)
	if err != nil {
		return nil, err
	}
	var outputs []*output
	switch {
	case len(packages) > 0 && len(media) > 0:
		return nil, fault.Inputf("%s is a package and %s is not; run the command once for each", packages[0].dir, media[0])
	case len(packages) > 0:
		outputs, err = r.regenerate(packages)
	default:
		outputs = make([]*output, 1)
		outputs[0], err = r.describeMedia(ctx, media)
	}
	if err != nil {
		return nil, err
	}
	for _, o := range outputs {
		if err := o.check(); err != nil {
			return nil, err
		}
	}
	for _, o := range outputs {
		if err := o.write(); err != nil {
			return nil, err
		}
		for _, file := range o.files {
			written = append(written, filepath.Join(o.dir, file.Name))
		}
	}
	return written, nil
}

// found is a package with its receipt.
type found struct {
	dir     string
	receipt *record.Receipt
	// inRun is true if it was found in a folder that the user named.
	inRun bool
}

func classify(paths []string) (packages []found, media []string, err error) {
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			return nil, nil, fault.Inputf("%s: %w", path, errors.Unwrap(err))
		}
		var inside []found
		if info.IsDir() {
			if inside, err = packagesIn(path); err != nil {
				return nil, nil, err
			}
		}
		if packages = append(packages, inside...); len(inside) == 0 {
			media = append(media, path)
		}
	}
	return packages, media, nil
}

// packagesIn returns dir if it is a package, and its packages if it is a run.
func packagesIn(dir string) (packages []found, err error) {
	receipt, err := record.ReadReceipt(dir)
	if !errors.Is(err, fs.ErrNotExist) {
		return []found{{dir: dir, receipt: receipt}}, err
	}
	if _, err := os.Stat(filepath.Join(dir, record.RunName)); err != nil {
		return nil, nil
	}
	entries, err := visibleEntries(dir)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		if !entry.IsDir() {
			continue
		}
		inner := filepath.Join(dir, entry.Name())
		if receipt, err := record.ReadReceipt(inner); err == nil {
			packages = append(packages, found{inner, receipt, true})
		} else if !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
	}
	return packages, nil
}

func visibleEntries(dir string) (visible []fs.DirEntry, err error) {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), ".") {
			visible = append(visible, entry)
		}
	}
	return visible, fault.Input(err)
}

// place makes the URLs of p, which are relative to root, work for a manifest in dir.
func place(p *manifest.Presentation, root, dir, baseURL string) error {
	if p.BaseURL = baseURL; baseURL != "" {
		return nil
	}
	relative, err := filepath.Rel(realPath(dir), realPath(root))
	if err != nil {
		return fault.Inputf("no relative path leads from %s to %s; give -o a folder on the same drive, or use --base-url", dir, root)
	}
	if relative == "." {
		return nil
	}
	// Each URL is prefixed, since some players mishandle a relative BaseURL.
	prefix := manifest.URLOf(relative) + "/"
	for _, r := range withTrickMode(p) {
		for _, url := range urlsOf(r) {
			*url = prefix + *url
		}
	}
	return nil
}

// withTrickMode returns every representation that has files.
func withTrickMode(p *manifest.Presentation) (all []*manifest.Representation) {
	for _, r := range p.All() {
		all = append(all, r)
		if r.TrickMode != nil {
			all = append(all, r.TrickMode)
		}
	}
	return all
}

// urlsOf points to the URLs that r has, its template among them.
func urlsOf(r *manifest.Representation) []*string {
	urls := []*string{&r.MediaTemplate, &r.Init.URL, &r.Index.URL}
	for i := range r.Segments {
		urls = append(urls, &r.Segments[i].URL)
	}
	return slices.DeleteFunc(urls, func(url *string) bool { return *url == "" })
}

// realPath returns the absolute path of a folder that need not exist yet, without symbolic
// links, because ".." from a linked folder leads to the parent of its target.
func realPath(dir string) string {
	if absolute, err := filepath.Abs(dir); err == nil {
		dir = absolute
	}
	if resolved, err := filepath.EvalSymlinks(dir); err == nil {
		return resolved
	}
	if parent := filepath.Dir(dir); parent != dir {
		return filepath.Join(realPath(parent), filepath.Base(dir))
	}
	return dir
}
