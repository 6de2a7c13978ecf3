package ladder

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/ladder/workdir"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/internal/units"
	"github.com/segtool/segtool/segment"
)

// checkEncryption refuses, before anything is encoded, a plan that cannot be encrypted in full.
func (t *title) checkEncryption() error {
	settings := t.run.options.Encryption
	if !settings.Enabled() {
		return nil
	}
	if t.run.options.KeepRenditions {
		return fault.Flagf("keep-renditions", "--keep-renditions would leave the media in the clear beside its encrypted packages; leave it out, or use 'segtool encode' into another folder")
	}
	for _, p := range t.plan.packages {
		if err := settings.CheckFormat(p.format, isChunked(p.variant.Chunk)); err != nil {
			return err
		}
		length := p.variant.Length
		firstEncrypted := (settings.ClearLead + length - 1).Truncate(length)
		if settings.ClearLead > 0 && firstEncrypted >= t.source.Probed.Duration {
			return fault.Flagf("clear-lead", "%s: --clear-lead %s leaves no segment of %s s to encrypt; use a shorter one", t.input, units.Seconds(settings.ClearLead), units.Seconds(length))
		}
		for _, r := range p.renditions() {
			kind := segment.Video
			if r.IsAudio() {
				kind = segment.Audio
			}
			if _, err := settings.Keys.For(kind, r.Width, r.Height); err != nil {
				return err
			}
		}
	}
	return nil
}

// encryptionNotices say what is, or is about to be, in the clear where the user may not expect it.
func (t *title) encryptionNotices() (notices []string) {
	encrypting := t.run.options.Encryption.Enabled()
	if encrypting && t.run.isShard() {
		return []string{fmt.Sprintf("shards leave their renditions in the clear in %s, until the run without --shard packages and removes them", t.dir.Path())}
	}
	var left, exposed []string
	for _, name := range t.packagesOnDisk() {
		receipt, err := record.ReadReceipt(t.path(name))
		if err != nil {
			continue
		}
		encrypted, planned := receipt.Package.Encryption != "", t.plan.hasPackage(name)
		if encrypting && !encrypted && !planned {
			left = append(left, name)
		}
		if !encrypting && encrypted && planned && !t.run.options.RenditionsOnly {
			exposed = append(exposed, name)
		}
	}
	if len(left) > 0 {
		notices = append(notices, fmt.Sprintf("%s also holds earlier packages in the clear (%s); remove them before you publish the folder", t.dir.Output, strings.Join(left, ", ")))
	}
	if len(exposed) > 0 {
		notices = append(notices, fmt.Sprintf("without --encrypt, encrypted packages are replaced by clear ones (%s)", strings.Join(exposed, ", ")))
	}
	return notices
}

// The renditions of an encrypted run are in the clear, so they are kept out of its folder, which may be
// published however the run ends. They go to a private folder, which a record names for the next run.
const (
	privateRecord = "private-renditions"
	privatePrefix = "segtool-renditions-"
)

// needsPrivateFolder is false for shards, which other machines must read, and where shards or
// --keep-renditions have left renditions in the output already.
func (t *title) needsPrivateFolder() bool {
	return t.run.options.Encryption.Enabled() && !t.run.isShard() && !exists(t.dir.Path(intermediatesFolder, t.key()))
}

// recordedPrivateFolder returns the one that an unfinished run has left, or nothing.
func (t *title) recordedPrivateFolder() string {
	path := workdir.Last[string](t.dir, privateRecord)
	info, err := os.Lstat(path)
	isOurs := filepath.Dir(path) == filepath.Clean(os.TempDir()) && strings.HasPrefix(filepath.Base(path), privatePrefix)
	if err != nil || !info.IsDir() || !isOurs {
		return ""
	}
	return path
}

// findPrivateFolder sets t.private, if the run needs such a folder and has one.
func (t *title) findPrivateFolder() {
	t.private = ""
	if t.needsPrivateFolder() {
		t.private = t.recordedPrivateFolder()
	}
}

// makePrivateFolder sets t.private, if the backlog needs such a folder and there is none.
func (t *title) makePrivateFolder(b backlog) (err error) {
	if t.private != "" || len(b.encode)+len(b.slopes) == 0 && b.thumbnails == nil || !t.needsPrivateFolder() {
		return nil
	}
	t.private, err = os.MkdirTemp("", privatePrefix)
	if err != nil {
		return fmt.Errorf("an encrypted run keeps its renditions in the temporary folder; set TMPDIR to one that can be written: %w", err)
	}
	return workdir.Store(t.dir, privateRecord, "", t.private)
}

// scratch is where ffmpeg writes media that no later run needs.
func (t *title) scratch() string { return cmp.Or(t.private, t.dir.Staging()) }

func (t *title) removePrivateFolder() {
	if path := t.recordedPrivateFolder(); path != "" {
		_ = os.RemoveAll(path)
	}
	t.dir.Forget(privateRecord)
}
