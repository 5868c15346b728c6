package e2e

import (
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/term"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

// sharedLine has a burner, a serial port for its master, and a serial port and a transparent gateway that hear both.
type sharedLine struct {
	burner                             *simulator.Device
	masterPort, listenPort, gatewayURL string
	// sent counts the bytes that came from listeners.
	sent atomic.Int64

	mu        sync.Mutex
	listeners []chan []byte
}

func newSharedLine(t *testing.T) *sharedLine {
	l := &sharedLine{burner: still(simulator.LMV3, 1)}
	open := func() (*os.File, string) {
		end, port, err := pty.Open()
		must(t, err)
		t.Cleanup(func() { _, _ = port.Close(), end.Close() })
		_, err = term.MakeRaw(int(port.Fd()))
		must(t, err)
		return end, port.Name()
	}
	master, masterPort := open()
	ear, listenPort := open()
	l.masterPort, l.listenPort = masterPort, listenPort
	l.attach(ear)
	gateway, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	l.gatewayURL = "rtuovertcp://" + gateway.Addr().String()
	go func() {
		for conn, err := gateway.Accept(); err == nil; conn, err = gateway.Accept() {
			l.attach(conn)
		}
	}()
	devices := simulator.NewLine(simulator.LineOptions{}, l.burner).Pipe()
	t.Cleanup(func() { _, _ = gateway.Close(), devices.Close() })
	go func() { _, _ = io.Copy(io.MultiWriter(l, devices), master) }()
	go func() { _, _ = io.Copy(io.MultiWriter(l, master), devices) }()
	return l
}

func (l *sharedLine) attach(listener io.ReadWriter) {
	heard := make(chan []byte, 10_000)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.listeners = append(l.listeners, heard)
	go func() {
		for bytes := range heard {
			_, _ = listener.Write(bytes)
		}
	}()
	go func() {
		for one := make([]byte, 1); ; l.sent.Add(1) {
			if _, err := listener.Read(one); err != nil {
				return
			}
		}
	}()
}

// Write gives bytes on the line to all listeners.
func (l *sharedLine) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, heard := range l.listeners {
		select {
		case heard <- append([]byte(nil), p...):
		default:
		}
	}
	return len(p), nil
}

func (l *sharedLine) wantNothingSent(t *testing.T) {
	if n := l.sent.Load(); n > 0 {
		t.Errorf("the listener has sent %d bytes", n)
	}
}

func listening(url, device string) string {
	return "buses:\n  - {name: b, url: \"" + url + "\", listen_only: true, devices: [{map: lmv3, address: 1, name: " + device + "}]}\n"
}

func TestListensToMbpoll(t *testing.T) {
	t.Parallel()
	l := newSharedLine(t)
	s := newSite(t, listening("rtu://"+l.listenPort, "boiler")).run()
	testserver.Start(t, testserver.Command{
		Path: testserver.Program(t, "mbpoll", "mbpoll"), Args: []string{"-m", "rtu", "-P", "none", "-a", "1", "-0", "-r", "0", "-c", "14", "-l", "200", "-o", "5", l.masterPort},
	})
	s.awaitValue("boiler", "output", "63.4")
	l.burner.Lockout(7, 3)
	s.awaitEvent("boiler", "lockout", 1)
	if len(s.printed(func(r record) bool { return r.Point == "error_code" && r.Quality == "not_requested" })) != 1 {
		t.Error("error_code is not said to be not_requested, once")
	}
	for _, args := range [][]string{{"write", "boiler", "remote_output", "45"}, {"history", "boiler"}, {"scan", "rtu://" + l.listenPort}} {
		if text := s.command(1, args...).Stderr(); !strings.Contains(text, "listen_only") {
			t.Errorf("%s says %q", args[0], text)
		}
	}
	if text := s.command(1, "read").Stderr(); !strings.Contains(text, "live page") {
		t.Errorf("read says %q", text)
	}
	if text := s.command(0, "plan").Stdout(); !strings.Contains(text, "listen only") || !strings.Contains(text, "error_code") {
		t.Errorf("the plan is %s", text)
	}
	s.configure(listening("rtu://"+l.listenPort, "renamed"))
	s.Signal(syscall.SIGHUP)
	s.awaitValue("renamed", "lockout", "true")
	l.wantNothingSent(t)
}

func TestListensToPymodbusThroughAGateway(t *testing.T) {
	t.Parallel()
	l := newSharedLine(t)
	s := newSite(t, listening(l.gatewayURL, "boiler")).run()
	script, err := filepath.Abs("testdata/pymodbus/master.py")
	must(t, err)
	testserver.Start(t, testserver.Command{Path: "/usr/bin/python3", Args: []string{script, l.masterPort}})
	s.awaitValue("boiler", "output", "63.4")
	s.awaitEvent("boiler", "write", 1)
	if want := `"point":"remote_mode","value":"remote","result":"done","source":"other master"`; !strings.Contains(s.Stdout(), want) {
		t.Errorf("no event has %s", want)
	}
	scan := s.command(0, "scan", "--listen", "--duration", "2s", l.gatewayURL)
	if !strings.Contains(scan.Stderr(), "write holding") || !strings.Contains(scan.Stdout(), "map: CHOOSE") || !strings.Contains(scan.Stdout(), "lmv3") {
		t.Errorf("the scan printed\n%s%s", scan.Stderr(), scan.Stdout())
	}
	l.wantNothingSent(t)
}

func TestListensToACollectorWithTheConfigThatScanPrints(t *testing.T) {
	t.Parallel()
	l := newSharedLine(t)
	s := newSite(t, "")
	scan := s.start("scan", "--listen", "--duration", "1m", "rtu://"+l.listenPort, "--baud", "19200", "--parity", "none")
	eventually(t, "the scan to listen", func() bool { return strings.Contains(scan.Stderr(), "listening") })
	master := newSite(t, "buses:\n  - {url: \"rtu://"+l.masterPort+"\", timeout: 5s, devices: [{name: theirs, map: lmv3, address: 1}]}\n").run()
	master.awaitMore("theirs", "phase", 10)
	scan.Signal(os.Interrupt)
	if exit := scan.Wait(patience); exit != 0 {
		t.Fatalf("the scan ended with %d: %s", exit, scan.Stderr())
	}
	s.configure(strings.Replace(scan.Stdout(), "127.0.0.1:8080", freeAddress(t), 1))
	s.run().awaitValue("lmv3-1", "output", "63.4")
	l.burner.Lockout(7, 3)
	s.awaitEvent("lmv3-1", "lockout", 1)
	if !strings.Contains(s.Stdout(), `"code":7,`) {
		t.Error("the lockout lacks its code")
	}
	l.wantNothingSent(t)
}
