package webm

import (
	"encoding/binary"
	"math"

	"github.com/segtool/segtool/segment"
)

// WebM Encryption puts a header before each frame of an encrypted track:
//
//	signal byte  [IV  [number of partitions  offset ...]]
//
// The offsets divide the frame into parts that are clear and encrypted in turn.
const (
	signalEncrypted   = 1
	signalPartitioned = 2

	ivSize        = 8
	offsetSize    = 4
	maxPartitions = math.MaxUint8

	encodingEncryption = 1
	algorithmAES       = 5
	cipherModeCTR      = 1
	// scheme is Common Encryption's name for the same cipher.
	scheme = "cenc"
)

func checkEncryption(t *segment.Track) error {
	e := t.Encryption
	if e == nil {
		return nil
	}
	if e.Scheme != scheme || e.IVSize != ivSize || len(e.Samples) != len(t.Samples) {
		return unsupported("WebM is encrypted only as cenc, with an IV of %d bytes for each sample", ivSize)
	}
	for i, s := range e.Samples {
		if 2*len(s.Subsamples)-1 > maxPartitions {
			return unsupported("frame %d has %d tiles, and encrypted WebM can describe %d; encode it with fewer", i+1, len(s.Subsamples), (maxPartitions+1)/2)
		}
	}
	return nil
}

func encodingsOf(e *segment.Encryption) *contentEncodings {
	if e == nil {
		return nil
	}
	encryption := &contentEncryption{ContentEncAlgo: algorithmAES, ContentEncKeyID: e.KeyID[:]}
	encryption.ContentEncAESSettings.AESSettingsCipherMode = cipherModeCTR
	return &contentEncodings{[]contentEncoding{{ContentEncodingScope: 1, ContentEncodingType: encodingEncryption, ContentEncryption: encryption}}}
}

// appendFrameHeader appends nothing for a track in the clear.
func appendFrameHeader(p []byte, e *segment.Encryption, i int) []byte {
	if e == nil {
		return p
	}
	s := e.Samples[i]
	if s.IV == nil {
		return append(p, 0)
	}
	if len(s.Subsamples) == 0 {
		return append(append(p, signalEncrypted), s.IV...)
	}
	p = append(append(p, signalEncrypted|signalPartitioned), s.IV...)
	offsets := make([]uint32, 0, 8)
	var at uint32
	for _, part := range s.Subsamples {
		offsets = append(offsets, at+part.Clear, at+part.Clear+part.Protected)
		at += part.Clear + part.Protected
	}
	// The end of the frame needs no offset.
	for len(offsets) > 0 && offsets[len(offsets)-1] == at {
		offsets = offsets[:len(offsets)-1]
	}
	p = append(p, byte(len(offsets)))
	for _, offset := range offsets {
		p = binary.BigEndian.AppendUint32(p, offset)
	}
	return p
}

// clearTrack returns t as it was before encryption, if its Source still knows, and otherwise nil.
func clearTrack(t *segment.Track) *segment.Track {
	if t.Encryption == nil {
		return t
	}
	if source, ok := t.Source.(interface{ Input() *segment.Track }); ok {
		return source.Input()
	}
	return nil
}

func readEncryption(c *contentEncryption) *segment.Encryption {
	e := &segment.Encryption{Scheme: scheme, IVSize: ivSize}
	if c != nil {
		copy(e.KeyID[:], c.ContentEncKeyID)
	}
	return e
}

// readFrameHeader returns the header of the frame at the given place, and its size.
func (x *indexer) readFrameHeader(at, size int64) (s segment.SampleEncryption, headerSize int64, err error) {
	const fixedSize = 1 + ivSize + 1
	p, err := x.peek(at, int(min(size, fixedSize+maxPartitions*offsetSize)))
	if err != nil || p[0]&signalEncrypted == 0 {
		return s, 1, err
	}
	bad := func() error { return malformed("the encryption header at byte %d does not fit its frame", at) }
	partitioned := p[0]&signalPartitioned != 0
	headerSize = 1 + ivSize
	if partitioned {
		headerSize = fixedSize + offsetSize*int64(p[min(fixedSize, len(p))-1])
	}
	if headerSize > size {
		return s, 0, bad()
	}
	s.IV = append(s.IV, p[1:1+ivSize]...)
	if !partitioned {
		return s, headerSize, nil
	}
	var start int64
	for i, offsets := 0, p[fixedSize:headerSize]; ; i, offsets = i+1, offsets[offsetSize:] {
		end := size - headerSize
		if len(offsets) > 0 {
			end = int64(binary.BigEndian.Uint32(offsets))
		}
		if end < start {
			return s, 0, bad()
		}
		if i%2 == 0 {
			s.Subsamples = append(s.Subsamples, segment.Subsample{Clear: uint32(end - start)})
		} else {
			s.Subsamples[i/2].Protected = uint32(end - start)
		}
		if len(offsets) == 0 {
			return s, headerSize, nil
		}
		start = end
	}
}
