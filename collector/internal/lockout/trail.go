package lockout

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/event"
	"modbus-collector/collector/internal/values"
	"modbus-collector/devicemaps"
)

const phasesKept = 12

// trail is the last phases that the burner was seen in, the oldest first.
type trail []visit

// visit is one phase, and the output at the last sight of it.
type visit struct {
	event.PhaseChange
	output *float64
	stage  *int64
	// running says that it was neither a lockout nor on the way to one.
	running bool
}

func (t *trail) note(table *values.Table, locked, lockoutMayFollow bool, now time.Time) {
	phase := table.Named(devicemaps.Phase)
	if !phase.Good() {
		return
	}
	if visits := *t; len(visits) == 0 || visits[len(visits)-1].Phase != phase.Int {
		*t = visits[max(0, len(visits)+1-phasesKept):]
		*t = append(*t, visit{PhaseChange: event.PhaseChange{Time: now, Phase: phase.Int, Text: phase.Text}})
	}
	if locked {
		return
	}
	last := &(*t)[len(*t)-1]
	*last = visit{PhaseChange: last.PhaseChange, running: !lockoutMayFollow}
	// The phase may have a read of its own. An output that was read before it belongs to the phase before.
	if output := table.Named(devicemaps.Output); output.Good() && table.ReadSince(last.Time, output.Point) {
		last.output = new(output.Number())
	}
	stage := table.Named(devicemaps.OutputStage)
	if stage.Good() && stage.Point.Kind == devicemaps.KindInteger && table.ReadSince(last.Time, stage.Point) {
		last.stage = new(stage.Int)
	}
}

// outputIn returns the output that the burner had in the phase of an error.
func (t trail) outputIn(phase *int64) (output *float64, stage *int64) {
	// Only the last two phases count: further back, the same phase would belong to an earlier firing.
	running := slices.DeleteFunc(slices.Clone(t), func(v visit) bool { return !v.running })
	for _, v := range running[max(0, len(running)-2):] {
		if phase == nil || v.Phase == *phase {
			output, stage = v.output, v.stage
		}
	}
	return output, stage
}

func (t trail) phases() (changes []event.PhaseChange) {
	for _, v := range t {
		changes = append(changes, v.PhaseChange)
	}
	return changes
}
