package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

// checkConnect expects a line for each of lines, which are written as "start ... a later part".
func (s *site) checkConnect(exit int, lines ...string) {
	s.t.Helper()
	output := s.command(exit, "check", "--connect").Stdout()
	s.t.Log("\n" + output)
	for _, line := range lines {
		start, part, _ := strings.Cut(line, " ... ")
		isIt := func(got string) bool { return strings.HasPrefix(got, start) && strings.Contains(got, part) }
		if len(filter(strings.Split(output, "\n"), isIt)) != 1 {
			s.t.Errorf("no line %q", line)
		}
	}
	if strings.Contains(output, "s3cret") {
		s.t.Error("a secret is shown")
	}
}

func TestCheckConnectProvesASiteAndNamesEachMistake(t *testing.T) {
	t.Parallel()
	_, _, buses := loneBurner(t, "rtu", "")
	influx, _ := startInflux(t)
	broker := testserver.Mosquitto(t, testserver.MosquittoOptions{Username: "plant", Password: "s3cret"})
	mail := testserver.SMTP(t, testserver.MailOptions{Password: "s3cret"})
	var beats atomic.Int64
	monitor := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { beats.Add(1) }))
	defer monitor.Close()
	s := newSite(t, buses+fmt.Sprintf(`influxdb: {url: %q, database: "${DATABASE}"}
mqtt: {url: %q, username: plant, password: "${PASSWORD}"}
notify: [{name: office, email: {server: %q, username: plant, password: "${PASSWORD}", from: a@example.com, to: [b@example.com]}}]
heartbeat: {url: "${MONITOR}", every: 1s, requires: [influxdb, mqtt]}
`, influx.URL, broker.URL, mail.Addr))

	s.write("secrets.env", "DATABASE=mistyped\nPASSWORD=not-s3cret\nMONITOR=http://"+freeAddress(t))
	s.checkConnect(1, "ok    device boiler", "FAIL  influxdb ... does not exist", "FAIL  mqtt ... `password`",
		"FAIL  notify office ... `password`", "FAIL  heartbeat ... refused")

	s.write("secrets.env", "DATABASE="+database+"\nPASSWORD=s3cret\nMONITOR="+monitor.URL)
	watcher := broker.Subscribe(t, "modbus/default/status")
	s.checkConnect(0, "ok    port b", "ok    device boiler ... fits", "ok    influxdb ... read back", "ok    mqtt ... came back",
		"ok    notify office", "ok    heartbeat", "ok    store ... none yet", "ok    clock")
	if _, err := os.Stat(filepath.Join(s.dir, "data")); err == nil {
		t.Error("the check has made data_dir")
	}

	s.run().await("heartbeats", func() bool { return beats.Load() > 2 })
	awaitMessage(t, watcher, "modbus/default/status", "online")
	s.checkConnect(0, "ok    port b ... through the running collector", "ok    device boiler", "ok    mqtt", "ok    store ... running")
	if statuses := watcher.Messages(); len(statuses) != 1 {
		t.Errorf("the checks have disturbed the site's status: %+v", statuses)
	}
	if mails := mail.Await(0); len(mails) > 0 {
		t.Errorf("the checks have sent mail: %+v", mails)
	}

	broker.Stop()
	s.awaitLog("the heartbeat is held back", 1)
	before := beats.Load()
	s.checkConnect(1, "FAIL  mqtt", "warn  heartbeat ... requires mqtt")
	if beats.Load() != before {
		t.Error("the heartbeat was called while the broker was down")
	}
	broker.Start()
	s.await("heartbeats again", func() bool { return beats.Load() > before })
}

func TestACreatedDatabaseIsToldOf(t *testing.T) {
	t.Parallel()
	_, _, buses := loneBurner(t, "tcp", "")
	influx, _ := startInflux(t)
	s := newSite(t, buses+fmt.Sprintf("influxdb: {url: %q, database: %sx}\n", influx.URL, database)).run()
	s.awaitLog(`level=WARN msg="the database did not exist`, 1)
	s.awaitLog("did you mean", 1)
	s.checkConnect(0, "warn  influxdb ... was created")
}

func TestCheckConnectNamesAWrongMapAndADeadPort(t *testing.T) {
	t.Parallel()
	_, endpoint := serve(t, "tcp", still(simulator.LMV3, 1))
	newSite(t, "buses:\n"+bus("b", endpoint, "name: boiler, map: lmv5, address: 1")+
		fmt.Sprintf("  - {name: dead, url: tcp://%s, devices: [{name: air, map: tr440, address: 1}]}\n", freeAddress(t)),
	).checkConnect(1, "FAIL  device boiler ... does not fit the map lmv5", "FAIL  port dead ... the gateway's power", "FAIL  device air")
}

func TestAWrongBaudRateOrParityCanBeRehearsed(t *testing.T) {
	t.Parallel()
	for name, setting := range map[string][2]string{"baud": {"9600", "even"}, "parity": {"19200", "none"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newSite(t, "")
			port := filepath.Join(s.dir, "tty")
			wire := s.start("simulate", "--listen", "pty:"+port, "--device", "lmv3:1", "--baud", setting[0], "--parity", setting[1])
			eventually(t, "the simulator", func() bool { return strings.Contains(wire.Stderr(), "Simulating") })
			s.configure(`buses: [{url: "rtu://` + port + `", baud: 19200, parity: even, devices: [{name: boiler, map: lmv3, address: 1}]}]`)
			const advice = "its baud rate or parity is not the bus's 19200 baud, parity even"
			s.checkConnect(1, "FAIL  device boiler ... "+advice)
			if said := s.command(1, "read").Stderr(); !strings.Contains(said, advice) {
				t.Errorf("read says: %s", said)
			}
			blind := s.command(1, "scan", "rtu://"+port, "--addresses", "1", "--baud", "19200", "--parity", "even").Stderr()
			if !strings.Contains(blind, "--baud") {
				t.Errorf("a scan at the wrong setting says: %s", blind)
			}
			found := s.command(0, "scan", "rtu://"+port, "--addresses", "1").Stdout()
			if !strings.Contains(found, "baud: "+setting[0]) || !strings.Contains(found, "parity: "+setting[1]) {
				t.Errorf("the scan has found:\n%s", found)
			}
		})
	}
}
