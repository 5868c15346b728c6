package wire

import (
	"errors"
	"fmt"
	"io"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// serialPort does its own reading, since the serial library waits with select, which ends at descriptor 1023.
type serialPort struct{ fd lockedPort }

func openSerialPort(s Settings) (Port, error) {
	fd, err := lockPort(s.address(), s.ListenOnly)
	if err != nil {
		return nil, err
	}
	// A port opens as a terminal, which sends back all that it hears until its mode is set.
	if mode, err := unix.IoctlGetTermios(int(fd), unix.TCGETS); err == nil {
		mode.Lflag &^= unix.ECHO | unix.ECHONL
		_ = unix.IoctlSetTermios(int(fd), unix.TCSETS, mode)
	}
	// The mode stays with the port while our descriptor keeps it open.
	port, err := openWithMode(s)
	if err == nil {
		err = port.Close()
	}
	if err == nil && s.RS485 {
		err = enableRS485(s.InvertRTS, func(request uintptr, mode *rs485Mode) error {
			if _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(fd), request, uintptr(unsafe.Pointer(mode))); errno != 0 {
				return errno
			}
			return nil
		})
	}
	if err != nil {
		_ = fd.Close()
		return nil, err
	}
	_ = unix.IoctlSetInt(int(fd), unix.TIOCEXCL, 0) // for programs that ignore the lock; not every driver has it
	return serialPort{fd}, nil
}

// rs485Mode is the kernel's struct serial_rs485.
type rs485Mode struct {
	flags uint32
	_     [7]uint32 // the delays before and after sending, and padding
}

const (
	rs485Enabled      = 1 << 0
	rs485RTSOnSend    = 1 << 1
	rs485RTSAfterSend = 1 << 2
)

// enableRS485 changes only the flags that it needs, so delays set by the device tree stay.
func enableRS485(invertRTS bool, ioctl func(request uintptr, mode *rs485Mode) error) error {
	const ours = rs485Enabled | rs485RTSOnSend | rs485RTSAfterSend
	want := uint32(rs485Enabled | rs485RTSOnSend)
	if invertRTS {
		want = rs485Enabled | rs485RTSAfterSend
	}
	var mode rs485Mode
	err := ioctl(unix.TIOCGRS485, &mode)
	if err == nil {
		mode.flags = mode.flags&^ours | want
		err = ioctl(unix.TIOCSRS485, &mode) // which writes back what the driver has accepted
	}
	switch {
	case err != nil:
		return fmt.Errorf("its driver has no RS-485 mode (%w). Remove `rs485` from the bus: "+
			"USB adapters switch direction by themselves", err)
	case mode.flags&ours != want:
		return errors.New("its driver does not take this RS-485 mode: check `rs485_invert_rts`")
	}
	return nil
}

func (s serialPort) ReadWithin(p []byte, wait time.Duration) (int, error) {
	timeout := unix.NsecToTimespec(int64(max(wait, 0)))
	ready, err := unix.Ppoll([]unix.PollFd{{Fd: int32(s.fd), Events: unix.POLLIN}}, &timeout, nil)
	if errors.Is(err, unix.EINTR) {
		return s.ReadWithin(p, time.Duration(timeout.Nano())) // the kernel has left the rest of the time there
	} else if err != nil || ready == 0 {
		return 0, err
	}
	switch n, err := unix.Read(int(s.fd), p); {
	case n > 0:
		return n, nil
	case errors.Is(err, unix.EAGAIN), errors.Is(err, unix.EINTR):
		return 0, nil
	}
	return 0, errors.New("the serial port is gone, as when its adapter is unplugged")
}

func (s serialPort) Write(p []byte) (int, error) {
	n, err := unix.Write(int(s.fd), p)
	if err == nil && n < len(p) {
		err = io.ErrShortWrite
	}
	if err != nil {
		return 0, fmt.Errorf("the serial port takes no bytes: %w", err)
	}
	return n, nil
}

func (s serialPort) Close() error {
	_ = unix.IoctlSetInt(int(s.fd), unix.TIOCNXCL, 0)
	return s.fd.Close()
}
