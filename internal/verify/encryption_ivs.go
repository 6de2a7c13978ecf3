package verify

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/segtool/segtool/internal/media/crypt"
	"github.com/segtool/segtool/internal/reader"
)

// ivRun is samples of one segment whose IVs count up from first to last.
type ivRun struct {
	keyID       crypt.ID
	first, last uint64
	// offset is that of the first sample in its file. It tells a second listing from a second use.
	offset int64
	// at says where the run is, and how serious a fault in it is.
	at *Finding
}

// noteIVs keeps IVs of 8 bytes, which is the size that CMAF and WebM have for cenc.
func (t *track) noteIVs(main *reader.Track, i int) {
	const ivSize = 8
	e, d := main.Encryption, t.document
	if e.Scheme != string(crypt.CENC) || e.IVSize != ivSize {
		return
	}
	at := &Finding{
		Severity: d.minor(), Rule: Encryption, Package: d.location.Name, Manifest: d.folder.Name(t.source()),
		File: d.folder.Name(t.Segments[i].Resource), Track: t.ID, Segment: i + 1,
	}
	var runs []ivRun
	for j, s := range e.Samples {
		if !isEncrypted(s) {
			continue
		}
		iv := binary.BigEndian.Uint64(s.IV)
		if n := len(runs); n > 0 && iv > 0 && runs[n-1].last == iv-1 {
			runs[n-1].last = iv
		} else {
			runs = append(runs, ivRun{e.KeyID, iv, iv, main.Samples[j].Offset, at})
		}
	}
	t.encryption.ivs = append(t.encryption.ivs, runs...)
}

// checkIVs finds a key stream that is used twice in any of the packages, which gives away both samples.
func (r *Report) checkIVs(runs []ivRun) {
	slices.SortStableFunc(runs, func(a, b ivRun) int {
		return cmp.Or(bytes.Compare(a.keyID[:], b.keyID[:]), cmp.Compare(a.first, b.first), cmp.Compare(a.at.File, b.at.File), cmp.Compare(a.offset, b.offset))
	})
	runs = slices.CompactFunc(runs, func(a, b ivRun) bool { return a.at.File == b.at.File && a.offset == b.offset })
	var furthest *ivRun
	for i, run := range runs {
		sameKey := furthest != nil && furthest.keyID == run.keyID
		if sameKey && run.first <= furthest.last {
			f := *run.at
			f.Claim = "no other sample has the same key and IV"
			f.Measured = fmt.Sprintf("%s also has the IV %016x", furthest.at.File, run.first)
			r.add(f)
		}
		if !sameKey || run.last > furthest.last {
			furthest = &runs[i]
		}
	}
}
