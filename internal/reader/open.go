package reader

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/manifest"
)

// Open measures the packages at path: a run's folder, in the order of its run.json; a
// package's folder; an MPD; a playlist; or a multi-track MP4. Manifests in one folder
// make one package if they share media.
func Open(ctx context.Context, path string, options Options) ([]*Package, error) {
	locations, err := Find(path)
	if err != nil {
		return nil, err
	}
	return openAll(ctx, locations, options)
}

// OpenRun measures the packages of a run whose folder is dir, and replaces each of
// run.Packages with its description as measured.
func OpenRun(ctx context.Context, dir string, run *record.Run, options Options) ([]*Package, error) {
	packages, err := openAll(ctx, locationsOf(run.Packages, dir, ""), options)
	if err != nil {
		return nil, err
	}
	for i, p := range packages {
		run.Packages[i] = p.Package
	}
	return packages, nil
}

// WithoutCombined leaves out the packages that only repeat the media of others, unless there are no others.
func WithoutCombined(packages []*Package) []*Package {
	own := slices.DeleteFunc(slices.Clone(packages), func(p *Package) bool { return len(p.Members) > 0 })
	if len(own) == 0 {
		return packages
	}
	return own
}

func openAll(ctx context.Context, locations []Location, options Options) ([]*Package, error) {
	found := make([][]*Package, len(locations))
	err := InParallel(ctx, len(locations), func(i int) (err error) {
		found[i], err = locations[i].open(ctx, options)
		return err
	})
	return slices.Concat(found...), err
}

// open returns just one package if l has a Record.
func (l Location) open(ctx context.Context, options Options) ([]*Package, error) {
	if len(l.Documents) == 0 {
		return nil, fault.Inputf("%s has no manifest; run the command that made it again", l.Dir)
	}
	folder, err := NewFolder(l.Dir, manifest.ReadOptions{AllowOutside: options.AllowOutside, BaseURL: cmp.Or(options.BaseURLs[l.Name], options.BaseURL)})
	if err != nil {
		return nil, err
	}
	if options.FirstOnly && l.Record != nil {
		l.Documents = l.Documents[:1]
	}
	manifests := make([]*Manifest, len(l.Documents))
	defer closeAll(manifests)
	failures := make([]error, len(manifests))
	err = InParallel(ctx, len(manifests), func(i int) error {
		manifests[i], failures[i] = folder.loadExpanded(l.Documents[i], l.Record)
		return nil
	})
	if err != nil {
		return nil, err
	}
	// In a package of segtool's, a bad manifest is damage.
	strict := l.Record != nil || options.Notify == nil
	var sets []manifestSet
	for i, m := range manifests {
		if failures[i] == nil {
			sets, failures[i] = measureInto(ctx, sets, m, options.Depth, l.Record != nil)
		}
		if failures[i] != nil && (strict || ctx.Err() != nil) {
			return nil, failures[i]
		}
	}
	if len(sets) == 0 {
		return nil, failures[0]
	}
	for i, failure := range failures {
		if failure != nil {
			options.Notify(fmt.Sprintf("%s is left out: %v", l.Documents[i].Name, failure))
		}
	}
	return l.packagesOf(sets)
}

// measureInto measures m and, if that succeeds, adds it to its set or starts a new one.
func measureInto(ctx context.Context, sets []manifestSet, m *Manifest, depth Depth, onePackage bool) ([]manifestSet, error) {
	at := placeOf(m, sets, onePackage)
	if err := m.measure(ctx, depth); err != nil {
		return sets, err
	}
	if at == len(sets) {
		sets = append(sets, nil)
	}
	sets[at] = append(sets[at], m)
	return sets, nil
}

func (f *Folder) loadExpanded(d Document, recorded *record.Package) (*Manifest, error) {
	m, err := f.Load(d)
	if err != nil {
		return nil, err
	}
	m.addTrickMode(recorded)
	for _, r := range m.Renditions {
		if err := r.Expand(); err != nil {
			m.Close()
			return nil, err
		}
	}
	return m, nil
}

func closeAll(manifests []*Manifest) {
	for _, m := range manifests {
		if m != nil {
			m.Close()
		}
	}
}

// manifestSet is the manifests of one package: of different kinds, over the same media.
type manifestSet []*Manifest

// placeOf returns the index of the set that m belongs to, where it links m's renditions with
// their twins, or len(sets) if m starts a new one.
func placeOf(m *Manifest, sets []manifestSet, onePackage bool) int {
	for i, set := range sets {
		if set[len(set)-1].Kind == m.Kind {
			continue
		}
		sharesMedia := m.linkTwins(set[0])
		if sharesMedia || onePackage {
			return i
		}
	}
	return len(sets)
}

// linkTwins pairs renditions that start in the same file, and reports whether any do.
func (m *Manifest) linkTwins(earlier *Manifest) (found bool) {
	byURL := map[string][]*Rendition{}
	for _, r := range earlier.Renditions {
		byURL[r.Segments[0].URL] = append(byURL[r.Segments[0].URL], r)
	}
	for _, r := range m.Renditions {
		candidates := byURL[r.Segments[0].URL]
		if len(candidates) == 0 {
			continue
		}
		same := slices.IndexFunc(candidates, func(c *Rendition) bool { return c.Segments[0].Range == r.Segments[0].Range })
		r.twin = candidates[max(same, 0)]
		found = true
	}
	return found
}

func (l Location) packagesOf(sets []manifestSet) ([]*Package, error) {
	packages := make([]*Package, len(sets))
	for i, set := range sets {
		p, err := set.assemble(l.Record)
		if err != nil {
			return nil, err
		}
		p.Name, p.Dir = l.Name, l.Dir
		if len(sets) > 1 {
			p.Name += "/" + set[0].name
		}
		packages[i] = p
	}
	return packages, nil
}

func (set manifestSet) assemble(recorded *record.Package) (*Package, error) {
	p := &Package{Manifests: map[string][]byte{}, FileSizes: map[string]int64{}, UnitSizes: map[string]UnitSizes{}}
	if err := set.takeUnreadable(recorded); err != nil {
		return nil, err
	}
	if recorded != nil && set.takeIDs(recorded) {
		p.Package = set.describeRecorded(recorded)
	} else {
		set.nameTracks()
		p.Package = set.describe(set.tracksByBitrate())
	}
	for _, m := range set {
		joinLadders(m.Presentation)
		p.Presentations = append(p.Presentations, m.Presentation)
		if err := m.readTexts(p.Manifests); err != nil {
			return nil, err
		}
		for _, r := range m.Renditions {
			maps.Copy(p.FileSizes, r.fileSizes)
		}
	}
	for _, t := range set.tracks() {
		if sizes, complete := t.unitSizes(); complete {
			p.UnitSizes[t.id()] = sizes
		}
	}
	return p, nil
}
