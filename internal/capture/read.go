package capture

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"time"
)

// gopacket's pcapgo reads these files too, but it adds 3 MB to the memory of a program that only links it.

const (
	// LargestFile bounds the memory of a replay.
	LargestFile  = 256 << 20
	largestBlock = 16 << 20

	pcapMicroseconds, pcapNanoseconds = 0xA1B2C3D4, 0xA1B23C4D
)

var errNoCapture = errors.New("this is no pcap or pcapng file; unpack a .zip or .gz first")

// link is an interface of a file.
type link struct {
	kind           uint32
	ticksPerSecond uint64
	// own is nil unless we wrote the file.
	own *Traffic
}

func (l *link) time(ticks uint64) time.Time {
	fraction := float64(ticks%l.ticksPerSecond) * 1e9 / float64(l.ticksPerSecond)
	return time.Unix(int64(ticks/l.ticksPerSecond), int64(math.Round(fraction)))
}

// ReadFile returns the Modbus traffic in a pcap or pcapng file. In a file that is not ours, each Modbus TCP server is
// a bus with no name and no devices.
func ReadFile(path string) ([]Traffic, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	if info, err := file.Stat(); err == nil && info.Size() > LargestFile {
		return nil, fmt.Errorf("%s is over the limit of %d MiB; cut it with editcap", path, LargestFile>>20)
	}
	all, err := Read(io.LimitReader(file, LargestFile))
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return all, nil
}

// Read is ReadFile for an open file. One that ends in the middle of a packet is read up to there.
func Read(from io.Reader) ([]Traffic, error) {
	in := bufio.NewReader(from)
	magic, err := in.Peek(4)
	if errors.Is(err, io.EOF) {
		return nil, errNoCapture
	} else if err != nil {
		return nil, err
	}
	streams := newStreams()
	if little.Uint32(magic) == sectionBlock {
		err = readPcapng(in, streams)
	} else {
		err = readPcap(in, streams)
	}
	if !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, err
	}
	return streams.traffic()
}

func readBytes(in io.Reader, n uint32) ([]byte, error) {
	if n > largestBlock {
		return nil, fmt.Errorf("the file is damaged: a packet claims to have %d bytes", n)
	}
	b := make([]byte, n)
	_, err := io.ReadFull(in, b)
	return b, err
}

// orderOf returns the byte order in which b starts with one of the numbers, or nil.
func orderOf(b []byte, magics ...uint32) binary.ByteOrder {
	for _, magic := range magics {
		switch magic {
		case little.Uint32(b):
			return little
		case big.Uint32(b):
			return big
		}
	}
	return nil
}

func readPcap(in io.Reader, streams *streams) error {
	header, err := readBytes(in, 24)
	order := orderOf(header, pcapMicroseconds, pcapNanoseconds)
	if err != nil || order == nil {
		return errNoCapture
	}
	l := &link{kind: order.Uint32(header[20:]) & 0xFFFF, ticksPerSecond: 1e6}
	if order.Uint32(header) == pcapNanoseconds {
		l.ticksPerSecond = 1e9
	}
	for {
		header, err := readBytes(in, 16)
		if err != nil {
			return err
		}
		data, err := readBytes(in, order.Uint32(header[8:]))
		if err != nil {
			return err
		}
		streams.add(l, l.time(uint64(order.Uint32(header))*l.ticksPerSecond+uint64(order.Uint32(header[4:]))), data)
	}
}

func readPcapng(in *bufio.Reader, streams *streams) error {
	var order binary.ByteOrder
	var links []*link
	for number := 1; ; number++ {
		damaged := func() error { return fmt.Errorf("the file is damaged at block %d", number) }
		header, err := in.Peek(12)
		if err != nil {
			return err
		}
		if little.Uint32(header) == sectionBlock {
			order = orderOf(header[8:], byteOrderMagic)
			links = nil
		}
		if order == nil || order.Uint32(header[4:]) < 12 {
			return damaged()
		}
		block, err := readBytes(in, order.Uint32(header[4:]))
		if err != nil {
			return err
		}
		kind, body := order.Uint32(block), block[8:len(block)-4]
		switch {
		case order.Uint32(block[len(block)-4:]) != uint32(len(block)):
			return damaged()
		case kind == interfaceBlock && len(body) >= 8:
			l, err := parseInterface(order, body)
			if err != nil {
				return err
			}
			links = append(links, l)
			streams.addLink(l)
		case kind == packetBlock && len(body) >= 20:
			index, length := order.Uint32(body), order.Uint32(body[12:])
			if index >= uint32(len(links)) || length > uint32(len(body)-20) {
				return damaged()
			}
			l := links[index]
			streams.add(l, l.time(uint64(order.Uint32(body[4:]))<<32|uint64(order.Uint32(body[8:]))), body[20:20+length])
		}
	}
}

func parseInterface(order binary.ByteOrder, body []byte) (l *link, err error) {
	l = &link{kind: uint32(order.Uint16(body)), ticksPerSecond: 1e6}
	var comment []byte
	for options := body[8:]; len(options) >= 4; {
		code, length := order.Uint16(options), int(order.Uint16(options[2:]))
		value := options[4:min(4+length, len(options))]
		options = options[min(4+(length+3)&^3, len(options)):]
		switch {
		case code == commentOption:
			comment = append(comment, value...)
		case code != resolutionOption || len(value) != 1:
		case value[0]&0x80 != 0:
			l.ticksPerSecond = 1 << min(value[0]&0x7F, 63)
		default:
			l.ticksPerSecond = uint64(math.Pow10(min(int(value[0]), 18)))
		}
	}
	l.own, err = parseDescription(string(comment))
	return l, err
}
