//go:build unix

package pipelinetest

import (
	"crypto/md5"
	"crypto/sha256"
	"encoding/xml"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/segtool/segtool/internal/testutil/testtool"
)

// bucket is as much of S3 as 'rclone copy' uses.
type bucket struct {
	sync.Mutex
	objects map[string]object
	// puts are the keys that were stored, in order.
	puts []string
	// refused is the end of the keys that may not be stored, if it is not empty.
	refused string
}

type object struct {
	Key, ETag    string
	Size         int
	LastModified time.Time

	contentType, sha256 string
}

func (b *bucket) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	b.Lock()
	defer b.Unlock()
	key, isObject := strings.CutPrefix(r.URL.Path, "/videos/")
	stored, exists := b.objects[key]
	switch {
	case !isObject && r.Method == http.MethodGet:
		b.list(w, r.URL.Query().Get("prefix"), r.URL.Query().Get("delimiter"))
	case !isObject:
	case r.Method == http.MethodPut && b.refused != "" && strings.HasSuffix(key, b.refused):
		w.WriteHeader(http.StatusForbidden)
	case r.Method == http.MethodPut:
		data, _ := io.ReadAll(r.Body)
		b.objects[key] = object{
			Key: key, ETag: fmt.Sprintf(`"%x"`, md5.Sum(data)), Size: len(data), LastModified: time.Now().UTC().Truncate(time.Second),
			contentType: r.Header.Get("Content-Type"), sha256: fmt.Sprintf("%x", sha256.Sum256(data)),
		}
		b.puts = append(b.puts, key)
		w.Header().Set("ETag", b.objects[key].ETag)
	case exists:
		w.Header().Set("ETag", stored.ETag)
		w.Header().Set("Content-Length", fmt.Sprint(stored.Size))
		w.Header().Set("Last-Modified", stored.LastModified.Format(http.TimeFormat))
	default:
		w.WriteHeader(http.StatusNotFound)
	}
}

func (b *bucket) list(w io.Writer, prefix, delimiter string) {
	type folder struct{ Prefix string }
	var result struct {
		XMLName        xml.Name `xml:"ListBucketResult"`
		Contents       []object
		CommonPrefixes []folder
	}
	for _, key := range slices.Sorted(maps.Keys(b.objects)) {
		rest, within := strings.CutPrefix(key, prefix)
		name, _, nested := strings.Cut(rest, "/")
		if within && nested && delimiter != "" {
			result.CommonPrefixes = append(result.CommonPrefixes, folder{prefix + name + "/"})
		} else if within {
			result.Contents = append(result.Contents, b.objects[key])
		}
	}
	result.CommonPrefixes = slices.Compact(result.CommonPrefixes)
	_ = xml.NewEncoder(w).Encode(result)
}

// publisher returns a function that runs the manual's script on a folder, with the remote "cdn" at url.
func publisher(t *testing.T, url string) func(folder string) error {
	manual, err := os.ReadFile("../../../docs/pipelines.md")
	must(t, err)
	script := regexp.MustCompile("(?s)```sh\n(#!/bin/sh\n# Usage: publish.sh.*?)```").FindSubmatch(manual)
	if script == nil {
		t.Fatal("the manual has no publish.sh")
	}
	home := t.TempDir()
	must(t, os.WriteFile(filepath.Join(home, "publish.sh"), script[1], 0o600))
	testtool.Program(t, "rclone")
	return func(folder string) error {
		command := exec.Command("sh", "publish.sh", folder, "cdn:videos/film/v1")
		command.Dir = home
		command.Env = []string{
			"PATH=" + os.Getenv("PATH"), "HOME=" + home, "AWS_EC2_METADATA_DISABLED=true", "RCLONE_RETRIES=1",
			"RCLONE_CONFIG_CDN_TYPE=s3", "RCLONE_CONFIG_CDN_PROVIDER=Other", "RCLONE_CONFIG_CDN_ENDPOINT=" + url,
			"RCLONE_CONFIG_CDN_ACCESS_KEY_ID=test", "RCLONE_CONFIG_CDN_SECRET_ACCESS_KEY=test",
		}
		if log, err := command.CombinedOutput(); err != nil {
			return fmt.Errorf("%w: %s", err, log)
		}
		return nil
	}
}

var publishedTypes = map[string]string{
	".mp4": "video/mp4", ".m4s": "video/iso.segment", ".webm": "video/webm", ".ts": "video/mp2t", ".jpg": "image/jpeg",
	".vtt": "text/vtt; charset=utf-8", ".m3u8": "application/vnd.apple.mpegurl", ".mpd": "application/dash+xml",
}

// stage is lower for a file that those of a higher one may name.
func stage(name string) int {
	switch {
	case path.Base(name) == "master.m3u8" || path.Ext(name) == ".mpd":
		return 3
	case path.Ext(name) == ".m3u8":
		return 2
	case path.Ext(name) == ".vtt":
		return 1
	}
	return 0
}

func TestTheManualsRecipePublishes(t *testing.T) {
	t.Parallel()
	dir, inputs := t.TempDir(), t.TempDir()
	subtitles := filepath.Join(inputs, "clip.en.srt")
	must(t, os.WriteFile(subtitles, []byte("1\n00:00:00,000 --> 00:00:01,000\nHello\n"), 0o600))
	testtool.Run(t, testtool.Segtool(t), "ladder", makeClip(t, filepath.Join(inputs, "clip.mp4"), "testsrc2"), "-o", dir, "--seg", "1",
		"--ladder", "48p:60k", "--preset", "ultrafast", "--codec", "h264,vp8", "--container", "mp4,ts,webm", "--subtitles", subtitles, "--thumbnails", "1")
	want := map[string]string{}
	for name, digest := range digests(t, dir) {
		if strings.Contains(name, "/") && !strings.Contains(name, "/.") {
			want["film/v1/"+name] = digest + " " + publishedTypes[path.Ext(name)]
		}
	}
	for _, name := range []string{".segtool/renditions/clear.mp4", "h264-mp4-files-1s/._1.m4s", "h264-mp4-files-1s/edited-1/master.m3u8", "run.earlier-1/a/manifest.mpd"} {
		must(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o700))
		must(t, os.WriteFile(filepath.Join(dir, name), []byte("private"), 0o600))
	}
	store := &bucket{objects: map[string]object{}, refused: "/2.m4s"}
	server := httptest.NewServer(store)
	defer server.Close()
	publish := publisher(t, server.URL)

	err := publish(dir)
	store.Lock()
	if err == nil || slices.ContainsFunc(store.puts, func(key string) bool { return stage(key) > 0 }) {
		t.Fatalf("after a segment was refused, the script returned %v and had sent %q", err, store.puts)
	}
	store.refused = ""
	store.Unlock()

	must(t, publish(dir))
	must(t, os.WriteFile(filepath.Join(dir, "h264-mp4-files-1s/48p/init.mp4"), []byte("another version"), 0o600))
	if publish(dir) == nil {
		t.Error("a changed file was not refused")
	}
	store.Lock()
	defer store.Unlock()
	got := map[string]string{}
	for key, o := range store.objects {
		got[key] = o.sha256 + " " + o.contentType
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("the store differs from the packages:\n%s", diff)
	}
	if len(store.puts) != len(want) || !slices.IsSortedFunc(store.puts, func(a, b string) int { return stage(a) - stage(b) }) {
		t.Errorf("files were sent twice, or before those that they name: %q", store.puts)
	}
}
