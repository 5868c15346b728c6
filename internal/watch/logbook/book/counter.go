package book

import (
	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/value/counting"
)

// counter is the last reading of one of a device's counters. Its JSON is part of the store's format.
type counter struct {
	Point string `json:"p"`
	counting.Counter
	At clock.Moment `json:"t"`
}

// hourBalance finds the time fired that was not seen, from a counter of whole hours.
// Its JSON is part of the store's format.
type hourBalance struct {
	// Ahead is the time booked since the counter last moved, in seconds.
	Ahead float64 `json:"ahead,omitempty"`
}

// hourSlack allows for the delay with which a counter is read, in seconds.
const hourSlack = 120

// counted takes an increase of the counter, and returns the seconds of it that are not booked yet.
// watched says that the counter was seen to move, so that it has no part of an hour in hand.
func (h *hourBalance) counted(seconds float64, watched bool) (unseen float64) {
	h.Ahead -= seconds
	switch {
	case h.Ahead < -hourSlack:
		unseen = -h.Ahead
		h.Ahead = 0
	case h.Ahead > hourSlack && watched:
		h.Ahead = 0
	}
	return unseen
}
