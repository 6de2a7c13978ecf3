package manifest

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sort"
	"time"

	"github.com/segtool/segtool/segment"
)

// LiveOptions say how a presentation is broadcast.
type LiveOptions struct {
	// Window is how many complete segments are listed.
	Window int
	// Start is the wall-clock time of presentation time 0. The default is a fixed date.
	Start time.Time
	// TimeURL, if set, answers with the server's time in ISO 8601 form, for UTCTiming.
	TimeURL string
	// Loop, if not zero, is the time after which the presentation repeats, with numbers and
	// times counting on. It needs one period and Template addressing.
	Loop segment.Time

	// LowLatency announces segments while their chunks are still being produced.
	LowLatency bool
	// Margin is how long after its first chunk is complete a DASH segment may be requested.
	Margin time.Duration
	// TargetLatency, if set, is how far behind the edge players are asked to play.
	TargetLatency time.Duration
	// PartURL names a chunk, counted from 0, of the segment with the given number.
	// The default is the segment's URL followed by "?part=" and the chunk.
	PartURL func(id string, number int64, chunk int) string
}

// Live renders the manifests that a viewer would fetch if a presentation were broadcast.
// Its methods take the edge: the presentation time up to which media has been produced.
// They take time in proportion to the window, and are safe for concurrent use.
type Live struct {
	options LiveOptions
	periods []livePeriod
	// head ends inside the MPD tag, before @publishTime. preamble and tail surround the periods.
	head, preamble, tail []byte
	multivariant         []byte
	// holdBack is PART-HOLD-BACK.
	holdBack time.Duration
}

type livePeriod struct {
	start segment.Time
	// lead is the track by whose segments a window is counted across periods.
	lead track
	// pieces, then tail, are the Period element.
	pieces  []mpdPiece
	tail    []byte
	streams []*liveStream
}

// mpdPiece is fixed text and the segment information that follows it.
type mpdPiece struct {
	text  []byte
	depth int
	info  segmentInfo
}

// NewLive does the work that depends on the whole presentation. Indexed representations
// are rendered as lists, since a file's index cannot be written before its end.
// Trick mode and thumbnails are left out.
// The segments of p must not change while the result is in use.
func NewLive(p *Presentation, options LiveOptions) (*Live, error) {
	p = p.withoutSeekAids()
	if err := errors.Join(p.checkSegments(), options.check(p)); err != nil {
		return nil, err
	}
	if options.Start.IsZero() {
		options.Start = time.Date(2025, time.January, 1, 0, 0, 0, 0, time.UTC)
	}
	for _, r := range p.All() {
		if r.Addressing == Indexed {
			r.Addressing = List
		}
	}
	l := &Live{options: options, periods: make([]livePeriod, len(p.Periods))}
	l.prepareMPD(p)
	l.preparePlaylists(p)
	return l, nil
}

func (o *LiveOptions) check(p *Presentation) error {
	if o.Window < 1 || o.Loop.Ticks < 0 {
		return errors.New("a live window needs at least one segment, and a loop cannot be negative")
	}
	if o.Loop.Ticks == 0 {
		return nil
	}
	for _, r := range p.All() {
		if len(p.Periods) > 1 || r.Addressing != Template {
			return fmt.Errorf("%w: a loop needs one period and a template for representation %s", segment.ErrUnsupported, r.ID)
		}
		if _, err := expandTemplate(r.MediaTemplate, templateValues{}); err != nil {
			return err
		}
		if n := len(r.Segments); n > 0 && r.Segments[n-1].Start-r.Segments[0].Start >= o.Loop.In(r.Timescale) {
			return fmt.Errorf("representation %s has a segment that starts after the loop ends", r.ID)
		}
	}
	return nil
}

func (l *Live) prepareMPD(p *Presentation) {
	o := &l.options
	longest := minBufferTimeOf(p)
	w := mpdWriter{minBufferTime: longest}
	take := func() []byte {
		text := w.data
		w.data = nil
		return text
	}
	w.startMPD(p, "dynamic").attr("availabilityStartTime", o.Start.UTC().Format(dateTimeLayout)).
		duration("minimumUpdatePeriod", longest).
		duration("timeShiftBufferDepth", segment.Time{Ticks: longest.Ticks * int64(o.Window), Scale: longest.Scale})
	l.head = take()
	w.open()
	w.text("BaseURL", folderURL(p.BaseURL))
	if o.TargetLatency > 0 {
		w.start("ServiceDescription").number("id", 0).open()
		w.start("Latency").number("target", o.TargetLatency.Milliseconds()).empty()
		w.start("PlaybackRate").attr("min", "0.95").attr("max", "1.1").empty()
		w.end("ServiceDescription")
	}
	l.preamble = take()
	for i := range p.Periods {
		period := &l.periods[i]
		period.start, period.lead = p.Periods[i].Start, track{leadOf(&p.Periods[i]), o.Loop}
		w.segments = func(info segmentInfo) {
			info.loop = o.Loop
			if o.LowLatency {
				info.early = availabilityTimeOffset(period.lead, o.Margin)
				info.nominal = cmp.Or(nominalDuration(info.track, period.lead), info.nominal)
			}
			period.pieces = append(period.pieces, mpdPiece{take(), w.depth, info})
		}
		w.period(i, &p.Periods[i])
		period.tail = take()
	}
	if o.TimeURL != "" {
		w.descriptor("UTCTiming", "urn:mpeg:dash:utc:http-iso:2014", cleanURL(o.TimeURL))
	}
	w.end("MPD")
	l.tail = take()
}

const dateTimeLayout = "2006-01-02T15:04:05.000Z"

// leadOf returns the first video of a period, or else its first representation.
func leadOf(period *Period) *Representation {
	video := slices.IndexFunc(period.Groups, func(g Group) bool { return g.Kind == segment.Video })
	return &period.Groups[max(video, 0)].Representations[0]
}

// availabilityTimeOffset returns segment − chunk − margin for the segment where it is least.
// The last segment of a title that plays once is left out, since it may be very short.
func availabilityTimeOffset(lead track, margin time.Duration) segment.Time {
	segments := lead.Segments
	if lead.loop.Ticks == 0 && len(segments) > 1 {
		segments = segments[:len(segments)-1]
	}
	afterFirstChunk := func(s Segment) int64 {
		if len(s.Chunks) == 0 {
			return 0
		}
		return s.Duration - s.Chunks[0].Duration
	}
	least := slices.MinFunc(segments, func(a, b Segment) int { return cmp.Compare(afterFirstChunk(a), afterFirstChunk(b)) })
	return segment.TimeOf(max(segment.Time{Ticks: afterFirstChunk(least), Scale: lead.Timescale}.Duration()-margin, 0))
}

// nominalDuration returns the length of lead's first segment if it predicts the start of
// every segment of t to within a quarter, lap after lap. A player can then work out
// which segment to ask for from the clock alone. Otherwise it returns zero.
func nominalDuration(t, lead track) segment.Time {
	step := segment.Time{Ticks: lead.Segments[0].Duration, Scale: lead.Timescale}
	after := func(n int64) segment.Time { return segment.Time{Ticks: n * step.Ticks, Scale: step.Scale} }
	if t.Addressing != Template || t.loop.Ticks > 0 && after(t.count()).Compare(t.loop) != 0 {
		return segment.Time{}
	}
	tolerance := step.In(t.Timescale) / 4
	for i := range t.count() {
		if off := t.start(i) - t.TimeOffset - after(i).In(t.Timescale); max(off, -off) > tolerance {
			return segment.Time{}
		}
	}
	return step
}

// MPD returns the dynamic MPD at the given edge.
func (l *Live) MPD(edge segment.Time) []byte {
	w := xmlWriter{data: append(make([]byte, 0, 4<<10), l.head...)}
	w.attr("publishTime", l.options.Start.Add(edge.Duration()).UTC().Format(dateTimeLayout))
	w.data = append(w.data, l.preamble...)
	l.appendPeriods(&w, l.periodAt(edge), edge, int64(l.options.Window))
	return append(w.data, l.tail...)
}

// appendPeriods writes a period, after as many earlier ones as the window reaches into.
func (l *Live) appendPeriods(w *xmlWriter, index int, edge segment.Time, size int64) {
	period := &l.periods[index]
	if left := size - period.window(period.lead, edge, size).end; left > 0 && index > 0 {
		l.appendPeriods(w, index-1, edge, left)
	}
	for i := range period.pieces {
		piece := &period.pieces[i]
		listed := period.window(piece.info.track, edge, size)
		// A low-latency player must know of a segment before it begins; and a timeline cannot be empty.
		for announced := 0; announced < 2 && piece.info.has(listed.end) && (l.options.LowLatency || listed.end == 0); announced++ {
			listed.end++
		}
		w.data, w.depth = append(w.data, piece.text...), piece.depth
		piece.info.write(w, listed)
	}
	w.data = append(w.data, period.tail...)
}

// periodAt returns the last period that starts before edge, or the first.
func (l *Live) periodAt(edge segment.Time) int {
	return max(sort.Search(len(l.periods), func(i int) bool { return l.periods[i].start.Compare(edge) >= 0 })-1, 0)
}

// mediaTime returns edge on the timeline of t.
func (p *livePeriod) mediaTime(t track, edge segment.Time) int64 {
	return edge.In(t.Timescale) - p.start.In(t.Timescale) + t.TimeOffset
}

// window returns the last size segments of t that are complete at edge.
func (p *livePeriod) window(t track, edge segment.Time, size int64) window {
	end := t.ended(p.mediaTime(t, edge))
	return window{max(end-size, 0), end}
}
