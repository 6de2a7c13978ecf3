package verify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"time"

	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/caption"
	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/internal/reader"
	"github.com/segtool/segtool/isobmff"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// whole stands for a segment's index in a finding that is about no one segment.
const whole = -1

// track is a rendition and what its media showed.
type track struct {
	*reader.Rendition
	document *document

	// observed has an entry for each segment.
	observed []observation
	// formats are the distinct streams in the segments up to the first discontinuity.
	formats   []format
	keyFrames map[string][]keyFrame // by URL
	// damaged is true if some of the media could not be read, so that totals mean nothing.
	damaged bool
	// unmapped is true for WebVTT without an X-TIMESTAMP-MAP.
	unmapped bool
	rates    *rates
	// sizes are the distinct ones of the key frames.
	sizes        []inBandSize
	audio        codecinfo.AudioWatch
	audioChanged bool
	// setsChange is true for hev1 that could not be hvc1.
	setsChange                bool
	pace                      pace
	longestGOP, sinceKeyFrame time.Duration
	encapsulation             encapsulation
	encryption                encryption
	captions                  caption.Stream

	findings         []Finding
	errors, warnings int
}

// format is a stream's description, and the first segment that has it.
type format struct {
	*segment.Track
	index int
}

func (f format) name() string { return cmp.Or(f.CodecString, string(f.Codec)) }

func (t *track) isAudioOrVideo() bool {
	return t.Group.Kind == segment.Video || t.Group.Kind == segment.Audio
}

// holds reports whether the segments have a stream of the given kind, whatever the manifest says.
func (t *track) holds(kind segment.Kind) bool {
	return slices.ContainsFunc(t.formats, func(f format) bool { return f.Kind == kind })
}

func (t *track) isHDR() bool {
	return slices.ContainsFunc(t.formats, func(f format) bool { return manifest.VideoRange(f.Colour) != "SDR" })
}

// report adds a finding about segment i, or about the whole track.
func (t *track) report(severity Severity, rule Rule, i int, claim, measured string) {
	t.reportAt(severity, rule, t.fileOf(i), i, claim, measured)
}

// fileOf returns segment i, or for the whole track, the file that describes it.
func (t *track) fileOf(i int) manifest.Resource {
	if i == whole && (t.Init.URL != "" || len(t.Segments) == 0) {
		return t.Init
	}
	return t.Segments[max(i, 0)].Resource
}

func (t *track) reportAt(severity Severity, rule Rule, file manifest.Resource, i int, claim, measured string) {
	t.reportFrom(t.source(), severity, rule, file, i, claim, measured)
}

// maxFindings is how many findings of one severity a track may have before the rest are dropped.
const maxFindings = 1000

// reportFrom adds a finding about a claim that source makes.
func (t *track) reportFrom(source manifest.Resource, severity Severity, rule Rule, file manifest.Resource, i int, claim, measured string) {
	if severity == pass {
		return
	}
	total := &t.warnings
	if severity == Error {
		total = &t.errors
	}
	*total++
	if *total > maxFindings {
		return
	}
	d := t.document
	t.findings = append(t.findings, Finding{
		Severity: severity, Rule: rule, Package: d.location.Name, Manifest: d.folder.Name(source), File: d.folder.Name(file),
		Track: t.ID, Segment: i + 1, Claim: claim, Measured: measured,
	})
}

// source is the manifest that lists the track's segments.
func (t *track) source() manifest.Resource {
	return cmp.Or(t.Playlist, t.document.Document)
}

// reportFailure makes a finding of an error, if there is one, in reading what the manifest
// calls role. It returns the error only if that ends the check.
func (t *track) reportFailure(err error, role string, i int) error {
	failure, ok := errors.AsType[*reader.FileError](err)
	if !ok || isRefusal(err) {
		return err
	}
	t.damaged = true
	rule, claim, measured := Malformed, "it is "+role, failure.Err.Error()
	at := failure.Resource.Range
	if at.Length > 0 {
		claim = fmt.Sprintf("bytes %d-%d are %s", at.Offset, at.End()-1, role)
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		rule, claim, measured = Missing, "it is listed", "it does not exist"
	case errors.Is(err, reader.ErrWrongKey):
		rule = Encryption
	case !segment.IsMediaError(err):
		rule = Missing
	case errors.Is(err, isobmff.ErrWrongInit) || errors.Is(err, reader.ErrNoInit):
		rule = Initialization
	case at.Length > 0:
		rule = ByteRange
	case errors.Is(err, segment.ErrTruncated):
		rule = Truncated
	case role == initRole:
		rule = Initialization
	}
	t.reportAt(Error, rule, failure.Resource, i, claim, measured)
	return nil
}

const (
	initRole    = "an initialization segment"
	segmentRole = "a media segment"
)

func (t *track) scan(ctx context.Context) error {
	if err := t.Expand(); err != nil {
		t.Segments = nil
		return t.reportFailure(err, "a segment index", whole)
	}
	t.observed = make([]observation, len(t.Segments))
	stream := t.Stream()
	defer stream.Close()
	initialized, describing := true, true
	for i := range t.Segments {
		s := &t.Segments[i]
		initialization := s.NewInit
		if i == 0 {
			initialization = &t.Init
		}
		if initialization != nil {
			err := t.scanInit(stream, *initialization)
			initialized = err == nil
			if err := t.reportFailure(err, initRole, whole); err != nil {
				return err
			}
		}
		describing = describing && (i == 0 || !s.Discontinuity)
		var err error
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case t.errors >= maxFindings:
			t.damaged = true
			return nil
		case s.Gap:
		case !initialized:
			_, err = stream.Open(s.Resource)
		default:
			err = t.scanSegment(stream, i, describing)
		}
		if err := t.reportFailure(err, segmentRole, i); err != nil {
			return err
		}
		t.checkRangeOrder(i)
	}
	return nil
}

// checkOverruns only warns of a range that ends past its file, since servers send what there is.
// If that is not whole, its segment is reported too.
func (t *track) checkOverruns() {
	for _, overrun := range t.Overruns {
		at := overrun.Range
		t.reportAt(Warning, ByteRange, overrun.Resource, whole, fmt.Sprintf("it has bytes %d-%d", at.Offset, at.End()-1),
			fmt.Sprintf("it has %d bytes", overrun.FileSize))
	}
}

func (t *track) checkRangeOrder(i int) {
	if i == 0 {
		return
	}
	this, before := t.Segments[i].Resource, t.Segments[i-1].Resource
	overlaps := this.Range.Offset < before.Range.End() && before.Range.Offset < this.Range.End()
	if this.URL == before.URL && overlaps && this.Range != before.Range {
		t.report(Error, ByteRange, i, fmt.Sprintf("it starts at byte %d", this.Range.Offset),
			fmt.Sprintf("the segment before it runs to byte %d", before.Range.End()-1))
	}
}

func (t *track) scanSegment(stream *reader.Stream, i int, describing bool) error {
	index, err := stream.ReadSegment(i)
	if err != nil {
		return err
	}
	if index.Unreadable {
		t.damaged, t.encryption.unreadable = true, true
		return nil
	}
	switch t.Container {
	case media.WebVTT:
		return t.checkWebVTT(stream, i)
	case media.Opaque:
		return t.checkImage(stream, i)
	default:
	}
	if err := t.examine(index, i, describing); err != nil {
		return err
	}
	return t.noteEncapsulation(stream, i)
}

func (t *track) scanInit(stream *reader.Stream, init manifest.Resource) error {
	if err := stream.ReadInit(init); err != nil || init.URL == "" {
		return err
	}
	return t.inspect(stream, init, t.encapsulation.readBoxes)
}

// examine applies the rules that need only one segment, and keeps what the others need.
func (t *track) examine(index *reader.Media, i int, describing bool) error {
	main := index.Main()
	if main == nil {
		if t.isAudioOrVideo() {
			t.damaged = true
			t.report(Error, Truncated, i, "it is "+segmentRole, "it holds no samples")
		}
		return nil
	}
	if index.LostPackets > 0 {
		t.report(Error, Truncated, i, "it is "+segmentRole, "its continuity counters skip "+count(index.LostPackets, "time")+", so packets are lost")
	}
	if index.NoTimestamp {
		t.report(Error, ID3Timestamp, i, "it is packed audio", "it has no ID3 timestamp, so players cannot place it")
	}
	if index.NoTables {
		t.report(t.document.minor(), Initialization, i, "it initializes itself", "it does not start with a PAT and a PMT (RFC 8216 §3.2)")
	}
	if slices.ContainsFunc(index.Fragments, func(f reader.Fragment) bool { return !f.Standalone }) {
		t.damaged = true
		t.report(Error, Malformed, i, "it is "+segmentRole, "a fragment has no tfdt, or addresses its samples from the start of the file (RFC 8216 §3.3)")
		return nil
	}
	if describing {
		t.noteFormats(index, i)
	}
	if len(t.formats) > 0 && main.Kind != t.formats[0].Kind {
		return nil // the audio of a muxed stream outlasts its video
	}
	t.observed[i] = observe(index, main, t.Container)
	t.checkFragments(main, i)
	if err := t.noteEncryption(main, i); err != nil {
		return err
	}
	if main.Kind == segment.Audio && describing && !hidesHeaders(main) {
		return t.document.folder.Blame(t.Segments[i].Resource, t.checkAudioChange(main, i))
	}
	if main.Kind != segment.Video {
		return nil
	}
	t.noteKeyFrames(main, i)
	t.noteGOPs(main)
	t.pace.add(main)
	return t.document.folder.Blame(t.Segments[i].Resource, cmp.Or(t.checkAccess(main, i), t.noteParameterSets(main), t.noteCaptions(main)))
}

// maxFormats bounds the work for a stream whose description changes in every segment.
const maxFormats = 16

// noteFormats keeps the main stream of the first segment first.
func (t *track) noteFormats(index *reader.Media, i int) {
	streams := []*segment.Track{index.Main().Track}
	for _, stream := range index.Tracks {
		streams = append(append(streams, stream.Track), stream.Changes...)
	}
	for _, stream := range streams {
		known := slices.ContainsFunc(t.formats, func(f format) bool {
			return f.Codec == stream.Codec && f.CodecString == stream.CodecString && f.Width == stream.Width && f.Height == stream.Height
		})
		if !known && stream.Kind != segment.Data && len(t.formats) < maxFormats {
			t.formats = append(t.formats, format{stream, i})
		}
	}
}
