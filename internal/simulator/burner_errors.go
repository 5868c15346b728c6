package simulator

import "time"

const (
	lockoutClass  = 0
	faultClass    = 3
	faultDuration = 20 * time.Second
)

// Lockout is one lockout as it really happened.
type Lockout struct {
	Time       time.Time // when the burner reached the lockout phase, by the true clock
	Cleared    time.Time // zero while it lasts
	Code       uint16
	Diagnostic uint16
	Phase      uint16 // the phase in which the error arose
	Fuel       uint16
	Output     uint16 // as on the wire
	Starts     uint32
	Prefilled  bool // part of Options.History
}

// errorRecord is an entry in a history.
type errorRecord struct {
	words     [16]uint16 // as an LMV5 lockout record
	visibleAt time.Duration
}

type errorLog struct {
	current         [4]uint16 // code, diagnostic, class, phase
	locked, faulted bool
	pending         Lockout // the lockout that the safety phase leads to
	lockouts        []Lockout
	errorCount      int

	lockoutRecords, errorRecords []errorRecord // oldest first

	lockAt, resetAt, clearAt, nextLockout, nextFault time.Duration
}

func (b *burner) startErrorLog() {
	b.current[0] = b.kind.noError
	b.lockAt, b.resetAt, b.clearAt = never, never, never
	for back := b.History; back > 0; back-- {
		codes := b.kind.likelyErrors(&burner{process: process{phase: phaseOperation}})
		at := -time.Duration(back)*72*time.Hour + time.Duration(b.errorRandom.IntN(86400))*time.Second
		old := Lockout{
			Time: b.born.Add(at), Cleared: b.born.Add(at + 20*time.Minute), Code: codes[back%len(codes)],
			Diagnostic: uint16(back % 3),
			Phase:      phaseOperation, Fuel: b.fuel, Output: uint16(200 + b.errorRandom.IntN(800)),
			Starts: uint32(max(1, b.starts-float64(150*back))), Prefilled: true,
		}
		if b.staged {
			old.Output = uint16(1001 + back%3)
		}
		fault := old
		fault.Starts--
		b.record(fault, faultClass, at-time.Hour)
		b.record(old, lockoutClass, at)
	}
	b.nextLockout, b.nextFault = b.draw(b.MeanTimeBetweenLockouts), b.draw(b.MeanTimeBetweenFaults)
	if b.FirstLockout > 0 {
		b.nextLockout = b.FirstLockout
	}
}

// draw picks a time after now, around a mean but never right away.
func (b *burner) draw(mean time.Duration) time.Duration {
	if mean <= 0 {
		return never
	}
	return b.now + time.Duration(min(float64(mean)*(0.2+0.8*b.errorRandom.ExpFloat64()), float64(never/4))) +
		time.Millisecond
}

func (b *burner) deviceTime(at time.Duration) time.Time { return b.born.Add(at + b.ClockOffset) }

func (b *burner) record(e Lockout, class uint16, at time.Duration) {
	const kept = 64 // more than any history holds, as the newest may not be visible yet
	clock := b.deviceTime(at)
	hours := max(0, b.hours+(at-b.now).Hours()/3)
	entry := errorRecord{visibleAt: at + b.HistoryLag, words: [16]uint16{
		e.Code, e.Diagnostic, class, e.Phase, e.Fuel, e.Output,
		uint16(clock.Year() % 100), uint16(clock.Month()), uint16(clock.Day()),
		uint16(clock.Hour()), uint16(clock.Minute()), uint16(clock.Second()),
		uint16(e.Starts), uint16(e.Starts >> 16), half(hours, 0), half(hours, 1),
	}}
	b.errorCount++
	b.errorRecords = append(b.errorRecords[max(0, len(b.errorRecords)-kept):], entry)
	if class == lockoutClass {
		b.lockoutRecords = append(b.lockoutRecords[max(0, len(b.lockoutRecords)-kept):], entry)
		b.lockouts = append(b.lockouts, e)
	}
}

// recordWord reads a history of records of 16 or 8 words, newest first. The short record leaves out the clock and the
// hours.
func (b *burner) recordWord(records []errorRecord, size, offset, empty uint16) uint16 {
	for len(records) > 0 && records[len(records)-1].visibleAt > b.now {
		records = records[:len(records)-1]
	}
	index, field := len(records)-1-int(offset/size), offset%size
	if index < 0 {
		return empty
	}
	if size == 8 && field >= 6 {
		field += 6
	}
	return records[index].words[field]
}

func (b *burner) lockingOrLocked() bool { return b.locked || b.lockAt != never }

func (b *burner) describe(code, diagnostic uint16) Lockout {
	return Lockout{
		Code: code, Diagnostic: diagnostic, Phase: b.phase, Fuel: b.fuel, Output: b.outputWord(), Starts: uint32(b.starts),
	}
}

func (b *burner) lockOut(code, diagnostic uint16) bool {
	if b.lockingOrLocked() {
		return false
	}
	b.faulted, b.clearAt = false, never
	b.pending = b.describe(code, diagnostic)
	b.current = [4]uint16{code, diagnostic, lockoutClass, b.phase}
	b.lockAt = b.now + b.SafetyPhase
	b.enter(b.kind.safetyPhase)
	if b.SafetyPhase <= 0 {
		b.completeLockout()
	}
	return true
}

// completeLockout ends the safety phase, if the burner is in it.
func (b *burner) completeLockout() {
	if b.lockAt == never {
		return
	}
	b.locked, b.lockAt = true, never
	b.pending.Time = b.born.Add(b.now)
	b.record(b.pending, lockoutClass, b.now)
	b.enter(b.kind.lockoutPhase)
}

func (b *burner) reset() {
	b.completeLockout()
	b.resetAt = never
	if !b.locked {
		return
	}
	b.locked, b.loopOpen, b.current = false, false, [4]uint16{b.kind.noError}
	b.lockouts[len(b.lockouts)-1].Cleared = b.born.Add(b.now)
	if b.kind.forgetsTarget {
		b.stored[regRemoteOutput] = invalidOutput
	}
	if b.Still {
		b.enter(phaseStandby)
	} else {
		b.enter(phaseHoming)
	}
}

func (b *burner) fault(code, diagnostic uint16) bool {
	if b.lockingOrLocked() {
		return false
	}
	b.faulted, b.clearAt = true, never
	b.current = [4]uint16{code, diagnostic, faultClass, b.phase}
	b.record(b.describe(code, diagnostic), faultClass, b.now)
	if !b.Still && b.within(phaseStandby+1, phaseAfterburn-1) {
		b.enter(phaseAfterburn)
	}
	return true
}

func (b *burner) clearFault() {
	if b.faulted {
		b.current = [4]uint16{b.kind.noError}
	}
	b.faulted, b.clearAt = false, never
}

func (b *burner) likelyError() (code, diagnostic uint16) {
	codes := b.kind.likelyErrors(b)
	return codes[b.errorRandom.IntN(len(codes))], uint16(b.errorRandom.IntN(3))
}

func (b *burner) lockOutByItself() {
	lasts := b.SafetyPhase + b.LockoutDuration
	if b.lockOut(b.likelyError()) {
		b.resetAt = b.now + lasts
	}
	b.nextLockout = b.draw(b.MeanTimeBetweenLockouts)
	if b.nextLockout != never {
		b.nextLockout += lasts
	}
}

func (b *burner) faultByItself() {
	if !b.faulted && b.fault(b.likelyError()) {
		b.clearAt = b.now + faultDuration
	}
	b.nextFault = b.draw(b.MeanTimeBetweenFaults)
}
