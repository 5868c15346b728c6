//go:build unix

package wire

import (
	"errors"

	"golang.org/x/sys/unix"
)

// lockedPort is a port's descriptor with the advisory lock. Unlike the port's exclusive mode, that also stops root.
type lockedPort int

func lockPort(path string, readOnly bool) (lockedPort, error) {
	access := unix.O_RDWR
	if readOnly {
		access = unix.O_RDONLY
	}
	fd, err := unix.Open(path, access|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err == nil {
		err = unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB)
		if err != nil {
			_ = unix.Close(fd)
		}
	}
	if errors.Is(err, unix.EWOULDBLOCK) || errors.Is(err, unix.EBUSY) {
		err = ErrPortBusy
	}
	return lockedPort(fd), err
}

func (p lockedPort) Close() error { return unix.Close(int(p)) }
