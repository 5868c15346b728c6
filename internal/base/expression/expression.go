// Package expression checks and evaluates the expressions of computed points.
//
// The standard library's go/parser reads the syntax. Only arithmetic, comparisons and a fixed set of functions are
// accepted from it, so an expression cannot loop or reach anything but its inputs.
package expression

import (
	"errors"
	"fmt"
	"go/parser"
	"math"
	"strings"
	"time"
)

const longestText = 2000

// Expression is checked, and never changes.
type Expression struct {
	Text string
	// Inputs are the names of the points, as written, each once.
	Inputs []string
	// Calls are those of the functions that need the past. The caller works out their results.
	Calls []Call
	// IsCondition says that the result is true (1) or false (0).
	IsCondition bool
	root        term
}

// The functions that need the past.
const (
	Increase = "increase"
	Rate     = "rate"
	Integral = "integral"
)

// Call is one use of Increase, Rate or Integral.
type Call struct {
	Function string
	// Inputs are the places in Expression.Inputs that the argument uses. Increase and Rate have one: the counter.
	Inputs []int
	// Window is 0 for Integral.
	Window   time.Duration
	argument term
}

// term returns NaN for no value.
type term func(inputs, calls []float64) float64

// UnknownNameError is a name that is neither a point nor a function.
type UnknownNameError struct{ Name string }

func (e UnknownNameError) Error() string { return fmt.Sprintf("there is no point %.130q", e.Name) }

// Parse checks an expression. isPoint tells a name with a dash from a subtraction: the longest known name counts.
func Parse(text string, isPoint func(name string) bool) (*Expression, error) {
	if len(text) > longestText {
		return nil, fmt.Errorf("it is longer than the limit of %d characters; split it into several points", longestText)
	}
	c := &compiler{Expression: &Expression{Text: text}}
	source, err := c.replaceWords(text, isPoint)
	if err != nil {
		return nil, err
	}
	tree, err := parser.ParseExpr(source)
	if err != nil {
		return nil, syntaxError(text)
	}
	c.root, err = c.compile(tree)
	if err != nil {
		return nil, err
	}
	if len(c.Inputs) == 0 {
		return nil, errors.New("it names no point, so it would never be worked out")
	}
	c.IsCondition = isCondition(tree)
	return c.Expression, nil
}

// syntaxError replaces the parser's message, which speaks of Go and of words that the user did not write.
func syntaxError(text string) error {
	switch {
	case strings.Count(text, "(") != strings.Count(text, ")"):
		return errors.New("its brackets do not pair up")
	case strings.Contains(text, "**"):
		return errors.New("write a power as pow(x, 2)")
	case strings.Count(text, "=") == 1 && !strings.ContainsAny(text, "<>!"):
		return errors.New("compare with ==, and leave out any `name =` at the start")
	}
	return errors.New("a value or an operator is missing; also, a decimal number takes a dot, not a comma")
}

// Evaluate takes the values of Inputs and the results of Calls. It is not ok after a division by 0 or an overflow.
func (e *Expression) Evaluate(inputs, calls []float64) (result float64, ok bool) {
	result = e.root(inputs, calls)
	return result, !math.IsNaN(result)
}

// Argument evaluates the call's first argument, from the values of the expression's Inputs.
func (c *Call) Argument(inputs []float64) (result float64, ok bool) {
	result = c.argument(inputs, nil)
	return result, !math.IsNaN(result)
}

// SplitName splits DEVICE.POINT. A point's name has no dot, but a device's may. device is "" for a plain POINT.
func SplitName(name string) (device, point string) {
	dot := strings.LastIndexByte(name, '.')
	return name[:max(dot, 0)], name[dot+1:]
}
