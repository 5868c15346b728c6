package e2e

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"modbus-collector/internal/simulator"
)

// register is a point as its manual gives it. Two words have the low one first.
type register struct {
	point          string
	address, words uint16
	perUnit        float64
}

func (r register) valueAt(words []uint16) float64 {
	if r.words == 2 {
		return float64(int32(words[1])<<16 | int32(words[0]))
	}
	return float64(int16(words[0])) / r.perUnit
}

var burnerRegisters = []register{
	{"air_position", 4, 1, 10}, {"phase", 0, 1, 1}, {"flame_signal", 13, 1, 10}, {"startup_count", 21, 2, 1}, {"error_code", 25, 1, 1},
}

// chaosDevices has a bus of each kind. A device's first register is its stamp,
// which changes with every request, so that no reply can pass for another.
var chaosDevices = []struct {
	name, scheme, measurement string
	family                    simulator.Family
	table                     simulator.Table
	registers                 []register
}{
	{"boiler1", "rtu", "burner", simulator.LMV5, simulator.Holding, burnerRegisters},
	{"transformer", "rtu", "temperature_relay", simulator.TR440, simulator.Holding, []register{{"sensor1_temperature", 0x28, 1, 1}, {"sensor2_temperature", 0x29, 1, 1}}},
	{"boiler2", "rtuovertcp", "burner", simulator.LMV3, simulator.Holding, burnerRegisters},
	{"air1", "rtuovertcp", "air_regulator", simulator.NVAVM2, simulator.Input, []register{{"pressure", 1, 1, 1}, {"master_output", 3, 1, 100}}},
	{"boiler3", "tcp", "burner", simulator.LMV6, simulator.Holding, burnerRegisters},
}

// chaosHabits are by plant and scheme.
var chaosHabits = map[string]simulator.Habits{
	"steady rtu":        {InPieces: 0.3},
	"steady rtuovertcp": {RoundTrip: 30 * time.Millisecond, Jitter: 60 * time.Millisecond, OneSlot: true, WarmUp: 400 * time.Millisecond},
	"steady tcp":        {Relabels: true, InPieces: 0.3, Greeting: "\x9c\xa5\x25\xaa\xbb\xcc"},
	"killed rtuovertcp": {CloseWhenIdle: 2 * time.Second, InPieces: 0.3},
	"killed tcp":        {CloseAfterReply: true, ZeroTransaction: true},
}

func chaosTopics() []string {
	topics := []string{"modbus/+/+/event"}
	for _, d := range chaosDevices {
		for _, r := range d.registers {
			topics = append(topics, "modbus/+/"+d.name+"/"+r.point)
		}
	}
	return topics
}

// plant is a simulated boiler room, its collector, and a record of what each of them said.
type plant struct {
	t         *testing.T
	name      string
	site      *site
	devices   []*plantDevice
	lines     []*simulator.Line
	endpoints []*simulator.Endpoint
	noisy     atomic.Bool

	process       *exec.Cmd
	drained       chan struct{}
	kills, starts []time.Time

	mu sync.Mutex // guards what the devices have recorded
}

type plantDevice struct {
	*simulator.Device
	name, measurement string
	table             simulator.Table
	registers         []register
	stamp, code       uint16

	served map[string][]served
	// lastTrue holds the last value of each point that was not served in a blank reply.
	lastTrue map[string]float64
	wire     wireLog
	// unavoidable holds the requests whose reply was replaced in a way that cannot be known.
	unavoidable map[*simulator.Exchange]bool
	// taken holds the times of the stamps that the collector printed, and announced the ids of its events.
	taken                     []time.Time
	announced                 []string
	shownLocked, historyKnown bool
}

// served is a request for a register, and the value that the device gave, if any.
type served struct {
	exchange        *simulator.Exchange
	asked           time.Time
	value           float64
	answered, clean bool
}

func newPlant(t *testing.T, name string, seed uint64, sinks string) *plant {
	p := &plant{t: t, name: name}
	config := "site: " + name + "\n" + sinks + "buses:\n"
	for i, scheme := range []string{"rtu", "rtuovertcp", "tcp"} {
		var devices []*simulator.Device
		var entries []string
		for j, d := range chaosDevices {
			if d.scheme == scheme {
				device := simulator.MustDevice(d.family, j+1, simulator.Options{Seed: seed, Speed: 10, History: 1})
				p.devices = append(p.devices, &plantDevice{Device: device, name: d.name, measurement: d.measurement, table: d.table, registers: d.registers, served: map[string][]served{},
					lastTrue: map[string]float64{},
					wire:     wireLog{relabels: chaosHabits[name+" "+scheme].Relabels}, unavoidable: map[*simulator.Exchange]bool{}})
				devices, entries = append(devices, device), append(entries, fmt.Sprintf("name: %s, map: %s, address: %d", d.name, d.family, j+1))
			}
		}
		line, endpoint := serveWith(t, scheme, chaosHabits[name+" "+scheme], devices...)
		p.lines, p.endpoints, config = append(p.lines, line), append(p.endpoints, endpoint), config+bus(scheme, endpoint, entries...)
		faults := simulator.RandomFaults(seed+uint64(i), 0.03, 5*time.Second)
		line.SetFault(func(r simulator.Request) simulator.WireFault {
			p.restamp(r)
			if !p.noisy.Load() {
				return simulator.WireFault{}
			}
			return faults(r)
		})
		line.Observe(p.observe)
	}
	p.site = newSite(t, config)
	t.Cleanup(func() {
		if p.process.ProcessState == nil {
			p.kill()
		}
		if log, _ := os.ReadFile(p.logPath()); t.Failed() {
			t.Logf("log of %s:\n%s", name, log[max(0, len(log)-8000):])
		}
	})
	p.launch()
	return p
}

// at relies on the devices' being in the order of chaosDevices.
func (p *plant) at(unit uint8) *plantDevice { return p.devices[unit-1] }

func (p *plant) restamp(r simulator.Request) {
	if d := p.at(r.Unit); r.Covers(d.registers[0].address) {
		d.stamp++
		d.Set(d.table, d.registers[0].address, 500+d.stamp%400)
	}
}

func (p *plant) observe(e simulator.Exchange) {
	p.mu.Lock()
	defer p.mu.Unlock()
	d := p.at(e.Unit)
	d.wire.exchanges = append(d.wire.exchanges, &e)
	for _, r := range d.registers {
		if !e.Covers(r.address) || e.Table() != d.table && !d.IsBurner() {
			continue
		}
		s := served{exchange: &e, asked: e.Time, answered: e.Words != nil, clean: e.Words != nil && e.Fault.Kind == simulator.NoFault}
		if s.answered {
			s.value = r.valueAt(e.Words[r.address-e.Address:])
		}
		if e.Blank {
			s.answered, s.clean = s.answered && d.lastTrue[r.point] == s.value, false // an unchanged value is no false one
		} else if s.answered {
			d.lastTrue[r.point] = s.value
		}
		d.served[r.point] = append(d.served[r.point], s)
	}
}

func (p *plant) logPath() string { return filepath.Join(p.site.dir, "log") }

// launch reads the collector's output as it comes, since a soak's would not fit in memory.
// Should the test die, the closed pipe stops the collector.
func (p *plant) launch() {
	log, err := os.OpenFile(p.logPath(), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
	must(p.t, err)
	defer log.Close()
	p.process, p.drained = exec.Command(p.site.binary, "run", "--json"), make(chan struct{})
	p.process.Dir, p.process.Stderr = p.site.dir, log
	stdout, err := p.process.StdoutPipe()
	must(p.t, err)
	p.starts = append(p.starts, time.Now())
	must(p.t, p.process.Start())
	go func() {
		defer close(p.drained)
		for lines := bufio.NewScanner(stdout); lines.Scan(); {
			if r := (record{}); json.Unmarshal(lines.Bytes(), &r) == nil { // a kill may cut the last line short
				p.note(r)
			}
		}
	}()
}

func (p *plant) note(r record) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, d := range p.devices {
		switch {
		case d.name != r.Device:
		case r.Event != "":
			d.announced, d.historyKnown = append(d.announced, r.ID), d.historyKnown || r.Event == "history"
		case r.Quality != "good":
		case r.Point == d.registers[0].point:
			d.taken = append(d.taken, r.Time)
		case r.Point == "lockout":
			d.shownLocked = string(r.Value) == "true"
		}
	}
}

func (p *plant) end(signal os.Signal) error {
	_ = p.process.Process.Signal(signal)
	<-p.drained
	return p.process.Wait()
}

func (p *plant) kill() {
	p.kills = append(p.kills, time.Now())
	if err := p.end(os.Kill); p.process.ProcessState.Exited() {
		p.t.Errorf("%s had ended by itself: %v", p.name, err)
	}
}

func (p *plant) stop() {
	if err := p.end(syscall.SIGTERM); err != nil {
		p.t.Errorf("%s did not stop cleanly: %v", p.name, err)
	}
}

func (d *plantDevice) hasHistory() bool { return d.IsBurner() && d.Family() != simulator.LMV6 }

func (d *plantDevice) lockedOut() bool {
	all := d.Lockouts()
	return len(all) > 0 && all[len(all)-1].Cleared.IsZero()
}

func (p *plant) all(holds func(*plantDevice) bool) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return len(filter(p.devices, holds)) == len(p.devices)
}

func (p *plant) awaitFirstContact() {
	eventually(p.t, "the first contact at "+p.name, func() bool {
		return p.all(func(d *plantDevice) bool { return len(d.taken) > 0 && d.historyKnown == d.hasHistory() })
	})
}

func (p *plant) harms() (harms []harm) {
	nothing := func() {}
	for _, d := range p.devices {
		victim := p.name + d.name
		harms = append(harms, harm{"dead device", victim, 6, func() { d.SetDead(true) }, func() { d.SetDead(false) }})
		spells := 0
		blank := func() {
			spells++
			d.Blank([]uint16{0, 0xFFFF}[spells%2], 24*time.Hour)
		}
		harms = append(harms, harm{"blank replies", victim, 5, blank, func() { d.Blank(0, 0) }})
		if d.IsBurner() {
			lock := harm{"lockout", victim + " lockout", 10, func() { p.lockOut(d) }, nothing}
			if d.hasHistory() { // then it may come and go unseen
				lock.end = d.Reset
			}
			harms = append(harms, lock)
			if p.name == "steady" == (d.Family() == simulator.LMV3) {
				harms = append(harms, harm{"reboot", victim, 4, d.Reboot, nothing})
			}
		}
	}
	harms = append(harms, p.secondMaster())
	for _, e := range p.endpoints {
		harms = append(harms, harm{"gateway restart or unplugged port", e.URL(), 3, e.Close, func() { must(p.t, e.Restart()) }})
	}
	return harms
}

// secondMaster reads other words from boiler1, in a reply as long as that with its error code.
func (p *plant) secondMaster() harm {
	var active atomic.Bool
	var running sync.WaitGroup
	read := func() {
		for active.Load() {
			if p.lines[0].ReadAsOtherMaster(1, 3, 14, 4) {
				time.Sleep(500 * time.Millisecond)
			}
			time.Sleep(10 * time.Millisecond)
		}
	}
	return harm{"second master", p.endpoints[0].URL(), 5, func() { active.Store(true); running.Go(read) }, func() { active.Store(false); running.Wait() }}
}

// lockOut gives each lockout a code of its own. With no history, the one before must have been seen to end.
func (p *plant) lockOut(d *plantDevice) {
	p.mu.Lock()
	ready := d.hasHistory() || !d.shownLocked
	p.mu.Unlock()
	d.code++
	if ready {
		d.Lockout(2+d.code%150, 0)
	}
}

func (p *plant) resetSeenLockouts() {
	for _, d := range p.devices {
		p.mu.Lock()
		seen := d.shownLocked
		p.mu.Unlock()
		if seen && !d.hasHistory() && d.lockedOut() && time.Since(d.Lockouts()[len(d.Lockouts())-1].Time) > 3*time.Second {
			d.Reset()
		}
	}
}
