package crypt

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/binary"
	"fmt"
	"iter"
	"math/bits"

	"github.com/segtool/segtool/segment"
)

// protectedRuns yields what the subsamples protect of a part of a sample, which starts at the sample's
// byte skipped. With each run comes the number of protected bytes before it.
func protectedRuns(part []byte, subsamples []segment.Subsample, skipped int64) iter.Seq2[int64, []byte] {
	return func(yield func(int64, []byte) bool) {
		if len(subsamples) == 0 {
			yield(skipped, part)
		}
		end, before := -skipped, int64(0)
		for _, s := range subsamples {
			start := end + int64(s.Clear)
			end = start + int64(s.Protected)
			from, to := max(start, 0), min(end, int64(len(part)))
			if from < to && !yield(before+from-start, part[from:to]) {
				return
			}
			before += int64(s.Protected)
		}
	}
}

// sampleCipher encrypts or decrypts a track's samples in place.
type sampleCipher struct {
	*segment.Encryption
	block   cipher.Block
	decrypt bool
}

// apply takes sample i, or with cenc any part of it that starts at its byte skipped.
func (c sampleCipher) apply(part []byte, i int, skipped int64) {
	entry := c.Samples[i]
	if entry.IV == nil {
		return
	}
	// An IV of 8 bytes is followed by zeros (ISO/IEC 23001-7 §9.1).
	var iv [aes.BlockSize]byte
	copy(iv[:], entry.IV)
	runs := protectedRuns(part, entry.Subsamples, skipped)
	if c.Scheme == string(CBCS) {
		// Each subsample starts again from the IV (§10.4).
		for _, run := range runs {
			c.chain(run, iv)
		}
		return
	}
	// One key stream runs through all of a sample's protected bytes (§10.1).
	var stream cipher.Stream
	for position, run := range runs {
		if stream == nil {
			stream = c.keyStream(iv, position)
		}
		stream.XORKeyStream(run, run)
	}
}

// keyStream returns counter mode's stream from a position in bytes.
func (c sampleCipher) keyStream(counter [aes.BlockSize]byte, position int64) cipher.Stream {
	low, carry := bits.Add64(binary.BigEndian.Uint64(counter[8:]), uint64(position/aes.BlockSize), 0)
	binary.BigEndian.PutUint64(counter[:8], binary.BigEndian.Uint64(counter[:8])+carry)
	binary.BigEndian.PutUint64(counter[8:], low)
	stream := cipher.NewCTR(c.block, counter[:])
	if passed := counter[:position%aes.BlockSize]; len(passed) > 0 {
		stream.XORKeyStream(passed, passed)
	}
	return stream
}

// chain applies CBC to the blocks that the pattern picks. A last part of a block stays clear (§9.6).
func (c sampleCipher) chain(run []byte, previous [aes.BlockSize]byte) {
	for i := range len(run) / aes.BlockSize {
		if c.SkipBlocks > 0 && i%(c.CryptBlocks+c.SkipBlocks) >= c.CryptBlocks {
			continue
		}
		block := run[i*aes.BlockSize:][:aes.BlockSize]
		if c.decrypt {
			encrypted := [aes.BlockSize]byte(block)
			c.block.Decrypt(block, block)
			subtle.XORBytes(block, block, previous[:])
			previous = encrypted
		} else {
			subtle.XORBytes(block, block, previous[:])
			c.block.Encrypt(block, block)
			previous = [aes.BlockSize]byte(block)
		}
	}
}

// Decrypt returns t in the clear. t is a track of a media segment, as a reader gives it.
func Decrypt(t *segment.Track, key *Key) (*segment.Track, error) {
	e := t.Encryption
	if e.Scheme != string(CENC) && e.Scheme != string(CBCS) {
		return nil, fmt.Errorf("%w: the scheme %q cannot be decrypted; check it without --keys", segment.ErrUnsupported, e.Scheme)
	}
	if err := checkSampleSizes(t); err != nil {
		return nil, err
	}
	return through(t, sampleCipher{Encryption: e, block: key.Secret.block(), decrypt: true}), nil
}
