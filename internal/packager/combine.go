package packager

import (
	"context"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

// Combined is a package that offers the tracks of several others. Its media are hard links to
// theirs, so it takes no more space, and can still be copied or published by itself.
type Combined struct {
	// Copied is true if Publish found a file system without hard links.
	Copied bool

	description record.Package
	period      manifest.Period
	// links are the media files, and texts the WebVTT files, which users edit and so are copied.
	links, texts []link
	ids          record.Names
}

// link is a file's path, and its name in the combined package.
type link struct{ from, name string }

// Combine describes a package of the video of all the packages in dirs, which are of one title and are
// cut alike. Audio comes from the first that has it in each codec, and all else from the very first.
func Combine(name string, dirs []string) (*Combined, error) {
	c := &Combined{ids: record.Names{}}
	for i, dir := range dirs {
		receipt, err := record.ReadReceipt(dir)
		if err != nil {
			return nil, err
		}
		if i == 0 {
			c.description = receipt.Package
			c.description.Name, c.description.Tracks = name, nil
		}
		if err := c.add(found{dir: dir, receipt: receipt}); err != nil {
			return nil, err
		}
	}
	var codecs []string
	for _, group := range c.period.Groups {
		if group.Kind == c.period.Groups[0].Kind {
			codecs = append(codecs, codecOf(&group.Representations[0]))
		}
	}
	slices.Sort(codecs)
	c.description.Codec = strings.Join(slices.Compact(codecs), "+")
	kinds := []segment.Kind{segment.Video, segment.Audio, segment.Text, segment.Data}
	slices.SortStableFunc(c.description.Tracks, func(a, b record.Track) int { return slices.Index(kinds, a.Kind) - slices.Index(kinds, b.Kind) })
	return c, nil
}

func codecOf(r *manifest.Representation) string { return string(codecinfo.ByString(r.Codecs).Name) }

func (c *Combined) add(member found) error {
	p, err := member.presentation()
	if err != nil {
		return err
	}
	period, earlier := p.Periods[0], c.period.Groups
	if period.Duration.Compare(c.period.Duration) > 0 {
		c.period.Duration = period.Duration
	}
	for _, group := range period.Groups {
		if slices.ContainsFunc(earlier, func(e manifest.Group) bool { return standsFor(&e, &group) }) {
			continue
		}
		for i := range group.Representations {
			r := &group.Representations[i]
			id := r.ID
			if group.Kind == segment.Video || group.Kind == segment.Audio {
				id = c.ids.Unique(id + "-" + codecOf(r))
			}
			if err := c.adopt(member, r, id); err != nil {
				return err
			}
		}
		c.period.Groups = append(c.period.Groups, group)
	}
	if len(earlier) == 0 && slices.Contains(member.receipt.Files, record.ThumbnailsName) {
		c.texts = append(c.texts, link{filepath.Join(member.dir, record.ThumbnailsName), record.ThumbnailsName})
	}
	c.description.Members = append(c.description.Members, member.receipt.Package.Name)
	return nil
}

// standsFor reports whether a group of an earlier member makes another needless.
func standsFor(earlier, other *manifest.Group) bool {
	if earlier.Kind != other.Kind || other.Kind == segment.Video {
		return false
	}
	a, b := &earlier.Representations[0], &other.Representations[0]
	if other.Kind == segment.Audio {
		return a.ID == b.ID+"-"+codecOf(b)
	}
	return a.ID == b.ID
}

// adopt gives a member's track, and its files, the ID that they have in the combined package.
func (c *Combined) adopt(member found, r *manifest.Representation, id string) error {
	tracks := member.receipt.Package.Tracks
	at := slices.IndexFunc(tracks, func(t record.Track) bool { return t.ID == r.ID })
	if at < 0 {
		return member.damaged(fmt.Errorf("it lacks the track %s", r.ID))
	}
	track := tracks[at]
	track.ID = id
	c.description.Tracks = append(c.description.Tracks, track)

	// A track's folder or file is named after its ID.
	rename := func(url string) string { return strings.Replace(url, r.ID, id, 1) }
	var files []link
	for _, url := range urlsOf(r) {
		if url != &r.MediaTemplate {
			files = append(files, link{filepath.Join(member.dir, filepath.FromSlash(*url)), rename(*url)})
		}
		*url = rename(*url)
	}
	files = slices.Compact(files)
	if path.Ext(files[0].name) == subtitleExtension {
		c.texts = append(c.texts, files...)
	} else {
		c.links = append(c.links, files...)
	}
	r.ID = id
	if r.TrickMode == nil {
		return nil
	}
	return c.adopt(member, r.TrickMode, id+record.TrickModeSuffix)
}

func (c *Combined) mediaNames() (names []string) {
	for _, l := range c.links {
		names = append(names, l.name)
	}
	return names
}

func (c *Combined) write(ctx context.Context, dir string) (*record.Receipt, error) {
	for _, l := range c.links {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		copied, err := linkFile(l.from, filepath.Join(dir, l.name))
		if err != nil {
			return nil, err
		}
		c.Copied = c.Copied || copied
	}
	var small []manifest.File
	for _, l := range c.texts {
		data, err := os.ReadFile(l.from)
		if err != nil {
			return nil, err
		}
		small = append(small, manifest.File{Name: l.name, Data: data})
	}
	p := &manifest.Presentation{Periods: []manifest.Period{c.period}}
	manifests, err := renderManifests(p, c.description.Container, c.description.ChunkFrames > 0)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", c.description.Name, err)
	}
	receipt := &record.Receipt{Package: c.description, Files: c.mediaNames(), Outline: record.OutlineOf(p)}
	return receipt, finish(dir, receipt, append(small, manifests...))
}
