package capture

import "net/netip"

// The link types of pcap that are read.
const (
	linkBSDLoopback, linkOpenBSDLoopback = 0, 108
	linkEthernet                         = 1
	linkRaw, linkIPv4, linkIPv6          = 101, 228, 229
	linkLinuxCooked, linkLinuxCooked2    = 113, 276
)

const protocolTCP, protocolUDP = 6, 17

// segment is a TCP segment or a UDP datagram.
type segment struct {
	protocol byte
	from, to netip.AddrPort
	sequence uint32
	isSYN    bool
	payload  []byte
}

// ipOf returns the IP packet in a link's packet, or nil.
func ipOf(linkType uint32, b []byte) (ip []byte, isKnownLink bool) {
	var typeAt, start int
	switch linkType {
	case linkRaw, linkIPv4, linkIPv6:
		return b, true
	case linkBSDLoopback, linkOpenBSDLoopback:
		return b[min(4, len(b)):], true
	case linkEthernet:
		typeAt, start = 12, 14
	case linkLinuxCooked:
		typeAt, start = 14, 16
	case linkLinuxCooked2:
		typeAt, start = 0, 20
	default:
		return nil, false
	}
	const typeIPv4, typeIPv6, typeVLAN, typeOuterVLAN = 0x0800, 0x86DD, 0x8100, 0x88A8
	for start <= len(b) {
		switch big.Uint16(b[typeAt:]) {
		case typeIPv4, typeIPv6:
			return b[start:], true
		case typeVLAN, typeOuterVLAN:
			typeAt, start = start+2, start+4
		default:
			return nil, true
		}
	}
	return nil, true
}

// parseIP is not ok for a fragment, or for other protocols than TCP and UDP.
func parseIP(ip []byte) (s segment, ok bool) {
	var from, to netip.Addr
	var start, end int
	switch {
	case len(ip) >= 20 && ip[0]>>4 == 4 && big.Uint16(ip[6:])&0x3FFF == 0:
		s.protocol = ip[9]
		from, to = netip.AddrFrom4([4]byte(ip[12:])), netip.AddrFrom4([4]byte(ip[16:]))
		start, end = int(ip[0]&15)*4, int(big.Uint16(ip[2:]))
	case len(ip) >= 40 && ip[0]>>4 == 6:
		s.protocol = ip[6]
		from, to = netip.AddrFrom16([16]byte(ip[8:])), netip.AddrFrom16([16]byte(ip[24:]))
		start, end = 40, 40+int(big.Uint16(ip[4:]))
	default:
		return s, false
	}
	// Ethernet pads short packets, and a network card that cuts segments itself leaves the length at 0.
	if end == 0 || end > len(ip) {
		end = len(ip)
	}
	b := ip[min(start, end):end]
	switch {
	case s.protocol == protocolUDP && len(b) >= 8:
		s.payload = b[8:]
	case s.protocol == protocolTCP && len(b) >= 20:
		s.sequence = big.Uint32(b[4:])
		s.isSYN = b[13]&2 != 0
		s.payload = b[min(int(b[12]>>4)*4, len(b)):]
	default:
		return s, false
	}
	s.from, s.to = netip.AddrPortFrom(from, big.Uint16(b)), netip.AddrPortFrom(to, big.Uint16(b[2:]))
	return s, true
}
