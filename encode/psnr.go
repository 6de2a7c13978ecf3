package encode

import (
	"cmp"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
)

// ReportsPSNR reports whether the rendition's encoder can say its own PSNR, which takes no decoding.
// x265's figure is a mean of decibels, and ffmpeg does not pass on those of libvpx and libaom.
func (r Rendition) ReportsPSNR() bool { return r.encoder.name == libx264 }

// encoderPSNR matches the last of x264's closing lines.
var encoderPSNR = regexp.MustCompile(`\] PSNR Mean Y:.* Global:([\d.]+) kb/s:`)

// encoders returns the processes that encode each of a batch's tasks, with the options given to output, to what that returns.
// They call report for each task that measures selects, whose encoder must report its PSNR.
func (s *session) encoders(b *batch, output func(task, options) endpoint, measures func(task) bool, report func(task, float64)) []*process {
	encoders := make([]*process, len(b.groups))
	for i, group := range b.groups {
		measured := slices.DeleteFunc(slices.Clone(group), func(t task) bool { return !measures(t) })
		logLevel := "error"
		if len(measured) > 0 {
			logLevel = "info"
		}
		urls := map[task]string{}
		var chapters []string
		args := s.videoConsumer(logLevel, b, group, func(t task) branch {
			options := t.rendition.pieceOptions(s.Source.Video, t.piece)
			if measures(t) {
				options["flags:v"] += "+psnr"
			}
			if t.rendition.cuts != nil {
				chapters = append(chapters, "-f", "ffmetadata", "-i", fileURL(s.chaptersPath(t)))
				options["map_chapters"] = strconv.Itoa(len(chapters) / 4)
			}
			to := output(t, options)
			urls[t] = to.url
			return branch{filters: t.rendition.encoderFilters(), output: to}
		})
		args = slices.Insert(args, slices.Index(args, "-filter_complex"), chapters...)
		for _, t := range group {
			args = t.rendition.withDevice(args)
		}
		// The log does not say whose each line is, but ffmpeg closes its outputs in order.
		slices.SortFunc(measured, func(a, b task) int { return cmp.Compare(slices.Index(args, urls[a]), slices.Index(args, urls[b])) })
		var figures []float64
		encoders[i] = &process{args: args, strict: true, watch: func(line string) {
			match := encoderPSNR.FindStringSubmatch(line)
			if match == nil {
				return
			}
			psnr, _ := strconv.ParseFloat(match[1], 64)
			figures = append(figures, psnr)
			if len(figures) == len(measured) {
				for j, t := range measured {
					report(t, figures[j])
				}
			}
		}}
	}
	return encoders
}

// psnrNote marks a file beside a piece that holds its encoder's PSNR, for the call that assembles it.
const psnrNote = ".psnr"

// reportedPSNR joins the notes of a rendition's pieces, and reports false if one has none.
func (e *encoding) reportedPSNR(r Rendition, pieces []piece) (float64, bool) {
	var squaredError float64
	for _, p := range pieces {
		note, _ := os.ReadFile(e.piecePath(r, p) + psnrNote)
		psnr, err := strconv.ParseFloat(string(note), 64)
		if err != nil {
			return 0, false
		}
		squaredError += math.Pow(10, -psnr/10) * float64(p.frames()) / float64(e.Source.Video.Frames)
	}
	return math.Round(min(-10*math.Log10(squaredError), maxPSNR)*1000) / 1000, true
}
