package main

import (
	"fmt"

	"github.com/segtool/segtool/bench/internal/benchtool"
)

const threadsHeading = "One rung at one length, at medium: segtool ladder's wall time over that of plain ffmpeg, which packages nothing (target: 1.1 with --threads auto)"

func (b bench) threads(clip string) error {
	m, err := b.master(clip, 720, 120)
	if err != nil {
		return err
	}
	lines := m.Video.Height
	kbps := m.kbpsAt(lines)
	benchtool.Settle()
	_, plain, err := m.plain(lines, benchtool.X264("medium", kbps, m.gop(2))...)
	if err != nil {
		return err
	}
	fmt.Printf("%-20s %4dp  ffmpeg %5.1f s", m.name, lines, plain.Wall.Seconds())
	for _, threads := range []string{"auto", "1"} {
		ours, err := m.run("ladder", fmt.Sprintf("--ladder %dp:%dk --threads %s", lines, kbps, threads))
		if err != nil {
			return err
		}
		fmt.Printf("  --threads %s %.2f", threads, ours.Wall.Seconds()/plain.Wall.Seconds())
	}
	fmt.Println()
	return nil
}
