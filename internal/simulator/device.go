package simulator

import (
	"fmt"
	"slices"
	"sync"
	"time"
)

// Device is one simulated device. It has no goroutine: its state follows from the clock whenever it is asked.
// All methods are safe for concurrent use.
type Device struct {
	family  Family
	profile *profile
	layout  layout

	mu          sync.Mutex
	env         environment
	model       model
	pins        map[location]uint16
	missing     []missingSpan
	dead        bool
	silentUntil time.Duration
	blankUntil  time.Duration
	blankWord   uint16
	writeMode   WriteMode
	writes      []Write
}

type missingSpan struct {
	span
	refusal Refusal
}

// Write is a write request that reached the device.
type Write struct {
	Time     time.Time
	Function uint8
	Address  uint16
	Words    []uint16
	Accepted bool // it was carried out
}

// WriteMode is what a device does with a valid write.
type WriteMode int

// The write modes.
const (
	ApplyAndAcknowledge WriteMode = iota
	AcknowledgeOnly
	ApplySilently
)

// NewDevice makes a device with a Modbus address from 1 to 255.
func NewDevice(family Family, address int, options Options) (*Device, error) {
	if address < 1 || address > 255 {
		return nil, fmt.Errorf("address %d is not between 1 and 255", address)
	}
	if !(options.Speed >= 0) {
		return nil, fmt.Errorf("speed %v is not a positive number", options.Speed)
	}
	options = options.withDefaults()
	d := &Device{family: family, env: environment{Options: options, unit: uint8(address), born: options.Now()}}
	d.profile, d.layout, d.model = build(family, &d.env)
	if d.model == nil {
		return nil, fmt.Errorf("unknown family %q: choose from %v", family, Families())
	}
	for _, newer := range d.profile.newer {
		d.SetMissing(newer.table, newer.first, newer.last, options.OldFirmware)
	}
	return d, nil
}

// MustDevice is NewDevice for arguments that are known to be right. It panics on an error.
func MustDevice(family Family, address int, options Options) *Device {
	d, err := NewDevice(family, address, options)
	if err != nil {
		panic(err)
	}
	return d
}

// lock takes the mutex and brings the model up to date. A clock that went back leaves it waiting.
func (d *Device) lock() {
	elapsed := d.env.Now().Sub(d.env.born)
	d.mu.Lock()
	d.model.advance(max(elapsed, d.env.now))
}

// Family is the device's kind.
func (d *Device) Family() Family { return d.family }

// Address is the unit address that it answers to.
func (d *Device) Address() int {
	d.mu.Lock()
	defer d.mu.Unlock()
	return int(d.env.unit)
}

func (d *Device) locate(table Table, address uint16) location {
	if d.profile.oneTable && table == Input {
		table = Holding
	}
	return location{table, address}
}

// Set pins registers: they read as given, whatever the device does, until Unpin or a write to them.
// The device itself does not notice; Operate really changes a setting.
func (d *Device) Set(table Table, address uint16, words ...uint16) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.pins == nil {
		d.pins = map[location]uint16{}
	}
	for i, word := range words {
		d.pins[d.locate(table, address+uint16(i))] = word
	}
}

// Unpin gives registers back to the device.
func (d *Device) Unpin(table Table, addresses ...uint16) {
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, address := range addresses {
		delete(d.pins, d.locate(table, address))
	}
}

// Get returns what registers hold now, free of the wire's rules. An undefined one gives 0xFFFF.
// It does not feed the remote mode's timer.
func (d *Device) Get(table Table, address, count uint16) []uint16 {
	d.lock()
	defer d.mu.Unlock()
	return d.words(table, address, count)
}

// Word is Get for one register.
func (d *Device) Word(table Table, address uint16) uint16 { return d.Get(table, address, 1)[0] }

func (d *Device) words(table Table, address, count uint16) []uint16 {
	words := make([]uint16, count)
	for i := range words {
		at := d.locate(table, address+uint16(i))
		if pin, pinned := d.pins[at]; pinned {
			words[i] = pin
		} else if d.layout == nil || d.layout[at] != nil {
			words[i] = d.model.word(at.table, at.address)
		} else {
			words[i] = 0xFFFF
		}
	}
	return words
}

// Operate writes holding registers as someone else would, at the display or from another master. It leaves no trace in
// Writes.
func (d *Device) Operate(address uint16, words ...uint16) error {
	d.lock()
	defer d.mu.Unlock()
	r := Request{Unit: d.env.unit, Function: writeRegisters, Address: address, Count: uint16(len(words)), Written: words}
	if refused := d.checkWrite(r); refused != nil {
		return fmt.Errorf("%s: %s: %s", d.family, refused.broken, refused.detail)
	}
	d.apply(r)
	return nil
}

// SetMissing makes the device lack the registers from first to last, as old firmware does. NoRefusal gives that range
// back.
func (d *Device) SetMissing(table Table, first, last uint16, refusal Refusal) {
	d.mu.Lock()
	defer d.mu.Unlock()
	lacking := span{d.locate(table, first).table, first, last}
	d.missing = slices.DeleteFunc(d.missing, func(m missingSpan) bool { return m.span == lacking })
	if refusal != NoRefusal {
		d.missing = append(d.missing, missingSpan{lacking, refusal})
	}
}

// SetDead cuts the device off the line, or connects it again. It runs on meanwhile.
func (d *Device) SetDead(dead bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.dead = dead
}

// Reboot is a power cut: the device is silent for 3 s and loses what it holds in RAM, such as remote mode.
// A lockout survives. For 25 s more, an LMV5's constants, counters and histories read 0.
func (d *Device) Reboot() {
	d.lock()
	defer d.mu.Unlock()
	d.silentUntil = d.env.now + rebootTime
	d.model.restart()
}

// Blank makes every register and bit read as word, 0 or 0xFFFF, for a time, as from a gateway that has lost the device.
// The device runs on meanwhile, and takes writes. A duration of 0 ends it.
func (d *Device) Blank(word uint16, duration time.Duration) {
	d.lock()
	defer d.mu.Unlock()
	d.blankWord = word
	d.blankUntil = d.env.now + duration
}

// SetWriteMode makes the device mishandle valid writes, or handle them properly again.
func (d *Device) SetWriteMode(mode WriteMode) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.writeMode = mode
}

// Writes returns the write requests that reached the device, oldest first, up to the last 10,000.
func (d *Device) Writes() []Write {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Clone(d.writes)
}
