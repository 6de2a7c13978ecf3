package reader

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/record"
)

// Location is where a package is.
type Location struct {
	Name, Dir string
	// Documents are the manifests in Dir, DASH first. There is none if a run's package is missing.
	Documents []Document
	// Record is the package's entry in run.json or its receipt, and nil if segtool did not write it.
	// Nothing has checked it against the media.
	Record *record.Package
	// Single is true if one manifest was asked for, not all of the folder.
	Single bool
}

// Find returns the packages at path: a manifest, a multi-track MP4, a package's folder, a
// run's folder, or a folder of runs.
func Find(path string) ([]Location, error) {
	info, err := os.Stat(path)
	switch {
	case err != nil && strings.Contains(path, "://"):
		return nil, fault.Inputf("%s is remote, and only local files are read; download the package first", path)
	case err != nil:
		return nil, fault.Inputf("%s: %w", path, withoutPath(err))
	case info.Mode().IsRegular() && filepath.Base(path) == record.RunName:
		return findInRun(filepath.Dir(path), "")
	case info.Mode().IsRegular():
		return findFile(path)
	case !info.IsDir():
		return nil, fault.Inputf("%s is neither a file nor a folder", path)
	}
	locations, err := findInFolder(path)
	if err == nil && len(locations) == 0 {
		err = fault.Inputf("%s has no %s, MPD or m3u8; name a run's folder, a package's folder or a manifest", path, record.RunName)
	}
	return locations, err
}

func findInFolder(dir string) ([]Location, error) {
	if locations, err := findInRun(dir, ""); !errors.Is(err, fs.ErrNotExist) {
		return locations, err
	}
	own, err := packageAt(dir)
	if err != nil {
		return nil, err
	}
	if own.Record != nil || len(own.Documents) > 0 {
		return []Location{own}, nil
	}
	titles, err := titlesIn(dir)
	if err != nil {
		return nil, err
	}
	var all []Location
	for _, title := range titles {
		locations, err := findInRun(filepath.Join(dir, title), title+"/")
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		all = append(all, locations...)
	}
	return all, nil
}

// titlesIn returns the folders that a catalogue's tables cover. Without the catalogue's record,
// it returns every folder that may hold a current run.
func titlesIn(dir string) ([]string, error) {
	catalogue, err := record.ReadCatalogue(dir)
	if err == nil {
		return catalogue.Titles, nil
	}
	if !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, fault.Input(err)
	}
	var titles []string
	for _, entry := range entries {
		name := entry.Name()
		if entry.IsDir() && !strings.HasPrefix(name, ".") && !record.IsSetAside(name) {
			titles = append(titles, name)
		}
	}
	return titles, nil
}

func findInRun(dir, prefix string) ([]Location, error) {
	run, err := record.Read(dir)
	if err != nil {
		return nil, err
	}
	if len(run.Packages) == 0 {
		return nil, fault.Inputf("%s lists no packages; make some with 'segtool ladder'", filepath.Join(dir, record.RunName))
	}
	return locationsOf(slices.Concat(run.Packages, run.Combined), dir, prefix), nil
}

func locationsOf(packages []record.Package, dir, prefix string) []Location {
	locations := make([]Location, len(packages))
	for i := range packages {
		recorded := &packages[i]
		folder := filepath.Join(dir, recorded.Name)
		locations[i] = Location{Name: prefix + recorded.Name, Dir: folder, Documents: ownDocumentsIn(folder), Record: recorded}
	}
	return locations
}

func packageAt(dir string) (Location, error) {
	recorded, err := recordOf(dir)
	if err != nil {
		return Location{}, err
	}
	l := Location{Name: folderName(dir), Dir: dir, Record: recorded}
	if recorded != nil {
		l.Documents = ownDocumentsIn(dir)
		return l, nil
	}
	l.Documents, err = documentsIn(dir)
	return l, err
}

func folderName(dir string) string {
	if absolute, err := filepath.Abs(dir); err == nil {
		dir = absolute
	}
	return filepath.Base(dir)
}

// recordOf prefers the run's entry for a package to its receipt, since only that has its quality.
func recordOf(dir string) (*record.Package, error) {
	receipt, err := record.ReadReceipt(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	if run, err := record.Read(filepath.Join(dir, "..")); err == nil {
		sameMedia := func(a, b record.Track) bool { return a.ID == b.ID && a.PayloadBytes == b.PayloadBytes }
		for i, p := range run.Packages {
			if p.Name == folderName(dir) && slices.EqualFunc(p.Tracks, receipt.Package.Tracks, sameMedia) {
				return &run.Packages[i], nil
			}
		}
	}
	return &receipt.Package, nil
}

func findFile(path string) ([]Location, error) {
	document, err := documentAt(path)
	if err != nil {
		return nil, err
	}
	dir := filepath.Dir(path)
	l := Location{Name: folderName(dir), Dir: dir, Documents: []Document{document}, Single: true}
	if slices.Contains(ownDocuments, document) {
		l.Record, err = recordOf(dir)
	}
	return []Location{l}, err
}
