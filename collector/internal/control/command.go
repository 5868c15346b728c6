package control

import (
	"fmt"
	"slices"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// LongestWait is how long a command may wait for its turn. A stop may wait longer.
const LongestWait = 5 * time.Second

// Command is what one sender wants at one moment: a typed value, or the registers of a Modbus client's write.
type Command struct {
	// Request is the typed value. A client's command sets only Client, Units and Given.
	Request
	// Registers is what a client writes.
	Registers []Register

	// Outcome is how the command ended.
	Outcome Outcome
	// Attempts lists what became of a client's values. A repeat that needed no write is not listed.
	Attempts []Attempt
	// HoldsLease says that the command was accepted as remote control, and that its sender now holds the lease.
	HoldsLease bool

	// The queue sets these. valid says that no value is refused by the map or the bounds alone.
	stop, valid bool
	number      int
	// stopRequest is the value that makes the command a stop. Of local and off, it is local.
	stopRequest *Request
	// stopped says that the off or the return to local is in force.
	stopped bool
}

// Attempt is one write of a client's value, for the event log. Point is empty for a register that is not listed.
type Attempt struct {
	Point, Value string
	Outcome
}

// Register is the part of a client's write that goes to one register, or to the registers of one value.
type Register struct {
	// Points are the listed points that lie there: views of one value, or fields of it. It is empty if there are none.
	Points []*devicemaps.Point
	Words  []uint16
}

// Split cuts a client's write into the values of points that may be written. Any other word has no Points.
func (s *Settings) Split(m *devicemaps.Map, table devicemaps.Table, first int, words []uint16) (all []Register) {
	for at := 0; at < len(words); {
		next := Register{Words: words[at : at+1]}
		for _, p := range m.Points {
			itsTable, address := p.WrittenAt()
			fits := itsTable == table && address == first+at && at+p.Words <= len(words) &&
				(next.Points == nil || p.Words == len(next.Words)) && (p.Command == nil || uint16(*p.Command) == words[at])
			if fits && s.Screen(m, &Request{Point: p.Name}) == "" {
				next = Register{append(next.Points, p), words[at : at+p.Words]}
			}
		}
		all = append(all, next)
		at += len(next.Words)
	}
	return all
}

// point returns the register's first point, or nil.
func (r Register) point() *devicemaps.Point {
	if len(r.Points) == 0 {
		return nil
	}
	return r.Points[0]
}

// meant returns the point that a client means: of a temperature and a pressure, the one that applies now.
func (r Register) meant(decoder *decode.Decoder) *devicemaps.Point {
	for _, p := range r.Points {
		if p.Command != nil || decodeWords(decoder, p, r.Words).Quality == devicemaps.Good {
			return p
		}
	}
	return r.point()
}

func decodeWords(decoder *decode.Decoder, p *devicemaps.Point, words []uint16) decode.Sample {
	return decoder.Decode(nil, []*devicemaps.Point{p}, p.Address, words)[0]
}

// IsStop reports whether the command asks for off or for local mode.
func (c *Command) IsStop() bool { return c.stop }

// requestFor returns the request that writes a client's words to one point.
func (c *Command) requestFor(p *devicemaps.Point, words []uint16) *Request {
	return &Request{Point: p.Name, Words: words, Client: c.Client, Units: c.Units, Given: c.Given}
}

// points returns one point for each of the command's values. It is nil for a register that is not listed.
func (c *Command) points(m *devicemaps.Map) (points []*devicemaps.Point) {
	if c.Client == "" {
		return []*devicemaps.Point{m.Point(c.Point)}
	}
	for _, r := range c.Registers {
		points = append(points, r.point())
	}
	return points
}

func (c *Command) isRemoteControl(m *devicemaps.Map) bool {
	return slices.ContainsFunc(c.points(m), func(p *devicemaps.Point) bool { return p != nil && m.Remote.Governs(p) })
}

// asksForRemote reports whether the command counts as asking for remote control, so that it ends a pause.
func (c *Command) asksForRemote(m *devicemaps.Map) bool {
	if c.Client == "" {
		return c.isRemoteControl(m)
	}
	return m.Remote != nil && slices.ContainsFunc(c.Registers, func(r Register) bool {
		return r.point() == m.Remote.Mode && int64(r.Words[0]) != m.Remote.Local
	})
}

// note adds an attempt to write one of a client's values.
func (c *Command) note(decoder *decode.Decoder, p *devicemaps.Point, words []uint16, outcome Outcome) {
	attempt := Attempt{Value: fmt.Sprint(words), Outcome: outcome}
	if p != nil {
		attempt.Point = p.Name
		if p.Command != nil {
			attempt.Value = "1"
		} else if sample := decodeWords(decoder, p, words); sample.Good() {
			attempt.Value = sample.In(c.Units).String()
		}
	}
	c.Attempts = append(c.Attempts, attempt)
}

// refuse ends a command of which nothing was written.
func (c *Command) refuse(decoder *decode.Decoder, outcome Outcome) {
	c.Outcome = outcome
	if len(c.Registers) > 0 {
		first := c.Registers[0]
		c.note(decoder, first.meant(decoder), first.Words, outcome)
	}
}

// Facts are what the shell knows when a command's turn comes.
type Facts struct {
	Now time.Time
	// Withdrawn says that the sender has gone.
	Withdrawn bool
	Offline   bool
}

// Run returns the steps of a command that the queue has given out. Its Outcome is set when they end.
func (c *Controller) Run(command *Command, facts Facts) Steps {
	return c.steps(facts.Now, func(s *sequence) {
		c.dropOwedStop(command)
		defer s.keepFailedStop(command)
		mayBeLate := command.stop && c.mayStopLate(command.Client)
		switch decoder := c.values.Decoder; {
		case facts.Withdrawn && !mayBeLate:
			command.refuse(decoder, refuseAs(Outdated, "the request was withdrawn before its turn"))
		case facts.Now.Sub(command.Given) > LongestWait && !mayBeLate:
			command.refuse(decoder, refuseAs(Outdated,
				"the bus was busy for more than %s, and an old command is not carried out", LongestWait))
		case facts.Offline:
			command.refuse(decoder, refuseAs(Offline, "the device is offline, and commands are not kept for later"))
		case command.Client == "":
			clear(c.written)
			command.Outcome = s.write(&command.Request)
			command.stopped = command.stop && command.Outcome.Applied()
		default:
			command.Outcome = s.writeBlock(command)
			s.renewFor(command)
		}
		if s.unanswered && command.Outcome.Result == Refused && command.Outcome.Effect == notApplied {
			command.Outcome.Effect = Offline // the request is not at fault, and may work later
		}
	})
}
