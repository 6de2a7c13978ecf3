package simulate

import (
	"context"

	"github.com/segtool/segtool/internal/reader"
)

// Open measures the packages at path no more deeply than NewTitle needs: sizes, and the
// fragments' headers only where segments come in chunks.
func Open(ctx context.Context, path string, options reader.Options) ([]*reader.Package, error) {
	options.Depth, options.FirstOnly = reader.Sizes, true
	packages, err := reader.Open(ctx, path, options)
	if err != nil {
		return nil, err
	}
	several := len(packages) > 1
	packages = reader.WithoutCombined(packages)
	options.Depth = reader.Headers
	for _, p := range packages {
		if p.Chunk == "" {
			continue
		}
		if several {
			path = p.Dir
		}
		deeper, err := reader.Open(ctx, path, options)
		if err != nil {
			return nil, err
		}
		p.Presentations = deeper[0].Presentations
	}
	return packages, nil
}
