package encode

import (
	"fmt"
	"strconv"
	"time"
)

// decoder is the command that decodes one track of one part to its standard output.
type decoder struct {
	args           []string
	remuxer        []string // if set, its output is the decoder's input
	frames         span     // of the title, for video
	readsWholeFile bool
}

// input reads the part on its own clock. Threads would conceal damage differently from run to run.
func (p part) input(path string) endpoint {
	in := fileInput(path, p.Bytes)
	in.options["copyts"], in.options["threads"] = "", "1"
	return in
}

func (p part) videoInput(path string) endpoint {
	in := p.input(path)
	in.options["reinit_filter"] = "0" // rebuilding the filters at a change of size would restart their clocks
	if p.Picture.FFmpegCrops {
		in.options["apply_cropping"] = "codec"
	}
	if p.Picture.Adaptive {
		in.options["noautorotate"] = ""
	}
	return in
}

// seek starts the input at a key frame near a timestamp.
func (e endpoint) seek(to time.Duration) {
	e.options["ss"], e.options["seek_timestamp"], e.options["noaccurate_seek"] = fmt.Sprintf("%.6f", to.Seconds()), "1", ""
}

var rawVideoOutput = endpoint{"pipe:1", options{"f": "rawvideo", "fps_mode": "passthrough", "max_error_rate": "1"}}

// videoDecoders yield the batch's frames when they are run in turn.
func (s *session) videoDecoders(b *batch, seek bool) (decoders []decoder) {
	title := s.Source.Video.keeping(b.hdr)
	for _, p := range s.Source.partsToDecode() {
		own := p.frames(title.FrameRate)
		frames := span{max(own.first, b.decoded.first), min(own.end, b.decoded.end)}
		switch {
		case frames.frames() <= 0:
		case p.Video == nil:
			decoders = append(decoders, s.blackFrames(title, frames))
		default:
			filters := p.videoDecodeFilters(title, span{frames.first - own.first, frames.end - own.first}, seek)
			in := p.videoInput(s.Source.Path)
			in.options["threads"] = strconv.Itoa(max(b.decoderThreads, 1))
			if seek {
				in.seek(b.from.Seek)
			}
			decoders = append(decoders, s.videoDecoder(p, in, filters, frames))
		}
	}
	return decoders
}

// orientationRemovers are the bitstream filters that remove the display orientation SEI. HEVC's removes all prefix SEI.
var orientationRemovers = map[string]string{"h264": "h264_metadata=display_orientation=remove", "hevc": "filter_units=remove_types=39"}

func (s *session) videoDecoder(p part, in endpoint, filters []filter, frames span) decoder {
	d := decoder{frames: frames, readsWholeFile: p.Bytes.Length == 0}
	streams := []string{strconv.Itoa(p.Video.Stream)}
	// Whatever it is told, ffmpeg 5.1 rebuilds its filters when a frame's orientation comes or goes.
	// A remuxer would not pass on timestamps that restart.
	remover := orientationRemovers[p.Video.Codec]
	if p.Picture.InFrames && remover != "" && p.Picture.Clock == nil {
		const lead = time.Hour // NUT has no negative times
		out := options{"f": "nut", "c": "copy", "bsf": remover, "output_ts_offset": decimal(lead.Seconds())}
		format := "nut"
		if p.Video.Untimed {
			format, out = p.Video.Codec, options{"f": p.Video.Codec, "c": "copy", "bsf": remover}
		}
		d.remuxer = s.pool.tools.command("error", p.input(s.Source.Path), branch{streams: streams, output: endpoint{"pipe:1", out}})
		in = endpoint{"pipe:0", options{"f": format, "copyts": "", "itsoffset": decimal(-lead.Seconds()), "threads": "1", "reinit_filter": "0", "noautorotate": ""}}
		streams = []string{"v"}
	}
	d.args = s.pool.tools.command("info", in, branch{streams: streams, filters: filters, output: rawVideoOutput})
	return d
}

func (s *session) blackFrames(title *Video, frames span) decoder {
	black := branch{
		streams: []string{"v"},
		filters: []filter{newFilter("trim", "end_frame=%d", frames.frames()), newFilter("scale", "%d:%d", title.Width, title.Height), {"format", title.pixelFormat()}},
		output:  rawVideoOutput,
	}
	return decoder{args: s.pool.tools.command("info", endpoint{"color=black:s=16x16", options{"f": "lavfi"}}, black)}
}

// audioDecoder yields a part's sound for a rendition: with timestamps in NUT, or bare where it is to be placed.
func (s *session) audioDecoder(p part, r Rendition) decoder {
	out := options{"f": "nut", "c:a": "pcm_f32le", "map_metadata": "-1", "map_chapters": "-1", "max_error_rate": "1"}
	if s.Source.placesSound(r.Audio) {
		out["f"] = "f32le"
	}
	tree := branch{filters: p.audioDecodeFilters(r), output: endpoint{"pipe:1", out}}
	for _, stream := range p.Sounds[r.Audio.Stream].Streams {
		tree.streams = append(tree.streams, strconv.Itoa(stream))
	}
	return decoder{args: s.pool.tools.command("info", p.input(s.Source.Path), tree), readsWholeFile: p.Bytes.Length == 0}
}
