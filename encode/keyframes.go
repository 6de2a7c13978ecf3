package encode

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/segment"
)

// cutList has the title's frames at which uneven GOPs start, and then its end.
type cutList []int64

// gopAt returns the title's frames in the GOP, or refresh cycle, that holds one of them.
func (r Rendition) gopAt(video *Video, frame int64) span {
	if r.cuts == nil {
		first := frame / int64(r.gop) * int64(r.gop)
		return span{first, min(first+int64(r.gop), video.Frames)}
	}
	next, _ := slices.BinarySearch(*r.cuts, frame+1)
	return span{(*r.cuts)[next-1], (*r.cuts)[next]}
}

// gopsIn returns the GOPs that start within frames, which itself starts with one.
func (r Rendition) gopsIn(video *Video, frames span) (gops []span) {
	for first := frames.first; first < frames.end; first = gops[len(gops)-1].end {
		gop := r.gopAt(video, first)
		if r.startsAnywhere {
			gop = span{first, min(first+int64(r.gop), frames.end)}
		}
		gops = append(gops, gop)
	}
	return gops
}

// samplesOf returns where some of the title's frames are in a file of the rendition that starts with the frame origin.
func (r Rendition) samplesOf(frames span, origin int64) segment.Span {
	step := int64(r.step)
	return segment.Span{First: int(ceilDiv(frames.first-origin, step)), End: int(ceilDiv(frames.end-origin, step))}
}

// GOPs returns the samples of each closed GOP, or refresh cycle, of a video rendition.
func (r Rendition) GOPs(source *Source) (gops []segment.Span) {
	for _, gop := range r.gopsIn(source.Video, span{0, source.Video.Frames}) {
		gops = append(gops, r.samplesOf(gop, 0))
	}
	return gops
}

func (r Rendition) addKeyFrameOptions(o options) {
	gop := r.gop / r.step
	switch {
	case r.cuts != nil:
		// A list of times would outgrow a command line, so they come as the chapters of another input.
		o["force_key_frames"] = "chapters"
		delete(o, "map_metadata") // without their titles, an MP4 file would be left invalid
		// libvpx and libaom count their own interval from the last key frame that they placed themselves.
		gop = int((*r.cuts)[len(*r.cuts)-1]) + 1
	case r.keyEvery > 0:
		o["force_key_frames"] = fmt.Sprintf("expr:eq(mod(mod(n,%d),%d),0)", gop, r.keyEvery/r.step)
	}
	o["g"], o["keyint_min"] = strconv.Itoa(gop), strconv.Itoa(gop)
}

// chapters returns, in ffmpeg's metadata format, a chapter for each GOP of a piece.
func (r Rendition) chapters(video *Video, piece span) []byte {
	var text strings.Builder
	text.WriteString(";FFMETADATA1\n")
	// Each starts a quarter of a frame early: ffmpeg 5 takes the nearest frame, and 7 the first that is not before it.
	const parts = 4
	at := func(frame int64) int64 { return max(parts*(frame-piece.first)-1, 0) }
	for _, gop := range r.gopsIn(video, piece) {
		fmt.Fprintf(&text, "[CHAPTER]\nTIMEBASE=%d/%d\nSTART=%d\nEND=%d\ntitle=GOP\n", video.FrameRate.Den, parts*video.FrameRate.Num, at(gop.first), at(gop.end))
	}
	return []byte(text.String())
}

func (s *session) chaptersPath(t task) string {
	return filepath.Join(s.sideFolder, fmt.Sprintf("%s-%d.ffmetadata", t.rendition.Key, t.piece.first))
}

// writeChapters writes what the batches' encoders read.
func (s *session) writeChapters(batches []*batch) error {
	for _, b := range batches {
		for _, t := range b.tasks() {
			if t.rendition.cuts == nil {
				continue
			}
			if err := os.WriteFile(s.chaptersPath(t), t.rendition.chapters(s.Source.Video, t.piece.span), 0o666); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkKeyFrames refuses a finished file in which a segment could not start where the plan has one.
func (r Rendition) checkKeyFrames(source *Source, path string) error {
	file, err := media.Open(path)
	if err != nil {
		return fmt.Errorf("the output of %s cannot be read: %s", r.encoder.name, err.Error())
	}
	defer file.Close()
	var track segment.Track
	if len(file.Tracks) > 0 {
		track = *file.Tracks[0]
	}
	if fault := r.keyFrameFault(source, &track); fault != "" {
		return fmt.Errorf("%s %s in %s, so its segments would not align; choose another --encoder or leave out its options", r.encoder.name, fault, r.Name)
	}
	return nil
}

func (r Rendition) keyFrameFault(source *Source, track *segment.Track) string {
	gops := r.GOPs(source)
	if wanted := gops[len(gops)-1].End; len(track.Samples) != wanted {
		return fmt.Sprintf("wrote %d frames where %d were wanted", len(track.Samples), wanted)
	}
	for _, gop := range gops {
		start, _ := track.Extent(gop)
		switch {
		case !track.Samples[gop.First].RandomAccess():
			return fmt.Sprintf("put no key frame at frame %d", gop.First)
		case start < track.PresentationTime(gop.First):
			return fmt.Sprintf("left the GOP at frame %d open", gop.First)
		}
	}
	return ""
}
