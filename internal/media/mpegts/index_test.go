package mpegts_test

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/segtool/segtool/internal/media/mpegts"
	"github.com/segtool/segtool/internal/testutil/mediatest"
	"github.com/segtool/segtool/isobmff"
	"github.com/segtool/segtool/segment"
)

func index(data []byte) ([]*segment.Track, string, error) {
	tracks, notices, err := mpegts.Index(bytes.NewReader(data), int64(len(data)))
	return tracks, strings.Join(notices, "\n"), err
}

// decodedAsMP4 is decoded for a track that has been through our MP4 muxer.
func decodedAsMP4(t *testing.T, track *segment.Track) []string {
	muxer, err := isobmff.NewMuxer(track)
	check(t, err)
	path, _ := mediatest.Single(t, "track.mp4", muxer, segment.Cut(track, oneSecond), false)
	return decoded(t, "-ignore_editlist", "1", "-i", path)
}

func startOf(track *segment.Track) float64 {
	return segment.Time{Ticks: track.PresentationTime(0), Scale: track.Timescale}.Seconds()
}

func TestIndexedTracksDecodeAsTheStreamDoes(t *testing.T) {
	t.Parallel()
	// The timestamps wrap after half a second.
	path := mediatest.Clip(t, "all.ts", 1.5, "24", "-map 0 -map 0 -map 1 -map 1 -map 1 -map 1 -output_ts_offset 95441.8 "+
		"-c:v:0 libx264 -preset:v:0 veryfast -slices:v:0 2 -g 12 -c:v:1 libx265 -preset:v:1 ultrafast -x265-params log-level=none "+
		"-c:a:0 aac -ar:a:0 44100 -metadata:s:a:0 language=fra -c:a:1 ac3 -disposition:a:1 visual_impaired -metadata:s:a:1 language=eng -c:a:2 eac3 -c:a:3 mp2")
	tracks, notices, err := index(mediatest.Load(t, path))
	check(t, err)
	packets := mediatest.Packets(t, path)
	var described []string
	for i, track := range tracks[:5] {
		described = append(described, strings.TrimSpace(track.CodecString[:4]+" "+track.Language))
		if got, want := decodedAsMP4(t, track), decoded(t, "-i", path, "-map", "0:"+string(rune('0'+i))); !slices.Equal(got, want) {
			t.Errorf("%s: its %d frames differ from ffmpeg's %d", track.Codec, len(got), len(want))
		}
		if want := packets[i][0].Time - packets[0][0].Time; math.Abs(startOf(track)-want) > 1e-4 {
			t.Errorf("%s starts at %.4f s, want %.4f", track.Codec, startOf(track), want)
		}
	}
	if want := []string{"avc1", "hvc1", "mp4a fra", "ac-3 eng", "ec-3"}; !slices.Equal(described, want) || notices != "" {
		t.Errorf("got %q and %q, want %q", described, notices, want)
	}
	if !tracks[3].Roles.Description || tracks[5].Codec != "mp2" {
		t.Errorf("got the roles %+v and the codec %s", tracks[3].Roles, tracks[5].Codec)
	}
	if slices.ContainsFunc(tracks[2].Samples, func(s segment.Sample) bool { return s.DecodeTime%1024 != 0 }) {
		t.Error("the AAC frames keep the rounding of the 90 kHz clock")
	}
}

func TestIndexOfRecordings(t *testing.T) {
	t.Parallel()
	const options = h264 + "-g 12 -c:a aac "
	path := mediatest.Clip(t, "first.ts", 1, "24", options)
	first := mediatest.Load(t, path)
	next := func(more string) []byte {
		return slices.Concat(first, mediatest.Load(t, mediatest.Clip(t, "next.ts", 0.5, "24", options+"-output_ts_offset 1.2 -mpegts_flags initial_discontinuity "+more)))
	}

	t.Run("a start in the middle of a GOP", func(t *testing.T) {
		video := demux(t, first).Streams[0].Track
		tracks, notices, err := index(slices.Concat(first[:video.Samples[0].Offset], first[video.Samples[3].Offset:]))
		check(t, err)
		if got, want := decodedAsMP4(t, tracks[0]), decoded(t, "-i", path, "-an")[12:]; !slices.Equal(got, want) || !strings.Contains(notices, "the 9 frames before") {
			t.Errorf("got %d frames and %q, want the last 12", len(got), notices)
		}
		if _, end := tracks[1].Extent(tracks[1].All()); startOf(tracks[0]) != 0 || math.Abs(float64(end)/48000-0.5) > 0.022 {
			t.Errorf("the video starts at %g s, and the sound ends at sample %d", startOf(tracks[0]), end)
		}
	})
	t.Run("parameter sets that change", func(t *testing.T) {
		data := next("-s 64x48")
		tracks, _, err := index(data)
		check(t, err)
		want := decoded(t, "-i", mediatest.Save(t, "both.ts", data), "-an")
		if got := decodedAsMP4(t, tracks[0]); !slices.Equal(got, want) || !strings.HasPrefix(tracks[0].CodecString, "avc3") {
			t.Errorf("%d frames of %s differ from ffmpeg's %d", len(got), tracks[0].CodecString, len(want))
		}
	})
	for cause, data := range map[string][]byte{
		"restart or leap":      slices.Concat(first, first),
		"changes its channels": next("-ac 2"),
		"changes its codec":    next("-c:a ac3"),
	} {
		if _, _, err := index(data); !errors.Is(err, segment.ErrUnsupported) || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %q", err, cause)
		}
	}
}

func FuzzIndex(f *testing.F) {
	video, audio := smallStreams(f)
	f.Add(video, byte(0x1B))
	f.Add(video, byte(0x24))
	f.Add(audio, byte(0x0F))
	f.Add(audio, byte(0x87))
	f.Fuzz(func(t *testing.T, data []byte, streamType byte) {
		tracks, _, err := index(slices.Concat(mpegts.Tables(streamType), data[min(len(data), 2*mpegts.PacketSize):]))
		if err != nil && !segment.IsMediaError(err) {
			t.Fatalf("the error %q does not blame the media", err)
		}
		for _, track := range tracks {
			for i := 0; track.Source != nil && i < len(track.Samples); i++ {
				if _, err := mediatest.Payload(track, i); err != nil || track.Samples[i].DecodeTime < 0 {
					t.Fatalf("sample %+v: %v", track.Samples[i], err)
				}
			}
		}
	})
}
