package simulator

import (
	"bytes"
	"io"
	"net"
	"os/exec"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/internal/dev/testserver"
)

var (
	tcpRequest = unhex("0102 0000 0006 01 03 0000 0001")
	tcpReply   = unhex("0102 0000 0005 01 03 02 003C")
)

func opened(t testing.TB) func(*Endpoint, error) *Endpoint {
	return func(e *Endpoint, err error) *Endpoint {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(e.Close)
		return e
	}
}

func dial(t testing.TB, e *Endpoint) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", e.Addr())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return conn
}

func answers(conn net.Conn, request, want []byte, timeout time.Duration) bool {
	_ = conn.SetDeadline(time.Now().Add(timeout))
	_, _ = conn.Write(request)
	got := make([]byte, len(want))
	_, err := io.ReadFull(conn, got)
	return err == nil && bytes.Equal(got, want)
}

// mbpoll returns the output with all white space as single blanks.
func mbpoll(t *testing.T, args string) (string, error) {
	t.Helper()
	output, err := exec.Command(testserver.Program(t, "mbpoll", "mbpoll"), strings.Fields("-0 -1 -q "+args)...).CombinedOutput()
	return strings.Join(strings.Fields(string(output)), " "), err
}

func mbpollReadsAllFamilies(t *testing.T, listen func(*Line) (connection string)) {
	t.Helper()
	line := NewLine(LineOptions{}, MustDevice(LMV5, 1, still), MustDevice(LMV3, 2, still), MustDevice(LMV6, 3, still),
		MustDevice(TR440, 4, still), MustDevice(NVAVM2, 5, still))
	connection := listen(line)
	for _, c := range []struct{ args, values, want string }{
		{"-a 1 -r 10 -c 4", "", "[10]: 634 [11]: 80 [12]: 78 [13]: 875"},
		{"-a 1 -r 21 -t 4:int", "", "[21]: 81234"}, // mbpoll takes the low word first by default.
		{"-a 2 -r 42", "120", "Written 1 references"},
		{"-a 2 -r 42 -t 3", "", "[42]: 120"},
		{"-a 3 -r 6 -t 4:hex", "", "[6]: 0x7FFF"},
		{"-a 4 -r 40 -c 2", "", "[40]: 50 [41]: 60"},
		{"-a 4 -r 60", "", "Illegal data address"},
		{"-a 5 -r 65280 -t 3", "", "[65280]: 668"},
	} {
		if output, _ := mbpoll(t, "-o 10 "+c.args+" "+connection+" "+c.values); !strings.Contains(output, c.want) {
			t.Errorf("mbpoll %s: got %q, want %q", c.args, output, c.want)
		}
		time.Sleep(50 * time.Millisecond)
	}
	if violations := line.Violations(); len(violations) > 0 {
		t.Error(violations)
	}
}

func TestMbpollReadsModbusTCP(t *testing.T) {
	t.Parallel()
	mbpollReadsAllFamilies(t, func(line *Line) string {
		host, port, _ := net.SplitHostPort(opened(t)(line.ListenTCP("127.0.0.1:0")).Addr())
		return "-m tcp -p " + port + " " + host
	})
}

// It is not parallel: a child that another test has forked would hold the closed listener until its exec.
func TestGatewaysHangCloseAndRestart(t *testing.T) {
	const patience = 30 * time.Second
	line := NewLine(LineOptions{Instant: true}, MustDevice(LMV5, 1, still))
	for _, c := range []struct {
		endpoint       *Endpoint
		request, reply []byte
	}{
		{opened(t)(line.ListenTCP(testserver.FreeAddress(t))), tcpRequest, tcpReply},
		{opened(t)(line.ListenRTUOverTCP(testserver.FreeAddress(t))), frame(1, 3, 0, 1), appendCRC(unhex("01 03 02 003C"))},
	} {
		url, first := c.endpoint.URL(), dial(t, c.endpoint)
		if !answers(first, c.request, c.reply, patience) {
			t.Fatalf("%s does not answer", url)
		}
		c.endpoint.Hang()
		second := dial(t, c.endpoint)
		if answers(first, c.request, c.reply, 100*time.Millisecond) || !answers(second, c.request, c.reply, patience) || c.endpoint.Connections() != 2 {
			t.Errorf("%s: want the old connection open but silent, and a new one working", url)
		}
		c.endpoint.Close()
		if answers(second, c.request, c.reply, patience) {
			t.Errorf("%s answers after Close", url)
		}
		if err := c.endpoint.Restart(); err != nil || c.endpoint.URL() != url || !answers(dial(t, c.endpoint), c.request, c.reply, patience) {
			t.Errorf("%s did not come back: %v", url, err)
		}
	}
}

func TestGatewayQueuesMastersAndReportsSilence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		line := NewLine(LineOptions{GatewayTimeout: time.Second}, MustDevice(LMV5, 1, still))
		connect := func() net.Conn {
			master, gateway := net.Pipe()
			t.Cleanup(func() { master.Close() })
			go line.ServeTCP(gateway)
			return master
		}
		first, second, done := connect(), connect(), make(chan bool)
		go func() { done <- answers(first, tcpRequest, tcpReply, time.Second) }()
		synctest.Wait()
		if !answers(second, tcpRequest, tcpReply, time.Second) || !<-done || len(line.Violations()) > 0 {
			t.Fatalf("two masters at once: %v", line.Violations())
		}
		if !answers(second, unhex("0007 0000 0006 09 03 0000 0001"), unhex("0007 0000 0003 09 83 0B"), 2*time.Second) {
			t.Error("no exception 11 for an absent unit")
		}
		if line.Broken(SilenceNotKept) != 1 {
			t.Errorf("the second request came with no silence, but: %v", line.Violations())
		}
	})
}

func BenchmarkGenericOverTCP(b *testing.B) {
	conn := dial(b, opened(b)(NewLine(LineOptions{}, MustDevice(Generic, 1, Options{})).ListenTCP("127.0.0.1:0")))
	request, reply := unhex("0001 0000 0006 01 03 0000 003C"), make([]byte, 9+120)
	b.ReportAllocs()
	for b.Loop() {
		_, _ = conn.Write(request)
		if _, err := io.ReadFull(conn, reply); err != nil {
			b.Fatal(err)
		}
	}
}
