package collector

import (
	"fmt"
	"strings"
	"testing"
	"time"

	sim "modbus-collector/internal/simulator"
)

func TestADeviceThatFailsOnLongReadsKeepsItsShortOnes(t *testing.T) {
	t.Parallel()
	var points []string
	for address := range 67 {
		points = append(points, fmt.Sprintf("{name: p%d, address: %d, tier: fast}", address, address))
	}
	for name, fault := range map[string]sim.WireFault{
		"busy": {Kind: sim.Refused, Code: 6}, "illegal value": {Kind: sim.Refused, Code: 3},
		"failure": {Kind: sim.Refused, Code: 4}, "gateway": {Kind: sim.Refused, Code: 11}, "silence": {Kind: sim.Drop},
	} {
		for _, after := range []float64{0, 30} {
			t.Run(fmt.Sprint(name, " after ", after), func(t *testing.T) {
				onFakeClock(t, func(r *rig) {
					d := r.generic("points: ["+strings.Join(points, ",")+"]", 0)
					d.Set(sim.Holding, 66, 87)
					pass(after)
					r.line.SetFault(func(q sim.Request) sim.WireFault {
						return map[bool]sim.WireFault{true: fault}[q.Count > 30]
					})
					pass(120)
					since, offline := time.Now(), len(r.eventsOf(EventOffline))
					pass(400)
					if _, longest := r.gaps("d1", "p66", since); longest == 0 || longest > 8*time.Second {
						r.Errorf("the longest gap of the last point is %v", longest)
					}
					r.wantLatest("d1", "p66", "87")
					r.wantEvents(EventOffline, offline)
					r.wantLogged("limits: {read_words: 17}", 1)
					r.wantLogged("unsupported", 0)
				})
			})
		}
	}
}

func TestACounterThatIsBelowZeroAtTheFirstReadIsNotGood(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.generic("points: [{name: n, address: 0, type: u32, counter: true, tier: fast}]", 0, 0xFFFF, 0xFFF0)
		pass(600)
		d.Set(sim.Holding, 0, 0, 1)
		pass(2)
		r.wantSeen("d1", "n", "invalid", "1")
	})
}

func TestAWrongHighWordOfALargeCounterIsNotProvenByWaiting(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.generic("points: [{name: n, address: 0, type: u32, counter: true, tier: fast}]", 0, 0x1000, 0)
		pass(2)
		d.Set(sim.Holding, 0, 0x7FFF, 0xFFFF)
		pass(600)
		d.Set(sim.Holding, 0, 0x1000, 1)
		pass(2)
		r.wantSeen("d1", "n", "268435456", "invalid", "268435457")
	})
}

func TestACounterThatCountsToItsTopWraps(t *testing.T) {
	onFakeClock(t, func(r *rig) {
		d := r.generic("points: [{name: n, address: 0, counter: true, tier: fast}]", 0, 65533)
		for _, value := range []uint16{65534, 1} {
			pass(2)
			d.Set(sim.Holding, 0, value)
		}
		pass(35)
		r.wantSeen("d1", "n", "65533", "65534", "invalid", "1")
	})
}

func TestAWriteThatShowsLateIsNotFailed(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		after          time.Duration
		shows          uint16
		result, reason string
	}{
		"after 2 s":      {2 * time.Second, 55, WriteDone, "reads back as 55"},
		"after 20 s":     {20 * time.Second, 55, WriteUnconfirmed, "it may show later"},
		"as another one": {time.Second, 50, WriteFailed, "the point reads 50"},
	} {
		t.Run(name, func(t *testing.T) {
			onFakeClock(t, func(r *rig) {
				d := r.generic("points: [{name: s, address: 0, access: rw, range: [20, 70]}]", 0, 40)
				r.stop()
				r.bus.Devices[0].Writable = map[string]Bounds{"s": {}}
				r.start()
				pass(2)
				d.SetWriteMode(sim.AcknowledgeOnly)
				time.AfterFunc(c.after, func() { d.Set(sim.Holding, 0, c.shows) })
				r.set("s", "55", c.result, c.reason)
			})
		})
	}
}
