package main

import (
	"cmp"
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/urfave/cli/v2"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/cli/table"
	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/packager"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/internal/units"
	"github.com/segtool/segtool/segment"
)

func segmentCommand() *cli.Command {
	return &cli.Command{
		Name:      "segment",
		Usage:     "make one package from encoded files, without re-encoding and without ffmpeg",
		ArgsUsage: "FILE...",
		Description: "Reads MP4, MOV, WebM, Matroska and MPEG-TS. Several files make one ladder, and text tracks become WebVTT.\n\n" +
			"Example:\n   segtool segment 360p.mp4 720p.mp4 audio.m4a --seg 2 -o package",
		Flags: append([]cli.Flag{
			&cli.StringFlag{Name: "output", Aliases: []string{"o"}, Usage: "write the package into `DIR` (required)"},
			&cli.StringFlag{Name: "seg", Value: "2", Usage: "segment `LENGTH`, as 2, 2s or 500ms"},
			&cli.StringFlag{Name: "container", Usage: "`NAME`: mp4, webm or ts", DefaultText: "the input's own"},
			&cli.StringFlag{Name: "layout", Value: string(media.Files), Usage: "`NAME`: files, range, indexed or multitrack"},
			&cli.StringFlag{Name: "chunk", Usage: "divide segments into CMAF chunks of `LENGTH`, as 5f or 200ms"},
			subtitlesFlag(), trickModeFlag(),
			&cli.StringFlag{Name: "base-url", Usage: "put `URL` before every reference in the manifests"},
			formatFlag(),
			quietFlag(),
		}, encryptionFlags()...),
		Action: runSegment,
	}
}

func runSegment(c *cli.Context) error {
	spec, err := segmentSpec(c)
	if err != nil {
		return err
	}
	format, err := outputFormat(c)
	if err != nil {
		return err
	}
	if spec.Encryption.Enabled() {
		// Go's counter mode allocates for each sample, so the heap would always reach twice the index.
		debug.SetGCPercent(40)
	}
	var files []*media.File
	for _, path := range c.Args().Slice() {
		file, err := media.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		files = append(files, file)
	}
	notices, err := spec.AddFiles(files)
	if err != nil {
		return err
	}
	p, err := packager.New(spec)
	if err != nil {
		return err
	}
	for _, line := range append(notices, p.Notices...) {
		notice(c, line)
	}
	destination := packager.Destination{
		Dir: c.String("output"), Inputs: filesRead(c, c.Args().Slice()),
		Notice: func(line string) { notice(c, line) },
	}
	receipt, err := destination.Publish(c.Context, p)
	if err != nil {
		return err
	}
	return trackTable(receipt.Package).Write(c.App.Writer, format)
}

// segmentSpec reads the flags.
func segmentSpec(c *cli.Context) (spec packager.Spec, err error) {
	if c.NArg() == 0 || c.String("output") == "" {
		return spec, fault.Inputf("name the encoded files and a folder, as in 'segtool segment video.mp4 --seg 2 -o package'")
	}
	lengths, lengthErr := segmentLengths(c)
	containers, containerErr := parseList(c, "container", media.ParseContainer)
	layouts, layoutErr := parseList(c, "layout", media.ParseLayout)
	chunks, chunkErr := parseList(c, "chunk", encode.ParseChunk)
	base, baseErr := baseURL(c)
	if err := cmp.Or(lengthErr, containerErr, layoutErr, chunkErr, baseErr); err != nil {
		return spec, err
	}
	if max(len(lengths), len(containers), len(layouts), len(chunks)) > 1 {
		err := errors.New("segment makes one package, so --seg, --container, --layout and --chunk take one value each; run it once for each, or use 'segtool ladder'")
		return spec, fault.InFlags(err, "seg", "container", "layout", "chunk")
	}
	chunk := cmp.Or(chunks...)
	if chunk.Length > lengths[0] {
		err := fmt.Errorf("--chunk %s is longer than --seg %s; use a shorter chunk", chunk, units.Seconds(lengths[0]))
		return spec, fault.InFlags(err, "chunk", "seg")
	}
	spec = packager.Spec{
		Format: media.Format{Container: cmp.Or(containers...), Layout: layouts[0]},
		Length: segment.TimeOf(lengths[0]), ChunkFrames: chunk.Frames, ChunkLength: chunk.Length,
		BaseURL: base, TrickMode: c.Bool("trick-mode"),
	}
	if chunk != (encode.Chunk{}) {
		spec.ChunkName = chunk.String()
	}
	spec.Encryption, err = encryptionSettings(c)
	if err != nil {
		return spec, err
	}
	spec.Subtitles, err = subtitleFiles(c)
	return spec, err
}

func trackTable(p record.Package) *table.Table {
	t := table.New("track", "codecs", "duration_s", "segments", "payload_bytes", "container_bytes")
	for _, track := range p.Tracks {
		t.Add(table.Text(track.ID), table.Text(track.Codecs), table.Float(float64(track.Duration), 3),
			table.Int(int64(track.Segments)), table.Int(track.PayloadBytes), table.Int(track.ContainerBytes))
	}
	return t
}
