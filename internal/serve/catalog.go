package serve

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/reader"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/manifest"
)

// mode is a way to deliver a package.
type mode string

const (
	pullMode mode = "pull"
	pushMode mode = "push"
	liveMode mode = "live"
)

// catalog is the packages in the folder when the server started.
type catalog struct {
	name    string
	entries []*entry
}

// entry is one package. Its media is indexed when push or live first needs it.
type entry struct {
	record.Package
	// dir is the package's folder within the one that is served, with slashes.
	dir       string
	documents []reader.Document
	title     func() (*title, error)
	channel   func() (*channel, error)
	captions  func() (map[string][]byte, error)
}

func readCatalog(ctx context.Context, dir string, served folder, started time.Time) (*catalog, error) {
	locations, err := reader.Find(dir)
	if err != nil {
		return nil, err
	}
	c := new(catalog)
	if absolute, err := filepath.Abs(dir); err == nil {
		c.name = filepath.Base(absolute)
	}
	for _, location := range locations {
		recorded := location.Record
		if recorded == nil {
			p, err := openPackage(ctx, location.Dir)
			if err != nil {
				return nil, err
			}
			recorded = &p.Package
		}
		within, err := filepath.Rel(dir, location.Dir)
		if err != nil {
			return nil, err
		}
		e := &entry{Package: *recorded, dir: filepath.ToSlash(within), documents: location.Documents}
		e.Name = location.Name
		e.prepare(ctx, location.Dir, served, started)
		e.captions = sync.OnceValues(func() (map[string][]byte, error) { return readCaptions(ctx, location, e.Tracks) })
		c.entries = append(c.entries, e)
	}
	return c, nil
}

// openPackage measures the package in dir. Where manifests describe several, it takes the first.
func openPackage(ctx context.Context, dir string) (*reader.Package, error) {
	packages, err := reader.Open(ctx, dir, reader.Options{Depth: reader.Headers})
	// The reader's remedies for these are options that serve does not have.
	if errors.Is(err, manifest.ErrRemote) || errors.Is(err, manifest.ErrOutside) {
		return nil, fault.Inputf("%s refers to media outside its folder; write its manifests again with 'segtool manifest', without --base-url", dir)
	} else if err != nil {
		return nil, err
	}
	return packages[0], nil
}

// documentURL returns where the package's manifest of a kind is served, or nothing if it has none.
func (e *entry) documentURL(kind manifest.Kind) string {
	for _, document := range e.documents {
		if document.Kind == kind {
			return manifest.URLOf(path.Join("/files", e.dir, document.Name))
		}
	}
	return ""
}

func (e *entry) prepare(ctx context.Context, dir string, served folder, started time.Time) {
	e.title = sync.OnceValues(func() (*title, error) {
		p, err := openPackage(ctx, dir)
		if err != nil {
			return nil, withoutFolder(err, dir, e.Name)
		}
		return newTitle(e.dir, p)
	})
	e.channel = sync.OnceValues(func() (*channel, error) {
		t, err := e.open(liveMode)
		if err != nil {
			return nil, err
		}
		c, err := newChannel(served, t, started)
		return c, e.explain(liveMode, err)
	})
}

// withoutFolder keeps from clients where on this machine a package is.
func withoutFolder(err error, dir, name string) error {
	if !strings.ContainsRune(dir, filepath.Separator) {
		return err
	}
	return errors.New(strings.ReplaceAll(err.Error(), filepath.Clean(dir), name))
}

// open returns the package's media for push or live, or says why it cannot be delivered so.
func (e *entry) open(m mode) (*title, error) {
	if refusal := e.refusal(m); refusal != "" {
		return nil, errors.New(refusal)
	}
	t, err := e.title()
	return t, e.explain(m, err)
}

func (e *entry) explain(m mode, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s cannot be played in %s mode: %w", e.Name, m, err)
}

// refusal says, for the viewer, why a package's kind rules a mode out. It is empty if it does not.
func (e *entry) refusal(m mode) string {
	switch multitrack := e.Layout == media.Multitrack; {
	case len(e.documents) == 0:
		return "This package's files are missing. Run the command that made it again."
	case e.Encryption != "":
		return "This package is encrypted, and the preview has no keys. Give its manifest, under Pull, to a player that has them."
	case e.Container == media.TS:
		return "This preview cannot play MPEG-TS. Give the package's HLS playlist, under Pull, to Safari, hls.js or ffplay."
	case multitrack && m != pullMode:
		return "A multi-track MP4 has no fragments to send. Play it in Pull mode."
	case m == liveMode && e.Container != media.MP4:
		return "Live replay needs fragmented MP4. Make a package with --container mp4 --chunk 200ms."
	case !multitrack && e.documentURL(manifest.DASH) == "":
		return "This package has no MPD, which the preview needs. Give its HLS playlist, under Pull, to another player."
	}
	return ""
}

// find returns the package that a request names. If there is none, it answers and returns nil.
func (c *catalog) find(w http.ResponseWriter, r *http.Request) *entry {
	i := slices.IndexFunc(c.entries, func(e *entry) bool { return e.Name == r.PathValue("package") })
	if i < 0 {
		http.Error(w, "there is no such package; /packages.json lists them", http.StatusNotFound)
		return nil
	}
	return c.entries[i]
}
