package collector

import (
	"crypto/sha256"
	"encoding/base32"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"time"
)

// oldRecords gives the history events of one first contact ids and times that follow from the records alone.
// A collector that has lost its store then gives them the same again. What goes into an id must never change.
type oldRecords struct {
	device string
	// zone is the one that the device's clock is taken to be in.
	zone  *time.Location
	ids   map[string]bool
	times map[int64]bool
}

func newOldRecords(device string, zone *time.Location) oldRecords {
	if zone == nil {
		zone = time.Local
	}
	return oldRecords{device, zone, map[string]bool{}, map[int64]bool{}}
}

// identify leaves the time at which it was found to a record that has no time, or one in the future.
func (r oldRecords) identify(e *Event) {
	facts, _ := json.Marshal([]*int64{e.Code, e.Diagnostic, e.Class, e.Phase, e.Fuel, e.StartupCount, e.HoursRun})
	var sum [sha256.Size]byte
	for repeat, taken := 0, true; taken; repeat++ { // one error can repeat to the word
		sum = sha256.Sum256(fmt.Appendln(nil, r.device, e.Record, e.DeviceTime, string(facts), repeat))
		e.ID = base32.StdEncoding.EncodeToString(sum[:10])
		taken = r.ids[e.ID]
	}
	r.ids[e.ID] = true

	recorded, err := time.ParseInLocation("2006-01-02T15:04:05", e.DeviceTime, r.zone)
	if err != nil || !recorded.Add(time.Second).Before(e.Time) {
		return
	}
	// InfluxDB keeps one point per time. Lockouts and faults may come in two histories, so they get even and odd ones.
	milli := recorded.UnixMilli() + 2*int64(binary.BigEndian.Uint16(sum[10:])%500)
	if e.Record == EventFault {
		milli++
	}
	for r.times[milli] {
		milli += 2
	}
	r.times[milli] = true
	e.Time, e.OrEarlier = time.UnixMilli(milli), false
}
