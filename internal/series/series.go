// Package series holds a device's values over time, for the trends and the flight recorder alike.
//
// A Ring keeps each sample of the last minutes. A Rollup sums values up by the minute or the hour. Both give a File,
// which is the one stored format. Times are milliseconds on a clock that never steps: see clock.Moment.
// Nothing here has a clock or a lock.
package series

// Value is a sample, or the summary of a minute or an hour.
type Value struct {
	// Number is a sample's value, or a summary's mean. Of a Stepped channel it is the last value.
	Number float64
	// Min and Max are set in a summary.
	Min, Max float64
	// Minutes is how many minutes with a value a summary covers. It is 0 in a sample.
	Minutes int
	// Missing, if not empty, is the quality that a sample had in place of a value.
	Missing string
}

// Summary sums up values, which are added oldest first. The zero Summary is empty.
type Summary struct {
	sum, min, max, last float64
	// weight counts the samples, or the minutes of the summaries.
	weight int
}

// Add takes a good sample or a summary.
func (s *Summary) Add(v Value) {
	weight := v.Minutes
	if weight == 0 {
		weight = 1
		v.Min, v.Max = v.Number, v.Number
	}
	if s.weight == 0 || v.Min < s.min {
		s.min = v.Min
	}
	if s.weight == 0 || v.Max > s.max {
		s.max = v.Max
	}
	s.sum += v.Number * float64(weight)
	s.weight += weight
	s.last = v.Number
}

// Empty reports whether nothing was added.
func (s *Summary) Empty() bool { return s.weight == 0 }

// Value returns the result, with the last value if stepped and otherwise the mean.
func (s *Summary) Value(stepped bool) Value {
	v := Value{Number: s.last, Min: s.min, Max: s.max, Minutes: s.weight}
	if !stepped {
		// Rounding in the sum must not take the mean of equal values out of their range.
		v.Number = min(max(s.sum/float64(s.weight), s.min), s.max)
	}
	return v
}
