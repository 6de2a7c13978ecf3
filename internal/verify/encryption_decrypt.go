package verify

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/segtool/segtool/internal/media/codecinfo"
	"github.com/segtool/segtool/internal/media/crypt"
	"github.com/segtool/segtool/internal/media/subsample"
	"github.com/segtool/segtool/segment"
)

// decryption is the state of decrypting one track. Common Encryption has no check value, so a
// wrong key shows only against segtool's own digest, or in frames that break their codec's syntax.
type decryption struct {
	// key is nil if the user has none for the track.
	key    *crypt.Key
	digest *crypt.Digest
	// parser is nil for a codec without subsamples, and after the first fault.
	parser      subsample.Parser
	pictureData []subsample.Range
	// Of the encrypted samples, implausible is how many start as no audio frame does.
	samples, implausible int
	hasStartCode         bool
}

func (t *track) startDecryption(media *segment.Track) *decryption {
	keys, id := t.document.folder.Keys, crypt.ID(media.Encryption.KeyID)
	d := &decryption{key: keys.ByID(id)}
	if d.key == nil {
		t.report(Error, Encryption, whole, "its key ID is "+id.String(), keys.Path+" has no key with that ID")
		return d
	}
	d.digest = crypt.NewDigest(d.key)
	if parser, err := subsample.NewParser(media); err == nil {
		d.parser = parser
	}
	return d
}

// decrypt reads every sample of segment i in the clear.
func (t *track) decrypt(media *segment.Track, i int) error {
	if t.encryption.decryption == nil {
		t.encryption.decryption = t.startDecryption(media)
	}
	d := t.encryption.decryption
	if d.key == nil || d.key.ID != media.Encryption.KeyID {
		return nil
	}
	decrypted, err := crypt.Decrypt(media, d.key)
	if err != nil {
		return err
	}
	return d.digest.AddTrack(decrypted, func(j int, sample []byte) error {
		entry := media.Encryption.Samples[j]
		if isEncrypted(entry) {
			d.samples++
			if media.Kind == segment.Audio && !isAudioFrame(media, j, sample) {
				d.implausible++
			}
		}
		if problem := d.checkHeaders(media, entry, sample); problem != "" {
			t.report(t.document.minor(), Encryption, i, "only its picture data is encrypted", fmt.Sprintf("frame %d %s", j+1, problem))
			d.parser = nil
		}
		return nil
	})
}

// checkHeaders says what is wrong with the subsamples of a frame, if anything is.
func (d *decryption) checkHeaders(media *segment.Track, entry segment.SampleEncryption, sample []byte) (problem string) {
	if d.parser == nil {
		return ""
	}
	var err error
	d.pictureData, err = d.parser.AppendPictureData(d.pictureData[:0], sample)
	switch {
	case errors.Is(err, segment.ErrUnsupported):
		d.parser = nil
		return ""
	case err != nil:
		return "cannot be parsed after decryption (" + err.Error() + ")"
	case !isEncrypted(entry):
		return ""
	case len(entry.Subsamples) == 0:
		return "is encrypted whole, with its headers"
	}
	end := 0
	for _, part := range entry.Subsamples {
		start := end + int(part.Clear)
		end = start + int(part.Protected)
		within := func(r subsample.Range) bool { return r.Start <= start && end <= r.End }
		if start < end && !slices.ContainsFunc(d.pictureData, within) {
			return "has a header that is encrypted"
		}
		// A slice never holds a start code, and random bytes do once in 16 MB.
		if codecinfo.LengthSize(media) > 0 && bytes.Contains(sample[start:end], []byte{0, 0, 1}) {
			d.hasStartCode = true
		}
	}
	return ""
}

// isAudioFrame reports whether a sample starts as the frames of its codec do. Most random bytes do not.
func isAudioFrame(t *segment.Track, i int, sample []byte) bool {
	var head codecinfo.FrameHead
	copy(head[:], sample)
	switch t.Codec {
	case segment.AC3, segment.EAC3:
		return head[0] == 0x0B && head[1] == 0x77
	case segment.MP3, segment.FLAC:
		return head[0] == 0xFF
	case segment.Vorbis:
		return head[0]&1 == 0
	case segment.Opus:
		stated := segment.Time{Ticks: int64(codecinfo.FrameLength(t)(head)), Scale: codecinfo.OpusRate}
		listed := segment.Time{Ticks: int64(t.Samples[i].Duration), Scale: t.Timescale}
		return (stated.Duration() - listed.Duration()).Abs() <= rounding
	case segment.AAC:
		// A raw_data_block starts with the first channel element, or with data, a configuration or fill.
		hasElements := slices.Contains([]string{"mp4a.40.2", "mp4a.40.5", "mp4a.40.29"}, t.CodecString)
		element, instance := head[0]>>5, head[0]>>1&15
		return !hasElements || element <= 1 && instance == 0 || element >= 4 && element <= 6
	default:
		return true
	}
}

// checkDecrypted judges the key, once all the track has been decrypted.
func (t *track) checkDecrypted() {
	d := t.encryption.decryption
	if d == nil || d.key == nil {
		return
	}
	const enoughToJudge = 20
	claim := "it decrypts with key " + d.key.ID.String()
	recorded := t.record()
	hasDigest := recorded != nil && recorded.SampleDigest != "" && !t.damaged && !t.encryption.unexplained
	switch {
	case hasDigest && recorded.SampleDigest == d.digest.String():
	case hasDigest:
		t.report(Error, Encryption, whole, claim, "the result is not what segtool encrypted, so the key is wrong or the media is damaged")
	case d.samples >= enoughToJudge && d.implausible > d.samples/4:
		t.report(Error, Encryption, whole, claim, fmt.Sprintf("%d of %d results are not audio frames, so the key is wrong", d.implausible, d.samples))
	case d.hasStartCode:
		t.report(Error, Encryption, whole, claim, "a slice holds a start code, so the key is wrong or the media is damaged")
	}
}
