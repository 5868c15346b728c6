package presence

import (
	"time"

	"modbus-collector/devicemaps"
)

// Explained is a reason for silence that needs no further diagnosis.
type Explained Diagnosis

func (e Explained) Error() string { return e.Text }

// AssumeUnchanged is for a line on which nothing can be read again. Each point counts as read at that time at least,
// with what it last said. One that has said nothing since the contact is given up on. It reports whether that may
// decide anything.
func (id *Identity) AssumeUnchanged(asOf, contact time.Time) bool {
	if asOf.Before(contact) {
		return false
	}
	for p, v := range id.latest {
		if v.Quality == devicemaps.Unknown {
			v.Point, v.Quality = p, devicemaps.Stale
		}
		if v.Time.Before(asOf) {
			v.Time = asOf
		}
		id.latest[p] = v
	}
	return !id.differsSince.IsZero() || !id.blankSince.IsZero()
}
