package testserver

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// InfluxOptions are all optional.
type InfluxOptions struct {
	Username, Password string // if set, this admin is created and nobody else gets in
	TLS                *Certs
}

// Influx is a running InfluxDB 1.x. It keeps its data between Stop and Start.
type Influx struct {
	*daemon
	URL string

	api *api
}

// Series is one series of a query's result. A cell is a float64, string, bool or nil; times are epoch milliseconds.
type Series struct {
	Name    string            `json:"name"`
	Tags    map[string]string `json:"tags"`
	Columns []string          `json:"columns"`
	Values  [][]any           `json:"values"`
}

const influxConfig = `reporting-disabled = true
reporting-enabled = false
bind-address = %q
[meta]
dir = %q
[data]
dir = %q
wal-dir = %q
query-log-enabled = false
[monitor]
store-enabled = false
[subscriber]
enabled = false
[continuous_queries]
enabled = false
[logging]
level = "warn"
[http]
bind-address = %q
log-enabled = false
pprof-enabled = false
auth-enabled = %t
`

// InfluxDB starts a server with no database in it.
func InfluxDB(t testing.TB, options InfluxOptions) *Influx {
	t.Helper()
	program, dir, addr := Program(t, "influxd", "influxdb"), t.TempDir(), loopback(FreePort(t))
	config := fmt.Sprintf(influxConfig, loopback(FreePort(t)),
		filepath.Join(dir, "meta"), filepath.Join(dir, "data"), filepath.Join(dir, "wal"), addr, options.Username != "")
	server := &Influx{URL: "http://" + addr}
	if certs := options.TLS; certs != nil {
		server.URL = "https://" + addr
		config += fmt.Sprintf("https-enabled = true\nhttps-certificate = %q\nhttps-private-key = %q\n",
			certs.ServerCert, certs.ServerKey)
	}
	server.api = newAPI(server.URL, options.TLS)
	command := Command{
		Path: program, Args: []string{"run", "-config", writeFile(t, dir, "influxdb.conf", config)}, Dir: dir,
	}
	server.daemon = startDaemon(t, command, func() bool { return server.api.answers("/ping") })
	if options.Username != "" {
		password := strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace(options.Password)
		server.Query(t, "", fmt.Sprintf("CREATE USER %q WITH PASSWORD '%s' WITH ALL PRIVILEGES", options.Username, password))
		server.api.username, server.api.password = options.Username, options.Password
	}
	return server
}

// CreateDatabase creates a database, unless it exists.
func (s *Influx) CreateDatabase(t testing.TB, name string) {
	t.Helper()
	s.Query(t, "", fmt.Sprintf("CREATE DATABASE %q", name))
}

// Write stores line protocol with times in nanoseconds.
func (s *Influx) Write(t testing.TB, database, lines string) {
	t.Helper()
	_, err := s.api.call(http.MethodPost, "/write?db="+url.QueryEscape(database), lines)
	must(t, err)
}

// Query returns the series of all statements, and fails the test on an error.
func (s *Influx) Query(t testing.TB, database, influxql string) []Series {
	t.Helper()
	series, err := s.TryQuery(database, influxql)
	if err != nil {
		t.Fatalf("%s: %v", influxql, err)
	}
	return series
}

// TryQuery is Query for callers that expect errors, such as a database that is not there yet.
func (s *Influx) TryQuery(database, influxql string) ([]Series, error) {
	body, err := s.api.call(http.MethodPost, "/query", url.Values{
		"db": {database}, "q": {influxql}, "epoch": {"ms"},
	}.Encode())
	if err != nil {
		return nil, err
	}
	var answer struct {
		Results []struct {
			Series []Series `json:"series"`
			Error  string   `json:"error"`
		} `json:"results"`
	}
	if err := json.Unmarshal(body, &answer); err != nil {
		return nil, err
	}
	var series []Series
	for _, result := range answer.Results {
		if result.Error != "" {
			return nil, errors.New(result.Error)
		}
		series = append(series, result.Series...)
	}
	return series, nil
}

// Floats returns the numbers in a column, leaving out nulls.
func (s Series) Floats(column string) []float64 { return cells[float64](s, column) }

// Strings returns the texts in a column, leaving out nulls.
func (s Series) Strings(column string) []string { return cells[string](s, column) }

func cells[T float64 | string](s Series, column string) []T {
	index := slices.Index(s.Columns, column)
	if index < 0 {
		return nil
	}
	var found []T
	for _, row := range s.Values {
		if cell, ok := row[index].(T); ok {
			found = append(found, cell)
		}
	}
	return found
}
