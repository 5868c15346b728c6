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

func (l *latest) notePlant(plant Plant) {
	l.mu.Lock()
	seen := maps.Clone(l.devices)
	l.mu.Unlock()
	devices := plant.Devices()

	l.mu.Lock()
	defer l.mu.Unlock()
	l.plant = plantState{devices, seen}
}

// follow makes the plant's devices the ones that are published, and returns them.
// New ones are first described at the given time, by when most of their points are read.
func (l *latest) follow(describeAt time.Time) []*collector.Device {
	l.mu.Lock()
	defer l.mu.Unlock()
	devices, gone := l.plant.devices, maps.Clone(l.plant.seen)
	for _, settings := range devices {
		delete(gone, settings)
		if d := l.device(settings); !d.listed {
			d.listed, d.describeAt = true, describeAt
			l.enqueue(d)
			l.markOutdated(d)
		}
	}
	for settings, d := range gone {
		d.listed = false
		delete(l.devices, settings)
		delete(l.outdated, d)
	}
	l.due = slices.DeleteFunc(l.due, func(d *device) bool { return !d.listed })
	return devices
}
