package encode

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/segtool/segtool/internal/fault"
	"github.com/segtool/segtool/internal/media"
	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/isobmff"
	"github.com/segtool/segtool/segment"
)

// A run that keeps HDR has two kinds of decoded pictures: 10-bit BT.2100 for the codecs that
// can carry it, and tone-mapped for the others. A batch decodes one kind.

// hdrCodecs are those whose 10-bit profile devices play.
var hdrCodecs = []Codec{HEVC, VP9, AV1}

const (
	hdrMatrix    = "bt2020nc"
	hdrPrimaries = "bt2020"
)

// keeping returns the title as it is decoded for the renditions that keep HDR, or for the others.
func (v *Video) keeping(hdr bool) *Video {
	decoded := *v
	decoded.keepsHDR = hdr
	return &decoded
}

func (v *Video) toneMapped() bool { return v.hdr() && !v.keepsHDR }

// pixelFormat is that of the decoded frames.
func (v *Video) pixelFormat() string {
	if v.keepsHDR {
		return "yuv420p10le"
	}
	return "yuv420p"
}

// hdrFilters take a part's scaled frames to the title's transfer, in BT.2020.
func (v *Video) hdrFilters(title *Video) []filter {
	if v.Matrix == hdrMatrix && v.Primaries == hdrPrimaries && v.Transfer == title.Transfer {
		return []filter{{"format", title.pixelFormat()}}
	}
	// The white of SDR becomes reference white (ITU-R BT.2408).
	return append(v.linearFilters(),
		newFilter("zscale", "p=%s", hdrPrimaries),
		newFilter("zscale", "t=%s:m=%s:r=tv:npl=%d", title.Transfer, hdrMatrix, referenceWhite),
		filter{"format", "yuv444p10le"}, filter{"scale", scaleFlags}, filter{"format", title.pixelFormat()})
}

func (s *Source) needsZscale(r Rendition) bool {
	return !r.IsAudio() && slices.ContainsFunc(s.partsToDecode(), func(p part) bool {
		return p.Video != nil && slices.ContainsFunc(p.Video.colourFilters(s.Video.keeping(r.HDR)), func(f filter) bool { return f.name == "zscale" })
	})
}

// addHDROptions has the encoders that can do so state the metadata in the stream, where televisions look for it.
func (r Rendition) addHDROptions(o options, hdr segment.HDR) {
	const volume = "G(%v,%v)B(%v,%v)R(%v,%v)WP(%v,%v)L(%v,%v)"
	d := hdr.MasteringDisplay
	var display, levels string
	switch r.encoder.name {
	case libx265:
		display = "master-display=" + fmt.Sprintf(volume, d.Green[0], d.Green[1], d.Blue[0], d.Blue[1], d.Red[0], d.Red[1], d.White[0], d.White[1], d.MaxLuminance, d.MinLuminance)
		levels = "max-cll"
	case svtAV1:
		v := codecinfo.PlainUnits.Values(d)
		display = "mastering-display=" + fmt.Sprintf(volume, v[2], v[3], v[4], v[5], v[0], v[1], v[6], v[7], decimal(v[8]), decimal(v[9]))
		levels = "content-light"
	default:
		return
	}
	if d != (segment.MasteringDisplay{}) {
		r.addParams(o, display)
	}
	if hdr.MaxCLL > 0 || hdr.MaxFALL > 0 {
		r.addParams(o, fmt.Sprintf("%s=%d,%d", levels, hdr.MaxCLL, hdr.MaxFALL))
	}
}

// finishHDR checks that a finished file has 10 bits, and returns the path of one that also has the source's
// metadata. VP9 has no place for that in the stream, and ffmpeg cannot be told to put it in the container.
func (r Rendition) finishHDR(hdr segment.HDR, path string) (finished string, err error) {
	file, err := media.Open(path)
	if err != nil {
		return "", fmt.Errorf("the output of %s cannot be read: %s", r.encoder.name, err.Error())
	}
	defer file.Close()
	track := file.Tracks[0]
	if codecinfo.BitDepth(track) != 10 {
		return "", fault.Flagf("hdr", "%s wrote %s, which is not 10-bit; use a build of it that is, another --encoder, or --hdr tonemap", r.encoder.name, track.CodecString)
	}
	if track.HDR == hdr {
		return path, nil
	}
	track.HDR = hdr
	finished = path + ".hdr" + unfinished
	out, err := os.Create(finished)
	if err != nil {
		return "", err
	}
	// A copy is too quick to be worth interrupting.
	_, err = isobmff.WriteMultitrack(context.Background(), out, file.Tracks[:1], [][]segment.Segment{segment.Cut(track, segment.Time{})})
	return finished, errors.Join(err, out.Close())
}

// hdrSideData is what ffprobe says of HDR in the side data of a stream or a frame.
type hdrSideData struct {
	RedX         string `json:"red_x"`
	RedY         string `json:"red_y"`
	GreenX       string `json:"green_x"`
	GreenY       string `json:"green_y"`
	BlueX        string `json:"blue_x"`
	BlueY        string `json:"blue_y"`
	WhiteX       string `json:"white_point_x"`
	WhiteY       string `json:"white_point_y"`
	MaxLuminance string `json:"max_luminance"`
	MinLuminance string `json:"min_luminance"`
	MaxCLL       int64  `json:"max_content"`
	MaxFALL      int64  `json:"max_average"`

	DolbyProfile       int `json:"dv_profile"`
	DolbyCompatibility int `json:"dv_bl_signal_compatibility_id"`
}

// hdrEntries asks ffprobe for the fields that frames have.
const hdrEntries = "red_x,red_y,green_x,green_y,blue_x,blue_y,white_point_x,white_point_y,max_luminance,min_luminance,max_content,max_average"

func (d sideData) hdr() (hdr segment.HDR) {
	for _, e := range d {
		var values codecinfo.MasteringValues
		for i, text := range []string{e.RedX, e.RedY, e.GreenX, e.GreenY, e.BlueX, e.BlueY, e.WhiteX, e.WhiteY, e.MaxLuminance, e.MinLuminance} {
			if ratio := parseRatio(text); ratio.valid() {
				values[i] = ratio.float()
			}
		}
		codecinfo.FillHDR(&hdr, segment.HDR{MasteringDisplay: codecinfo.PlainUnits.Display(values), MaxCLL: uint16(e.MaxCLL), MaxFALL: uint16(e.MaxFALL)})
	}
	return hdr
}

// describeHDR takes the static metadata from the container, or else from the frames.
func (p *partProbe) describeHDR(samples []sample) {
	if p.Video.hdr() {
		p.Video.HDR = p.video.SideData.hdr()
		for _, s := range samples {
			codecinfo.FillHDR(&p.Video.HDR, s.hdr)
		}
	}
	for _, e := range p.video.SideData {
		dolby := codecinfo.DolbyVision{Profile: e.DolbyProfile, Compatibility: e.DolbyCompatibility}
		if dolby.Exclusive() {
			p.notice("warning: the colours will be wrong: ffmpeg cannot convert Dolby Vision profile %s, which has no HDR10 or HLG base layer; "+
				"encode from an HDR10 master, or package this file as it is with 'segtool segment'", dolby)
		} else if dolby.Profile > 0 {
			p.notice("Dolby Vision (profile %s) is read as its base layer; 'segtool segment' keeps it", dolby)
		}
	}
}

func toneMapNotice(v *Video) string {
	return fmt.Sprintf("HDR video (%s) is tone-mapped to 8-bit BT.709", hdrTransfers[v.Transfer])
}

// noticeKeptHDR replaces the notices of tone-mapping if any of the renditions keeps HDR.
func (s *Source) noticeKeptHDR(renditions []Rendition) {
	var kept, mapped []Codec
	for _, r := range renditions {
		if r.HDR {
			kept = append(kept, r.Codec)
		} else if !r.IsAudio() {
			mapped = append(mapped, r.Codec)
		}
	}
	if len(kept) == 0 {
		return
	}
	transfer := hdrTransfers[s.Video.Transfer]
	for _, p := range s.partsToDecode() {
		if p.Video == nil {
			continue
		}
		s.Notices = slices.DeleteFunc(s.Notices, func(line string) bool { return line == toneMapNotice(p.Video) })
		if p.Video.Transfer != s.Video.Transfer || p.Video.Primaries != hdrPrimaries {
			s.notice(fmt.Sprintf("video in %s with the transfer %s is converted to BT.2020 and %s", p.Video.Primaries, p.Video.Transfer, transfer))
		}
	}
	if len(mapped) > 0 {
		s.notice(fmt.Sprintf("%s for %s, and kept for %s", toneMapNotice(s.Video), joinNames(distinct(mapped)), joinNames(distinct(kept))))
	}
}

// keepsHDR reports whether the plan's renditions in a codec do.
func (p *Plan) keepsHDR(codec Codec) bool {
	return p.settings.KeepHDR && p.Source.Video.hdr() && slices.Contains(hdrCodecs, codec)
}

// noticeIdleHDR says why a plan that was to keep HDR has none.
func (p *Plan) noticeIdleHDR() {
	switch {
	case !p.settings.KeepHDR || slices.ContainsFunc(p.settings.Codecs, p.keepsHDR):
	case p.Source.Video.hdr():
		p.notice("--hdr keep has no effect on %s; add one of %s to --codec", joinNames(p.settings.Codecs), joinNames(hdrCodecs))
	default:
		p.notice("--hdr keep has no effect, since the video is neither PQ nor HLG")
	}
}
