package wire

import (
	"errors"
	"fmt"
	"time"
)

var (
	// ErrSilent matches a NoReply in which no device was heard.
	ErrSilent = errors.New("no reply")
	// ErrGarbled matches a NoReply in which something came back, but no reply to the request.
	ErrGarbled = errors.New("a damaged or foreign reply")
	// ErrDoubtful matches a Doubtful.
	ErrDoubtful = errors.New("an exception that may belong to an earlier request")
	// ErrPortBusy says that another program has the serial port.
	ErrPortBusy = errors.New("the port is in use by another program, such as a second collector")
)

// Exception is a device's refusal, by its code.
type Exception int

const (
	gatewayHasNoPath Exception = 10
	gatewayTimedOut  Exception = 11
)

var exceptionNames = map[Exception]string{
	1: "illegal function", 2: "illegal address", 3: "illegal value", 4: "device failure", 5: "acknowledged",
	6: "device busy", 8: "memory error",
	gatewayHasNoPath: "the gateway has no path to this address", gatewayTimedOut: "the device did not answer the gateway",
}

func (e Exception) Error() string {
	if name, ok := exceptionNames[e]; ok {
		return fmt.Sprintf("exception %d (%s)", int(e), name)
	}
	return fmt.Sprintf("exception %d (not a standard one)", int(e))
}

// Permanent reports whether the device will always refuse that request.
func (e Exception) Permanent() bool { return 1 <= e && e <= 3 }

// FromGateway reports whether a gateway has answered in place of the device.
func (e Exception) FromGateway() bool { return e == gatewayHasNoPath || e == gatewayTimedOut }

// Doubtful is an exception that may be the late or doubled answer to another request.
// It shows that the device is there, but nothing about the registers asked for.
type Doubtful struct{ Code Exception }

func (e Doubtful) Error() string { return e.Code.Error() + ", which may belong to an earlier request" }

// Is makes it match ErrDoubtful.
func (Doubtful) Is(target error) bool { return target == ErrDoubtful }

// Code returns the code of any exception behind err: a device's, a doubtful one, or a gateway's.
func Code(err error) (Exception, bool) {
	if doubtful, ok := errors.AsType[Doubtful](err); ok {
		return doubtful.Code, true
	}
	if miss, ok := errors.AsType[NoReply](err); ok {
		return miss.Code, miss.Heard == GatewayGaveUp
	}
	return errors.AsType[Exception](err)
}

// Blocked says that a read was not sent, since a reply that may still come could pass for its answer.
type Blocked struct{ Until time.Time }

func (Blocked) Error() string { return "the reply to an earlier request may still come" }

// LinkError says that the port or connection itself failed. The next request opens it anew.
type LinkError struct{ Err error }

func (e LinkError) Error() string { return e.Err.Error() }
func (e LinkError) Unwrap() error { return e.Err }

// notSent marks a failure that came before the request was on the line.
type notSent struct{ error }

func (e notSent) Unwrap() error { return e.error }

// NotSent marks err as one that came before the request was on the line.
func NotSent(err error) error { return notSent{err} }

// WasSent reports whether a request that ended with err may have reached the device.
func WasSent(err error) bool {
	return !is[notSent](err) && !is[Blocked](err)
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}
