package influx

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"strconv"
	"time"

	"github.com/influxdata/influxdb-client-go/v2/api"
	influxhttp "github.com/influxdata/influxdb-client-go/v2/api/http"
	"github.com/influxdata/influxdb-client-go/v2/api/write"

	"modbus-collector/internal/base/clock"
	"modbus-collector/internal/base/finding"
	"modbus-collector/internal/base/retry"
)

const (
	// The test point has no tags, and no dashboard reads its measurement.
	checkMeasurement = "collector_check"
	checkTimeout     = 20 * time.Second
	// readBackTries allows for a cluster, which shows a point a moment after it has taken it.
	readBackTries = 4
)

var errNoQueries = errors.New("the server does not answer queries as InfluxDB does")

func newCheckClient(config Config) *client {
	config.Clock, config.ClockWait = clock.Of(config.Clock), 0
	return newClient(config, slog.New(slog.DiscardHandler))
}

// Check writes a test point, and reads it back if the login may read. It creates no database.
func Check(ctx context.Context, config Config) finding.Finding {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	c := newCheckClient(config)
	defer c.transport.CloseIdleConnections()
	point := testPoint{id: rand.Int64N(1 << 40), at: time.Now().Truncate(time.Millisecond)}

	err := c.ready(ctx)
	if err == nil && c.version3 { // it makes a database at the first write
		if _, err := c.findByInfluxQL(ctx, point); isDatabaseMissing(err) {
			return c.missingDatabase(ctx)
		}
	}
	if err == nil {
		err = c.writeTestPoint(ctx, point)
	}
	if isDatabaseMissing(err) {
		return c.missingDatabase(ctx)
	} else if err != nil {
		return finding.Fails(err.Error(), advice(err, config))
	}
	return c.readBack(ctx, point)
}

// ServerTime returns the time by the server's clock, to the second.
func ServerTime(ctx context.Context, config Config) (time.Time, error) {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	c := newCheckClient(config)
	defer c.transport.CloseIdleConnections()
	r, err := c.request(ctx, http.MethodGet, c.servers.current()+"ping", nil, "Cache-Control", "no-cache")
	if err != nil {
		return time.Time{}, err
	}
	return http.ParseTime(r.header.Get("Date"))
}

func (c *client) missingDatabase(ctx context.Context) finding.Finding {
	return finding.Fails(fmt.Sprintf("the database %q does not exist", c.databaseName()),
		c.spellingAdvice(ctx)+" (if it is right, create the database on the server)")
}

type testPoint struct {
	id int64
	at time.Time
}

// sinkRoute sends the library's write, which knows only the API of 2.x, by the route that the sink would take.
// It also keeps the server's own words, and takes no login page for success.
type sinkRoute struct{ *client }

func (r sinkRoute) Do(request *http.Request) (*http.Response, error) {
	lines, err := io.ReadAll(request.Body)
	if err == nil {
		err = r.postAsIs(request.Context(), r.servers.current(), compress(lines))
	}
	if err != nil {
		return nil, err
	}
	return &http.Response{StatusCode: http.StatusNoContent, Body: http.NoBody}, nil
}

func (c *client) writeTestPoint(ctx context.Context, p testPoint) error {
	service := influxhttp.NewService(c.service.ServerURL(), "", influxhttp.DefaultOptions().SetHTTPDoer(sinkRoute{c}))
	options := write.DefaultOptions().SetPrecision(time.Millisecond)
	writer := api.NewWriteAPIBlocking(c.config.Org, c.databaseName(), service, options)
	return writer.WritePoint(ctx, write.NewPointWithMeasurement(checkMeasurement).AddField("id", p.id).SetTime(p.at))
}

func (c *client) readBack(ctx context.Context, p testPoint) finding.Finding {
	find := c.findByInfluxQL
	if c.config.Bucket != "" && !c.version3 {
		find = c.findByFlux
	}
	found, err := find(ctx, p)
	for tries := 1; !found && err == nil && tries < readBackTries && retry.Sleep(ctx, time.Second); tries++ {
		found, err = find(ctx, p)
	}
	written := fmt.Sprintf("a test point was written to %q", c.databaseName())
	switch {
	case found:
		return finding.Works(written + " and read back")
	case err == nil:
		return finding.Fails(written+", but is not there",
			"that influxdb.url leads straight to the database, its retention, and this machine's clock")
	case mayNotRead(err):
		return finding.Works(written + "; this login may not read it back")
	}
	return finding.Warns(written+", but could not be read back: "+err.Error(), "that your dashboards show new data")
}

func mayNotRead(err error) bool {
	answer, _ := errors.AsType[statusError](err)
	// InfluxDB 2 hides a bucket from a token that may not read it.
	return answer.status == http.StatusUnauthorized || answer.status == http.StatusForbidden ||
		answer.status == http.StatusNotFound
}

func (c *client) findByInfluxQL(ctx context.Context, p testPoint) (bool, error) {
	statement := fmt.Sprintf(`SELECT "id" FROM %q WHERE time >= %d AND "id" = %d`, checkMeasurement, p.at.UnixNano(), p.id)
	tables, err := c.influxQL(ctx, c.servers.current(), http.MethodGet, statement)
	if len(tables) > 0 && tables[0].Name != checkMeasurement {
		return false, errNoQueries // VictoriaMetrics answers every query with a list of databases
	}
	return len(tables) > 0 && len(tables[0].Values) > 0, err
}

func (c *client) findByFlux(ctx context.Context, p testPoint) (bool, error) {
	query := fmt.Sprintf(`from(bucket: %s) |> range(start: %s, stop: %s) |> filter(fn: (r) => r._measurement == %q)`,
		strconv.Quote(c.config.Bucket), p.at.UTC().Format(time.RFC3339Nano),
		p.at.Add(time.Millisecond).UTC().Format(time.RFC3339Nano), checkMeasurement)
	rows, err := api.NewQueryAPI(c.config.Org, c.service).Query(ctx, query)
	if refusal, ok := errors.AsType[*influxhttp.Error](err); ok && refusal.StatusCode != 0 {
		return false, newStatusError(reply{status: refusal.StatusCode, body: []byte(refusal.Message)}, c.secrets)
	} else if err != nil {
		return false, err
	}
	defer rows.Close()
	for rows.Next() {
		if rows.Record().Value() == p.id {
			return true, nil
		}
	}
	if rows.Err() != nil {
		return false, errNoQueries
	}
	return false, nil
}
