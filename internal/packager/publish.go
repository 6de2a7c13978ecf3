package packager

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/segtool/segtool/internal/atomicfile"
	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/segment"
)

// Destination is where a package goes.
type Destination struct {
	Dir string
	// StagingDir, if set, is where the package is built, on the same file system. It also
	// says that Dir belongs to the package, and may be replaced as a whole.
	StagingDir string
	// Ours names files in Dir that segtool is known to have written, should the receipt be lost.
	Ours []string
	// Unedited vouches for the earlier package, where its receipt has no digests to tell by.
	Unedited bool
	// Inputs are refused if they are among the files to be replaced.
	Inputs atomicfile.Inputs
	// Notice, if set, is told of a wait for another process, and of edited files that are replaced.
	Notice func(string)
}

func (d Destination) notice(line string) {
	if d.Notice != nil {
		d.Notice(line)
	}
}

// content is a Package or a Combined.
type content interface {
	// mediaNames returns the names of the large files.
	mediaNames() []string
	// write writes the media, the manifests and the receipt into dir, which is empty.
	write(ctx context.Context, dir string) (*record.Receipt, error)
}

// Publish writes p in a hidden folder and then makes that the package in d.Dir.
// A new folder appears by one rename. In an existing one, an earlier package is replaced,
// a copy of its edited files and all other files stay, and the manifests come last.
func (d Destination) Publish(ctx context.Context, p content) (*record.Receipt, error) {
	d.Dir = filepath.Clean(d.Dir)
	if err := fault.NotAFolder(d.Dir); err != nil {
		return nil, err
	}
	staged, release, err := d.stage(ctx)
	if err != nil {
		return nil, err
	}
	defer release()
	// The media's names are known, and writing it is the work that a refusal should spare.
	if _, err := d.checkReplaceable(p.mediaNames()); err != nil {
		return nil, err
	}
	receipt, err := p.write(ctx, staged)
	if err != nil {
		// The hidden folder is gone by the time that anyone reads the message.
		failed, isPathError := errors.AsType[*fs.PathError](err)
		if isPathError && strings.HasPrefix(failed.Path, staged) {
			failed.Path = d.Dir + strings.TrimPrefix(failed.Path, staged)
		}
		return nil, err
	}
	if !exists(d.Dir) {
		return receipt, os.Rename(staged, d.Dir)
	}
	if err := d.clear(receipt.Files, staged); err != nil {
		return nil, err
	}
	if d.StagingDir != "" && removeIfEmpty(d.Dir) {
		return receipt, os.Rename(staged, d.Dir)
	}
	return receipt, moveInto(d.Dir, staged, receipt.Files)
}

// Remove deletes the package in d.Dir, but for a copy of its edited files and all that is not its own.
func (d Destination) Remove() error {
	if err := d.clear(nil, ""); err != nil {
		return err
	}
	removeIfEmpty(d.Dir)
	return nil
}

func (p *Package) mediaNames() (names []string) {
	if p.spec.Layout == media.Multitrack {
		return append(p.spec.Thumbnails.names(), record.MultitrackName)
	}
	for _, r := range p.tracks {
		for i := segment.InitSegment; i < len(r.segments); i++ {
			names = append(names, p.spec.MediaName(r.ID, i))
		}
	}
	return append(slices.Compact(names), p.spec.Thumbnails.names()...)
}

// Check refuses a folder of the package's own that holds something, and not an earlier package.
func (d Destination) Check() error {
	if !exists(d.Dir) || isEmptyFolder(d.Dir) {
		return nil
	}
	earlier, err := d.earlierPackage()
	if err != nil || len(earlier.Files) == 0 {
		return fault.Foreign(d.Dir)
	}
	return nil
}

// CheckInputs refuses to replace an earlier package that one of d.Inputs is part of.
func (d Destination) CheckInputs() error {
	_, err := d.checkReplaceable(nil)
	return err
}

// earlierPackage returns the receipt in d.Dir, or an empty one, with all the files that are known to be ours.
func (d Destination) earlierPackage() (*record.Receipt, error) {
	earlier, err := record.ReadReceipt(d.Dir)
	if err != nil && len(d.Ours) == 0 && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	} else if err != nil {
		return &record.Receipt{Files: d.Ours}, nil
	}
	seen := map[string]bool{}
	earlier.Files = slices.DeleteFunc(slices.Concat([]string{record.ReceiptName}, earlier.Files, d.Ours), func(name string) bool {
		repeated := seen[name]
		seen[name] = true
		return repeated
	})
	return earlier, nil
}

// checkReplaceable returns the earlier package, if it may be removed and names will then be free.
func (d Destination) checkReplaceable(names []string) (*record.Receipt, error) {
	earlier, err := d.earlierPackage()
	if err != nil || !exists(d.Dir) {
		return earlier, err
	}
	if err := d.Inputs.Check(d.Dir, earlier.Files...); err != nil {
		return nil, err
	}
	return earlier, checkFree(d.Dir, names, earlier.Files)
}

// clear removes the earlier package, once it is certain that names are free for the one in staged.
func (d Destination) clear(names []string, staged string) error {
	earlier, err := d.checkReplaceable(names)
	if err != nil {
		return err
	}
	if err := d.saveEdits(earlier, staged); err != nil {
		return err
	}
	return removeFiles(d.Dir, earlier.Files)
}

func moveInto(dir, staged string, names []string) error {
	// The receipt goes first, so that whatever a crash leaves is known to be ours.
	for _, name := range append([]string{record.ReceiptName}, names...) {
		target := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(target), 0o777); err != nil {
			return err
		}
		if err := os.Rename(filepath.Join(staged, name), target); err != nil {
			return err
		}
	}
	return nil
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func removeIfEmpty(dir string) (removed bool) { return isEmptyFolder(dir) && os.Remove(dir) == nil }

func isEmptyFolder(dir string) bool {
	info, err := os.Lstat(dir)
	if err != nil || !info.IsDir() {
		return false
	}
	entries, err := os.ReadDir(dir)
	return err == nil && len(entries) == 0
}

// checkFree refuses names in dir that are taken by something other than the files ours.
func checkFree(dir string, names, ours []string) error {
	ours = slices.Sorted(slices.Values(ours))
	for _, name := range names {
		if _, owned := slices.BinarySearch(ours, name); owned {
			continue
		}
		target := filepath.Join(dir, name)
		if _, err := os.Lstat(target); err == nil {
			return fault.Foreign(target)
		} else if !errors.Is(err, fs.ErrNotExist) {
			return fault.Input(err)
		}
	}
	return nil
}

// removeFiles deletes the named files of a package, the last first so that manifests go before
// their media, and then the folders that this leaves empty. It never reaches outside dir.
func removeFiles(dir string, names []string) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer func() { _ = root.Close() }()
	folders := map[string]bool{}
	for _, name := range slices.Backward(names) {
		if err := root.Remove(name); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		if strings.Contains(name, "/") {
			folders[path.Dir(name)] = true
		}
	}
	for folder := range folders {
		if info, err := root.Lstat(folder); err == nil && info.IsDir() {
			_ = root.Remove(folder) // fails, rightly, if the user put something there
		}
	}
	return nil
}
