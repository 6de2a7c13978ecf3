// Command seams compares each segment of a long title with the same segment from one unbroken
// run of plain ffmpeg, and runs the decoder's buffer model over both.
//
//	go run ./bench/seams [-codec LIST] [-seconds N] [-height N] [-kbps N] [CLIP...]
//
// Without clips it takes BENCH_FILM, motion graphics, a fixed camera and a hand-held one.
package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/segtool/segtool/bench/internal/benchtool"
)

// encoders are segtool's veryfast, as one would type it for ffmpeg.
var encoders = map[string]struct{ options, crf, crfOptions string }{
	"h264": {"-c:v libx264 -preset veryfast -x264-params scenecut=0:cpu-independent=1:stitchable=1", "23", ""},
	"hevc": {"-c:v libx265 -preset veryfast -x265-params scenecut=0:open-gop=0:pools=none:frame-threads=1:info=0:log-level=error", "26", ""},
	"vp8":  {"-c:v libvpx -deadline good -cpu-used 5 -auto-alt-ref 0 -lag-in-frames 0 -keyint_min GOP", "20", "-b:v CEILING"},
	"vp9":  {"-c:v libvpx-vp9 -deadline realtime -cpu-used 5 -auto-alt-ref 0 -lag-in-frames 0 -keyint_min GOP", "33", "-b:v 0"},
	"av1":  {"-c:v libaom-av1 -usage realtime -cpu-used 7 -auto-alt-ref 0 -lag-in-frames 0 -keyint_min GOP", "33", "-b:v 0"},
}

type bench struct {
	codecs                []string
	seconds, height, kbps int
	segtool, dir          string
}

func main() {
	var b bench
	codecs := flag.String("codec", "h264,hevc", "any of h264, hevc, vp8, vp9, av1")
	flag.IntVar(&b.seconds, "seconds", 160, "length of the title; a shorter clip is looped")
	flag.IntVar(&b.height, "height", 144, "height of the rung")
	flag.IntVar(&b.kbps, "kbps", 100, "bitrate of the rung")
	flag.Parse()
	b.codecs = strings.Split(*codecs, ",")
	if err := b.run(flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "bench/seams:", err)
		os.Exit(1)
	}
}

const rowFormat = "%-22s %-5s %-9s %4v %9v %9v %9v %9v\n"

func (b bench) run(clips []string) (err error) {
	if clips, err = benchtool.Clips(clips); err != nil {
		return err
	}
	if b.dir, err = os.MkdirTemp("", "bench-seams"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(b.dir)) }()
	if b.segtool, err = benchtool.Segtool(b.dir); err != nil {
		return err
	}
	fmt.Printf("%d s at %dp, %d kb/s or a CRF, veryfast, segments of 0.5 and 4 s.\n", b.seconds, b.height, b.kbps)
	fmt.Println("A segment's PSNR less plain ffmpeg's (target: -1 dB or more without --pieces), and the buffer's lowest level.")
	fmt.Printf("\n"+rowFormat, "clip", "codec", "mode", "GOP", "worst dB", "mean dB", "buffer %", "ffmpeg's")
	for _, clip := range clips {
		if err := b.makeMaster(clip); err != nil {
			return err
		}
		for _, codec := range b.codecs {
			if err := b.compare(filepath.Base(clip), codec); err != nil {
				return err
			}
		}
	}
	return nil
}

func (b bench) master() string { return filepath.Join(b.dir, "master.mp4") }

// width is that of 16:9, to which every clip is stretched.
func (b bench) width() int { return b.height * 8 / 9 * 2 }

func ffmpeg(inputOptions, input, outputOptions, output string) error {
	command := append(strings.Fields("ffmpeg -nostdin -v error -y "+inputOptions), "-i", "file:"+input)
	_, err := benchtool.Run(append(append(command, strings.Fields(outputOptions)...), output)...)
	return err
}

// makeMaster stores the clip losslessly at the rung's size, so that both programs encode the same pictures.
func (b bench) makeMaster(clip string) error {
	once := filepath.Join(b.dir, "once.mp4")
	lossless := fmt.Sprintf("-t %d -an -vf scale=%d:%d,setsar=1,format=yuv420p -fps_mode cfr -c:v libx264 -preset ultrafast -qp 0 -g 50 "+
		"-color_range tv -colorspace bt709 -color_primaries bt709 -color_trc bt709", b.seconds, b.width(), b.height)
	if err := ffmpeg("", clip, lossless, once); err != nil {
		return err
	}
	return ffmpeg("-stream_loop -1", once, fmt.Sprintf("-t %d -c copy", b.seconds), b.master())
}

// compare prints a codec's rows.
func (b bench) compare(clip, codec string) error {
	encoder, known := encoders[codec]
	if !known {
		return fmt.Errorf("there is no codec %q", codec)
	}
	bitrate := fmt.Sprintf("-b:v %d -maxrate %d -bufsize %d", b.kbps*1000, b.kbps*1500, b.kbps*2000)
	plainResults := map[string]result{}
	for _, mode := range []struct{ flags, plain string }{
		{"", bitrate},
		{"--pieces", bitrate},
		{"--crf " + encoder.crf, "-crf " + encoder.crf + " " + encoder.crfOptions},
	} {
		files, err := b.encode(codec, mode.flags)
		if err != nil {
			return err
		}
		for _, file := range files {
			gop, err := strconv.Atoi(gopInName.FindString(filepath.Base(file))[len("gop"):])
			if err != nil {
				return err
			}
			options := strings.NewReplacer("GOP", strconv.Itoa(gop), "CEILING", strconv.Itoa(60*b.width()*b.height)).
				Replace(encoder.options + " -threads 1 -g GOP " + mode.plain)
			plain, found := plainResults[options]
			if !found {
				if plain, err = b.plain(options, filepath.Ext(file), gop); err != nil {
					return err
				}
				plainResults[options] = plain
			}
			ours, err := b.measure(file, gop)
			if err != nil {
				return err
			}
			worst, mean, err := ours.less(plain)
			if err != nil {
				return err
			}
			buffer, plainBuffer := "", ""
			if mode.plain == bitrate {
				buffer, plainBuffer = fmt.Sprintf("%.0f", 100*ours.lowestBuffer), fmt.Sprintf("%.0f", 100*plain.lowestBuffer)
			}
			fmt.Printf(rowFormat, clip, codec, cmp.Or(mode.flags, "bitrate"), gop, fmt.Sprintf("%.2f", worst), fmt.Sprintf("%.2f", mean), buffer, plainBuffer)
		}
	}
	return nil
}

var gopInName = regexp.MustCompile(`gop\d+`)

// encode runs segtool, and returns its renditions.
func (b bench) encode(codec, flags string) ([]string, error) {
	out := filepath.Join(b.dir, "out")
	if err := os.RemoveAll(out); err != nil {
		return nil, err
	}
	flags += fmt.Sprintf(" --codec %s --ladder %dp:%dk --seg 0.5,4 --preset veryfast --quiet", codec, b.height, b.kbps)
	if _, err := benchtool.Run(append([]string{b.segtool, "encode", b.master(), "-o", out}, strings.Fields(flags)...)...); err != nil {
		return nil, err
	}
	files, err := filepath.Glob(filepath.Join(out, codec+"-*-gop[0-9]*"))
	if err == nil && len(files) != 2 {
		err = fmt.Errorf("segtool left %d renditions for two lengths", len(files))
	}
	return files, err
}

func (b bench) plain(options, extension string, gop int) (result, error) {
	file := filepath.Join(b.dir, "plain"+extension)
	if err := ffmpeg("", b.master(), options, file); err != nil {
		return result{}, err
	}
	return b.measure(file, gop)
}
