package influx

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"modbus-collector/collector"
	"modbus-collector/decode"
	"modbus-collector/devicemaps"
	"modbus-collector/internal/dev/testserver"
)

func (r *rig) await(what string, done func() bool) {
	r.t.Helper()
	testserver.Eventually(r.t, time.Minute, what, done)
}

func TestLoginAndTLSOfARealServer(t *testing.T) {
	t.Parallel()
	const password = `pass:wörd &'"`
	certs := testserver.Certificates(t)
	server := testserver.InfluxDB(t, testserver.InfluxOptions{Username: "plant", Password: password, TLS: certs})
	server.CreateDatabase(t, "db")
	server.Query(t, "db", `CREATE USER writer WITH PASSWORD 'pass:wörd &\'"'; GRANT WRITE ON db TO writer`)
	right := Config{URL: server.URL, Database: "db", Username: "plant", Password: password, TLS: certs.ClientConfig()}
	wrong := map[string]func(*Config){
		"401":                          func(c *Config) { c.Password = "pass:wrong" },
		"unknown authority":            func(c *Config) { c.TLS = nil },
		"right one of http and https":  func(c *Config) { c.URL = strings.Replace(c.URL, "https", "http", 1) },
		"CREATE DATABASE":              func(c *Config) { c.Database, c.Username = "other", "writer" },
		"InfluxDB 1.x needs `database": func(c *Config) { c.Database, c.Bucket = "", "db" },
	}
	// One outbox goes through every mistake, and loses nothing.
	dir := t.TempDir()
	for said, spoil := range wrong {
		t.Run(said, func(t *testing.T) {
			config := right
			spoil(&config)
			r := newRig(t, dir, config).start()
			r.lockout()
			r.read(goodPoint, 1)
			r.await("a report", func() bool { return r.logs.Count("does not take data") > 0 })
			r.stop()
			if r.logs.Count(said) == 0 || r.logs.Count("pass:") > 0 {
				t.Errorf("the log is:\n%s", &r.logs)
			}
		})
	}
	r := newRig(t, dir, right).start()
	r.await("the backlog", func() bool { return r.Health().Delivered == int64(2*len(wrong)) })
	for _, query := range []string{"SELECT n FROM burner", "SELECT id FROM event"} {
		equal(t, query, len(server.Query(t, "db", query)[0].Values), len(wrong))
	}
}

func TestARealServerRefusesOneFieldsType(t *testing.T) {
	t.Parallel()
	server := testserver.InfluxDB(t, testserver.InfluxOptions{})
	server.CreateDatabase(t, "db")
	now := time.Now()
	server.Write(t, "db", fmt.Sprintf(`burner bad="text" %d`, now.UnixNano()))
	r := newRig(t, t.TempDir(), Config{URL: server.URL, Database: "db"})
	for n, p := range []*devicemaps.Point{goodPoint, badPoint, goodPoint} {
		// At one time, so that all go to the same shard.
		device := &collector.Device{Name: fmt.Sprint("d", n), Map: boiler.Map}
		r.Reading(collector.Reading{Device: device, Time: now, Samples: []decode.Sample{{Point: p, Quality: devicemaps.Good}}})
	}
	r.start().await("the batch", func() bool { return r.Health().Delivered > 0 })
	equal(t, "delivered and rejected", fmt.Sprint(r.Health().Delivered, r.Health().Rejected), "2 1")
	equal(t, "stored", len(server.Query(t, "db", "SELECT n FROM burner")[0].Values), 2)
	if got := r.rejectedFile(); !strings.Contains(got, "field type conflict") || strings.Count(got, "\n") != 2 {
		t.Errorf("set aside: %s", got)
	}
}

// awkward holds texts, and how each reads back as a field and as a tag.
var awkward = [][3]string{
	{`a b,c=d`, `a b,c=d`, `a b,c=d`},
	{`say "hi"`, `say "hi"`, `say _hi_`},
	{`ends with \`, `ends with \`, `ends with _`},
	{`\" \\ \n\,`, `\" \\ \n\,`, `__ __ _n_,`},
	{"\" 1\nevil x=1 1\r\n", `" 1 evil x=1 1  `, `_ 1_evil x=1 1__`},
	{"#é 锅炉 🔥", "#é 锅炉 🔥", "#é 锅炉 🔥"},
	{"\x00\t\x1b\xff", "   \uFFFD", "___\uFFFD"},
	{"12i", "12i", "12i"},
	{" ", " ", " "},
}

func TestTextStaysTextInARealServer(t *testing.T) {
	t.Parallel()
	server := testserver.InfluxDB(t, testserver.InfluxOptions{})
	server.CreateDatabase(t, "db")
	r := newRig(t, t.TempDir(), Config{URL: server.URL, Database: "db"})
	text, number := &devicemaps.Point{Name: "text", Kind: devicemaps.KindText}, &devicemaps.Point{Name: "number", Kind: devicemaps.KindFloat}
	numbers := []float64{63.4, -0.1, 0, 1e21, 1e-7, math.MaxFloat64, -math.MaxFloat64, math.SmallestNonzeroFloat64, 60}
	for i, c := range awkward {
		at := time.UnixMilli(int64(1_700_000_000_000 + i))
		r.Reading(collector.Reading{Device: &collector.Device{Name: c[0], Map: boiler.Map}, Time: at, Samples: []decode.Sample{
			{Point: number, Float: numbers[i], Quality: devicemaps.Good}, {Point: text, Text: c[0], Quality: devicemaps.Good},
		}})
		must(t, <-r.store.Commit("", nil, []collector.Event{{Time: at, Device: "boiler", Kind: "write", Text: c[0], Value: c[0]}}))
	}
	r.start().await("delivery", func() bool { h := r.Health(); return h.Delivered+h.Rejected >= int64(3*len(awkward)) })
	equal(t, "set aside", r.rejectedFile(), "")
	samples, events := server.Query(t, "db", "SELECT * FROM burner")[0], server.Query(t, "db", "SELECT * FROM event")[0]
	for i, c := range awkward {
		equal(t, "field, event and tag", [4]string{samples.Strings("text")[i], events.Strings("text")[i], events.Strings("value")[i], samples.Strings("device")[i]}, [4]string{c[1], c[1], c[1], c[2]})
		equal(t, "number", samples.Floats("number")[i], numbers[i])
	}
	equal(t, "measurements", fmt.Sprint(server.Query(t, "db", "SHOW MEASUREMENTS WITH MEASUREMENT =~ /^[^c]/")[0].Strings("name")), "[burner event]")
}
