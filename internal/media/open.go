package media

import (
	"fmt"
	"io"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/internal/media/mpegts"
	"github.com/segtool/segtool/isobmff"
	"github.com/segtool/segtool/segment"
	"github.com/segtool/segtool/webm"
)

// File is an open media file and its index. MP4 or WebM is set if it is of that container.
type File struct {
	Path      string
	Container Container
	Tracks    []*segment.Track
	MP4       *isobmff.File
	WebM      *webm.File
	// Notices say what the tracks lack of the file.
	Notices []string

	raw *Raw
}

// Open indexes an MP4, MOV, WebM, Matroska or MPEG-TS file, whatever its name says it is.
func Open(path string) (*File, error) {
	raw, err := OpenRaw(path)
	if err != nil {
		return nil, err
	}
	f, err := Index(path, raw.file, raw.Size())
	if err != nil {
		raw.Close()
		return nil, err
	}
	f.raw = raw
	return f, nil
}

// Index is Open for media that is not one file. Messages refer to it by name.
func Index(name string, r io.ReaderAt, size int64) (*File, error) {
	f := &File{Path: name}
	err := f.index(r, size)
	if err == nil {
		err = f.markRecoveryPoints()
	}
	if err != nil {
		return nil, fault.Inputf("%s: %w", name, err)
	}
	return f, nil
}

// Close releases the file that Open opened, after which its tracks' payload cannot be read.
func (f *File) Close() {
	if f.raw != nil {
		f.raw.Close()
	}
}

func (f *File) index(r io.ReaderAt, size int64) (err error) {
	f.Container, err = Sniff(r, segment.ByteRange{Length: size}, "")
	if err != nil {
		return err
	}
	switch f.Container {
	case WebM:
		f.WebM, err = webm.Read(r, size)
		if err == nil {
			f.Tracks, f.Notices = f.WebM.Tracks, f.WebM.Notices
		}
	case MP4:
		f.MP4, err = isobmff.Read(r, size)
		if err == nil {
			f.Tracks = f.MP4.Tracks
		}
	case TS:
		f.Tracks, f.Notices, err = mpegts.Index(r, size)
	default:
		err = fmt.Errorf("%w: not an MP4, MOV, WebM, Matroska or MPEG-TS file; 'segtool ladder' reads other formats", segment.ErrUnsupported)
	}
	return err
}

// markRecoveryPoints corrects files, ffmpeg's among them, that list the start of a gradual
// refresh as a sync sample, though the picture is not right until the refresh has ended.
func (f *File) markRecoveryPoints() error {
	for _, t := range f.Tracks {
		if t.Codec != segment.H264 {
			continue
		}
		for i := range t.Samples {
			if !t.Samples[i].Key {
				continue
			}
			access, err := codecinfo.SampleAccess(t, i)
			// Damage inside a sample is the decoder's affair: samples are copied as they are.
			if err != nil && !segment.IsMediaError(err) {
				return err
			}
			if access.Recovery && !access.Key && access.RollDistance > 0 {
				t.Samples[i].Key, t.Samples[i].Recovery = false, true
				t.RollDistance = max(t.RollDistance, access.RollDistance)
			}
		}
	}
	return nil
}
