package main

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/segtool/segtool/bench/internal/benchtool"
)

const passesHeading = "Two passes against one from plain ffmpeg, at veryfast: bits saved at equal PSNR by segtool's shared first pass, and by ffmpeg's own for each rung"

// kbpsAt is a usual bitrate for the master at that height.
func (m master) kbpsAt(lines int) int {
	const bitsPerPixel = 0.05
	return int(bitsPerPixel*float64(m.width(lines)*lines*m.gop(1))/10_000+1) * 10
}

func (b bench) passes(clip string) error {
	m, err := b.master(clip, 720, 120)
	if err != nil {
		return err
	}
	heights := []int{240, m.Video.Height}
	files, _, err := m.encode(fmt.Sprintf("--passes 2 --preset veryfast --ladder %dp:%dk,%dp:%dk", heights[0], m.kbpsAt(heights[0]), heights[1], m.kbpsAt(heights[1])))
	if err != nil {
		return err
	}
	for i, lines := range heights {
		kbps := m.kbpsAt(lines)
		var curve [2]point
		for j, rate := range []int{kbps, kbps * 5 / 4} {
			if curve[j], err = m.plainPoint(lines, lines, benchtool.X264("veryfast", rate, m.gop(2))...); err != nil {
				return err
			}
		}
		options := append(benchtool.X264("veryfast", kbps, m.gop(2)), "-passlogfile", filepath.Join(m.dir, "pass"), "-pass")
		if _, _, err := m.plain(lines, slices.Concat(options, []string{"1", "-threads", "1"})...); err != nil {
			return err
		}
		own, err := m.plainPoint(lines, lines, append(options, "2")...)
		if err != nil {
			return err
		}
		shared, err := m.measure(files[i], lines)
		if err != nil {
			return err
		}
		fmt.Printf("%-20s %4dp %5d kb/s  segtool %5.1f%% at %4.0f kb/s  ffmpeg %5.1f%%\n", m.name, lines, kbps, shared.savingOver(curve[:]...), shared.kbps, own.savingOver(curve[:]...))
	}
	return nil
}
