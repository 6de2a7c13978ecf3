package inspect

import (
	"fmt"

	"github.com/segtool/segtool/internal/media/caption"
	"github.com/segtool/segtool/segment"
)

// captionsOf returns the channels of closed captions in a video track.
func (job *inspection) captionsOf(t *segment.Track) []string {
	if t.Source == nil {
		return job.demuxedCaptions[t].Channels()
	}
	stream, err := caption.Find(t)
	if err != nil {
		job.Notices = append(job.Notices, fmt.Sprintf("track %d cannot be searched for captions: %v", t.ID, err))
	}
	return stream.Channels()
}
