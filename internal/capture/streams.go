package capture

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"
)

// streams sorts a file's packets into buses.
type streams struct {
	count       int
	unknownLink *link
	// buses and flowKeys are in the order of the file.
	buses    []*readBus
	flowKeys []flowKey
	flows    map[flowKey]*flow
}

type flowKey struct {
	// own is the bus, in a file of ours.
	own      *Traffic
	from, to netip.AddrPort
}

type readBus struct {
	*Traffic
	packets []numberedPacket
	// transaction is the last id given out, in a file that is not ours.
	transaction uint16
}

func newStreams() *streams { return &streams{flows: map[flowKey]*flow{}} }

func (s *streams) addLink(l *link) {
	if l.own != nil {
		s.buses = append(s.buses, &readBus{Traffic: l.own})
	}
}

func (s *streams) add(l *link, at time.Time, data []byte) {
	s.count++
	ip, isKnownLink := ipOf(l.kind, data)
	if !isKnownLink {
		s.unknownLink = l
	}
	segment, ok := parseIP(ip)
	key := flowKey{l.own, segment.from, segment.to}
	switch {
	case ok && segment.protocol == protocolTCP:
		if s.flows[key] == nil {
			s.flows[key] = &flow{}
			s.flowKeys = append(s.flowKeys, key)
		}
		s.flows[key].add(timedSegment{segment, at, s.count})
	case ok && l.own != nil:
		bus := s.busOf(key)
		bus.packets = append(bus.packets, numberedPacket{Packet{Time: at, Kind: Noise, Data: segment.payload}, s.count})
	}
}

// busOf takes the key of the requests.
func (s *streams) busOf(key flowKey) *readBus {
	url := "tcp://" + key.to.String()
	for _, bus := range s.buses {
		if bus.Traffic == key.own || key.own == nil && bus.Bus.Name == "" && bus.Bus.URL == url {
			return bus
		}
	}
	s.buses = append(s.buses, &readBus{Traffic: &Traffic{Bus: Bus{URL: url}}})
	return s.buses[len(s.buses)-1]
}

func (s *streams) traffic() (all []Traffic, err error) {
	for _, f := range s.flows {
		f.takeWaiting(0)
	}
	for _, key := range s.flowKeys {
		requests := s.flows[key]
		replies := cmp.Or(s.flows[flowKey{key.own, key.to, key.from}], &flow{})
		// A server may have any port, and the file may lack the start of the connection.
		isToServer := key.to.Port() == modbusPort || key.from.Port() != modbusPort && requests.reads() > replies.reads()
		if isToServer && len(requests.frames) > 0 {
			s.busOf(key).addConnection(requests.frames, replies.frames, key.own == nil)
		}
	}
	for _, bus := range s.buses {
		if len(bus.packets) > 0 {
			bus.pack()
			all = append(all, *bus.Traffic)
		}
	}
	switch {
	case len(all) > 0:
		return all, nil
	case s.unknownLink != nil:
		return nil, fmt.Errorf("its link type %d is not known; capture on Ethernet, on loopback or with `tcpdump -i any`",
			s.unknownLink.kind)
	case s.count == 0:
		return nil, errors.New("it holds no packets")
	}
	return nil, fmt.Errorf("none of its %d packets is a Modbus TCP request; for a serial line or a transparent gateway, "+
		"use `collector capture`", s.count)
}

// addConnection can give new transaction ids, since two connections to a server may use the same ones.
func (b *readBus) addConnection(requests, replies []numberedPacket, renumber bool) {
	for i := range replies {
		replies[i].Kind = Reply
	}
	packets := slices.Concat(requests, replies)
	if !renumber {
		b.packets = append(b.packets, packets...)
		return
	}
	sortPackets(packets)
	newIDs := map[uint16]uint16{}
	for _, p := range packets {
		if p.Kind == Request {
			b.transaction = b.transaction%0xFFFF + 1
			newIDs[p.Transaction] = b.transaction
			newIDs[0] = b.transaction // some devices send every reply with the id 0
		}
		if id, asked := newIDs[p.Transaction]; asked {
			p.Transaction = id
			b.packets = append(b.packets, p)
		}
	}
}

func (b *readBus) pack() {
	sortPackets(b.packets)
	b.Pack(func(yield func(Packet) bool) {
		for _, p := range b.packets {
			if !yield(p.Packet) {
				return
			}
		}
	})
}

// sortPackets goes by the file and not by the times, which a step of the clock can put out of order.
func sortPackets(packets []numberedPacket) {
	slices.SortStableFunc(packets, func(a, b numberedPacket) int { return a.number - b.number })
}
