package encode

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/segtool/segtool/internal/fault"
)

func (s Settings) validatePasses() error {
	switch {
	case s.Passes < 0 || s.Passes > 2:
		return fault.Flagf("passes", "--passes %d is out of range; choose 1 or 2", s.Passes)
	case s.Passes == 2 && s.CRF != 0:
		return fault.Flagf("passes", "--passes 2 spreads a bitrate over the title, and --crf has none; leave one out")
	case s.Passes == 2 && s.Pieces:
		return fault.Flagf("passes", "--passes 2 spreads a bitrate over the whole title, and --pieces divides it; leave one out")
	}
	return nil
}

// firstPass returns the encode whose statistics the rendition's second pass reads. x264 can read those of another
// size and rate, so its larger rungs share one that depends on the title alone, as their bytes must.
// A smaller rung has its own, which is cheap: with the shared one it lost up to half of its gain.
func (r Rendition) firstPass(source *Source) Rendition {
	shared := Rung{Height: 360}.fitAtMost(source.Video)
	if r.encoder.name == libx264 && r.Height >= shared.height {
		r.Width, r.Height, r.pixelAspect, r.CRF, r.Bitrate = shared.width, shared.height, shared.pixelAspect, 23, 0
	}
	r.threads = 0
	return r.finish(source)
}

// planFirstPasses schedules the first passes that the tasks need.
func (e *encoding) planFirstPasses(tasks []task) {
	var passes []Rendition
	for _, t := range tasks {
		if t.rendition.twoPasses {
			passes = append(passes, t.rendition.firstPass(e.Source))
		}
	}
	var firstTasks []task
	for _, r := range distinctRenditions(passes) {
		t := encodeTask(e.Source.Video, r, piece{span: span{0, e.Source.Video.Frames}})
		t.cpuTime /= 2
		firstTasks = append(firstTasks, t)
	}
	e.firstPasses = e.pool.schedule(e.Source.Video, firstTasks)
	e.giveThreads(e.Source.Video, e.firstPasses)
}

// statistics starts the names of a first pass's files.
func (e *encoding) statistics(firstPass Rendition) string {
	return filepath.Join(e.sideFolder, firstPass.Key)
}

// paramEscaper quotes a value in an encoder's own settings.
var paramEscaper = strings.NewReplacer(`\`, `\\`, `:`, `\:`, `=`, `\=`, `'`, `\'`, ` `, `\ `)

func (e *encoding) addPassOptions(o options, firstPass Rendition, pass int) {
	statistics := e.statistics(firstPass)
	switch firstPass.encoder.name {
	case libx264:
		o["pass"] = fmt.Sprint(pass)
		firstPass.addParams(o, "stats="+paramEscaper.Replace(statistics))
	case libx265:
		firstPass.addParams(o, fmt.Sprintf("pass=%d:slow-firstpass=0:stats=%s", pass, paramEscaper.Replace(statistics)))
	default:
		o["pass"], o["passlogfile"] = fmt.Sprint(pass), statistics
	}
}

func (e *encoding) firstPassEncoders(b *batch) []*process {
	return e.encoders(b, func(t task, o options) endpoint {
		e.addPassOptions(o, t.rendition, 1)
		return discarded(o)
	}, func(task) bool { return false }, nil)
}

// rename is a file's path, and its next.
type rename struct{ from, to string }

// logRenames returns what the second passes need of the logs that ffmpeg keeps for libvpx and libaom,
// whose names end in the output's place in the command.
func (e *encoding) logRenames() (renames []rename) {
	logs := func(batches []*batch, encoders func(*batch) []*process) map[string]string {
		byPrefix := map[string]string{}
		for _, b := range batches {
			for _, p := range encoders(b) {
				output := -1
				for i, arg := range p.args {
					switch arg {
					case "-map":
						output++
					case "-passlogfile":
						byPrefix[p.args[i+1]] = fmt.Sprintf("%s-%d.log", p.args[i+1], output)
					}
				}
			}
		}
		return byPrefix
	}
	read := logs(e.batches, e.videoEncoders)
	for prefix, written := range logs(e.firstPasses, e.firstPassEncoders) {
		if written != read[prefix] {
			renames = append(renames, rename{written, read[prefix]})
		}
	}
	slices.SortFunc(renames, func(a, b rename) int { return strings.Compare(a.from, b.from) })
	return renames
}

func (e *encoding) runFirstPasses(ctx context.Context) error {
	if len(e.firstPasses) == 0 {
		return nil
	}
	if err := e.runAll(ctx, e.firstPasses, e.firstPassEncoders); err != nil {
		return err
	}
	for _, log := range e.logRenames() {
		if err := os.Rename(log.from, log.to); err != nil {
			return err
		}
	}
	return nil
}
