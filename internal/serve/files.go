package serve

import (
	"cmp"
	"fmt"
	"io/fs"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/segment"
)

const plainText = "text/plain; charset=utf-8"

// contentTypes does not depend on the system's table, which often calls .ts a translation file.
var contentTypes = map[string]string{
	".mpd":  "application/dash+xml",
	".m3u8": "application/vnd.apple.mpegurl",
	".mp4":  "video/mp4",
	".m4v":  "video/mp4",
	".m4a":  "audio/mp4",
	".m4s":  "video/iso.segment",
	".webm": "video/webm",
	".ts":   "video/mp2t",
	".jpg":  "image/jpeg",
	".vtt":  "text/vtt; charset=utf-8",
	".html": "text/html; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".csv":  "text/csv; charset=utf-8",
	".json": "application/json",
	".txt":  plainText,
}

func contentType(name string) string {
	return cmp.Or(contentTypes[strings.ToLower(path.Ext(name))], "application/octet-stream")
}

// folder is the only way to the bytes that are served.
type folder struct{ root *os.Root }

// open opens a regular file that lies inside the folder and is not hidden.
func (f folder) open(name string) (*os.File, fs.FileInfo, error) {
	local, err := filepath.Localize(name)
	if err != nil || strings.Contains("/"+name, "/.") {
		return nil, nil, fs.ErrNotExist
	}
	// Opening a named pipe would wait for its writer.
	if info, err := f.root.Stat(local); err != nil || !info.Mode().IsRegular() {
		return nil, nil, fs.ErrNotExist
	}
	file, err := f.root.Open(local)
	if err != nil {
		return nil, nil, err
	}
	info, err := file.Stat()
	if err != nil {
		_ = file.Close()
		return nil, nil, err
	}
	return file, info, nil
}

// appendPart appends part of a package's resource to buffer. The package is in dir.
func (f folder) appendPart(buffer []byte, dir string, resource manifest.Resource, part segment.ByteRange) ([]byte, error) {
	name, err := resource.Path()
	if err != nil {
		return nil, err
	}
	name = path.Join(dir, filepath.ToSlash(name))
	file, info, err := f.open(name)
	if err != nil {
		return nil, fmt.Errorf("%s cannot be read from the folder that is served", name)
	}
	defer func() { _ = file.Close() }()
	if whole := resource.Range.Length == 0; whole && info.Size() != resource.Size || info.Size() < resource.Range.End() {
		return nil, fmt.Errorf("%s has changed; start 'segtool serve' again", name)
	}
	at := len(buffer)
	buffer = append(buffer, make([]byte, part.Length)...)
	if _, err := file.ReadAt(buffer[at:], resource.Range.Offset+part.Offset); err != nil {
		return nil, fmt.Errorf("%s cannot be read to its end", name)
	}
	return buffer, nil
}

func whole(resource manifest.Resource) segment.ByteRange {
	return segment.ByteRange{Length: resource.Size}
}

func (s *Server) serveFile(w http.ResponseWriter, r *http.Request) {
	name := r.PathValue("path")
	file, info, err := s.folder.open(name)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	defer func() { _ = file.Close() }()
	w.Header().Set("Content-Type", contentType(name))
	// Last-Modified alone would miss a file that is rewritten within a second.
	w.Header().Set("ETag", fmt.Sprintf(`"%x-%x"`, info.ModTime().UnixNano(), info.Size()))
	http.ServeContent(w, r, "", info.ModTime(), file)
}

func send(w http.ResponseWriter, contentType string, body []byte) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	_, _ = w.Write(body) // only the client that left is affected
}
