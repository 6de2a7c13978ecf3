// Package inspect describes one media file: its tracks, their GOPs, the segment lengths
// that those allow, and its tree of boxes or elements.
package inspect

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/caption"
	"github.com/segtool/segtool/internal/media/mpegts"
	"github.com/segtool/segtool/isobmff"
	"github.com/segtool/segtool/segment"
	"github.com/segtool/segtool/webm"
)

// Options say what to look at.
type Options struct {
	// Lengths are the segment lengths to try on each video track.
	Lengths []time.Duration
	// Init names the initialization segment, if the file is a media segment.
	Init string
	// Full lists the blocks of each cluster and the points of the Cues.
	Full bool
}

// Report is what a file holds. Its JSON form is a contract: add to it, and rename nothing.
type Report struct {
	File string `json:"file"`
	// Container is mp4, webm, matroska, ts or jpeg.
	Container string `json:"container"`
	Bytes     int64  `json:"bytes"`
	// Fragments counts the movie fragments or clusters.
	Fragments int `json:"fragments"`
	// Indexed is true if there is a sidx for the whole file, or Cues.
	Indexed bool     `json:"indexed"`
	Tracks  []Track  `json:"tracks"`
	Tree    []*Node  `json:"tree"`
	Notices []string `json:"notices"`
	Image   *Image   `json:"image,omitempty"`
}

// File inspects the file at path. If its structure can be read and its tracks cannot,
// the report comes with the error, to show where the fault lies.
func File(path string, options Options) (*Report, error) {
	file, err := open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	job := inspection{Report: &Report{File: path, Bytes: file.Size(), Tracks: []Track{}, Tree: []*Node{}, Notices: []string{}}, file: file, full: options.Full}
	if options.Init != "" {
		if job.init, err = open(options.Init); err != nil {
			return nil, err
		}
		defer job.init.Close()
	}
	tracks, err := job.read()
	for _, t := range tracks {
		described := describe(t, options.Lengths)
		if described.Video != nil {
			described.Captions = job.captionsOf(t)
		}
		job.Tracks = append(job.Tracks, described)
		if first := slices.IndexFunc(t.Samples, segment.Sample.RandomAccess); first > 0 {
			job.Notices = append(job.Notices, fmt.Sprintf("track %d has %s before its first key frame", t.ID, count(first, "frame")))
		}
	}
	if err == nil {
		return job.Report, nil
	}
	if len(job.Tree) == 0 {
		job.Report = nil
	}
	return job.Report, fault.Inputf("%s: %w", path, err)
}

func open(path string) (*media.Raw, error) {
	file, err := media.OpenRaw(path)
	if errors.Is(err, media.ErrNotRegular) {
		return nil, fault.Inputf("%s is not a file; name a media file, or check a whole package with 'segtool verify'", path)
	}
	return file, err
}

type inspection struct {
	*Report
	file, init *media.Raw
	full       bool
	// demuxedCaptions are those of a transport stream, whose tracks have no Source.
	demuxedCaptions map[*segment.Track]caption.Stream
}

func (job *inspection) read() ([]*segment.Track, error) {
	container, err := media.Sniff(job.file, job.file.All(), "")
	if err != nil {
		return nil, err
	}
	switch container {
	case media.WebM:
		return job.readWebM()
	case media.MP4:
		return job.readMP4()
	case media.TS:
		return job.readTS()
	}
	if job.readImage() {
		return nil, nil
	}
	return nil, fmt.Errorf("%w: not MP4, MOV, WebM, Matroska or MPEG-TS; ffprobe reads other formats, and 'segtool verify' manifests", segment.ErrUnsupported)
}

func (job *inspection) blameInit(err error) error {
	return fmt.Errorf("its initialization segment %s: %w", job.init.Path, err)
}

func (job *inspection) has(name string) bool {
	return slices.ContainsFunc(job.Tree, func(n *Node) bool { return n.Name == name })
}

const needsInit = "this is a media segment; add --init with its initialization segment to see its tracks"

func (job *inspection) readMP4() ([]*segment.Track, error) {
	job.Container = "mp4"
	tree := treeBuilder{report: job.Report}
	walkErr := isobmff.Walk(job.file, job.Bytes, func(b isobmff.Box) error {
		tree.add(b.Depth, Node{Name: b.Type, Offset: b.Offset, Bytes: b.Length})
		return nil
	})
	var f *isobmff.File
	var err error
	switch {
	case job.has("moov") || !job.has("moof"):
		f, err = isobmff.Read(job.file, job.Bytes)
		if errors.Is(err, segment.ErrEncrypted) {
			f, err = job.readEncryptedMP4()
		}
	case job.init == nil:
		job.Notices = append(job.Notices, needsInit)
		return nil, walkErr
	default:
		if f, err = isobmff.ReadInit(job.init, job.init.All()); err != nil {
			return nil, job.blameInit(err)
		}
		f, err = f.ReadSegment(job.file, job.file.All())
	}
	if err != nil {
		return nil, err
	}
	job.Fragments, job.Indexed = len(f.Fragments), f.Index.Length > 0
	return f.Tracks, nil
}

func (job *inspection) readWebM() ([]*segment.Track, error) {
	job.Container = "webm"
	tree := treeBuilder{report: job.Report}
	clusters := map[int64]*Node{}
	walkErr := webm.Walk(job.file, job.Bytes, func(e webm.Element) bool {
		node := tree.add(e.Depth, Node{Name: e.Name, Offset: e.Offset, Bytes: e.Length, Value: e.Value, UnknownSize: e.UnknownSize})
		if node != nil && e.Name == "Cluster" {
			clusters[e.Offset] = node
		}
		if e.Name == "EBMLDocType" && e.Value == "matroska" {
			job.Container = e.Value
		}
		return node != nil && (job.full || e.Name != "Cluster" && e.Name != "Cues")
	})
	var f *webm.File
	var err error
	switch {
	case job.has("EBML"):
		f, err = webm.Read(job.file, job.Bytes)
		if errors.Is(err, segment.ErrEncrypted) {
			f, err = readEncryptedWebM(job.file, job.Bytes)
		}
	case job.init == nil:
		job.Notices = append(job.Notices, needsInit)
		return nil, walkErr
	default:
		if f, err = webm.ReadHeader(job.init, job.init.Size()); err != nil {
			return nil, job.blameInit(err)
		}
		f, err = f.ReadSegment(job.file, job.file.All())
	}
	if err != nil {
		return nil, err
	}
	for _, c := range f.Clusters {
		if node := clusters[c.Offset]; node != nil {
			frames := 0
			for _, span := range c.Spans {
				frames += span.Len()
			}
			node.Value = fmt.Sprintf("at %s s, %s", seconds(c.Time), count(frames, "frame"))
		}
	}
	job.Fragments, job.Indexed = len(f.Clusters), f.Cues.Length > 0 && job.has("EBML")
	job.Notices = append(job.Notices, f.Notices...)
	return f.Tracks, nil
}

func (job *inspection) readTS() ([]*segment.Track, error) {
	job.Container = "ts"
	var demuxer mpegts.Demuxer
	if job.init != nil {
		if _, err := demuxer.Read(job.init); err != nil {
			return nil, job.blameInit(err)
		}
	}
	f, err := demuxer.Read(job.file)
	if err != nil {
		return nil, err
	}
	tracks := make([]*segment.Track, len(f.Streams))
	job.demuxedCaptions = map[*segment.Track]caption.Stream{}
	for i, s := range f.Streams {
		tracks[i], job.demuxedCaptions[s.Track] = s.Track, s.Captions.Stream()
		node := &Node{Name: fmt.Sprintf("PID %d", s.Track.ID), Bytes: s.Packets * mpegts.PacketSize, Value: count(int(s.Packets), "packet")}
		if len(s.Track.Samples) > 0 {
			node.Offset = s.Track.Samples[0].Offset
		}
		job.Tree = append(job.Tree, node)
		if s.CounterGaps > 0 {
			job.Notices = append(job.Notices, fmt.Sprintf("%s has %s in its continuity counter", node.Name, count(s.CounterGaps, "gap")))
		}
		if s.CutShort {
			job.Notices = append(job.Notices, node.Name+" has a frame that is cut short")
		}
	}
	return tracks, nil
}
