package influx

import (
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"modbus-collector/sinks"
)

// stepsNote holds, as a JSON object, the sum of the clock's steps in milliseconds for each run that had any.
const stepsNote = "influxdb/clock-steps"

// clockSteps corrects batches when they are sent, so that a step of the clock rewrites nothing on disk.
// A batch's label, in its gzip header, names its run and the steps that its times include. It is part of the stored
// format.
type clockSteps struct {
	clock sinks.Clock
	notes sinks.Notes

	mu    sync.Mutex
	byRun map[string]int64
}

func (c *clockSteps) label(stepped time.Duration) string {
	return fmt.Sprint(c.clock.RunID(), " ", stepped.Milliseconds())
}

// since returns the steps that a batch's run had after the batch was made.
func (c *clockSteps) since(label string) time.Duration {
	var run string
	var included int64
	if _, err := fmt.Sscan(label, &run, &included); err != nil { // format 1 has no labels
		return 0
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	total, known := c.byRun[run]
	if run == c.clock.RunID() {
		total = c.clock.Stepped().Milliseconds()
	} else if !known {
		return 0
	}
	return time.Duration(total-included) * time.Millisecond
}

// load reads the steps of earlier runs, if any of their batches may be left.
func (c *clockSteps) load(batchesLeft bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.byRun = map[string]int64{}
	if c.notes == nil || c.notes.Note(stepsNote) == nil {
		return
	}
	if !batchesLeft || json.Unmarshal(c.notes.Note(stepsNote), &c.byRun) != nil {
		c.notes.SetNote(stepsNote, nil)
	}
}

// save notes a new step of this run.
func (c *clockSteps) save() {
	c.mu.Lock()
	defer c.mu.Unlock()
	run, total := c.clock.RunID(), c.clock.Stepped().Milliseconds()
	if c.notes != nil && c.byRun[run] != total {
		c.byRun[run] = total
		note, _ := json.Marshal(c.byRun) // numbers cannot fail
		c.notes.SetNote(stepsNote, note)
	}
}
