package rules

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/phrase"
)

// The devices of a failing bus fall silent one after the other, and return one after the other.
// Each waits this long at most for its neighbours, so that their alerts come together.
const (
	silentNeighbourWait = time.Minute
	returnNeighbourWait = 30 * time.Second
)

// healthHistory is what a device's health has shown. A time is zero while its state does not hold.
type healthHistory struct {
	checked                                time.Time
	offlineSince, onlineSince, remoteSince time.Time
	// While the device answers, it has had a problem since problemSince, or none since noProblemSince.
	problemSince, noProblemSince time.Time
	// answeredFor rises while the device answers, and falls while it is silent.
	answeredFor time.Duration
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

// startDeviceProblem waits before it clears, since a device shows no problem until its type has been read.
func startDeviceProblem(d *Device, rule string) {
	d.keys = append(d.keys, rule)
	d.onCheck = append(d.onCheck, func(now time.Time, health *collector.DeviceHealth) {
		lasted := func(since time.Time, span time.Duration) bool { return !since.IsZero() && now.Sub(since) >= span }
		if lasted(d.health.noProblemSince, returnNeighbourWait) {
			d.alerts.clear(rule, "the device fits its map again")
		} else if lasted(d.health.problemSince, d.settings.ProblemFor) && !d.alerts.has(rule) {
			d.alerts.raise(builtInAlert(rule, health.Problem))
		}
	})
}

func startRemote(d *Device, rule string) {
	remote := d.device.Map.Remote
	if remote == nil {
		return
	}
	d.keys = append(d.keys, rule)
	d.latest.Keep(remote.Mode)
	d.onCheck = append(d.onCheck, func(now time.Time, health *collector.DeviceHealth) {
		switch mode := d.latest.Sample(remote.Mode); {
		case health.Status != collector.StatusOnline:
		case health.RemoteWithoutLease:
			if now.Sub(d.health.remoteSince) >= d.settings.RemoteFor && !d.alerts.has(rule) {
				d.alerts.raise(builtInAlert(rule, "the burner is in remote mode, and this collector does not hold it there"))
			}
		case !mode.Good(): // before the mode is read, health does not know either
		case mode.Int != remote.Remote:
			d.alerts.clear(rule, "the burner is in local mode again")
		case now.Sub(d.health.onlineSince) >= returnNeighbourWait:
			d.alerts.clear(rule, "this collector holds the burner now")
		}
	})
}

// startOffline only says that the rule applies, since CheckBus judges all devices of a bus together.
func startOffline(d *Device, rule string) { d.keys = append(d.keys, rule) }

func raiseOffline(now time.Time, bus *collector.BusHealth, devices []*Device) {
	mayRaise := func(d *Device) bool { return slices.Contains(d.keys, DeviceOffline) && !d.alerts.has(DeviceOffline) }
	var first time.Time // when the longest silence without an alert began
	for _, d := range devices {
		if since := d.health.offlineSince; mayRaise(d) && !since.IsZero() && (first.IsZero() || since.Before(first)) {
			first = since
		}
	}
	if first.IsZero() {
		return
	}
	limit := devices[0].settings.OfflineFor
	isDue := func(d *Device) bool {
		return !d.health.offlineSince.IsZero() && now.Sub(d.health.offlineSince) >= limit
	}
	for i, d := range devices {
		answers := d.health.offlineSince.IsZero() && bus.Devices[i].LastSeen.After(first)
		if mayRaise(d) && !isDue(d) && !answers && now.Sub(first) < limit+silentNeighbourWait {
			return
		}
	}
	for i, d := range devices {
		if mayRaise(d) && isDue(d) {
			text := "no answer for " + phrase.Span(now.Sub(d.health.offlineSince))
			if problem := cmp.Or(bus.Problem, bus.Devices[i].Problem); problem != "" {
				text += ": " + strings.TrimPrefix(problem, "the device does not answer: ")
			}
			d.alerts.raise(builtInAlert(DeviceOffline, text))
		}
	}
}

func clearOffline(now time.Time, devices []*Device) {
	var back []*Device
	var missing, waitedEnough bool
	for _, d := range devices {
		switch since := d.health.onlineSince; {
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
