package rules

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/phrase"
)

// The devices of a failing bus fall silent one after the other, and return one after the other.
// Each waits this long at most for its neighbours, so that their alerts come together.
const (
	silentNeighbourWait = time.Minute
	returnNeighbourWait = 30 * time.Second
)

// contact applies the rules that go by a device's health.
type contact struct {
	settings *Settings
	// rules are those that apply to the device. remote is nil if it has no remote mode.
	rules  []string
	remote *devicemaps.Remote
	healthHistory
}

// healthHistory is what a device's health has shown. A time is zero while its state does not hold.
type healthHistory struct {
	checked                                time.Time
	offlineSince, onlineSince, remoteSince time.Time
	// While the device answers, it has had a problem since problemSince, or none since noProblemSince.
	problemSince, noProblemSince time.Time
	// answeredFor rises while the device answers, and falls while it is silent.
	answeredFor time.Duration
}

func newContact(d *collector.Device, settings *Settings, values *watched) contact {
	c := contact{settings: settings, remote: d.Map.Remote}
	for _, rule := range []string{DeviceOffline, DeviceProblem} {
		if settings.watches(rule, d.Name) {
			c.rules = append(c.rules, rule)
		}
	}
	if c.remote != nil && settings.watches(RemoteWithoutLease, d.Name) {
		c.rules = append(c.rules, RemoteWithoutLease)
		values.Keep(c.remote.Mode)
	}
	return c
}

// mayRaise reports whether a rule applies, and its alert does not stand yet.
func (c *contact) mayRaise(rule string, alerts *standingAlerts) bool {
	return !alerts.has(rule) && slices.Contains(c.rules, rule)
}

func (c *healthHistory) note(now time.Time, health *collector.DeviceHealth) {
	since := func(holds bool, began time.Time) time.Time {
		if !holds {
			return time.Time{}
		}
		return cmp.Or(began, now)
	}
	online, passed := health.Status == collector.StatusOnline, now.Sub(cmp.Or(c.checked, now))
	if !online {
		passed = -passed
	}
	*c = healthHistory{
		checked: now, offlineSince: since(health.Status == collector.StatusOffline, c.offlineSince),
		onlineSince:    since(online, c.onlineSince),
		remoteSince:    since(online && health.RemoteWithoutLease, c.remoteSince),
		answeredFor:    min(max(c.answeredFor+passed, 0), longestAnsweredFor),
		problemSince:   since(online && health.Problem != "", c.problemSince),
		noProblemSince: since(online && health.Problem == "", c.noProblemSince),
	}
}

// judgeProblem waits before it clears, since a device shows no problem until its type has been read.
func (c *contact) judgeProblem(now time.Time, problem string, alerts *standingAlerts) {
	lasted := func(since time.Time, span time.Duration) bool { return !since.IsZero() && now.Sub(since) >= span }
	if lasted(c.noProblemSince, returnNeighbourWait) {
		alerts.clear(DeviceProblem, "the device fits its map again")
	} else if lasted(c.problemSince, c.settings.ProblemFor) && c.mayRaise(DeviceProblem, alerts) {
		alerts.raise(DeviceProblem, builtInAlert(DeviceProblem, problem))
	}
}

func (c *contact) judgeRemote(now time.Time, health *collector.DeviceHealth, values *watched, alerts *standingAlerts) {
	if c.remote == nil || health.Status != collector.StatusOnline {
		return
	}
	switch mode := values.Sample(c.remote.Mode); {
	case health.RemoteWithoutLease:
		if now.Sub(c.remoteSince) >= c.settings.RemoteFor && c.mayRaise(RemoteWithoutLease, alerts) {
			alerts.raise(RemoteWithoutLease,
				builtInAlert(RemoteWithoutLease, "the burner is in remote mode, and this collector does not hold it there"))
		}
	case !mode.Good(): // before the mode is read, health does not know either
	case mode.Int != c.remote.Remote:
		alerts.clear(RemoteWithoutLease, "the burner is in local mode again")
	case now.Sub(c.onlineSince) >= returnNeighbourWait:
		alerts.clear(RemoteWithoutLease, "this collector holds the burner now")
	}
}

func raiseOffline(now time.Time, bus *collector.BusHealth, devices []*Device) {
	mayRaise := func(d *Device) bool { return d.contact.mayRaise(DeviceOffline, &d.alerts) }
	var first time.Time // when the longest silence without an alert began
	for _, d := range devices {
		if since := d.contact.offlineSince; mayRaise(d) && !since.IsZero() && (first.IsZero() || since.Before(first)) {
			first = since
		}
	}
	if first.IsZero() {
		return
	}
	limit := devices[0].contact.settings.OfflineFor
	isDue := func(d *Device) bool {
		return !d.contact.offlineSince.IsZero() && now.Sub(d.contact.offlineSince) >= limit
	}
	for i, d := range devices {
		answers := d.contact.offlineSince.IsZero() && bus.Devices[i].LastSeen.After(first)
		if mayRaise(d) && !isDue(d) && !answers && now.Sub(first) < limit+silentNeighbourWait {
			return
		}
	}
	for i, d := range devices {
		if mayRaise(d) && isDue(d) {
			text := "no answer for " + phrase.Span(now.Sub(d.contact.offlineSince))
			if problem := cmp.Or(bus.Problem, bus.Devices[i].Problem); problem != "" {
				text += ": " + strings.TrimPrefix(problem, "the device does not answer: ")
			}
			d.alerts.raise(DeviceOffline, builtInAlert(DeviceOffline, text))
		}
	}
}

func clearOffline(now time.Time, devices []*Device) {
	var back []*Device
	var missing, waitedEnough bool
	for _, d := range devices {
		switch since := d.contact.onlineSince; {
		case !d.alerts.has(DeviceOffline):
		case since.IsZero():
			missing = true
		default:
			back, waitedEnough = append(back, d), waitedEnough || now.Sub(since) >= returnNeighbourWait
		}
	}
	if !missing || waitedEnough {
		for _, d := range back {
			d.alerts.clear(DeviceOffline, "the device answers again")
		}
	}
}
