package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os/exec"
	"time"

	"modbus-collector/internal/dev/testserver/reserve"
)

// influxd is a real InfluxDB 1.x with a database named bench.
type influxd struct {
	*process
	url string
}

// freeAddress stays reserved until the benchmark exits.
func freeAddress() (string, error) {
	port, _, err := reserve.Port()
	return fmt.Sprint("127.0.0.1:", port), err
}

func (b *bench) startInfluxd(ctx context.Context) (*influxd, error) {
	program, err := exec.LookPath("influxd")
	if err != nil {
		return nil, fmt.Errorf("install InfluxDB 1.x (Debian's influxdb): %w", err)
	}
	dir, dirErr := b.folder("influxd")
	api, apiErr := freeAddress()
	backup, backupErr := freeAddress()
	if err := errors.Join(dirErr, apiErr, backupErr); err != nil {
		return nil, err
	}
	db := &influxd{url: "http://" + api}
	db.process, err = start(dir, fmt.Sprintf(`reporting-disabled = true
reporting-enabled = false
bind-address = %q
[meta]
dir = "%[3]s/meta"
[data]
dir = "%[3]s/data"
wal-dir = "%[3]s/wal"
query-log-enabled = false
[monitor]
store-enabled = false
[http]
bind-address = %[2]q
log-enabled = false
`, backup, api, dir), program, "run", "-config")
	if err != nil {
		return nil, err
	}
	err = db.await(ctx, "InfluxDB", patience, func() bool {
		_, err := db.query("CREATE DATABASE bench")
		return err == nil
	})
	if err != nil {
		db.stop()
	}
	return db, err
}

// query returns the sum of the first row's numbers after its time.
func (db *influxd) query(influxql string) (sum int64, err error) {
	response, err := (&http.Client{Timeout: patience}).PostForm(db.url+"/query", url.Values{
		"db": {"bench"}, "epoch": {"ms"}, "q": {influxql},
	})
	if err != nil {
		return 0, err
	}
	defer response.Body.Close()
	var answer struct {
		Results []struct {
			Error  string
			Series []struct{ Values [][]int64 }
		}
	}
	if err := json.NewDecoder(response.Body).Decode(&answer); err != nil {
		return 0, err
	}
	if len(answer.Results) != 1 || answer.Results[0].Error != "" {
		return 0, fmt.Errorf("%s: %s %v", influxql, response.Status, answer.Results)
	}
	for _, series := range answer.Results[0].Series {
		for _, number := range series.Values[0][1:] {
			sum += number
		}
	}
	return sum, nil
}

// values counts the burners' values in a span of time.
func (db *influxd) values(from, to time.Time) (int64, error) {
	return db.query(fmt.Sprintf("SELECT count(*) FROM burner WHERE time >= %dms AND time < %dms",
		from.UnixMilli(), to.UnixMilli()))
}
