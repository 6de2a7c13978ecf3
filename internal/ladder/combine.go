package ladder

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/segtool/segtool/internal/cli/progress"
	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/ladder/workdir"
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/packager"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/segment"
)

// combination is a package that offers the codecs of several others, which are cut alike.
type combination struct {
	name string
	// members have one package for each codec. The one that most devices play comes first.
	members []plannedPackage
}

// byReach lists the video codecs from the one that most devices play. Players that make no choice take the first.
var byReach = []segment.Codec{segment.H264, segment.HEVC, segment.VP9, segment.AV1, segment.VP8}

// planCombinations groups packages by all but their codec. WebM joins MP4, and MPEG-TS, which has no MPD, stays apart.
func (p *titlePlan) planCombinations() error {
	type cut struct {
		isTS bool
		rest string
	}
	cutOf := func(member plannedPackage) cut {
		_, rest, _ := strings.Cut(member.name, "-"+string(member.format.Container)+"-")
		return cut{member.format.Container == media.TS, rest}
	}
	var cuts []cut
	members := map[cut][]plannedPackage{}
	for _, candidate := range p.packages {
		if candidate.format.Layout != media.Multitrack {
			c := cutOf(candidate)
			cuts, members[c] = appendNew(cuts, c), append(members[c], candidate)
		}
	}
	if len(cuts) == 0 {
		return fault.Flagf("combine", "--combine needs manifests, and a multi-track MP4 has none; add another --layout")
	}
	for _, c := range cuts {
		chosen := onePerCodec(members[c])
		p.combinations = append(p.combinations, combination{fmt.Sprintf("combined-%s-%s", chosen[0].format.Container, c.rest), chosen})
		for _, member := range chosen {
			fitsMP4 := len(member.variant.Renditions) > 0 && media.MP4.Holds(segment.Codec(member.variant.Codec))
			if fitsMP4 && member.format.Container != chosen[0].format.Container {
				p.notices = appendNew(p.notices, fmt.Sprintf("HLS cannot carry WebM, so only the combined MPD offers %s; --container mp4 puts it in the playlists too", member.variant.Codec))
			}
		}
	}
	return nil
}

// onePerCodec prefers MP4, which both kinds of manifest describe, and puts it first.
func onePerCodec(packages []plannedPackage) (chosen []plannedPackage) {
	rank := func(p plannedPackage) int {
		reach := slices.Index(byReach, segment.Codec(p.variant.Codec))
		if p.format.Container == media.WebM {
			return len(byReach) + 1 + reach
		}
		return reach
	}
	slices.SortStableFunc(packages, func(a, b plannedPackage) int { return rank(a) - rank(b) })
	for _, p := range packages {
		// Without video, the packages differ in their audio.
		sameVideo := func(other plannedPackage) bool {
			return len(p.variant.Renditions) > 0 && other.variant.Codec == p.variant.Codec
		}
		if !slices.ContainsFunc(chosen, sameVideo) {
			chosen = append(chosen, p)
		}
	}
	return chosen
}

func namesOf(packages []plannedPackage, combinations []combination) (names []string) {
	for _, p := range packages {
		names = append(names, p.name)
	}
	for _, c := range combinations {
		names = append(names, c.name)
	}
	return names
}

// combinationKey covers the members' WebVTT files as they are now, so that corrections reach the combined package.
func (t *title) combinationKey(c combination) string {
	parts := []string{c.name}
	for _, member := range c.members {
		parts = append(parts, t.packageKey(member))
		for _, name := range t.dir.Owned(editableSeal(member.name)) {
			if filepath.Ext(name) == ".vtt" {
				text, _ := os.ReadFile(filepath.Join(t.path(member.name), name)) // a missing one makes its package again
				parts = append(parts, workdir.Key(string(text)))
			}
		}
	}
	return t.key(parts...)
}

// addCombinations adds to b the combined packages that are unfinished, or whose members are to be written.
func (t *title) addCombinations(ctx context.Context, b *backlog) {
	for _, c := range t.plan.combinations {
		isMember := func(p plannedPackage) bool { return slices.Contains(namesOf(c.members, nil), p.name) }
		if slices.ContainsFunc(b.packages, isMember) || !t.isFinished(ctx, b, c.name, t.combinationKey(c)) {
			b.combinations = append(b.combinations, c)
		}
	}
}

func (t *title) writeCombinations(ctx context.Context, combinations []combination) error {
	for _, c := range combinations {
		var dirs []string
		for _, member := range c.members {
			dirs = append(dirs, t.path(member.name))
		}
		combined, err := packager.Combine(c.name, dirs)
		if err != nil {
			return err
		}
		receipt, err := t.replacement(ctx, c.name).Publish(ctx, combined)
		if err != nil {
			return err
		}
		if err := t.sealPackage(ctx, c.name, t.combinationKey(c), receipt); err != nil {
			return err
		}
		if combined.Copied {
			t.notice(c.name + " has a copy of the media, because its file system makes no hard links")
		}
		// A link changes a file's stamp. Looking now, while the files are cached, spares the next run reading them.
		for _, member := range c.members {
			t.dir.Check(ctx, packageSeal(member.name), t.packageKey(member), t.path(member.name))
		}
		t.result.Packaged++
		t.emit(progress.Package, c.name, "")
	}
	return nil
}

// describeCombinations returns the entries of run.json for the combined packages, which are on disk.
func (t *title) describeCombinations() (described []record.Package, err error) {
	for _, c := range t.plan.combinations {
		receipt, err := record.ReadReceipt(t.path(c.name))
		if err != nil {
			return nil, err
		}
		described = append(described, receipt.Package)
	}
	return described, nil
}
