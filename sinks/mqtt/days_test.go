package mqtt

import (
	"testing"
	"time"

	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
	"modbus-collector/internal/watch/logbook/book"
)

// twoDays has 3 starts today, and 7 on any other day.
type twoDays struct{}

func (twoDays) Zone() *time.Location { return time.UTC }

func (twoDays) Days(_, date, _ string) []book.Day {
	day := book.Day{Date: date, Totals: book.Totals{Starts: 7}}
	if date == book.DateOf(time.Now(), time.UTC) {
		day.Starts = 3
	}
	return []book.Day{day}
}

func TestTheLogbooksDaysAreRetainedAndGoWithTheirDevice(t *testing.T) {
	r := newRig(t, testserver.MosquittoOptions{})
	r.config.Logbook = twoDays{}
	r.config.Clock = clock.New(nil)
	r.startOnline(r.device("boiler", simulator.LMV3))
	r.expect("modbus/north/boiler/logbook/today", `"starts":3`)
	r.expect("modbus/north/boiler/logbook/yesterday", `"starts":7`)
	r.apply(r.device("other", simulator.TR440))
	r.eventually("the days are cleared", func() bool {
		retained := r.retained()
		return retained["modbus/north/boiler/logbook/today"]+retained["modbus/north/boiler/logbook/yesterday"] == ""
	})
}
