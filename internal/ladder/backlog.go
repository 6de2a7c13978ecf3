package ladder

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/ladder/workdir"
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/packager"
)

// measureTimeShare is roughly how long measuring a rendition takes beside encoding it. It only weights the ETA.
const measureTimeShare = 0.15

// backlog is what is left to do for a title.
type backlog struct {
	encode, measure []encode.Rendition
	// points and slopes are what coding cost still needs.
	points       []encode.Rendition
	slopes       []slopeTest
	packages     []plannedPackage
	combinations []combination
	// thumbnails is nil unless they are to be made.
	thumbnails *encode.Thumbnails
	damaged    []string
	// edited are the packages that stay as the user has changed them, by name.
	edited map[string]packager.Edits
	// earlier is output from other content, which has to make way.
	earlier earlierRun
}

func (t *title) findBacklog(ctx context.Context) backlog {
	var b backlog
	options := &t.run.options
	if !options.RenditionsOnly {
		b = t.unfinishedPackages(ctx)
		t.addCombinations(ctx, &b)
		b.thumbnails = t.missingThumbnails(ctx, b.packages)
	}
	needed := map[string]bool{}
	for _, p := range b.packages {
		for _, r := range p.renditions() {
			needed[r.Name] = true
		}
	}
	for _, r := range t.plan.renditions {
		unmeasured := options.Quality && !r.IsAudio() && !t.isMeasured(r)
		if unmeasured {
			b.measure = append(b.measure, r)
		}
		lacksPoint := t.lacksPoint(r)
		if lacksPoint {
			b.points = append(b.points, r)
		}
		wanted := needed[r.Name] || unmeasured || lacksPoint || options.RenditionsOnly
		if wanted && !t.isEncoded(ctx, r) {
			b.encode = append(b.encode, r)
		}
	}
	b.slopes = t.unfinishedSlopes()
	if options.RenditionsOnly {
		b.earlier = t.findEarlierRenditions(b.encode)
	}
	return b
}

func (t *title) unfinishedPackages(ctx context.Context) backlog {
	b := backlog{earlier: t.findEarlierRun(), edited: map[string]packager.Edits{}}
	if !b.earlier.isEmpty() {
		b.packages = t.plan.packages
		return b
	}
	for _, p := range t.plan.packages {
		if !t.isFinished(ctx, &b, p.name, t.packageKey(p)) {
			b.packages = append(b.packages, p)
		}
	}
	return b
}

// isFinished reports whether a package is intact, and notes in b its edits or its damage.
func (t *title) isFinished(ctx context.Context, b *backlog, name, key string) bool {
	state, edits := t.checkPackage(ctx, name, key)
	if edits.String() != "" {
		b.edited[name] = edits
	}
	if state == workdir.Damaged {
		b.damaged = append(b.damaged, name)
	}
	return state == workdir.Intact
}

// checkPackage counts a package as intact if it has only been edited as the manual allows.
func (t *title) checkPackage(ctx context.Context, name, key string) (workdir.State, packager.Edits) {
	dir := t.path(name)
	if state := t.dir.Check(ctx, packageSeal(name), key, dir); state != workdir.Intact {
		return state, packager.Edits{}
	}
	if t.dir.Check(ctx, editableSeal(name), key, dir) == workdir.Intact {
		return workdir.Intact, packager.Edits{}
	}
	edits, ok := packager.FindEdits(dir)
	if !ok {
		return workdir.Damaged, packager.Edits{}
	}
	return workdir.Intact, edits
}

func (b backlog) isEmpty() bool {
	return len(b.encode)+len(b.measure)+len(b.points)+len(b.slopes)+len(b.packages)+len(b.combinations) == 0 && b.thumbnails == nil
}

// forShard returns the part of b that a shard does: it publishes nothing.
func (b backlog) forShard() backlog {
	return backlog{encode: b.encode, measure: b.measure, points: b.points, slopes: b.slopes, thumbnails: b.thumbnails, damaged: b.damaged}
}

// The times are estimates of processor time, in seconds.
func (b backlog) encodeTime() float64  { return cpuTimeOf(b.encode) }
func (b backlog) measureTime() float64 { return measureTimeShare * cpuTimeOf(b.measure) }
func (b backlog) cpuTime() float64     { return b.encodeTime() + b.measureTime() + b.slopeTime() }

func (b backlog) slopeTime() (seconds float64) {
	for _, test := range b.slopes {
		seconds += test.Cost.Seconds()
	}
	return seconds
}

func cpuTimeOf(renditions []encode.Rendition) (seconds float64) {
	for _, r := range renditions {
		seconds += r.Cost.Seconds()
	}
	return seconds
}

func bytesOf(renditions []encode.Rendition) (bytes int64) {
	for _, r := range renditions {
		bytes += r.Bytes
	}
	return bytes
}

// space estimates the most that the work adds to the disk. A rendition is deleted once it is
// packaged, so all of them and all the packages are on disk together only if they are kept.
func (b backlog) space(keepRenditions bool) int64 {
	var packaged, largest int64
	for _, p := range b.packages {
		size := bytesOf(p.renditions())
		largest = max(largest, size)
		if p.format.Container == media.TS {
			size += size / 10
		}
		packaged += size
	}
	if b.thumbnails != nil {
		packaged += b.thumbnails.Bytes
	}
	if keepRenditions {
		return packaged + bytesOf(b.encode)
	}
	return max(packaged, bytesOf(b.encode)) + min(largest, bytesOf(b.encode))
}

func (b backlog) String() string {
	var parts []string
	add := func(count int, noun, verb string) {
		if count > 0 {
			parts = append(parts, counted(count, noun)+" to "+verb)
		}
	}
	add(len(b.encode), "rendition", "encode")
	add(len(b.measure), "rendition", "measure")
	if b.thumbnails != nil {
		add(b.thumbnails.Count, "thumbnail", "take")
	}
	add(len(b.packages)+len(b.combinations), "package", "write")
	return cmp.Or(strings.Join(parts, ", "), "nothing to encode or package")
}

func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}
