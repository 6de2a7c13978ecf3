package packager

import (
	"errors"
	"io"
	"os"
	"path/filepath"
)

// linkFile gives a file a second name. Where the file system has no hard links, it makes a copy.
func linkFile(from, to string) (copied bool, err error) {
	if err := os.MkdirAll(filepath.Dir(to), 0o777); err != nil {
		return false, err
	}
	if os.Link(from, to) == nil {
		return false, nil
	}
	_, err = copyFile(from, to)
	return true, err
}

func copyFile(from, to string) (size int64, err error) {
	source, err := os.Open(from)
	if err != nil {
		return 0, err
	}
	defer func() { _ = source.Close() }()
	if err := os.MkdirAll(filepath.Dir(to), 0o777); err != nil {
		return 0, err
	}
	target, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return 0, err
	}
	size, err = io.Copy(target, source)
	return size, errors.Join(err, target.Close())
}
