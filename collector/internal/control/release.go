package control

import (
	"fmt"
	"log/slog"
	"time"

	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/values"
)

const (
	releaseRetry = 5 * time.Second
	// doubtFor is how long a burner that we hold must read local before that ends the lease.
	doubtFor = 10 * time.Second

	ranOut        = "the lease ran out"
	failedPartWay = "a change of remote control did not complete"
	stopped       = "the collector stopped polling this bus"
	leftRemote    = "the device left remote mode by itself or by an operator's hand"
)

// Due returns when Tend has work to do, or the zero time.
func (c *Controller) Due() time.Time {
	switch l := &c.Lease; {
	case l.State == Free && l.Off == nil:
		return time.Time{}
	case !l.MayBeRemote():
		return c.pauseEnd()
	case l.State == Held && c.setpointDoubted:
		return c.listeningSince // at once
	case l.State == Held && c.owed != nil:
		return values.Earliest(l.Until, c.owed.due)
	case l.State == Held:
		return l.Until
	case l.State == Doubted:
		return values.Earliest(l.Until, c.doubtEnd())
	case c.retryAt.IsZero():
		return c.listeningSince // at once
	}
	return c.retryAt
}

func (c *Controller) doubtEnd() time.Time {
	if c.localSince.IsZero() {
		return time.Time{}
	}
	return c.localSince.Add(doubtFor)
}

// Tend returns the steps that are due by the time alone, such as the end of a lease.
func (c *Controller) Tend(now time.Time) Steps {
	return c.steps(now, func(s *sequence) {
		if due := s.Due(); due.IsZero() || now.Before(due) {
			return
		}
		switch state := s.Lease.State; {
		case !s.Lease.MayBeRemote():
			s.commanderPaused()
			return
		case state != Releasing && !now.Before(s.Lease.Until):
			s.end(ranOut)
		case state == Held && s.owed != nil && !now.Before(s.owed.due):
			s.retryStop()
			return
		case state == Held:
			breach := s.breachInForce()
			if breach == "" {
				return
			}
			s.end(breach)
		case state == Doubted:
			// It is read once more, since no poll may have come since the first reading.
			_, _ = s.readMode()
			if s.Lease.State != Doubted {
				return
			}
			s.end(leftRemote)
		}
		s.settle()
	})
}

// breachInForce reads the setpoint in force again, and says how it is outside the bounds, or returns "".
func (s *sequence) breachInForce() string {
	defer func() { s.setpointDoubted = false }()
	var operation int64
	if s.remote.Operation != nil {
		words, err := s.read(s.remote.Operation)
		if err != nil {
			return ""
		}
		operation = int64(words[0])
	}
	// if it cannot be read, the next poll asks again
	breach, _ := s.standingBreach(operation, setting{point: s.remote.Mode, units: s.Lease.Units})
	return breach.text
}

// Stop returns the steps that hand the burner back before polling ends.
func (c *Controller) Stop(now time.Time) Steps {
	return c.steps(now, func(s *sequence) {
		if !s.Lease.MayBeRemote() {
			return
		}
		if now.Before(s.Lease.Until) {
			s.end(stopped)
		} else {
			s.end(ranOut)
		}
		// If the device cannot be reached now, the next start must find the lease ended.
		_ = s.store()
		s.releaseFailed = false
		s.settle()
	})
}

func (s *sequence) end(reason string) {
	if s.Lease.State != Releasing {
		s.Lease.on(leaseEnds)
		s.endReason, s.releaseFailed = reason, false
	}
}

// settle gets out of Changing and Releasing, or sets when to try again.
func (s *sequence) settle() {
	s.retryAt = s.now.Add(releaseRetry)
	// Local mode would let the burner run, so an off that has landed is kept for as long as the lease.
	if off := s.Lease.Off; s.Lease.State == Changing && off != nil {
		words, err := s.read(s.remote.Operation)
		if err != nil {
			return
		}
		if int64(words[0]) == *off {
			s.Lease.on(changeEnds)
			s.Lease.Bounds, s.retryAt = s.boundsText(), time.Time{}
			return
		}
	}
	s.end(failedPartWay)
	if err := s.identify(); err != nil {
		s.reportRelease(Refuse("%v", err))
	} else {
		s.release(false)
	}
}

// release writes local, even to a burner that reads local: no reading can end a lease, only this write.
// ours says that the burner is known not to have been taken from us.
func (s *sequence) release(ours bool) {
	local, err := s.readMode()
	outcome := s.putLocal()
	switch {
	case outcome.Effect != applied:
	case !s.Lease.Foreign && (ours || err == nil && !local):
		s.Lease.on(released)
	default:
		s.Lease.on(foundLocal)
	}
	s.reportRelease(outcome)
}

func (s *sequence) putLocal() Outcome {
	outcome := s.put(setting{point: s.remote.Mode, words: []uint16{uint16(s.remote.Local)}})
	s.retryAt = s.now.Add(releaseRetry)
	if outcome.Effect == applied {
		s.Observe(s.remote.Local, s.now)
		s.retryAt = time.Time{}
	}
	return outcome.at(s.remote.Mode)
}

func (s *sequence) reportRelease(outcome Outcome) {
	reason := s.endReason
	if reason == "" {
		reason = "the lease had ended before the collector started"
	}
	switch {
	case s.Lease.State == Releasing && s.releaseFailed:
		return
	case s.Lease.State == Releasing:
		s.releaseFailed = true
		s.report.Log(slog.LevelError,
			"the device could not be returned to local mode; trying again while the collector runs", "because", reason, "error",
			outcome.Reason)
		outcome.Reason = reason + ", but " + outcome.Reason
	case outcome.Effect != applied:
		return // another unit answers, which the shell reports
	case s.Lease.State == Overridden && reason == leftRemote:
		s.report.Log(slog.LevelWarn, "the device has left remote mode without us; it is not put back")
		outcome = Outcome{Result: Unchanged, Reason: reason}
	default:
		s.report.Log(slog.LevelInfo, "the device is back in local mode", "because", reason)
		outcome = Outcome{Result: Done, Reason: reason + ", so the device is back in local mode"}
	}
	s.report.Raise(event.Event{
		Kind: event.Write, Point: s.remote.Mode.Name, Value: fmt.Sprint(s.remote.Local), Source: "lease",
		Result: outcome.Result, Text: outcome.Reason,
	})
}

// returnToLocal carries out the commander's own wish for local mode, which also takes back its off.
func (s *sequence) returnToLocal(force bool) Outcome {
	if !s.Lease.MayBeRemote() && !force {
		switch local, err := s.readMode(); {
		case err != nil:
			return Refuse("whether the device is in remote mode could not be read: %v", err)
		case local:
			s.Lease = Lease{State: Free, SwitchMayLand: s.Lease.SwitchMayLand}
			return Outcome{Unchanged, "the device is already local", applied}
		case !s.Lease.MayBeRemote(): // the reading may have shown our own late switch
			return s.refuseForeign()
		}
	}
	s.Lease.on(forced)
	s.end("the commander asked for local mode")
	s.Lease.Off = nil
	_ = s.store() // so that a crash now does not keep the burner remote
	outcome := s.putLocal()
	if outcome.Effect == applied {
		s.Lease.on(released)
	}
	return outcome
}
