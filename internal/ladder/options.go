// Package ladder is the whole job: for each title it plans, encodes, measures, packages and
// writes the tables, and skips whatever an earlier run has left finished and intact.
package ladder

import (
	"time"

	"github.com/segtool/segtool/encode"
	"github.com/segtool/segtool/internal/atomicfile"
	"github.com/segtool/segtool/internal/input/subtitle"
	"github.com/segtool/segtool/internal/ladder/shard"
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/crypt"
	"github.com/segtool/segtool/internal/plan"
	"github.com/segtool/segtool/internal/record"
	"github.com/segtool/segtool/internal/simulate/audience"
	"github.com/segtool/segtool/overhead"
)

// Options say what to make of every title.
type Options struct {
	Probe  encode.ProbeOptions
	Encode encode.Settings
	// AutoLength makes Encode.Lengths the candidates of a plan, whose choice alone is encoded.
	AutoLength bool
	Budget     plan.Budget
	// AutoLadder gives each title a ladder that is fitted to LadderGoal, in place of Encode.Ladder.
	AutoLadder bool
	LadderGoal plan.LadderGoal
	// Containers and Encode.Codecs each give the other its default.
	Containers []media.Container
	Layouts    []media.Layout
	// A format of Audio with no codec has the container's usual one. No formats stand for stereo.
	Audio     encode.AudioSettings
	Subtitles []subtitle.Track
	Quality   bool
	// Thumbnails is the time between them, and 0 for none. They bring TrickMode with them.
	Thumbnails time.Duration
	TrickMode  bool
	// Combine adds packages that offer every codec.
	Combine bool
	// NoCodingCost saves the few percent of a sweep's time that measuring coding cost takes.
	NoCodingCost bool
	Encryption   crypt.Settings
	// Inputs are all the files that the command reads.
	Inputs atomicfile.Inputs

	Overhead overhead.Options
	Latency  record.LatencySettings
	Limits   record.Limits
	Prices   record.Prices
	// Audience is nil for the default one.
	Audience *audience.Audience

	// RenditionsOnly leaves the encoded files in the output folder, and makes nothing of them.
	RenditionsOnly bool
	KeepRenditions bool
	SkipSpaceCheck bool
	Shard          shard.Shard

	FFmpeg string
	Jobs   int
	// Threads is for each encoder. It is 0 if the user has not chosen, or AutoThreads.
	Threads int
	Memory  int64
	Version string
}
