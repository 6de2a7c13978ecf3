package ladder

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/ladder/workdir"
)

const sourceRecord = "probe"

// source is all that reading a whole input tells. It is stored, so that a rerun need not read it.
type source struct {
	Probed *encode.Source `json:"source"`
	Bytes  int64          `json:"bytes"`
	SHA256 string         `json:"sha256"`
	// Key digests the content and how it was understood, and nothing of where the file lies.
	Key string `json:"key"`
}

func newSource(probed *encode.Source, bytes int64, sha256 string) (source, error) {
	understood := *probed
	understood.Path, understood.Notices = "", nil
	description, err := json.Marshal(understood)
	return source{Probed: probed, Bytes: bytes, SHA256: sha256, Key: workdir.Key(sha256, string(description))}, err
}

// readSource probes and digests the input, unless an earlier run has and the file is unchanged.
func (t *title) readSource(ctx context.Context) error {
	info, err := os.Stat(t.input)
	if err != nil && strings.Contains(t.input, "://") {
		return fault.Inputf("%s is a URL, and only local files are read; download it first", t.input)
	} else if err != nil {
		return fault.Inputf("%s: %w", t.input, errors.Unwrap(err))
	}
	t.inputStamp, err = workdir.Stamp(t.input)
	if err != nil {
		return fault.Input(err)
	}
	stored, found := workdir.Load[source](t.dir, sourceRecord, t.sourceKey())
	if found && stored.Probed != nil {
		t.source = stored
		return nil
	}
	// Probing is a chain of short processes, which leaves a core free. Its error says most, and so comes first.
	besides, stop := context.WithCancel(ctx)
	defer stop()
	var group errgroup.Group
	var digest string
	if info.Mode().IsRegular() {
		group.Go(func() (err error) {
			digest, err = workdir.SHA256(besides, t.input)
			return err
		})
	}
	probed, err := t.run.tools.ProbeWith(ctx, t.input, t.run.options.Probe)
	if err != nil {
		stop()
	}
	if err := cmp.Or(err, group.Wait()); err != nil {
		return err
	}
	t.source, err = newSource(probed, info.Size(), digest)
	return err
}

func (t *title) sourceKey() string {
	path, _ := filepath.Abs(t.input)
	return workdir.Key(revision, t.inputStamp, path, t.input, t.run.tools.Version, t.run.options.Version, fmt.Sprint(t.run.options.Probe))
}

func (t *title) storeSource() error {
	return workdir.Store(t.dir, sourceRecord, t.sourceKey(), t.source)
}

// checkSourceUnchanged guards against keeping work under the digest of a source that has since changed.
func (t *title) checkSourceUnchanged() error {
	stamp, err := workdir.Stamp(t.input)
	if err != nil || stamp != t.inputStamp {
		return fmt.Errorf("%s changed during the run; run the command again once it is complete", t.input)
	}
	return nil
}
