package collector

import (
	"time"

	"modbus-collector/collector/internal/blank"
	"modbus-collector/collector/internal/schedule"
	"modbus-collector/devicemaps"
)

// longestStart is how long a device may be blank before it counts as offline, unless its map allows more.
const longestStart = time.Minute

// blankSpell is the time in which a device answers, but only with blank replies.
type blankSpell struct {
	// since is zero while the device gives data.
	since time.Time
	// tooLong says that the device is reported as offline.
	tooLong bool
}

// status is the device's state as users see it. A blank device stays online in contact, so that a stop can be sent.
func (d *device) status() string {
	switch {
	case d.spell.tooLong:
		return StatusOffline
	case !d.spell.since.IsZero():
		return StatusStarting
	}
	return d.contact.Status
}

// followBlankSpell acts on what the guard has decided. It is called after each reply.
func (d *device) followBlankSpell(now time.Time) {
	starting, known := d.guard.Starting(), !d.spell.since.IsZero()
	switch {
	case starting && !known:
		d.beginBlankSpell(now)
	case !starting && known:
		d.endBlankSpell(now)
	case starting && !d.spell.tooLong && now.Sub(d.spell.since) > max(longestStart, 2*d.Map.Timing.Settle):
		d.spell.tooLong = true
		d.statusChanged(blank.ErrBlank.Error())
		d.announceOffline(blank.ErrBlank.Error())
	}
}

func (d *device) beginBlankSpell(now time.Time) {
	d.spell.since = now
	if !d.oneShot {
		d.log().Warn(blank.ErrBlank.Error(), "address", d.Address,
			"check", "its power, and the cable between it and its display or gateway")
	}
	d.statusChanged(blank.ErrBlank.Error())
	d.dropValues(now)
}

func (d *device) endBlankSpell(now time.Time) {
	d.spell = blankSpell{}
	d.contact.Since = now
	d.startedAt = now
	d.log().Info("the device gives data again")
	d.queue.Restart(now)
	d.resume(now)
}

// pollWasBlank ends a poll whose reply was blank. That is no failure of its registers or of the line.
func (d *device) pollWasBlank(j *schedule.Job, now time.Time) {
	if d.oneShot {
		j.Failed(now)
	} else if j.Tier == devicemaps.Constant {
		j.Want(now.Add(constantRetry))
	}
	if !d.guard.Starting() { // only a part of the device is blank
		d.loseValues(now, devicemaps.Invalid, j.Points)
	}
}
