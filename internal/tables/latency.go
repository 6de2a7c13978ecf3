package tables

import (
	"time"

	"github.com/segtool/segtool/internal/reader"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/internal/units"
)

// LatencyFloor returns the least delay from capture to display that a package allows live:
// encoding, one fragment, fetching and decoding (equation 1 of the chunked CMAF study).
// Frames are those of its video or, if it has none, of its audio.
func LatencyFloor(p record.Package, assumed record.LatencySettings) time.Duration {
	var frame time.Duration
	if tracks := reader.Rungs(p); len(tracks) > 0 && tracks[0].Samples > 0 {
		frame = tracks[0].Duration.Duration() / time.Duration(tracks[0].Samples)
	}
	fragment := max(p.ActualSegment, p.LongestSegment).Duration()
	if p.ChunkFrames > 0 {
		fragment = min(fragment, time.Duration(p.ChunkFrames)*frame)
	} else if chunk, err := units.ParseLength(p.Chunk); err == nil {
		fragment = min(fragment, chunk)
	}
	return assumed.Encode.At(frame) + fragment + assumed.Fetch.At(frame) + assumed.Decode.At(frame)
}
