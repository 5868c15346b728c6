package presence

import (
	"slices"
	"time"

	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// These bound what checks cost a burner that is starting or locking out, when its values keep jumping.
const (
	// Another unit differs in many values at once, so that is checked sooner.
	manyPoints                 = 3
	checkEvery, checkManyEvery = 5 * time.Second, time.Second
)

// CheckDue returns a point to read before a reply's values go out, or nil. Another unit can take a device's place with
// no break on the line, and then its values jump. So after a sudden change, the shortest point of the identity is read.
func (id *Identity) CheckDue(suddenPoints int, now time.Time) *devicemaps.Point {
	id.checkOwed = id.checkOwed || suddenPoints > 0
	pause := checkEvery
	if suddenPoints >= manyPoints {
		pause = checkManyEvery
	}
	if !id.checkOwed || now.Sub(id.checkedAt) < pause || !id.differsSince.IsZero() {
		return nil
	}
	var shortest *devicemaps.Point
	for _, p := range id.m.Identity {
		quality := id.latest[p].Quality
		readable := slices.Contains(id.unitPoints, p) && quality != devicemaps.Unsupported && quality != devicemaps.Stale
		if id.Unit[p.Name] != "" && readable && (shortest == nil || p.Words < shortest.Words) {
			shortest = p
		}
	}
	id.checkOwed = false
	id.checkedAt = now
	return shortest
}

// Interrupted notes a request that got no reply. Most exchanges of a unit cause one, so the next check does not wait.
func (id *Identity) Interrupted() { id.checkedAt = time.Time{} }

// Confirms reports whether a sample of the identity is what Unit has.
func (id *Identity) Confirms(s decode.Sample) bool { return s.String() == id.Unit[s.Point.Name] }

// Expect makes a stored unit the one that should answer here, and has that verified.
func (id *Identity) Expect(unit Unit, now time.Time) {
	id.Forget()
	id.Unit = unit
	id.verifySince = now
}

// Unverified lists the points that must be read to know whether another unit answers.
// While there are any, nobody knows whose the values are.
// That takes longestWait at most, so that no lockout waits long.
func (id *Identity) Unverified(now time.Time) []*devicemaps.Point {
	if id.verifySince.IsZero() {
		return nil
	}
	unread := id.UnitUnread(id.verifySince.Add(time.Nanosecond))
	if len(unread) == 0 || now.Sub(id.verifySince) > longestWait {
		id.verifySince = time.Time{}
		return nil
	}
	return unread
}
