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

	"modbus-collector/collector/internal/blank"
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
	planner    *plan.Planner
	fast, slow []*plan.Read
}

var families = sync.OnceValue(func() map[string]family {
	loaded := map[string]family{}
	for _, name := range []string{"lmv5", "lmv3", "lmv6"} {
		m, err := devicemaps.Load(name, "")
		if err != nil {
			panic(err)
		}
		planner := plan.Cache{}.Planner(&plan.Device{Map: m}, wire.Settings{})
		reads := func(names ...string) []*plan.Read {
			var points []*devicemaps.Point
			for _, name := range names {
				points = append(points, m.Point(name))
			}
			return planner.ReadsOf(points, nil, nil)
		}
		f := family{Map: m, planner: planner, slow: reads("startup_count")}
		f.fast = slices.Concat(reads("phase"), reads("error_code", "diagnostic_code", "error_class", "error_phase"))
		f.slow = append(f.slow, reads("air_position", "flame_signal")...)
		f.slow = append(f.slow, reads("remote_timeout")...)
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
	guard    *blank.Guard
	tracker  *Tracker
	stored   []byte

	passes            int
	blanks            blanks
	stopped, wireDown bool
	// replies says which replies of the present read were blank. unknowable says that only its witness was not.
	replies    []bool
	unknowable bool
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
	lastTrue           [128]trueWord
	broken             error
}

func (w *world) breaks(format string, args ...any) {
	if w.broken == nil && !w.unknowable {
		w.broken = fmt.Errorf(format, args...)
	}
}

func (w *world) start() {
	var state State
	if err := json.Unmarshal(w.stored, &state); err != nil {
		panic(err)
	}
	w.table, w.counters = values.NewTable(w.Map, nil), plausible.Counters{}
	w.guard = blank.New(w.Map)
	w.tracker, w.stopped, w.inContact = New(w.table, state, w.now), false, false
}

var errNoReply = errors.New("no reply")

// read makes a request, and passes its reply through the guard as the shell does.
func (w *world) read(r *plan.Read, options blank.Options) ([]uint16, error) {
	w.replies = nil
	words, err := w.Read(r.Extent)
	if err != nil {
		return nil, err
	}
	guard, wasStarting := w.guard, w.guard.Starting()
	words, err = guard.Check(blank.Reply{Extent: r.Extent, Words: words, Time: w.now, Options: options}, w)
	// No check can tell this from a true 0. Package blank tests that it is the only such case.
	w.unknowable = w.unknowable || err == nil && slices.Equal(w.replies, []bool{true, true, false, true})
	switch {
	case guard != w.guard: // a crash
		return nil, errNoReply
	case guard.Starting() && !wasStarting:
		w.staleTable()
		w.counters.Interrupted()
	case wasStarting && !guard.Starting():
		w.tracker.Contact(w.now)
		w.passes = 0
	}
	return words, err
}

// Read implements blank.Reader. It is one exchange on the wire.
func (w *world) Read(e plan.Extent) ([]uint16, error) {
	w.now = w.now.Add(exchange)
	fault := ""
	w.reads++
	if w.reads == w.faultAt {
		fault = w.fault
	}
	w.blanks.strike(fault, w.now)
	fill, isBlank := w.blanks.next(w.now)
	if fault == "crash" {
		w.start()
	}
	if fault == "crash" || fault == "lost" || isBlank {
		w.seenFor = -1
	}
	if fault == "crash" || fault == "lost" {
		return nil, errNoReply
	}
	if !w.inContact {
		w.tracker.Contact(w.now)
		w.inContact, w.passes = true, 0
	}
	w.replies = append(w.replies, isBlank)
	if isBlank {
		return slices.Repeat([]uint16{fill}, e.Count), nil
	}
	words := w.burner.read(e.Address, e.Count, w.now)
	for i := 0; i < e.Count && e.Address+i < len(w.lastTrue); i++ {
		w.lastTrue[e.Address+i] = trueWord{words[i], true}
	}
	return words, nil
}

// Allows implements blank.Reader.
func (w *world) Allows(e plan.Extent) bool { return e.End() < 400 && w.planner.Legal(e) }

// checkSample fails if a word is not the burner's. It may be the last true one: such a blank reply cannot be noticed.
func (w *world) checkSample(s decode.Sample, word uint16) {
	address := s.Point.Address
	if word != w.burner.word(address, w.now) && !w.wasTrue(address, word) {
		w.breaks("%s is given as %s, which it is not", s.Point.Name, s)
	}
}

func (w *world) wasTrue(address int, word uint16) bool {
	return w.lastTrue[address] == trueWord{word, true}
}

type trueWord struct {
	word uint16
	read bool
}

func (w *world) poll(r *plan.Read) {
	words, err := w.read(r, blank.Options{MustBeProven: w.tracker.MustBeProven(r)})
	if err != nil {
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
		if s.Good() && s.Point.Words == 1 && s.Point.Bit < 0 && !s.Point.Counter {
			w.checkSample(s, words[s.Point.Address-r.Address])
		}
	}
	d := w.tracker.Observe(Facts{Now: w.now, Read: r, SameUnitAt: w.now})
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
			switch words, err := w.read(r, blank.Options{MustBeProven: h.EndMustBeProven(), InTurns: true}); {
			case w.tracker.Histories[i] != h: // a crash
			case err == nil:
				h.Answered(words, w.now)
			case errors.Is(err, errNoReply):
				h.Failed(err, w.now)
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
	w.now = w.now.Add(time.Second)
	switch words[0] {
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
		w.blanks.begin(0, seconds, w.now)
	case "ones":
		w.blanks.begin(0xFFFF, seconds, w.now)
	case "flicker":
		w.blanks.flicker(words[1])
	case "counter-zero":
		w.burner.counterZeroUntil = w.now.Add(seconds)
	case "outage":
		w.wireDown, w.inContact, w.table = true, false, w.staleTable()
		w.counters.Interrupted()
		w.guard.Forget()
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
	w.act("flicker -")
	w.act("wire-back")
	if w.stopped {
		w.start()
	}
	for _, until := range []time.Time{w.blanks.until, w.burner.counterZeroUntil} {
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
