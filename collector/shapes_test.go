package collector

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"modbus-collector/devicemaps"
	sim "modbus-collector/internal/simulator"
)

// meter puts a plain bank of registers on the line as d1, with a map in which all that can be written may be.
func (r *rig) meter(mapKeys string) *sim.Device {
	d, settings := sim.MustDevice(sim.Generic, 1, still), deviceOf(parseMap(r, "name: meter\n"+mapKeys), 1)
	settings.Writable = map[string]Bounds{}
	for _, p := range settings.Map.Points {
		settings.Writable[p.Name] = Bounds{}
	}
	r.wire(d)
	r.bus.Devices = []*Device{settings}
	return d
}

func (r *rig) distinctReads() (reads []string) {
	for _, x := range r.exchanges() {
		if read := fmt.Sprint(x.Address, "+", x.Count); !x.IsWrite() && !slices.Contains(reads, read) {
			reads = append(reads, read)
		}
	}
	slices.Sort(reads)
	return reads
}

func TestWordsThatAreNotNeighboursComeInOneRequestWhereTheyMay(t *testing.T) {
	for _, c := range []struct{ keys, reads string }{
		{"limits: {readable: {holding: 79}}\npoints: [{name: e, addresses: [80, 78], type: u32}]", "78+3"},
		{"order: cdab\npoints: [{name: e, addresses: [80, 78], type: u32}, {name: between, address: 79}]", "78+3"},
		{"points: [{name: e, addresses: [80, 78], type: u32}]", "78+1 80+1"},
		{"limits: {read_words: 2, readable: {holding: 79}}\npoints: [{name: e, addresses: [80, 78], type: u32}]", "78+1 80+1"},
	} {
		t.Run("", func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				r.meter(c.keys).Set(sim.Holding, 78, 2000, 4999, 1)
				r.start()
				pass(12)
				r.wantSeen("d1", "e", "67536")
				if got := strings.Join(r.distinctReads(), " "); got != c.reads {
					r.Errorf("%s\nis read as %s, want %s", c.keys, got, c.reads)
				}
			})
		})
	}
}

// The value moves at every few requests, across a carry of each word. Every value that goes out must be one that the
// device has held.
func TestAValueFromSeveralRequestsIsNeverTorn(t *testing.T) {
	for period := 5; period <= 13; period++ {
		t.Run(fmt.Sprint(period), func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				d := r.meter("points: [{name: e, addresses: [300, 100, 500], type: u48, tier: fast}]")
				values, requests := []uint64{0x1_FFFF_FFF0, 0x2_0000_0005, 0x2_0000_FFFA, 0x2_0001_0009}, 0
				r.line.SetFault(func(sim.Request) sim.WireFault {
					value := values[requests/period%len(values)]
					d.Set(sim.Holding, 300, uint16(value>>32))
					d.Set(sim.Holding, 100, uint16(value>>16))
					d.Set(sim.Holding, 500, uint16(value))
					requests++
					return sim.WireFault{}
				})
				r.start()
				pass(60)
				good := slices.DeleteFunc(r.series("d1", "e"), func(v Value) bool { return !v.Good() })
				for _, v := range good {
					if !slices.Contains(values, uint64(v.Int)) {
						r.Fatalf("%#x went out", v.Int)
					}
				}
				if len(good) < 10 {
					r.Errorf("only %d values in a minute", len(good))
				}
			})
		})
	}
}

func TestAValueWhoseOtherWordFailsLosesItsValueAndReturns(t *testing.T) {
	for want, fault := range map[string]sim.WireFault{"stale": {Kind: sim.Drop}, "unsupported": {Kind: sim.Refused, Code: 2}} {
		t.Run(want, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				r.meter("points: [{name: e, addresses: [300, 100], type: u32, tier: fast}, {name: n, address: 301, tier: fast}]").Set(sim.Holding, 100, 7)
				r.start()
				pass(3)
				r.line.SetFault(func(request sim.Request) sim.WireFault {
					if request.Covers(100) {
						return fault
					}
					return sim.WireFault{}
				})
				pass(30)
				r.line.SetFault(nil)
				pass(30)
				r.wantSeen("d1", "e", "7", want, "7")
				r.wantSeen("d1", "n", "0")
			})
		})
	}
}

// The device changes a value and its scale together, just before each request in turn.
func TestAValueNeverGoesOutWithAnotherValuesScale(t *testing.T) {
	for _, keys := range []string{
		"{name: sf, address: 101, type: s16, tier: slow}, {name: w, address: 100, tier: fast, scale_by: {power_of_ten: sf}}",
		"{name: sf, address: 400, type: s16, tier: slow}, {name: w, address: 100, tier: fast, scale_by: {power_of_ten: sf}}",
		"{name: ct, address: 500, setting: true, tier: slow}, {name: w, address: 100, tier: fast, scale: 0.1, scale_by: {factor: ct}}",
		"{name: sf, address: 400, type: s16, tier: fast}, {name: w, addresses: [401, 100], type: u32, tier: fast, scale_by: {power_of_ten: sf}}",
	} {
		for changeAt := 12; changeAt < 18; changeAt++ {
			t.Run("", func(t *testing.T) {
				onFakeClock(t, func(r *rig) {
					d, requests := r.meter("points: ["+keys+"]"), 0
					r.line.SetFault(func(sim.Request) sim.WireFault {
						raw, power, factor := uint16(3000), uint16(0), uint16(10)
						requests++
						if requests > changeAt {
							raw, power, factor = 3100, 0xFFFF, 1
						}
						d.Set(sim.Holding, 100, raw, power)
						d.Set(sim.Holding, 400, power)
						d.Set(sim.Holding, 500, factor)
						return sim.WireFault{}
					})
					r.start()
					pass(25)
					r.wantSeen("d1", "w", "3000", "310")
				})
			})
		}
	}
}

func TestAScaleComesInTheSameRequestAsItsValue(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		r.meter("points: [{name: ct, address: 101, setting: true, tier: slow}, {name: w, address: 100, tier: fast, scale_by: {factor: ct}}]")
		r.start()
		pass(5)
		if got := r.distinctReads(); !slices.Equal(got, []string{"100+2"}) {
			r.Errorf("the reads are %s", got)
		}
	})
}

func TestAWriteOfAFieldKeepsTheOtherBits(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.meter(`points:
  - {name: fan, address: 100, bits: 8..15, access: rw, sentinels: {0xFFFF: invalid}}
  - {name: flag, address: 102, type: u32, order: cdab, bit: 17, access: rw}`)
		d.Set(sim.Holding, 100, 0x284B, 0, 0x1234, 0x8001)
		r.start()
		pass(2)
		d.Set(sim.Holding, 100, 0x284C) // since the last poll
		r.set("fan", "1", WriteDone, "reads back as 1")
		r.set("fan", "1", WriteUnchanged, "")
		r.set("fan", "256", WriteRefused, "does not fit in 8 bits")
		r.set("flag", "true", WriteDone, "")

		// The device moves its own bits between the write and the read-back.
		r.line.Observe(func(x sim.Exchange) {
			if x.IsWrite() {
				d.Set(sim.Holding, 100, x.Written[0]^1)
			}
		})
		r.set("fan", "2", WriteDone, "reads back as 2")
		d.Set(sim.Holding, 100, 0xFFFF)
		r.set("fan", "3", WriteRefused, "other bits are not known")
		r.wantWritten(fmt.Sprint("6:100=", 0x014C), fmt.Sprint("16:102=", 0x1234, " ", 0x8003), fmt.Sprint("6:100=", 0x024C))
	})
}

func TestAWriteGoesToItsWriteAddressAndIsReadBackWhereThePointIsRead(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.meter("address_base: 40001\npoints: [{name: limit, address: 30111, write_address: 40211, access: rw}]")
		r.start()
		pass(2)
		r.set("limit", "54", WriteUnconfirmed, "but the point still reads 0")
		r.line.Observe(func(x sim.Exchange) {
			if x.IsWrite() {
				d.Set(sim.Input, 110, x.Written...)
			}
		})
		r.set("limit", "55", WriteDone, "reads back as 55")
		r.wantWritten("6:210=54", "6:210=55")
		if reads := r.distinctReads(); !slices.Equal(reads, []string{"110+1"}) || r.bus.Devices[0].Map.Points[0].Table != devicemaps.Input {
			r.Errorf("the reads are %s", reads)
		}
	})
}

func TestAClockOfAnyLayoutMayHaveRunOnWhenItIsReadBack(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.meter(`points:
  - {name: packed, address: 100, type: time, words: 1, running: true, access: rw}
  - {name: unix, address: 102, type: unix32, running: true, access: rw}`)
		var later []uint16
		r.line.Observe(func(x sim.Exchange) {
			if x.IsWrite() {
				d.Set(sim.Holding, x.Address, later...)
			}
		})
		r.start()
		pass(2)
		later = []uint16{0}
		r.set("packed", "23:59", WriteDone, "reads back as 00:00")
		later = []uint16{2}
		r.set("packed", "23:59", WriteFailed, "reads 00:02")
		later = []uint16{0x3B9A, 0xCA05}
		r.set("unix", "2001-09-09T01:46:40Z", WriteDone, "01:46:45")
		r.set("unix", "2001-09-08T01:46:40Z", WriteUnconfirmed, "")
	})
}
