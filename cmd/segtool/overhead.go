package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/segtool/segtool/internal/cli/table"
	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/reader"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/internal/tables"
	"github.com/segtool/segtool/internal/units"
	"github.com/segtool/segtool/overhead"
)

func overheadCommand() *cli.Command {
	const withoutMedia = "Without media"
	return &cli.Command{
		Name:      "overhead",
		Usage:     "say what a package costs over each protocol",
		ArgsUsage: "PATH",
		UsageText: "segtool overhead PATH [options]\nsegtool overhead --bitrate LIST [--seg LIST] [options]",
		Description: `PATH is a run's folder, a package's folder, or anyone's local MPD or m3u8.
For a run and its packages, the options default to those that it was made with.

Examples:
   segtool overhead input.segtool --layer ip
   segtool overhead dash/stream.mpd --format csv
   segtool overhead --bitrate 800k,4M --seg 0.5,2 --table appendix`,
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "table", Value: "full", Usage: "print this `TABLE`: full, or appendix (live DASH against WebSocket push)"},
			formatFlag(),
			allowOutsideFlag(), readBaseURLFlag(),
			&cli.StringFlag{Name: "bitrate", Category: withoutMedia, Usage: "model this `LIST` of bitrates, such as 800k,4M; a plain number is bit/s"},
			&cli.StringFlag{Name: "seg", Category: withoutMedia, Value: "2", Usage: "a `LIST` of segment lengths, such as 0.5,2 or 500ms"},
			&cli.StringFlag{Name: "duration", Category: withoutMedia, DefaultText: "a steady state", Usage: "the title's `LENGTH`, such as 600 or 90min, which adds the start-up costs"},
		}, overheadFlags()...),
		Action: runOverhead,
	}
}

func runOverhead(c *cli.Context) error {
	format, err := outputFormat(c)
	if err != nil {
		return err
	}
	which := strings.ToLower(c.String("table"))
	if which != "full" && which != "appendix" {
		return fault.Flagf("table", "--table: %q is not a table; use full or appendix", c.String("table"))
	}
	optionsOf, rowsOf := measuringOptions, measuredRows
	if c.IsSet("bitrate") {
		optionsOf, rowsOf = overheadOptions, estimatedRows
	}
	options, err := optionsOf(c)
	if err != nil {
		return err
	}
	rows, err := rowsOf(c, options)
	if err != nil {
		return err
	}
	if which == "full" {
		err = writeOverhead(c, rows, format)
	} else {
		err = writeAppendix(c, overhead.Appendix(rows), format)
	}
	if err == nil && format == table.Terminal {
		_, err = fmt.Fprintf(c.App.Writer, "\n%s\n", tables.Footnote(options))
	}
	return err
}

func writeOverhead(c *cli.Context, rows []overhead.Row, format table.Format) error {
	if len(rows) == 0 {
		notice(c, "the table is empty: there is no video or audio")
	}
	if format == table.Terminal {
		return tables.WriteOverheadTerminal(c.App.Writer, rows)
	}
	return tables.OverheadTable(rows).Write(c.App.Writer, format)
}

func writeAppendix(c *cli.Context, rows []overhead.AppendixRow, format table.Format) error {
	if len(rows) == 0 {
		notice(c, "the appendix is empty: it covers video that has an MPD")
	}
	if format == table.Terminal {
		return tables.WriteAppendixTerminal(c.App.Writer, rows)
	}
	return tables.AppendixTable(rows).Write(c.App.Writer, format)
}

// measuringOptions checks the command line of a PATH, and returns the options to count it with.
func measuringOptions(c *cli.Context) (overhead.Options, error) {
	if c.NArg() == 0 {
		return overhead.Options{}, fault.Inputf("overhead needs a PATH or --bitrate; see 'segtool overhead --help'")
	}
	path, err := onlyArgument(c)
	if err != nil {
		return overhead.Options{}, err
	}
	for _, flag := range []string{"seg", "duration"} {
		if c.IsSet(flag) {
			return overhead.Options{}, fault.Flagf(flag, "--%s goes with --bitrate; the lengths of %s are read from its media", flag, path)
		}
	}
	options, err := storedOverheadOptions(path)
	if err != nil {
		return overhead.Options{}, err
	}
	return overheadOptionsOver(c, options)
}

func measuredRows(c *cli.Context, options overhead.Options) ([]overhead.Row, error) {
	packages, err := reader.Open(c.Context, c.Args().First(), reader.Options{Depth: tables.Depth, AllowOutside: c.Bool("allow-outside"), BaseURL: c.String("base-url")})
	if err != nil {
		return nil, err
	}
	if strings.EqualFold(c.String("table"), "appendix") {
		packages = reader.WithoutCombined(packages)
	}
	return tables.OverheadRows(c.Context, packages, options)
}

// storedOverheadOptions returns the options of the run that the first package at path is
// part of, or the defaults if it is part of none.
func storedOverheadOptions(path string) (overhead.Options, error) {
	locations, err := reader.Find(path)
	if err != nil {
		return overhead.Options{}, err
	}
	first := locations[0]
	isFirst := func(p record.Package) bool { return first.Record != nil && p.Name == first.Record.Name }
	if run, err := record.Read(filepath.Join(first.Dir, "..")); err == nil && slices.ContainsFunc(run.Packages, isFirst) {
		return tables.Options(run.Settings.Overhead)
	}
	return overhead.Options{}, nil
}

func estimatedRows(c *cli.Context, options overhead.Options) ([]overhead.Row, error) {
	if c.NArg() > 0 {
		return nil, fault.Flagf("bitrate", "--bitrate needs no media; leave out either it or %s", c.Args().First())
	}
	ladders, err := modelLadders(c)
	if err != nil {
		return nil, err
	}
	var all []overhead.Row
	for _, ladder := range ladders {
		rows, err := overhead.Estimate(c.Context, ladder, options)
		if err != nil {
			return nil, fault.Input(err)
		}
		all = append(all, rows...)
	}
	return all, nil
}

// modelLadders reads --bitrate, --seg and --duration, and returns a checked ladder for each length.
func modelLadders(c *cli.Context) ([]overhead.Ladder, error) {
	bitrates, err := parseList(c, "bitrate", units.ParseBitrate)
	if err != nil {
		return nil, err
	}
	lengths, err := segmentLengths(c)
	if err != nil {
		return nil, err
	}
	ladder := overhead.Ladder{Bitrates: bitrates}
	if c.IsSet("duration") {
		ladder.Duration, err = units.ParseLength(c.String("duration"))
		if err != nil {
			return nil, fault.BadValue("duration", err)
		}
		if ladder.Duration == 0 {
			return nil, fault.Flagf("duration", "--duration must be longer than 0; leave it out for a steady state")
		}
	}
	var ladders []overhead.Ladder
	for _, ladder.Segment = range lengths {
		if err := ladder.Validate(); err != nil {
			return nil, fault.Input(err)
		}
		ladders = append(ladders, ladder)
	}
	const suspiciouslyLow = 16_000
	if lowest := slices.Min(bitrates); lowest < suspiciouslyLow {
		notice(c, fmt.Sprintf("a plain number is bit/s; if --bitrate %d means kilobits, write %[1]dk", lowest))
	}
	return ladders, nil
}
