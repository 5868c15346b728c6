package serve

import (
	"context"
	"encoding/hex"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"modbus-collector/collector/internal/control"
	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
)

// addresses answers each read with its addresses, and refuses writes. If it is dead, it answers nothing.
type addresses struct {
	dead      bool
	submitted chan *control.Command
}

func (a addresses) Read(_ context.Context, r *plan.Read) (words []uint16, _ time.Duration, _ error) {
	if a.dead {
		return nil, 0, wire.ErrSilent
	}
	for i := range r.Count {
		words = append(words, uint16(r.Address+i))
	}
	if r.Table == devicemaps.Coil {
		words = []uint16{0, 1, 1}
	}
	return words, 0, nil
}

func (a addresses) Submit(_ context.Context, c *control.Command, done func()) {
	c.Outcome = control.Outcome{Result: control.Failed}
	a.submitted <- c
	done()
}

func (addresses) Record(string, control.Attempt) {}

const testMap = `{name: m, points: [{name: a, address: 6, access: rw}, {name: b, address: 7, access: rw},
  {name: c, address: 0, table: coil, access: rw}, {name: d, address: 1, table: coil}, {name: e, address: 2, table: coil}]}`

// start serves unit 1, and the dead unit 9, on a loopback port.
func start(t *testing.T, allow ...netip.Prefix) (address string, s *Server, submitted chan *control.Command) {
	m, err := devicemaps.Parse("m.yaml", []byte(testMap))
	if err != nil {
		t.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	s = New(Settings{Allow: allow}, slog.New(slog.DiscardHandler))
	submitted = make(chan *control.Command, 10)
	for _, unit := range []int{1, 9} {
		device := &plan.Device{Map: m, Poll: m.Poll}
		planner := plan.Cache{}.Planner(device, wire.Settings{URL: "tcp://127.0.0.1:502"})
		s.Add(unit, addresses{unit == 9, submitted}, planner, NewWords(device, planner, nil), control.Settings{})
	}
	var running sync.WaitGroup
	running.Go(func() { s.Run(t.Context(), func(_, _ string) (net.Listener, error) { return listener, nil }) })
	t.Cleanup(running.Wait)
	return listener.Addr().String(), s, submitted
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
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return "silent"
	} else if err != nil {
		return "closed"
	}
	return hex.EncodeToString(reply[:n])
}

const readTwo, twoWords = "000100000006010300060002", "00010000000701030400060007"

func TestFramesAreAnsweredAndOtherProtocolsClosed(t *testing.T) {
	address, _, _ := start(t)
	for request, want := range map[string]string{
		readTwo:                    twoWords,
		"000100000006090300060002": "00010000000309830b",
		"000100000006010100000003": "00010000000401010106",
		"000100070006010300060002": "closed", // another protocol
		"474554202f20485454502f31": "closed", // GET / HTTP/1
	} {
		if got := exchange(connect(t, address), request); got != want {
			t.Errorf("%s gave %s, want %s", request, got, want)
		}
	}
}

// The limits and exceptions are those of the Modbus application protocol specification, section 6.
func TestAnIllegalRequestGetsAnExceptionAndTheConnectionLives(t *testing.T) {
	address, _, _ := start(t)
	conn := connect(t, address)
	for name, c := range map[string]struct{ request, want string }{
		"no words":           {"06010300060000", "018303"},
		"126 words":          {"0601040000007e", "018403"},
		"2001 coils":         {"060101000007d1", "018103"},
		"a write of nothing": {"0701100006000000", "019003"},
		"a write of 124":     {"ff01100000007cf8" + strings.Repeat("0000", 124), "019003"},
		"a wrong byte count": {"09011000060001040001", "019003"},
		"too few values":     {"09011000060002040001", "019003"},
		"no count":           {"0401030006", "018303"},
		"half on":            {"06010500001234", "018503"},
		"past the last word": {"060103ffff0002", "018302"},
		"function 43":        {"05012b0e0100", "01ab01"},
	} {
		if got, want := exchange(conn, "0001000000"+c.request), "000100000003"+c.want; got != want {
			t.Errorf("%s gave %s, want %s", name, got, want)
		}
	}
	if got := exchange(conn, readTwo); got != twoWords {
		t.Errorf("after these a read gave %s", got)
	}
}

func TestEachWriteFunctionGivesItsWords(t *testing.T) {
	address, _, submitted := start(t)
	conn := connect(t, address)
	for request, want := range map[string]uint16{
		"0601050000ff00": 1, "06010500000000": 0, "06010600061234": 0x1234, "08010f000000010101": 1,
		"0901100006000102abcd": 0xabcd,
	} {
		exchange(conn, "0001000000"+request)
		if got := (<-submitted).Registers; len(got) != 1 || got[0].Words[0] != want {
			t.Errorf("%s gave %v, want %d", request, got, want)
		}
	}
}

func TestAClientOutsideAllowIsDroppedWhenItConnects(t *testing.T) {
	address, s, _ := start(t, netip.MustParsePrefix("192.0.2.0/24"))
	if got := exchange(connect(t, address), ""); got != "closed" || s.Health().Refused != 1 {
		t.Errorf("without a request, the connection is %s, and the health %+v", got, s.Health())
	}
	address, _, _ = start(t, netip.MustParsePrefix("127.0.0.0/8"))
	if got := exchange(connect(t, address), readTwo); got != twoWords {
		t.Errorf("a listed client got %s", got)
	}
	if New(Settings{}, slog.New(slog.DiscardHandler)).admits(netip.MustParseAddr("192.0.2.7")) {
		t.Error("with no list, another host is served")
	}
}

func TestConnectionsAreBounded(t *testing.T) {
	address, _, _ := start(t)
	for i := range mostConnections + 1 {
		if got := exchange(connect(t, address), readTwo); (got == "closed") != (i == mostConnections) {
			t.Fatalf("connection %d got %s", i+1, got)
		}
	}
}
