package testserver

import (
	"fmt"
	"testing"

	"modbus-collector/internal/dev/testserver/reserve"
)

// FreePort returns a loopback port that nothing listens on, and keeps it reserved until the test ends.
// A server on it can stop and start again without losing it to another test or process.
func FreePort(t testing.TB) int {
	t.Helper()
	port, release, err := reserve.Port()
	must(t, err)
	t.Cleanup(release)
	return port
}

// FreeAddress is FreePort as 127.0.0.1:PORT.
func FreeAddress(t testing.TB) string {
	t.Helper()
	return loopback(FreePort(t))
}

func loopback(port int) string { return fmt.Sprintf("127.0.0.1:%d", port) }
