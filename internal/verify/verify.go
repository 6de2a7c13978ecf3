// Package verify checks a package's manifests against its bytes.
//
// Each representation is scanned once, which finds what is wrong with single segments and
// leaves an observation of each. The rules for times, formats, bit rates and alignment
// then compare the manifest's claims with those observations. A Profile adds the authoring
// rules of Apple or of DASH-IF, each a clause with its number.
package verify

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/segtool/segtool/internal/media/crypt"
	"github.com/segtool/segtool/internal/reader"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// Path verifies a manifest, a multi-track MP4, a package's folder or a run's folder, and
// holds each manifest to the one of profiles that is for its kind.
// It returns an error only if there is nothing that it can check.
func Path(ctx context.Context, path string, options manifest.ReadOptions, profiles ...Profile) (*Report, error) {
	return PathWithKeys(ctx, path, nil, options, profiles...)
}

// PathWithKeys is Path, and also decrypts what is encrypted, unless keys is nil.
func PathWithKeys(ctx context.Context, path string, keys *crypt.KeySet, options manifest.ReadOptions, profiles ...Profile) (*Report, error) {
	locations, err := reader.Find(path)
	if err != nil {
		return nil, err
	}
	report := &Report{OK: true, Packages: len(locations), Findings: []Finding{}, seen: map[Finding]bool{}, listed: map[Finding]int{}}
	for _, l := range locations {
		others := len(report.ivs)
		if err := verifyPackage(ctx, report, l, keys, options, profiles); err != nil {
			return nil, err
		}
		// A combined package has its members' files, and so their IVs.
		if l.Record != nil && len(l.Record.Members) > 0 {
			report.checkIVs(report.ivs[others:])
			report.ivs = report.ivs[:others]
		}
	}
	report.checkIVs(report.ivs)
	for _, p := range profiles {
		checkProfileApplies(report, locations, p)
	}
	return report, nil
}

func verifyPackage(ctx context.Context, report *Report, l reader.Location, keys *crypt.KeySet, options manifest.ReadOptions, profiles []Profile) error {
	folder, err := reader.NewFolder(l.Dir, options)
	if errors.Is(err, fs.ErrNotExist) {
		report.add(missingFile(l, l.Dir))
		return nil
	} else if err != nil {
		return err
	}
	folder.Keys = keys
	for _, source := range documentsOf(l) {
		d := &document{source: source, location: &l, folder: folder, profile: profileFor(source, profiles)}
		if err := d.verify(ctx); err != nil {
			return err
		}
		report.Manifests++
		for _, t := range slices.Concat(d.tracks, d.iFrames) {
			report.Segments += len(t.Segments)
			report.ivs = append(report.ivs, t.encryption.ivs...)
			d.findings = append(d.findings, t.findings...)
		}
		for _, f := range d.findings {
			f.Clause = cmp.Or(f.Clause, clausesOfRules[d.profile][f.Rule])
			report.add(f)
		}
	}
	if !l.Single {
		checkFilesExist(report, l, folder)
	}
	return nil
}

// documentsOf adds chunks.mpd to a folder's manifests, since only verify reads it beside the MPD.
func documentsOf(l reader.Location) []reader.Document {
	if l.Single || slices.Contains(l.Documents, chunksMPD) {
		return l.Documents
	}
	if _, err := os.Lstat(filepath.Join(l.Dir, chunksMPD.Name)); err != nil {
		return l.Documents
	}
	return append(slices.Clip(l.Documents), chunksMPD)
}

// chunksMPD lists chunks as segments, so most of them have no random access point.
var chunksMPD = reader.Document{Name: record.ChunksMPDName, Kind: manifest.DASH}

// document is one manifest under examination.
type document struct {
	// Manifest is nil if source cannot be read.
	*reader.Manifest
	source   reader.Document
	location *reader.Location
	folder   *reader.Folder
	// profile is empty if none applies.
	profile Profile
	// tracks are the representations of every period, and iFrames the trick-play ones.
	tracks, iFrames []*track
	// owners gives, by URL, the track that lists a file, if there are iFrames.
	owners   map[string]*track
	findings []Finding
}

func (d *document) path() string { return filepath.Join(d.location.Dir, d.source.Name) }

func (d *document) listsChunks() bool { return d.source == chunksMPD }

// minor is the severity of a difference that players survive and other packagers often
// leave. segtool's claims are exact, so in its own packages that means damage.
func (d *document) minor() Severity {
	if d.location.Record != nil {
		return Error
	}
	return Warning
}

func (d *document) report(severity Severity, rule Rule, file, claim, measured string) {
	if severity == pass {
		return
	}
	d.findings = append(d.findings, Finding{
		Severity: severity, Rule: rule, Package: d.location.Name, Manifest: d.path(), File: file, Claim: claim, Measured: measured,
	})
}

// isRefusal reports whether err means that the package cannot be checked, not that it is faulty.
func isRefusal(err error) bool {
	return errors.Is(err, segment.ErrUnsupported) || errors.Is(err, segment.ErrEncrypted) ||
		errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
}

func (d *document) verify(ctx context.Context) (err error) {
	d.Manifest, err = d.folder.Load(d.source)
	if err != nil {
		return d.unreadable(err)
	}
	defer d.Close()
	if err := d.scan(ctx); err != nil {
		return err
	}
	for _, t := range slices.Concat(d.tracks, d.iFrames) {
		t.checkOverruns()
	}
	for _, t := range d.tracks {
		t.checkTimes()
		t.checkReceipt()
		t.checkEncryption()
		t.checkInBandSizes()
		t.checkCaptions()
		if d.Kind == manifest.DASH {
			t.checkDescription()
			t.checkDASHBandwidth()
		}
	}
	d.checkAlignment()
	d.checkSubtitleClock()
	d.checkPlayback()
	d.checkSeekAids()
	switch d.Kind {
	case manifest.DASH:
		d.checkStatic()
		d.checkPeriods()
	case manifest.HLS:
		d.checkPlaylists()
		d.checkVariants()
	case manifest.None:
	}
	switch d.profile {
	case Apple:
		return d.checkApple()
	case DASHIF:
		return d.checkDASHIF()
	}
	return nil
}

// unreadable makes a finding of a manifest that cannot be read, unless it is the very file that was asked for.
func (d *document) unreadable(err error) error {
	failure, ok := errors.AsType[*reader.FileError](err)
	if !ok || isRefusal(err) {
		return err
	}
	name, cause := failure.Name, failure.Err.Error()
	switch {
	case errors.Is(err, fs.ErrNotExist):
		d.report(Error, Missing, name, "it is listed", "it does not exist")
	case errors.Is(err, segment.ErrTruncated):
		d.report(Error, Truncated, name, "it is complete", cause)
	case d.location.Single && name == d.path():
		return err
	default:
		d.report(Error, BadManifest, name, "it is a manifest", cause)
	}
	return nil
}

// scan reads the media of every track.
func (d *document) scan(ctx context.Context) error {
	d.tracks, d.iFrames = d.tracksOf(d.Renditions), d.tracksOf(d.IFrameRenditions)
	if d.Kind == manifest.None {
		d.nameAsRecorded()
	}
	err := reader.InParallel(ctx, len(d.tracks), func(i int) error {
		defer d.tracks[i].checkRepeats()
		return d.tracks[i].scan(ctx)
	})
	if err != nil || len(d.iFrames) == 0 {
		return err
	}
	d.findOwners()
	return reader.InParallel(ctx, len(d.iFrames), func(i int) error { return d.iFrames[i].scanIFrames(ctx) })
}

func (d *document) tracksOf(renditions []*reader.Rendition) []*track {
	tracks := make([]*track, len(renditions))
	for i, r := range renditions {
		tracks[i] = &track{Rendition: r, document: d}
	}
	return tracks
}
