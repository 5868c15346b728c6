package collector

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/plausible"
	"modbus-collector/collector/internal/presence"
	"modbus-collector/collector/internal/schedule"
	"modbus-collector/devicemaps"
)

// identityLasts is how old the readings may be that say which device a write goes to.
const identityLasts = time.Second

var errAnotherUnit = errors.New("another unit answers at this address now")

// confirmIdentity reads what it takes to know that the device fits its map, and is the unit that it was.
func confirmIdentity(d *device) error {
	id, since := &d.identity, time.Now().Add(-identityLasts)
	readUnit := func(since time.Time) error {
		if len(id.Unit) == 0 {
			return nil // it may have no such registers
		}
		if err := readAll(d, id.UnitUnread(since)); err != nil {
			return fmt.Errorf("which unit it is could not be read: %w", err)
		}
		return nil
	}
	// The unit's points come first, since they often hold all that the map's rule needs.
	unitErr := readUnit(since)
	if err := confirmFit(d, since); err != nil {
		return err
	}
	if unitErr == nil {
		unitErr = readUnit(since)
	}
	if now := time.Now(); unitErr == nil && id.SameUnitAt(now).IsZero() {
		unitErr = readUnit(now.Add(time.Nanosecond)) // a difference needs a second reading
	}
	if unitErr == nil && id.SameUnitAt(time.Now()).IsZero() {
		return errors.New("the device does not say which unit it is; it may be starting")
	}
	return unitErr
}

func confirmFit(d *device, since time.Time) error {
	why := "what it calls itself is blank; it may be starting"
	for {
		switch fit, unread := d.identity.FitSince(since); {
		case fit == presence.Fits:
			return nil
		case fit == presence.Contradicts:
			return errors.New(d.sampler.contradiction)
		case len(unread) == 0:
			return fmt.Errorf("it is not confirmed that the device fits its map, %s: %s", d.Map.Name, why)
		default:
			if err := readAll(d, unread); err != nil {
				why = fmt.Sprintf("reading %s gave %v", unread[0].Name, err)
			}
			// A later rule may do without them.
			d.identity.GiveUpOn(unread, since, time.Now())
		}
	}
}

func readAll(d *device, points []*devicemaps.Point) error {
	for _, r := range d.registers.ReadsOf(points) {
		if _, err := readOutOfTurn(d, r); err != nil {
			return err
		}
	}
	return nil
}

// checkIdentity acts when the device no longer fits its map, fits it again, or is another unit.
func (s *sampler) checkIdentity(now time.Time) {
	d := s.device
	if shown, contradicts := d.identity.Contradiction(); contradicts != (s.contradiction != "") {
		s.contradiction = ""
		if contradicts {
			s.contradiction = fmt.Sprintf("the device does not look like its map, %s: %s is %s. "+
				"If the map is right, set `trust_map: true` for this device", d.Map.Name, shown.Point.Name, shown)
			d.log().Warn("the device does not look like its map, so it gives no values and is not written",
				"map", d.Map.Name, shown.Point.Name, shown.String(),
				"check", "`map` and `address` in the config; `collector scan` tells what is there. "+
					"If it is the right control under another name, set `trust_map: true` for this device")
			s.emit(s.missing(devicemaps.Invalid, slices.DeleteFunc(d.Points(), func(p *devicemaps.Point) bool {
				return p == d.Map.ModelPoint
			})), now)
		} else {
			d.log().Info("the device fits its map now")
			d.queue.Restart(now)
		}
		d.setHealth(func(h *DeviceHealth) { h.Problem = cmp.Or(s.contradiction, d.writer.problem) })
	}
	if d.bus.oneShot {
		return
	}
	change := d.identity.Compare(now)
	d.queue.Hurry(change.ReadAgain, now, schedule.RankLockouts)
	switch {
	case change.NewHistories:
		s.replaced(change.NewUnit, change.Text, now)
	case change.Learnt:
		if change.FirstSeen {
			d.recognise(false, now)
		}
		d.journal.commit()
	}
	if change.Learnt {
		d.writer.checkUnit(now)
	}
	if len(d.identity.Unverified(now)) == 0 && !d.identity.SameUnitAt(now).IsZero() {
		d.journal.lostID = ""
	}
}

// checkUnit reads a point of the identity after a sudden change, so that another unit's values do not go out as this
// one's. It makes one attempt and no more, since a lockout may be waiting.
func (s *sampler) checkUnit(suddenPoints int, now time.Time) {
	d := s.device
	p := d.identity.CheckDue(suddenPoints, now)
	if p == nil {
		return
	}
	r := d.queue.Planner.ReadOf(p)
	words, err := d.requester.read(r, false)
	if err == nil && !d.identity.Confirms(d.table.Decoder.DecodeWords(p, words[p.Address-r.Address:][:p.Words])) {
		s.take(r, words, time.Now())
	}
}

func (s *sampler) replaced(newUnit bool, differences string, now time.Time) {
	d := s.device
	known := newUnit && d.recognise(true, now)
	if d.burner != nil && !known {
		d.burner.Replaced(newUnit, now)
	}
	if !newUnit {
		s.announceReplaced("the device's identification has changed, so its histories are read anew: "+differences, now)
		return
	}
	s.dropUnit(now)
	s.announceReplaced("another unit answers at this address: "+differences, now)
}

// dropUnit forgets what was read from the unit that was here before.
func (s *sampler) dropUnit(now time.Time) {
	d := s.device
	d.counters = plausible.Counters{}
	s.replacements++
	d.writer.unitReplaced(now)
	d.rules.Interrupted()
	if !d.bus.ListenOnly { // there, much of it would never be read again
		s.emit(s.missing(devicemaps.Stale, d.Points()), now)
	}
	d.registers.RetryAll(now)
	d.queue.Restart(now)
}

func (s *sampler) announceReplaced(text string, now time.Time) {
	s.device.log().Warn(text,
		"check", "if nothing was exchanged, two adapters may have swapped names: use their /dev/serial/by-id paths")
	s.device.journal.commit(event.Event{Kind: EventReplaced, Time: now, Text: text})
}
