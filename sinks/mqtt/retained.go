package mqtt

import (
	"slices"
	"time"

	"modbus-collector/collector"
)

// peekWait is how long a broker gets to hand over a retained message.
const peekWait = 2 * time.Second

// followPlant notes the topics of the plant's devices, and clears those of devices that have left it.
func (p *publisher) followPlant() error {
	version := p.plantVersion.Load()
	if version == p.followed {
		return nil
	}
	site := p.ledger.site()
	if site.Root != "" && site.Root != p.config.root() {
		if err := p.leaveSite(site); err != nil {
			return err
		}
		site = siteNote{}
	}
	var names []string
	for _, d := range p.unpublished.follow(time.Now().Add(p.timing.discovery)) {
		note := p.ledger.device(d.Name)
		note.Points = union(note.Points, pointNames(d))
		p.ledger.setDevice(d.Name, note)
		names = append(names, d.Name)
	}
	slices.Sort(names)
	p.ledger.setSite(siteNote{p.config.root(), union(site.Devices, names)})
	for _, name := range without(site.Devices, names) {
		if err := p.clearDevice(p.config.root(), name); err != nil {
			return err
		}
	}
	p.ledger.setSite(siteNote{p.config.root(), names})
	p.followed = version
	return nil
}

// leaveSite clears what was published under an earlier site name or prefix. If that site is
// online, our data came from a copy of another collector's disk, and the topics are not ours.
func (p *publisher) leaveSite(site siteNote) error {
	status, err := p.c.peek(site.Root+"/status", peekWait)
	if err != nil {
		return err
	}
	for _, name := range site.Devices {
		if status == online {
			p.ledger.forget(name)
		} else if err := p.clearDevice(site.Root, name); err != nil {
			return err
		}
	}
	if status != online {
		_, err = p.c.send(retained(site.Root+"/status", ""), retained(site.Root+"/"+siteProblemsLevel, ""),
			retained(site.Root+"/"+aliveLevel, ""), retained(site.Root+"/"+infoLevel, ""))
	}
	return err
}

func (p *publisher) clearDevice(root, name string) error {
	note := p.ledger.device(name)
	var messages []message
	if note.Discovery != "" {
		messages = append(messages, retained(note.Discovery, ""))
	}
	for _, level := range append(note.Points, "status", alertsLevels, problemsLevels, todayLevels, yesterdayLevels) {
		messages = append(messages, retained(root+"/"+name+"/"+level, ""))
	}
	if _, err := p.c.send(messages...); err != nil {
		return err
	}
	p.ledger.forget(name)
	delete(p.described, name)
	return nil
}

// describeOne brings one device's discovery message up to date, and then clears the points that it
// no longer has: Home Assistant would stumble over their empty payloads. It returns when to go on.
func (p *publisher) describeOne() (next time.Time, err error) {
	// The pause matters: Home Assistant drops much of a message that comes while it works on the last.
	d, next := p.unpublished.takeOutdated(time.Now(), p.timing.discovery)
	if d == nil {
		return next, nil
	}
	note := p.ledger.device(d.Name)
	if note.Discovery != "" && (!p.config.HomeAssistant || note.Discovery != p.config.discoveryTopic(d.Name)) {
		if _, err := p.c.send(retained(note.Discovery, "")); err != nil {
			return next, err
		}
		note.Discovery, note.Components = "", nil
	}
	if p.config.HomeAssistant {
		note, err = p.sendDiscovery(d, note)
		if err != nil {
			return next, err
		}
	}
	names := pointNames(d.Device)
	var messages []message
	for _, name := range without(note.Points, names) {
		messages = append(messages, retained(p.config.topic(d.Name, name), ""))
	}
	if _, err := p.c.send(messages...); err != nil {
		return next, err
	}
	note.Points = names
	p.ledger.setDevice(d.Name, note)
	return next, nil
}

// sendDiscovery returns the device's note as it stands once the broker has the message.
func (p *publisher) sendDiscovery(d *device, note deviceNote) (deviceNote, error) {
	description := describe(&p.config, d, note)
	note.Discovery = p.config.discoveryTopic(d.Name)
	note.Model = description.Device.Model
	note.Firmware = description.Device.Firmware
	if note.Model == d.Map.Model {
		note.Model = ""
	}
	note.Components = description.platforms(true)
	p.ledger.setDevice(d.Name, note)

	payload := description.encode()
	if mark := fingerprint(payload); d.repeat || mark != p.described[d.Name] {
		if _, err := p.c.send(retained(note.Discovery, payload)); err != nil {
			return note, err
		}
		p.described[d.Name] = mark
	}
	// A component is removed by a message with only its platform, and then one without it.
	if kept := description.platforms(false); len(kept) < len(note.Components) {
		note.Components = kept
		p.unpublished.describeLater(d.Device)
	}
	return note, nil
}

// pointNames lists the last levels of a device's state topics, sorted.
func pointNames(d *collector.Device) (names []string) {
	for _, p := range d.Points() {
		names = append(names, p.Name)
	}
	slices.Sort(names)
	return names
}

func union(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

func without(names, sorted []string) []string {
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		_, found := slices.BinarySearch(sorted, name)
		return found
	})
}
