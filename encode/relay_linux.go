package encode

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// splice moves what it can from one pipe to another without copying it, and returns how much that was.
// It stops at the end, or at any error, which ordinary reading and writing then meet in their own way.
func splice(from, to *os.File, relayed func(bytes int64)) (total int64) {
	source, target := int(from.Fd()), int(to.Fd())
	for {
		n, err := unix.Splice(source, nil, target, nil, relayBlock, 0)
		if errors.Is(err, unix.EINTR) {
			continue
		} else if err != nil || n == 0 {
			return total
		}
		total += int64(n) //nolint:unconvert // it is an int on some processors
		relayed(total)
	}
}
