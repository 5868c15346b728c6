package config

import (
	"fmt"
	"strings"
	"testing"
)

func TestServe(t *testing.T) {
	for bus, want := range map[string]string{
		`serve: {listen: "127.0.0.1:5020"}`:                                       "&{127.0.0.1:5020 [] 1}",
		`serve: "localhost:5020"`:                                                 "&{localhost:5020 [] 1}",
		`serve: {listen: ":5020", allow: [192.168.1.20, 10.0.0.0/8, "fd00::/8"]}`: "&{:5020 [192.168.1.20/32 10.0.0.0/8 fd00::/8] 1}",
		`serve: {listen: "0.0.0.0:5020"}`:                                         "c.yaml:4:%list who may connect",
		`serve: {listen: ":5020", allow: []}`:                                     "c.yaml:4:%list who may connect",
		`serve: {listen: "0.0.0.0:5020", allow: [controller]}`:                    "c.yaml:4:%expected an IP address",
		`serve: {listen: 5020}`:                                                   "c.yaml:4:%expected an address and a port",
		`serve: {listen: "127.0.0.1:5021"}`:                                       "c.yaml:4:%already served by the bus bus1",
		`serve: {listen: "127.0.0.1:5020"}, listen_only: true`:                    "c.yaml:4:%Remove one of the two",
	} {
		config, err := load(t, t.TempDir(), `units: us
buses:
  - {url: "rtu:///dev/ttyUSB0", serve: "127.0.0.1:5021", devices: [{name: a, map: lmv5, address: 1}]}
  - {url: "rtu:///dev/ttyUSB1", `+bus+`, devices: [{name: b, map: lmv5, address: 1}]}
`, BusesOnly)
		got := fmt.Sprint(err)
		if err == nil {
			got = fmt.Sprint(config.Buses[1].Serve)
		}
		for part := range strings.SplitSeq(want, "%") {
			if !strings.Contains(got, part) {
				t.Errorf("%s gave %s, want %s", bus, got, want)
			}
		}
	}
}
