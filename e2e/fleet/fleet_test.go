//go:build fleet && linux

package fleet

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/simulator"
)

// fleet is sites that send to three NATS nodes, and to two VictoriaMetrics nodes behind vmagent.
// The first node of each is the one that crashes.
type fleet struct {
	t          *testing.T
	binary     string
	brokers    []*testserver.Broker
	databases  []*testserver.Victoria
	agent      *testserver.Agent
	subscriber *testserver.Subscriber
	sites      []*site
	// lockouts is how many each burner has had.
	lockouts int
}

// TestFleet is small unless FLEET_SITES and FLEET_OUTAGE say otherwise.
func TestFleet(t *testing.T) {
	size, outage := setting(t, "FLEET_SITES", "8", strconv.Atoi), setting(t, "FLEET_OUTAGE", "5s", time.ParseDuration)
	f := &fleet{t: t, binary: testserver.Binary(t), brokers: testserver.NATSCluster(t, 3)}
	f.databases = []*testserver.Victoria{testserver.VictoriaMetrics(t), testserver.VictoriaMetrics(t)}
	f.agent = testserver.VMAgent(t, f.databases...)
	f.subscriber = f.brokers[2].Subscribe(t, "modbus/+/+/event", "modbus/+/status", "modbus/+/alive")
	began := time.Now()
	doomed := f.startSite("doomed", 0)
	for i := range size {
		f.sites = append(f.sites, f.startSite(fmt.Sprintf("school.%03d", i), i))
		time.Sleep(100 * time.Millisecond)
	}
	f.awaitOnline("all sites to be online", began, append(f.sites, doomed))
	await(t, "all sites to be in the database", func() bool {
		return len(f.databases[0].Export(t, "burner_lockout_count")) == size+1
	})

	f.lockOutAll()
	f.awaitLockoutsOnMQTT()
	time.Sleep(1500 * time.Millisecond) // vmagent passes them on, and the node acknowledges what it has not saved
	crashed := time.Now()
	f.databases[0].Stop()
	f.brokers[0].Stop()
	doomed.Kill()
	f.lockOutAll()
	f.awaitLockoutsOnMQTT()
	t.Logf("%5.1f s from the crash of the nodes to the last new lockout on MQTT", time.Since(crashed).Seconds())
	f.databases[0].Start()
	f.brokers[0].Start()

	f.setCut(true)
	f.lockOutAll()
	time.Sleep(outage)
	f.setCut(false)
	restored := time.Now()
	f.awaitLockoutsOnMQTT()
	f.awaitOnline("all sites to be online again", restored, f.sites)
	f.awaitEmptyBacklogs(restored)
	t.Logf("%5.1f s from the end of the outage to the last empty backlog", time.Since(restored).Seconds())
	f.checkOutOfStep("MQTT", restored, func(s *site) *link { return s.mqtt })
	f.checkOutOfStep("the database", restored, func(s *site) *link { return s.database })
	f.awaitLockoutsInDatabases()
	f.checkSignsOfLife(doomed, crashed)
	f.logUsage(time.Since(began))

	ended := time.Now()
	for _, s := range f.sites {
		s.Signal(syscall.SIGTERM)
	}
	for _, s := range f.sites {
		if exit := s.Wait(patience); exit != 0 {
			t.Errorf("%s ended with exit code %d", s.name, exit)
		}
	}
	f.checkSamples(crashed, ended)
}

// startSite reads few points, and slowly, so that a small machine can run a hundred.
// Each third site prefers the same broker node.
func (f *fleet) startSite(name string, number int) *site {
	s := newSite(f.t, name)
	s.burner = simulator.MustDevice(simulator.LMV3, 1, simulator.Options{Still: true})
	var urls []string
	for i := range f.brokers {
		urls = append(urls, strconv.Quote("tcp://"+s.mqtt.to(f.brokers[(number+i)%len(f.brokers)].Addr)))
	}
	config := fmt.Sprintf(`poll: {fast: 1s, medium: 10s, slow: 30s}
mqtt: {url: [%s], heartbeat: 10m}
influxdb: {url: ["http://%s", "http://%s"], org: firm, bucket: telemetry, health_interval: 5s}`,
		strings.Join(urls, ", "), testserver.FreeAddress(f.t), s.database.to(f.agent.Addr)) // the first URL is dead
	s.run(f.t, f.binary, config, simulator.NewLine(simulator.LineOptions{Instant: true}, s.burner),
		`{name: boiler, map: lmv3, address: 1, exclude: ["fuel0_*", "remote_*", "controller_*", "hours_*", "*_switch"]}`, "--json")
	return s
}

func (f *fleet) setCut(isCut bool) {
	for _, s := range f.sites {
		s.mqtt.setCut(isCut)
		s.database.setCut(isCut)
	}
}

// lockOutAll returns once each collector has seen a new lockout.
func (f *fleet) lockOutAll() {
	allPrinted := func(kind string) func() bool {
		return func() bool {
			return !slices.ContainsFunc(f.sites, func(s *site) bool {
				return strings.Count(s.Stdout(), `"event":"`+kind+`"`) < f.lockouts
			})
		}
	}
	for _, s := range f.sites {
		s.burner.Reset()
	}
	await(f.t, "the resets to be seen", allPrinted("lockout_cleared"))
	f.lockouts++
	for _, s := range f.sites {
		s.burner.Lockout(lockoutCode, uint16(f.lockouts))
	}
	await(f.t, "the lockouts to be seen", allPrinted("lockout"))
}

func (f *fleet) awaitOnline(what string, since time.Time, sites []*site) {
	await(f.t, what, func() bool {
		last := f.lastMessages()
		return !slices.ContainsFunc(sites, func(s *site) bool {
			status, alive := last["modbus/"+s.name+"/status"], last["modbus/"+s.name+"/alive"]
			return status.Payload != "online" || alive.Time.Before(since)
		})
	})
}

func (f *fleet) lastMessages() map[string]testserver.Message {
	last := map[string]testserver.Message{}
	for _, m := range f.subscriber.Messages() {
		last[m.Topic] = m
	}
	return last
}

// awaitEmptyBacklogs goes by the health that each site reports.
func (f *fleet) awaitEmptyBacklogs(since time.Time) {
	await(f.t, "the backlogs to be sent", func() bool {
		empty := map[string]bool{}
		for _, m := range f.databases[1].Export(f.t, `collector_sink_backlog_bytes{sink="influxdb"}`) {
			for i, at := range m.Timestamps {
				if at > since.UnixMilli() && m.Values[i] == 0 {
					empty[m.Labels["site"]] = true
				}
			}
		}
		return len(empty) == len(f.sites)
	})
}

func (f *fleet) logUsage(ran time.Duration) {
	log := func(name string, pids ...int) {
		var cpu time.Duration
		var peak float64
		for _, pid := range pids {
			used, mib := usage(f.t, pid)
			cpu += used
			peak = max(peak, mib)
		}
		f.t.Logf("%s: %.2f %% of a core, at most %.0f MiB", name, 100*cpu.Seconds()/ran.Seconds()/float64(len(pids)), peak)
	}
	var collectors []int
	for _, s := range f.sites {
		collectors = append(collectors, s.Pid())
	}
	log("a collector", collectors...)
	log("a NATS node", f.brokers[1].Pid(), f.brokers[2].Pid())
	log("vmagent", f.agent.Pid())
	log("a VictoriaMetrics node", f.databases[1].Pid())
}
