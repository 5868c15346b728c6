package simulator

import "io"

// ServeNetwork opens a TCP port whose connections go to serve, and not to simulated devices.
// The scheme is that of the endpoint's URL.
func ServeNetwork(scheme, address string, serve func(io.ReadWriteCloser)) (*Endpoint, error) {
	return NewLine(LineOptions{}).listen(scheme, address, func(conn io.ReadWriteCloser, _ <-chan struct{}) { serve(conn) })
}

// ServePTY is ServeNetwork for a pseudo-terminal. link is as in PTYOptions.
func ServePTY(link string, serve func(io.ReadWriteCloser)) (*Endpoint, error) {
	return NewLine(LineOptions{}).ListenPTY(PTYOptions{Link: link, serve: serve})
}
