// Package capture keeps the traffic of buses: the last minutes in memory, and any length in a file that Wireshark
// reads. It also reads the files that tcpdump and Wireshark write. docs/reference/captures.md has the formats.
package capture

import (
	"encoding/binary"
	"iter"
	"strings"
	"time"

	"modbus-collector/internal/base/frame"
)

// Bus says where traffic is from, with as much of the config as a replay needs. Its YAML keys are the config's.
type Bus struct {
	Name       string        `yaml:"name"`
	URL        string        `yaml:"url"`
	Baud       int           `yaml:"baud,omitempty"`
	Parity     string        `yaml:"parity,omitempty"`
	StopBits   int           `yaml:"stop_bits,omitempty"`
	Timeout    time.Duration `yaml:"timeout,omitempty"`
	ListenOnly bool          `yaml:"listen_only,omitempty"`
	Devices    []Device      `yaml:"devices"`
	// Units is the site's, if that is not metric.
	Units string `yaml:"units,omitempty"`
	// HasBurner gives the bus a larger share of the recorder's memory.
	HasBurner bool `yaml:"-" json:"-"`
}

// Device is a device as the config has it, less what allows writes.
type Device struct {
	Name       string                   `yaml:"name"`
	Map        string                   `yaml:"map"`
	Address    int                      `yaml:"address"`
	TrustMap   bool                     `yaml:"trust_map,omitempty"`
	Poll       map[string]time.Duration `yaml:"poll,omitempty,flow"`
	Options    map[string]string        `yaml:"options,omitempty,flow"`
	Exclude    []string                 `yaml:"exclude,omitempty,flow"`
	Tiers      map[string]string        `yaml:"tiers,omitempty,flow"`
	FaultTexts FaultTexts               `yaml:"fault_texts,omitempty,flow"`
	// SameTables says that functions 3 and 4 read the same words.
	SameTables bool `yaml:"-" json:"-"`
}

// FaultTexts names a user's file of them.
type FaultTexts struct {
	File     string `yaml:"file,omitempty"`
	Encoding string `yaml:"encoding,omitempty"`
}

// IsModbusTCP reports whether frames have an MBAP header, and not a CRC.
func (b *Bus) IsModbusTCP() bool { return strings.HasPrefix(b.URL, "tcp:") }

// Kind is what a packet holds.
type Kind uint8

// The kinds. Noise is bytes that are no request or reply, such as a damaged frame or an adapter's echo.
const (
	Request Kind = iota
	Reply
	Noise
)

// Packet is a frame, or noise.
type Packet struct {
	// Time is when we began to send it, or when its last byte had come.
	Time time.Time
	Kind Kind
	// Transaction joins a reply to its request. RTU has no such id, so there it is made up, and 0 if no request fits.
	Transaction uint16
	// Data is a frame's unit, function and data, or the bytes of noise.
	Data []byte
}

// Frame returns a request or a reply as a frame.
func (p Packet) Frame() frame.Frame {
	return frame.Frame{Transaction: p.Transaction, Unit: p.Data[0], Function: p.Data[1], Data: p.Data[2:]}
}

// Traffic is a stretch of one bus's packets.
type Traffic struct {
	Bus Bus
	// Earlier has the last reply to each read from before the stretch, since a replay needs what is read only once.
	Earlier []Pair
	// Start is the time that the first of the Packed packets counts from.
	Start  time.Time
	Packed []byte
}

// Pair is a request and its reply, each as Packet.Data.
type Pair struct{ Request, Reply []byte }

// Pack sets the packets, which must be in the order of their times.
func (t *Traffic) Pack(packets iter.Seq[Packet]) {
	var end position
	t.Packed = nil
	for p := range packets {
		if t.Packed == nil {
			t.Start = p.Time
			end.time = p.Time
		}
		t.Packed = end.pack(t.Packed, p)
	}
}

// Packets yields the packets. Their Data is a part of Packed.
func (t *Traffic) Packets() iter.Seq[Packet] { return position{time: t.Start}.packets(t.Packed) }

// position is what the next packed packet counts from. A packet is packed as three varints and its data: the
// microseconds since the last one, its length and kind, and the step of the transaction id.
type position struct {
	time        time.Time
	transaction uint16
}

// longestPackedHeader is the most bytes that those varints take.
const longestPackedHeader = binary.MaxVarintLen64 + 2*binary.MaxVarintLen16

func (at *position) pack(dst []byte, p Packet) []byte {
	step := max(0, p.Time.Sub(at.time).Microseconds())
	dst = binary.AppendUvarint(dst, uint64(step))
	dst = binary.AppendUvarint(dst, uint64(len(p.Data))<<2|uint64(p.Kind))
	dst = binary.AppendUvarint(dst, uint64(p.Transaction-at.transaction))
	at.time = at.time.Add(time.Duration(step) * time.Microsecond)
	at.transaction = p.Transaction
	return append(dst, p.Data...)
}

// unpack is not ok at the end, or where the bytes are no packet.
func (at *position) unpack(packed []byte) (p Packet, rest []byte, ok bool) {
	var numbers [3]uint64
	for i := range numbers {
		number, n := binary.Uvarint(packed)
		if n <= 0 {
			return p, nil, false
		}
		numbers[i] = number
		packed = packed[n:]
	}
	length, kind := numbers[1]>>2, Kind(numbers[1]&3)
	if length > uint64(len(packed)) || kind != Noise && length < 2 {
		return p, nil, false
	}
	at.time = at.time.Add(time.Duration(numbers[0]) * time.Microsecond)
	at.transaction += uint16(numbers[2])
	return Packet{at.time, kind, at.transaction, packed[:length:length]}, packed[length:], true
}

func (at position) packets(packed []byte) iter.Seq[Packet] {
	return func(yield func(Packet) bool) {
		at := at
		for p, rest, ok := at.unpack(packed); ok && yield(p); {
			p, rest, ok = at.unpack(rest)
		}
	}
}
