package nlfile

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sqppen/sqppen/internal/expr"
)

// operator says how to read and compile an opcode.
type operator struct {
	op    expr.Op
	arity int8 // 0 if the opcode is unknown
}

const (
	listArity      = -1 // a count follows the opcode
	piecewiseArity = -2 // a table follows the opcode

	opcodeNumberOfStrings = 61
	opcodeIfStrings       = 65
	opcodeCall            = 7 // no file has this opcode, so it can stand for an f node
)

var operators = [...]operator{
	0: {expr.Add, 2}, 1: {expr.Sub, 2}, 2: {expr.Mul, 2}, 3: {expr.Div, 2}, 4: {expr.Rem, 2}, 5: {expr.Pow, 2},
	6: {expr.Less, 2}, 11: {expr.Min, listArity}, 12: {expr.Max, listArity},
	13: {expr.Floor, 1}, 14: {expr.Ceil, 1}, 15: {expr.Abs, 1}, 16: {expr.Neg, 1},
	20: {expr.Or, 2}, 21: {expr.And, 2}, 22: {expr.LT, 2}, 23: {expr.LE, 2}, 24: {expr.EQ, 2},
	28: {expr.GE, 2}, 29: {expr.GT, 2}, 30: {expr.NE, 2}, 34: {expr.Not, 1}, 35: {expr.If, 3},
	37: {expr.Tanh, 1}, 38: {expr.Tan, 1}, 39: {expr.Sqrt, 1}, 40: {expr.Sinh, 1}, 41: {expr.Sin, 1},
	42: {expr.Log10, 1}, 43: {expr.Log, 1}, 44: {expr.Exp, 1}, 45: {expr.Cosh, 1}, 46: {expr.Cos, 1},
	47: {expr.Atanh, 1}, 48: {expr.Atan2, 2}, 49: {expr.Atan, 1}, 50: {expr.Asinh, 1}, 51: {expr.Asin, 1},
	52: {expr.Acosh, 1}, 53: {expr.Acos, 1}, 54: {expr.Add, listArity},
	55: {expr.IntDiv, 2}, 56: {expr.Precision, 2}, 57: {expr.Round, 2}, 58: {expr.Trunc, 2},
	59: {expr.Count, listArity}, 60: {expr.NumberOf, listArity}, opcodeNumberOfStrings: {expr.NumberOf, listArity},
	// atleast, atmost, exactly and their negations compare a number with a count.
	62: {expr.LE, 2}, 63: {expr.GE, 2}, 66: {expr.EQ, 2}, 67: {expr.GT, 2}, 68: {expr.LT, 2}, 69: {expr.NE, 2},
	64: {arity: piecewiseArity}, opcodeIfStrings: {expr.If, 3},
	70: {expr.And, listArity}, 71: {expr.Or, listArity}, 72: {expr.If, 3}, 73: {expr.Iff, 2},
	74: {expr.AllDiff, listArity}, 75: {expr.NotAllDiff, listArity},
	76: {expr.Pow, 2}, 77: {expr.Square, 1}, 78: {expr.Pow, 2}, 79: {expr.Logistic, 1}, 80: {expr.SignPow, 2},
}

// expressions is the reader's state for expressions.
type expressions struct {
	builder *expr.Builder
	open    []openOperator // in place of recursion
	tables  [][]float64    // of the open piecewise-linear terms

	// Defined variables mostly come in order. The map holds those that do not.
	defined      []expr.Shared
	definedEarly map[int]expr.Shared

	declared  map[int]*declaration
	openCalls []int // the functions of those in open
}

// openOperator is an operator whose operands are still being read.
type openOperator struct {
	operands, missing int32
	opcode            uint8
}

// root reads the expression of a row or an objective.
func (r *reader) root() int32 {
	if r.expression(); r.err != nil {
		return expr.None
	}
	return r.builder.Root()
}

// expression reads an expression in prefix order, and leaves it on the builder's stack.
func (r *reader) expression() {
	b := r.builder
	for {
		switch r.peek() { // first the common cases, with few calls
		case 'v':
			if j, plain := r.plainLine(r.Vars); plain {
				if b.Var(j); r.closeOperators() {
					return
				}
				continue
			}
		case 'o':
			if r.plainOperator() {
				continue
			}
		}
		switch letter := r.letter(); letter {
		case 'o':
			if r.operator(); r.err == nil {
				continue
			}
		case 'v':
			r.variable()
		case 'h':
			r.stringConstant()
		case 'f':
			if r.call() && r.err == nil {
				continue
			}
		default:
			b.Const(r.constant(letter, "an expression"))
		}
		if r.end(); r.err != nil || r.closeOperators() {
			return
		}
	}
}

// closeOperators applies those that the latest operand completes, and says whether that was all of them.
func (r *reader) closeOperators() bool {
	for len(r.open) > 0 {
		top := &r.open[len(r.open)-1]
		top.missing--
		o := operators[top.opcode]
		if o.op == expr.Add && o.arity == listArity && top.missing < top.operands-1 {
			r.builder.Apply(expr.Add, 2) // term by term, so that a long sum needs no deep stack
		}
		switch {
		case top.missing > 0:
			return false
		case top.opcode == opcodeCall:
			r.closeCall(int(top.operands))
		case o.arity == piecewiseArity:
			last := len(r.tables) - 1
			r.builder.Piecewise(r.tables[last])
			r.tables = r.tables[:last]
		case o.op != expr.Add || o.arity != listArity:
			r.builder.Apply(o.op, int(top.operands))
		}
		r.open = r.open[:len(r.open)-1]
	}
	return true
}

// plainOperator opens one of a fixed arity from a plain line, or else reads nothing.
func (r *reader) plainOperator() bool {
	pos, line := r.pos, r.line
	opcode, plain := r.plainLine(opcodeIfStrings)
	if n := int32(operators[opcode].arity); plain && n > 0 && len(r.open) < maxDepth {
		r.open = append(r.open, openOperator{n, n, uint8(opcode)})
		return true
	}
	r.pos, r.line = pos, line
	return false
}

func (r *reader) operator() {
	opcode := r.sized(r.opcodeSize)
	if uint64(opcode) >= uint64(len(operators)) || operators[opcode].arity == 0 {
		r.fail(fmt.Errorf("unknown operator o%d", opcode))
		return
	}
	if opcode == opcodeIfStrings {
		r.noteString()
	}
	r.checkDepth()
	r.end()
	n := int(operators[opcode].arity)
	if n < 0 {
		r.begin()
		count := r.count()
		if count == 0 {
			r.fail(fmt.Errorf("operator o%d has an empty list", opcode))
		}
		r.end()
		if n == piecewiseArity {
			r.piecewiseTable(count)
			count = 1
		}
		n = count
	}
	r.open = append(r.open, openOperator{int32(n), int32(n), uint8(opcode)})
}

func (r *reader) checkDepth() {
	if len(r.open) == maxDepth {
		r.fail(fmt.Errorf("the expression is nested deeper than the limit of %d", maxDepth))
	}
}

func (r *reader) constant(letter byte, expected string) float64 {
	switch letter {
	case 'n':
		return r.real()
	case 's':
		return float64(r.sized(2))
	case 'l':
		return float64(r.integer())
	}
	r.fail(fmt.Errorf("expected %s, found %q", expected, letter))
	return 0
}

func (r *reader) piecewiseTable(slopes int) {
	var table []float64
	for i := 0; i < 2*slopes-1 && r.err == nil; i++ {
		v := r.constant(r.letter(), "a slope or a breakpoint")
		if i%2 == 0 && v-v != 0 {
			r.fail(errors.New("a piecewise-linear term has an infinite slope"))
		} else if i%2 == 1 && i > 1 && v < table[i-2] {
			r.fail(errors.New("the breakpoints of a piecewise-linear term are out of order"))
		}
		table = append(table, v)
		r.end()
	}
	r.tables = append(r.tables, table)
}

// variable reads the index of a variable or a defined variable, and pushes it.
func (r *reader) variable() {
	i := r.index(r.Vars+r.definedVars, "variable")
	if i < r.Vars {
		r.builder.Var(i)
	} else if s, ok := r.definition(i - r.Vars); ok {
		r.builder.Use(s)
	} else {
		r.fail(fmt.Errorf("defined variable v%d is used before its V segment", i))
	}
}

func (r *reader) definition(i int) (expr.Shared, bool) {
	if i < len(r.defined) {
		return r.defined[i], true
	}
	s, ok := r.definedEarly[i]
	return s, ok
}

// definedVariable reads a V segment.
func (r *reader) definedVariable() {
	i := r.index(r.Vars+r.definedVars, "defined variable") - r.Vars
	if i < 0 {
		r.fail(fmt.Errorf("segment V%d defines one of the model's own variables", i+r.Vars))
	} else if _, seen := r.definition(i); seen {
		r.fail(fmt.Errorf("a second V%d segment", i+r.Vars))
	}
	terms := r.count()
	r.integer() // who uses it
	r.end()
	b := r.builder
	b.Const(0)
	for range terms {
		r.begin()
		r.variable()
		b.Const(r.finiteReal())
		if r.end(); r.err != nil {
			return
		}
		b.Apply(expr.Mul, 2)
		b.Apply(expr.Add, 2)
	}
	if r.expression(); r.err != nil {
		return
	}
	b.Apply(expr.Add, 2)
	if i == len(r.defined) {
		r.defined = append(r.defined, b.Share())
		return
	}
	if r.definedEarly == nil {
		r.definedEarly = map[int]expr.Shared{}
	}
	r.definedEarly[i] = b.Share()
}

func (r *reader) stringConstant() {
	takeStrings := []uint8{opcodeNumberOfStrings, opcodeIfStrings, opcodeCall}
	if n := len(r.open); n == 0 || !slices.Contains(takeStrings, r.open[n-1].opcode) {
		r.fail(errors.New("expected a number, found a string"))
	}
	r.noteString()
	r.builder.String(r.literal())
}
