package collector

import (
	"errors"
	"time"

	"modbus-collector/collector/internal/blank"
	"modbus-collector/collector/internal/inputs"
	"modbus-collector/collector/internal/lockout"
	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/schedule"
	"modbus-collector/collector/internal/values"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// blankHistoryRetry is how long a history is left alone after a reply that may have been blank.
const blankHistoryRetry = 5 * time.Second

// burner holds the parts that only a device with a lockout rule has.
type burner struct {
	*lockout.Tracker
	table  *values.Table
	starts *devicemaps.Point // nil if the map has no count of starts
	inputs *inputs.Watcher
	// derived is space for `lockout` and `lockout_count`.
	derived [2]decode.Sample
	// readingInputs is set while the inputs are read at an error, which the tracker sees only afterwards.
	readingInputs bool
	// skipInputs leaves the inputs to their own poll, while the lockouts of other burners wait to be announced.
	skipInputs bool
}

func newBurner(table *values.Table, state lockout.State, now time.Time) *burner {
	return &burner{
		Tracker: lockout.New(table, state, now), table: table, starts: table.Map.Point(devicemaps.StartupCount),
		inputs: inputs.New(table),
	}
}

// restart goes on from another stored state.
func (b *burner) restart(state lockout.State, listenOnly bool, now time.Time) {
	b.Tracker = lockout.New(b.table, state, now)
	if listenOnly {
		b.OnlyListen()
	}
	b.contact(now)
}

// contact starts afresh with a burner that answers for the first time, or again.
func (b *burner) contact(now time.Time) {
	b.Contact(now)
	b.inputs = inputs.New(b.table)
}

// observeBurner shows a read to the lockout tracker and the watcher of inputs, and carries out what they decide.
func (d *device) observeBurner(r *plan.Read, now time.Time) {
	b := d.burner
	bits := b.inputs.Observe(now)
	if b.readingInputs {
		return
	}
	if !b.skipInputs {
		b.readingInputs = true
		d.readAtOnce(bits)
		b.readingInputs = false
	}
	decision := b.Observe(lockout.Facts{Now: now, Read: r, SameUnitAt: d.identity.SameUnitAt(now)})
	for i := range decision.Events {
		if e := &decision.Events[i]; e.Kind == EventLockout && !e.Recovered {
			e.Changed = b.inputs.Changed()
		}
	}
	if !decision.ConfirmUnit.IsZero() {
		rank := schedule.RankLockouts
		for _, h := range b.Histories {
			rank = min(rank, rankOf(h))
		}
		d.queue.Hurry(d.identity.UnitUnread(decision.ConfirmUnit), now, rank)
	}
	if decision.Store || len(decision.Events) > 0 {
		d.commit(decision.Events...)
	}
	if len(decision.Events) > 0 || b.IsTriggerRead(r) {
		d.publisher.emit(b.AppendDerived(b.derived[:0], d.lockoutCountSettled(now)), now)
	}
	d.queue.Hurry(decision.ReadNow, now, schedule.RankUrgent)
}

// lockoutCountSettled reports whether the burner's own count of lockouts is confirmed, or is no longer waited for.
func (d *device) lockoutCountSettled(now time.Time) bool {
	counter := d.Map.Lockout.Counter
	if counter == nil {
		return false
	}
	if d.table.Sample(counter).Quality == devicemaps.NotRequested { // another master may yet come round to it
		return now.Sub(d.contact.Since) > d.Poll[devicemaps.Slow]
	}
	return d.counters.Settled(counter, d.table, now)
}

// readAtOnce makes one attempt and no more, since a lockout's event waits for it.
func (d *device) readAtOnce(points []*devicemaps.Point) {
	if len(points) == 0 {
		return
	}
	for _, r := range d.registers.ReadsOf(points) {
		words, err := d.read(r, false)
		if err != nil {
			return
		}
		d.takeWords(r, words, d.link.arrived)
	}
}

func (d *device) offerHistories(a *schedule.Agenda) {
	b := d.burner
	// A device that is starting shows an empty history, and a count of starts that is not yet believed.
	if d.identity.Contradicts() ||
		b.starts != nil && d.queue.JobOf(b.starts) != nil && !d.counters.Settled(b.starts, d.table, a.Now) {
		return
	}
	for i, h := range b.Histories {
		a.Offer(rankOf(h), schedule.Task{Kind: schedule.History, Due: h.Due(), Device: d.index, History: i}, h.NotBefore)
	}
}

func rankOf(h *lockout.History) schedule.Rank {
	switch {
	case h.FoundMissed:
		return schedule.RankMissed
	case h.MayHoldMissedLockout():
		return schedule.RankLockouts
	}
	return schedule.RankHistory
}

func (d *device) readHistoryRecords(index int, now time.Time) {
	h := d.burner.Histories[index]
	read, mayBeRefused := h.Next(now)
	options := blank.Options{MustBeProven: h.EndMustBeProven(), InTurns: true}
	words, err := d.readChecked(read, mayBeRefused, options)
	switch blocked, isBlocked := errors.AsType[wire.Blocked](err); {
	case isBlocked:
		h.NotBefore = blocked.Until
	case errors.Is(err, blank.ErrReadAgain):
	case errors.Is(err, blank.ErrBlank), errors.Is(err, blank.ErrUnconfirmed):
		h.NotBefore = now.Add(blankHistoryRetry)
	case err == nil:
		foundBefore := h.FoundMissed
		d.report(h.Answered(words, time.Now()))
		if h.FoundMissed && !foundBefore { // the lockout may be so new that polling has yet to see it
			d.queue.Hurry(d.Map.Lockout.When.Points(), now, schedule.RankUrgent)
		}
	case !isLinkError(err):
		d.report(h.Failed(err, time.Now()))
	}
}
