package main

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/segtool/segtool/bench/internal/benchtool"
	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/plan"
)

const ladderHeading = "--ladder auto against the default ladder from plain ffmpeg: bits saved at each default rung's PSNR at full size, at veryfast (target: 20%)"

func (b bench) ladder(clip string) error {
	m, err := b.master(clip, 720, 120)
	if err != nil {
		return err
	}
	usual, err := m.defaultLadder()
	if err != nil {
		return err
	}
	flags := "--ladder auto --preset veryfast"
	// A ladder that stops below all of the default one could not be compared with it.
	if usual[0].psnr > plan.DefaultLadderGoal().PSNR {
		flags += fmt.Sprintf(" --target-psnr %.0f", math.Ceil(usual[len(usual)-1].psnr))
	}
	files, _, err := m.encode(flags)
	if err != nil {
		return err
	}
	fmt.Printf("%-20s %s\n", m.name, flags)
	fitted := make([]point, len(files))
	for i, file := range files {
		if fitted[i], err = m.measure(file, m.Video.Height); err != nil {
			return err
		}
		fmt.Printf("  fitted  %5.0f kb/s %5.2f dB  %s\n", fitted[i].kbps, fitted[i].psnr, strings.Split(filepath.Base(file), "-")[1])
	}
	for _, p := range usual {
		fmt.Printf("  default %5.0f kb/s %5.2f dB  %s\n", p.kbps, p.psnr, savingAt(p, fitted))
	}
	if clip != b.clips[0] {
		return nil
	}
	return m.timeOnFilm()
}

func (m master) defaultLadder() (points []point, err error) {
	rungs, err := encode.ParseLadder("default")
	if err != nil {
		return nil, err
	}
	for _, rung := range rungs {
		if len(points) > 0 && rung.Height > m.Video.Height {
			break
		}
		p, err := m.plainPoint(rung.Height, m.Video.Height, benchtool.X264("veryfast", int(rung.Bitrate/1000), m.gop(2))...)
		if err != nil {
			return nil, err
		}
		points = append(points, p)
	}
	return points, nil
}

// savingAt does not extend the fitted ladder beyond its rungs.
func savingAt(p point, fitted []point) string {
	switch lowest, top := fitted[0], fitted[len(fitted)-1]; {
	case p.psnr <= lowest.psnr:
		return fmt.Sprintf("over %.0f%%: the lowest fitted rung is better", 100-100*lowest.kbps/p.kbps)
	case p.psnr > top.psnr:
		return "above the fitted ladder's target"
	}
	return fmt.Sprintf("%.0f%%", 100-100*kbpsFor(p.psnr, fitted...)/p.kbps)
}

// timeOnFilm fits a ladder to the master repeated for two hours. The film's encode is taken to be as many of the master's.
func (m master) timeOnFilm() error {
	ladder := filepath.Join(m.dir, "ladder.yaml")
	if err := os.Rename(filepath.Join(m.output(), "fitted-ladder.yaml"), ladder); err != nil {
		return err
	}
	_, encoding, err := m.encode("--preset veryfast --ladder " + ladder)
	if err != nil {
		return err
	}
	repeats := int(2 * time.Hour / m.Duration)
	film := filepath.Join(m.dir, "film.mp4")
	defer func() { _ = os.Remove(film) }()
	if err := benchtool.Produce(film, []string{"-stream_loop", fmt.Sprint(repeats - 1), "-i", m.path}, "-c copy"); err != nil {
		return err
	}
	// A shard with no share of the one rung fits the ladder, and encodes nothing. The probe is counted too.
	fitting, err := benchtool.Run(m.segtool, "ladder", film, "--ladder", "auto", "--rungs", "1", "--preset", "veryfast", "--shard", "1/2", "-o", m.output()+"/film")
	if err != nil {
		return err
	}
	whole := encoding.CPU.Seconds() * float64(repeats)
	fmt.Printf("%-20s as a two-hour film: %.0f s of CPU time to fit, %.3f of the %.0f s to encode one length (target: 0.15)\n",
		m.name, fitting.CPU.Seconds(), fitting.CPU.Seconds()/whole, whole)
	return nil
}
