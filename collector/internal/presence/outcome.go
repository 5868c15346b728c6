package presence

import (
	"errors"

	"modbus-collector/collector/internal/wire"
)

// Outcome is what a request's end says of the device and of the registers asked for.
type Outcome uint8

// The outcomes.
const (
	// Answered: the words came.
	Answered Outcome = iota
	// Refused: the device is there, and says that it has no such registers.
	Refused
	// Silent: nothing came. If the device answers other reads, it may be ignoring these registers.
	Silent
	// Trouble: the device or the path to it failed, was busy or was slow. That says nothing of the registers.
	Trouble
	// NoNews: the port failed, or it is not known which request the reply belongs to.
	NoNews
)

// Classify returns the outcome of a request that ended with err.
func Classify(err error) Outcome {
	if err == nil {
		return Answered
	}
	code, isException := wire.Code(err)
	miss, isMiss := errors.AsType[wire.NoReply](err)
	switch {
	case isException && !code.Permanent():
		return Trouble
	case errors.Is(err, wire.ErrDoubtful):
		return NoNews
	case isException:
		return Refused
	case isMiss && (miss.Heard == wire.Nothing || miss.Heard == wire.Echo || miss.Heard == wire.Noise):
		return Silent
	case isMiss:
		return Trouble
	}
	return NoNews
}

// Missed reports whether the request should have given data, and did not.
func (o Outcome) Missed() bool { return o == Silent || o == Trouble }

// Diagnosis is what an exception that is not about registers means, and what to check.
type Diagnosis struct{ Text, Check string }

// Diagnose words such an exception. It reports false for any other error.
func Diagnose(err error) (Diagnosis, bool) {
	if explained, ok := errors.AsType[Explained](err); ok {
		return Diagnosis(explained), true
	}
	code, isException := wire.Code(err)
	if !isException || Classify(err) != Trouble {
		return Diagnosis{}, false
	}
	switch code {
	case 4:
		return Diagnosis{
			"the device reports a failure of its own (exception 4)",
			"its display, and the link between its Modbus module and the device; it may still be starting",
		}, true
	case 5:
		return Diagnosis{
			"the device is still working on an earlier request (exception 5)",
			"whether a long command or a start-up is under way",
		}, true
	case 6:
		return Diagnosis{
			"the device says that it is busy (exception 6)",
			"whether another master or a service tool is using it, and whether the map needs a lower `limits.read_words`",
		}, true
	case 10:
		return Diagnosis{
			"the gateway has no path to this address (exception 10)",
			"the gateway's routing of unit ids to its serial port, and how many clients use it",
		}, true
	case 11:
		return Diagnosis{
			"the gateway gets no reply from the device (exception 11)",
			"the device's power, cable and address, and the gateway's baud rate, parity and timeout",
		}, true
	}
	return Diagnosis{"the device answers with " + code.Error(), "its display and its manual"}, true
}
