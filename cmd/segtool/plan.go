package main

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/cli/table"
	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/ladder"
	"github.com/segtool/segtool/internal/recommend"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/internal/tables"
	"github.com/segtool/segtool/internal/units"
)

func planCommand(line *commandLine) *cli.Command {
	flags := ladderCommand().Flags
	seg := slices.IndexFunc(flags, func(flag cli.Flag) bool { return flag.Names()[0] == "seg" })
	flags[seg] = &cli.StringFlag{Name: "seg", Value: autoLength, DefaultText: usualLengths, Usage: "segment `LENGTHS` to compare, as 0.5,1,2s,500ms"}
	return &cli.Command{
		Name:      "plan",
		Usage:     "say which segment length to ship, from samples of a video",
		ArgsUsage: "INPUT...",
		Description: "It takes ladder's options, encodes a few windows of each INPUT, and prints the ladder command to run.\n\n" +
			"Example:\n   segtool plan film.mp4 --seg 1,2,4,6",
		Flags:  flags,
		Action: func(c *cli.Context) error { return runPlan(c, line) },
	}
}

func runPlan(c *cli.Context, line *commandLine) error {
	options, err := ladderOptions(c)
	if err != nil {
		return err
	}
	if c.IsSet("shard") {
		return fault.Flagf("shard", "plan cannot be divided with --shard; 'segtool ladder --seg auto' can, and its shards share the planning")
	}
	format, err := outputFormat(c)
	if err != nil {
		return err
	}
	options.Encryption, err = encryptionSettings(c)
	if err != nil {
		return err
	}
	titles, err := ladderInputs(c)
	if err != nil {
		return err
	}
	results, err := runTitles(c, titles, options, ladder.Plan, ladder.DryPlan)
	if err != nil {
		return err
	}
	printer := planPrinter{c.App.Writer, format, options, line}
	switch {
	case c.Bool("dry-run"):
	case c.Bool("json"):
		err = printer.json(results, titles.Dir != "")
	case titles.Dir != "":
		err = printer.catalogue(results)
	case results[0].Err == nil:
		err = printer.title(results[0])
	}
	return cmp.Or(failures(titles, results), err)
}

type planPrinter struct {
	w       io.Writer
	format  table.Format
	options ladder.Options
	line    *commandLine
}

// command returns the words that ship a length with the options that were typed. The lengths of
// --seg auto and the budget go with it, so that the command finds this plan and does not make another.
func (p planPrinter) command(seg, cut string) []string {
	words := []string{"segtool", "ladder"}
	ownFlags := []string{"seg", "format", "json", "quiet", "progress"}
	if !isAutoLength(seg) {
		ownFlags = append(ownFlags, "budget")
	}
	options := []string{"--seg", seg}
	if cut != "" {
		ownFlags, options = append(ownFlags, "cut"), append(options, "--cut", cut)
	}
	for _, o := range p.line.options {
		switch {
		case slices.Contains(ownFlags, o.name()):
		case takesValue(o.flag):
			options = append(options, dashed(o.name()), o.value)
		case o.value != "":
			options = append(options, dashed(o.name())+"="+o.value)
		default:
			options = append(options, dashed(o.name()))
		}
	}
	if slices.ContainsFunc(p.line.arguments, isFlag) {
		return slices.Concat(words, options, []string{"--"}, p.line.arguments)
	}
	return slices.Concat(words, p.line.arguments, options)
}

func (p planPrinter) commandFor(r *record.Recommendation) []string {
	cut := ""
	if len(p.options.Encode.Cuts) > 1 {
		cut = cmp.Or(r.Cut, string(encode.Fixed))
	}
	return p.command(units.Seconds(r.Segment.Duration()), cut)
}

func (p planPrinter) commandForEach() []string {
	var lengths []string
	for _, length := range p.options.Encode.Lengths {
		lengths = append(lengths, units.Seconds(length))
	}
	return p.command(autoLength+":"+strings.Join(lengths, ","), "")
}

func (p planPrinter) rows(outlooks ...ladder.Outlook) error {
	var parts []*table.Table
	for _, outlook := range outlooks {
		parts = append(parts, outlook.Table())
	}
	return tables.WithBasis(table.Join(parts...), p.options.Overhead).Write(p.w, p.format)
}

// comparison returns the lines that set the lengths side by side, give the verdict and say how to ship it.
func (p planPrinter) comparison(caption string, outlook ladder.Outlook) []string {
	r := outlook.Recommendation
	run := *outlook.Results[0].Run
	run.Recommendation = r
	return []string{
		caption, string(outlook.TerminalTable().Bytes(table.Terminal)) + tables.Footnote(p.options.Overhead), "",
		recommend.Summary(&run), "",
		fmt.Sprintf("To encode %s s segments, in %s:", units.Seconds(r.Segment.Duration()), outlook.EncodeTime(r.Segment)),
		"  " + table.Printable(shellWords(p.commandFor(r))),
	}
}

func (p planPrinter) print(lines []string) error {
	_, err := fmt.Fprintln(p.w, strings.Join(lines, "\n"))
	return err
}

func (p planPrinter) title(result ladder.Result) error {
	if p.format != table.Terminal {
		return p.rows(result.Outlook())
	}
	report := filepath.Join(result.Title.Dir, record.PlanFolder, record.ReportName)
	lines := withFit(result, p.comparison("Estimated cost and size of each length", result.Outlook()))
	return p.print(append(lines, "Report: "+table.Printable(report)))
}

func (p planPrinter) catalogue(results []ladder.Result) error {
	all, planned, err := ladder.CatalogueOutlook(results)
	if !planned {
		return err
	}
	if p.format != table.Terminal {
		outlooks := []ladder.Outlook{all}
		for _, result := range all.Results {
			outlooks = append(outlooks, result.Outlook())
		}
		return p.rows(outlooks...)
	}
	return p.print(slices.Concat(
		[]string{"A length for each title", string(ladder.PlannedTitleTable(results).Bytes(table.Terminal))},
		p.comparison("Estimated cost and size of one length for all titles", all),
		[]string{"To give each title its own length:", "  " + table.Printable(shellWords(p.commandForEach()))},
	))
}

// shippingJSON is how to ship a recommendation, and how long that is expected to take.
type shippingJSON struct {
	Command []string `json:"command"`
	Wall    float64  `json:"encode_s"`
	CPU     float64  `json:"encode_cpu_s"`
}

func (p planPrinter) shipping(outlook ladder.Outlook) *shippingJSON {
	expected := outlook.EncodeTime(outlook.Recommendation.Segment)
	return &shippingJSON{p.commandFor(outlook.Recommendation), math.Ceil(expected.Wall.Seconds()), math.Ceil(expected.CPU.Seconds())}
}

func (p planPrinter) json(results []ladder.Result, inCatalogue bool) error {
	type titleJSON struct {
		ladder.Outcome
		Plan *record.Run `json:"plan,omitempty"`
	}
	var document struct {
		Failed int `json:"failed"`
		// These are for all the titles together.
		Recommendation *record.Recommendation `json:"recommendation,omitempty"`
		*shippingJSON
		Titles []titleJSON `json:"titles"`
	}
	for _, r := range results {
		if r.Err != nil {
			document.Failed++
		}
		document.Titles = append(document.Titles, titleJSON{r.Outcome(), r.Run})
	}
	all, planned, err := ladder.CatalogueOutlook(results)
	if planned && !inCatalogue {
		all = results[0].Outlook()
	}
	if planned {
		document.Recommendation, document.shippingJSON = all.Recommendation, p.shipping(all)
	}
	return cmp.Or(table.WriteJSON(p.w, document), err)
}
