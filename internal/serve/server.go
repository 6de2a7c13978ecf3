// Package serve previews a run or a package: its files as they are, pushed over a WebSocket,
// or replayed as a live channel, with a Media Source player for all three.
package serve

import (
	"cmp"
	"context"
	"embed"
	"errors"
	"io"
	"io/fs"
	"log"
	"net"
	"net/http"
	"os"
	"sync"
	"time"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/simulate/trace"
)

const (
	defaultStallTimeout = 30 * time.Second
	idleTimeout         = 2 * time.Minute
	maxHeaderBytes      = 64 << 10
)

//go:embed player
var playerFiles embed.FS

// Options say who may use a Server, and how fast.
type Options struct {
	// Throttle, if set, is the link that all manifests and media share.
	Throttle *trace.Trace
	// CORS lets pages from any origin read responses.
	CORS bool
	// Origins are other sites, such as "https://example.com", whose pages may read responses
	// and open WebSockets.
	Origins []string
	// Hosts are the names, besides localhost and IP addresses, that requests may be addressed to.
	Hosts []string
	// StallTimeout is how long a client may take to send a request, or go without reading.
	// Zero means 30 seconds.
	StallTimeout time.Duration
}

// Server serves one folder.
type Server struct {
	options Options
	folder  folder
	catalog *catalog
	link    *link
}

// New returns a server for dir, a run's folder or one package.
func New(ctx context.Context, dir string, options Options) (*Server, error) {
	options.StallTimeout = cmp.Or(options.StallTimeout, defaultStallTimeout)
	if info, err := os.Stat(dir); err != nil {
		return nil, fault.Input(err)
	} else if !info.IsDir() {
		return nil, fault.Inputf("%s is a file; give the folder that 'segtool ladder' or 'segtool segment' wrote", dir)
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, fault.Input(err)
	}
	server := &Server{options: options, folder: folder{root}}
	if server.catalog, err = readCatalog(ctx, dir, server.folder, time.Now()); err != nil {
		_ = root.Close()
		return nil, err
	}
	if options.Throttle != nil {
		server.link = &link{trace: options.Throttle}
	}
	return server, nil
}

// Close releases the folder.
func (s *Server) Close() error { return s.folder.root.Close() }

// Serve answers on listener until ctx ends. It then closes every connection and returns nil.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	ctx, cancel := context.WithCancel(ctx)
	var connections sync.WaitGroup
	server := &http.Server{
		Handler:           s.guard(s.routes()),
		ReadHeaderTimeout: s.options.StallTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeaderBytes,
		ErrorLog:          log.New(io.Discard, "", 0),
		BaseContext:       func(net.Listener) context.Context { return ctx },
		ConnContext:       withConn,
	}
	context.AfterFunc(ctx, func() { _ = server.Close() })
	err := server.Serve(&connListener{listener, ctx, s.options.StallTimeout, &connections})
	cancel()
	connections.Wait()
	if errors.Is(err, http.ErrServerClosed) {
		return nil
	}
	return err
}

func (s *Server) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", servePlayer)
	mux.HandleFunc("GET /player/{asset}", servePlayer)
	mux.HandleFunc("GET /packages.json", s.serveCatalog)
	mux.HandleFunc("GET /time", serveTime)
	mux.HandleFunc("GET /files/{path...}", s.throttled(s.serveFile))
	mux.HandleFunc("GET /captions/{package}/{file}", s.serveCaptions)
	mux.HandleFunc("GET /push/{package}", s.throttled(s.servePush))
	mux.HandleFunc("GET /live/{package}/{manifest}", s.throttled(s.live(serveLiveManifest)))
	mux.HandleFunc("GET /live/{package}/{track}/{segment}", s.throttled(s.live(serveLiveMedia)))
	return mux
}

func (s *Server) throttled(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		connOf(r).link.Store(s.link)
		next(w, r)
	}
}

func servePlayer(w http.ResponseWriter, r *http.Request) {
	name := cmp.Or(r.PathValue("asset"), "index.html")
	data, err := fs.ReadFile(playerFiles, "player/"+name)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Content-Security-Policy", "default-src 'self'; media-src 'self' blob:; img-src 'self' data:")
	send(w, contentType(name), data)
}

// serveTime answers a UTCTiming request (ISO/IEC 23009-1 §5.8.5.7).
func serveTime(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Cache-Control", "no-store")
	send(w, plainText, time.Now().UTC().AppendFormat(nil, "2006-01-02T15:04:05.000Z"))
}
