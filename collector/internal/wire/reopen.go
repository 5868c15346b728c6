package wire

import "time"

// ReopenDelay is how long a port is left alone after so many failures in a row.
func ReopenDelay(failures int) time.Duration {
	return min(time.Duration(failures-1)*time.Second, 5*time.Second)
}
