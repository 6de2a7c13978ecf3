package ladder

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"

	"github.com/segtool/segtool/internal/atomicfile"
	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/ladder/workdir"
	"github.com/segtool/segtool/internal/packager"
	"github.com/segtool/segtool/internal/record"
)

func (t *title) destination(name string) packager.Destination {
	return packager.Destination{
		Dir: t.path(name), StagingDir: t.dir.Staging(),
		Ours:   slices.Concat(t.dir.Owned(packageSeal(name)), t.dir.Owned(editableSeal(name))),
		Inputs: t.run.options.Inputs, Notice: func(line string) { t.notice(line) },
	}
}

// replacement is destination for a package that is about to be replaced.
func (t *title) replacement(ctx context.Context, name string) packager.Destination {
	d := t.destination(name)
	// The first release put all of a package under one seal.
	d.Unedited = len(t.dir.Owned(editableSeal(name))) == 0 && t.dir.Unchanged(ctx, packageSeal(name), d.Dir)
	return d
}

// packagesOnDisk returns the folders in the title's that segtool has written a package into.
func (t *title) packagesOnDisk() (names []string) {
	entries, _ := os.ReadDir(t.dir.Output)
	for _, entry := range entries {
		name := entry.Name()
		hasReceipt := exists(filepath.Join(t.path(name), record.ReceiptName))
		if !atomicfile.IsTemporary(name) && (hasReceipt || len(t.dir.Owned(packageSeal(name))) > 0) {
			names = append(names, name)
		}
	}
	return names
}

// checkInputs refuses a backlog that would replace, move or remove a file that the command reads.
func (t *title) checkInputs(b backlog) error {
	inputs := t.run.options.Inputs
	doomed := append(t.dir.Leftovers(), t.dir.Path(intermediatesFolder))
	for _, name := range b.earlier.setAside {
		doomed = append(doomed, t.path(name))
	}
	if t.run.options.RenditionsOnly {
		for _, r := range b.encode {
			doomed = append(doomed, t.path(r.Name))
		}
	} else {
		for _, name := range tableFiles {
			doomed = append(doomed, t.path(name))
		}
	}
	for _, path := range doomed {
		if err := inputs.CheckTree(path); err != nil {
			return err
		}
	}
	for _, name := range namesOf(b.packages, b.combinations) {
		if err := t.destination(name).CheckInputs(); err != nil {
			return err
		}
	}
	return nil
}

// checkOutputs refuses to go on if an output's name is taken by something that segtool did not write.
func (t *title) checkOutputs() error {
	if t.run.options.RenditionsOnly {
		for _, r := range t.plan.renditions {
			if err := checkOwned(t.dir, t.renditionSeal(r), r.Name); err != nil {
				return err
			}
		}
		return nil
	}
	for _, name := range t.plan.packageNames() {
		if err := t.destination(name).Check(); err != nil {
			return err
		}
	}
	// A copy of a run may have lost its hidden folder, and is still ours.
	_, err := record.Read(t.dir.Output)
	if err == nil || errors.Is(err, record.ErrNewer) {
		return err
	}
	if holdsCatalogue(t.dir) {
		return fault.Inputf("%s holds a catalogue, and this command makes one title's run; use -o %s, or another folder",
			t.dir.Output, t.path(t.name))
	}
	return checkOwned(t.dir, tablesSeal, tableFiles...)
}

func checkOwned(dir workdir.Dir, seal string, names ...string) error {
	owned := dir.Owned(seal)
	for _, name := range names {
		path := filepath.Join(dir.Output, name)
		if exists(path) && !slices.Contains(owned, name) {
			return fault.Foreign(path)
		}
	}
	return nil
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
