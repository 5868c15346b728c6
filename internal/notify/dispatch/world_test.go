package dispatch

import (
	"encoding/json"
	"fmt"
	"slices"
	"sync"
	"time"

	"modbus-collector/collector"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/notify/digest"
	"modbus-collector/internal/problem"
	"modbus-collector/sinks"
)

// monday is half an hour before the office closes.
var monday = time.Date(2026, 12, 21, 16, 30, 0, 0, time.UTC)

var burnerMap = sync.OnceValue(func() *devicemaps.Map {
	m, err := devicemaps.Load("lmv3", "")
	if err != nil {
		panic(err)
	}
	return m
})

// world is a model of all around the destinations: the store, the clock, the servers and the phones.
type world struct {
	// now is the true time. The collector's clock is off by offset, of which stepped came in this run.
	now             time.Time
	offset, stepped time.Duration
	runs            int
	clock           *clock.Clock
	savedSteps      []byte

	site   *digest.Site
	log    []logged
	list   *problem.List
	phones []*phone
	// serverDown refuses all messages. The next one arrives without its answer, or just before a crash.
	serverDown, losesAnswer, crashesAfterSending bool
	// onMessage sees each message that arrives, before it is noted.
	onMessage func(*phone, *digest.Message)
}

type logged struct {
	collector.Event
	moment   clock.Moment
	trueTime time.Time
}

// phone is a destination, its cursor, and what has reached it.
type phone struct {
	Destination
	name string
	// first is the first event of its cursor. The store has stored and storedDone, and memory has done.
	first            int
	stored           []byte
	done, storedDone []int64
	got              []arrival
	step             Step
}

type arrival struct {
	*digest.Message
	at time.Time
	// confirmed says that the collector has stored the server's answer.
	confirmed bool
}

func newWorld(devices ...string) *world {
	w := &world{now: monday, site: &digest.Site{Name: "north", Zone: time.UTC, Buses: []collector.Bus{{Name: "room"}}}}
	for _, name := range devices {
		w.site.Buses[0].Devices = append(w.site.Buses[0].Devices, &collector.Device{Name: name, Map: burnerMap()})
	}
	w.restart()
	return w
}

func (w *world) Now() time.Time                    { return w.now.Add(w.offset) }
func (w *world) Stepped() time.Duration            { return w.stepped }
func (w *world) SteppedAt(time.Time) time.Duration { return w.stepped }
func (w *world) RunID() string                     { return fmt.Sprint("run", w.runs) }

func (w *world) add(name string, rules Rules) *phone {
	rules.AllDevices = true
	rules.Output = "notify/" + name
	p := &phone{Destination: Destination{Rules: rules}, name: name, first: len(w.log)}
	w.phones = append(w.phones, p)
	return p
}

func (w *world) setClock(offset time.Duration) {
	w.stepped += offset - w.offset
	w.offset = offset
	w.makeList()
}

// restart forgets all that was not stored.
func (w *world) restart() {
	w.runs++
	w.stepped = 0
	w.clock = clock.Of(w)
	w.clock.Persist(w.savedSteps, func(steps []byte) { w.savedSteps = steps })
	w.makeList()
	for _, p := range w.phones {
		p.State = State{}
		_ = json.Unmarshal(p.stored, &p.State) // there is none at first
		p.done = slices.Clone(p.storedDone)
	}
}

func (w *world) event(i int, t clock.Timeline) collector.Event {
	e := w.log[i].Event
	e.Time = t.Wall(w.log[i].moment)
	return e
}

// makeList returns the board that the list is of.
func (w *world) makeList() problem.Board {
	board := problem.Board{}
	t := w.clock.Timeline()
	for i := range w.log {
		e := w.event(i, t)
		if e.Kind == collector.EventSilenced { // as the store has it
			e.Time = w.Now().Add(-t.Since(w.log[i].moment))
		}
		board.Record(&e)
	}
	w.list = board.List(w.devices())
	return board
}

func (w *world) devices() (devices []problem.Device) {
	for _, d := range w.site.Buses[0].Devices {
		devices = append(devices, problem.Device{ID: d.Name, Name: d.Name, Map: d.Map})
	}
	return devices
}

func (w *world) commit(e collector.Event) {
	e.ID = fmt.Sprint("E", len(w.log)+1)
	e.DeviceID = e.Device
	e.Time = w.Now()
	w.makeList().Record(&e)
	w.log = append(w.log, logged{e, w.clock.Moment(), w.now})
	w.makeList()
}

// open returns a device's problem of a kind, or nil.
func (w *world) open(device, kind string) *problem.Problem {
	problems := w.list.Of(device)
	if i := slices.IndexFunc(problems, func(p problem.Problem) bool { return p.Kind == kind }); i >= 0 {
		return &problems[i]
	}
	return nil
}

// save is as the store's: events that leave the state as it was are done in memory only.
func (p *phone) save(done []int64) {
	p.done = append(p.done, done...)
	if state, _ := json.Marshal(p.State); string(state) != string(p.stored) {
		p.stored = state
		p.storedDone = slices.Clone(p.done)
	}
}

// work lets each destination do what is due now.
func (w *world) work() {
	for _, silence := range w.list.Silences {
		if !w.Now().Before(silence.Until) {
			w.commit(collector.Event{Kind: collector.EventSilenceEnded, Device: silence.Device, By: "collector"})
		}
	}
	for _, p := range w.phones {
		for w.step(p) {
		}
	}
}

// step reports whether there may be more to do.
func (w *world) step(p *phone) bool {
	t := w.clock.Timeline()
	facts := Facts{Time: t, Problems: w.list, Site: w.site}
	for p.first < len(w.log) && slices.Contains(p.storedDone, int64(p.first+1)) {
		p.first++
	}
	for i := p.first; i < len(w.log); i++ {
		if !slices.Contains(p.done, int64(i+1)) {
			facts.Events = append(facts.Events, sinks.QueuedEvent{Sequence: int64(i + 1), Event: w.event(i, t)})
		}
	}
	p.step = p.Next(facts)
	p.save(p.step.Done)
	m := p.step.Message
	if m == nil || w.serverDown {
		return false
	}
	if w.onMessage != nil {
		w.onMessage(p, m)
	}
	p.got = append(p.got, arrival{m, w.now, !w.losesAnswer && !w.crashesAfterSending})
	switch {
	case w.crashesAfterSending:
		w.crashesAfterSending = false
		w.restart()
	case w.losesAnswer: // the next attempt comes after a pause, in which anything can happen
		w.losesAnswer = false
		return false
	default:
		p.save(p.Delivered(m, t))
	}
	return true
}

// pass lets time go by, and wakes the destinations only when they have asked for it.
func (w *world) pass(d time.Duration) {
	w.work()
	for end := w.now.Add(d); w.now.Before(end); w.work() {
		wait := end.Sub(w.now)
		for _, p := range w.phones {
			wait = min(wait, p.step.Wait)
		}
		w.now = w.now.Add(wait)
	}
}
