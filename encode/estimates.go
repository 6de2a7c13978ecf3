package encode

import "time"

// The estimates here steer scheduling and the progress bar. They are the same on every machine.

// processMemory is what an ffmpeg needs before it holds any picture.
const processMemory = 48 << 20

// decodeTime estimates the processor time to decode and normalize one frame.
func (v *Video) decodeTime() time.Duration {
	const nanosPerPixel, nanosPerBit, nanosToToneMap = 2, 14, 60
	pixels := float64(v.pixels())
	bits := min(float64(v.Bitrate)/v.FrameRate.float(), pixels)
	nanos := nanosPerPixel*pixels + nanosPerBit*bits
	if v.toneMapped() {
		nanos += nanosToToneMap * pixels
	}
	return time.Duration(nanos)
}

// decoderMemory allows for reference frames, the relay's blocks, and tone-mapping in floating point.
func (v *Video) decoderMemory() int64 {
	bytesPerPixel := int64(30)
	if v.toneMapped() {
		bytesPerPixel = 100
	} else if v.keepsHDR {
		bytesPerPixel *= 2
	}
	return processMemory + relayDepth*relayBlock + bytesPerPixel*v.pixels()
}

func (v *Video) consumerMemory() int64 { return processMemory + 6*v.frameBytes() }

// encodeTime estimates the processor time to encode a frame of that many bits.
func (r Rendition) encodeTime(bits float64) time.Duration {
	const nanosPerPixel, nanosPerBit = 45, 170 // x264's medium on one core
	return time.Duration(r.encoder.effort[r.preset] * (nanosPerPixel*float64(r.pixels()) + nanosPerBit*bits))
}

func (r Rendition) encoderMemory() int64 {
	pictures := int64(r.encoder.memory[r.preset] * float64(r.pixels()))
	if r.HDR { // a sample takes two bytes
		pictures *= 2
	}
	return r.encoder.baseMemory + pictures
}
