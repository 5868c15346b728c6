package control

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"modbus-collector/devicemaps"
)

// writeRemote writes a point of remote control. It rests on two rules:
//   - Each write is safe whether or not it lands, so the wire may fail at any moment.
//   - A series of writes that fails part-way ends in the state before it, or in local.
func (s *sequence) writeRemote(wanted setting, force bool) Outcome {
	if s.Lease.Running() && s.Lease.Client != wanted.client && !force {
		return Refuse("%s has the burner in remote mode, and it is left alone", cmp.Or(s.Lease.Client, "another commander"))
	}
	if wanted.point == s.remote.Mode && int64(wanted.words[0]) == s.remote.Local {
		return s.returnToLocal(force)
	}
	if force {
		return Refuse("--force only returns a burner to local")
	}
	if s.Lease.State == Changing || s.Lease.State == Releasing {
		s.settle()
		if s.Lease.State == Changing || s.Lease.State == Releasing {
			return Refuse("the device must first be returned to local mode, and that has not worked yet")
		}
	}
	local, err := s.confirmMode(wanted)
	switch {
	case err != nil:
		return Refuse("whether the device is in remote mode could not be read: %v", err)
	case !local && s.Lease.State != Held:
		return s.refuseForeign()
	case !local && s.Lease.Client != wanted.client:
		return Refuse("another commander has the burner in remote mode, and it is left alone")
	case local && wanted.client != "" && wanted.point != s.remote.Mode:
		return s.preselect(wanted)
	case local && wanted.client != "" && s.Lease.State != Free: // a client may write the mode over and over
		return Refuse("the device left remote mode without us, or was replaced; "+
			"to take it again, write local first, or do not ask for remote mode for %s", s.settings.Lease)
	case local && s.Lease.State != Free && wanted.point != s.remote.Mode:
		return Refuse("the device left remote mode without us, or was replaced; to take it again, pause for %s or write %s",
			s.settings.Lease, s.remote.Mode.Name)
	}
	writes, refusal := s.planWrites(wanted, local)
	if refusal != "" {
		return Refuse("%s", refusal)
	}
	if s.do(Step{Action: CheckQueue}).Overtaken { // a stop may have come during the reads above
		return cancelledByStop
	}
	return s.carryOut(writes, wanted, local)
}

func (s *sequence) refuseForeign() Outcome {
	return Refuse("someone else has put the device in remote mode, and it is left alone; "+
		"`collector write --force DEVICE %s local` returns it to local", s.remote.Mode.Name)
}

// confirmMode reads local twice: one false reading must not take the burner from someone else, or refuse an off.
// The further values of a block do without that while the burner is local, since they have no effect there.
func (s *sequence) confirmMode(wanted setting) (local bool, err error) {
	if s.confirmedLocal && s.Lease.State == Free && s.remoteSince.IsZero() && wanted.point != s.remote.Mode {
		return true, nil
	}
	local, err = s.readMode()
	if err == nil && local {
		local, err = s.readMode()
	}
	s.confirmedLocal = local
	return local, err
}

func (s *sequence) readMode() (local bool, err error) {
	words, err := s.read(s.remote.Mode)
	if err != nil {
		return false, err
	}
	s.Observe(int64(words[0]), s.now)
	return int64(words[0]) == s.remote.Local, nil
}

// planWrites returns the writes that carry out a request, or why it is refused. The manuals' order is mode, operation,
// setpoint. Where that would bring an old setpoint into force that is outside the bounds, it is dealt with first.
func (s *sequence) planWrites(wanted setting, entering bool) (writes []setting, refusal string) {
	remote := s.remote
	code := func(p *devicemaps.Point, value int64) setting {
		return setting{point: p, words: []uint16{uint16(value)}, by: wanted.by}
	}
	var present int64
	if remote.Operation != nil {
		words, err := s.read(remote.Operation)
		if err != nil {
			return nil, fmt.Sprintf("%s could not be read: %v", remote.Operation.Name, err)
		}
		present = int64(words[0])
	}
	operation := s.operationFor(wanted, present, entering)
	if entering || operation != present || wanted.point == remote.Operation {
		breach, err := s.standingBreach(operation, wanted)
		switch {
		case err != nil:
			return nil, err.Error()
		case breach.point == wanted.point:
			writes = append(writes, wanted)
		case breach.point != nil:
			return nil, breach.text + "; write that first"
		}
	}
	if entering && operation != present {
		if breach, err := s.standingBreach(present, wanted); err != nil {
			return nil, err.Error()
		} else if breach.point != nil {
			writes = append(writes, code(remote.Operation, operation))
		}
	}
	if entering {
		writes = append(writes, code(remote.Mode, remote.Remote))
	}
	// Some burners reset the operation as they enter remote mode, so then it is looked at again.
	lookAgain := entering && (wanted.client == "" || s.Lease.Off != nil)
	if remote.Operation != nil && wanted.point != remote.Operation && (lookAgain || operation != present) {
		writes = append(writes, code(remote.Operation, operation))
	}
	if wanted.point != remote.Mode {
		writes = append(writes, wanted)
	}
	return writes, ""
}

// operationFor returns the operation that the burner is to have after a request. Only a write of the operation undoes
// an off.
func (s *sequence) operationFor(wanted setting, present int64, entering bool) int64 {
	follows, isTarget := s.remote.Targets[wanted.point]
	switch {
	case s.remote.Operation == nil:
		return present
	case wanted.point == s.remote.Operation:
		return int64(wanted.words[0])
	case s.Lease.Off != nil:
		return *s.Lease.Off
	case wanted.client != "", !entering && (!isTarget || s.Lease.OperationChosen || isOff(s.remote, present)):
		return present
	case isTarget:
		return follows
	}
	return s.remote.Neutral
}

type breach struct {
	point *devicemaps.Point
	text  string
}

// standingBreach finds a setpoint that an operation would bring into force, and that stands outside the config's
// bounds. If the wanted write will replace that register, the breach names the wanted point.
func (s *sequence) standingBreach(operation int64, wanted setting) (found breach, err error) {
	for _, p := range s.values.Map.Points {
		follows, isTarget := s.remote.Targets[p]
		bounds := s.settings.Writable[p.Name]
		if !isTarget || follows != operation && s.remote.Operation != nil || bounds == (Bounds{}) {
			continue
		}
		for _, needed := range append(slices.Clone(p.Follows), p) {
			if _, err := s.read(needed); err != nil {
				return breach{}, fmt.Errorf("%s could not be read: %w", needed.Name, err)
			}
		}
		standing := s.values.Sample(p).In(wanted.units)
		if !standing.Good() || bounds.breach(standing) == "" {
			continue
		}
		if p.Table != wanted.point.Table || p.Address != wanted.point.Address || p != wanted.point && wanted.point.Bits > 0 {
			return breach{p, fmt.Sprintf("%s stands at %s, %s", p.Name, standing, bounds.breach(standing))}, nil
		}
		found.point = wanted.point
	}
	return found, nil
}

// carryOut makes the writes, and renews the lease if all of them land.
func (s *sequence) carryOut(writes []setting, wanted setting, entering bool) Outcome {
	earlierSwitch := s.Lease.SwitchMayLand
	if refusal := s.announce(writes, wanted, entering); refusal != "" {
		return Refuse("%s", refusal)
	}
	outcome := Outcome{Unchanged, "the device is already remote", applied}
	// changed says that the burner may now follow something else than before. A setpoint that is not yet in force changes
	// nothing.
	changed := false
	for _, w := range writes {
		last := w.point == wanted.point
		if w.point == s.remote.Operation && !last && entering && changed {
			if words, err := s.read(w.point); err == nil && slices.Equal(words, w.words) {
				continue
			}
		}
		result := s.put(w)
		if w.point == s.remote.Mode && result.Result == Done {
			s.Lease.SwitchMayLand = earlierSwitch
		} else if w.point == s.remote.Mode {
			s.Lease.SwitchMayLand = s.now.Add(lateWriteLimit)
		}
		changed = changed ||
			result.Effect != notApplied && (w.point == s.remote.Mode || w.point == s.remote.Operation && !entering)
		if !last {
			result = result.at(w.point)
		}
		if last || result.Effect != applied {
			outcome = result
		}
		if result.Effect != applied {
			s.failedPartWay(entering, changed)
			return outcome
		}
		if w.point == s.remote.Mode {
			s.Observe(s.remote.Remote, s.now)
		}
	}
	s.Lease.on(changeEnds)
	if !s.localSince.IsZero() {
		s.Lease.on(readsLocal)
		return Outcome{Failed, "the device left remote mode during the write", applied}
	}
	if s.Lease.State != Held {
		return Outcome{Failed, "another unit answered during the write", applied}
	}
	s.Lease.Until = s.now.Add(s.settings.Lease)
	outcome.Reason += fmt.Sprintf("; remote control ends in %s unless renewed", s.settings.Lease)
	if off := s.Lease.Off; off != nil && wanted.point != s.remote.Operation {
		outcome.Reason += fmt.Sprintf("; %s stays %s until it is written",
			s.remote.Operation.Name, s.show(setting{point: s.remote.Operation}, []uint16{uint16(*off)}))
	}
	return outcome
}

// announce puts on disk what is about to be sent: what may reach the burner counts as sent, even after a crash.
func (s *sequence) announce(writes []setting, wanted setting, entering bool) (refusal string) {
	before := s.Lease
	if entering {
		s.Lease.Until, s.Lease.Bounds, s.Lease.Units = s.now.Add(s.settings.Lease), s.boundsText(), wanted.units
		s.Lease.OperationChosen, s.Lease.Foreign, s.Lease.Client = false, false, wanted.client
		s.Lease.SwitchMayLand = s.now.Add(lateWriteLimit)
		s.refusedSince = time.Time{}
		s.owed = nil
	}
	if entering || len(writes) > 1 {
		s.Lease.on(changeStarts)
	}
	if wanted.point == s.remote.Operation {
		s.Lease.OperationChosen, s.Lease.Off = true, nil
		if operation := int64(wanted.words[0]); isOff(s.remote, operation) {
			s.Lease.Off = &operation
		}
	}
	if s.Lease == before {
		return ""
	}
	// A failing disk must not keep a single write from a burner that we hold: it may be an off.
	if err := s.store(); err != nil && s.Lease.State == Changing {
		s.Lease = before
		return fmt.Sprintf("the lease could not be stored: %v", err)
	}
	return ""
}

func (s *sequence) failedPartWay(entering, changed bool) {
	switch {
	case s.Lease.State != Changing: // one write: the burner follows the old value or the new one
	case changed:
		s.settle()
	case entering:
		// Our switch to remote may only be slow to show.
		s.end(failedPartWay)
		s.release(true)
	default:
		s.Lease.on(changeEnds)
	}
}
