package dispatch

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/notify/digest"
)

// round is one call of Next.
type round struct {
	Facts
	rules *Rules
	state *State
	// now is the wall time in the site's zone, and onDuty says that it is within the destination's hours.
	now    time.Time
	onDuty bool
	// hoursBegan is worked out at the first need.
	hoursBegan func() time.Time
	// devices has those of the config by id.
	devices map[string]*collector.Device

	// These are what there is to tell: events, and open problems.
	news, acknowledgements, owed []*digest.Entry
	reminders                    []reminder
	step                         Step
}

func newRound(d *Destination, f Facts) *round {
	d.State.makeMaps()
	r := &round{
		Facts: f, rules: &d.Rules, state: &d.State, now: f.Time.Wall(f.Time.Now).In(f.Site.Zone),
		devices: map[string]*collector.Device{}, step: Step{Wait: longestWait},
	}
	r.onDuty = d.Rules.Hours.Contain(r.now)
	r.hoursBegan = sync.OnceValue(func() time.Time { return d.Rules.Hours.began(r.now) })
	if d.Rules.Hours != nil { // they begin on a whole minute
		r.isDue(time.Minute - r.now.Sub(r.now.Truncate(time.Minute)))
	}
	for _, device := range f.Site.Devices() {
		if id := f.Problems.DeviceID(device.Name); id != "" {
			r.devices[id] = device
		}
	}
	return r
}

func (r *round) caughtUp() bool { return len(r.Events) < MostWaiting }

// isDue reports whether no time is left, and otherwise has Next called again when it is over.
func (r *round) isDue(left time.Duration) bool {
	if left > 0 {
		r.step.Wait = min(r.step.Wait, left)
	}
	return left <= 0
}

// noticeNewAddress treats a destination that has got another address like one that was added.
func (r *round) noticeNewAddress() {
	if r.state.Address != "" && r.state.Address != r.rules.Address {
		r.state.Quiet = quiet{}
		for _, k := range r.state.Known {
			k.Owed = true
		}
	}
	r.state.Address = r.rules.Address
}

func (r *round) takesSeverity(severity string) bool {
	return severity == critical || severity == warning && r.rules.Severity != critical
}

func (r *round) lists(deviceID string) bool {
	return r.rules.AllDevices || slices.Contains(r.Devices, deviceID)
}

// isSilenced takes a device's present name.
func (r *round) isSilenced(device string) bool {
	silence := r.Problems.SilenceOf(device)
	return silence != nil && !r.isDue(silence.Until.Sub(r.now))
}

// entry calls the event's device by its present name.
func (r *round) entry(sequence int64, e collector.Event, severity string) *digest.Entry {
	entry := &digest.Entry{Sequence: sequence, Event: e, Severity: severity}
	if device := r.devices[e.DeviceID]; device != nil && device.Name != e.Device {
		entry.FormerName = e.Device
		entry.Event.Device = device.Name
	}
	if !entry.Ends() {
		entry.Open = r.Problems.ByID(cmp.Or(e.Problem, e.ID))
	}
	return entry
}

// choose returns nil if nothing is due.
func (r *round) choose() *digest.Message {
	if owed := r.dueOwed(critical); owed != nil {
		return r.compose(digest.StillOpen, owed)
	}
	news := r.dueNews()
	acknowledgements := r.dueAcknowledgements()
	switch {
	case acknowledgements != nil && (news == nil || acknowledgements[0].Sequence < news[0].Sequence):
		return r.compose(digest.Acknowledged, acknowledgements)
	case news != nil:
		return r.Site.Compose(news, r.now)
	}
	if owed := r.dueOwed(warning); owed != nil {
		return r.compose(digest.StillOpen, owed)
	}
	if reminders := r.dueReminders(); reminders != nil {
		return r.compose(digest.Reminder, reminders)
	}
	return nil
}

func (r *round) compose(reason digest.Reason, entries []*digest.Entry) *digest.Message {
	m := r.Site.ComposeStatus(reason, entries, r.now)
	m.Serial = r.state.Messages + 1
	return m
}

// withinBudget reports whether a message may go now, if it is not about a new critical problem.
func (r *round) withinBudget(severity string) bool {
	within := r.isDue(r.state.Budget.pause(r.rules.DailyLimit, severity, r.Time))
	r.step.Rationed = r.step.Rationed || !within
	return within
}
