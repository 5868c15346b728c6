package collector

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"modbus-collector/collector/internal/wire"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

const (
	readBackTries = 4
	readBackPause = 500 * time.Millisecond
	// clockDrift is how far a clock may have run on when it is read back.
	clockDrift = 30 * time.Second
	storeWait  = 5 * time.Second
	// staleWrite is the age past which a command is not sent, whatever held it up.
	staleWrite = 15 * time.Second
)

// setting is a value to put into a point.
type setting struct {
	point *devicemaps.Point
	words []uint16
	units decode.Units
	// by, if not zero, is the last moment at which it may be sent.
	by time.Time
}

// write applies the guards that need the device, and writes.
func (d *device) write(w *pendingWrite) outcome {
	switch {
	case w.ctx.Err() != nil:
		return refused("the request was withdrawn before its turn")
	case time.Since(w.given) > writeWait:
		return refused("the bus was busy for more than %s, and an old command is not carried out", writeWait)
	case d.status == StatusOffline || d.bus.linkFailures >= 2:
		return refused("the device is offline, and commands are not kept for later")
	}
	p := w.point
	// Units are read now: one from half a minute ago may have been changed at the device.
	needed := slices.Concat(p.Follows, p.EEPROMUnless.Points())
	if !d.identityChecked && len(d.Map.Identify) > 0 {
		needed = append(needed, d.Map.Identify[0].Points()...)
	}
	for _, other := range needed {
		if d.sample(other).Quality == devicemaps.Unsupported {
			continue
		}
		if _, err := d.readNow(other); err != nil && slices.Contains(p.Follows, other) {
			return refused("its unit is not known: reading %s gave %v", other.Name, err)
		}
	}
	if d.wrongIdentity {
		return refused("the device does not look like its map, %s", d.Map.Name)
	}
	words, value, err := d.decoder.Encode(p, w.Value, w.Units)
	if err != nil {
		return refused("%v", err)
	}
	if breach := d.Writable[p.Name].breach(value); breach != "" {
		return refused("%s", breach)
	}
	s := setting{p, words, w.Units, w.given.Add(staleWrite)}
	if d.Map.Remote.Governs(p) {
		return d.writeLeased(s)
	}
	return d.put(s)
}

// breach says how a value lies outside the bounds, or returns "".
func (b Bounds) breach(value decode.Sample) string {
	switch {
	case b.Min != nil && value.Number() < *b.Min:
		return fmt.Sprint("below the config's min of ", *b.Min)
	case b.Max != nil && value.Number() > *b.Max:
		return fmt.Sprint("above the config's max of ", *b.Max)
	}
	return ""
}

// readNow reads a point's words out of turn, and sends its samples on as any others.
func (d *device) readNow(p *devicemaps.Point) ([]uint16, error) {
	r := d.readOf(p)
	words, err := d.fetchSurely(r, d.bus.pollUntil)
	if err != nil {
		return nil, err
	}
	d.take(r, words, time.Now())
	return words[p.Address-r.address:][:p.Words], nil
}

// put writes a setting once, and reads it back.
func (d *device) put(s setting) outcome {
	p := s.point
	wears := p.EEPROM
	if spared, _ := d.holds(p.EEPROMUnless); spared && len(p.EEPROMUnless) > 0 {
		wears = false
	}
	if p.Command == nil && (p.EEPROM || p.Bit >= 0) {
		current, err := d.readNow(p)
		if err != nil {
			return refused("the present value could not be read: %v", err)
		}
		if p.Bit >= 0 {
			s.words = []uint16{current[0]&^d.bitMask(p) | s.words[0]}
		}
		if slices.Equal(current, s.words) {
			return outcome{WriteUnchanged, "the device already holds " + d.show(s, current)}
		}
	}
	if !s.by.IsZero() && time.Now().After(s.by) {
		return refused("the device was slow to answer, and an old command is not carried out")
	}
	if wears {
		if result := d.spendEEPROMWrite(p); !result.ok() {
			return result
		}
	}
	request := d.timed(wire.Request{Function: p.WriteFunction, Address: p.Address, Count: p.Words, Values: s.words})
	if d.bus.Timeout == 0 {
		request.Timeout += request.Expect // writing takes about twice as long as reading
	}
	d.allowForRefusal(&request)
	_, err := d.bus.send(d, &request)
	_, rejected := errors.AsType[wire.Exception](err)
	switch {
	case rejected:
		return outcome{WriteFailed, "the device answered with " + err.Error()}
	case !wire.WasSent(err):
		return outcome{WriteFailed, "nothing was sent: " + err.Error()}
	case p.Command != nil && err != nil:
		return outcome{WriteUnconfirmed, fmt.Sprintf("%v; a command cannot be read back, and was not sent again", err)}
	case p.Command != nil:
		return outcome{WriteDone, "acknowledged; a command cannot be read back"}
	}
	delete(d.counters, p) // a counter that we set has not fallen by mistake
	return d.readBack(s, err)
}

func (d *device) bitMask(p *devicemaps.Point) uint16 {
	words, _, _ := d.decoder.Encode(p, "1", decode.Metric) // a bit always takes 1
	return words[0]
}

func (d *device) readBack(s setting, writeErr error) outcome {
	for try := 1; ; try++ {
		words, err := d.readNow(s.point)
		if err != nil {
			return outcome{WriteUnconfirmed, "it was sent, but could not be read back: " + err.Error()}
		}
		taken := slices.Equal(words, s.words) || s.point.Running && clockNear(s.words, words)
		switch {
		case taken && writeErr == nil:
			return outcome{WriteDone, "reads back as " + d.show(s, words)}
		case taken:
			return outcome{WriteUnconfirmed, fmt.Sprintf("the write got %v, though the point now reads %s", writeErr, d.show(s, words))}
		case writeErr != nil:
			return outcome{WriteFailed, fmt.Sprintf("the write got %v, which is how some devices refuse; the point still reads %s", writeErr, d.show(s, words))}
		case try == readBackTries:
			return outcome{WriteFailed, "the device acknowledged the write, but the point reads " + d.show(s, words)}
		}
		d.bus.pollUntil(time.Now().Add(readBackPause))
	}
}

func clockNear(written, read []uint16) bool {
	if len(written) != 3 {
		return false
	}
	const day = 24 * 60 * 60
	seconds := func(w []uint16) int { return int(w[0])*3600 + int(w[1])*60 + int(w[2]) }
	return time.Duration((seconds(read)-seconds(written)+day)%day)*time.Second <= clockDrift
}

func (d *device) show(s setting, words []uint16) string {
	return d.decoder.Decode(nil, []*devicemaps.Point{s.point}, s.point.Address, words)[0].In(s.units).String()
}

// spendEEPROMWrite takes one write from a register's budget, on disk before it is on the wire.
func (d *device) spendEEPROMWrite(p *devicemaps.Point) outcome {
	const day = 24 * time.Hour
	now, register := time.Now(), fmt.Sprintf("%s %d", p.Table, p.Address)
	var recent []time.Time
	for _, at := range d.memory.EEPROM[register] {
		if now.Sub(at) < day {
			recent = append(recent, earliest(at, now)) // one from a clock that ran ahead counts from now
		}
	}
	if d.memory.EEPROM == nil {
		d.memory.EEPROM = map[string][]time.Time{}
	}
	if d.memory.EEPROM[register] = recent; len(recent) >= d.EEPROMBudget {
		return refused("this EEPROM register has had its budget of %d writes in 24 hours (`eeprom_budget`)", d.EEPROMBudget)
	}
	d.memory.EEPROM[register] = append(recent, now)
	if err := d.commitAndWait(); err != nil {
		d.memory.EEPROM[register] = recent
		return refused("the EEPROM budget could not be stored: %v", err)
	}
	return outcome{result: WriteDone}
}

func (d *device) commitAndWait() error {
	select {
	case err := <-d.commit(time.Now()):
		return err
	case <-time.After(storeWait):
		return errors.New("the disk is too slow")
	}
}
