package expression

import "math"

// largest leaves room for a change of unit.
const largest = 1e300

// The functions in this file build terms. Each passes on "no value", which min or a comparison would otherwise hide.

func apply(operand term, f func(float64) float64) term {
	return func(inputs, calls []float64) float64 {
		x := operand(inputs, calls)
		if math.IsNaN(x) {
			return x
		}
		return f(x)
	}
}

func combine(left, right term, f func(a, b float64) float64) term {
	return func(inputs, calls []float64) float64 {
		a, b := left(inputs, calls), right(inputs, calls)
		result := f(a, b)
		if math.IsNaN(a) || math.IsNaN(b) || math.Abs(result) > largest {
			return math.NaN()
		}
		return result
	}
}

func fold(terms []term, f func(a, b float64) float64) term {
	result := terms[0]
	for _, next := range terms[1:] {
		result = combine(result, next, f)
	}
	return result
}

// choose evaluates only the branch that it takes, so that a condition can guard a division.
func choose(condition, then, otherwise term) term {
	return func(inputs, calls []float64) float64 {
		switch holds := condition(inputs, calls); {
		case math.IsNaN(holds):
			return holds
		case holds != 0:
			return then(inputs, calls)
		}
		return otherwise(inputs, calls)
	}
}

func oneIf(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}
