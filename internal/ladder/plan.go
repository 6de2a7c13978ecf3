package ladder

import (
	"context"
	"slices"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/record"
)

// maxPackages is above a sweep of ten lengths over every codec, container and layout.
const maxPackages = 2000

// titlePlan is all that the options call for from one source, whether or not it has been made already.
type titlePlan struct {
	// packages are in the order of the user's lists.
	packages []plannedPackage
	// renditions are the distinct encodes that the packages need, or a shard's share of them.
	renditions []encode.Rendition
	// slopeTests are empty unless coding cost needs them.
	slopeTests   []slopeTest
	combinations []combination
	captions     titleCaptions
	// thumbnails is nil for a run without any. othersTakeThumbnails is true for all shards but one.
	thumbnails           *encode.Thumbnails
	othersTakeThumbnails bool
	notices              []string
}

// packageNames includes the combined packages.
func (p titlePlan) packageNames() []string { return namesOf(p.packages, p.combinations) }

func (p titlePlan) hasPackage(name string) bool { return slices.Contains(p.packageNames(), name) }

// plannedPackage is one variant in one format.
type plannedPackage struct {
	name    string
	format  media.Format
	variant encode.Variant
	audio   []encode.Rendition
}

// renditions returns the package's tracks in their order.
func (p plannedPackage) renditions() []encode.Rendition {
	return slices.Concat(p.variant.Renditions, p.audio)
}

func (p plannedPackage) chunkName() string {
	if !isChunked(p.variant.Chunk) {
		return ""
	}
	return p.variant.Chunk.String()
}

// refresh is empty for a package without video.
func (p plannedPackage) refresh() string {
	if len(p.variant.Renditions) == 0 {
		return ""
	}
	return string(p.variant.Refresh)
}

// cut is empty unless it is record.Scenes.
func (p plannedPackage) cut() string {
	if p.variant.Cut != encode.Scenes {
		return ""
	}
	return record.Scenes
}

// settings returns the options' own, with what has been found of this title.
func (t *title) settings(options *Options) encode.Settings {
	settings := options.Encode
	settings.Scenes = t.scenes
	if t.fit != nil {
		settings.Ladder = fittedRungs(t.fit)
	}
	return settings
}

func (t *title) makePlan(ctx context.Context, options Options) error {
	encodes, err := t.run.tools.NewPlan(ctx, t.source.Probed, t.settings(&options))
	if err != nil {
		return err
	}
	t.plan, err = newPlan(encodes, &options, t.run.targets)
	return err
}

func newPlan(encodes *encode.Plan, options *Options, targets []target) (titlePlan, error) {
	source := encodes.Source
	var packages []plannedPackage
	var skipped skips
	named := map[string]bool{}
	for _, target := range targets {
		audio, err := source.AudioRenditionsWith(target.audio)
		if err != nil {
			return titlePlan{}, err
		}
		for _, variant := range encodes.Variants {
			if source.Video != nil && variant.Codec != target.video {
				continue
			}
			unfit := target.format.Check(isChunked(variant.Chunk), variant.Refresh == encode.GDR)
			if unfit != nil && !options.RenditionsOnly {
				skipped.add(unfit)
				continue
			}
			// Without video, the variants of several codecs are one package.
			p := planPackage(target, variant, audio)
			if !named[p.name] {
				named[p.name] = true
				packages = append(packages, p)
			}
			if len(packages) > maxPackages {
				return titlePlan{}, fault.Inputf("the lists make more than %d packages of %s; shorten them", maxPackages, source.Path)
			}
		}
	}
	if len(packages) == 0 {
		return titlePlan{}, skipped.first
	}
	planned := titlePlan{packages: packages, renditions: renditionsOf(packages)}
	planned.notices = slices.Concat(source.NoticesFor(planned.renditions, options.Audio), encodes.Notices, skipped.notices)
	planned.captions = captionsOf(source, planned.renditions)
	planned.notices = append(planned.notices, planned.captions.notices(packages, options.RenditionsOnly)...)
	if options.measuresCoding() {
		planned.slopeTests = slopeTestsOf(source, packages)
	}
	if options.Combine {
		if err := planned.planCombinations(); err != nil {
			return titlePlan{}, err
		}
	}
	err := planned.planThumbnails(encodes, options)
	return planned, err
}

func planPackage(target target, variant encode.Variant, audio []encode.Rendition) plannedPackage {
	p := plannedPackage{format: target.format, variant: variant, audio: audio}
	codec := target.video
	if len(variant.Renditions) == 0 {
		codec = audio[0].Codec
	}
	p.name = record.Package{
		Codec: string(codec), Container: p.format.Container, Layout: p.format.Layout,
		Segment: record.SecondsOf(variant.Length), Chunk: p.chunkName(), Refresh: p.refresh(), Cut: p.cut(),
	}.StandardName()
	return p
}

func renditionsOf(packages []plannedPackage) (distinct []encode.Rendition) {
	seen := map[string]bool{}
	for _, p := range packages {
		for _, r := range slices.Concat(p.renditions(), slices.Concat(p.variant.RatePoints...)) {
			if !seen[r.Name] {
				seen[r.Name] = true
				distinct = append(distinct, r)
			}
		}
	}
	return distinct
}
