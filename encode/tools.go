package encode

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/segtool/segtool/internal/fault"
)

const installHint = "install ffmpeg 5.1 or later (apt install ffmpeg, brew install ffmpeg) or name one with --ffmpeg"

// Tools is an installation of ffmpeg. It is safe for concurrent use.
type Tools struct {
	FFmpeg  string // absolute path
	FFprobe string // absolute path
	Version string // as ffmpeg prints it: 5.1.9-0+deb12u1

	mu       sync.Mutex
	listings map[string]string
	tried    sync.Map // the digests of the settings that an encoder has taken
}

var (
	versionLine = regexp.MustCompile(`(?m)^ffmpeg version (\S+)`)
	// Builds from git have no release number, but all have this one. 5.1 has 59.27.
	libavformatLine = regexp.MustCompile(`(?m)^libavformat\s+(\d+)\.\s*(\d+)`)
)

// Find locates ffmpeg and ffprobe and checks the version, at the cost of one
// "ffmpeg -version". The path names ffmpeg or its folder; if it is empty, PATH is searched.
func Find(ctx context.Context, path string) (*Tools, error) {
	if path == "" {
		path = "ffmpeg"
	} else if info, err := os.Stat(path); err == nil && info.IsDir() {
		path += string(filepath.Separator) + "ffmpeg"
	}
	ffmpeg, err := findProgram(path)
	if err != nil {
		return nil, fault.Flagf("ffmpeg", "%s was not found or cannot be run; %s", path, installHint)
	}
	banner, err := output(ctx, ffmpeg, "-version")
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	version, library := versionLine.FindStringSubmatch(banner), libavformatLine.FindStringSubmatch(banner)
	if err != nil || version == nil || library == nil {
		return nil, fault.Flagf("ffmpeg", "%s does not answer -version as ffmpeg does; %s", ffmpeg, installHint)
	}
	major, _ := strconv.Atoi(library[1])
	minor, _ := strconv.Atoi(library[2])
	if major < 59 || major == 59 && minor < 27 {
		return nil, fault.Flagf("ffmpeg", "%s is version %s, which is too old; %s", ffmpeg, version[1], installHint)
	}
	folder, name := filepath.Split(ffmpeg)
	for _, candidate := range []string{folder + strings.Replace(name, "ffmpeg", "ffprobe", 1), folder + "ffprobe", "ffprobe"} {
		if ffprobe, err := findProgram(candidate); err == nil && ffprobe != ffmpeg {
			return &Tools{FFmpeg: ffmpeg, FFprobe: ffprobe, Version: version[1]}, nil
		}
	}
	return nil, fault.Flagf("ffmpeg", "ffprobe is neither beside %s nor on PATH; %s", ffmpeg, installHint)
}

func findProgram(name string) (string, error) {
	path, err := exec.LookPath(name)
	if err != nil {
		return "", err
	}
	return filepath.Abs(path)
}

// Check reports an encoder or filter that the renditions need and this ffmpeg lacks, and options that their encoders refuse.
func (t *Tools) Check(ctx context.Context, source *Source, renditions []Rendition) error {
	for _, r := range renditions {
		if r.encoder == nil {
			return fmt.Errorf("rendition %q does not come from NewPlan or AudioRenditions", r.Name)
		}
		if err := t.require(ctx, "encoder", r.encoder.name, string(r.Codec)); err != nil {
			return err
		}
		if r.encoder.foreign || r.userOptions != "" {
			if err := t.checkUserOptions(ctx, r); err != nil {
				return err
			}
			if err := t.try(ctx, source.Video, r); err != nil {
				return err
			}
		}
	}
	if slices.ContainsFunc(renditions, source.needsZscale) {
		return t.require(ctx, "filter", "zscale", "converting the HDR of "+source.Path)
	}
	return nil
}

func (t *Tools) require(ctx context.Context, kind, name, purpose string) error {
	found, err := t.has(ctx, kind, name)
	if err == nil && !found {
		build := "a full build"
		if runtime.GOOS == "darwin" {
			build += ", such as Homebrew's ffmpeg-full,"
		}
		return fault.Inputf("%s has no %s %s, which %s needs; install %s and name it with --ffmpeg", t.FFmpeg, name, kind, purpose, build)
	}
	return err
}

// has looks for an "encoder" or a "filter" in ffmpeg's own list of them.
func (t *Tools) has(ctx context.Context, kind, name string) (bool, error) {
	listing, err := t.listing(ctx, "-"+kind+"s")
	if err != nil {
		return false, fmt.Errorf("listing ffmpeg's %ss: %w", kind, err)
	}
	for line := range strings.Lines(listing) {
		if fields := strings.Fields(line); len(fields) > 1 && fields[1] == name {
			return true, nil
		}
	}
	return false, nil
}

// listing returns what ffmpeg prints about itself for the arguments, and asks only once.
func (t *Tools) listing(ctx context.Context, args ...string) (string, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	key := strings.Join(args, " ")
	if listing, known := t.listings[key]; known {
		return listing, nil
	}
	listing, err := output(ctx, append([]string{t.FFmpeg, "-hide_banner"}, args...)...)
	if err != nil {
		return "", err
	}
	if t.listings == nil {
		t.listings = map[string]string{}
	}
	t.listings[key] = listing
	return listing, nil
}
