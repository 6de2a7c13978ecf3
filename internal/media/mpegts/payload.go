package mpegts

import (
	"io"
	"sort"
	"sync"
)

// payload reads the data of one PID's PES packets, end to end, from the file that holds them.
type payload struct {
	file    io.ReaderAt
	pid     uint16
	packets []pesPlace
	size    int64
}

// pesPlace is where the data of a PES packet lies.
type pesPlace struct {
	// at is its place in the payload, and offset that of its first transport packet in the file.
	at, offset       int64
	headerSize, size int32
}

func (s *payload) add(offset int64, headerSize, size int) {
	s.packets = append(s.packets, pesPlace{s.size, offset, int32(headerSize), int32(size)})
	s.size += int64(size)
}

func (s *payload) ReadAt(p []byte, offset int64) (n int, err error) {
	buffer, _ := packetBuffers.Get().(*[maxWindowSize]byte)
	defer packetBuffers.Put(buffer)
	window := packetWindow{file: s.file, buffer: buffer[:]}
	first := sort.Search(len(s.packets), func(i int) bool { return s.packets[i].at+int64(s.packets[i].size) > offset })
	for _, pes := range s.packets[first:] {
		before := int(max(offset-pes.at, 0))
		end := min(len(p), n+int(pes.size)-before)
		skip := int(pes.headerSize) + before
		for at := pes.offset; n < end; at += PacketSize {
			packet, err := window.packet(at, skip+len(p)-n)
			if err != nil {
				return n, err
			}
			if pidOf(packet) != s.pid || packet[3]&flagPayload == 0 {
				continue
			}
			body := bodyOf(packet)
			n += copy(p[n:end], body[min(skip, len(body)):])
			skip = max(skip-len(body), 0)
		}
		if n == len(p) {
			return n, nil
		}
	}
	return n, io.EOF
}

const maxWindowSize = 1024 * PacketSize

var packetBuffers = sync.Pool{New: func() any { return new([maxWindowSize]byte) }}

// packetWindow holds the stretch of a file that was read last.
type packetWindow struct {
	file   io.ReaderAt
	buffer []byte
	offset int64
	filled int
}

// packet returns the packet at an offset. If it must read, it reads enough for about that many bytes of payload.
func (w *packetWindow) packet(offset int64, wanted int) ([]byte, error) {
	if offset < w.offset || offset+PacketSize > w.offset+int64(w.filled) {
		const spare = 16
		n, err := w.file.ReadAt(w.buffer[:min((2*wanted/PacketSize+spare)*PacketSize, len(w.buffer))], offset)
		if n < PacketSize {
			return nil, err
		}
		w.offset, w.filled = offset, n
	}
	return w.buffer[offset-w.offset:][:PacketSize], nil
}
