package config

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"modbus-collector/internal/notify/send"
)

const twoDevices = `buses: [{url: "tcp://127.0.0.1:502", devices: [{name: boiler1, map: lmv5, address: 1, exclude: [o2]}, {name: relay, map: tr440, address: 2}]}]
`

func TestNotificationsAlertsAndThePage(t *testing.T) {
	c, err := load(t, t.TempDir(), twoDevices+`
notify:
  - {name: on-call, ntfy: "https://ntfy.example.com/north-plant/", token: "${TEST_TOKEN}"}
  - {telegram: {token: "1:a", chat: -100123}, severity: Critical, devices: "boiler*"}
  - {email: {server: "smtp.example.com:587", from: plant@example.com, to: "a@example.com; B <b@example.com>", password: x}}
  - {email: {server: "smtp.example.com:465", from: plant@example.com, to: [a@example.com]}}
heartbeat: https://example.com/ping?status=up&ping=
alerts:
  repeated_lockouts: {more_than: 0}
  short_cycling: off
  device_offline: {for: 0s, except: [relay]}
  rules:
    - {name: hot_flue, device: boiler1, point: flue_temperature, above: 240, for: 5m, when: {phase: 60}}
    - {name: locked, point: alarm3_state, equals: Locked, severity: critical}
http: {listen: "0.0.0.0:8080", password: "x\n", public_url: "https://plant.example.com/north"}
`, Whole)
	if err != nil {
		t.Fatal(err)
	}
	n, a := c.Notify, c.Alerts
	for _, pair := range [][2]string{
		{fmt.Sprintln(n[0].Name, n[1].Name, n[2].Name, n[3].Name), "on-call telegram email email2"},
		{fmt.Sprintln(n[0].Service.(send.Ntfy).URL, n[0].Rules.Severity, n[1].Rules.Severity, n[1].Devices, n[1].Service), "https://ntfy.example.com/north-plant warning critical [boiler1] {1:a -100123 https://api.telegram.org}"},
		{fmt.Sprintln(n[2].Service.(send.Email).Security, n[3].Service.(send.Email).Security, n[2].Service.(send.Email).Username, n[2].Service.(send.Email).To), `starttls tls plant@example.com [<a@example.com> "B" <b@example.com>]`},
		{fmt.Sprintln(c.Heartbeat.URL, c.Heartbeat.Every == 45*time.Second), "https://example.com/ping?status=up&ping= true"},
		{fmt.Sprintln(a.RepeatedLockouts, a.Off, a.Except, a.OfflineFor, a.WeakFlameBelow), "{0 24h0m0s} [short_cycling] map[device_offline:[relay]] 0s 40"},
		{fmt.Sprintln(a.Own[0].Devices, *a.Own[0].Above, a.Own[0].For, a.Own[1].Severity), "[boiler1] 240 5m0s critical"},
		{fmt.Sprintln(c.Page.Password, c.Page.PublicURL, c.Warnings), "x https://plant.example.com/north/ []"},
	} {
		if pair[0] != pair[1]+"\n" {
			t.Errorf("got %swant %s", pair[0], pair[1])
		}
	}
}

func TestMistakesInNotificationsAndAlerts(t *testing.T) {
	const mail = `notify: [{email: {from: a@example.com, `
	for text, want := range map[string]string{
		`notify: [{name: a}]`: "exactly one of ntfy",
		`notify: [{ntfy: "https://x/s3cret", webhook: "https://x"}]`:                               "exactly one of ntfy",
		`notify: [{ntfy: "ntfy.sh/s3cret"}]`:                                                       "starts with https://",
		`notify: [{ntfy: ""}]`:                                                                     "starts with https://",
		`notify: [{ntfy: "https://ntfy.sh"}]`:                                                      "must end in the topic",
		`notify: ["https://x/s3cret"]`:                                                             "takes keys with values",
		`notify: [{webhook: "https://u:s3cret@x:99999/"}]`:                                         "the port must be",
		`notify: [{webhook: "https://x/%s3cret"}]`:                                                 "starts with https://",
		`notify: [{webhook: "https://x", token: "s3cret\nx"}]`:                                     "control character",
		`notify: [{webhook: "https://x", devices: [boiler]}]`:                                      `did you mean "boiler1"`,
		`notify: [{webhook: "https://x", devices: []}]`:                                            "devices is empty",
		`notify: [{webhook: "https://x", severity: high}]`:                                         "not a known word",
		`notify: [{webhook: "http://x", tls: {insecure: true}}]`:                                   "not encrypted",
		`notify: [{name: a, webhook: "http://x"}, {name: A, webhook: "http://y"}]`:                 "already used",
		`notify: [{telegram: {token: "1:s3cret/x", chat: 1}}]`:                                     "as BotFather gives it",
		`notify: [{telegram: {token: "1:s3cret", chat: my group}}]`:                                "the chat's number",
		`notify: [{telegram: {token: "1:s3cret"}}]`:                                                `needs the key "chat"`,
		mail + `server: x, to: b@example.com}}]`:                                                   "HOST:PORT",
		mail + `server: "u:s3cret@x:25", to: b@example.com}}]`:                                     "HOST:PORT",
		mail + `server: "x:25", to: []}}]`:                                                         "at least one address",
		mail + `server: "x:25", to: "b@example.com\nBcc: c@example.com"}}]`:                        "expected an address",
		mail + `server: "x:25", to: b@example.com, password: s3cret, security: none}}]`:            "in the clear",
		`notify: [{webhook: "https://x", buttons: true}]`:                                          "only ntfy and telegram",
		`notify: [{webhook: "https://x", repeat: 30}]`:                                             "repeat",
		`notify: [{webhook: "https://x", repeat: 5ms}]`:                                            "at least 1s",
		`notify: [{webhook: "https://x", after: -1m}]`:                                             "after",
		`notify: [{webhook: "https://x", hours: []}]`:                                              "hours is empty",
		`notify: [{webhook: "https://x", hours: ["mo-fr 7-17"]}]`:                                  `"mo-fr" is no day`,
		`notify: [{webhook: "https://x", hours: "mon 07:00-25:00"}]`:                               "00:00 to 24:00",
		`notify: [{webhook: "https://x", daily_limit: -1}]`:                                        "daily_limit",
		`notify: [{email: }]`:                                                                      "email",
		`notify: [{telegram: }]`:                                                                   "telegram",
		`heartbeat: {url: "x/s3cret"}`:                                                             "starts with https://",
		`heartbeat: {every: 1m}`:                                                                   `needs the key "url"`,
		`heartbeat: ""`:                                                                            "starts with https://",
		`http: {password: "${UNSET_HERE:-}"}`:                                                      "would leave the page open",
		`http: {public_url: "https://u:s3cret@x/"}`:                                                "no login",
		`http: {tls: {cert: c.yaml}}`:                                                              `needs the key "key"`,
		`http: {tls: {cert: c.yaml, key: c.yaml}}`:                                                 "matching pair",
		`alerts: {repeated_lockout: {more_than: 1}}`:                                               `did you mean "repeated_lockouts"`,
		`alerts: {weak_flame: {except: [x]}}`:                                                      "no device",
		`alerts: {rules: [{name: weak_flame, point: output, above: 1}]}`:                           "built-in rule",
		`alerts: {rules: [{name: a, point: output, above: 1, when: {phse: 60}}]}`:                  `did you mean "phase"`,
		`alerts: {rules: [{name: a, point: output, above: 1, when: {}}]}`:                          "needs a condition",
		`alerts: {rules: [{name: a, point: output, above: 1, when: {phase: firing}}]}`:             `phase "firing"`,
		`alerts: {rules: [{name: a, point: output, above: 1, when: {output: 5}}]}`:                 "measured value",
		`alerts: {rules: [{name: a, point: output}]}`:                                              "a rule needs",
		`alerts: {rules: [{name: a, point: output, above: 1, equals: 2}]}`:                         "a rule needs",
		`alerts: {rules: [{name: a, point: output, above: 1, below: 2}]}`:                          "outside the range",
		`alerts: {rules: [{name: a, point: output, above: 1, hysteresis: -1}]}`:                    "negative",
		`alerts: {rules: [{name: a, point: outpt, above: 1}]}`:                                     `did you mean "output"`,
		`alerts: {rules: [{name: a, device: relay, point: output, above: 1}]}`:                     "relay has no point",
		`alerts: {rules: [{name: a, point: o2, above: 1}]}`:                                        "excluded",
		`alerts: {rules: [{name: a, point: relay1, above: 1}]}`:                                    "no number",
		`alerts: {rules: [{name: a, point: relay1, equals: 2}]}`:                                   "true or false",
		`alerts: {rules: [{name: a, point: alarm3_state, equals: lockd}]}`:                         `did you mean "locked"`,
		`alerts: {rules: [{name: a, point: output, above: 1}, {name: a, point: phase, above: 1}]}`: "already has a rule",
	} {
		_, err := load(t, t.TempDir(), twoDevices+text, Whole)
		if said := fmt.Sprint(err); !strings.Contains(said, want) || !strings.Contains(said, "c.yaml:2: ") || strings.Contains(said, "s3cret") || strings.Contains(said, "\n") {
			t.Errorf("%s\ngives %s\nwant only %q", text, said, want)
		}
	}
}

func TestHoursThatLeaveNobodyToTellGetAWarning(t *testing.T) {
	const (
		office  = `{webhook: "https://x/1", hours: ["mon-fri 07:00-17:00"]}`
		nights  = `{webhook: "https://x/2", hours: ["17:00-07:00"]}`
		weekend = `{webhook: "https://x/3", hours: "sat,sun"}`
		boiler  = `{webhook: "https://x/4", devices: [boiler1]}`
		text    = "[a critical problem of %s falls outside every destination's `hours`, and is not told until they begin: %s]"
	)
	for entries, want := range map[string]string{
		office + "," + nights:                 fmt.Sprintf(text, "boiler1, relay", "sat 07:00 to sat 17:00, sun 07:00 to sun 17:00"),
		office + "," + nights + "," + weekend: "[]",
		weekend + "," + boiler:                fmt.Sprintf(text, "relay", "mon 00:00 to sat 00:00"),
		boiler:                                "[]",
	} {
		c, err := load(t, t.TempDir(), twoDevices+"notify: ["+entries+"]", Whole)
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(c.Warnings); got != want {
			t.Errorf("%s\nwarns %s\nwant  %s", entries, got, want)
		}
	}
}

func TestDestinationsOnNtfyShShareItsDailyLimit(t *testing.T) {
	c, err := load(t, t.TempDir(), twoDevices+`notify: [{ntfy: "https://ntfy.sh/a"}, {ntfy: "https://u:p@NTFY.sh:443/b"},
  {ntfy: "https://ntfy.sh/c", daily_limit: 0}, {ntfy: "https://x/d"}, {webhook: "https://x", daily_limit: 90}]`, Whole)
	if err != nil {
		t.Fatal(err)
	}
	var limits []int
	for _, n := range c.Notify {
		limits = append(limits, n.Rules.DailyLimit)
	}
	if got, want := fmt.Sprint(limits), "[125 125 0 0 90]"; got != want {
		t.Errorf("the limits are %s, want %s", got, want)
	}
}

func TestAnOpenPageGetsAWarning(t *testing.T) {
	for listen, want := range map[string]int{"127.0.0.1:80": 0, "localhost:80": 0, "[::1]:80": 0, "0.0.0.0:80": 1, ":80": 1, "192.0.2.1:80": 1} {
		if c, err := load(t, t.TempDir(), twoDevices+fmt.Sprintf("http: {listen: %q}", listen), Whole); err != nil || len(c.Warnings) != want {
			t.Error(listen, err, c)
		}
	}
}

func TestAWriteQueuesNotificationsWithoutTheirSecrets(t *testing.T) {
	if c, err := load(t, t.TempDir(), twoDevices+"notify: [{ntfy: '${UNSET_HERE}'}]\nheartbeat: ${UNSET_HERE}", BusesOnly); err != nil || c.Notify == nil {
		t.Error(c, err)
	}
}
