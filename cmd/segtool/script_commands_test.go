package main

import (
	"errors"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/segtool/segtool/internal/testutil/mediatest"
)

var scriptCommands = map[string]func(*testscript.TestScript, bool, []string){
	"status":    statusCommand,
	"clip":      clipCommand,
	"captioned": captionedCommand,
}

// statusCommand is "status N PROGRAM ARG...": the program must exit with status N.
func statusCommand(ts *testscript.TestScript, _ bool, args []string) {
	want, err := strconv.Atoi(args[0])
	ts.Check(err)
	got := 0
	var exit *exec.ExitError
	if err := ts.Exec(args[1], args[2:]...); errors.As(err, &exit) {
		got = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if got != want {
		ts.Fatalf("exit status %d, want %d", got, want)
	}
}

// clipCommand is "clip FILE SECONDS [FFMPEG OPTION...]": a 160x90, 24 fps test picture with
// a tone, in H.264 and AAC with a key frame every half second unless the options say otherwise.
func clipCommand(ts *testscript.TestScript, _ bool, args []string) {
	command := []string{
		"-v", "error", "-y", "-f", "lavfi", "-i", "testsrc2=s=160x90:r=24:d=" + args[1],
		"-f", "lavfi", "-i", "sine=r=48000:d=" + args[1],
		"-c:v", "libx264", "-preset", "veryfast", "-g", "12", "-sc_threshold", "0", "-c:a", "aac",
	}
	ts.Check(ts.Exec("ffmpeg", append(append(command, args[2:]...), "file:"+args[0])...))
}

// testKey finds a script's testing.TB among its values.
type testKey struct{}

// captionedCommand is "captioned FILE [FFMPEG OPTION...]": the clip of mediatest.Captioned.
func captionedCommand(ts *testscript.TestScript, _ bool, args []string) {
	t, _ := ts.Value(testKey{}).(testing.TB)
	path := mediatest.Captioned(t, args[0], strings.Join(args[1:], " "))
	ts.Check(os.WriteFile(ts.MkAbs(args[0]), mediatest.Load(t, path), 0o600))
}
