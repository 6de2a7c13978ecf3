package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/segtool/segtool/internal/cli/progress"
	"github.com/segtool/segtool/internal/cli/table"
	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/input/inputlist"
	"github.com/segtool/segtool/internal/ladder"
	"github.com/segtool/segtool/internal/ladder/catalogue"
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/recommend"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/internal/tables"
)

func ladderCommand() *cli.Command {
	return &cli.Command{
		Name:      "ladder",
		Usage:     "encode, package and compare a video at several segment lengths",
		ArgsUsage: "INPUT...",
		Description: "An INPUT is a video, or a folder of them. Running a command again does only what is left.\n" +
			"--seg auto, or auto:1,2,4, compares the lengths from samples as 'segtool plan' does, and makes only the best.\n\n" +
			"Example:\n   segtool ladder input.mp4 --seg 0.5,1,2,4",
		Flags: slices.Concat([]cli.Flag{
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "write into `DIR`", DefaultText: "<input name>.segtool"},
			&cli.StringFlag{Name: "container", Usage: "`CONTAINERS`: mp4, webm, ts", DefaultText: "mp4, or webm for vp8 and vp9"},
			&cli.StringFlag{Name: "layout", Value: string(media.Files), Usage: "`LAYOUTS`: files, range, indexed, multitrack"},
			subtitlesFlag(), thumbnailsFlag(), trickModeFlag(),
			&cli.BoolFlag{Name: "combine", Usage: "add a package for each length that offers every codec", DisableDefaultText: true},
			&cli.BoolFlag{Name: "quality", Usage: "measure PSNR and SSIM, and VMAF where ffmpeg has it", DisableDefaultText: true},
			&cli.BoolFlag{Name: "bd-rate", Usage: "encode four rate points of each rung, for Bjøntegaard deltas", DisableDefaultText: true},
			&cli.BoolFlag{Name: "no-coding-cost", Usage: "do not measure what short segments cost in picture quality", DisableDefaultText: true},
			budgetFlag(),
			&cli.BoolFlag{Name: "json", Usage: "print the result as JSON", DisableDefaultText: true},
			&cli.StringFlag{Name: "input-list", Category: runCategory, TakesFile: true, Usage: "take inputs from `FILE`, one per line"},
			&cli.StringFlag{Name: "shard", Category: runCategory, Usage: "encode only share `I/N` (from 0); auto or auto/N in a job array"},
			&cli.BoolFlag{Name: "keep-renditions", Category: runCategory, DisableDefaultText: true,
				Usage: "keep the encoded files, so that a later run adds layouts or --quality without encoding"},
		}, encodeFlags(), encryptionFlags(), overheadFlags(), latencyFlags(), limitFlags()),
		Action: runLadder,
	}
}

func runLadder(c *cli.Context) error {
	options, err := ladderOptions(c)
	if err != nil {
		return err
	}
	format, err := outputFormat(c)
	if err != nil {
		return err
	}
	options.Encryption, err = encryptionSettings(c)
	if err != nil {
		return err
	}
	if c.IsSet("budget") && !options.AutoLength {
		notice(c, "--budget bounds the sampling of --seg auto, and has no effect without it")
	}
	titles, err := ladderInputs(c)
	if err != nil {
		return err
	}
	if titles.Dir != "" && len(options.Subtitles) > 0 {
		return fault.Flagf("subtitles", "--subtitles belongs to one title, and the inputs make a catalogue; run that title on its own")
	}
	results, err := runTitles(c, titles, options, ladder.Run, ladder.DryRun)
	if err != nil {
		return err
	}
	lone := results[0]
	switch {
	case c.Bool("dry-run"):
	case c.Bool("json"):
		err = ladder.WriteJSON(c.App.Writer, results)
	case titles.Dir != "" || options.Shard.Count > 0 && lone.Err == nil:
		err = ladder.TitleTable(results).Write(c.App.Writer, format)
	case lone.Err == nil:
		err = printComparison(c.App.Writer, lone, format)
	}
	return cmp.Or(failures(titles, results), err)
}

func ladderOptions(c *cli.Context) (ladder.Options, error) {
	var errs [8]error
	var o ladder.Options
	auto, autoErr := takeAutoLength(c)
	o, errs[0] = encodeOptions(c)
	o.AutoLength = auto
	budget, budgetErr := budgetOption(c)
	o.Budget = budget
	o.Containers, errs[1] = parseList(c, "container", media.ParseContainer)
	o.Layouts, errs[2] = parseList(c, "layout", media.ParseLayout)
	o.Overhead, errs[3] = overheadOptions(c)
	o.Latency, errs[4] = latencySettings(c)
	errs[5] = readCriteria(c, &o)
	o.Subtitles, errs[6] = subtitleFiles(c)
	o.Shard, errs[7] = shardOption(c)
	seekErr := readSeekAids(c, &o)
	o.Combine = c.Bool("combine")
	o.Quality = c.Bool("quality")
	o.NoCodingCost = c.Bool("no-coding-cost")
	o.Encode.RatePoints = c.Bool("bd-rate")
	o.KeepRenditions = c.Bool("keep-renditions")
	return o, cmp.Or(autoErr, cmp.Or(errs[:]...), budgetErr, seekErr)
}

func ladderInputs(c *cli.Context) (*catalogue.Catalogue, error) {
	inputs := c.Args().Slice()
	if err := catalogue.CheckArguments(inputs); err != nil {
		return nil, err
	}
	if c.IsSet("input-list") {
		listed, err := readInput(c, inputlist.Read, c.String("input-list"))
		if err != nil {
			return nil, err
		}
		inputs = append(inputs, listed...)
	}
	return catalogue.New(inputs, c.IsSet("input-list"), c.String("output"))
}

type (
	runFunc    func(context.Context, *catalogue.Catalogue, ladder.Options, *progress.Reporter) ([]ladder.Result, error)
	dryRunFunc func(context.Context, io.Writer, *catalogue.Catalogue, ladder.Options, *progress.Reporter) ([]ladder.Result, error)
)

// runTitles does the work, or with --dry-run prints it.
func runTitles(c *cli.Context, titles *catalogue.Catalogue, options ladder.Options, run runFunc, dryRun dryRunFunc) ([]ladder.Result, error) {
	reporter, err := newReporter(c)
	if err != nil {
		return nil, err
	}
	defer reporter.Close()
	options.Inputs = filesRead(c, titles.Inputs())
	if c.Bool("dry-run") {
		return dryRun(c.Context, c.App.Writer, titles, options, reporter)
	}
	return run(c.Context, titles, options, reporter)
}

func printComparison(w io.Writer, result ladder.Result, format table.Format) error {
	comparison, caption, err := result.Comparison()
	if err != nil {
		return err
	}
	basis, err := tables.Options(result.Run.Settings.Overhead)
	if err != nil {
		return err
	}
	if format != table.Terminal {
		return recommend.WithCandidates(tables.WithBasis(comparison, basis), result.Run.Recommendation).Write(w, format)
	}
	lines := withFit(result, []string{caption, string(comparison.Bytes(format)) + tables.Footnote(basis), "", recommend.Summary(result.Run)})
	if encoders := result.Run.Settings.Encoders; len(encoders) > 0 {
		lines = append(lines, "Encoded with "+strings.Join(encoders, ", "))
	}
	lines = append(lines, "Report: "+table.Printable(filepath.Join(result.Title.Dir, record.ReportName)))
	_, err = fmt.Fprintln(w, strings.Join(lines, "\n"))
	return err
}

// failures returns a lone title's own error, or for a catalogue one that lists the bad titles
// and, whatever their causes, exits with status 1.
func failures(titles *catalogue.Catalogue, results []ladder.Result) error {
	if titles.Dir == "" {
		return results[0].Err
	}
	var lines []string
	for _, r := range results {
		if r.Err != nil {
			lines = append(lines, "  "+table.Printable(r.Title.Name)+": "+r.Err.Error())
		}
	}
	if len(lines) == 0 {
		return nil
	}
	return fmt.Errorf("%d of %d titles failed:\n%s", len(lines), len(results), strings.Join(lines, "\n"))
}
