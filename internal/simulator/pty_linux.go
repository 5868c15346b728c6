package simulator

import (
	"os"

	"golang.org/x/sys/unix"
)

func control(file *os.File, do func(fd int)) {
	if raw, err := file.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { do(int(fd)) }) // It fails only once the file is closed.
	}
}

// masterSetting returns what the master has set. Linux clears PARENB on a pty, but keeps PARODD and INPCK.
func masterSetting(serial *os.File) (baud int, parity Parity, known bool) {
	control(serial, func(fd int) {
		settings, err := unix.IoctlGetTermios(fd, unix.TCGETS2)
		if err != nil {
			return
		}
		baud, known = int(settings.Ospeed), true
		switch {
		case settings.Cflag&unix.PARODD != 0:
			parity = OddParity
		case settings.Iflag&unix.INPCK != 0:
			parity = EvenParity
		default:
			parity = NoParity
		}
	})
	return baud, parity, known
}

// unlockAfterClose ends exclusive mode whenever a master closes the port. A real port does that
// at its last close, which never comes here, so a killed master would lock out the next one.
func unlockAfterClose(s *session, serial *os.File) (stop func()) {
	fd, err := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK)
	if err != nil {
		return func() {} // Out of inotify instances. The pty works all the same.
	}
	events := os.NewFile(uintptr(fd), "inotify")
	if _, err := unix.InotifyAddWatch(fd, serial.Name(), unix.IN_CLOSE); err == nil {
		s.running.Go(func() {
			for buffer := make([]byte, 1024); ; {
				if _, err := events.Read(buffer); err != nil {
					return
				}
				control(serial, func(fd int) { _ = unix.IoctlSetInt(fd, unix.TIOCNXCL, 0) })
			}
		})
	}
	return func() { _ = events.Close() }
}
