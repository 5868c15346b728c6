package phrase

import (
	"fmt"
	"time"
)

// Span writes a duration for people, as in "45 s", "2 min" or "1 h 30 min".
func Span(d time.Duration) string {
	seconds := int(d.Round(time.Second).Seconds())
	large, largeUnit, small, smallUnit := seconds/3600, "h", seconds/60%60, "min"
	switch {
	case seconds < 60:
		return fmt.Sprint(seconds, " s")
	case seconds < 3600:
		large, largeUnit, small, smallUnit = seconds/60, "min", seconds%60, "s"
	case large >= 48:
		large, largeUnit, small, smallUnit = large/24, "days", large%24, "h"
	}
	if small == 0 {
		return fmt.Sprint(large, " ", largeUnit)
	}
	return fmt.Sprint(large, " ", largeUnit, " ", small, " ", smallUnit)
}
