package collector

import (
	"time"

	"modbus-collector/devicemaps"
)

// The states of a device.
const (
	// StatusStarting lasts until a device has answered or has been given up on. It also is the state of a
	// device that answers only with blank replies, for a minute or so.
	StatusStarting = "starting"
	StatusOnline   = "online"
	StatusOffline  = "offline"
)

// BusHealth is how a bus is doing. Counts run from the bus's start.
type BusHealth struct {
	Name string
	// Problem is empty while the port or connection works.
	Problem string
	// Check says what to look at while there is a Problem. It may be empty.
	Check string
	// SecondMaster says that another master was heard on the line lately.
	SecondMaster bool
	// Load is the share of the last seconds in which the bus was taken, from 0 to 1.
	Load float64
	// Of the Requests, Timeouts got no reply, Garbled a damaged one, and Exceptions a refusal.
	Requests, Timeouts, Garbled, Exceptions int64
	// ListenOnly says that the requests are another master's. Discarded counts its replies that may have belonged to
	// another request.
	ListenOnly bool
	Discarded  int64
	Serve      ServeHealth
	// Periods are the longest that its online devices achieve; 0 is not yet known.
	Periods devicemaps.Periods
	Devices []DeviceHealth
}

// DeviceHealth is how a device is doing.
type DeviceHealth struct {
	Name, Map string
	Status    string
	// Problem, if not empty, is a sentence on why the device gives no values.
	Problem string
	// Check says what to look at while the device is offline, the likeliest cause first. It may be empty.
	Check string
	// RemoteWithoutLease says that a burner is in remote mode, and that this collector does not hold it there.
	RemoteWithoutLease bool
	// LastSeen is zero if the device has never answered.
	LastSeen         time.Time
	Requests, Errors int64
	// Unsupported counts the points that the device refuses or ignores.
	Unsupported int
	// NotRequested counts the points that the other master does not ask for, on a bus that is only listened to.
	NotRequested int
	// Periods are the recent mean times between reads; 0 is not yet known.
	Periods devicemaps.Periods
}
