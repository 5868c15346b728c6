package reserve

import (
	"fmt"
	"syscall"
)

// Port holds a TCP port with a socket that is bound but does not listen. Until release, Linux gives the port
// to no outgoing connection and to nobody who asks for port 0, in any process. A server that names the port
// and sets SO_REUSEADDR, as servers do, can listen on it. While none does, connections are refused.
func Port() (port int, release func(), err error) {
	socket, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, nil, fmt.Errorf("reserve a port: %w", err)
	}
	release = func() { _ = syscall.Close(socket) }
	port, err = bind(socket)
	if err != nil {
		release()
		return 0, nil, fmt.Errorf("reserve a port: %w", err)
	}
	return port, release, nil
}

func bind(socket int) (port int, err error) {
	if err := syscall.Bind(socket, &syscall.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}}); err != nil {
		return 0, err
	}
	// Set after the bind, so that the bind itself shares a port with nobody.
	if err := syscall.SetsockoptInt(socket, syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1); err != nil {
		return 0, err
	}
	address, err := syscall.Getsockname(socket)
	if err != nil {
		return 0, err
	}
	return address.(*syscall.SockaddrInet4).Port, nil
}
