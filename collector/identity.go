package collector

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/plausible"
	"modbus-collector/collector/internal/schedule"
	"modbus-collector/devicemaps"
)

// checkIdentity acts when the device no longer fits its map, fits it again, or is another unit.
func (d *device) checkIdentity(now time.Time) {
	if shown, contradicts := d.identity.Contradiction(); contradicts != (d.contradiction != "") {
		d.contradiction = ""
		if contradicts {
			d.contradiction = fmt.Sprintf("the device does not look like its map, %s: %s is %s. "+
				"If the map is right, set `trust_map: true` for this device", d.Map.Name, shown.Point.Name, shown)
			d.log().Warn("the device does not look like its map, so it gives no values and is not written",
				"map", d.Map.Name, shown.Point.Name, shown.String(),
				"check", "`map` and `address` in the config; `collector scan` tells what is there. "+
					"If it is the right control under another name, set `trust_map: true` for this device")
			isModel := func(p *devicemaps.Point) bool { return p == d.Map.ModelPoint }
			d.publisher.drop(slices.DeleteFunc(d.Points(), isModel), devicemaps.Invalid, now)
		} else {
			d.log().Info("the device fits its map now")
			d.queue.Restart(now)
		}
		d.setHealth(func(h *DeviceHealth) { h.Problem = cmp.Or(d.contradiction, d.lease.problem) })
	}
	if d.oneShot {
		return
	}
	change := d.identity.Compare(now)
	d.queue.Hurry(change.ReadAgain, now, schedule.RankLockouts)
	switch {
	case change.NewHistories:
		d.unitReplaced(change.NewUnit, change.Text, now)
	case change.Learnt:
		if change.FirstSeen {
			d.recognise(false, now)
		}
		d.commit()
	}
	if change.Learnt {
		d.checkLeasedUnit(now)
	}
	if len(d.identity.Unverified(now)) == 0 && !d.identity.SameUnitAt(now).IsZero() {
		d.journal.lostID = ""
	}
}

// checkUnit reads a point of the identity after a sudden change, so that another unit's values do not go out as this
// one's. It makes one attempt and no more, since a lockout may be waiting.
func (d *device) checkUnit(suddenPoints int, now time.Time) {
	p := d.identity.CheckDue(suddenPoints, now)
	if p == nil {
		return
	}
	r := d.queue.Planner.ReadOf(p)
	words, err := d.read(r, false)
	if err == nil && !d.identity.Confirms(d.table.Decoder.DecodeWords(p, words[p.Address-r.Address:][:p.Words])) {
		d.takeWords(r, words, time.Now())
	}
}

func (d *device) unitReplaced(newUnit bool, differences string, now time.Time) {
	known := newUnit && d.recognise(true, now)
	if d.burner != nil && !known {
		d.burner.Replaced(newUnit, now)
	}
	if !newUnit {
		d.announceReplaced("the device's identification has changed, so its histories are read anew: "+differences, now)
		return
	}
	d.dropUnit(now)
	d.announceReplaced("another unit answers at this address: "+differences, now)
}

// dropUnit forgets what was read from the unit that was here before.
func (d *device) dropUnit(now time.Time) {
	d.counters = plausible.Counters{}
	d.replacements++
	d.giveUpLease(now)
	d.rules.Interrupted()
	if !d.listenOnly { // there, much of it would never be read again
		d.publisher.drop(d.Points(), devicemaps.Stale, now)
	}
	d.registers.RetryAll(now)
	d.queue.Restart(now)
}

func (d *device) announceReplaced(text string, now time.Time) {
	d.log().Warn(text,
		"check", "if nothing was exchanged, two adapters may have swapped names: use their /dev/serial/by-id paths")
	d.commit(event.Event{Kind: EventReplaced, Time: now, Text: text})
}
