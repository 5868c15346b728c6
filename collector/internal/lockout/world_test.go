package lockout

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/plan"
	"modbus-collector/collector/internal/plausible"
	"modbus-collector/collector/internal/values"
	"modbus-collector/collector/internal/wire"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

const (
	// pass is the time between two reads of the phase, and slowPasses how many lie between two of the counters.
	pass       = 2500 * time.Millisecond
	slowPasses = 10
	exchange   = 100 * time.Millisecond
)

// family is a map, and the reads that the least shell makes of it.
type family struct {
	*devicemaps.Map
	fast, slow []*plan.Read
}

var families = sync.OnceValue(func() map[string]family {
	loaded := map[string]family{}
	for _, name := range []string{"lmv5", "lmv3", "lmv6"} {
		m, err := devicemaps.Load(name, "")
		if err != nil {
			panic(err)
		}
		reads := func(names ...string) []*plan.Read {
			var points []*devicemaps.Point
			for _, name := range names {
				points = append(points, m.Point(name))
			}
			return plan.Cache{}.Planner(&plan.Device{Map: m}, wire.Settings{}).ReadsOf(points, nil, nil)
		}
		f := family{m, slices.Concat(reads("phase"), reads("error_code", "diagnostic_code", "error_class", "error_phase")), reads("startup_count")}
		if name == "lmv6" {
			f.fast = append(f.fast, reads("alarm")...)
		}
		for _, h := range m.Histories[:min(1, len(m.Histories))] {
			f.slow = append(f.slow, reads(h.Counter.Name)...)
		}
		loaded[name] = f
	}
	return loaded
})

// world is a tracker, the least shell around it, a burner, and what was announced.
type world struct {
	family
	burner   burner
	now      time.Time
	table    *values.Table
	counters plausible.Counters
	tracker  *Tracker
	stored   []byte

	passes, blankPasses int
	stopped, wireDown   bool
	// inContact is false until the first answer after a start or an outage.
	inContact bool
	// fault strikes the faultAt-th read of the present action.
	fault          string
	faultAt, reads int

	// happened and announced are the lockouts' codes. sure counts those that an LMV62 has shown for long enough.
	happened, announced []int64
	sure                int
	// seenFor counts the whole passes in which the burner's present state was read, and distinct says that the state
	// before it was seen too.
	seenFor            int
	distinct           bool
	published          int64
	faults, faultsTold int
	broken             error
}

func (w *world) breaks(format string, args ...any) {
	if w.broken == nil {
		w.broken = fmt.Errorf(format, args...)
	}
}

func (w *world) start() {
	var state State
	if err := json.Unmarshal(w.stored, &state); err != nil {
		panic(err)
	}
	w.table, w.counters = values.NewTable(w.Map, nil), plausible.Counters{}
	w.tracker, w.stopped, w.inContact = New(w.table, state, w.now), false, false
}

// ask returns nil if there is no reply.
func (w *world) ask(r *plan.Read) []uint16 {
	w.now = w.now.Add(exchange)
	fault := ""
	w.reads++
	if w.reads == w.faultAt {
		fault = w.fault
	}
	switch fault {
	case "crash":
		w.start()
	case "blank-starts":
		w.blank(3 * time.Second)
	case "zeros":
		w.blank(time.Millisecond)
	}
	if fault == "crash" || fault == "lost" || w.now.Before(w.burner.blankUntil) {
		w.seenFor = -1
	}
	if fault == "crash" || fault == "lost" {
		return nil
	}
	if !w.inContact {
		w.tracker.Contact(w.now)
		w.inContact, w.passes = true, 0
	}
	return w.burner.read(r.Address, r.Count, w.now)
}

// blank makes the burner read zeros. Zeros that come and go from one read to the next are beyond any guard, so blanks
// lie some passes apart.
func (w *world) blank(d time.Duration) {
	if w.blankPasses == 0 {
		w.burner.blankUntil, w.blankPasses = w.now.Add(d), 3
	}
}

func (w *world) poll(r *plan.Read) {
	words := w.ask(r)
	if words == nil {
		return
	}
	var buffer [8]decode.Sample
	for _, s := range w.table.Decoder.Decode(buffer[:0], r.Points, r.Address, words) {
		if s.Point.Counter && s.Good() {
			w.counters.Screen(&s, w.table, w.now)
		}
		if s.Quality != devicemaps.Unknown {
			w.table.Put(&s, w.now)
		}
	}
	d := w.tracker.Observe(Facts{Now: w.now, Read: r, Blank: w.counters.Blank(), SameUnitAt: w.now})
	if d.Store || len(d.Events) > 0 {
		w.stored, _ = json.Marshal(w.tracker.State)
	}
	for _, e := range d.Events {
		w.told(e)
	}
	if count := w.tracker.State.Count.Published; count < w.published {
		w.breaks("lockout_count fell from %d to %d", w.published, count)
	} else {
		w.published = count
	}
	for _, r := range w.fast {
		if r.Has(d.ReadNow...) {
			w.poll(r)
		}
	}
}

func (w *world) told(e event.Event) {
	switch e.Kind {
	case event.Lockout:
		code := int64(-1)
		if e.Code != nil {
			code = *e.Code
		}
		w.announced = append(w.announced, code)
		if len(w.announced) > len(w.happened) {
			w.breaks("the lockouts were %v, and %v are announced", w.happened, w.announced)
		}
	case event.Cleared(event.Lockout):
		if w.burner.locked && len(w.happened) == 1 {
			w.breaks("the lockout is announced as cleared, but stands")
		}
	case event.Fault:
		w.faultsTold++
	}
}

func (w *world) wait(d time.Duration) {
	for end := w.now.Add(d); w.now.Before(end); {
		next := w.now.Add(pass)
		if !w.stopped && !w.wireDown {
			w.onePass()
		}
		w.now = next
	}
}

func (w *world) onePass() {
	if w.blankPasses > 0 && w.now.After(w.burner.blankUntil) {
		w.blankPasses--
	}
	for _, r := range w.fast {
		w.poll(r)
	}
	// The shell reads a counter again when it is in doubt.
	starts := w.Point(devicemaps.StartupCount)
	if w.passes%slowPasses == 0 || !w.counters.Settled(starts, w.table, w.now) {
		for _, r := range w.slow {
			w.poll(r)
		}
	}
	for i := range w.tracker.Histories {
		for range 6 {
			h := w.tracker.Histories[i]
			if due := h.Due(); due.IsZero() || due.After(w.now) || h.NotBefore.After(w.now) || !w.counters.Settled(starts, w.table, w.now) {
				break
			}
			r, _ := h.Next(w.now)
			if words := w.ask(r); words != nil {
				h.Answered(words, w.now)
			} else {
				h.Failed(errors.New("no reply"), w.now)
			}
		}
	}
	w.passes, w.seenFor = w.passes+1, w.seenFor+1
	if w.seenFor == 3 && w.burner.locked && w.distinct {
		w.sure, w.distinct = w.sure+1, false
	}
}

// act plays one line: a verb, perhaps a number, and perhaps a fault at one of its reads, as in "wait 35 crash@4".
func (w *world) act(line string) {
	words := append(strings.Fields(line), "")
	w.fault, w.faultAt, w.reads = "", 0, 0
	if fault, at, found := strings.Cut(words[len(words)-2], "@"); found {
		w.fault = fault
		w.faultAt, _ = strconv.Atoi(at)
	}
	number, _ := strconv.Atoi(words[1])
	seconds := time.Duration(number) * time.Second
	switch w.now = w.now.Add(time.Second); words[0] {
	case "burner":
		*w = *newWorld(words[1])
	case "wait":
		w.wait(seconds)
	case "lockout":
		if w.burner.fail(uint16(number), true, w.now) {
			w.happened, w.distinct, w.seenFor = append(w.happened, int64(number)), w.seenFor >= 3, 0
		}
	case "fault":
		if w.burner.fail(uint16(number), false, w.now) {
			w.faults++
		}
	case "reset":
		if w.burner.locked {
			w.seenFor = 0
		}
		w.burner.locked, w.burner.code = false, 0
	case "burner-starts":
		if !w.burner.locked {
			w.burner.starts++
		}
	case "blank":
		w.blank(seconds)
	case "counter-zero":
		w.burner.counterZeroUntil = w.now.Add(seconds)
	case "outage":
		w.wireDown, w.inContact, w.table = true, false, w.staleTable()
		w.counters.Interrupted()
	case "wire-back":
		w.wireDown = false
	case "stop":
		w.stopped = true
	case "start":
		w.start()
	default:
		panic("no such action: " + line)
	}
}

func (w *world) staleTable() *values.Table {
	for _, r := range slices.Concat(w.fast, w.slow) {
		for _, p := range r.Points {
			w.table.Put(new(decode.Missing(p, devicemaps.Stale)), w.now)
		}
	}
	return w.table
}

// afterFirstContact keeps each family's world as it is once the old records have been dealt with.
var afterFirstContact sync.Map

func newWorld(name string) *world {
	if kept, ok := afterFirstContact.Load(name); ok {
		w := *kept.(*world)
		w.burner.errors = slices.Clone(w.burner.errors)
		w.start()
		w.wait(3 * pass)
		return &w
	}
	now := time.Date(2026, 1, 2, 0, 0, 0, 0, time.UTC)
	w := &world{family: families()[name], burner: newBurner(name, now), now: now, stored: []byte("{}")}
	w.start()
	w.wait(time.Minute)
	afterFirstContact.Store(name, w)
	return newWorld(name)
}

// play runs a script, lets all settle, and holds the events and the count against what happened.
func play(script []string) error {
	name := "lmv5"
	if len(script) > 0 && strings.HasPrefix(script[0], "burner ") {
		name, script = strings.TrimPrefix(script[0], "burner "), script[1:]
	}
	w := newWorld(name)
	base := w.published
	for _, line := range script {
		w.act(line)
	}
	w.act("wire-back")
	if w.stopped {
		w.start()
	}
	for _, until := range []time.Time{w.burner.blankUntil, w.burner.counterZeroUntil} {
		w.wait(until.Sub(w.now))
	}
	w.act("wait 130")
	slices.Sort(w.happened)
	switch slices.Sort(w.announced); {
	case len(w.Histories) > 0 && !slices.Equal(w.announced, w.happened), len(w.announced) < w.sure:
		w.breaks("the lockouts were %v, and %v are announced", w.happened, w.announced)
	case w.published != base+int64(len(w.announced)):
		w.breaks("lockout_count rose by %d, with %d lockouts", w.published-base, len(w.announced))
	case (w.tracker.State.Lockout != nil) != w.burner.locked:
		w.breaks("the burner is locked out: %v; but the events say otherwise", w.burner.locked)
	case w.faultsTold > w.faults+len(w.happened): // the code of a lockout may be all that is seen of it
		w.breaks("%d faults happened, and %d are announced", w.faults, w.faultsTold)
	}
	return w.broken
}
