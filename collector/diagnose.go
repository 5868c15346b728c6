package collector

import (
	"fmt"
	"slices"
	"strings"

	"modbus-collector/collector/internal/presence"
	"modbus-collector/collector/internal/wire"
)

// diagnose logs, once, what an exception means that is about the device or the path to it.
func (d *device) diagnose(err error) {
	if diagnosis, ok := presence.Diagnose(err); ok && diagnosis.Text != d.lastDiagnosis && !d.oneShot {
		d.lastDiagnosis = diagnosis.Text
		d.log().Warn(diagnosis.Text, "address", d.Address, "check", strings.Join(d.likelyCauses(err), "; "))
	}
}

// likelyCauses lists what to check when a device gives nothing, the likeliest first. It rests on what was heard.
func (d *device) likelyCauses(err error) []string {
	neverAnswered := d.contact.Since.IsZero()
	if diagnosis, ok := presence.Diagnose(err); ok {
		if causes := []string{diagnosis.Check}; !neverAnswered || !isSilence(err) {
			return causes
		}
		return append([]string{diagnosis.Check}, d.Map.SilenceHints...)
	}
	if isLinkError(err) {
		return []string{d.link.advice()}
	}
	causes := slices.Clone(wire.Advice(err))
	switch {
	case !isSilence(err):
		return causes
	case !neverAnswered:
		return append(causes, "its power and its cable")
	}
	if d.link.serial {
		// A device stays silent at the wrong setting, since no request reaches it whole.
		causes = append(causes, fmt.Sprintf("its baud rate or parity is not the bus's %d baud, parity %s",
			d.link.baud, d.link.parity))
	}
	causes = append(causes, d.Map.SilenceHints...)
	if d.link.baud > 0 && !d.neighbours.anyOnline() {
		causes = append(causes, "A and B may be swapped")
	}
	return append(causes, "`collector scan` finds the address and line settings in use")
}

// explain adds the likely causes to the error of a device that did not answer.
func explain(d *device, err error) error {
	if !presence.Classify(err).Missed() {
		return err
	}
	return unansweredError{err, d.Address, d.likelyCauses(err)}
}

// unansweredError is that of a device that did not answer.
type unansweredError struct {
	err     error
	address int
	causes  []string
}

func (e unansweredError) Error() string {
	return fmt.Sprintf("%v from address %d. Likely causes:\n  - %s", e.err, e.address, strings.Join(e.causes, "\n  - "))
}

func (e unansweredError) Unwrap() error { return e.err }

// LikelyCauses is for a caller that lays them out itself.
func (e unansweredError) LikelyCauses() []string { return e.causes }

// portError is that of a port or a connection that could not be opened.
type portError struct{ error }

func (e portError) Unwrap() error { return e.error }

// PortFailed tells it from the error of one device.
func (portError) PortFailed() {}
