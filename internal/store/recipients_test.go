package store

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/base/clock/clocktest"
)

func (r *rig) notifying(names ...string) *rig {
	var addressees []Addressee
	for _, name := range names {
		addressees = append(addressees, Addressee{Name: name, Address: name})
	}
	r.SetRecipients(addressees)
	r.Configure(math.MaxInt64, Notify)
	return r
}

// take returns the ids of the pending lockouts, and skips all other events.
func take(from *Recipient) string {
	var ids []string
	var skipped []int64
	events, _ := from.Pending(1000)
	for _, e := range events {
		if e.Kind == "lockout" {
			ids = append(ids, e.ID)
		} else {
			skipped = append(skipped, e.Sequence)
		}
	}
	from.Commit(skipped, from.State())
	return strings.Join(ids, " ")
}

func TestARecipientComesBackToEventsThatCouldNotBeRead(t *testing.T) {
	r := open(t, t.TempDir()).notifying("a")
	must(t, r.commit("lockout", 1, 1))
	r.failDisk()
	_ = r.commit("lockout", 2, 2)
	a := r.Recipient("a")
	equal(t, "on a dead disk", take(a), "e2")
	a.Commit([]int64{2}, []byte("1"))
	equal(t, "once more", take(a), "")
	r.mendDisk()
	equal(t, "with the disk back", take(a), "e1")
	equal(t, "after a restart", take(r.reopen().notifying("a").Recipient("a")), "e1")
}

func TestARecipientMissesNothingAfterItsEventsAreLost(t *testing.T) {
	r := open(t, t.TempDir()).notifying("a", "behind")
	must(t, r.commit("lockout", 1, 2))
	a := r.Recipient("a")
	take(a)
	a.Commit([]int64{1, 2}, []byte("1"))
	r.exec("DELETE FROM events")
	r = r.reopen().notifying("a", "behind")
	must(t, r.commit("lockout", 3, 3))
	equal(t, "taken", take(r.Recipient("a")), "e3")
}

func TestUnwantedEventsLeaveTheQueue(t *testing.T) {
	r := open(t, t.TempDir()).notifying("a")
	must(t, r.commit("burner_start", 1, skippedUnsaved))
	must(t, r.commit("lockout", 1000, 1000))
	equal(t, "taken", take(r.Recipient("a")), "e1000")
	equal(t, "queued", r.Queue(Notify).Len(), 1)
	r.SetRecipients(nil)
	equal(t, "queued for nobody", r.Queue(Notify).Len(), 0)
}

func TestARecipientsPendingEventsFollowAStepOfTheClock(t *testing.T) {
	var wall clocktest.Wall
	r := openWithClock(t, clock.New(wall.Now), t.TempDir()).notifying("a")
	must(t, r.commit("lockout", 1, 1))
	a := r.Recipient("a")
	a.Pending(9)
	wall.Step(time.Hour)
	events, _ := a.Pending(9)
	equal(t, "the correction", events[0].Time.Sub(event(1, "").Time).Round(time.Minute), time.Hour)
}

func TestTheListOfProblemsIsNeverAheadOfThePendingEvents(t *testing.T) {
	r := open(t, t.TempDir()).notifying("a")
	a := r.Recipient("a")
	for n := 1; n <= 50; n++ {
		e := event(n, []string{"alert_cleared", "alert"}[n%2])
		e.Device, e.DeviceID, e.Rule = "", "", "output_failing"
		r.Commit("", nil, []collector.Event{e}) // and no wait for the disk
		events, list := a.Pending(100)
		equal(t, "events and open problems", fmt.Sprint(len(events), len(list.Open)), fmt.Sprint(n, n%2))
	}
}

func TestEventsLeaveAQueueInAnyOrderAndStayGone(t *testing.T) {
	r := open(t, t.TempDir())
	must(t, r.commit("lockout", 1, 2))
	r.Configure(math.MaxInt64, MQTT)
	must(t, r.commit("lockout", 3, 3))
	r.Configure(math.MaxInt64, InfluxDB)
	must(t, r.commit("lockout", 4, 6))
	equal(t, "pending", r.pending(InfluxDB, 9), "e1 e2 e4 e5 e6")
	r.events.queues[InfluxDB].Remove([]int64{2, 4, 6})
	r = r.reopen()
	equal(t, "after a restart", fmt.Sprint(r.pending(InfluxDB, 2), " ", r.Queue(InfluxDB).Len()), "e1 e5 2")
	r.events.queues[InfluxDB].Remove([]int64{1, 5})
	equal(t, "done", fmt.Sprint(r.events.queues[InfluxDB].Done, r.Queue(InfluxDB).Len()), "[[1 6]] 0")
}

func TestASequenceSetIsASet(t *testing.T) {
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		var set sequenceSet
		var want, missing [45]bool
		for range random.IntN(12) {
			first := 1 + random.Int64N(35)
			last := first + random.Int64N(6) - 1
			set = set.with(first, last)
			for n := first; n <= last; n++ {
				want[n] = true
			}
		}
		for _, gap := range set.gaps(44) {
			for n := gap.first(); n <= gap.last(); n++ {
				missing[n] = true
			}
		}
		for n := int64(1); n < 44; n++ {
			if set.has(n) != want[n] || missing[n] == want[n] || want[set.skip(n)+1] {
				t.Fatalf("seed %d: %v is wrong about %d", seed, set, n)
			}
		}
	}
}

func TestEachEventVisitsOneKindSinceATime(t *testing.T) {
	r := open(t, t.TempDir())
	must(t, r.commit("lockout", 1, 450))
	must(t, r.commit("fault", 451, 460))
	visited := 0
	r.EachEvent("lockout", event(11, "").Time, func(clock.Moment, *collector.Event) { visited++ })
	equal(t, "visited", visited, 440)
}

func TestARecipientsStoredFormOpens(t *testing.T) {
	r := open(t, t.TempDir()).notifying("a")
	must(t, r.commit("lockout", 1, 4))
	r.state.set("cursor/notify/a", []byte(`{"done":[[1,1],[3,3]],"state":{}}`))
	a := r.reopen().Recipient("a")
	equal(t, "taken, and the state", take(a)+" "+string(a.State()), "e2 e4 {}")
}

func TestARecipientOfFormat2KeepsAllThatItHad(t *testing.T) {
	got := recipientFormat3([]byte(`{"through":1,"done":[3,4],"state":{
		"pace":{"b1/lockout/":{"times":["2026-01-01T00:00:00Z"],"ended":true}},
		"deferred":[{"address":"a@example.com","since":"2026-01-01T00:00:01Z","message":{"Title":"x"}}]}}`),
		[]byte(`{"name":"a","address":"01","devices":["b1"]}`))
	equal(t, "the cursor", string(got.encode()), `{"done":[[1,1],[3,4]],"state":{"upgraded":true,"devices":["b1"],`+
		`"pace":{"b1/lockout":{"times":[{"ms":1767225600000}],"ended":true}},`+
		`"deferred":[{"address":"a@example.com","since":{"ms":1767225601000},"message":{"Title":"x"}}]}}`)
}
