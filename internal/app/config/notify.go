package config

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/phrase"
	"modbus-collector/internal/notify/dispatch"
	"modbus-collector/internal/notify/send"
)

// mostListed is how many devices or gaps a warning names.
const mostListed = 7

// Notify is an entry of the notify section.
type Notify struct {
	Name    string
	Service send.Service
	Rules   dispatch.Rules
	// Devices, if empty, stands for all.
	Devices []string
	// Buttons is only set if Service is a send.ButtonService.
	Buttons bool
	TLS     TLS
	// Report is "weekly", "monthly" or "".
	Report string
}

const (
	mostDestinations = 50
	// ntfyShDailyLimit is how many messages ntfy.sh takes from one IP address.
	ntfyShDailyLimit = 250
)

func loadNotify(c *checker, config *file, devices deviceNames) (all []Notify) {
	entries := config.Notify
	if len(entries) > mostDestinations {
		c.Addf(config.At("notify"), "notify has %d entries, and may have %d", len(entries), mostDestinations)
		return nil
	}
	unnamed := map[string]int{}
	var onNtfySh []int
	for _, f := range entries {
		n := Notify{Name: f.Name, Devices: devices.matching(c, f.Source, "devices", f.Devices), Buttons: f.Buttons}
		service, encrypted := loadService(c, f)
		n.Service = service
		n.Report = f.Report
		n.TLS = loadTLS(c, f.TLS, !encrypted)
		n.Rules = loadNotifyRules(c, f)
		if service == nil {
			continue
		}
		n.Rules.Address = send.Address(service)
		if _, hasButtons := service.(send.ButtonService); f.Buttons && !hasButtons {
			c.Addf(f.At("buttons"), "buttons: only ntfy and telegram messages can have buttons")
		}
		if n.Name == "" {
			unnamed[service.Kind()]++
			if unnamed[service.Kind()] > 1 {
				n.Name = fmt.Sprint(unnamed[service.Kind()])
			}
			n.Name = service.Kind() + n.Name
		}
		c.checkName("the destination's name", n.Name, f.Source, "name")
		if first, taken := c.claim("notify "+strings.ToLower(n.Name), f.At("name")); taken {
			c.Addf(f.At("name"), "the name %q is already used %s; each destination needs its own", n.Name, c.where(first))
		}
		if f.Devices != nil && n.Devices == nil {
			continue // none of its devices is at this site
		}
		if f.Limit == nil && isNtfySh(service) {
			onNtfySh = append(onNtfySh, len(all))
		}
		all = append(all, n)
	}
	for _, i := range onNtfySh {
		all[i].Rules.DailyLimit = ntfyShDailyLimit / len(onNtfySh)
	}
	warnOfUncoveredHours(c, all, devices)
	return all
}

func loadNotifyRules(c *checker, f notifyFile) dispatch.Rules {
	rules := dispatch.Rules{
		Severity: cmp.Or(f.Severity, devicemaps.SeverityWarning), AllDevices: f.Devices == nil,
		After: f.After, Repeat: f.Repeat, DailyLimit: *cmp.Or(f.Limit, new(0)),
	}
	if f.Repeat > 0 && f.Repeat < time.Second {
		c.Addf(f.At("repeat"), "repeat: expected at least 1s, as in 30m")
	}
	if f.Bad("hours") {
		return rules
	}
	if f.Hours != nil && len(f.Hours) == 0 {
		c.Addf(f.At("hours"), "hours is empty; give days and times, or leave the key out for always")
	}
	for _, text := range f.Hours {
		hours, err := dispatch.ParseHours(text)
		if err != nil {
			c.Addf(f.At("hours"), `hours %.60q: %s; expected days and times, as in "mon-fri 07:00-17:00"`, text, err)
		}
		rules.Hours = append(rules.Hours, hours...)
	}
	return rules
}

func isNtfySh(service send.Service) bool {
	topic, isNtfy := service.(send.Ntfy)
	address, err := url.Parse(topic.URL)
	return isNtfy && err == nil && strings.EqualFold(strings.TrimSuffix(address.Hostname(), "."), "ntfy.sh")
}

// warnOfUncoveredHours names the times at which a device's critical problem would reach nobody.
func warnOfUncoveredHours(c *checker, all []Notify, devices deviceNames) {
	var gaps []string
	devicesByGap := map[string][]string{}
	gapByHours := map[string]string{} // spares the work for devices with the same destinations
	for _, device := range devices {
		hours := hoursFor(device, all)
		gap, isKnown := gapByHours[fmt.Sprint(hours)]
		if !isKnown {
			gap = phrase.List(hours.Gaps(), mostListed)
			gapByHours[fmt.Sprint(hours)] = gap
		}
		if gap != "" && devicesByGap[gap] == nil {
			gaps = append(gaps, gap)
		}
		devicesByGap[gap] = append(devicesByGap[gap], device)
	}
	for _, gap := range gaps {
		c.warnf("a critical problem of %s falls outside every destination's `hours`, and is not told until they begin: %s",
			phrase.List(devicesByGap[gap], mostListed), gap)
	}
}

// hoursFor joins the hours of a device's destinations. It is nil if one has none, or if the device has no destination.
func hoursFor(device string, all []Notify) (hours dispatch.Hours) {
	for _, n := range all {
		if !n.Rules.AllDevices && !slices.Contains(n.Devices, device) {
			continue
		}
		if n.Rules.Hours == nil {
			return nil
		}
		hours = append(hours, n.Rules.Hours...)
	}
	return hours
}
