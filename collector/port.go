package collector

import (
	"errors"
	"log/slog"

	"modbus-collector/collector/internal/wire"
)

// CheckPort returns an error if another program has the bus's serial port. A port that is missing is no error: it may
// come.
func (b Bus) CheckPort(log *slog.Logger) error {
	if !b.isSerial() {
		return nil
	} else if b.ListenOnly {
		return checkTap(b.line())
	}
	line := wire.NewLine(b.line(), log)
	defer line.Close()
	if err := line.Open(); errors.Is(err, wire.ErrPortBusy) {
		return err
	}
	return nil
}

// checkTap is CheckPort for a port that must not be opened for writing.
func checkTap(line wire.Settings) error {
	tap, err := wire.OpenTap(line)
	if err == nil {
		_ = tap.Close()
	} else if errors.Is(err, wire.ErrPortBusy) {
		return err
	}
	return nil
}
