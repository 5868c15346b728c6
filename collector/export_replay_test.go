package collector

import (
	"log/slog"
	"net"

	"modbus-collector/collector/internal/wire"
)

// UseConnections has each bus use what connect returns for its URL, so that it can run on a fake clock.
func (c *Collector) UseConnections(connect func(url string) net.Conn) {
	c.openLine = func(s wire.Settings, log *slog.Logger) *wire.Line {
		return wire.NewLineOn(s, log, func() (wire.Port, error) { return wire.SocketPort{Conn: connect(s.URL)}, nil })
	}
	c.openTap = func(s wire.Settings) (*wire.Tap, error) {
		return wire.TapOn(wire.SocketPort{Conn: connect(s.URL)}), nil
	}
}
