package wire

import (
	"log/slog"
	"time"
)

// link is what the transports that own their port have in common.
type link struct {
	settings Settings
	log      *slog.Logger
	codec    *Codec
	openPort func() (Port, error)

	port       Port
	quietUntil time.Time
}

func (l *link) closePort() {
	if l.port != nil {
		_ = l.port.Close()
		l.port = nil
	}
}

func (l *link) close() {
	l.closePort()
	l.codec.close()
}
