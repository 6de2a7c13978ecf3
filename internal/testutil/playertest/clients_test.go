package playertest

import (
	"embed"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/segtool/segtool/internal/testutil/browsertest"
	"github.com/segtool/segtool/internal/testutil/testtool"
)

func TestMain(m *testing.M) { os.Exit(browsertest.Main(m)) }

//go:embed testdata/*.js
var scripts embed.FS

// client is a player with one kind of manifest.
type client struct {
	player    browsertest.Player
	extension string
}

var (
	dashJS    = client{browsertest.DashJS, ".mpd"}
	hlsJS     = client{browsertest.HLSJS, ".m3u8"}
	shakaDASH = client{browsertest.Shaka, ".mpd"}
	shakaHLS  = client{browsertest.Shaka, ".m3u8"}
)

var (
	both     = []string{"manifest.mpd", "master.m3u8"}
	dashOnly = both[:1]
	hlsOnly  = both[1:]
)

// manifestFor returns the manifest that has the extension, or nothing.
func manifestFor(extension string, manifests []string) string {
	for _, name := range manifests {
		if filepath.Ext(name) == extension {
			return name
		}
	}
	return ""
}

// browser opens a page that has a player and the files of dir.
type browser func(t testing.TB, player browsertest.Player, dir string) browsertest.Page

func chromium(t testing.TB, player browsertest.Player, dir string) browsertest.Page {
	return browsertest.OpenPlayer(t, player, dir)
}

// inEveryClient runs a subtest for each client, on a page that has the scripts in testdata.
// Playback mostly waits, so they all run at once, which t.Parallel would not allow.
func inEveryClient(t *testing.T, open browser, dir string, test func(*testing.T, client, browsertest.Page)) {
	var script []byte
	for _, name := range []string{"players.js", "viewing.js", "watch.js", "sync.js", "captions.js"} {
		text, err := scripts.ReadFile("testdata/" + name)
		if err != nil {
			t.Fatal(err)
		}
		script = append(script, text...)
	}
	var pages sync.WaitGroup
	for _, c := range []client{dashJS, hlsJS, shakaDASH, shakaHLS} {
		pages.Go(func() {
			t.Run(string(c.player)+c.extension, func(t *testing.T) {
				page := open(t, c.player, dir)
				page.JSON(t, string(script))
				test(t, c, page)
			})
		})
	}
	pages.Wait()
}

// call calls a function of the scripts.
func call[Result, Argument any](t *testing.T, page browsertest.Page, function string, argument Argument) Result {
	t.Helper()
	request, err := json.Marshal(argument)
	if err != nil {
		t.Fatal(err)
	}
	var result Result
	if err := json.Unmarshal(page.JSON(t, function+"("+string(request)+")"), &result); err != nil {
		t.Fatal(err)
	}
	return result
}

// expand splits a command into words, and makes those that start with "@" paths in dir.
func expand(dir, command string) []string {
	words := strings.Fields(command)
	for i, word := range words {
		if name, isPath := strings.CutPrefix(word, "@"); isPath {
			words[i] = filepath.Join(dir, name)
		}
	}
	return words
}

// makePackage runs a segtool command, and returns the URL of the package's folder in a site of dir.
func makePackage(t *testing.T, dir, name, command string) string {
	t.Helper()
	testtool.Run(t, testtool.Segtool(t), expand(dir, command+" -o @"+name)...)
	// A run has its package in a folder of its own.
	if packages, _ := filepath.Glob(filepath.Join(dir, name, "*-*-*-*s*")); len(packages) > 0 {
		return "/" + name + "/" + filepath.Base(packages[0]) + "/"
	}
	return "/" + name + "/"
}

func writeFile(t *testing.T, dir, name string, data []byte) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(dir, name), data, 0o600); err != nil {
		t.Fatal(err)
	}
}
