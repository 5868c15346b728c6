package config

import (
	"strings"

	"modbus-collector/collector"
)

// setListenOnly checks what a bus that never sends cannot have.
func setListenOnly(c *checker, bus *collector.Bus, written busFile) {
	bus.ListenOnly = written.ListenOnly
	if !bus.ListenOnly {
		return
	}
	if strings.HasPrefix(bus.URL, "tcp:") {
		c.Addf(written.At("listen_only"),
			"listen_only needs a serial port (rtu://) or a transparent gateway (rtuovertcp://): "+
				"a Modbus TCP server shows each client only its own replies")
	}
	for _, device := range written.Devices {
		if len(device.Writable) > 0 {
			c.Addf(device.At("writable"), "writable: the bus is listen_only, so nothing can be written. Remove `writable`")
		}
		if len(device.Tiers) > 0 || device.Poll != (pollFile{}) {
			c.warnf("%s: `poll` and `tiers` do nothing on a listen_only bus, where the other master picks the reads",
				device.Name)
		}
	}
}
