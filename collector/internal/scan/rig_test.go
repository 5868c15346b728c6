package scan

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
	sim "modbus-collector/internal/simulator"
)

const (
	serialURL      = "rtu:///test"
	gatewayAddress = "gateway:502"
	tcpURL         = "tcp://" + gatewayAddress
	transparentURL = "rtuovertcp://" + gatewayAddress
)

var builtinMaps = sync.OnceValue(func() (maps []*devicemaps.Map) {
	for _, name := range devicemaps.Names() {
		m, err := devicemaps.Load(name, "")
		if err != nil {
			panic(err)
		}
		if len(m.Identify) > 0 { // as the command chooses them
			maps = append(maps, m)
		}
	}
	return maps
})

func still(family sim.Family, address int) *sim.Device {
	return sim.MustDevice(family, address, sim.Options{Still: true})
}

// rig is a scan with the real wire code, on a fake clock.
type rig struct {
	*testing.T
	// serve is the other end of a connection. On a serial port, it is reached only with baud and parity.
	serve  func(io.ReadWriteCloser)
	baud   int
	parity string
	// delay is the link's round trip. meddle, if set, writes what it likes to the master.
	delay  time.Duration
	meddle func(toMaster io.Writer)
	// refusals is how many connections are refused before one is taken.
	refusals     int
	keepsFraming bool
}

func onFakeClock(t *testing.T, name string, test func(r *rig)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			test(&rig{T: t, baud: 19200, parity: "even"})
			time.Sleep(time.Hour) // lets late replies and timers run out
		})
	})
}

// plug puts devices behind a serial port or gateway.
func (r *rig) plug(url string, options sim.LineOptions, devices ...*sim.Device) *sim.Line {
	line := sim.NewLine(options, devices...)
	r.serve = line.ServeRTU
	if url == tcpURL {
		r.serve = line.ServeTCP
	}
	return line
}

func (r *rig) connect(settings wire.Settings) (wire.Port, error) {
	r.refusals--
	if r.refusals >= 0 {
		return nil, errors.New("connection refused")
	}
	serve := r.serve
	if settings.IsSerial() && (settings.Baud != r.baud || settings.Parity != r.parity) {
		serve = sim.NewLine(sim.LineOptions{}).ServeRTU
	}
	master, near := net.Pipe()
	far, devices := net.Pipe()
	go serve(devices)
	go carry(far, near, r.delay/2)
	go carry(near, far, r.delay/2)
	if r.meddle != nil {
		go r.meddle(near)
	}
	return wire.SocketPort{Conn: master}, nil
}

// carry passes bytes on after a delay, and never holds up the sender.
func carry(to, from net.Conn, delay time.Duration) {
	type packet struct {
		data []byte
		due  time.Time
	}
	packets := make(chan packet, 4096)
	go func() {
		defer to.Close()
		for p := range packets {
			time.Sleep(time.Until(p.due))
			_, _ = to.Write(p.data)
		}
	}()
	defer close(packets)
	for buffer := make([]byte, 512); ; {
		n, err := from.Read(buffer)
		if err != nil {
			return
		}
		packets <- packet{slices.Clone(buffer[:n]), time.Now().Add(delay)}
	}
}

// every writes the same bytes again and again.
func every(period time.Duration, data []byte) func(io.Writer) {
	return func(to io.Writer) {
		for err := error(nil); err == nil; _, err = to.Write(data) {
			time.Sleep(period)
		}
	}
}

type result struct {
	// found holds entries such as "3 lmv5".
	found []string
	lines []wire.Settings
	tried []wire.Settings
	notes string
	took  time.Duration
	err   error
}

func upTo(last int) (addresses []int) {
	for address := 1; address <= last; address++ {
		addresses = append(addresses, address)
	}
	return addresses
}

func known(url string) wire.Settings { return wire.Settings{URL: url, Baud: 19200, Parity: "even"} }

func (r *rig) scan(line wire.Settings, addresses []int) (got result) {
	started := time.Now()
	got.err = Scan{
		Known: line, TryOtherFraming: !r.keepsFraming, Addresses: addresses, Maps: builtinMaps(),
		Open: func(settings wire.Settings) Line {
			return wire.NewLineOn(settings, slog.New(slog.DiscardHandler), func() (wire.Port, error) { return r.connect(settings) })
		},
		Progress: func(p Progress) { got.tried = slices.Compact(append(got.tried, p.Line)) },
		Found: func(f Found) {
			name := "unknown"
			if f.Map != nil {
				name = f.Map.Name
			}
			got.found, got.lines = append(got.found, fmt.Sprint(f.Address, " ", name)), append(got.lines, f.Line)
		},
		Note: func(n Note) { got.notes += n.Text + " [" + strings.Join(n.Check, "; ") + "]\n" },
	}.Run(r.Context())
	got.took = time.Since(started)
	r.Logf("took %s; notes: %s", got.took, got.notes)
	return got
}

func (r *rig) wantFound(got result, want ...string) {
	r.Helper()
	if got.err != nil || !slices.Equal(slices.Sorted(slices.Values(got.found)), slices.Sorted(slices.Values(want))) {
		r.Fatalf("found %q and %v, want %q", got.found, got.err, want)
	}
}

func (r *rig) wantNote(got result, part string) {
	r.Helper()
	if strings.Count(got.notes, part) != 1 {
		r.Errorf("want %q once in the notes: %s", part, got.notes)
	}
}
