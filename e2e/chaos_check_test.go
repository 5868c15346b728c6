package e2e

import (
	"fmt"
	"maps"
	"slices"
	"sort"
	"strconv"
	"time"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

// killLoss is the 2 s that kill -9 may cost, and time for a loaded machine's disk.
// The InfluxDB sink's own tests hold it to the 2 s, on a fake clock.
const killLoss = 2*time.Second + 4*time.Second

func (p *plant) where(d *plantDevice) string {
	return fmt.Sprintf("site = '%s' AND device = '%s'", p.name, d.name)
}

func (p *plant) topic(d *plantDevice, last string) string {
	return "modbus/" + p.name + "/" + d.name + "/" + last
}

// trueLockouts returns the codes of the lockouts since the start, sorted as all these lists are.
func (d *plantDevice) trueLockouts() (codes []int) {
	for _, l := range d.Lockouts() {
		if !l.Prefilled {
			codes = append(codes, int(l.Code))
		}
	}
	return slices.Sorted(slices.Values(codes))
}

func (p *plant) storedLockouts(d *plantDevice, influx *testserver.Influx) (codes []int) {
	where := p.where(d) + " AND kind = 'lockout'"
	known := column[float64](p.t, influx, "event", "code", where)
	for ms := range column[string](p.t, influx, "event", "id", where) {
		codes = append(codes, int(known[ms])) // 0 if it has none
	}
	return slices.Sorted(slices.Values(codes))
}

func (p *plant) publishedLockouts(d *plantDevice, subscriber *testserver.Subscriber) []int {
	byID := map[string]int{}
	for _, m := range subscriber.On(p.topic(d, "event")) {
		if e := parseRecord(p.t, m.Payload); e.Event == "lockout" {
			byID[e.ID] = e.Code
		}
	}
	return slices.Sorted(maps.Values(byID))
}

// awaitRecovery waits until each device is read again and all is delivered. If that never happens, check says what is
// missing.
func (p *plant) awaitRecovery(influx *testserver.Influx, subscriber *testserver.Subscriber) {
	calm := time.Now()
	for _, d := range p.devices {
		for {
			stamps := column[float64](p.t, influx, d.measurement, d.registers[0].point, fmt.Sprintf("%s AND time > %d", p.where(d), calm.UnixNano()))
			backlog := column[float64](p.t, influx, "collector_sink", "backlog_bytes", fmt.Sprintf("site = '%s' AND sink = 'influxdb' AND backlog_bytes = 0 AND time > %d", p.name, calm.UnixNano()))
			want := len(d.trueLockouts())
			if len(stamps) > 0 && len(backlog) > 0 && len(p.storedLockouts(d, influx)) >= want && len(p.publishedLockouts(d, subscriber)) >= want {
				break
			} else if time.Since(calm) > recovery {
				p.t.Errorf("%s %s has not recovered after %s", p.name, d.name, recovery)
				break
			}
			time.Sleep(chaosStep)
		}
	}
}

func (p *plant) check(influx *testserver.Influx, subscriber *testserver.Subscriber) {
	for i, line := range p.lines {
		p.endpoints[i].Close()
		// A collector that has just started cannot know what the one before it asked.
		timing := []simulator.Rule{simulator.SilenceNotKept, simulator.RequestDuringHandling, simulator.RequestDuringReply, simulator.DamagedRequest}
		if broken := filter(line.Violations(), func(v simulator.Violation) bool { return !slices.Contains(timing, v.Rule) }); broken != nil {
			p.t.Errorf("%s broke rules: %v", p.name, broken)
		}
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, d := range p.devices {
		if writes := d.Writes(); len(writes) > 0 {
			p.t.Errorf("%s %s was written to: %v", p.name, d.name, writes)
		}
		d.wire.starts = p.starts
		values := p.checkValues(d, influx, subscriber)
		// It takes two faults at once, so even a few show that the collector does not use what it can know.
		if len(d.unavoidable) > 3+len(d.wire.exchanges)/2000 {
			p.t.Errorf("%s %s: %d replies were not the real ones", p.name, d.name, len(d.unavoidable))
		}
		loss := p.checkLoss(d, influx)
		p.checkEvents(d, influx, subscriber)
		p.t.Logf("%s %s: %d values checked, %d false replies that cannot be known, %d lockouts, %s", p.name, d.name,
			values, len(d.unavoidable), len(d.trueLockouts()), loss)
	}
}

// checkValues holds each value against the answer to the last request for it before its time.
func (p *plant) checkValues(d *plantDevice, influx *testserver.Influx, subscriber *testserver.Subscriber) (checked int) {
	for _, r := range d.registers {
		truth := d.served[r.point]
		slices.SortStableFunc(truth, func(a, b served) int { return a.asked.Compare(b.asked) })
		askedBy := func(ms int64) int {
			return sort.Search(len(truth), func(i int) bool { return truth[i].asked.UnixMilli() > ms })
		}
		wrong := 0
		judge := func(holder string, ms int64, value float64) {
			// Times are cut to the millisecond, so a request in the same one may be before or after.
			last := truth[max(0, askedBy(ms-1)-1):askedBy(ms)]
			checked++
			if slices.ContainsFunc(last, func(s served) bool { return s.answered && s.value == value }) ||
				slices.ContainsFunc(last, func(s served) bool { return d.excuse(r, s.exchange, value, time.UnixMilli(ms+1)) }) {
				return
			}
			wrong++
			if wrong <= 3 {
				p.t.Errorf("false value: %s has %s %s %s = %v at %s; served %s", holder, p.name, d.name, r.point, value,
					clock(time.UnixMilli(ms)), truth[max(0, askedBy(ms)-3):askedBy(ms)])
			}
		}
		stored := column[float64](p.t, influx, d.measurement, r.point, p.where(d))
		for ms, value := range stored {
			judge("InfluxDB", ms, value)
		}
		published := subscriber.On(p.topic(d, r.point))
		for _, m := range published {
			state := parseRecord(p.t, m.Payload)
			if value, err := strconv.ParseFloat(string(state.Value), 64); (err == nil) != (state.Quality == "good") {
				p.t.Errorf("%s: %s", m.Topic, m.Payload)
			} else if err == nil {
				judge("MQTT", state.Time.UnixMilli(), value)
			}
		}
		if len(stored) == 0 || len(published) == 0 {
			p.t.Errorf("%s %s %s: %d values stored and %d published", p.name, d.name, r.point, len(stored), len(published))
		}
	}
	if d.IsBurner() {
		p.checkCounter(d, influx, "startup_count", 1)
		p.checkCounter(d, influx, "lockout_count", 0)
	}
	return checked
}

// excuse reports whether a value is that of a frame which no master could tell from the request's reply, and notes it.
func (d *plantDevice) excuse(r register, request *simulator.Exchange, value float64, taken time.Time) bool {
	for _, e := range d.wire.standIns(request, taken) {
		if r.valueAt(e.Words[r.address-request.Address:]) == value {
			d.unavoidable[request] = true
			return true
		}
	}
	return false
}

// withoutRepeats takes out the second announcement of a lockout, once for each false reply that was unavoidable.
// An old phase, taken for the present one, makes a lockout seem to end and begin again.
func (d *plantDevice) withoutRepeats(codes, want []int) []int {
	for range len(d.unavoidable) {
		i := slices.IndexFunc(codes, func(code int) bool {
			same := func(other int) bool { return other == code }
			return slices.Contains(want, code) && len(filter(codes, same)) > len(filter(want, same))
		})
		if i >= 0 {
			codes = slices.Delete(codes, i, i+1)
		}
	}
	return codes
}

func clock(t time.Time) string { return t.UTC().Format("15:04:05.000") }

func (s served) String() string {
	return fmt.Sprintf("%v at %s (answered %t, clean %t)", s.value, clock(s.asked), s.answered, s.clean)
}

func (p *plant) checkCounter(d *plantDevice, influx *testserver.Influx, point string, least float64) {
	counts := column[float64](p.t, influx, d.measurement, point, p.where(d))
	for _, ms := range slices.Sorted(maps.Keys(counts)) {
		if counts[ms] < least {
			p.t.Errorf("%s %s %s fell from %v to %v at %s", p.name, d.name, point, least, counts[ms], clock(time.UnixMilli(ms)))
		}
		least = counts[ms]
	}
}

// checkLoss wants every stamp that the collector took in InfluxDB, but for those just before a kill.
// A clean reply may rightly be passed over, as when a late one meets it, but most must be taken.
func (p *plant) checkLoss(d *plantDevice, influx *testserver.Influx) string {
	stored := column[float64](p.t, influx, d.measurement, d.registers[0].point, p.where(d))
	var lost []string
	var toKills int
	var longest time.Duration
	for _, at := range d.taken {
		if _, found := stored[at.UnixMilli()]; found {
			continue
		}
		// The collector lives on for a moment after the time of the kill is noted.
		if i := slices.IndexFunc(p.kills, func(kill time.Time) bool { return kill.Sub(at) < killLoss && at.Sub(kill) < time.Second }); i >= 0 {
			toKills, longest = toKills+1, max(longest, p.kills[i].Sub(at))
		} else {
			lost = append(lost, clock(at))
		}
	}
	if lost != nil {
		p.t.Errorf("%s %s: InfluxDB lacks %d samples, such as those of %v", p.name, d.name, len(lost), lost[:min(len(lost), 10)])
	}
	clean := len(filter(d.served[d.registers[0].point], func(s served) bool { return s.clean }))
	if len(stored)+toKills < clean/2 {
		p.t.Errorf("%s %s: only %d of %d clean replies are stored", p.name, d.name, len(stored), clean)
	}
	return fmt.Sprintf("%d stamps stored of %d served cleanly, %d lost to kills (at most the last %s)", len(stored), clean, toKills, longest.Round(time.Millisecond))
}

func (p *plant) checkEvents(d *plantDevice, influx *testserver.Influx, subscriber *testserver.Subscriber) {
	want, stored, published := d.trueLockouts(), p.storedLockouts(d, influx), p.publishedLockouts(d, subscriber)
	stored, published = d.withoutRepeats(stored, want), d.withoutRepeats(published, want)
	if !slices.Equal(stored, want) || !slices.Equal(published, want) {
		p.t.Errorf("%s %s: lockouts %v, but InfluxDB has %v and the subscriber %v", p.name, d.name, want, stored, published)
		for _, l := range d.Lockouts() {
			p.t.Logf("code %d from %s to %s", l.Code, clock(l.Time), clock(l.Cleared))
		}
		p.t.Log(influx.Query(p.t, database, "SELECT kind, code, recovered, text FROM event WHERE kind =~ /^lockout/ AND "+p.where(d)))
	}
	if d.IsBurner() && len(want) == 0 {
		p.t.Errorf("%s %s never locked out", p.name, d.name)
	}
	ids := map[string]int{}
	for _, series := range influx.Query(p.t, database, "SELECT id FROM event WHERE "+p.where(d)) {
		for _, id := range series.Strings("id") {
			ids[id]++
		}
	}
	for _, id := range d.announced {
		if ids[id] != 1 {
			p.t.Errorf("%s %s: event %s was announced, and is in InfluxDB %d times", p.name, d.name, id, ids[id])
		}
	}
}
