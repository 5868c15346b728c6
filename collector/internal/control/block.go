package control

import (
	"slices"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// accepted is the outcome of a client's write when all its values are in force.
var accepted = Outcome{Result: Done, Effect: applied}

// block is the registers of a client's write, by their part in remote control.
type block struct{ mode, operation, setpoints, others []Register }

func blockOf(remote *devicemaps.Remote, registers []Register) (b block) {
	for _, r := range registers {
		switch p := r.point(); {
		case p == nil || !remote.Governs(p):
			b.others = append(b.others, r)
		case p == remote.Mode:
			b.mode = append(b.mode, r)
		case p == remote.Operation:
			b.operation = append(b.operation, r)
		default:
			b.setpoints = append(b.setpoints, r)
		}
	}
	return b
}

// writeBlock writes a client's registers one by one, though the device would have taken them at one moment. So the
// order matters: no old value may come into force on the way, and a burner may drop its operation when the mode
// changes, and its setpoints when either does. A value that is still in force is not written twice.
func (s *sequence) writeBlock(c *Command) Outcome {
	b := blockOf(s.remote, c.Registers)
	if c.stop {
		return s.writeStop(c, b)
	}
	for _, r := range c.Registers {
		if outcome := s.checkRegister(c, r); !outcome.Applied() {
			return outcome
		}
	}
	// What can start the burner comes after all else that can fail.
	switch {
	case len(c.Registers) == 1 || !c.isRemoteControl(s.values.Map):
		return s.writeInOrder(c, c.Registers)
	case s.Lease.MayBeRemote():
		return s.writeInOrder(c, slices.Concat(b.others, b.setpoints, b.operation, b.mode, b.operation, b.setpoints))
	case len(b.mode) > 0:
		return s.writeInOrder(c, slices.Concat(b.setpoints, b.operation, b.others, b.mode, b.operation, b.setpoints))
	}
	return s.writeInOrder(c, slices.Concat(b.operation, b.setpoints, b.others))
}

// writeStop writes a block with an off or a return to local. The stop goes first, whatever else the block holds.
// A stopped burner follows no setpoint, so one that is refused is left out, and the block still counts as accepted.
func (s *sequence) writeStop(c *Command, b block) Outcome {
	stop, rest := b.operation, b.others
	if len(b.mode) > 0 && isStop(s.remote, s.remote.Mode, b.mode[0].Words) {
		stop, rest = b.mode, slices.Concat(b.operation, b.others)
	} else if len(b.mode) > 0 {
		stop = slices.Concat(b.operation, b.mode, b.operation)
	}
	if outcome := s.writeInOrder(c, stop); !outcome.Applied() {
		return outcome
	}
	c.stopped = true
	for _, r := range b.setpoints {
		if outcome := s.writeRegister(c, r); !outcome.Applied() && outcome.Result != Refused {
			return outcome
		}
	}
	return s.writeInOrder(c, rest)
}

// writeInOrder ends at the first value that fails. If the block has put the burner in remote mode by then, it is
// returned to local.
func (s *sequence) writeInOrder(c *Command, order []Register) Outcome {
	entered, hasMode := false, false
	for _, r := range order {
		wasHeld := s.Lease.Running()
		outcome := s.writeRegister(c, r)
		if !outcome.Applied() {
			if entered && s.Lease.Running() {
				ours := s.Lease.State == Held
				s.end(failedPartWay)
				s.release(ours)
			}
			return outcome
		}
		if s.remote != nil && r.point() == s.remote.Mode && !isStop(s.remote, r.point(), r.Words) {
			hasMode = true
			entered = !wasHeld
		}
	}
	if hasMode && s.Lease.State != Held {
		return Outcome{Result: Failed, Reason: "the device left remote mode during the write"}
	}
	return accepted
}

// checkRegister refuses a register that is not listed, or whose value does not fit by the units last read.
func (s *sequence) checkRegister(c *Command, r Register) Outcome {
	if r.point() == nil {
		return s.refuseRegister(c, r, refuseAs(NotListed,
			"the request holds more than whole values of points that are listed under this device's `writable`"))
	}
	points, refusal := s.pointsToWrite(r)
	for _, p := range points {
		if _, err := s.settings.checkValue(s.values.Decoder, p, c.requestFor(p, r.Words)); err != nil {
			refusal = err.Error()
		}
	}
	switch {
	case refusal == "":
		return accepted
	case len(c.Registers) > 1 && !c.stop:
		refusal += "; nothing else in the request was written"
	}
	return s.refuseRegister(c, r, Refuse("%s", refusal))
}

func (s *sequence) refuseRegister(c *Command, r Register, outcome Outcome) Outcome {
	c.note(s.values.Decoder, r.meant(s.values.Decoder), r.Words, outcome)
	return outcome
}

// writeRegister returns accepted, or why the register may not hold the words.
func (s *sequence) writeRegister(c *Command, r Register) Outcome {
	if c.stop { // any other block was checked as a whole
		if outcome := s.checkRegister(c, r); !outcome.Applied() {
			return outcome
		}
	}
	if s.stillInForce(c.Client, r) {
		return accepted
	}
	points, refusal := s.pointsToWrite(r)
	if refusal != "" {
		return s.refuseRegister(c, r, Refuse("%s", refusal))
	}
	remember := s.forgetWritten(c.Client, r)
	for _, p := range points {
		request := c.requestFor(p, r.Words)
		request.Given = s.now // the client waits for one answer, so the rest of its block is not old
		outcome := s.write(request)
		c.note(s.values.Decoder, p, r.Words, outcome)
		if outcome.Result == Failed { // the register may hold the value, but the burner does not follow it
			outcome.Effect = notApplied
		}
		if !outcome.Applied() {
			return outcome
		}
	}
	remember()
	return accepted
}

func isField(p *devicemaps.Point) bool { return p.Bit >= 0 || p.Bits > 0 }

// pointsToWrite returns the point that a register is, or those of its fields that change. No other bit may change.
func (s *sequence) pointsToWrite(r Register) (points []*devicemaps.Point, refusal string) {
	if whole := slices.DeleteFunc(slices.Clone(r.Points), isField); len(whole) > 0 {
		if _, quality := s.values.Decoder.Coding(whole[0]); quality == devicemaps.Unknown {
			for _, unit := range whole[0].Follows {
				_, _ = s.read(unit) // to tell which point applies; if that fails, the check of the value says so
			}
		}
		return []*devicemaps.Point{Register{whole, r.Words}.meant(s.values.Decoder)}, ""
	}
	words, err := s.read(r.point())
	if err != nil {
		return nil, "the present value could not be read: " + err.Error()
	}
	for _, p := range r.Points {
		if merged, _ := decode.Merge(p, words, r.Words); !slices.Equal(merged, words) {
			points = append(points, p)
			words = merged
		}
	}
	if !slices.Equal(words, r.Words) {
		return nil, "it would change bits that are not listed under this device's `writable`"
	}
	return points, ""
}
