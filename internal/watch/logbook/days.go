package logbook

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/watch/logbook/book"
)

// Source gives the days of the devices, with today as far as it has come.
type Source interface {
	// Days returns those from one date to another, both included, the oldest first. A day without a note is left out.
	Days(device, from, to string) []book.Day
	// Zone is that of the dates.
	Zone() *time.Location
}

// DayReader reads what SaveDay has stored.
type DayReader interface {
	// DayParts returns the bodies from one date to another, both included.
	DayParts(deviceID, from, to string) [][]byte
}

// SavePart stores a complete part of a day.
func SavePart(store Store, deviceID string, part book.Part) {
	body, _ := json.Marshal(part) // its numbers are finite
	store.SaveDay(deviceID, part.Date, fmt.Sprint(part.Since.Run, "/", part.Since.Milli), body)
}

func sumDays(store DayReader, deviceID, from, to string, unsaved []book.Part) []book.Day {
	var parts []book.Part
	for _, body := range store.DayParts(deviceID, from, to) {
		var part book.Part
		if json.Unmarshal(body, &part) == nil {
			parts = append(parts, part)
		}
	}
	days := book.Sum(append(parts, unsaved...))
	return slices.DeleteFunc(days, func(d book.Day) bool { return d.Date < from || d.Date > to })
}

// Days implements Source.
func (k *Keeper) Days(device, from, to string) []book.Day {
	id := k.plant.DeviceID(device)
	if id == "" {
		id = collector.StoredDeviceID(k.store, device)
	}
	k.saving.RLock()
	defer k.saving.RUnlock()
	return sumDays(k.store, id, from, to, k.unsaved(id))
}

func (k *Keeper) unsaved(deviceID string) []book.Part {
	k.mu.Lock()
	defer k.mu.Unlock()
	if b := k.books[deviceID]; b != nil {
		return slices.Concat(b.carried.Parts, b.Unsaved())
	}
	return book.UnsavedIn(k.store.Load(stateKey(deviceID)), k.clock.Timeline(), k.zone)
}

// Zone implements Source.
func (k *Keeper) Zone() *time.Location {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.zone
}

// Archive is the store of a collector that is not running.
type Archive interface {
	collector.Store
	DayReader
	Timeline() clock.Timeline
}

// Stored returns the Source of a collector that is not running.
func Stored(archive Archive, zone *time.Location) Source { return stored{archive, zone} }

type stored struct {
	archive Archive
	zone    *time.Location
}

func (s stored) Zone() *time.Location { return s.zone }

func (s stored) Days(device, from, to string) []book.Day {
	id := collector.StoredDeviceID(s.archive, device)
	unsaved := book.UnsavedIn(s.archive.Load(stateKey(id)), s.archive.Timeline(), s.zone)
	return sumDays(s.archive, id, from, to, unsaved)
}
