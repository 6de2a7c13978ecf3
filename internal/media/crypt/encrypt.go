package crypt

import (
	"context"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/segtool/segtool/internal/media/subsample"
	"github.com/segtool/segtool/segment"
)

// Scanned is a clear track that has been read once, and is ready to encrypt.
type Scanned struct {
	// Digest is that of the track's samples.
	Digest string

	track  *segment.Track
	key    *Key
	scheme Scheme
	// samples have their subsamples, and no IVs yet.
	samples []segment.SampleEncryption
}

// Scan reads t for its digest and, unless the scheme encrypts whole segments, its subsamples.
// A header that cannot be parsed is an error: the choice would be to encrypt it or to expose the picture.
func Scan(ctx context.Context, t *segment.Track, key *Key, scheme Scheme) (_ *Scanned, err error) {
	if err := checkSampleSizes(t); err != nil {
		return nil, err
	}
	s := &Scanned{track: t, key: key, scheme: scheme}
	var parser subsample.Parser
	if scheme != AES128 {
		s.samples = make([]segment.SampleEncryption, len(t.Samples))
		parser, err = subsample.NewParser(t)
		if err != nil {
			return nil, err
		}
	}
	// CMAF and AV1 want whole blocks with cenc, and VP9 with any scheme.
	aligned := scheme == CENC || t.Codec == segment.VP9
	digest := NewDigest(key)
	var pictureData []subsample.Range
	err = digest.AddTrack(t, func(i int, sample []byte) (err error) {
		if parser == nil {
			return ctx.Err()
		}
		pictureData, err = parser.AppendPictureData(pictureData[:0], sample)
		if err != nil {
			return fmt.Errorf("%w (frame %d)", err, i+1)
		}
		s.samples[i].Subsamples = subsample.Append(nil, pictureData, len(sample), aligned)
		return ctx.Err()
	})
	s.Digest = digest.String()
	return s, err
}

// counterIVSize is the size of a cenc IV that CMAF, WebM and PlayReady all allow.
const counterIVSize = 8

// Encrypt returns the track with its samples from first on encrypted as they are read.
// The IVs follow from context, as for Key.DeriveIV. It can be called once.
func (s *Scanned) Encrypt(first int, context string) *segment.Track {
	e := &segment.Encryption{Scheme: string(s.scheme), KeyID: s.key.ID, PSSH: s.key.psshBoxes(), Samples: s.samples}
	clear(e.Samples[:first])
	protected := e.Samples[first:]
	iv := s.key.DeriveIV(context)
	if s.scheme == CBCS {
		e.ConstantIV = s.key.constantIV(iv)
		if s.track.Kind == segment.Video {
			e.CryptBlocks, e.SkipBlocks = 1, 9
		}
		for i := range protected {
			protected[i].IV = e.ConstantIV
		}
	} else {
		// Each sample has the next IV, and counts its blocks in the 8 bytes after it (ISO/IEC 23001-7 §9.2).
		e.IVSize = counterIVSize
		ivs := make([]byte, counterIVSize*len(protected))
		for i := range protected {
			protected[i].IV = ivs[i*counterIVSize:][:counterIVSize]
			binary.BigEndian.PutUint64(protected[i].IV, binary.BigEndian.Uint64(iv)+uint64(i))
		}
	}
	encrypted := through(s.track, sampleCipher{Encryption: e, block: s.key.Secret.block()})
	encrypted.Encryption = e
	return encrypted
}

// constantIV is the user's, filled to a block with zeros, or else the derived one.
func (k *Key) constantIV(derived []byte) []byte {
	if k.IV == nil {
		return derived
	}
	return slices.Concat(k.IV, make([]byte, len(derived)-len(k.IV)))
}
