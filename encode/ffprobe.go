package encode

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/segtool/segtool/segment"
)

// inputFormats are the containers that hold all their own media. Playlists and
// other formats that name further files or URLs are left out on purpose.
const inputFormats = "mov,matroska,avi,mpeg,mpegts,mxf,ogg,yuv4mpegpipe,flv,asf,nut,ivf,dv,gxf,wtv,rm,gif,apng," +
	"h264,hevc,mpegvideo,m4v,obu,vc1,dnxhd,wav,w64,aiff,caf,au,flac,mp3,aac,loas,ac3,eac3,dts,truehd,amr,ape,wv"

// fileURL keeps ffmpeg from reading a name as an option or a protocol.
func fileURL(path string) string { return "file:" + path }

// fileInput reads a range of a file, or all of it for the zero range, and allows ffmpeg to reach nothing else.
func fileInput(path string, within segment.ByteRange) endpoint {
	in := endpoint{fileURL(path), options{"protocol_whitelist": "file", "format_whitelist": inputFormats}}
	if within.Length > 0 {
		in.url = fmt.Sprintf("subfile,,start,%d,end,%d,,:%s", within.Offset, within.End(), in.url)
		in.options["protocol_whitelist"] = "file,subfile"
	}
	return in
}

func (t *Tools) probeCommand(in endpoint, args ...string) []string {
	command := []string{t.FFprobe, "-loglevel", "level+warning", "-protocol_whitelist", in.options["protocol_whitelist"], "-format_whitelist", inputFormats}
	return slices.Concat(command, args, []string{in.url})
}

// probedFile is ffprobe's account of a file.
type probedFile struct {
	Streams    []*probedStream   `json:"streams"`
	Programmes []probedProgramme `json:"programs"`
	Format     struct {
		Names   string `json:"format_name"`
		Streams int    `json:"nb_streams"` // with those that ffmpeg met too late to read
	} `json:"format"`

	truncated bool
}

func (f *probedFile) format() string {
	name, _, _ := strings.Cut(f.Format.Names, ",")
	return name
}

type probedProgramme struct {
	Number  int               `json:"program_num"`
	Tags    map[string]string `json:"tags"`
	Streams []struct {
		Index int `json:"index"`
	} `json:"streams"`
}

type probedStream struct {
	Index           int               `json:"index"`
	Type            string            `json:"codec_type"`
	Codec           string            `json:"codec_name"`
	CodecTag        string            `json:"codec_tag_string"`
	TimeBase        string            `json:"time_base"`
	Duration        string            `json:"duration"`
	Width           int               `json:"width"`
	Height          int               `json:"height"`
	PixelAspect     string            `json:"sample_aspect_ratio"`
	PixelFormat     string            `json:"pix_fmt"`
	Range           string            `json:"color_range"`
	Matrix          string            `json:"color_space"`
	Primaries       string            `json:"color_primaries"`
	Transfer        string            `json:"color_transfer"`
	ReorderedFrames int               `json:"has_b_frames"`
	FieldOrder      string            `json:"field_order"`
	BaseRate        string            `json:"r_frame_rate"`
	AverageRate     string            `json:"avg_frame_rate"`
	SampleRate      string            `json:"sample_rate"`
	Channels        int               `json:"channels"`
	ChannelLayout   string            `json:"channel_layout"`
	Tags            map[string]string `json:"tags"`
	SideData        sideData          `json:"side_data_list"`
	Disposition     struct {
		Default         int `json:"default"`
		Forced          int `json:"forced"`
		AttachedPic     int `json:"attached_pic"`
		Comment         int `json:"comment"`
		VisualImpaired  int `json:"visual_impaired"`
		Descriptions    int `json:"descriptions"`
		HearingImpaired int `json:"hearing_impaired"`
		Captions        int `json:"captions"`
	} `json:"disposition"`

	log packetLog
}

type sideData []struct {
	Type          string  `json:"side_data_type"`
	Rotation      float64 `json:"rotation"`
	DisplayMatrix string  `json:"displaymatrix"`
	crop
	hdrSideData
}

func (p *probedStream) continuous() bool { return p.Type == "video" || p.Type == "audio" }

func (p *probedStream) sampleRate() int {
	rate, _ := strconv.Atoi(p.SampleRate)
	return rate
}

// tag returns a tag as one line. Matroska and Ogg write the names in capitals.
func (p *probedStream) tag(name string) string {
	value, found := p.Tags[name]
	if !found {
		value = p.Tags[strings.ToUpper(name)]
	}
	return strings.Join(strings.Fields(value), " ")
}

// list reads a file's headers and every packet.
func (t *Tools) list(ctx context.Context, in endpoint) (*probedFile, error) {
	listing, stdout := io.Pipe()
	var truncated, shortRead bool
	ffprobe := &process{
		args: t.probeCommand(in, "-of", "json=compact=1", "-show_streams", "-show_entries",
			"packet=codec_type,stream_index,pts_time,dts_time,duration_time,size,pos,flags:packet_side_data=side_data_type:"+
				"program=program_num:program_stream=index:program_tags=service_name:format=format_name,nb_streams"),
		stdout: stdout,
		watch: func(line string) {
			truncated = truncated || saysTruncated(line)
			shortRead = shortRead || saysShortRead(line)
		},
	}
	var group errgroup.Group
	group.Go(func() error { return errors.Join(ffprobe.run(ctx), stdout.Close()) })
	logs, headers := readListing(listing)
	failure := group.Wait()

	var file probedFile
	err := json.Unmarshal(headers, &file)
	switch {
	case failure != nil && len(logs) == 0 && file.Format.Names == "":
		return nil, explainUnreadable(in, ffprobe.complaint())
	case failure != nil && truncated:
		return nil, errTruncated
	case failure != nil:
		return nil, fmt.Errorf("cannot be read to its end: %w", failure)
	case err != nil:
		return nil, fmt.Errorf("cannot read ffprobe's answer: %w", err)
	}
	file.truncated = truncated || shortRead && shortReadsAtTheEnd(file.format())
	for _, stream := range file.Streams {
		if log := logs[stream.Index]; log != nil {
			stream.log = *log
		}
	}
	return &file, nil
}

// readListing returns the packets of each stream, and the rest of ffprobe's answer as a JSON
// object. The packets, which may be millions, have only plain fields and are read without a parser.
func readListing(listing io.Reader) (logs map[int]*packetLog, headers []byte) {
	logs = map[int]*packetLog{}
	var p packet
	count := 0
	finishPacket := func() {
		if p.kind == "" {
			return
		}
		if logs[p.stream] == nil {
			logs[p.stream] = &packetLog{}
		}
		p.order = count
		count++
		logs[p.stream].add(p)
	}
	lines := bufio.NewReader(listing)
	for {
		line, err := lines.ReadString('\n')
		line = strings.TrimSpace(line)
		startsHeaders := strings.HasPrefix(line, `"programs"`) || strings.HasPrefix(line, `"streams"`)
		if err != nil || startsHeaders {
			finishPacket()
			rest := bytes.NewBufferString("{" + line)
			_, _ = rest.ReadFrom(lines) // the pipe's only error is its end
			return logs, rest.Bytes()
		}
		for field := range strings.SplitSeq(line, ",") {
			name, value, _ := strings.Cut(field, ":")
			name = strings.Trim(name, `{" `)
			if name == "codec_type" {
				finishPacket()
			}
			p.set(name, strings.Trim(value, `}]" `))
		}
	}
}

func explainUnreadable(in endpoint, complaint string) error {
	complaint = strings.ReplaceAll(complaint, in.url+": ", "")
	switch {
	case strings.Contains(complaint, "not on whitelist"):
		return errors.New("a playlist, a still image or another format that is not supported; give one video or audio file, such as MP4, MOV, MKV or TS")
	case strings.Contains(complaint, "moov atom not found"):
		return fmt.Errorf("truncated, or not the %s file that its name says: it has no index (moov); copy or export it again", filepath.Ext(in.url))
	case saysTruncated(complaint):
		return errTruncated
	}
	return unplayableError{fmt.Errorf("not a video or audio file that ffmpeg can read (%s); check that it plays", complaint)}
}
