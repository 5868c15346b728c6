package web

import (
	"slices"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// mostBurnersNamed is how many fit on a phone's first screen.
const mostBurnersNamed = 9

// stateLockout is a burner's state beside those that its map names.
const stateLockout = "lockout"

// activity says what a burner does now. It is empty for other devices, and for a burner that cannot be read.
type activity struct {
	State string `json:"state,omitempty"`
	// Output is given in operation, as in "63.4 %".
	Output string `json:"output,omitempty"`
	// Phase is the name of a phase for which the map has no state, such as a postpurge.
	Phase string `json:"phase,omitempty"`
}

func activityOf(d *collector.Device, view *deviceView, values snapshot) activity {
	if d.Map.Lockout == nil || view.Status != collector.StatusOnline {
		return activity{}
	}
	if view.lockedOut() {
		return activity{State: stateLockout}
	}
	state := decode.New(nil, d.Options).BurnerState(d.Map, values.of)
	result := activity{State: state.String()}
	if phase := values.of(d.Map.Point(devicemaps.Phase)); state == devicemaps.StateOther && phase.Good() {
		result.Phase = phase.Text
	}
	if state != devicemaps.StateOperation {
		return result
	}
	for _, v := range values {
		if v.Point.Role == devicemaps.RoleOutput && v.Good() && v.Unit == "%" {
			result.Output = display(&v.Sample) + " %"
			break
		}
	}
	return result
}

func (s activity) isFiring() bool { return s.State == devicemaps.StateOperation.String() }

// inWords is what the page calls a device's condition, for a search.
func (v *deviceView) inWords() string {
	switch {
	case v.Status == collector.StatusOffline:
		return "silent no answer"
	case v.State == stateLockout:
		return "locked out"
	case v.isFiring():
		return "firing"
	case v.State == devicemaps.StateOther.String():
		return v.Phase
	}
	return v.State
}

// burnersView tells at a glance which burners fire.
type burnersView struct {
	// Burners are in the config's order. If they are not all, they are those most in need of a look.
	Burners     []burnerView `json:"burners"`
	BurnerCount int          `json:"burner_count"`
	Firing      int          `json:"firing"`
}

type burnerView struct {
	Name   string `json:"name"`
	Status string `json:"status"`
	activity
}

func viewBurners(cards []card) burnersView {
	cards = slices.DeleteFunc(slices.Clone(cards), func(c card) bool { return c.device.Map.Lockout == nil })
	view := burnersView{Burners: []burnerView{}, BurnerCount: len(cards)}
	if len(cards) > mostBurnersNamed {
		slices.SortStableFunc(cards, func(a, b card) int { return b.urgency() - a.urgency() })
	}
	for i, c := range cards {
		if c.isFiring() {
			view.Firing++
		}
		if i < mostBurnersNamed {
			view.Burners = append(view.Burners, burnerView{c.Name, c.Status, c.activity})
		}
	}
	return view
}
