package collector

import (
	"errors"
	"fmt"
	"time"

	"modbus-collector/collector/internal/presence"
	"modbus-collector/devicemaps"
)

// identityLasts is how old the readings may be that say which device a write goes to.
const identityLasts = time.Second

var errAnotherUnit = errors.New("another unit answers at this address now")

// confirmIdentity reads what it takes to know that the device fits its map, and is the unit that it was.
func (w *writer) confirmIdentity() error {
	id := &w.device.identity
	since := time.Now().Add(-identityLasts)
	readUnit := func(since time.Time) error {
		if len(id.Unit) == 0 {
			return nil // it may have no such registers
		}
		if err := w.readAll(id.UnitUnread(since)); err != nil {
			return fmt.Errorf("which unit it is could not be read: %w", err)
		}
		return nil
	}
	// The unit's points come first, since they often hold all that the map's rule needs.
	unitErr := readUnit(since)
	if err := w.confirmFit(since); err != nil {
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

func (w *writer) confirmFit(since time.Time) error {
	d := w.device
	why := "what it calls itself is blank; it may be starting"
	for {
		switch fit, unread := d.identity.FitSince(since); {
		case fit == presence.Fits:
			return nil
		case fit == presence.Contradicts:
			return errors.New(d.contradiction)
		case len(unread) == 0:
			return fmt.Errorf("it is not confirmed that the device fits its map, %s: %s", d.Map.Name, why)
		default:
			if err := w.readAll(unread); err != nil {
				why = fmt.Sprintf("%s could not be read: %v", unread[0].Name, err)
			}
			// A later rule may do without them.
			d.identity.GiveUpOn(unread, since, time.Now())
		}
	}
}

func (w *writer) readAll(points []*devicemaps.Point) error {
	for _, r := range w.device.registers.ReadsOf(points) {
		if _, err := w.readOutOfTurn(r); err != nil {
			return err
		}
	}
	return nil
}
