package demo

import (
	"fmt"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/simulator"
	"modbus-collector/internal/watch/logbook"
	"modbus-collector/internal/watch/logbook/book"
)

// The end of the week is replayed closely enough to time the phases of its starts.
const closeSpan = 2 * time.Hour

// closeStep returns the time to the next reading in closeSpan. It is longer in operation, to spare time.
func (d *device) closeStep(age time.Duration) time.Duration {
	const phaseRegister, operation, inOperation = 0, 60, 5 * time.Second
	if age%inOperation == 0 && d.Word(simulator.Holding, phaseRegister) == operation {
		return inOperation
	}
	return time.Second
}

func tellsOfARun(p *devicemaps.Point) bool {
	return p.Name == devicemaps.Phase || p.Role == devicemaps.RoleFlame || p.Role == devicemaps.RoleOutputBit
}

// pastBook is one device's logbook of the replayed week.
type pastBook struct {
	*book.Book
	device *collector.Device
	parts  []book.Part
	runs   []collector.Event
}

func (p *Plant) openBooks() {
	p.books = map[int]*pastBook{}
	timeline := clock.Timeline{Now: clock.Fixed(p.weekStart)}
	for _, bus := range p.buses {
		for _, d := range bus.Devices {
			if layout := book.LayoutOf(d.Map); layout != nil {
				p.books[d.Address] = &pastBook{Book: book.New(layout, d, nil, timeline, p.zone), device: d}
			}
		}
	}
}

// take keeps only the runs that began at or after a time.
func (b *pastBook) take(now time.Time, samples []decode.Sample, runsFrom time.Time) {
	b.Reading(clock.Fixed(now), samples)
	news := b.TakeNews()
	b.parts = append(b.parts, news.Parts...)
	for _, run := range news.Runs {
		if run.Started.After(runsFrom) {
			run.Time = now
			run.Device = b.device.Name
			run.ID = fmt.Sprintf("demo-%s-%d", run.Device, len(b.runs))
			run.UnseenStarts = 0 // the replay reads the counter too seldom to tell
			b.runs = append(b.runs, run)
		}
	}
}

// PastLogbook stores the days and the last runs of the week that Past has replayed. Like the trends, the year before
// repeats that week without its lockouts. A store that is kept gets this only once.
func (p *Plant) PastLogbook(store logbook.Store, addPast func([]collector.Event)) {
	const storedKey = "demo/logbook"
	if store.Load(storedKey) != nil {
		return
	}
	for _, b := range p.books {
		for _, day := range p.pastDays(b) {
			since := clock.Fixed(book.StartOf(day.Date, p.zone))
			logbook.SavePart(store, b.device.Name, book.Part{Since: since, Day: day})
		}
		addPast(b.runs)
	}
	p.books = nil
	store.Commit(storedKey, []byte("stored"), nil)
}

func (p *Plant) pastDays(b *pastBook) []book.Day {
	days := book.Sum(append(b.parts, b.Unsaved()...))
	for i := range days { // a replay by the minute misses starts, or takes them for aborted ones
		days[i] = book.Day{Date: days[i].Date, Totals: days[i].Totals}
		days[i].UnseenStarts = 0
		days[i].AbortedStarts = 0
		days[i].UnseenFiredSeconds = 0
		days[i].LockedOutSeconds = 0
	}
	if len(days) > 7 { // the week began at this time of day, so today's part completes its first day
		days[0].Add(&days[7])
	}
	for back := 1; back <= weeksPerYear*7 && len(days) >= 7; back++ {
		day := days[6-(back-1)%7]
		day.Date = book.AddDays(days[0].Date, -back)
		days = append(days, day)
	}
	for i := range days[:min(len(days), 8)] {
		for _, e := range Episodes {
			if e.Address == b.device.Address && book.DateOf(p.weekStart.Add(e.At), p.zone) == days[i].Date {
				days[i].Lockouts++
				days[i].LockedOutSeconds += LockoutLasts.Seconds()
			}
		}
	}
	return days
}
