package mpegts

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
)

// packetStrides are the distances between sync bytes: plain, with a time code before each packet, or with parity after.
var packetStrides = []int{PacketSize, PacketSize + 4, PacketSize + 16}

// FindJoins returns the offsets at which a recording gives way to one with other streams: a program
// leaves the PAT, or its map drops or retypes a video or audio stream. It follows the given program,
// or else the first that carries anything. Bytes that are no packets are passed over.
func FindJoins(r io.Reader, program int) ([]int64, error) {
	finder := joinFinder{wanted: program}
	finder.forget()
	buffered := bufio.NewReaderSize(r, 256<<10)
	longest := slices.Max(packetStrides)
	for offset := int64(0); ; {
		data, err := buffered.Peek(2*longest + 1)
		if errors.Is(err, io.EOF) {
			return finder.joins, nil
		} else if err != nil {
			return nil, err
		}
		step := strideOf(data)
		if step == 0 {
			step = 1
		} else {
			finder.packet(data[:PacketSize], offset)
		}
		_, _ = buffered.Discard(step) // it was peeked
		offset += int64(step)
	}
}

// strideOf returns the distance to the next packet, or 0 if three packets do not start at data.
func strideOf(data []byte) int {
	for _, stride := range packetStrides {
		if data[0] == SyncByte && data[stride] == SyncByte && data[2*stride] == SyncByte {
			return stride
		}
	}
	return 0
}

type joinFinder struct {
	wanted int
	joins  []int64

	programs []int                   // in the PAT's order
	streams  map[int]map[uint16]byte // by program, the type of each PID
	latest   map[uint16][]byte       // by PID, the last section read, since tables mostly repeat
	active   map[uint16]bool         // the PIDs that have carried media
	afterPES int64                   // where the run of tables since the last media began; -1 outside one
}

func (f *joinFinder) forget() {
	f.streams, f.latest, f.active = map[int]map[uint16]byte{}, map[uint16][]byte{}, map[uint16]bool{}
}

func (f *joinFinder) packet(p []byte, offset int64) {
	pid, unitStart := pidOf(p), p[1]&flagUnitStart != 0
	body := bodyOf(p)
	if !unitStart || len(body) == 0 {
		f.afterPES = -1
		return
	}
	if isPES(body) {
		f.active[pid], f.afterPES = true, -1
		return
	}
	if f.afterPES < 0 {
		f.afterPES = offset
	}
	f.section(pid, body[min(1+int(body[0]), len(body)):])
}

// section reads a table section that fits in one packet (§2.4.4).
func (f *joinFinder) section(pid uint16, data []byte) {
	const headerSize, checksumSize = 8, 4
	if len(data) < headerSize || len(data) < 3+length12(data[1:]) {
		return
	}
	data = data[:3+length12(data[1:])]
	if len(data) < headerSize+checksumSize || bytes.Equal(data, f.latest[pid]) || checksum(data) != 0 {
		return
	}
	entries := data[headerSize : len(data)-checksumSize]
	if pid == pidPAT && data[0] == tablePAT {
		f.readPAT(entries)
	} else if data[0] == tablePMT && len(entries) >= 4 {
		f.readPMT(int(binary.BigEndian.Uint16(data[3:])), entries[min(4+length12(entries[2:]), len(entries)):])
	}
	f.latest[pid] = bytes.Clone(data)
}

func (f *joinFinder) readPAT(entries []byte) {
	var programs []int
	for ; len(entries) >= 4; entries = entries[4:] {
		programs = append(programs, int(binary.BigEndian.Uint16(entries)))
	}
	if followed := f.followed(); followed != 0 && !slices.Contains(programs, followed) {
		f.join()
	}
	f.programs = programs
}

func (f *joinFinder) readPMT(program int, entries []byte) {
	streams := map[uint16]byte{}
	for len(entries) >= 5 {
		end := min(5+length12(entries[3:]), len(entries))
		if isVideoOrAudio(entries[0], entries[5:end]) {
			streams[binary.BigEndian.Uint16(entries[1:])&0x1FFF] = entries[0]
		}
		entries = entries[end:]
	}
	if program == f.followed() {
		for pid, streamType := range f.streams[program] {
			if f.active[pid] && streams[pid] != streamType {
				f.join()
				break
			}
		}
	}
	f.streams[program] = streams
}

// followed returns 0 until a program has carried media.
func (f *joinFinder) followed() int {
	for _, program := range slices.Concat([]int{f.wanted}, f.programs) {
		for pid := range f.streams[program] {
			if f.active[pid] {
				return program
			}
		}
	}
	return 0
}

func (f *joinFinder) join() {
	f.joins = append(f.joins, f.afterPES)
	f.forget()
}

// isVideoOrAudio rules out the streams that come and go within a broadcast (Table 2-34; ETSI EN 300 468 Table 12).
func isVideoOrAudio(streamType byte, descriptors []byte) bool {
	const privateData = 0x06
	if streamType != privateData {
		sections, metadata, cues := []byte{0x05, 0x0A, 0x0B, 0x0C, 0x0D}, byte(0x15), byte(0x86)
		return !slices.Contains(append(sections, metadata, cues), streamType)
	}
	const registration, ac3, eac3, dts = 0x05, 0x6A, 0x7A, 0x7B
	return slices.ContainsFunc([]byte{registration, ac3, eac3, dts}, func(tag byte) bool { return findDescriptor(descriptors, tag) != nil })
}
