package collector

import (
	"errors"
	"fmt"
	"time"

	"modbus-collector/collector/internal/control"
	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/devicemaps"
)

const (
	storeWait = 5 * time.Second
	// phaseAge is how old a burner's phase may get while it is written. With the longest exchange that can come first, an
	// LMV5's read of 20 words, it is then read every second.
	phaseAge = 500 * time.Millisecond
	// phaseShare keeps these reads to one part in so many of the time, or on a slow line they would hold up the write.
	phaseShare = 8
	// phaseWatchLasts is how long that goes on after a write, while polling catches up.
	phaseWatchLasts = 2 * time.Second
)

// run carries out a controller's steps.
func (w *writer) run(steps control.Steps) {
	d := w.device
	replacements := d.replacements
	for step := range steps {
		result := &step.Result
		switch step.Action {
		case control.Identify:
			result.Err = w.confirmIdentity()
			if d.replacements != replacements {
				result.Err = errAnotherUnit
			}
		case control.Read:
			result.Words, result.Err = w.read(step.Point)
		case control.Write:
			w.watchPhase()
			if d.replacements != replacements || d.identity.Contradicts() {
				result.Err = errAnotherUnit
				result.NotDone = true
			} else {
				result.NotDone, result.Err = w.send(step.Point, step.Words)
			}
		case control.Wait:
			w.poller.pollUntil(step.Until)
		case control.Store:
			result.Err = w.store()
		case control.CheckQueue:
			result.Overtaken = w.running != nil && w.commands.overtaken(w.running)
		}
		result.Now = time.Now()
	}
}

func (w *writer) read(p *devicemaps.Point) ([]uint16, error) {
	r := w.device.queue.Planner.ReadOf(p)
	words, err := w.readOutOfTurn(r)
	if err != nil {
		return nil, err
	}
	return words[p.Address-r.Address:][:p.ReadWords()], nil
}

// readOutOfTurn makes a read that a write needs, and sends its samples on as any others.
func (w *writer) readOutOfTurn(r *plan.Read) ([]uint16, error) {
	d := w.device
	w.watchPhase()
	words, err := d.readSurely(r, w.poller.pollUntil)
	if err == nil {
		d.takeWords(r, words, time.Now())
	}
	return words, err
}

// watchPhase reads the point that shows a burner's lockout, if writes have kept polling from it for too long.
func (w *writer) watchPhase() {
	d := w.device
	watches := time.Since(w.wroteAt) <= phaseWatchLasts
	if w.running != nil {
		watches = !w.running.IsStop()
	}
	if !watches || d.burner == nil || d.unreachable() {
		return
	}
	phase := d.Map.Lockout.When.Points()[0]
	now := time.Now()
	isOld := now.Sub(d.table.Value(phase).Time) >= max(phaseAge, d.Poll[d.Tier(phase)])
	if !isOld || d.queue.JobOf(phase) == nil || now.Before(w.phaseNotBefore) {
		return
	}
	d.readAtOnce([]*devicemaps.Point{phase})
	w.phaseNotBefore = now.Add(phaseShare * time.Since(now))
}

func (w *writer) send(p *devicemaps.Point, words []uint16) (notDone bool, err error) {
	err = w.device.write(p, words)
	// Any other exception leaves it open whether the device has taken the value.
	if refusal, ok := errors.AsType[wire.Exception](err); ok && refusal.Permanent() {
		return true, fmt.Errorf("the device answered with %w", err)
	}
	if !wire.WasSent(err) {
		return true, fmt.Errorf("nothing was sent: %w", err)
	}
	w.device.counters.Set(p)
	return false, err
}

// store puts the lease and the EEPROM budget on disk, and waits for that.
func (w *writer) store() error {
	timeout := time.After(storeWait)
	for _, done := range []<-chan error{w.device.saveLease(), w.device.commit()} {
		if done == nil {
			continue
		}
		select {
		case err := <-done:
			if err != nil {
				return err
			}
		case <-timeout:
			return errors.New("the disk is too slow")
		}
	}
	return nil
}

func extentOf(p *devicemaps.Point) plan.Extent {
	return plan.Extent{Table: p.Table, Address: p.Address, Count: p.Words}
}
