package benchtool

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
)

// EditFilter makes a short clip that is looped look edited, by cutting between parts of its picture.
const EditFilter = "crop=iw*0.6:ih*0.6:'mod(floor(n/131)*0.618,1)*(iw-ow)':'mod(floor(n/131)*0.382,1)*(ih-oh)'"

// Clips returns those named, or else motion graphics, a fixed camera and a hand-held one, after BENCH_FILM if that is set.
func Clips(named []string) (clips []string, err error) {
	if len(named) > 0 {
		return named, nil
	}
	if film := os.Getenv("BENCH_FILM"); film != "" {
		clips = append(clips, film)
	}
	for _, name := range []string{"wannaworktogether.mp4", "vtest.avi", "cockatoo.mp4"} {
		fetch := exec.Command("scripts/camera-clip.sh", name)
		fetch.Stderr = os.Stderr
		path, err := fetch.Output()
		if err != nil {
			return nil, fmt.Errorf("fetching %s: %w; name clips of your own instead", name, err)
		}
		clips = append(clips, strings.TrimSpace(string(path)))
	}
	return clips, nil
}

// Produce runs ffmpeg to make a file, unless an earlier run has. The arguments are split at spaces, but for the inputs.
func Produce(path string, inputs []string, args string) error {
	if _, err := os.Stat(path); err == nil {
		return nil
	}
	partial := path + ".partial" + filepath.Ext(path)
	if _, err := Run(slices.Concat(FFmpeg(inputs...), strings.Fields(args), []string{partial})...); err != nil {
		return err
	}
	return os.Rename(partial, path)
}
