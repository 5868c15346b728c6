package serve

import (
	"encoding/hex"
	"io"
	"net"
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"modbus-collector/internal/dev/testserver"
)

// addresses answers each read with its addresses, and unit 9 with exception 11.
type addresses struct{ turnedAway atomic.Int32 }

func (a *addresses) TurnedAway(netip.Addr) { a.turnedAway.Add(1) }

func (a *addresses) Answer(r Request) (answer Answer) {
	if r.Unit == 9 {
		return Answer{Exception: NoReply}
	}
	for i := range r.Count {
		answer.Words = append(answer.Words, uint16(r.Address+i))
	}
	return answer
}

func start(t *testing.T, allow ...netip.Prefix) (address string, handler *addresses) {
	address, handler = testserver.FreeAddress(t), &addresses{}
	stop, err := Listen(address, allow, handler)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = stop() })
	return address, handler
}

func connect(t *testing.T, address string) net.Conn {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(time.Minute))
	return conn
}

// exchange returns the reply in hexadecimal, or "closed".
func exchange(conn net.Conn, request string) string {
	frame, _ := hex.DecodeString(request)
	_, _ = conn.Write(frame)
	reply := make([]byte, 300)
	n, err := io.ReadAtLeast(conn, reply, 9)
	if timeout, ok := err.(net.Error); ok && timeout.Timeout() { //nolint:errorlint // ReadAtLeast does not wrap
		return "silent"
	} else if err != nil {
		return "closed"
	}
	return hex.EncodeToString(reply[:n])
}

const readTwo, twoWords = "000100000006010300060002", "00010000000701030400060007"

func TestFramesAreAnsweredAndMalformedOnesClosed(t *testing.T) {
	address, _ := start(t)
	for request, want := range map[string]string{
		readTwo:                    twoWords,
		"000100000006090300060002": "00010000000309830b",
		"000100000006010100000003": "00010000000401010106",
		"000100070006010300060002": "closed", // another protocol
		"000100000006010300060000": "closed", // no words
		"474554202f20485454502f31": "closed", // GET / HTTP/1
	} {
		if got := exchange(connect(t, address), request); got != want {
			t.Errorf("%s gave %s, want %s", request, got, want)
		}
	}
}

func TestOnlyListedNetworksAreServed(t *testing.T) {
	for network, want := range map[string]string{"127.0.0.0/8": twoWords, "192.0.2.0/24": "closed"} {
		address, handler := start(t, netip.MustParsePrefix(network))
		if got := exchange(connect(t, address), readTwo); got != want || (handler.turnedAway.Load() == 1) != (want == "closed") {
			t.Errorf("with %s allowed, loopback got %s", network, got)
		}
	}
	if _, err := (&adapter{handler: &addresses{}}).ask("192.0.2.7:1000", 1, 0, 0, 1, nil); err == nil {
		t.Error("with no list, another host is served")
	}
}

func TestConnectionsAreBounded(t *testing.T) {
	address, _ := start(t)
	for i := range mostConnections + 1 {
		if got := exchange(connect(t, address), readTwo); (got == "closed") != (i == mostConnections) {
			t.Fatalf("connection %d got %s", i+1, got)
		}
	}
}
