//go:build linux || darwin

package clock

import (
	"time"

	"golang.org/x/sys/unix"
)

// timeAsleep returns how long the system has been suspended since it booted.
func timeAsleep() time.Duration {
	var with, without unix.Timespec
	if unix.ClockGettime(withSleep, &with) != nil || unix.ClockGettime(withoutSleep, &without) != nil {
		return 0
	}
	return time.Duration(with.Nano() - without.Nano())
}
