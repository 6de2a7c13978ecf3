//go:build players

package playertest

import (
	"encoding/base64"
	"fmt"
	"path/filepath"
	"slices"
	"testing"

	"github.com/segtool/segtool/internal/testutil/browsertest"
	"github.com/segtool/segtool/internal/testutil/testtool"
)

const (
	cenc   = " --encrypt cenc --keys @keys.yaml"
	cbcs   = " --encrypt cbcs --keys @keys.yaml"
	aes128 = " --encrypt aes-128 --keys @keys.yaml"
	av1    = "segment @av1.mp4 @en.m4a --seg 1 "
)

var encryptedTitles = []title{
	{name: "cenc", command: h264 + cenc, manifests: both, heights: upward},
	{name: "cbcs", command: h264 + cbcs, manifests: both, heights: upward, except: []client{shakaHLS}},
	{name: "cbcs-uri", command: h264 + "--encrypt cbcs --keys @uri.yaml", manifests: hlsOnly, heights: upward, except: []client{hlsJS}},
	{name: "cenc-indexed-lead", command: h264 + "--layout indexed --clear-lead 1 --subtitles @film.de.srt" + cenc, manifests: both, heights: upward, subtitles: true},
	{name: "cbcs-chunks-lead", command: h264 + "--chunk 3f --clear-lead 1" + cbcs, manifests: both, straight: true, except: []client{shakaHLS}},
	{name: "webm", command: vp9 + "--layout indexed" + cenc, manifests: dashOnly, heights: upward},
	{name: "vp9-cbcs", command: vp9 + cbcs, manifests: both, heights: upward, except: []client{shakaHLS}},
	{name: "av1-cenc", command: av1 + cenc, manifests: both, straight: true},
	{name: "aes-ts", command: h264 + "--container ts" + aes128, manifests: hlsOnly, delay: reorderDelay, heights: upward},
	{name: "aes-mp4-lead", command: h264 + "--clear-lead 1" + aes128, manifests: hlsOnly, straight: true},
}

// license is the argument of useClearKey in clearkey.js.
type license struct {
	Player browsertest.Player `json:"player"`
	KeyID  string             `json:"keyID"`
	Key    string             `json:"key"`
	URL    string             `json:"licenseURL"`
}

var keyID, key = []byte("the ID of a key."), []byte("and its value...")

// writeKeys writes keys.yaml for the packager, and the license that players fetch.
func writeKeys(t *testing.T, dir string) license {
	granted := license{KeyID: base64.RawURLEncoding.EncodeToString(keyID), Key: base64.RawURLEncoding.EncodeToString(key), URL: "/license.json"}
	writeFile(t, dir, "keys.yaml", fmt.Appendf(nil, "keys: [{key_id: '%x', key: '%x'}]", keyID, key))
	writeFile(t, dir, "license.json", fmt.Appendf(nil, `{"keys": [{"kty": "oct", "kid": %q, "k": %q}]}`, granted.KeyID, granted.Key))
	return granted
}

func TestEncryptedTitlesInChromium(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	granted := writeKeys(t, dir)
	makeSources(t, dir)
	testtool.FFmpeg(t, expand(dir, "-i @90.mp4 -c:v libaom-av1 -usage realtime -cpu-used 8 -g 24 @av1.mp4")...)
	writeFile(t, dir, "uri.yaml", fmt.Appendf(nil, "keys: [{key_id: '%x', key: '%x', uri: '{key_id}.key'}]", keyID, key))
	for _, title := range encryptedTitles {
		makePackage(t, dir, title.name, title.command)
		writeFile(t, filepath.Join(dir, title.name), fmt.Sprintf("%x.key", keyID), key)
	}
	script, err := scripts.ReadFile("testdata/clearkey.js")
	if err != nil {
		t.Fatal(err)
	}
	inEveryClient(t, chromium, dir, func(t *testing.T, c client, page browsertest.Page) {
		own := granted
		own.Player = c.player
		page.JSON(t, string(script))
		call[bool](t, page, "useClearKey", own)
		for _, title := range encryptedTitles {
			manifest := manifestFor(c.extension, title.manifests)
			if manifest != "" && !slices.Contains(title.except, c) {
				t.Run(title.name, func(t *testing.T) { title.watch(t, page, c.player, "/"+title.name+"/"+manifest) })
			}
		}
	})
}
