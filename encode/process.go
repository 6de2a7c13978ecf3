package encode

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"
)

// process is one run of ffmpeg or ffprobe.
type process struct {
	args   []string // the program first
	dir    string   // the working folder, if not ours
	stdin  io.Reader
	stdout io.Writer
	// strict makes any logged error a failure. It suits a process whose input
	// is known to be sound, because ffmpeg can exit 0 after a failed write.
	strict bool
	// started, if set, is called once the child holds its ends of any pipes, or has failed to start.
	started func()
	// watch, if set, sees every line of the log.
	watch func(line string)

	cpuTime time.Duration
	partial []byte
	errors  []string // the first and the latest distinct error lines
	last    string   // the last line of any kind
}

const (
	keptErrorLines = 4
	maxLogLine     = 4096
)

var (
	errorLevel = regexp.MustCompile(`^((?:\[[^\]]+\] )*?)(?:\[(?:error|fatal|panic)\]|Svt\[error\]:) `)
	diskFull   = regexp.MustCompile(`No space left on device|Dis[kc] quota exceeded`)
	logAddress = regexp.MustCompile(` @ (0x)?[0-9a-fA-F]+\]`)
)

// run runs the process to its end. Neither ctx's end nor this program's leaves it behind.
func (p *process) run(ctx context.Context) error {
	// Linux sends the parent-death signal when the starting thread ends, so that thread is held.
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()

	cmd := exec.CommandContext(ctx, p.args[0], p.args[1:]...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = p.stdin, p.stdout, p
	cmd.Dir, cmd.Env = p.dir, childEnvironment()
	cmd.WaitDelay = time.Minute
	release, err := startTethered(cmd)
	if p.started != nil {
		p.started()
	}
	if err == nil {
		err = cmd.Wait()
		release()
	}
	if state := cmd.ProcessState; state != nil {
		p.cpuTime = state.UserTime() + state.SystemTime()
	}
	p.logLine(string(p.partial))
	name := filepath.Base(p.args[0])
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case wasKilled(err):
		return fmt.Errorf("%s was killed, perhaps for lack of memory; lower the memory budget or --jobs", name)
	case err != nil:
		return fmt.Errorf("%s failed (%w): %s", name, err, p.complaint())
	case p.strict && len(p.errors) > 0:
		return fmt.Errorf("%s failed: %s", name, p.complaint())
	}
	return nil
}

// wasKilled reports a process that ended by SIGKILL, as one does that the kernel finds too large.
func wasKilled(err error) bool {
	exit, ok := errors.AsType[*exec.ExitError](err)
	if !ok {
		return false
	}
	status, ok := exit.Sys().(syscall.WaitStatus)
	return ok && status.Signaled() && status.Signal() == syscall.SIGKILL
}

func childEnvironment() []string {
	// The defaults come first, so the user's own setting wins. Huge pages save an encoder
	// a few percent of its time under glibc. SVT-AV1 has a log of its own. Colours would hide the log's levels.
	env := append([]string{"GLIBC_TUNABLES=glibc.malloc.hugetlb=1", "SVT_LOG=1"}, os.Environ()...)
	return append(env, "AV_LOG_FORCE_NOCOLOR=1")
}

// Write receives the log, and keeps a bounded part of it.
func (p *process) Write(data []byte) (int, error) {
	for line := range bytes.Lines(data) {
		p.partial = append(p.partial, line[:min(len(line), maxLogLine-len(p.partial))]...)
		if line[len(line)-1] == '\n' {
			p.logLine(string(p.partial))
			p.partial = p.partial[:0]
		}
	}
	return len(data), nil
}

func (p *process) logLine(line string) {
	line = logAddress.ReplaceAllString(strings.TrimSpace(line), "]")
	if line == "" {
		return
	}
	if p.watch != nil {
		p.watch(line)
	}
	p.last = line
	if !errorLevel.MatchString(line) {
		return
	}
	line = withoutLevel(line)
	if slices.Contains(p.errors, line) {
		return
	}
	if len(p.errors) == keptErrorLines {
		p.errors = slices.Delete(p.errors, keptErrorLines/2, keptErrorLines/2+1)
	}
	p.errors = append(p.errors, line)
}

func withoutLevel(line string) string { return errorLevel.ReplaceAllString(line, "$1") }

// complaint is the part of the log that explains a failure.
func (p *process) complaint() string {
	log := strings.Join(p.errors, "; ")
	// ffmpeg repeats this for every output, under names that mean nothing to the user.
	if cause := diskFull.FindString(log); cause != "" {
		return cause + "; free some space and run the command again"
	}
	switch {
	case log != "":
		return log
	case p.last != "":
		return p.last
	}
	return "it gave no reason"
}

func output(ctx context.Context, args ...string) (string, error) {
	var stdout strings.Builder
	err := (&process{args: args, stdout: &stdout}).run(ctx)
	return stdout.String(), err
}
