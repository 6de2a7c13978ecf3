package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/segtool/segtool/bench/internal/benchtool"
	"github.com/segtool/segtool/encode"
)

// master is a clip as both programs get it: at a constant frame rate, with its colours stated, and without sound.
type master struct {
	bench
	name, path string
	*encode.Source
}

func probe(path string) (*encode.Source, error) {
	tools, err := encode.Find(context.Background(), "")
	if err != nil {
		return nil, err
	}
	return tools.Probe(context.Background(), path)
}

// master keeps up to that many lines and seconds of a clip. One of under a minute is looped, and cut between parts of its picture.
func (b bench) master(clip string, lines, seconds int) (m master, err error) {
	source, err := probe(clip)
	if err != nil {
		return m, err
	}
	m = master{bench: b, name: strings.TrimSuffix(filepath.Base(clip), filepath.Ext(clip))}
	m.path = filepath.Join(b.dir, fmt.Sprintf("%s-%d-%d.mp4", m.name, lines, seconds))
	input, filters := []string{"-i", "file:" + clip}, ""
	if source.Duration < time.Minute {
		input, filters = append([]string{"-stream_loop", "-1"}, input...), benchtool.EditFilter+","
	}
	if err := benchtool.Produce(m.path, input, fmt.Sprintf(
		"-t %d -an -vf %sscale=-2:'min(ih,%d)',setsar=1,format=yuv420p -fps_mode cfr -c:v libx264 -preset superfast -crf 14 -g 50 "+
			"-color_range tv -colorspace bt709 -color_primaries bt709 -color_trc bt709", seconds, filters, lines)); err != nil {
		return m, err
	}
	m.Source, err = probe(m.path)
	return m, err
}

func (m master) gop(seconds float64) int {
	return int(math.Round(seconds * float64(m.Video.FrameRate.Num) / float64(m.Video.FrameRate.Den)))
}

// point is an encode's place on a rate-distortion chart.
type point struct{ kbps, psnr float64 }

// kbpsFor interpolates along points, which are in rising order, or extends their nearest end.
func kbpsFor(psnr float64, points ...point) float64 {
	next := 1
	for next < len(points)-1 && points[next].psnr < psnr {
		next++
	}
	low, high := points[next-1], points[next]
	return low.kbps * math.Pow(high.kbps/low.kbps, (psnr-low.psnr)/(high.psnr-low.psnr))
}

// savingOver is the percentage of bits that p saves against a curve, at equal PSNR.
func (p point) savingOver(curve ...point) float64 { return 100 - 100*p.kbps/kbpsFor(p.psnr, curve...) }

var averagePSNR = regexp.MustCompile(`PSNR .*average:(\S+)`)

// measure compares a file with the master, both scaled to that height.
func (m master) measure(file string, lines int) (p point, err error) {
	same := fmt.Sprintf("scale=%d:%d,settb=1,setpts=N", m.width(lines), lines)
	log, err := exec.Command("ffmpeg", "-nostdin", "-nostats", "-threads", "1", "-i", file, "-threads", "1", "-i", m.path, "-filter_complex_threads", "1",
		"-filter_complex", "[0:v]"+same+"[a];[1:v]"+same+"[b];[a][b]psnr", "-fps_mode", "passthrough", "-f", "null", "-").CombinedOutput()
	match := averagePSNR.FindSubmatch(log)
	if err != nil || match == nil {
		return p, fmt.Errorf("ffmpeg gave no PSNR for %s:\n%s", file, log)
	}
	if p.psnr, err = strconv.ParseFloat(string(match[1]), 64); err != nil {
		return p, err
	}
	sizes, err := packetSizes(file)
	for _, size := range sizes {
		p.kbps += 8 * size / 1000 / m.Duration.Seconds()
	}
	return p, err
}

func packetSizes(file string) (sizes []float64, err error) {
	listing, err := exec.Command("ffprobe", "-v", "error", "-show_entries", "packet=size", "-of", "default=nw=1:nk=1", file).Output()
	if err != nil {
		return nil, fmt.Errorf("listing %s: %w", file, err)
	}
	for field := range strings.FieldsSeq(string(listing)) {
		size, err := strconv.ParseFloat(field, 64)
		if err != nil {
			return nil, err
		}
		sizes = append(sizes, size)
	}
	return sizes, nil
}

func (m master) width(lines int) int {
	return 2 * int(math.Round(float64(m.Video.Width*lines)/float64(2*m.Video.Height)))
}

// plain encodes with ffmpeg alone, at that height.
func (m master) plain(lines int, options ...string) (file string, usage benchtool.Usage, err error) {
	file = filepath.Join(m.dir, "plain.mp4")
	scale := fmt.Sprintf("scale=%d:%d", m.width(lines), lines)
	usage, err = benchtool.Run(slices.Concat(benchtool.FFmpeg("-i", m.path, "-vf", scale), options, []string{file})...)
	return file, usage, err
}

// plainPoint is plain with one thread, measured at the height measuredAt.
func (m master) plainPoint(lines, measuredAt int, options ...string) (point, error) {
	file, _, err := m.plain(lines, append(options, "-threads", "1")...)
	if err != nil {
		return point{}, err
	}
	return m.measure(file, measuredAt)
}

func (m master) output() string { return filepath.Join(m.dir, "out") }

// run runs one of segtool's commands on the master, into an empty folder.
func (m master) run(command, flags string) (benchtool.Usage, error) {
	if err := os.RemoveAll(m.output()); err != nil {
		return benchtool.Usage{}, err
	}
	return benchtool.Run(m.command(command, flags)...)
}

func (m master) command(name, flags string) []string {
	return append([]string{m.segtool, name, m.path, "--quiet", "--format", "csv", "-o", m.output()}, strings.Fields(flags)...)
}

// encode runs segtool encode, and returns its renditions in the order of the plan.
func (m master) encode(flags string) (files []string, usage benchtool.Usage, err error) {
	if usage, err = m.run("encode", flags); err != nil {
		return nil, usage, err
	}
	// It has nothing left to do but list them.
	again := m.command("encode", flags)
	listing, err := exec.Command(again[0], again[1:]...).Output()
	for _, row := range strings.Split(strings.TrimSpace(string(listing)), "\n")[1:] {
		file, _, _ := strings.Cut(row, ",")
		files = append(files, file)
	}
	return files, usage, err
}
