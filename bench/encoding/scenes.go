package main

import (
	"fmt"
	"strings"
)

const scenesHeading = "--cut scenes against plain ffmpeg's fixed GOPs: bits saved at equal PSNR, at 240p and veryfast (target: no loss over 0.5%)"

func (b bench) scenes(clip string) error {
	const lines = 240
	m, err := b.master(clip, lines, 180)
	if err != nil {
		return err
	}
	for _, mode := range []struct {
		flags string
		plain [2]string
	}{
		{"--crf 23", [2]string{"-crf 23", "-crf 21"}},
		{"--ladder 240p:200k", [2]string{"-b:v 200k -maxrate 300k -bufsize 400k", "-b:v 240k -maxrate 360k -bufsize 480k"}},
	} {
		files, _, err := m.encode("--seg 2,4 --cut scenes --preset veryfast --ladder 240p " + mode.flags)
		if err != nil {
			return err
		}
		for i, seconds := range []float64{2, 4} {
			var curve [2]point
			for j, rate := range mode.plain {
				options := fmt.Sprintf("-c:v libx264 -preset veryfast -g %d -x264-params scenecut=0:cpu-independent=1:stitchable=1 %s", m.gop(seconds), rate)
				if curve[j], err = m.plainPoint(lines, lines, strings.Fields(options)...); err != nil {
					return err
				}
			}
			ours, err := m.measure(files[i], lines)
			if err != nil {
				return err
			}
			fmt.Printf("%-20s %4.0f s  %-20s %g s %6.1f%%\n", m.name, m.Duration.Seconds(), mode.flags, seconds, ours.savingOver(curve[:]...))
		}
	}
	return nil
}
