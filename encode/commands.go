package encode

import (
	"regexp"
	"slices"
	"strings"
)

// Commands returns what Encode would run for the job, each as a line for bash. It writes nothing.
func (p *Pool) Commands(job Job) ([]string, error) {
	e, err := p.newEncoding(job)
	if err != nil {
		return nil, err
	}
	var lines []string
	for _, r := range e.audio {
		lines = append(lines, e.audioLine(r))
	}
	if slices.ContainsFunc(e.Renditions, func(r Rendition) bool { return r.cuts != nil }) {
		lines = append(lines, "# each .ffmetadata file, which segtool writes, has a chapter for each GOP")
	}
	for _, b := range e.firstPasses {
		lines = append(lines, e.videoLine(b, e.firstPassEncoders(b)))
	}
	for _, log := range e.logRenames() {
		lines = append(lines, shellWords([]string{"mv", "--", log.from, log.to}))
	}
	for _, b := range e.batches {
		lines = append(lines, e.videoLine(b, e.videoEncoders(b)))
	}
	for _, r := range e.Renditions {
		if !r.IsAudio() && r.needsJoiner(job.Source.Video) {
			joiner := e.joiner(r)
			lines = append(lines, "("+shellWords([]string{"cd", "--", joiner.dir})+" && "+shellWords(joiner.args)+")")
		}
	}
	return lines, nil
}

func (e *encoding) videoLine(b *batch, encoders []*process) string {
	line := inTurn(e.videoDecoders(b, b.from.Frame > 0))
	if len(encoders) > 1 {
		line += " | tee"
		for _, encoder := range encoders[1:] {
			line += " >(" + shellWords(encoder.args) + ")"
		}
	}
	return line + " | " + shellWords(encoders[0].args)
}

func (e *encoding) audioLine(r Rendition) string {
	var decoders []decoder
	for _, p := range e.Source.partsToDecode() {
		if _, present := p.Sounds[r.Audio.Stream]; present {
			decoders = append(decoders, e.audioDecoder(p, r))
		}
	}
	line := inTurn(decoders) + " | " + shellWords(e.audioEncoder(r, level{}))
	if r.loudness != 0 {
		line = inTurn(decoders) + " | " + shellWords(e.loudnessMeter(r, level{})) + "; " + line + " # with the gain that the first command calls for"
	}
	if e.Source.placesSound(r.Audio) {
		line += " # in the pipe, segtool fills gaps with silence and drops overlaps"
	}
	return line
}

// inTurn writes the decoders as one command whose output is all of theirs.
func inTurn(decoders []decoder) string {
	commands := make([]string, len(decoders))
	for i, d := range decoders {
		commands[i] = shellWords(d.args)
		if d.remuxer != nil {
			commands[i] = shellWords(d.remuxer) + " | " + commands[i]
		}
	}
	if len(commands) == 1 {
		return commands[0]
	}
	return "{ " + strings.Join(commands, "; ") + "; }"
}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

func shellWords(args []string) string {
	words := make([]string, len(args))
	for i, arg := range args {
		words[i] = arg
		if !plainWord.MatchString(arg) {
			words[i] = "'" + strings.ReplaceAll(arg, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
}
