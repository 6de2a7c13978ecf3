package ladder

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/cli/progress"
	"github.com/segtool/segtool/internal/cli/table"
	"github.com/segtool/segtool/internal/ladder/catalogue"
	"github.com/segtool/segtool/internal/ladder/workdir"
	"github.com/segtool/segtool/internal/units"
)

// DryRun prints each title's plan and the ffmpeg commands that Run would start. It makes nothing.
func DryRun(ctx context.Context, w io.Writer, c *catalogue.Catalogue, options Options, reporter *progress.Reporter) ([]Result, error) {
	r := &runner{options: options, catalogue: c, reporter: reporter, dryRun: true}
	if err := r.prepare(ctx); err != nil {
		return nil, err
	}
	r.eachTitle(ctx, 1, 0, func(t *title, _ context.Context) error { return t.printPlan(w) })
	if err := r.checkSpace(workdir.FreeSpace(c.Output())); err != nil {
		r.notice(err.Error())
	}
	return r.results(), ctx.Err()
}

func (t *title) printPlan(w io.Writer) error {
	t.notice(t.plan.notices...)
	if earlier := t.expected.earlier; len(earlier.setAside) > 0 {
		t.notice(t.describeEarlier(earlier) + ", and would be moved aside")
	}
	var out strings.Builder
	line := func(text string) { out.WriteString(table.Printable(text) + "\n") }
	line("Source    " + t.input + ": " + summarizeSource(t.source.Probed))
	line("Output    " + t.dir.Output)
	if !t.run.options.RenditionsOnly {
		for _, p := range t.plan.packages {
			line("Package   " + p.name + ": " + summarizeVariant(p.variant))
		}
		for _, c := range t.plan.combinations {
			line("Package   " + c.name + ": links to " + strings.Join(namesOf(c.members, nil), ", "))
		}
	}
	for _, text := range t.run.options.Subtitles {
		line(fmt.Sprintf("Subtitles %s (%s): %s", text.Name, text.Language, counted(len(text.Cues), "cue")))
	}
	for _, r := range t.plan.renditions {
		line("Rendition " + r.Name + ": " + summarizeRendition(r))
	}
	line(fmt.Sprintf("To do     %s; about %s on disk", t.expected, units.Size(t.expected.space(t.run.options.KeepRenditions))))
	if len(t.expected.encode) > 0 || t.expected.thumbnails != nil {
		job := t.job(t.expected.encode)
		job.Thumbnails = t.expected.thumbnails
		commands, err := t.run.pool.Commands(job)
		if err != nil {
			return err
		}
		for _, command := range commands {
			out.WriteString("\n" + command + "\n")
		}
	}
	_, err := fmt.Fprintln(w, out.String())
	return err
}

func summarizeSource(source *encode.Source) string {
	text := fmt.Sprintf("%.3f s, %s", source.Duration.Seconds(), counted(len(source.Audio), "audio track"))
	if v := source.Video; v != nil {
		text = fmt.Sprintf("%dx%d, %s fps, %s", v.Width, v.Height, v.FrameRate, text)
	}
	return text
}

func summarizeVariant(v encode.Variant) string {
	text := fmt.Sprintf("segments of %.6g s", v.ActualLength.Seconds())
	if v.SegmentFrames > 0 {
		text += ", " + counted(v.SegmentFrames, "frame")
	}
	if v.Cut == encode.Scenes {
		text += " on average"
	}
	if v.ChunkFrames > 0 {
		text += ", in chunks of " + counted(v.ChunkFrames, "frame")
	}
	return text
}

func summarizeRendition(r encode.Rendition) string {
	text := fmt.Sprintf("%g kb/s", float64(r.Bitrate)/1000)
	if r.CRF != 0 {
		text = fmt.Sprintf("CRF %g", r.CRF)
	}
	if !r.IsAudio() {
		text = fmt.Sprintf("%dx%d, %s, %s", r.Width, r.Height, text, r.Encoder())
	}
	return text
}
