//go:build unix

package simulator

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// ptyConn is the simulator's end of a pty.
type ptyConn struct {
	*os.File
	// understood reports whether the devices can make out what the master sends. If not, they stay silent.
	understood func() bool
}

func (c ptyConn) Read(data []byte) (int, error) {
	for {
		if n, err := c.File.Read(data); err != nil || c.understood() {
			return n, err
		}
	}
}

func (l *Line) openPTY(s *session, options PTYOptions) (string, error) {
	ours, serial, err := openRawPTY()
	if err != nil {
		return "", fmt.Errorf("open a pty: %w", err)
	}
	path := serial.Name()
	if options.Link != "" {
		path, err = link(serial.Name(), options.Link)
		if err != nil {
			_, _ = ours.Close(), serial.Close()
			return "", err
		}
	}
	// The serial end stays open here, or the pty would hang up whenever a master closes it.
	stopUnlocking := unlockAfterClose(s, serial)
	s.release = func() {
		if target, _ := os.Readlink(path); target == serial.Name() {
			_ = os.Remove(path)
		}
		stopUnlocking()
		_ = serial.Close()
	}
	if options.serve == nil {
		options.serve = l.ServeRTU
	}
	s.serve(ptyConn{ours, func() bool { return l.understands(serial, options) }}, options.serve)
	return path, nil
}

func (l *Line) understands(serial *os.File, options PTYOptions) bool {
	baud, parity, known := masterSetting(serial)
	differs := options.MatchBaud && baud != l.options.Baud || options.MatchParity && parity != l.options.Parity
	if !known || !differs {
		return true
	}
	if options.Mismatch != nil {
		options.Mismatch(baud, parity)
	}
	return false
}

func openRawPTY() (ours, serial *os.File, err error) {
	blocking, serial, err := pty.Open()
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = blocking.Close() }()
	// Only a file that was non-blocking from the start lets Close interrupt a Read.
	fd, err := unix.FcntlInt(blocking.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		_ = serial.Close()
		return nil, nil, err
	}
	err = unix.SetNonblock(fd, true)
	if err == nil {
		_, err = term.MakeRaw(int(serial.Fd()))
	}
	if err != nil {
		_, _ = unix.Close(fd), serial.Close()
		return nil, nil, err
	}
	return os.NewFile(uintptr(fd), blocking.Name()), serial, nil
}

// link replaces only a symlink, such as one that a killed simulator left.
func link(target, name string) (string, error) {
	path, err := filepath.Abs(name)
	if err != nil {
		return "", err
	}
	if info, err := os.Lstat(path); err == nil {
		if info.Mode()&fs.ModeSymlink == 0 {
			return "", fmt.Errorf("%s exists and is not a symlink: choose another path", path)
		}
		if err := os.Remove(path); err != nil {
			return "", err
		}
	}
	return path, os.Symlink(target, path)
}
