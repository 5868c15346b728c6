package capture

import (
	"bufio"
	"encoding/binary"
	"io"
	"slices"
	"strings"
)

// With no setting changed, Wireshark shows as Modbus only what is on port 502. So every frame is written as
// Modbus TCP between made-up addresses. Noise goes in UDP, where it cannot upset the TCP stream.
const (
	modbusPort, masterPort, noisePort = 502, 49152, 9
	// longestComment is within what a pcapng option holds.
	longestComment = 60000
)

// The blocks and options of pcapng.
const (
	sectionBlock, interfaceBlock, packetBlock = 0x0A0D0D0A, 1, 6
	byteOrderMagic                            = 0x1A2B3C4D

	commentOption, nameOption, descriptionOption, applicationOption = 1, 2, 3, 4
	resolutionOption                                                = 9
)

var little, big = binary.LittleEndian, binary.BigEndian

// Writer writes a pcapng file, with an interface for each bus.
type Writer struct {
	out   *bufio.Writer
	buses map[string]*writtenBus
	// Requests, Replies and NoiseBytes count what was written.
	Requests, Replies, NoiseBytes int
}

type writtenBus struct {
	index int
	// sent counts the bytes of the TCP stream, for requests and for replies.
	sent [2]uint32
}

// NewWriter begins a file. Errors come with Write.
func NewWriter(out io.Writer) *Writer {
	w := &Writer{out: bufio.NewWriter(out), buses: map[string]*writtenBus{}}
	const version, unknownLength = 1, 1<<64 - 1
	body := little.AppendUint32(little.AppendUint32(nil, byteOrderMagic), version)
	body = little.AppendUint64(body, unknownLength)
	w.block(sectionBlock, endOptions(appendOption(body, applicationOption, "Modbus Collector")))
	return w
}

// Write adds a stretch of traffic for each of some buses. The file is whole after each call.
func (w *Writer) Write(all ...Traffic) error {
	type busPacket struct {
		Packet
		bus *writtenBus
	}
	var packets []busPacket
	for _, t := range all {
		bus := w.busOf(&t)
		for p := range t.Packets() {
			packets = append(packets, busPacket{p, bus})
		}
	}
	slices.SortStableFunc(packets, func(a, b busPacket) int { return a.Time.Compare(b.Time) })
	for _, p := range packets {
		w.packet(p.bus, p.Packet)
	}
	return w.out.Flush()
}

func (w *Writer) busOf(t *Traffic) *writtenBus {
	if bus := w.buses[t.Bus.Name]; bus != nil {
		return bus
	}
	bus := &writtenBus{index: len(w.buses)}
	w.buses[t.Bus.Name] = bus
	const noSnapLength = 0
	body := little.AppendUint32(little.AppendUint32(nil, linkRaw), noSnapLength)
	body = appendOption(body, nameOption, t.Bus.Name)
	body = appendOption(body, descriptionOption, t.Bus.Name+" ("+t.Bus.URL+")")
	for text := describe(t); text != ""; {
		end := min(len(text), longestComment)
		if lineEnd := strings.LastIndexByte(text[:end], '\n'); lineEnd >= 0 {
			end = lineEnd + 1
		}
		body = appendOption(body, commentOption, text[:end])
		text = text[end:]
	}
	w.block(interfaceBlock, endOptions(body))
	return bus
}

func (w *Writer) packet(bus *writtenBus, p Packet) {
	ip := bus.ipPacket(p)
	micros := uint64(p.Time.UnixMicro())
	var body []byte
	for _, field := range []uint64{uint64(bus.index), micros >> 32, micros, uint64(len(ip)), uint64(len(ip))} {
		body = little.AppendUint32(body, uint32(field))
	}
	body = pad(append(body, ip...))
	switch p.Kind {
	case Request:
		w.Requests++
	case Reply:
		w.Replies++
	default:
		w.NoiseBytes += len(p.Data)
		body = endOptions(appendOption(body, commentOption, "Bytes that are no request or reply: damage, noise or an echo"))
	}
	w.block(packetBlock, body)
}

// ipPacket takes its addresses from 198.18.0.0/15, which no real network uses.
func (b *writtenBus) ipPacket(p Packet) []byte {
	master, device := []byte{198, 18, 0, 1}, []byte{198, 19, byte(b.index / 250), byte(b.index%250 + 1)}
	addresses := slices.Concat(device, master)
	protocol, checksumAt := byte(protocolTCP), 16
	var segment []byte
	switch p.Kind {
	case Request:
		addresses = slices.Concat(master, device)
		segment = b.tcpSegment(masterPort, modbusPort, p)
	case Reply:
		segment = b.tcpSegment(modbusPort, masterPort, p)
	default:
		protocol, checksumAt = protocolUDP, 6
		segment = append(appendWords(nil, noisePort, noisePort, uint16(8+len(p.Data)), 0), p.Data...)
	}
	pseudoHeader := appendWords(slices.Clone(addresses), uint16(protocol), uint16(len(segment)))
	big.PutUint16(segment[checksumAt:], internetChecksum(append(pseudoHeader, segment...)))

	const version4, doNotFragment, timeToLive = 0x4500, 0x4000, 64
	header := appendWords(nil, version4, uint16(20+len(segment)), 0, doNotFragment, timeToLive<<8|uint16(protocol), 0)
	header = append(header, addresses...)
	big.PutUint16(header[10:], internetChecksum(header))
	return append(header, segment...)
}

func (b *writtenBus) tcpSegment(from, to uint16, p Packet) []byte {
	const pushAndAck, window = 0x5018, 0xFFFF
	payload := p.Frame().AppendTCP(nil)
	segment := appendWords(nil, from, to)
	segment = big.AppendUint32(segment, 1+b.sent[p.Kind])
	segment = big.AppendUint32(segment, 1+b.sent[Reply-p.Kind])
	b.sent[p.Kind] += uint32(len(payload))
	return append(appendWords(segment, pushAndAck, window, 0, 0), payload...)
}

func appendWords(dst []byte, words ...uint16) []byte {
	for _, word := range words {
		dst = big.AppendUint16(dst, word)
	}
	return dst
}

func internetChecksum(b []byte) uint16 {
	var sum uint32
	for i, c := range b {
		sum += uint32(c) << (8 * (1 - i%2))
	}
	for sum > 0xFFFF {
		sum = sum>>16 + sum&0xFFFF
	}
	return ^uint16(sum)
}

// block leaves errors to the next Flush.
func (w *Writer) block(kind uint32, body []byte) {
	length := little.AppendUint32(nil, uint32(12+len(body)))
	_, _ = w.out.Write(slices.Concat(little.AppendUint32(nil, kind), length, body, length))
}

func appendOption(body []byte, code uint16, text string) []byte {
	body = little.AppendUint16(little.AppendUint16(body, code), uint16(len(text)))
	return pad(append(body, text...))
}

func endOptions(body []byte) []byte { return appendOption(body, 0, "") }

func pad(body []byte) []byte { return append(body, make([]byte, -len(body)&3)...) }
