package splice_test

import (
	"bytes"
	"flag"
	"math/rand/v2"
	"os"
	"testing"

	"pgregory.net/rapid"

	"github.com/segtool/segtool/internal/media/splice"
	"github.com/segtool/segtool/segment"
)

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1") // the command line may still choose another
	os.Exit(m.Run())
}

func TestSourceReadsAsItsPiecesJoined(t *testing.T) {
	base := make([]byte, 20_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(base)
	rapid.Check(t, func(t *rapid.T) {
		source := splice.New(bytes.NewReader(base))
		var joined []byte
		end := 0
		for range rapid.IntRange(0, 20).Draw(t, "pieces") {
			added := rapid.SliceOfN(rapid.Byte(), 0, 3).Draw(t, "added")
			start := rapid.OneOf(rapid.Just(end), rapid.IntRange(0, len(base))).Draw(t, "start")
			end = rapid.IntRange(start, min(start+500, len(base))).Draw(t, "end")
			source.Add(added)
			source.Keep(segment.ByteRange{Offset: int64(start), Length: int64(end - start)})
			joined = append(append(joined, added...), base[start:end]...)
		}
		offset := int64(rapid.IntRange(0, len(joined)+1).Draw(t, "offset"))
		got := make([]byte, rapid.IntRange(1, len(joined)+1).Draw(t, "length"))
		want := bytes.Clone(got)
		n, err := source.ReadAt(got, offset)
		wantN, wantErr := bytes.NewReader(joined).ReadAt(want, offset)
		if n != wantN || (err == nil) != (wantErr == nil) || !bytes.Equal(got, want) {
			t.Fatalf("read %d bytes (%v), want %d (%v), or other ones", n, err, wantN, wantErr)
		}
	})
}
