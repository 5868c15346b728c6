package mqtt

import (
	"maps"
	"slices"
	"time"

	"modbus-collector/collector"
)

// plantState is the plant as a start or a reload has left it. The publisher goes by this, and
// never asks the plant itself: a collector that is stopping has no devices, though its config has.
type plantState struct {
	devices []*collector.Device
	// seen holds all devices that had been heard of by then. One that turns up later belongs to a later reload.
	seen map[*collector.Device]*device
}

func (u *unpublished) notePlant(plant Plant) {
	u.mu.Lock()
	seen := maps.Clone(u.devices)
	u.mu.Unlock()
	devices := plant.Devices()

	u.mu.Lock()
	defer u.mu.Unlock()
	u.plant = plantState{devices, seen}
}

// follow makes the plant's devices the ones that are published, and returns them.
// New ones are first described at the given time, by when most of their points are read.
func (u *unpublished) follow(describeAt time.Time) []*collector.Device {
	u.mu.Lock()
	defer u.mu.Unlock()
	devices, gone := u.plant.devices, maps.Clone(u.plant.seen)
	for _, settings := range devices {
		delete(gone, settings)
		if d := u.device(settings); !d.listed {
			d.listed, d.describeAt = true, describeAt
			u.enqueue(d)
			u.markOutdated(d)
		}
	}
	for settings, d := range gone {
		d.listed = false
		delete(u.devices, settings)
		delete(u.outdated, d)
	}
	u.due = slices.DeleteFunc(u.due, func(d *device) bool { return !d.listed })
	return devices
}
