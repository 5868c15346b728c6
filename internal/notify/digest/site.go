// Package digest puts events and open problems into the words of a message. It has no I/O, clock or lock.
package digest

import (
	"cmp"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/phrase"
)

// Site is what messages say about the plant.
type Site struct {
	// Title, if not empty, is shown in place of the name.
	Name, Title string
	// PageURL, if not empty, is where a phone opens the live page. It ends in a slash.
	PageURL  string
	Zone     *time.Location
	Buses    []collector.Bus
	Computed []*collector.Device
}

// Devices lists those of the buses, and the computed ones.
func (s *Site) Devices() (devices []*collector.Device) {
	for _, bus := range s.Buses {
		devices = append(devices, bus.Devices...)
	}
	return append(devices, s.Computed...)
}

// origin is the device that an event is about, or else the output.
func (s *Site) origin(e *collector.Event) string { return s.shownName(cmp.Or(e.Device, e.Source)) }

// shownName is what every message calls a device.
func (s *Site) shownName(device string) string {
	for _, d := range s.Devices() {
		if d.Name == device && d.Title != "" {
			return phrase.OneLine(d.Title, 120)
		}
	}
	return phrase.OneLine(device, 100)
}
