package expression

import (
	"errors"
	"fmt"
	"go/ast"
	"go/token"
	"math"
	"slices"
	"strconv"
)

// compiler turns the parser's tree into terms.
type compiler struct {
	*Expression
	words []word
	// within is the call whose argument is being compiled, or nil.
	within *Call
}

var functionNames = []string{"abs", "if", Increase, Integral, "max", "min", "pow", Rate, "round", "sqrt"}

func (c *compiler) compile(node ast.Expr) (term, error) {
	switch node := ast.Unparen(node).(type) {
	case *ast.Ident:
		return c.value(c.wordOf(node))
	case *ast.UnaryExpr:
		return c.unary(node)
	case *ast.BinaryExpr:
		return c.binary(node)
	case *ast.CallExpr:
		return c.call(node)
	}
	return nil, syntaxError(c.Text)
}

func (c *compiler) compileAll(nodes ...ast.Expr) ([]term, error) {
	terms := make([]term, len(nodes))
	for i, node := range nodes {
		var err error
		terms[i], err = c.compile(node)
		if err != nil {
			return nil, err
		}
	}
	return terms, nil
}

// wordOf returns the zero word for a node that is no placeholder.
func (c *compiler) wordOf(node ast.Expr) word {
	placeholder, ok := ast.Unparen(node).(*ast.Ident)
	if !ok {
		return word{}
	}
	index, _ := strconv.Atoi(placeholder.Name[1:]) // replaceWords wrote it
	return c.words[index]
}

func (c *compiler) value(w word) (term, error) {
	switch {
	case w.window != 0:
		return nil, errors.New("a time such as 24h can only be the window of increase or rate")
	case w.point == "":
		return func(_, _ []float64) float64 { return w.number }, nil
	}
	if !slices.Contains(c.Inputs, w.point) {
		c.Inputs = append(c.Inputs, w.point)
	}
	index := slices.Index(c.Inputs, w.point)
	if c.within != nil {
		c.within.Inputs = append(c.within.Inputs, index)
	}
	return func(inputs, _ []float64) float64 { return inputs[index] }, nil
}

func (c *compiler) unary(node *ast.UnaryExpr) (term, error) {
	operand, err := c.compile(node.X)
	switch node.Op {
	case token.ADD:
		return operand, err
	case token.SUB:
		return apply(operand, func(x float64) float64 { return -x }), err
	case token.NOT:
		return apply(operand, func(x float64) float64 { return oneIf(x == 0) }), err
	}
	return nil, syntaxError(c.Text)
}

func (c *compiler) binary(node *ast.BinaryExpr) (term, error) {
	terms, err := c.compileAll(node.X, node.Y)
	if err != nil {
		return nil, err
	}
	left, right := terms[0], terms[1]
	truthOfRight := apply(right, func(x float64) float64 { return oneIf(x != 0) })
	switch node.Op {
	case token.LAND:
		return choose(left, truthOfRight, func(_, _ []float64) float64 { return 0 }), nil
	case token.LOR:
		return choose(left, func(_, _ []float64) float64 { return 1 }, truthOfRight), nil
	}
	operate := operators[node.Op]
	if operate == nil {
		return nil, fmt.Errorf("%s is no operator here", node.Op)
	}
	if _, chained := node.X.(*ast.BinaryExpr); chained && isCondition(node) && isCondition(node.X) {
		return nil, errors.New("write a < b < c as a < b and b < c")
	}
	return combine(left, right, operate), nil
}

var operators = map[token.Token]func(a, b float64) float64{
	token.ADD: func(a, b float64) float64 { return a + b },
	token.SUB: func(a, b float64) float64 { return a - b },
	token.MUL: func(a, b float64) float64 { return a * b },
	token.QUO: func(a, b float64) float64 { return a / b },
	token.REM: math.Mod,
	token.EQL: func(a, b float64) float64 { return oneIf(a == b) },
	token.NEQ: func(a, b float64) float64 { return oneIf(a != b) },
	token.LSS: func(a, b float64) float64 { return oneIf(a < b) },
	token.LEQ: func(a, b float64) float64 { return oneIf(a <= b) },
	token.GTR: func(a, b float64) float64 { return oneIf(a > b) },
	token.GEQ: func(a, b float64) float64 { return oneIf(a >= b) },
}

func isCondition(node ast.Expr) bool {
	switch node := ast.Unparen(node).(type) {
	case *ast.UnaryExpr:
		return node.Op == token.NOT
	case *ast.BinaryExpr:
		return node.Op.Precedence() <= token.EQL.Precedence()
	}
	return false
}

func (c *compiler) call(node *ast.CallExpr) (term, error) {
	name := c.wordOf(node.Fun).function
	switch name {
	case "":
		return nil, errors.New("an operator is missing before a bracket")
	case Increase, Rate, Integral:
		return c.callWithPast(name, node.Args)
	}
	args, err := c.compileAll(node.Args...)
	switch {
	case err != nil:
		return nil, err
	case name == "if" && len(args) == 3:
		return choose(args[0], args[1], args[2]), nil
	case name == "pow" && len(args) == 2:
		return combine(args[0], args[1], math.Pow), nil
	case name == "abs" && len(args) == 1:
		return apply(args[0], math.Abs), nil
	case name == "round" && len(args) == 1:
		return apply(args[0], math.Round), nil
	case name == "sqrt" && len(args) == 1:
		return apply(args[0], math.Sqrt), nil
	case name == "min" && len(args) >= 2:
		return fold(args, math.Min), nil
	case name == "max" && len(args) >= 2:
		return fold(args, math.Max), nil
	}
	forms := map[string]string{
		"if": "condition, a, b", "pow": "x, n", "abs": "x", "round": "x", "sqrt": "x", "min": "a, b, ...", "max": "a, b, ...",
	}
	return nil, fmt.Errorf("write %s as %[1]s(%s)", name, forms[name])
}

func (c *compiler) callWithPast(name string, args []ast.Expr) (term, error) {
	call := Call{Function: name}
	switch {
	case c.within != nil:
		return nil, fmt.Errorf("%s cannot stand inside %s; give it a point of its own", name, c.within.Function)
	case name == Integral && len(args) != 1:
		return nil, errors.New("integral takes one value, as in integral(power)")
	case name == Integral:
	case len(args) != 2 || c.wordOf(args[0]).point == "" || c.wordOf(args[1]).window == 0:
		return nil, fmt.Errorf("%s takes one counter and a window, as in %[1]s(volume, 24h)", name)
	default:
		call.Window = c.wordOf(args[1]).window
	}
	c.within = &call
	argument, err := c.compile(args[0])
	c.within = nil
	if err == nil && len(call.Inputs) == 0 {
		err = errors.New("integral needs a point, as in integral(power)")
	}
	call.argument = argument
	index := len(c.Calls)
	c.Calls = append(c.Calls, call)
	return func(_, calls []float64) float64 { return calls[index] }, err
}
