package ladder

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/segtool/segtool/internal/atomicfile"
	"github.com/segtool/segtool/internal/cli/table"
	"github.com/segtool/segtool/internal/ladder/workdir"
	"github.com/segtool/segtool/internal/packager"
	"github.com/segtool/segtool/internal/reader"
	"github.com/segtool/segtool/internal/recommend"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/internal/report"
	"github.com/segtool/segtool/internal/tables"
	"github.com/segtool/segtool/overhead"
)

// maxTitlesInMemory bounds the catalogues whose rows are held until their joint table is written.
// A title's rows take some 100 kB.
const maxTitlesInMemory = 1000

// tableFiles are written in this order: a run.json says that the rest is there.
var tableFiles = []string{record.OverheadName, record.AppendixName, record.CodingName, record.ReportName, record.RunName}

// writeTables writes the tables, the report and run.json, unless they are there and still hold.
func (t *title) writeTables(ctx context.Context, written map[string]record.Package, edited map[string]packager.Edits) error {
	run, err := t.describeRun(written)
	if err != nil {
		return err
	}
	description, err := run.Encode()
	if err != nil {
		return err
	}
	parts := []string{string(description)}
	for _, p := range t.plan.packages {
		// A base URL lengthens the manifests, which the tables count.
		parts = append(parts, t.packageKey(p), edited[p.name].BaseURL)
	}
	for _, c := range t.plan.combinations {
		parts = append(parts, t.combinationKey(c), edited[c.name].BaseURL)
	}
	t.tablesKey = t.key(parts...)
	t.noticeOtherPackages()
	if t.dir.Check(ctx, tablesSeal, t.tablesKey, t.dir.Output) == workdir.Intact {
		t.result.Run, err = record.Read(t.dir.Output)
		return err
	}
	t.result.UpToDate = false
	packages, err := t.measurePackages(ctx, run.Packages, edited)
	if err != nil {
		return err
	}
	combined, err := t.measurePackages(ctx, run.Combined, edited)
	if err != nil {
		return err
	}
	contents, rows, err := t.renderTables(ctx, run, packages, combined)
	if err != nil {
		return err
	}
	// Hours may have passed since the first look.
	if err := t.checkOutputs(); err != nil {
		return err
	}
	if err := t.dir.Claim(tablesSeal, tableFiles); err != nil {
		return err
	}
	for i, name := range tableFiles {
		if err := atomicfile.Write(t.path(name), contents[i]); err != nil {
			return err
		}
	}
	t.result.Run = run
	if len(t.run.titles) <= maxTitlesInMemory {
		t.result.rows = rows
	}
	return t.dir.Seal(ctx, tablesSeal, t.tablesKey, t.dir.Output, tableFiles)
}

func (t *title) measurePackages(ctx context.Context, described []record.Package, edited map[string]packager.Edits) (packages []*reader.Package, err error) {
	// One at a time, since each may have a base URL of its own.
	for i, p := range described {
		one := &record.Run{Packages: described[i : i+1]}
		measured, err := reader.OpenRun(ctx, t.dir.Output, one, reader.Options{Depth: tables.Depth, BaseURL: edited[p.Name].BaseURL})
		if err != nil {
			return nil, err
		}
		packages = append(packages, measured...)
	}
	return packages, nil
}

// renderTables adds the recommendation to run, and returns the content of each of tableFiles
// and the rows of the first. Only that one has the combined packages.
func (t *title) renderTables(ctx context.Context, run *record.Run, packages, combined []*reader.Package) (contents [][]byte, rows []overhead.Row, err error) {
	rows, err = tables.OverheadRows(ctx, packages, t.run.options.Overhead)
	if err != nil {
		return nil, nil, err
	}
	codingRows, notices := tables.CodingRows(run, rows)
	t.notice(notices...)
	if run.Recommendation == nil {
		run.Recommendation, err = recommend.Choose(ctx, recommend.Input{Run: run, Packages: packages, Rows: rows, Audience: t.run.options.Audience})
		if err != nil {
			return nil, nil, err
		}
	}
	page, err := report.Render(report.Input{Run: run, Packages: packages, Rows: rows})
	if err != nil {
		return nil, nil, err
	}
	combinedRows, err := tables.OverheadRows(ctx, combined, t.run.options.Overhead)
	if err != nil {
		return nil, nil, err
	}
	allRows := slices.Concat(rows, combinedRows)
	runJSON, err := run.Encode()
	return [][]byte{
		tables.OverheadTable(allRows).Bytes(table.CSV), tables.AppendixTable(overhead.Appendix(rows)).Bytes(table.CSV),
		tables.CodingTable(codingRows).Bytes(table.CSV), page, runJSON,
	}, allRows, err
}

func (t *title) noticeOtherPackages() {
	others := slices.DeleteFunc(t.packagesOnDisk(), t.plan.hasPackage)
	if len(others) > 0 {
		t.notice(fmt.Sprintf("left as they are, and not in the tables, because this command does not name them: %s", strings.Join(others, ", ")))
	}
}
