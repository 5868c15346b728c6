package influx

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"modbus-collector/internal/base/finding"
	"modbus-collector/internal/dev/testserver"
)

func expectFinding(t *testing.T, config Config, level finding.Level, says string) {
	t.Helper()
	got := Check(t.Context(), config)
	if text := got.Text + "; " + got.Check; got.Level != level || !strings.Contains(text, says) || strings.Contains(text, "s3cret") {
		t.Errorf("got %+v, want level %d and %q", got, level, says)
	}
}

func TestCheckOfARealServerCreatesNothing(t *testing.T) {
	t.Parallel()
	server := testserver.InfluxDB(t, testserver.InfluxOptions{Username: "admin", Password: "s3cret"})
	server.CreateDatabase(t, "boilers")
	server.Query(t, "boilers", `CREATE USER writer WITH PASSWORD 's3cret'; GRANT WRITE ON boilers TO writer`)
	login := func(database, user, password string) Config {
		return Config{URL: server.URL, Database: database, Username: user, Password: password}
	}
	expectFinding(t, login("boilers", "admin", "s3cret"), finding.OK, "and read back")
	expectFinding(t, login("boilers", "writer", "s3cret"), finding.OK, "may not read")
	expectFinding(t, login("boilers", "admin", "not-s3cret"), finding.Failure, "401")
	expectFinding(t, login("boilres", "admin", "s3cret"), finding.Failure, `did you mean "boilers"`)
	if databases := fmt.Sprint(server.Query(t, "boilers", "SHOW DATABASES")); strings.Contains(databases, "boilres") {
		t.Errorf("the mistyped database was created: %s", databases)
	}
	equal(t, "series", fmt.Sprint(server.Query(t, "boilers", "SHOW SERIES")[0].Values), "[[collector_check]]")
}

func TestCheckOfVictoriaMetricsSaysThatItCannotReadBack(t *testing.T) {
	t.Parallel()
	server := testserver.VictoriaMetrics(t)
	expectFinding(t, Config{URL: server.URL, Database: "db"}, finding.Warning, "could not be read back")
	expectFinding(t, Config{URL: server.URL, Bucket: "db"}, finding.Warning, "could not be read back")
}

func serveCheck(t *testing.T, handler http.HandlerFunc) Config {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return Config{URL: server.URL, Org: "o", Bucket: "b", Token: "s3cret"}
}

func TestCheckReadsABucketBackWithFlux(t *testing.T) {
	var id atomic.Value
	config := serveCheck(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		switch {
		case r.Header.Get("Authorization") != "Token s3cret":
			w.WriteHeader(http.StatusUnauthorized)
		case r.URL.Path == "/api/v2/write":
			var lines bytes.Buffer
			_, _ = expand(&lines, body)
			id.Store(string(regexp.MustCompile(`^collector_check id=(\d+)i \d{13}\n$`).FindSubmatch(lines.Bytes())[1]))
			w.WriteHeader(http.StatusNoContent)
		case r.URL.Path == "/api/v2/query":
			fmt.Fprintf(w, "#datatype,string,long,long\n#group,false,false,false\n#default,_result,,\n,result,table,_value\n,,0,%s\n", id.Load())
		}
	})
	expectFinding(t, config, finding.OK, "and read back")
}

func TestCheckTakesNoLoginPageForADatabase(t *testing.T) {
	config := serveCheck(t, func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>Log in</html>") })
	expectFinding(t, config, finding.Failure, "login page")
}

func TestCheckDoesNotWriteToAMissingDatabaseOfVersion3(t *testing.T) {
	config := serveCheck(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodPost {
			t.Errorf("%s would create the database", r.URL)
		}
		w.Header().Set("X-Influxdb-Version", "3.2.0")
		fmt.Fprint(w, `{"results":[{"statement_id":0,"error":"database not found: b"}]}`)
	})
	expectFinding(t, config, finding.Failure, "does not exist")
}
