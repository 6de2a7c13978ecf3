//go:build unix

package encode

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// scriptedFFmpeg returns the path of a shell script that stands for ffmpeg. The real one is $real.
// A test that calls it is not parallel: a script cannot run while another test's fork holds it open.
func scriptedFFmpeg(t *testing.T, script string) string {
	path := filepath.Join(t.TempDir(), "ffmpeg")
	check(t, os.WriteFile(path, fmt.Appendf(nil, "#!/bin/sh\nreal=%s\n%s\n", shellWords([]string{tools(t).FFmpeg}), script), 0o777))
	return path
}

func TestFindRefusesWhatCannotWork(t *testing.T) {
	for path, want := range map[string]string{
		filepath.Join(t.TempDir(), "absent"): "not found",
		scriptedFFmpeg(t, "echo hello"):      "does not answer",
		scriptedFFmpeg(t, `printf 'ffmpeg version 4.4.2 Copyright\nlibavformat    58. 76.100 / 58. 76.100\n'`): "4.4.2, which is too old",
	} {
		_, err := Find(t.Context(), path)
		wantInputError(t, err, path, want, "--ffmpeg")
	}
}

func TestCheckNamesWhatIsMissing(t *testing.T) {
	lacking := must(Find(t.Context(), filepath.Dir(scriptedFFmpeg(t, `"$real" "$@" | grep -v -e libx265 -e zscale`))))(t)
	source, settings := describedSource(640, 360, Ratio{25, 1}), quick()
	check(t, lacking.Check(t.Context(), source, wholeJob(t, source, settings).Renditions))
	source.Video.Transfer = "smpte2084"
	wantInputError(t, lacking.Check(t.Context(), source, wholeJob(t, source, settings).Renditions), "no zscale filter", "in.mp4")
	settings.Codecs = []Codec{HEVC}
	wantInputError(t, lacking.Check(t.Context(), source, wholeJob(t, source, settings).Renditions), "no libx265 encoder")
}

func TestFailuresAreExplainedAndLeaveNothing(t *testing.T) {
	source := probe(t, generate(t, "a.mp4", busyClip))
	for script, want := range map[string]string{
		// A limit on file size fails a write as a full disk does. ffmpeg 5.1 exits 0 if that is the last write.
		`trap '' XFSZ; ulimit -f 8; exec "$real" "$@"`:                                      "File too large",
		`case "$*" in *pipe:0*) echo '[libx264 @ 0x5f] [error] no luck' >&2; exit 1;; esac`: "[libx264] no luck",
		`case "$*" in *pipe:1*) echo '[fatal] no input' >&2; exit 1;; esac`:                 "no input",
		`case "$*" in *pipe:0*) kill -9 $$;; esac`:                                          "lack of memory",
		`case "$*" in *pipe:1*) "$real" "$@" 2>/dev/null | head -c 138240; exit 0;; esac`:   "cannot be decoded",
	} {
		failing := &Tools{FFmpeg: scriptedFFmpeg(t, script+"\n"+`exec "$real" "$@"`), listings: map[string]string{"-encoders": " V libx264\n"}}
		job := wholeJob(t, source, quick())
		err := NewPool(failing, 1, 0).Encode(t.Context(), job)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "a.mp4") {
			t.Errorf("got %v, want %q", err, want)
		}
		if files := readFolder(t, job.Dir); len(files) != 0 {
			t.Errorf("%q left %v", want, files)
		}
	}
}

// The decoder stands for one that needs the stream's first frame to decode any other.
func TestDamageThatOnlyASeekCausesIsAvoided(t *testing.T) {
	source := probe(t, generate(t, "a.mp4", changingClip))
	garbling := &Tools{FFmpeg: scriptedFFmpeg(t, `case "$*" in *seek_timestamp*) ;; *) exec "$real" "$@";; esac
		"$real" "$@" | LC_ALL=C tr '\000-\177' '\200-\377'
		echo '[h264 @ 0x5f] [error] error while decoding MB 7 0' >&2`)}
	var sizes []int
	for _, tools := range []*Tools{tools(t), garbling} {
		job := wholeJob(t, source, quick())
		job.Notice = func(line string) { t.Errorf("a sound file got the notice %q", line) }
		excerpts := must(NewPool(tools, 1, 0).EncodeWindows(t.Context(), job, []Window{{First: 100, End: 125}}))(t)
		sizes = append(sizes, len(must(os.ReadFile(excerpts[0][job.Renditions[0].Name].Path))(t)))
	}
	if sizes[0] != sizes[1] {
		t.Errorf("the window has %d bytes, and %d where a seek garbles it", sizes[0], sizes[1])
	}
}

// Debian's ffmpeg has no libvmaf, so SSIM plays its part and speaks its line.
func TestVMAFIsMeasuredWherePresent(t *testing.T) {
	job := wholeJob(t, probe(t, generate(t, "a.mp4", busyClip)), quick())
	encodeJob(t, job)
	withVMAF := &Tools{listings: map[string]string{"-filters": " ... libvmaf VV->V\n"}, FFmpeg: scriptedFFmpeg(t, `
		case "$*" in *libvmaf*) ;; *) exec "$real" "$@";; esac
		for arg; do shift; set -- "$@" "$(printf %s "$arg" | sed 's/libvmaf@t0v=n_subsample=[0-9]*/ssim@t0v/')"; done
		"$real" "$@" 2>&1 | sed 's/.*t0v @.*SSIM.*/[libvmaf@t0v @ 0x5f] [info] VMAF score: 87.250000/' >&2`)}
	if got := must(NewPool(withVMAF, 1, 0).Measure(t.Context(), job))(t)[job.Renditions[0].Name]; !got.HasVMAF || got.VMAF != 87.25 || got.SourceVMAF != 87.25 || got.SSIM > 1 {
		t.Errorf("got %+v", got)
	}
}

// endless runs an ffmpeg that never ends and that ignores a broken pipe. It holds stdout open while it lives.
func endless(ctx context.Context, t *testing.T, stdout *os.File) error {
	args := append([]string{tools(t).FFmpeg}, strings.Fields("-nostdin -v quiet -progress pipe:1 -re -f lavfi -i nullsrc=s=16x16 -f null -")...)
	return (&process{args: args, stdout: stdout}).run(ctx)
}

func TestNoFFmpegOutlivesSIGKILL(t *testing.T) {
	const marker = "ENCODE_TEST_PARENT"
	if os.Getenv(marker) != "" {
		t.Fatal(endless(t.Context(), t, os.Stdout))
	}
	t.Parallel()
	parent := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestNoFFmpegOutlivesSIGKILL$")
	parent.Env = append(os.Environ(), marker+"=1")
	stdout := bufio.NewReader(must(parent.StdoutPipe())(t))
	check(t, parent.Start())
	if line := must(stdout.ReadString('\n'))(t); !strings.HasPrefix(line, "frame=") {
		t.Fatalf("ffmpeg did not start: %q", line)
	}
	check(t, parent.Process.Kill())
	// A survivor would write this much progress in a minute; a dead one closes the pipe.
	if _, err := io.CopyN(io.Discard, stdout, 20_000); !errors.Is(err, io.EOF) {
		t.Error("ffmpeg is still running")
	}
	_ = parent.Wait()
}

func TestCancellingStopsFFmpeg(t *testing.T) {
	t.Parallel()
	reader, writer, err := os.Pipe()
	check(t, err)
	defer func() { _, _ = reader.Close(), writer.Close() }()
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		_, _ = reader.Read(make([]byte, 1))
		cancel()
	}()
	if err := endless(ctx, t, writer); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestAFullDiskIsReportedOnce(t *testing.T) {
	p := new(process)
	for _, name := range []string{"a.tmp", "b.tmp"} {
		_, _ = fmt.Fprintf(p, "[error] Error writing trailer of file:%s: No space left on device\n", name)
	}
	if got, want := p.complaint(), "No space left on device; free some space and run the command again"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
