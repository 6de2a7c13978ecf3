package tables

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/segtool/segtool/internal/cli/table"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/manifest"
	"github.com/segtool/segtool/overhead"
	"github.com/segtool/segtool/segment"
)

// tenSeconds is a package of 250 frames with one video rung and audio.
func tenSeconds(name string, length record.Seconds, chunk int, refresh string, payload int64) record.Package {
	p := record.Package{
		Name: name, Codec: "h264", Container: "mp4", Layout: "files", Segment: length, ActualSegment: length, ChunkFrames: chunk, Refresh: refresh,
		Tracks: []record.Track{
			{ID: "360p", Kind: segment.Video, Duration: 10, Samples: 250, PayloadBytes: payload, KeyFrameBytes: 100_000},
			{ID: "audio", Kind: segment.Audio, Duration: 10, Samples: 500, PayloadBytes: 160_000},
		},
	}
	if chunk > 0 {
		p.Chunk = fmt.Sprint(chunk, "f")
	}
	return p
}

func overheadRow(pkg string, scenario overhead.Scenario, protocol overhead.Protocol, payload, added int64) overhead.Row {
	return overhead.Row{
		Labels: overhead.Labels{Package: pkg}, Rung: "360p", Scenario: scenario, Manifest: manifest.DASH, Protocol: protocol,
		PayloadBytes: payload, ContainerBytes: added / 2, ProtocolBytes: added / 2, ManifestBytes: 99_999, Basis: overhead.Options{Layer: overhead.TLS}.Basis(),
	}
}

func TestTableWorkedByHand(t *testing.T) {
	short, long := tenSeconds("short", 1, 0, "idr", 1_250_000), tenSeconds("long", 4, 0, "idr", 1_000_000)
	gdr, apart := tenSeconds("gdr", 4, 5, "gdr", 1_000_000), tenSeconds("apart", 4, 1, "chunk-idr", 1_000_000)
	long.Tracks[0].Quality = &record.Quality{PSNR: 40.5, SSIM: 0.98, VMAF: new(93.0)}
	// 4·log2(1.6) = 2.712 dB are worth 1.6 times the bits, on top of 1.25 times.
	short.Tracks[0].Coding = &record.Coding{RatePoint: record.RatePoint{Bitrate: 1_000_000, PSNR: 37.78771}, Slope: 4}
	long.Tracks[0].Coding = &record.Coding{RatePoint: record.RatePoint{Bitrate: 800_000, PSNR: 40.5}, Slope: 4}
	// Doubling the rate gains 3 dB, so 20% more bits are 3·log2(1.2) = 0.789 dB.
	long.Tracks[0].RatePoints = points(100, 30, 200, 33, 400, 36, 800, 39)
	gdr.Tracks[0].RatePoints = points(120, 30, 240, 33, 480, 36, 960, 39)
	apart.Tracks[0].RatePoints = points(100, 20, 200, 23, 400, 26, 800, 29)
	run := &record.Run{Packages: []record.Package{short, gdr, apart, long}, Settings: record.Settings{Latency: record.DefaultLatency()}}

	rows, notices := CodingRows(run, []overhead.Row{
		overheadRow("long", overhead.Live, overhead.HTTP1, 1_000_000, 500_000),
		overheadRow("long", overhead.VOD, overhead.HTTP2, 1_000_000, 2_000),
		overheadRow("long", overhead.VOD, overhead.HTTP1, 1_000_000, 10_000),
		overheadRow("short", overhead.VOD, overhead.HTTP1, 1_250_000, 63_000),
		overheadRow("gdr", overhead.VOD, overhead.HTTP1, 1_000_000, 100_000),
		overheadRow("gdr", overhead.VOD, overhead.HTTP1Chunked, 1_000_000, 111_000),
		overheadRow("apart", overhead.VOD, overhead.HTTP1Chunked, 1_000_000, 111_000),
	})
	// short delivers 1,313,000 against 1,010,000; gdr 1.2 × 1,111,000 against the same.
	const want = `package,rung,segment_s,chunk_frames,refresh,actual_kbps,keyframe_bytes_pct,psnr_db,ssim,vmaf,size_vs_baseline_pct,bd_rate_pct,bd_psnr_db,total_overhead_pct,latency_floor_ms,layer,profile,compression,coding_pct,db_per_doubling,cut,source_psnr_db,source_vmaf
short,360p,1,,idr,1000.0,8.00,,,,25.00,,,30.00,1090.0,tls,browser,none,100.00,4.00,fixed,,
gdr,360p,4,5,gdr,800.0,10.00,,,,0.00,20.00,-0.789,32.00,290.0,tls,browser,none,,,fixed,,
apart,360p,4,1,chunk-idr,800.0,10.00,,,,0.00,,-10.000,,130.0,tls,browser,none,,,fixed,,
long,360p,4,,idr,800.0,10.00,40.500,0.98000,93.00,0.00,0.00,0.000,0.00,4090.0,tls,browser,none,0.00,4.50,fixed,,
`
	if diff := cmp.Diff(want, string(CodingTable(rows).Bytes(table.CSV))); diff != "" {
		t.Error(diff)
	}
	if len(notices) != 1 || !strings.HasPrefix(notices[0], "apart 360p has no Bjøntegaard delta rate: the curves do not overlap") {
		t.Errorf("notices: %q", notices)
	}
}

func TestBaselineChoice(t *testing.T) {
	ts, hevc, vp9 := tenSeconds("ts", 4, 0, "idr", 1), tenSeconds("hevc", 8, 0, "gdr", 1), tenSeconds("vp9", 1, 1, "idr", 1)
	vp9Longer := tenSeconds("vp9-5f", 1, 5, "idr", 1)
	ts.Container, hevc.Codec, vp9.Codec, vp9Longer.Codec = "ts", "hevc", "vp9", "vp9"
	rows, notices := CodingRows(&record.Run{Packages: []record.Package{
		tenSeconds("chunked", 4, 5, "idr", 1), ts, tenSeconds("whole", 4, 0, "idr", 1), tenSeconds("gdr", 8, 0, "gdr", 1), hevc, vp9, vp9Longer,
	}}, nil)
	got := map[string]string{}
	for _, row := range rows {
		got[row.Package] = row.Baseline
	}
	want := map[string]string{"chunked": "whole", "ts": "ts", "whole": "whole", "gdr": "whole", "hevc": "", "vp9": "vp9-5f", "vp9-5f": "vp9-5f"}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	if len(notices) != 1 || !strings.Contains(notices[0], "no baseline for hevc") {
		t.Errorf("notices: %q", notices)
	}
}

func TestLatencyFloorOfAudioAlone(t *testing.T) {
	p := tenSeconds("audio", 2, 0, "", 1)
	p.Tracks, p.Chunk = p.Tracks[1:], "200ms"
	if got := LatencyFloor(p, record.DefaultLatency()); got != (20+200+10+20)*time.Millisecond {
		t.Errorf("got %v", got)
	}
}
