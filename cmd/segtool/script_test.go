package main

import (
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"segtool": main})
}

// TestScripts runs the scripts in testdata/script, which read as a user's terminal does.
func TestScripts(t *testing.T) { runScripts(t, "testdata/script") }

// TestSlowScripts runs those that make many runs, and that make test leaves to make test-slow.
func TestSlowScripts(t *testing.T) { runScripts(t, "testdata/script/slow") }

func runScripts(t *testing.T, dir string) {
	testscript.Run(t, testscript.Params{
		Dir:  dir,
		Cmds: scriptCommands,
		Setup: func(env *testscript.Env) error {
			env.Values[testKey{}] = env.T()
			return nil
		},
	})
}
