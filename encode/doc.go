// Package encode turns a source file into renditions: one-track files at a
// constant frame rate whose closed GOPs match a segment length.
//
// [Find] locates ffmpeg, [Tools.Probe] describes a file as a [Source], [NewPlan]
// fits a ladder and segment lengths to it, and a [Pool] encodes and measures any
// of the plan's renditions, whole or in a sample of windows ([Pool.EncodeWindows]).
//
// One ffmpeg decodes the source and normalizes it (timing, rotation, interlacing,
// colour). Its raw frames are copied to several others, which scale and encode:
//
//	source → decoder ─┬→ encoder process → rendition, rendition, ...
//	                  └→ encoder process → rendition, rendition, ...
//
// Every encoder has one thread, unless [Job.Threads] says otherwise, and a long title is encoded in pieces whose
// bounds depend only on the source and the GOP. A rendition's bytes therefore
// depend on the source, the ffmpeg build and [Rendition.Key], and never on the
// number of jobs or on what else is encoded with it.
package encode
