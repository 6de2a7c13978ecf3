package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// testdata/format1 is what releases wrote in format version 1. It is never regenerated:
// a new format gets a new folder, and this one must go on opening.
func TestFormatVersion1StillOpens(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("testdata/format1")); err != nil {
		t.Fatal(err)
	}
	t.Chdir(dir)
	segtool := func(line string) string {
		t.Helper()
		var stdout, stderr bytes.Buffer
		if status := run(t.Context(), strings.Fields("segtool "+line), &stdout, &stderr); status != 0 {
			t.Fatalf("%s: status %d\n%s%s", line, status, &stdout, &stderr)
		}
		return stdout.String()
	}
	stored, err := os.ReadFile(filepath.Join("run", "overhead.csv"))
	if err != nil {
		t.Fatal(err)
	}
	header, _, _ := strings.Cut(string(stored), "\n")
	segtool("verify run")
	segtool("verify extended")
	segtool("manifest run")
	for line, want := range map[string]string{
		"overhead run --format csv": header,
		"simulate run --format csv": "h264-mp4-range-0.5s,steps,ewma",
		"report run -o -":           "Ship 1 s segments",
		// The second release added fields, and kept the version.
		"overhead extended --format csv": "combined-mp4-range-1s-scenes",
		"simulate extended --format csv": "h264-mp4-range-1s-scenes,steps,ewma",
		"report extended -o -":           "The fitted ladder",
		"encode run/h264-mp4-range-1s/54p.mp4 --ladder extended/fitted-ladder.yaml --dry-run": "96x54, 40 kb/s",
		"encode run/h264-mp4-range-1s/54p.mp4 --ladder tuned.yaml --dry-run":                  "-profile:v main",
		"ladder run/h264-mp4-range-1s/54p.mp4 --ladder ladder.yaml --dry-run -o run":          "96x54, 40 kb/s",
	} {
		if got := segtool(line); !strings.Contains(got, want) {
			t.Errorf("%s does not print %q", line, want)
		}
	}
}
