package config

import (
	"strings"
	"testing"
)

func TestRS485ModeAndHighAddresses(t *testing.T) {
	parse := func(keys string) (*Config, error) {
		return Parse("c", []byte("buses: [{"+keys+", devices: [{name: a, map: lmv5, address: 248}, {name: b, map: lmv5, address: 255}]}]"))
	}
	if c, err := parse(`url: "rtu:///x", rs485: true, rs485_invert_rts: true`); err != nil || !c.Buses[0].RS485 || !c.Buses[0].InvertRTS {
		t.Errorf("got %+v and %v", c, err)
	}
	for keys, want := range map[string]string{
		`url: "rtu:///x", rs485_invert_rts: true`: "needs `rs485: true`",
		`url: "tcp://gateway", rs485: true`:       "for a serial port",
	} {
		if _, err := parse(keys); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", keys, err)
		}
	}
}
