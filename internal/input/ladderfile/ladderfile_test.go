package ladderfile

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/fault"
)

func load(t *testing.T, name, text string) ([]encode.Rung, []string, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return Load(path)
}

func TestARungsOwnSettings(t *testing.T) {
	want := []encode.Rung{{Height: 360, Bitrate: 1_200_000, FrameRate: 30, Encoder: "libx264", Profile: "main", Level: "3.0", Options: "tune=film refs=2"}}
	const start = "- height: 360\n  bitrate: 1200k\n  encoder: libx264\n  profile: main\n"
	for _, rest := range []string{
		"  fps: 30\n  level: 3.0\n  options: tune=film refs=2\n",
		"  Frame Rate: 30 fps\n  level: '3,0'\n  Options: [tune=film, refs=2]\n",
		"  framerate: 60/2\n  level: 3.0\n  encoder_options:\n    tune: film\n    refs: 2\n",
	} {
		if got, _, err := load(t, "l.yaml", start+rest); err != nil || !slices.Equal(got, want) {
			t.Errorf("%q: got %+v, %v", rest, got, err)
		}
	}
	for rest, want := range map[string]string{"  fps: fast\n": "line 5", "  fps: 500\n": "outside 1 to 240", "  options: g=30\n": "would move key frames", "  level: a b\n": "not a level"} {
		if _, _, err := load(t, "l.yaml", start+rest); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", rest, err, want)
		}
	}
	// In a table they never counted.
	got, notices, err := load(t, "l.csv", "height,bitrate,fps,level\n360,1200k,as source,1\n")
	if err != nil || got[0] != (encode.Rung{Height: 360, Bitrate: 1_200_000}) || len(notices) != 1 {
		t.Errorf("got %+v, %q, %v", got, notices, err)
	}
}

func TestEveryFormGivesTheSameLadder(t *testing.T) {
	want := []encode.Rung{{Height: 360, Bitrate: 1_200_000}, {Width: 1280, Height: 720, Bitrate: 2_600_000}}
	for _, c := range []struct{ name, text string }{
		{"l.yaml", "rungs:\n  - height: 360\n    bitrate: 1200k\n  - {Width: 1280, Height: 720, Bitrate: 2.6 Mbps, name: hd}\n"},
		{"l.yml", "- {name: 360p, kbps: 1200}\n- {resolution: 1280×720, bitrate_kbps: 2600}\n"},
		{"l.yaml", "360p: 1,2M\n1280x720: 2600000\n"},
		{"l.yaml", "name: mine\nladder: ['360p:1200k', 1280x720: 2.6M]\n"},
		{"l.JSON", `[{"height": 360.0, "bitrate": 1.2e6}, {"width": 1280, "height": "720", "bitrate": "2600k"}]`},
		{"l.csv", "name,width,height,bitrate\nlow,,360,1200k\nhigh,1280,720,2.6M\n"},
		{"l.CSV", "Our ladder\r\n\r\nResolution;Bitrate (Mbps)\r\n360p;1,2\r\n1280 x 720;2,6\r\n"},
		{"l.tsv", "name\tkbps\n360p\t1200\n1280x720\t2600\n"},
		{"piped", "Title: ladder\nrung,target_kbps\n360p,1200\n1280x720,2600\n"},
		{"rungs.txt", "360p:1200k\n1280x720:2600k\n"},
		{"rungs.txt", "\ufeff# Ours\r\n\r\n360p:1,2M,  # phones\r\n1280 × 720 : 2.6 Mbps\r\n"},
		{"rungs.txt", "360p 1200k\n1280x720 @ 2,6 Mbps\n"},
		{"rungs.txt", "1. 360p - 1200 kbps\n2. 1280x720 = 2600k\n"},
		{"rungs.csv", "360p:1200k, 1280x720:2.6M"},
		{"rungs.yaml", "360p:1200k\n1280x720:2.6M\n"},
		{"rungs", "360p:1200k 1280x720:2.6M\n"},
		{"piped", "- 360p: 1200k\n- 1280x720: 2.6M\n"},
	} {
		if got, notices, err := load(t, c.name, c.text); err != nil || !slices.Equal(got, want) || len(notices) > 0 {
			t.Errorf("%q: got %v, %v, notices %q", c.text, got, err, notices)
		}
	}
	if got, _, err := Load("360p:1200k,1280x720:2.6M"); err != nil || !slices.Equal(got, want) {
		t.Errorf("inline: got %v, %v", got, err)
	}
}

func TestErrorsNameTheLine(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{"l.yaml", "- height: 360\n  bitrat: 1M\n", `line 2: unknown key "bitrat"`},
		{"l.yaml", "rung: []\n", `line 1: unknown key "rung"`},
		{"l.yaml", "rungs: []\n", "there are no rungs"},
		{"l.yaml", "- bitrate: 1M\n", "line 1: the rung has no size"},
		{"l.yaml", "- {height: 360, width: [640], bitrate: 1M}\n", "width: expected a single value"},
		{"l.yaml", "- {height: 360, bitrate: 1M, exact: true}\n", "needs a width"},
		{"l.csv", "height,bitrate\n360,1M\n2160,16000\n", `line 3: bitrate: "16000" is ambiguous without a unit`},
		{"l.txt", "360p:800k\n720p:fast\n", "line 2: "},
		{"l.txt", "360p:800k\n720p:2,600k\n", `line 2: "2,600k" is ambiguous`},
		{"l.txt", "360p:800\n", `line 1: "800" is ambiguous without a unit`},
		{"l.csv", "height,kB/s\n360,100\n", "bytes or bits"},
		{"l.csv", "height,bitrate\nHD,1M\n", `line 2: height: "HD" is not a size`},
		{"l.csv", "height,bitrate\n3,1M\n", "line 2: each side of a rung"},
		{"l.csv", "width,resolution,bitrate\n720,640x360,1M\n", "line 2: width: 720 contradicts"},
	} {
		if _, _, err := load(t, c.name, c.text); !fault.IsInput(err) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%q: got %v, want %q", c.text, err, c.want)
		}
	}
	for spec, want := range map[string]string{"gone.yaml": "cannot read gone.yaml", "usual": "nor a built-in ladder"} {
		if _, _, err := Load(spec); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", spec, err, want)
		}
	}
}
