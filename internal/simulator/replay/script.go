package replay

import (
	"encoding/binary"
	"slices"
	"sort"
	"time"

	"modbus-collector/internal/base/frame"
	"modbus-collector/internal/capture"
)

// slack is how far from its captured time an exchange may be played. Within it, a master that asks as the captured
// one did gets every reply once, in order.
const slack = 500 * time.Millisecond

const illegalFunction, illegalAddress = 1, 2

// script decides what the captured devices answer. It never makes up a word, and a register never goes back in time.
type script struct {
	start     time.Time
	exchanges []capture.Exchange
	// requests are by their Packet.Data.
	requests   map[string]*request
	registers  map[capture.Register]*register
	units      map[byte]*unit
	sameTables map[int]bool
}

// request lists the exchanges that made one request. Those before next have been played or passed.
type request struct {
	exchanges []int
	next      int
	gaveWords bool
}

type register struct {
	changes []change
	// told is the newest exchange that the register has been given as of.
	told int
}

type change struct {
	exchange int
	word     uint16
}

type unit struct {
	// exchanges leaves out the requests that never gave words, since their failure says nothing of the device.
	exchanges []int
	// delays are the times that its replies took, sorted.
	delays []time.Duration
}

// output is a packet to send, some time after the request. Its Transaction is added to the request's.
type output struct {
	capture.Packet
	after time.Duration
}

func newScript(t *capture.Traffic) *script {
	s := &script{
		start: t.Start, exchanges: t.Exchanges(), requests: map[string]*request{},
		registers: map[capture.Register]*register{}, units: map[byte]*unit{}, sameTables: map[int]bool{},
	}
	if last := len(s.exchanges) - 1; last >= 0 && s.exchanges[last].Heard == nil {
		s.exchanges = s.exchanges[:last] // the capture ended before its reply
	}
	for _, d := range t.Bus.Devices {
		s.sameTables[d.Address] = d.SameTables
	}
	for i := range s.exchanges {
		s.addExchange(i)
	}
	for i, x := range s.exchanges {
		if s.requests[string(x.Request.Data)].gaveWords {
			u := entry(s.units, x.Request.Data[0])
			u.exchanges = append(u.exchanges, i)
			if len(x.Heard) > 0 && !x.Request.Time.IsZero() {
				u.delays = append(u.delays, x.Heard[0].Time.Sub(x.Request.Time))
			}
		}
	}
	for _, u := range s.units {
		slices.Sort(u.delays)
	}
	return s
}

func entry[K comparable, V any](m map[K]*V, key K) *V {
	if m[key] == nil {
		m[key] = new(V)
	}
	return m[key]
}

func (s *script) addExchange(i int) {
	x := &s.exchanges[i]
	read, words := x.Words()
	r := entry(s.requests, string(x.Request.Data))
	r.exchanges = append(r.exchanges, i)
	r.gaveWords = r.gaveWords || words != nil
	for offset, word := range words {
		g := entry(s.registers, s.registerOf(read, offset))
		if len(g.changes) == 0 || g.changes[len(g.changes)-1].word != word {
			g.changes = append(g.changes, change{i, word})
		}
	}
}

func (s *script) registerOf(read frame.Request, offset int) capture.Register {
	if read.Function == 4 && s.sameTables[read.Unit] {
		read.Function = 3
	}
	return capture.Register{Unit: read.Unit, Function: read.Function, Address: read.Address + offset}
}

// answer returns what follows a request that comes at a time from the start of the capture.
func (s *script) answer(asked []byte, at time.Duration) []output {
	now := s.start.Add(at)
	r := s.requests[string(asked)]
	if i, found := s.takeNext(r, now); found {
		return s.play(i)
	}
	if r != nil && !r.gaveWords {
		return s.asCaptured(r.exchanges[s.lastBefore(r.exchanges, now)])
	}
	u := s.units[asked[0]]
	if u == nil {
		return nil
	}
	n := s.lastBefore(u.exchanges, now)
	var usualDelay time.Duration
	if len(u.delays) > 0 {
		usualDelay = u.delays[len(u.delays)/2]
	}
	if !s.isFailing(u, n) {
		return reply(s.wordsAsOf(asked, u.exchanges[n]), usualDelay)
	}
	if refusal := s.exchanges[u.exchanges[n]].Reply; refusal != nil {
		return reply(exception(asked, refusal[2]), usualDelay)
	}
	return nil
}

// takeNext returns the request's next exchange, if that is due.
func (s *script) takeNext(r *request, now time.Time) (exchange int, found bool) {
	for r != nil && r.next < len(r.exchanges) {
		i := r.exchanges[r.next]
		ahead := s.exchanges[i].Request.Time.Sub(now)
		if ahead > slack {
			break
		}
		r.next++
		if ahead >= -slack {
			return i, true
		}
	}
	return 0, false
}

// lastBefore returns the place in a list of the last exchange up to now, or else of the first.
func (s *script) lastBefore(list []int, now time.Time) int {
	return max(0, sort.Search(len(list), func(n int) bool { return s.exchanges[list[n]].Request.Time.After(now) })-1)
}

// isFailing reports whether a unit gave no words in its nth exchange and in the one next to it.
func (s *script) isFailing(u *unit, n int) bool {
	neighbour := n + 1
	if neighbour == len(u.exchanges) {
		neighbour = max(0, n-1)
	}
	_, words := s.exchanges[u.exchanges[n]].Words()
	_, neighbourWords := s.exchanges[u.exchanges[neighbour]].Words()
	return words == nil && neighbourWords == nil
}

func (s *script) play(i int) []output {
	x := &s.exchanges[i]
	if _, words := x.Words(); words == nil || len(x.Heard) > 1 {
		return s.asCaptured(i)
	}
	outputs := s.asCaptured(i)
	words := s.wordsAsOf(x.Request.Data, i)
	outputs[0].Data = slices.Concat(words, x.Reply[len(words):]) // some devices send spare bytes
	return outputs
}

// asCaptured repeats all that was heard after a request, which may be nothing.
func (s *script) asCaptured(i int) (outputs []output) {
	x := &s.exchanges[i]
	for _, p := range x.Heard {
		if p.Transaction != 0 {
			p.Transaction -= x.Request.Transaction
		}
		outputs = append(outputs, output{p, p.Time.Sub(x.Request.Time)})
	}
	return outputs
}

// wordsAsOf returns the reply to a read with what its registers held at an exchange. One that had not been read by
// then has its first word.
func (s *script) wordsAsOf(asked []byte, exchange int) []byte {
	read, isRead := capture.ReadOf(asked)
	if !isRead {
		return exception(asked, illegalFunction)
	}
	registers := make([]*register, read.Count)
	for offset := range registers {
		registers[offset] = s.registers[s.registerOf(read, offset)]
		if registers[offset] == nil {
			return exception(asked, illegalAddress)
		}
	}
	values := make([]byte, read.ValueBytes())
	for offset, g := range registers {
		g.told = max(g.told, exchange)
		later := sort.Search(len(g.changes), func(n int) bool { return g.changes[n].exchange > g.told })
		word := g.changes[max(0, later-1)].word
		if read.Function <= 2 {
			values[offset/8] |= byte(word) << (offset % 8)
		} else {
			binary.BigEndian.PutUint16(values[2*offset:], word)
		}
	}
	return append([]byte{asked[0], asked[1], byte(len(values))}, values...)
}

func exception(asked []byte, code byte) []byte {
	return []byte{asked[0], asked[1] | frame.ExceptionFlag, code}
}

func reply(data []byte, after time.Duration) []output {
	return []output{{capture.Packet{Kind: capture.Reply, Data: data}, after}}
}
