package listen

import (
	"slices"
	"time"

	"modbus-collector/collector/internal/history"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
)

// passPause is how long the master may leave between two reads of one pass over a history.
const passPause = 15 * time.Second

// Pass is the newest records of a history, as far as the master has read them in order.
type Pass struct {
	Records []history.Record
	Started time.Time
}

// History gathers the records that the master reads of one history.
type History struct {
	m       *devicemaps.Map
	history *devicemaps.History
	// pass is nil unless one is under way.
	pass     *Pass
	lastRead time.Time
}

// NewHistory starts with no pass under way.
func NewHistory(m *devicemaps.Map, h *devicemaps.History) *History { return &History{m: m, history: h} }

// Hear takes an answered read, and returns the pass that it ends, if any.
func (h *History) Hear(x *Exchange) (ended *Pass) {
	e, layout := x.Extent().In(h.m), h.history
	if e.Table != layout.Table {
		return nil
	}
	if e.Address <= layout.Address && layout.Address+layout.Words <= e.End() {
		ended, h.pass = h.pass, &Pass{Started: x.Asked}
	}
	if h.pass == nil {
		return nil
	}
	earlier := h.pass.Records
	for len(h.pass.Records) < layout.Records {
		offset := layout.Address + len(h.pass.Records)*layout.Words - e.Address
		if offset < 0 || offset+layout.Words > e.Count {
			return ended
		}
		record := history.Record(x.Words[offset:][:layout.Words])
		if decode.Record(layout, nil, record) == nil {
			break
		}
		// A record that comes again has been pushed down by a new one, so what follows it is of another moment.
		if i := slices.IndexFunc(earlier, func(r history.Record) bool { return slices.Equal(r, record) }); i >= 0 {
			h.pass.Records = earlier[:i+1]
			break
		}
		h.pass.Records, h.lastRead = append(h.pass.Records, record), x.Time
	}
	ended, h.pass = h.pass, nil
	return ended
}

// Overdue returns the pass under way if the master has stopped short of the history's end.
func (h *History) Overdue(now time.Time) (ended *Pass) {
	if now.Sub(h.lastRead) > passPause {
		ended, h.pass = h.pass, nil
	}
	return ended
}
