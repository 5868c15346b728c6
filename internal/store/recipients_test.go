package store

import (
	"math"
	"strings"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/internal/base/clock"
)

func (r *rig) notifying(names ...string) *rig {
	var addressees []Addressee
	for _, name := range names {
		addressees = append(addressees, Addressee{Name: name, Address: name})
	}
	r.SetRecipients(addressees, nil)
	r.Configure(math.MaxInt64, Notify)
	return r
}

func take(from *Recipient) string {
	var ids []string
	for _, e := range from.Take(100, func(e *collector.Event) bool { return e.Kind == "lockout" }) {
		ids = append(ids, e.ID)
	}
	return strings.Join(ids, " ")
}

func TestARecipientComesBackToEventsThatCouldNotBeRead(t *testing.T) {
	r := open(t, t.TempDir()).notifying("a")
	must(t, r.commit("lockout", 1, 1))
	r.failDisk()
	_ = r.commit("lockout", 2, 2)
	a := r.Recipient("a")
	equal(t, "on a dead disk", take(a), "e2")
	a.Done([]int64{2}, nil)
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
	a.Done([]int64{1, 2}, nil)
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
	r.SetRecipients(nil, nil)
	equal(t, "queued for nobody", r.Queue(Notify).Len(), 0)
}

func TestARecipientLearnsOfACorrectedTime(t *testing.T) {
	r := open(t, t.TempDir()).notifying("a")
	must(t, r.commit("lockout", 1, 2))
	corrected := r.Recipient("a").Corrected(map[int64]time.Time{1: event(1, "").Time, 2: epoch.AddDate(-1, 0, 0)})
	if len(corrected) != 1 || !corrected[0].Time.Equal(event(2, "").Time) {
		t.Error(corrected)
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
	r.state.set("recipient/a", []byte(`{"through":1,"done":[3],"state":{}}`))
	a := r.reopen().Recipient("a")
	equal(t, "taken, and the state", take(a)+" "+string(a.State()), "e2 e4 {}")
}
