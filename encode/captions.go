package encode

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/caption"
)

// Raw frames carry no captions from the decoder to the encoders. So they are read from the
// source's packets, which needs no decoding, and kept by time for whoever packages the renditions.

var captionedCodecs = []string{"h264", "hevc", "av1", "mpeg2video"}

// isCaptionTrack reports one of QuickTime's.
func (p *probedStream) isCaptionTrack() bool { return p.CodecTag == "c608" || p.CodecTag == "c708" }

// findCaptions takes those in the video, or else those of the first caption track that has any.
func (p *partProbe) findCaptions(ctx context.Context, streams []*probedStream) (err error) {
	if p.video == nil {
		return nil
	}
	if p.announcesCaptions() {
		if p.captions, err = p.captionsInVideo(ctx); err != nil {
			return err
		}
	}
	if !slices.ContainsFunc(streams, (*probedStream).isCaptionTrack) {
		return nil
	}
	file, err := media.Index("the file", p.content, p.content.Size())
	if err != nil {
		p.notice("a caption track is left out: %v", err)
		return nil
	}
	for i, t := range file.Tracks {
		if !caption.IsTrack(t) {
			continue
		}
		stream, err := caption.Read(t)
		switch {
		case err != nil:
			return err
		case len(stream.Channels()) == 0:
			p.notice("track %d (%s) is left out: it shows no captions", i, t.Codec)
		case len(p.captions.Channels()) > 0:
			p.notice("track %d (%s) is left out: other captions are kept in its place", i, t.Codec)
		default:
			p.captions = stream
		}
	}
	return nil
}

// announcesCaptions looks at the start of each picture, where the listing says that it lies.
func (p *partProbe) announcesCaptions() bool {
	// In a program stream, a picture starts up to a pack of 2,048 bytes after its position.
	const headSize = 2560
	if !slices.Contains(captionedCodecs, p.video.Codec) {
		return false
	}
	head := make([]byte, headSize)
	return slices.ContainsFunc(p.video.log.packets, func(picture packet) bool {
		n, _ := p.content.ReadAt(head, picture.position) // an unknown position reads nothing
		return caption.Announced(head[:n])
	})
}

// codedPicture is what one packet of the video holds.
type codedPicture struct {
	captions caption.Collector
	// bFrame and scte20 are known for MPEG-2.
	bFrame, scte20 bool
}

// captionsInVideo returns the captions on the clock of the part's Start.
func (p *partProbe) captionsInVideo(ctx context.Context) (caption.Stream, error) {
	pictures, err := p.readPictures(ctx)
	if errors.Is(err, errOtherPackets) {
		p.notice("the closed captions are left out: ffmpeg and ffprobe divide the video differently; rewrite it with ffmpeg -i FILE -c copy")
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	times := p.presentationTimes(pictures)
	if times == nil {
		p.notice("the closed captions are left out: the video has B-frames and no presentation times to order them by; use a copy in MP4, Matroska or MPEG-TS")
		return nil, nil
	}
	var all caption.Collector
	for i := range pictures {
		all.Append(pictures[i].captions, times[i])
	}
	stream := all.Stream()
	if len(stream) == 0 && slices.ContainsFunc(pictures, func(c codedPicture) bool { return c.scte20 }) {
		p.notice("closed captions in the form of SCTE 20 are left out; only those of ATSC A/53 and of DVDs are read")
	}
	return stream, nil
}

var errOtherPackets = errors.New("the packets are not those of the listing")

// readPictures has ffmpeg write the video's packets end to end, and divides them by the listing's sizes.
func (p *partProbe) readPictures(ctx context.Context) ([]codedPicture, error) {
	packets, stdout := io.Pipe()
	out := endpoint{"pipe:1", options{"f": "data", "c": "copy", "copyinkf": ""}}
	ffmpeg := &process{
		args:   p.tools.command("error", p.input(p.file.Path), branch{streams: []string{strconv.Itoa(p.video.Index)}, output: out}),
		stdout: stdout,
	}
	var group errgroup.Group
	group.Go(func() error { return errors.Join(ffmpeg.run(ctx), stdout.Close()) })
	pictures := make([]codedPicture, len(p.video.log.packets))
	var data bytes.Buffer
	var read int64
	for i, listed := range p.video.log.packets {
		data.Reset()
		n, _ := io.CopyN(&data, packets, listed.size) // the pipe's only error is its end
		read += n
		pictures[i].captions.AddPicture(0, data.Bytes())
		if p.video.Codec == "mpeg2video" {
			pictures[i].bFrame, pictures[i].scte20 = isMPEG2BFrame(data.Bytes()), caption.IsSCTE20(data.Bytes())
		}
	}
	excess, _ := io.Copy(io.Discard, packets)
	if err := group.Wait(); err != nil {
		return nil, err
	}
	if excess > 0 || read != p.video.log.bytes {
		return nil, errOtherPackets
	}
	return pictures, nil
}

// isMPEG2BFrame reads picture_coding_type (ISO/IEC 13818-2 §6.2.3).
func isMPEG2BFrame(picture []byte) bool {
	const bidirectional = 3
	_, header, _ := bytes.Cut(picture, []byte{0, 0, 1, 0})
	return len(header) > 1 && header[1]>>3&7 == bidirectional
}

// presentationTimes returns when each packet is shown, or nil if that cannot be known without decoding.
func (p *partProbe) presentationTimes(pictures []codedPicture) []time.Duration {
	log := &p.video.log
	times := make([]time.Duration, len(pictures))
	if !log.lacksPTS() {
		for i := range times {
			times[i] = log.packets[i].pts - p.Picture.Bias
		}
		return times
	}
	if p.video.Codec != "mpeg2video" && p.video.ReorderedFrames > 0 {
		return nil
	}
	// A B-frame is shown as it is decoded, and any other picture when the next of its kind is.
	var order []int
	held := 0
	for i := 1; i < len(pictures); i++ {
		if pictures[i].bFrame {
			order = append(order, i)
		} else {
			order, held = append(order, held), i
		}
	}
	order = append(order, held)
	// The pictures from the first key frame on take the times that probing found, in turn.
	first := slices.Index(order, log.undecodable())
	for rank, i := range order {
		times[i] = p.timeOfPicture(rank-first) - p.Picture.Bias
	}
	return times
}

// timeOfPicture counts from the first picture that is shown, and goes on at the usual rate beyond those that have times.
func (p *partProbe) timeOfPicture(n int) time.Duration {
	if len(p.times) == 0 {
		return p.Start + p.Picture.Rate.duration(int64(n))
	}
	known := min(max(n, 0), len(p.times)-1)
	return p.times[known] + p.Picture.Rate.duration(int64(n-known))
}

// joinCaptions moves the captions of each part to where it lies in the title.
func (s *Source) joinCaptions(parts []*partProbe) {
	var joined caption.Stream
	for _, p := range parts {
		if len(p.captions) > 0 {
			start := p.Start - p.Picture.Rate.duration(1)/2
			joined = append(joined, p.captions.Cut(start, start+p.Duration, p.At-p.Start)...)
		}
	}
	if len(joined.Channels()) > 0 {
		s.Captions = joined.Pack()
	}
}
