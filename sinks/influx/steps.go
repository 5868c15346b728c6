package influx

import (
	"fmt"
	"time"

	"modbus-collector/internal/base/clock"
	"modbus-collector/sinks"
)

// stepsNote is where Config.Notes has the clock's steps, if no store keeps them. Format 2 always had them there.
const stepsNote = "influxdb/clock-steps"

// persistSteps lets a later run correct the batches of this one.
func persistSteps(c *clock.Clock, notes sinks.Notes) {
	if notes != nil {
		c.Persist(notes.Note(stepsNote), func(steps []byte) { notes.SetNote(stepsNote, steps) })
	}
}

// batchLabel names a batch's run and the steps that its times include. It is in the gzip header of the stored batch.
func batchLabel(run string, stepped time.Duration) string {
	return fmt.Sprint(run, " ", stepped.Milliseconds())
}

// batchCorrection returns what makes the times of a batch with this label wall time.
func batchCorrection(timeline clock.Timeline, label string) time.Duration {
	var run string
	var included int64
	if _, err := fmt.Sscan(label, &run, &included); err != nil { // format 1 has no labels
		return 0
	}
	return timeline.CorrectionSince(run, time.Duration(included)*time.Millisecond)
}
