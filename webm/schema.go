package webm

import (
	"bytes"
	"fmt"
	"sync"

	"github.com/at-wat/ebml-go"
)

// These structures are the header elements, with the names of RFC 9559 §5.1 as ebml-go
// spells them. A slice of numbers tells an absent element from one that holds zero.

type ebmlHeader struct {
	EBMLVersion            uint64
	EBMLReadVersion        uint64
	EBMLMaxIDLength        uint64
	EBMLMaxSizeLength      uint64
	EBMLDocType            string
	EBMLDocTypeVersion     uint64
	EBMLDocTypeReadVersion uint64
}

type seekHead struct {
	Seek []seek
}

type seek struct {
	SeekID       []byte
	SeekPosition uint64 `ebml:",size=4"`
}

type info struct {
	TimestampScale uint64
	Duration       float64 `ebml:",omitempty"`
	MuxingApp      string
	WritingApp     string
}

type trackEntry struct {
	TrackNumber      uint64
	TrackUID         uint64
	TrackType        uint64
	FlagLacing       uint64
	Name             string `ebml:",omitempty"`
	Language         string
	LanguageIETF     string `ebml:",omitempty"`
	CodecID          string
	DefaultDuration  uint64 `ebml:",omitempty"`
	CodecDelay       uint64 `ebml:",omitempty"`
	SeekPreRoll      uint64 `ebml:",omitempty"`
	Video            *video
	Audio            *audio
	CodecPrivate     []byte `ebml:",omitempty"`
	ContentEncodings *contentEncodings

	BlockAdditionMapping []blockAdditionMapping
}

type blockAdditionMapping struct {
	BlockAddIDType      uint64
	BlockAddIDExtraData []byte
}

type video struct {
	PixelWidth      uint64
	PixelHeight     uint64
	StereoMode      uint64 `ebml:",omitempty"`
	PixelCropBottom uint64 `ebml:",omitempty"`
	PixelCropTop    uint64 `ebml:",omitempty"`
	PixelCropLeft   uint64 `ebml:",omitempty"`
	PixelCropRight  uint64 `ebml:",omitempty"`
	DisplayWidth    uint64 `ebml:",omitempty"`
	DisplayHeight   uint64 `ebml:",omitempty"`
	DisplayUnit     uint64 `ebml:",omitempty"`
	Colour          *colour
	Projection      *projection
}

type colour struct {
	MatrixCoefficients      []uint64
	BitsPerChannel          uint64 `ebml:",omitempty"`
	ChromaSubsamplingHorz   []uint64
	ChromaSubsamplingVert   []uint64
	ChromaSitingHorz        uint64 `ebml:",omitempty"`
	ChromaSitingVert        uint64 `ebml:",omitempty"`
	Range                   uint64 `ebml:",omitempty"`
	TransferCharacteristics []uint64
	Primaries               []uint64
	MaxCLL                  []uint64
	MaxFALL                 []uint64
	MasteringMetadata       *masteringMetadata
}

type masteringMetadata struct {
	PrimaryRChromaticityX, PrimaryRChromaticityY     []float64
	PrimaryGChromaticityX, PrimaryGChromaticityY     []float64
	PrimaryBChromaticityX, PrimaryBChromaticityY     []float64
	WhitePointChromaticityX, WhitePointChromaticityY []float64
	LuminanceMax, LuminanceMin                       []float64
}

// projection always writes its type and pose, because Chromium requires them all.
type projection struct {
	ProjectionType      uint64
	ProjectionPrivate   []byte `ebml:",omitempty"`
	ProjectionPoseYaw   float64
	ProjectionPosePitch float64
	ProjectionPoseRoll  float64
}

type audio struct {
	SamplingFrequency       float64
	OutputSamplingFrequency float64 `ebml:",omitempty"`
	Channels                uint64
}

type contentEncodings struct {
	ContentEncoding []contentEncoding
}

type contentEncoding struct {
	ContentEncodingOrder uint64
	ContentEncodingScope uint64
	ContentEncodingType  uint64
	ContentCompression   *contentCompression
	ContentEncryption    *contentEncryption
}

type contentCompression struct {
	ContentCompAlgo     uint64
	ContentCompSettings []byte
}

type contentEncryption struct {
	ContentEncAlgo        uint64
	ContentEncKeyID       []byte
	ContentEncAESSettings struct{ AESSettingsCipherMode uint64 }
}

// elementTypes maps an ID to what ebml-go knows of the element.
var elementTypes = sync.OnceValue(func() map[uint32]ebml.ElementType {
	types := map[uint32]ebml.ElementType{}
	for t := ebml.ElementInvalid + 1; t.Bytes() != nil; t++ {
		types[uint32(bigEndian(t.Bytes()))] = t
	}
	return types
})

func elementName(id uint32) string {
	if t, ok := elementTypes()[id]; ok {
		return t.String()
	}
	return fmt.Sprintf("element 0x%X", id)
}

const (
	// maxHeaderElement is far above a track entry with Vorbis codebooks or subtitle styles.
	maxHeaderElement = 4 << 20
	maxDepth         = 32
)

// knownChildren returns the data of a header element without the unknown and the empty
// elements, which a reader must ignore and ebml-go cannot.
func (s *scanner) knownChildren(parent element, depth int) (data []byte, err error) {
	if parent.end-parent.data > maxHeaderElement || depth > maxDepth {
		return nil, unsupported("the %s at byte %d is over %d MB or %d levels deep", elementName(parent.id), parent.start, maxHeaderElement>>20, maxDepth)
	}
	_, err = s.children(parent, func(e element) (err error) {
		t, known := elementTypes()[e.id]
		var body []byte
		switch {
		case !known || isTopLevel(e.id) || t.DataType() == ebml.DataTypeBlock || e.data == e.end:
			return nil
		case t.DataType() == ebml.DataTypeMaster:
			body, err = s.knownChildren(e, depth+1)
		default:
			body, err = s.peek(e.data, int(e.end-e.data))
		}
		data = appendElement(data, e.id, body)
		return err
	})
	return data, err
}

// decode reads the children of e into value, and returns them as bytes too.
func decode[T any](s *scanner, e element, value *T) ([]byte, error) {
	data, err := s.knownChildren(e, 0)
	if err != nil {
		return nil, err
	}
	if err := ebml.Unmarshal(bytes.NewReader(data), value); err != nil {
		return nil, malformed("the %s at byte %d: %w", elementName(e.id), e.start, err)
	}
	return data, nil
}

// encode returns the element id with the fields of value as its children.
func encode[T any](id uint32, value T) ([]byte, error) {
	var data bytes.Buffer
	err := ebml.Marshal(&value, &data)
	return appendElement(nil, id, data.Bytes()), err
}
