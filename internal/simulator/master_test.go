package simulator

import (
	"encoding/binary"
	"encoding/hex"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// master talks to a line on a fake clock.
type master struct {
	*testing.T
	line   *Line
	device *Device // the first
	conn   net.Conn
}

func onLine(t *testing.T, options LineOptions, devices func() []*Device, test func(m master)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		line := NewLine(options, devices()...)
		conn := line.Pipe()
		defer conn.Close()
		test(master{t, line, line.Devices()[0], conn})
	})
}

// with runs a test against one device at address 1.
func with(t *testing.T, family Family, options Options, test func(m master)) {
	t.Helper()
	onLine(t, LineOptions{}, func() []*Device { return []*Device{MustDevice(family, 1, options)} }, test)
}

var still = Options{Still: true}

func unhex(text string) []byte {
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		panic(err)
	}
	return data
}

func frame(unit, function uint8, address, count uint16, written ...uint16) []byte {
	data := binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16([]byte{unit, function}, address), count)
	if len(written) > 0 {
		data = append(data, byte(2*len(written)))
	}
	for _, word := range written {
		data = binary.BigEndian.AppendUint16(data, word)
	}
	return appendCRC(data)
}

func (m master) send(request []byte) {
	m.Helper()
	if _, err := m.conn.Write(request); err != nil {
		m.Fatal(err)
	}
}

// receive returns nil after 3 s of silence.
func (m master) receive() []byte {
	_ = m.conn.SetReadDeadline(time.Now().Add(3 * time.Second))
	buffer := make([]byte, 300)
	if n, err := m.conn.Read(buffer); err == nil {
		return buffer[:n]
	}
	return nil
}

// ask keeps the longest silence afterwards.
func (m master) ask(request []byte) []byte {
	m.Helper()
	m.send(request)
	defer time.Sleep(50 * time.Millisecond)
	return m.receive()
}

func (m master) readWith(function uint8, address, count uint16) []uint16 {
	m.Helper()
	reply := m.ask(frame(1, function, address, count))
	if len(reply) != 5+2*int(count) || crc16(reply) != 0 {
		m.Fatalf("reading %d words at %d gave % X; %v", count, address, reply, m.line.Violations())
	}
	words := make([]uint16, count)
	for i := range words {
		words[i] = binary.BigEndian.Uint16(reply[3+2*i:])
	}
	return words
}

func (m master) expect(address uint16, want ...uint16) {
	m.Helper()
	if got := m.readWith(3, address, uint16(len(want))); !slices.Equal(got, want) {
		m.Errorf("at %d: got %v, want %v", address, got, want)
	}
}

func (m master) write(address uint16, words ...uint16) {
	m.Helper()
	count := uint16(len(words))
	if reply := m.ask(frame(1, 16, address, count, words...)); !slices.Equal(reply, frame(1, 16, address, count)) {
		m.Fatalf("writing %v at %d gave % X; %v", words, address, reply, m.line.Violations())
	}
}

// expectBroken wants each of the rules broken once, and no other.
func (m master) expectBroken(rules ...Rule) {
	m.Helper()
	violations := m.line.Violations()
	ok := len(violations) == len(rules)
	for _, rule := range rules {
		ok = ok && m.line.Broken(rule) == 1
	}
	if !ok {
		m.Errorf("broken: %v, want %q", violations, rules)
	}
}
