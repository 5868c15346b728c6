package scan

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/wire"
)

// A candidate is given up after so many addresses in a row at which the line was too noisy to send,
// or so many at which the other end hung up, as a Modbus TCP server does on every RTU frame.
const mostUnsent, mostHangUps = 3, 3

// sweep makes a pass. Its timeouts are short, so it ends by asking again wherever a reply came too late.
func (s *scanner) sweep(p pass, later []pass) error {
	s.openLine(p.Settings)
	unsent := 0
	for i, address := range p.addresses {
		request, left := s.pacedRequest(p, address, 0), len(p.addresses)-i+s.triesIn(later)
		s.Progress(Progress{p.Settings, address, s.tried, s.tried + left, time.Duration(left) * s.usualTry(p)})
		s.tried++
		if s.isFound(address) {
			continue
		}
		if isLast := left == 1 || i == len(p.addresses)-1 && !p.IsSerial(); isLast && s.Timeout == 0 {
			request.Timeout = max(request.Timeout, slowLink) // to overhear the last late replies
		}
		a, err := s.probe(p, request)
		if err != nil {
			return err
		}
		unsent++
		if wire.WasSent(a.err) {
			unsent = 0
		}
		if a.lostLink() && p.Scheme() == wire.RTUOverTCP {
			p.hangUps++
		}
		p.ruledOut = !p.confirmed && (unsent == mostUnsent || p.hangUps >= mostHangUps || a.miss().Heard == wire.OtherFraming)
		if !s.isWanted(p) {
			return nil
		}
	}
	return s.askOverheard(p)
}

func (s *scanner) isFound(address int) bool {
	return slices.ContainsFunc(s.found, func(f Found) bool { return f.Address == address })
}

// probe asks an address, and once more if the first answer proves nothing. Stray bytes are no reason for that.
func (s *scanner) probe(p pass, request *wire.Request) (answer, error) {
	first, err := s.ask(request)
	if err == nil && !first.showsDevice() && !first.lostLink() {
		err = s.measurePace(p)
	}
	if err != nil {
		return first, err
	}
	heard := first.miss().Heard
	// Some gateways ignore what comes right after connecting.
	mayBeIgnored := s.isNewLine && !s.settings.IsSerial() && heard != wire.GatewayGaveUp
	s.isNewLine = false
	if first.showsDevice() || !mayBeIgnored && !first.lostLink() && heard != wire.Damaged && heard != wire.OtherMaster {
		return first, s.take(p.candidate, request.Unit, s.probes[0], first)
	}
	s.heard.add(p.Settings, first)
	again := s.pacedRequest(p, request.Unit, 1)
	again.Timeout = max(again.Timeout, min(request.Timeout, slowLink))
	second, err := s.ask(again)
	if err != nil {
		return second, err
	} else if heard == wire.Damaged && second.miss().Heard == wire.Damaged {
		s.noteDamaged(p.Settings, request.Unit, second.miss())
	}
	return second, s.take(p.candidate, request.Unit, s.probes[1], second)
}

// askOverheard asks again, patiently, each address that was heard answering too late, or answering another master.
func (s *scanner) askOverheard(p pass) error {
	for _, address := range s.line.Overheard() {
		if !slices.Contains(s.Addresses, address) || s.isFound(address) || s.catchAll.isOneDevice ||
			slices.Contains(p.askedAgain, address) {
			continue
		}
		p.askedAgain = append(p.askedAgain, address)
		a, err := s.ask(s.patientRequest(address, s.probes[1]))
		if err == nil {
			err = s.take(p.candidate, address, s.probes[1], a)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// take acts on the answer to a probe: it identifies a device, or keeps what was heard instead.
func (s *scanner) take(c *candidate, address int, probe plan.Extent, a answer) error {
	s.noteSecondMaster()
	if !a.showsDevice() {
		s.heard.add(c.Settings, a)
		c.confirmed = c.confirmed || isValidFrame(a.miss()) && !s.isAnyConfirmed()
		return nil
	}
	if s.catchAll.hides(a) {
		return nil
	}
	d := device{scanner: s, Found: Found{Line: c.Settings, Address: address}, probe: probe, probed: a}
	if err := d.identify(); err != nil || !d.answeredAgain {
		return err
	}
	c.confirmed = true
	if phantom, err := s.isPhantom(&d); phantom || err != nil {
		return err
	}
	s.found = append(s.found, d.Found)
	s.Found(d.Found)
	return nil
}

// isValidFrame reports whether what came in place of a reply shows that the baud rate or the framing is right.
func isValidFrame(miss wire.NoReply) bool {
	return slices.Contains([]wire.Heard{
		wire.Late, wire.OtherUnit, wire.WrongHeader, wire.OtherMaster, wire.GatewayGaveUp,
	}, miss.Heard)
}
