package encode

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/segtool/segtool/internal/fault"
)

// userOption is one of the user's options for an encoder. An empty codec stands for all.
type userOption struct {
	codec      Codec
	key, value string
}

var (
	optionPattern = regexp.MustCompile(`^(?:(\w[\w.]*):)??-?([A-Za-z0-9][\w-]*)(?::v)?=([[:graph:]]+)$`)
	plainSetting  = regexp.MustCompile(`^[A-Za-z0-9][\w.-]{0,31}$`)

	// ownedOptions are refused, among ffmpeg's options and in an encoder's own settings. The names have no - or _.
	ownedOptions = []struct{ names, reason string }{
		{
			"g keyint keyintmin minkeyint scthreshold scenecut noscenecut scdetection scd histscenecut scenecutbias goplookahead radl " +
				"opengop noopengop cgop flags flags2 forcekeyframes forcedidr idrinterval intrarefresh intrefresh intreftype irefreshtype intraperiod " +
				"kfmindist kfmaxdist enablefwdkf fwdkfdist disablekf keyframeinterval minkeyframeinterval qpfile adaptivei blurraycompat bluraycompat",
			"would move key frames or open the GOPs; use --seg, --gop, --cut or --refresh",
		},
		{"r fps framerate dropthreshold pulldown interlaced tff bff framedup", "would change the frames' timing; a ladder file can lower a rung's frame rate"},
		{"b bitrate tbr crf", "is set by --ladder or --crf"},
		{"threads pools framethreads lp", "is set by --threads"},
		{"pass passes stats passlogfile", "is set by --passes"},
		{"dumpyuv csv recon analysissave", "would write a file of its own"},
	}

	// sharedOptions are those that ffmpeg has for all encoders, and so does not list for any.
	sharedOptions = strings.Fields("bf refs qmin qmax qdiff qcomp qblur minrate maxrate bufsize rc_init_occupancy i_qfactor b_qfactor " +
		"profile level trellis slices me_range subq global_quality compression_level")
)

// parseOptions reads KEY=VALUE or CODEC:KEY=VALUE, with spaces between.
func parseOptions(text string) (parsed []userOption, err error) {
	for word := range strings.FieldsSeq(text) {
		match := optionPattern.FindStringSubmatch(word)
		if match == nil {
			return nil, fault.Inputf("%q is not an encoder option; write it like tune=film, or h264:tune=film for one codec", word)
		}
		o := userOption{key: match[2], value: match[3]}
		if match[1] != "" {
			if o.codec, err = ParseCodec(match[1]); err != nil {
				return nil, fault.Inputf("%s: %w", word, err)
			}
		}
		for _, key := range o.keys() {
			if reason := whyOwned(key); reason != "" {
				return nil, fault.Inputf("%s is refused: %s %s", word, key, reason)
			}
		}
		parsed = append(parsed, o)
	}
	return parsed, nil
}

// keys returns the option's own, and those of the settings that it passes on.
func (o userOption) keys() []string {
	keys := []string{o.key}
	if strings.HasSuffix(o.key, "-params") || o.key == "x264opts" {
		for setting := range strings.SplitSeq(o.value, ":") {
			key, _, _ := strings.Cut(setting, "=")
			keys = append(keys, key)
		}
	}
	return keys
}

func whyOwned(key string) string {
	// ffmpeg drops quotes and backslashes from settings, and x264 takes - and _ alike.
	plain := strings.NewReplacer("-", "", "_", "", `\`, "", "'", "").Replace(strings.ToLower(key))
	for _, owned := range ownedOptions {
		if slices.Contains(strings.Fields(owned.names), plain) {
			return owned.reason
		}
	}
	return ""
}

func (s Settings) validateTuning() error {
	chosen := map[Codec]string{}
	for _, name := range s.Encoders {
		e, err := findEncoder(name)
		if err != nil {
			return fault.BadValue("encoder", err)
		}
		if other, taken := chosen[e.codec]; taken && other != e.name {
			return fault.Flagf("encoder", "%s and %s both encode %s; to compare them, make a run for each with its own -o", other, e.name, e.codec)
		}
		chosen[e.codec] = e.name
	}
	_, err := parseOptions(strings.Join(s.EncoderOptions, " "))
	return fault.BadValue("encoder-option", err)
}

func (r Rung) validateTuning() error {
	if r.Encoder != "" {
		if _, err := findEncoder(r.Encoder); err != nil {
			return err
		}
	}
	if r.Profile != "" && !plainSetting.MatchString(r.Profile) {
		return fault.Inputf("%q is not a profile; name one such as high or main", r.Profile)
	}
	if r.Level != "" && !plainSetting.MatchString(r.Level) {
		return fault.Inputf("%q is not a level; write it like 4.1", r.Level)
	}
	_, err := parseOptions(r.Options)
	return err
}

// namedEncoder returns the encoder that the rung or else the settings name for a codec, or nil. Both have been validated.
func (s Settings) namedEncoder(codec Codec, rung Rung) *encoder {
	for _, name := range slices.Concat([]string{rung.Encoder}, s.Encoders) {
		if e, err := findEncoder(name); err == nil && e.codec == codec {
			return e
		}
	}
	return nil
}

// userOptionsFor returns the options for one encoder, in the form of Rendition.userOptions. The rung's
// come last, and so win. If it names an encoder, they are for that one alone.
func (s Settings) userOptionsFor(e *encoder, rung Rung) (string, error) {
	all := slices.Clone(s.EncoderOptions)
	if named, err := findEncoder(rung.Encoder); err != nil || named.codec == e.codec {
		all = append(all, rung.Options)
		if rung.Profile != "" {
			all = append(all, "profile="+strings.ToLower(rung.Profile))
		}
		switch {
		case rung.Level == "":
		case e.level == "":
			return "", fault.Flagf("ladder", "a rung asks for level %s, and %s takes none; leave it out, or name the rung's encoder", rung.Level, e.name)
		case e.levelInParams:
			all = append(all, e.params+"="+e.level+"="+rung.Level)
		default:
			all = append(all, e.level+"="+rung.Level)
		}
	}
	parsed, err := parseOptions(strings.Join(all, " "))
	var words []string
	for _, o := range parsed {
		if cmp.Or(o.codec, e.codec) == e.codec {
			words = append(words, o.key+"="+o.value)
		}
	}
	return strings.Join(words, " "), err
}

func (r Rendition) addUserOptions(o options) {
	for word := range strings.FieldsSeq(r.userOptions) {
		key, value, _ := strings.Cut(word, "=")
		if key == r.encoder.params {
			r.addParams(o, value)
		} else {
			delete(o, key)
			o[key+":v"] = value
		}
	}
}

// checkUserOptions makes sure that each of the user's options goes to the encoder, and none to ffmpeg itself.
func (t *Tools) checkUserOptions(ctx context.Context, r Rendition) error {
	for word := range strings.FieldsSeq(r.userOptions) {
		key, _, _ := strings.Cut(word, "=")
		help, err := t.listing(ctx, "-h", "encoder="+r.encoder.name)
		if err != nil {
			return err
		}
		if slices.Contains(sharedOptions, key) || strings.Contains(help, "\n  -"+key+" ") {
			continue
		}
		hint := ""
		if r.encoder.params != "" {
			hint = fmt.Sprintf(", and the encoder's own are written %s=%s", r.encoder.params, word)
		}
		return fault.Flagf("encoder-option", "%s has no option %s; 'ffmpeg -h encoder=%[1]s' lists them%[3]s. An option for one codec of several is written like h264:%[4]s",
			r.encoder.name, key, hint, word)
	}
	return nil
}

// ignoredSetting matches the warnings with which ffmpeg goes on without a setting.
var ignoredSetting = regexp.MustCompile(`(?i)Error parsing option|Unknown option|Invalid value for|Invalid argument for`)

// try encodes a few frames as the rendition would be, so that missing hardware or a wrong value is found before the work starts.
func (t *Tools) try(ctx context.Context, video *Video, r Rendition) error {
	r.cuts, r.twoPasses = nil, false
	out := r.videoOptions(video)
	out["frames:v"] = "3"
	key := digest(r.Width, r.Height, out)
	if _, tried := t.tried.Load(key); tried {
		return nil
	}
	in := endpoint{fmt.Sprintf("color=gray:s=16x16:r=%s,format=%s", video.rateAt(r.step), video.keeping(r.HDR).pixelFormat()), options{"f": "lavfi"}}
	tree := branch{streams: []string{"v"}, filters: append(r.scaleFilters(video), r.encoderFilters()...), output: discarded(out)}
	var ignored string
	trial := &process{
		args: r.withDevice(t.command("warning", in, tree)),
		watch: func(line string) {
			if ignoredSetting.MatchString(line) {
				ignored = cmp.Or(ignored, strings.Replace(line, "[warning] ", "", 1))
			}
		},
	}
	err := trial.run(ctx)
	if ctx.Err() != nil {
		return ctx.Err()
	} else if err != nil {
		ignored = trial.complaint()
	}
	if ignored != "" {
		return fault.Flagf("encoder", "%s cannot encode the %s rung: %s", strings.TrimSpace(r.encoder.name+" "+r.userOptions), r.Rung, ignored)
	}
	t.tried.Store(key, true)
	return nil
}
