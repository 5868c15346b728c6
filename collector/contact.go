package collector

import (
	"cmp"
	"strings"
	"time"

	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/presence"
	"modbus-collector/collector/internal/schedule"
	"modbus-collector/devicemaps"
)

func (d *device) online() bool { return d.contact.Status == StatusOnline }

func (d *device) unreachable() bool { return d.contact.Status == StatusOffline || d.link.down() }

// answered notes a reply that shows that the device is there.
func (d *device) answered(now time.Time) {
	before := d.contact.Answered(now)
	if before == StatusOnline {
		return
	}
	d.startedAt = now
	if before == StatusOffline {
		d.log().Info("the device answers again")
		d.queue.Restart(now)
		d.registers.RetryAll(now)
	}
	d.resume(now)
}

// resume is for a device that gives data for the first time, or again.
func (d *device) resume(now time.Time) {
	d.statusChanged("")
	if d.burner != nil {
		d.burner.contact(now)
	}
	if d.journal.offline {
		d.journal.offline = false
		d.commit(event.Event{Kind: EventOnline, Text: "the device answers again"})
	}
}

// missed notes a request that gave no data.
func (d *device) missed(now time.Time, err error) {
	d.identity.Interrupted()
	if d.contact.Missed(now, d.neighbours.probingCost(d)) {
		d.goOffline(now, err)
	}
}

func (d *device) goOffline(now time.Time, err error) {
	if d.contact.Status == StatusOffline {
		return
	}
	text := "the device does not answer: " + err.Error()
	check := strings.Join(d.likelyCauses(err), "; ")
	if diagnosis, ok := presence.Diagnose(err); ok {
		text = diagnosis.Text
		d.lastDiagnosis = ""
		d.diagnose(err)
	} else if !isLinkError(err) && !d.oneShot {
		d.log().Warn("the device does not answer", "address", d.Address, "error", err, "check", check)
	}
	d.contact.Status = StatusOffline
	d.contact.Cause = err
	d.contact.ProbeAt = cmp.Or(d.contact.ProbeAt, now)
	d.guard.Forget()
	d.spell = blankSpell{}
	d.statusChanged(text)
	d.setHealth(func(h *DeviceHealth) { h.Check = check })
	d.registers.Offline()
	d.dropValues(now)
	d.announceOffline(text)
}

// dropValues makes all values stale, and has the parts forget what they must not compare with later readings.
func (d *device) dropValues(now time.Time) {
	d.counters.Interrupted()
	d.rules.Interrupted()
	d.loseValues(now, devicemaps.Stale, d.Points())
	d.identity.Forget()
}

func (d *device) announceOffline(text string) {
	if !d.journal.offline {
		d.journal.offline = true
		d.commit(event.Event{Kind: EventOffline, Text: text})
	}
}

func (d *device) statusChanged(problem string) {
	status := d.status()
	if offline := d.contact.Status == StatusOffline; offline != d.queue.Offline {
		d.queue.Offline = offline
		d.scheduler.Invalidate()
	}
	d.served.Reset(status != StatusOnline)
	d.setHealth(func(h *DeviceHealth) {
		h.Status = status
		h.Check = ""
		h.Periods = devicemaps.Periods{}
		h.Problem = cmp.Or(problem, d.contradiction, d.lease.problem)
	})
	if status != StatusStarting {
		d.publisher.status(status == StatusOnline)
	}
}

// readConstantsAgain is for a device that may have restarted, or may be another one.
func (d *device) readConstantsAgain(now time.Time) {
	d.startedAt = now
	d.identity.Forget()
	d.served.Reset(d.queue.Offline || d.guard.Starting())
	d.queue.Hurry(d.identity.Watched(), now, schedule.RankExtra)
	for _, j := range d.queue.Jobs {
		if j.Tier == devicemaps.Constant {
			j.Want(now)
		}
	}
}
