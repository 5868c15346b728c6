package capture

import (
	"bytes"
	"time"

	"modbus-collector/internal/base/frame"
)

// readLength is that of a read request's Packet.Data.
const readLength = 6

// Exchange is a request, and what came of it. Those of Traffic.Earlier have no times.
type Exchange struct {
	Request Packet
	// Heard is the reply, and any noise, copies and stray replies that came before the next request.
	Heard []Packet
	// Reply is the one of those that fits the request. It is nil if none does, or if two different ones do.
	Reply       []byte
	isAmbiguous bool
}

// Exchanges pairs the requests with their replies. The Earlier ones come first.
func (t *Traffic) Exchanges() (exchanges []Exchange) {
	for _, pair := range t.Earlier {
		if fits(pair.Request, pair.Reply) {
			heard := []Packet{{Kind: Reply, Data: pair.Reply}}
			exchanges = append(exchanges, Exchange{Request: Packet{Data: pair.Request}, Heard: heard, Reply: pair.Reply})
		}
	}
	byTransaction := map[uint16]int{}
	for p := range t.Packets() {
		if p.Kind == Request {
			byTransaction[p.Transaction] = len(exchanges)
			exchanges = append(exchanges, Exchange{Request: p})
			continue
		}
		if len(byTransaction) == 0 {
			continue // its request came before the start
		}
		owner, known := byTransaction[p.Transaction]
		if !known || p.Kind == Noise {
			owner = len(exchanges) - 1
		}
		x := &exchanges[owner]
		x.Heard = append(x.Heard, p)
		// Some devices send every reply with the transaction id 0.
		if p.Kind == Reply && (known || p.Transaction == 0) && fits(x.Request.Data, p.Data) {
			x.takeReply(p.Data)
		}
	}
	return exchanges
}

func (x *Exchange) takeReply(reply []byte) {
	x.isAmbiguous = x.isAmbiguous || x.Reply != nil && !bytes.Equal(x.Reply, reply)
	x.Reply = reply
	if x.isAmbiguous {
		x.Reply = nil
	}
}

// ReadOf returns what a request's Packet.Data asks for, if it is a read.
func ReadOf(request []byte) (_ frame.Request, isRead bool) {
	if len(request) != readLength || request[1] < 1 || request[1] > 4 {
		return frame.Request{}, false
	}
	r := Packet{Data: request}.Frame().Request()
	return r, r.Count > 0 && r.ValueBytes() <= 250
}

// fits reports whether a reply has the form of an answer to a request.
func fits(request, reply []byte) bool {
	if len(request) < 2 || len(reply) < 3 || reply[0] != request[0] || reply[1]&^frame.ExceptionFlag != request[1] {
		return false
	}
	r, isRead := ReadOf(request)
	return !isRead || reply[1] != request[1] || int(reply[2]) == r.ValueBytes() && len(reply) >= 3+r.ValueBytes()
}

// Words returns the read that the exchange made and its words, or nil if it gave none. A coil is one word, 0 or 1.
func (x *Exchange) Words() (frame.Request, []uint16) {
	r, isRead := ReadOf(x.Request.Data)
	if !isRead || x.Reply == nil || x.Reply[1]&frame.ExceptionFlag != 0 {
		return r, nil
	}
	return r, r.AppendValues(nil, x.Reply[3:])
}

// Register is an address of a unit, in the table that a function reads.
type Register struct{ Unit, Function, Address int }

// Word is a register's value. Time is when it was asked for, and zero if that was before the traffic began.
type Word struct {
	Value uint16
	Time  time.Time
}

// LastWords returns what each register read last.
func (t *Traffic) LastWords() map[Register]Word {
	last := map[Register]Word{}
	for _, x := range t.Exchanges() {
		r, words := x.Words()
		for i, word := range words {
			last[Register{r.Unit, r.Function, r.Address + i}] = Word{word, x.Request.Time}
		}
	}
	return last
}
