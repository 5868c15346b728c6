// Package wire carries requests over one line, and sees to it that what comes
// back is the answer to the request: never a late, doubled or foreign reply.
package wire

import (
	"errors"
	"fmt"
	"time"
)

// Settings say where a line is, and how fast. Baud is 0 where there is no serial line.
type Settings struct {
	URL      string
	Baud     int
	Parity   string
	StopBits int
	// Gateway says that a Modbus TCP server has a serial line behind it, even if its Baud is not known.
	Gateway bool
}

// Transmit returns the time that so many characters take on the line.
func (s Settings) Transmit(characters int) time.Duration {
	if s.Baud == 0 {
		return 0
	}
	bits := 1 + 8 + max(s.StopBits, 1)
	if s.Parity != "none" {
		bits++
	}
	return time.Duration(characters*bits) * time.Second / time.Duration(s.Baud)
}

// FrameGap returns the silence that ends a frame: 3.5 characters, and 1.75 ms at least.
func (s Settings) FrameGap() time.Duration {
	switch {
	case s.Baud == 0 && s.Gateway:
		return 4 * time.Millisecond // as at 9600 baud
	case s.Baud == 0:
		return 0
	}
	return max(s.Transmit(7)/2, 1750*time.Microsecond)
}

// Request is one read or write.
type Request struct {
	Unit, Function int
	Address, Count int
	// Values are what a write sends; a coil is 0 or 1.
	Values []uint16
	// Expect is when the whole reply should be in, and Timeout when to give up; both count from sending.
	Expect, Timeout time.Duration
	// Silence is what the line owes the device after its reply.
	Silence time.Duration
	// Arrived is set to when the reply came, if that was a while before it was believed.
	Arrived time.Time
}

func (r *Request) isRead() bool { return r.Function <= 4 }

// shape is all that an RTU reply tells about the read that it answers.
type shape struct{ unit, function, bytes int }

func (r *Request) shape() shape {
	switch {
	case r.Function <= 2:
		return shape{r.Unit, r.Function, (r.Count + 7) / 8}
	case r.isRead():
		return shape{r.Unit, r.Function, 2 * r.Count}
	}
	return shape{r.Unit, r.Function, 0}
}

// Characters returns the length of the request and of its reply in RTU.
func (r *Request) Characters() (request, reply int) {
	switch r.Function {
	case 5, 6:
		return 8, 8
	case 15:
		return 9 + (r.Count+7)/8, 8
	case 16:
		return 9 + 2*r.Count, 8
	}
	return 8, 5 + r.shape().bytes
}

var (
	// ErrSilent says that nothing came back.
	ErrSilent = errors.New("no reply")
	// ErrGarbled says that something came back, but no reply to this request.
	ErrGarbled = errors.New("a damaged or foreign reply")
	// ErrDoubtful is an exception that may be the late answer to an earlier request.
	ErrDoubtful = errors.New("an exception that may belong to an earlier request")
	// ErrPortBusy says that another program has the serial port.
	ErrPortBusy = errors.New("the port is in use by another program, such as a second collector")
)

// Exception is a device's refusal, by its code.
type Exception int

func (e Exception) Error() string {
	names := map[Exception]string{1: "illegal function", 2: "illegal address", 3: "illegal value", 4: "device failure", 5: "acknowledged", 6: "device busy", 8: "memory error"}
	if name, ok := names[e]; ok {
		return fmt.Sprintf("exception %d (%s)", int(e), name)
	}
	return "an unknown exception"
}

// Permanent reports whether the device will always refuse that request.
func (e Exception) Permanent() bool { return 1 <= e && e <= 3 }

// Busy reports whether the device only asks to be asked later.
func (e Exception) Busy() bool { return e == 5 || e == 6 }

// LinkError says that the port or connection itself failed. The next request opens it anew.
type LinkError struct{ Err error }

func (e LinkError) Error() string { return e.Err.Error() }
func (e LinkError) Unwrap() error { return e.Err }

// notSent marks a failure that came before the request was on the line.
type notSent struct{ error }

func (e notSent) Unwrap() error { return e.error }

// WasSent reports whether a request that ended with err may have reached the device.
func WasSent(err error) bool {
	_, early := errors.AsType[notSent](err)
	return !early
}
