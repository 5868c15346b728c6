package checkup

import (
	"context"
	"fmt"
	"strings"
	"time"

	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/service"
	"modbus-collector/internal/base/finding"
	"modbus-collector/internal/base/phrase"
	"modbus-collector/sinks/influx"
)

const (
	// clockTolerance is the difference at which the InfluxDB sink holds data back.
	clockTolerance = time.Minute
	// firstYear is that of the first release. An earlier clock was never set.
	firstYear = 2026
)

// clockFacts has a zero time for what is not known.
type clockFacts struct {
	now, influxDB, newestEvent time.Time
	hasTimeServer              bool
}

func clockProbe(c *config.Config, newestEvent time.Time) probe {
	return single("clock", func(ctx context.Context) finding.Finding {
		facts := clockFacts{newestEvent: newestEvent, hasTimeServer: hasTimeServer()}
		if c.InfluxDB != nil {
			facts.influxDB = influxTime(ctx, service.InfluxServer(c))
		}
		facts.now = time.Now().In(c.Zone)
		return judgeClock(facts)
	})
}

// influxTime returns the time of the first URL that answers, or zero. Their own probes report the failures.
func influxTime(ctx context.Context, server influx.Config) time.Time {
	for _, url := range strings.Fields(server.URL) {
		server.URL = url
		if at, err := influx.ServerTime(ctx, server); err == nil {
			return at
		}
	}
	return time.Time{}
}

func judgeClock(f clockFacts) finding.Finding {
	const setIt = "that this machine reaches a time server (timedatectl)"
	text := "it is " + f.now.Format("2006-01-02 15:04:05 MST")
	offset := f.now.Sub(f.influxDB).Abs()
	switch {
	case f.now.Year() < firstYear:
		return finding.Fails(text+", so the clock was never set", setIt)
	case !f.influxDB.IsZero() && offset > clockTolerance:
		return finding.Fails(fmt.Sprintf("%s, which is %s off InfluxDB's clock", text, phrase.Span(offset)),
			"the time on both machines (timedatectl)")
	case !f.influxDB.IsZero():
		return finding.Works(text + ", as by InfluxDB's clock")
	case f.hasTimeServer:
		return finding.Works(text + ", by a time server")
	case f.newestEvent.Sub(f.now) > clockTolerance:
		return finding.Fails(text+", which is before the store's newest event", setIt)
	}
	return finding.Warns(text+", but no time server is known to keep it right", setIt)
}
