// Package serve lets other Modbus masters reach a bus's devices through the collector. Listen speaks Modbus TCP.
// The rest only decides: which requests are legal, which words are fresh, whose talk keeps a lease, and when the bus
// has time.
package serve

import (
	"net/netip"

	"modbus-collector/collector/internal/plan"
)

// Request is one read or write of a client.
type Request struct {
	Client netip.AddrPort
	Unit   int
	plan.Extent
	// Words are what a write sends, and nil for a read. A coil is 0 or 1.
	Words []uint16
}

// Exception is a Modbus exception code.
type Exception int

// The exceptions that we answer with.
const (
	None            Exception = 0
	IllegalFunction Exception = 1
	IllegalAddress  Exception = 2
	IllegalValue    Exception = 3
	DeviceFailure   Exception = 4
	Busy            Exception = 6
	NoSuchUnit      Exception = 10
	NoReply         Exception = 11
)

// Answer is what a request gets: the words of a read, nothing for a write, or an exception.
type Answer struct {
	Words     []uint16
	Exception Exception
}
