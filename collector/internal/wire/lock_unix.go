//go:build unix

package wire

import (
	"errors"
	"io"
	"os"

	"golang.org/x/sys/unix"
)

// lockPort takes the advisory lock on a port. Unlike the port's exclusive mode, it also stops root.
func lockPort(path string) (io.Closer, error) {
	file, err := os.OpenFile(path, os.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK, 0)
	if err == nil {
		if err = unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB); err != nil {
			_ = file.Close()
		}
	}
	if errors.Is(err, unix.EWOULDBLOCK) || errors.Is(err, unix.EBUSY) {
		return nil, ErrPortBusy
	}
	return file, err
}
