package record

// The names of what helps a viewer to seek. Its tracks are of the kind Data, so that none is taken for a rung.
const (
	ThumbnailsID   = "thumbnails"
	ThumbnailsName = "thumbnails.vtt"
	// TrickModeSuffix follows the ID of the rung whose key frames a track has.
	TrickModeSuffix = "-trick"
)
