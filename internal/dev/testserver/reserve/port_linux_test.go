package reserve

import (
	"errors"
	"fmt"
	"net"
	"syscall"
	"testing"
)

func reserved(t *testing.T) int {
	port, release, err := Port()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(release)
	return port
}

// Without the reservation, 300 ports and 2,000 listeners among some 7,000 candidates share dozens.
func TestNobodyElseIsGivenAReservedPort(t *testing.T) {
	ports := map[int]bool{}
	for range 300 {
		port := reserved(t)
		if ports[port] {
			t.Fatalf("port %d was reserved twice", port)
		}
		ports[port] = true
	}
	for range 2000 {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		listener.Close()
		if port := listener.Addr().(*net.TCPAddr).Port; ports[port] {
			t.Fatalf("a listener was given the reserved port %d", port)
		}
	}
}

func TestAServerComesAndGoesOnAReservedPort(t *testing.T) {
	address := fmt.Sprint("127.0.0.1:", reserved(t))
	for range 2 {
		if _, err := net.Dial("tcp", address); !errors.Is(err, syscall.ECONNREFUSED) {
			t.Fatalf("with no server: %v", err)
		}
		listener, err := net.Listen("tcp", address)
		if err != nil {
			t.Fatal(err)
		}
		conn, err := net.Dial("tcp", address)
		if err != nil {
			t.Fatal(err)
		}
		conn.Close()
		listener.Close()
	}
}
