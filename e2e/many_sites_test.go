package e2e

import (
	"encoding/json"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"modbus-collector/internal/dev/testserver"
	"modbus-collector/internal/format/influxfield"
)

func TestASiteOverATemplateShowsInInfluxDBAndMQTT(t *testing.T) {
	t.Parallel()
	burner, _, buses := loneBurner(t, "tcp", "")
	db, influx := startInflux(t)
	broker := testserver.Mosquitto(t, testserver.MosquittoOptions{})
	subscriber := broker.Subscribe(t, "modbus/school/info")
	s := newSite(t, buses+influx+fmt.Sprintf("mqtt: {url: %q}\ntags: {firm: acme, customer: none}\n", broker.URL))
	must(t, os.Mkdir(filepath.Join(s.dir, "site.d"), 0o700))
	s.write("site.d/10-site.yaml", "site: school\ntags: {customer: city}\ninfluxdb: {health_interval: 1s}\n"+
		"http: {listen: '127.0.0.1:0', public_url: 'https://school.example.com'}\n")
	s.run("-c", "collector.yaml", "-c", "site.d")
	newest := func(measurement, field, customer string) string {
		query := fmt.Sprintf(`SELECT last(%q) FROM %q WHERE site = 'school' AND firm = 'acme' AND customer = '%s'`, field, measurement, customer)
		if series := db.Query(t, database, query); len(series) > 0 {
			return fmt.Sprint(series[0].Values[0][1])
		}
		return ""
	}
	awaitNewest := func(measurement, field, customer, want string) {
		t.Helper()
		s.await(fmt.Sprintf("%s of %s is %s", field, measurement, want), func() bool { return newest(measurement, field, customer) == want })
	}
	awaitMessage(t, subscriber, "modbus/school/info", `"url":"https://school.example.com/","tags":{"customer":"city","firm":"acme"}}`)
	awaitNewest("collector_site", "firing", "city", "1")
	var info struct{ Version string }
	message, _ := subscriber.Last("modbus/school/info")
	must(t, json.Unmarshal([]byte(message.Payload), &info))
	if printed := s.command(0, "version").Stdout(); info.Version == "" || !strings.Contains(printed, info.Version) || newest("collector_site", "version", "city") != info.Version {
		t.Errorf("the version is %q, but MQTT has %q and InfluxDB %q", printed, info.Version, newest("collector_site", "version", "city"))
	}

	burner.Lockout(7, 0)
	awaitNewest("collector_site", "worst", "city", "4")
	awaitNewest("collector_site", "firing", "city", "0")
	awaitNewest("collector_problem", "urgency", "city", "2")
	awaitNewest("burner", "lockout", "city", "1")
	awaitNewest("event", "code_text", "city", "7")
	s.command(0, "ack", "boiler", "--by", "Anna", "-c", "collector.yaml", "-c", "site.d")
	awaitNewest("collector_site", "owners", "city", "Anna")
	awaitNewest("collector_site", "worst", "city", "3")
	s.command(0, "silence", "--for", "1h", "-c", "collector.yaml", "-c", "site.d")
	awaitNewest("collector_problem", "urgency", "city", "0")
	for _, series := range db.Query(t, database, `SHOW FIELD KEYS FROM /^collector_(site|bus|device|sink|problem)$/`) {
		for _, field := range series.Strings("fieldKey") {
			if !strings.Contains(strings.Join(influxfield.HealthColumns(), " ")+" kind", field) {
				t.Errorf("a site's tag could clash with the field %s: add it to HealthColumns", field)
			}
		}
	}

	s.write("site.d/20-sold.yaml", "tags: {customer: county}\n")
	s.Signal(syscall.SIGHUP)
	awaitMessage(t, subscriber, "modbus/school/info", `"customer":"county"`)
	awaitNewest("burner", "lockout", "county", "1")
}

func TestPrometheusScrapesTheValues(t *testing.T) {
	t.Parallel()
	program := testserver.Program(t, "prometheus", "prometheus")
	burner, _, buses := loneBurner(t, "tcp", ", options: {fuel0_unit: m3}")
	page, server := freeAddress(t), freeAddress(t)
	settings := fmt.Sprintf("site: school\nunits: us\ntags: {customer: Süd}\nhttp: {listen: %q, password: secret, metrics_values: true}\n", page)
	s := newSite(t, buses+settings).run()
	s.write("prometheus.yml", fmt.Sprintf(`scrape_configs:
  - {job_name: collector, scrape_interval: 1s, basic_auth: {username: any, password: secret}, static_configs: [{targets: [%q]}]}
`, page))
	testserver.Start(t, testserver.Command{Path: program, Dir: s.dir, Args: []string{
		"--config.file=prometheus.yml", "--storage.tsdb.path=tsdb", "--web.listen-address=" + server,
	}})
	awaitAnswer := func(query, want string) {
		t.Helper()
		s.await(fmt.Sprintf("%s gives %q", query, want), func() bool {
			var answer struct {
				Status string
				Data   struct {
					Result []struct{ Value [2]json.RawMessage }
				}
			}
			_ = json.Unmarshal([]byte(pageGet("http://"+server+"/api/v1/query?query="+url.QueryEscape(query))), &answer)
			var got string
			for _, result := range answer.Data.Result {
				got += strings.Trim(string(result.Value[1]), `"`)
			}
			return answer.Status == "success" && got == want
		})
	}
	const phase = `modbus_value{site="school",device="boiler",point="phase"}`
	awaitAnswer(phase+` * on(site) group_left(customer) modbus_collector_info{customer="Süd"}`, "60")
	burner.Lockout(7, 0)
	awaitAnswer(`modbus_value{point="error_code"}`, "7")
	burner.SetDead(true)
	awaitAnswer(phase, "")
	awaitAnswer("up", "1")
}
