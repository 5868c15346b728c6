//go:build !linux

package reserve

import "net"

// Port returns a TCP port that was free a moment ago. Only Linux can hold one while a server uses it.
func Port() (port int, release func(), err error) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return 0, nil, err
	}
	return listener.Addr().(*net.TCPAddr).Port, func() {}, listener.Close()
}
