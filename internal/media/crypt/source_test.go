package crypt

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"flag"
	"io"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/segtool/segtool/segment"
)

func init() { _ = flag.Set("rapid.seed", "1") } // the command line may still choose another

// The reference is one key stream over a sample's protected bytes, put end to end.
func TestAnyPartOfASampleIsEncryptedAsTheWholeIs(t *testing.T) {
	block := must(aes.NewCipher(make([]byte, KeySize)))
	rapid.Check(t, func(t *rapid.T) {
		iv := rapid.SampledFrom([][]byte{[]byte("an IV..."), bytes.Repeat([]byte{0xFF}, aes.BlockSize)}).Draw(t, "iv")
		stream := cipher.NewCTR(block, slices.Concat(iv, make([]byte, aes.BlockSize-len(iv))))
		entry := segment.SampleEncryption{IV: iv}
		var plain, want []byte
		count := rapid.IntRange(0, 3).Draw(t, "subsamples")
		for range max(count, 1) {
			header := rapid.SliceOfN(rapid.Byte(), 0, 9*min(count, 1)).Draw(t, "header")
			protected := rapid.SliceOfN(rapid.Byte(), 1, 70).Draw(t, "protected")
			plain = slices.Concat(plain, header, protected)
			stream.XORKeyStream(protected, protected)
			want = slices.Concat(want, header, protected)
			if count > 0 {
				entry.Subsamples = append(entry.Subsamples, segment.Subsample{Clear: uint32(len(header)), Protected: uint32(len(protected))})
			}
		}
		track := &segment.Track{Source: bytes.NewReader(slices.Concat([]byte("box"), plain)), Samples: []segment.Sample{{Offset: 3, Size: uint32(len(plain))}}}
		encrypted := through(track, sampleCipher{Encryption: &segment.Encryption{Scheme: string(CENC), Samples: []segment.SampleEncryption{entry}}, block: block})
		from := rapid.IntRange(0, len(plain)-1).Draw(t, "from")
		to := rapid.IntRange(from+1, len(plain)).Draw(t, "to")
		got := make([]byte, to-from)
		if _, err := io.ReadFull(io.NewSectionReader(encrypted.Source, int64(from), int64(len(got))), got); err != nil || !bytes.Equal(got, want[from:to]) {
			t.Fatalf("got %x and %v, want %x", got, err, want[from:to])
		}
	})
}
