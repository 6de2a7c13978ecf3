package verify

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/segtool/segtool/internal/cli/table"
)

// Severity says whether a finding fails the check.
type Severity string

// The severities.
const (
	Error   Severity = "error"
	Warning Severity = "warning"
	// pass is the grade of a claim that holds. Reporting it does nothing.
	pass Severity = ""
)

// Rule names a check. Scripts rely on the names.
type Rule string

// The rules.
const (
	BadManifest    Rule = "manifest"
	Missing        Rule = "missing-file"
	Truncated      Rule = "truncated"
	Malformed      Rule = "malformed"
	Repeated       Rule = "repeated-segment"
	ByteRange      Rule = "byte-range"
	Gap            Rule = "gap"
	Overlap        Rule = "overlap"
	RandomAccess   Rule = "random-access"
	Alignment      Rule = "alignment"
	Initialization Rule = "initialization"
	StartTime      Rule = "start-time"
	Duration       Rule = "duration"
	Codecs         Rule = "codecs"
	Resolution     Rule = "resolution"
	MediaFormat    Rule = "media-format"
	Bandwidth      Rule = "bandwidth"
	TargetDuration Rule = "target-duration"
	IFrames        Rule = "i-frames"
	Subtitles      Rule = "subtitles"
	Captions       Rule = "captions"
	Thumbnails     Rule = "thumbnails"
	Encryption     Rule = "encryption"
	Receipt        Rule = "receipt"
	EditList       Rule = "edit-list"
	Coverage       Rule = "coverage"
	Compatibility  Rule = "compatibility"
	Renditions     Rule = "renditions"
	ID3Timestamp   Rule = "id3-timestamp"
)

// Rules says what each rule requires.
var Rules = map[Rule]string{
	BadManifest:    "a manifest can be read, and a finished one says that it is",
	Missing:        "every listed file exists",
	Truncated:      "every segment is complete",
	Malformed:      "every segment is well formed and can be read apart from the others",
	Repeated:       "no segment comes twice",
	ByteRange:      "a byte range lies in its file and holds whole boxes, clusters or packets",
	Gap:            "media goes on where the media before it ends",
	Overlap:        "media does not start before the media before it ends",
	RandomAccess:   "decoding can start at each segment, in the way that is claimed",
	Alignment:      "renditions are cut at the same times",
	Initialization: "the initialization segment describes the media segments",
	StartTime:      "a segment's media starts when the manifest says",
	Duration:       "stated durations are those of the media",
	Codecs:         "codec strings are those of the media (RFC 6381)",
	Resolution:     "stated resolutions are those of the media",
	MediaFormat:    "stated frame rates, sample rates, channels and video ranges are those of the media",
	Bandwidth:      "stated bandwidths are those of the segments (RFC 8216 §4.1, ISO/IEC 23009-1 §5.3.5.2)",
	TargetDuration: "no segment, rounded, is longer than the target duration (RFC 8216 §4.3.3.1)",
	IFrames:        "each entry of an I-frame playlist holds a whole key frame (RFC 8216 §4.3.3.6)",
	Subtitles:      "subtitles are WebVTT on the media's clock (RFC 8216 §3.5)",
	Captions:       "the closed captions that are signalled are those in the video (RFC 8216 §4.3.4.2, SCTE 214-1)",
	Thumbnails:     "thumbnails are images of the stated size, and cover the video (DASH-IF IOP §6.2.6)",
	Encryption:     "media is encrypted as signalled, no IV comes twice, and the keys decrypt it (ISO/IEC 23001-7)",
	Receipt:        "a package from segtool holds what segtool wrote",
	EditList:       "no edit list hides media, since streaming players do not follow one",
	Coverage:       "tracks that play together cover the same time",
	Compatibility:  "common players can decode every stream",
	Renditions:     "every variant offers the same languages (RFC 8216 §4.3.4.1.1)",
	ID3Timestamp:   "each segment of packed audio has its time in an ID3 tag (RFC 8216 §3.4)",
	Rule(Apple):    "HLS meets RFC 8216 and Apple's HLS authoring specification (revision 2025-06-26)",
	Rule(DASHIF):   "DASH meets the DASH-IF Interoperability Points 4.3 and the rules of DASH-IF's conformance software",
}

// Finding is one claim that the bytes do not support.
type Finding struct {
	Severity Severity `json:"severity"`
	Rule     Rule     `json:"rule"`
	Package  string   `json:"package"`
	// Manifest makes the claim, and File is where it was measured. Both are paths.
	Manifest string `json:"manifest"`
	File     string `json:"file"`
	Track    string `json:"track,omitempty"`
	// Segment counts from 1, and is 0 if the finding is not about one segment.
	Segment     int    `json:"segment,omitempty"`
	Claim       string `json:"claim"`
	Measured    string `json:"measured"`
	Requirement string `json:"requirement"`
	// Clause is where a profile's documents have the rule.
	Clause string `json:"clause,omitempty"`
}

// Report is the result of verifying.
type Report struct {
	OK       bool `json:"ok"`
	Errors   int  `json:"errors"`
	Warnings int  `json:"warnings"`
	// Packages, Manifests and Segments count what was checked. A segment counts in each manifest that lists it.
	Packages  int       `json:"packages"`
	Manifests int       `json:"manifests"`
	Segments  int       `json:"segments"`
	Findings  []Finding `json:"findings"`
	// Omitted is how many errors and warnings are counted and not listed, being more of the same.
	Omitted int `json:"omitted"`

	seen   map[Finding]bool
	listed map[Finding]int
	ivs    []ivRun
}

// maxListed is how many findings of one rule and severity are listed for one track.
const maxListed = 10

// add drops a finding that another manifest of the package has already led to.
func (r *Report) add(f Finding) {
	key := Finding{Severity: f.Severity, Rule: f.Rule, File: f.File}
	if f.Rule != Missing {
		key.Segment, key.Claim, key.Measured = f.Segment, f.Claim, f.Measured
	}
	if r.seen[key] {
		return
	}
	r.seen[key] = true
	if f.Severity == Error {
		r.OK = false
		r.Errors++
	} else {
		r.Warnings++
	}
	class := Finding{Severity: f.Severity, Rule: f.Rule, Package: f.Package, Track: f.Track, Clause: f.Clause}
	r.listed[class]++
	if r.listed[class] > maxListed {
		r.Omitted++
		return
	}
	f.Requirement = Rules[f.Rule]
	r.Findings = append(r.Findings, f)
}

// Summary is the report in one line.
func (r *Report) Summary() string {
	return fmt.Sprintf("%s and %s in %s, %s and %s", count(r.Errors, "error"), count(r.Warnings, "warning"),
		count(r.Packages, "package"), count(r.Manifests, "manifest"), count(r.Segments, "listed segment"))
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

// Text returns the findings and the summary for a terminal.
func (r *Report) Text() string {
	var text strings.Builder
	line := func(format string, args ...any) {
		text.WriteString(table.Printable(fmt.Sprintf(format, args...)) + "\n")
	}
	for _, f := range r.Findings {
		where := f.File
		if f.Segment > 0 {
			where += fmt.Sprintf(" (segment %d)", f.Segment)
		}
		line("%s: %s", f.Severity, where)
		if f.Manifest != f.File {
			f.Claim += ", in " + filepath.Base(f.Manifest)
		}
		line("  claim:    %s", f.Claim)
		line("  measured: %s", f.Measured)
		line("  rule:     %s: %s", f.Rule, f.Requirement)
		if f.Clause != "" {
			line("  clause:   %s", f.Clause)
		}
	}
	if r.Omitted > 0 {
		line("%d more of the same kinds are not listed", r.Omitted)
	}
	line("%s", r.Summary())
	return text.String()
}

// Table returns the findings, a row each.
func (r *Report) Table() *table.Table {
	t := table.New("severity", "rule", "package", "manifest", "file", "track", "segment", "claim", "measured", "clause")
	for _, f := range r.Findings {
		var number table.Cell
		if f.Segment > 0 {
			number = table.Int(f.Segment)
		}
		t.Add(table.Text(string(f.Severity)), table.Text(string(f.Rule)), table.Text(f.Package), table.Text(f.Manifest),
			table.Text(f.File), table.Text(f.Track), number, table.Text(f.Claim), table.Text(f.Measured), table.Text(f.Clause))
	}
	return t
}

func seconds(d time.Duration) string {
	return strconv.FormatFloat(float64(d.Round(100*time.Microsecond))/float64(time.Second), 'f', -1, 64) + " s"
}
