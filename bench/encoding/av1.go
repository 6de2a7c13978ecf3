package main

import (
	"fmt"
	"slices"
	"strings"
)

const av1Heading = "AV1 at medium and up to 360p: segtool's SVT-AV1 against libaom from plain ffmpeg. The peak is the largest 2 s segment over the mean"

func (b bench) av1(clip string) error {
	m, err := b.master(clip, 360, 30)
	if err != nil {
		return err
	}
	lines := m.Video.Height
	kbps := m.kbpsAt(lines)
	files, ours, err := m.encode(fmt.Sprintf("--codec av1 --ladder %dp:%dk", lines, kbps))
	if err != nil {
		return err
	}
	file, plain, err := m.plain(lines, strings.Fields(fmt.Sprintf(
		"-c:v libaom-av1 -usage good -cpu-used 6 -threads 1 -g %d -keyint_min %[1]d -b:v %dk -maxrate %dk -bufsize %dk", m.gop(2), kbps, kbps*3/2, kbps*2))...)
	if err != nil {
		return err
	}
	fmt.Printf("%-20s %4d kb/s", m.name, kbps)
	for i, file := range []string{files[0], file} {
		p, err := m.measure(file, lines)
		if err != nil {
			return err
		}
		peak, err := m.peakKbps(file)
		if err != nil {
			return err
		}
		fmt.Printf("  %s %4.0f kb/s %5.2f dB, peak %.1f", []string{"SVT-AV1", "libaom"}[i], p.kbps, p.psnr, peak/p.kbps)
	}
	fmt.Printf("  CPU time %.2f\n", ours.CPU.Seconds()/plain.CPU.Seconds())
	return nil
}

func (m master) peakKbps(file string) (peak float64, err error) {
	sizes, err := packetSizes(file)
	for segment := range slices.Chunk(sizes, m.gop(2)) {
		var bytes float64
		for _, size := range segment {
			bytes += size
		}
		peak = max(peak, 8*bytes/1000/2)
	}
	return peak, err
}
