// Package logbook keeps each device's runs and days. Package book decides what they are, and package report shows them.
package logbook

import (
	"bytes"
	"cmp"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/watch/logbook/book"
)

const (
	tickEvery = time.Second
	// saveEvery spares an SD card. A crash costs that much observed time; the counters make up for the rest.
	saveEvery = time.Hour
)

// Store keeps the books' states, their runs as events, and their days.
type Store interface {
	collector.Store
	DayReader
	// SaveDay adds a part of a day, or replaces the one with the same key. It is on disk no later than the next Commit.
	SaveDay(deviceID, date, key string, body []byte)
}

// Plant is the running collector. *collector.Collector is one.
type Plant interface {
	DeviceID(name string) string
	Stamp(*collector.Event)
}

// Keeper gives each device's book its readings and events, and stores what it decides. It is safe for concurrent use.
type Keeper struct {
	store Store
	plant Plant
	clock *clock.Clock

	// saving is held while a part moves from a book to the store, so that a reader finds it in one of them.
	// It is taken before mu, and no bus waits for it.
	saving sync.RWMutex

	mu   sync.Mutex
	zone *time.Location
	// layouts has nil for a map without a logbook.
	layouts map[*devicemaps.Map]*book.Layout
	// devices are by name, and books by the device's id.
	devices map[string]*collector.Device
	books   map[string]*openBook

	stop, stopped chan struct{}
}

type openBook struct {
	*book.Book
	device *collector.Device
	// carried is the news of the book that this one has replaced.
	carried book.News
	newest  int64
}

// NewKeeper returns a keeper that needs Start and Configure before it gets readings.
func NewKeeper(store Store, c *clock.Clock) *Keeper {
	return &Keeper{
		store: store, clock: c, zone: time.Local, layouts: map[*devicemaps.Map]*book.Layout{}, books: map[string]*openBook{},
		stop: make(chan struct{}), stopped: make(chan struct{}),
	}
}

// Start has the books stored until Stop.
func (k *Keeper) Start(plant Plant) {
	k.plant = plant
	go func() {
		defer close(k.stopped)
		tick, saveAll := time.Tick(tickEvery), time.Tick(saveEvery)
		for {
			select {
			case <-tick:
				k.save(false)
			case <-saveAll:
				k.save(true)
			case <-k.stop:
				k.save(true)
				return
			}
		}
	}()
}

// Stop stores all books. The buses must have stopped.
func (k *Keeper) Stop() {
	close(k.stop)
	<-k.stopped
}

// Configure takes the devices of a config before they run, and the zone of their days.
func (k *Keeper) Configure(devices []*collector.Device, zone *time.Location) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.zone = cmp.Or(zone, time.Local)
	clear(k.layouts)
	k.devices = map[string]*collector.Device{}
	for _, d := range devices {
		k.devices[d.Name] = d
	}
}

// Reading takes what a bus has read. It never blocks.
func (k *Keeper) Reading(r collector.Reading) {
	id := k.plant.DeviceID(r.Device.Name)
	at := k.clock.MomentOf(r.Time)
	k.mu.Lock()
	defer k.mu.Unlock()
	if b := k.bookOf(id, r.Device); b != nil {
		// A computed point has the time of its oldest input, but a book only goes forward.
		at.Milli = max(at.Milli, b.newest)
		b.newest = at.Milli
		b.Reading(at, r.Samples)
	}
}

// bookOf returns nil for a device without a logbook.
func (k *Keeper) bookOf(id string, d *collector.Device) *openBook {
	old := k.books[id]
	if old != nil && old.device == d {
		return old
	}
	layout, known := k.layouts[d.Map]
	if !known {
		layout = book.LayoutOf(d.Map)
		k.layouts[d.Map] = layout
	}
	if layout == nil || id == "" {
		return nil
	}
	fresh, state := &openBook{device: d}, k.store.Load(stateKey(id))
	if old != nil {
		fresh.carried = old.takeNews()
		state = old.State()
	}
	fresh.Book = book.New(layout, d, state, k.clock.Timeline(), k.zone)
	k.books[id] = fresh
	return fresh
}

func (b *openBook) takeNews() book.News {
	carried, news := b.carried, b.TakeNews()
	b.carried = book.News{}
	return book.News{
		Runs: append(carried.Runs, news.Runs...), Parts: append(carried.Parts, news.Parts...),
		Save: carried.Save || news.Save,
	}
}

// save stores the books that have news, or all.
func (k *Keeper) save(all bool) {
	type change struct {
		book.News
		id, name string
		state    []byte
	}
	var changes []change
	k.saving.Lock()
	defer k.saving.Unlock()
	timeline := k.clock.Timeline()
	k.mu.Lock()
	for id, b := range k.books {
		if k.devices[b.device.Name] == nil { // it has left the config
			b.Interrupt()
		}
		b.Tick(timeline, k.zone)
		if news := b.takeNews(); news.Save || all {
			changes = append(changes, change{news, id, b.device.Name, b.State()})
		}
	}
	k.mu.Unlock()
	for _, c := range changes {
		for _, part := range c.Parts {
			SavePart(k.store, c.id, part)
		}
		for i := range c.Runs {
			c.Runs[i].Device = c.name
			c.Runs[i].DeviceID = c.id
			k.plant.Stamp(&c.Runs[i])
		}
		if len(c.Runs) > 0 || !bytes.Equal(c.state, k.store.Load(stateKey(c.id))) {
			k.store.Commit(stateKey(c.id), c.state, c.Runs)
		}
	}
}

// stateKey is no device's id, since those have no slash.
func stateKey(deviceID string) string { return "logbook/" + deviceID }
