//go:build !linux

package encode

import "os"

func splice(_, _ *os.File, _ func(bytes int64)) int64 { return 0 }
