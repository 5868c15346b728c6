//go:build !linux && !darwin

package clock

import "time"

// timeAsleep is 0, since on Windows the monotonic clock runs on during sleep.
func timeAsleep() time.Duration { return 0 }
