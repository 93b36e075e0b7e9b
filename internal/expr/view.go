package expr

import "math"

// Value is op of some numbers, as [Builder.Apply] means it, or NaN if that is undefined or infinite. It may reorder args.
func Value(op Op, args []float64) (v float64) {
	switch op {
	case Add:
		for _, a := range args {
			v += a
		}
	case Sub:
		v = args[0] - args[1]
	case Neg:
		v = -args[0]
	default:
		v = new(Tape).apply(op, 0, args)
	}
	if !finite(v) {
		return math.NaN()
	}
	return v
}

// Imports returns the names of the imported functions, which are only to be read.
func (t *Tape) Imports() []string { return t.imports }

// Callee returns the number of the imported function that the node in a slot calls, if it is a call.
func (t *Tape) Callee(slot int32) (function int, isCall bool) {
	n := &t.nodes[slot-t.vars]
	return int(n.c), n.op == opCall
}

// PopConst pops the top operand if it is a constant.
func (b *Builder) PopConst() (c float64, popped bool) {
	top := len(b.stack) - 1
	if !b.constant(top) {
		return 0, false
	}
	c = b.stack[top].c
	b.popTo(top)
	return c, true
}

// Operand is Coef times the value of a slot, or just Coef if Slot is [None].
type Operand struct {
	Slot int32
	Coef float64
}

// Slots is the number of the variables and the nodes. The root k of a [Function] has the slot vars + k.
func (t *Tape) Slots() (vars, all int32) { return t.vars, t.vars + t.size() }

// Operation appends to buffer the operands of the node in a slot, and returns
// the operation that [Builder.Apply] would need to make the node from them.
// The operation means nothing for a parameter, a call or a piecewise-linear term.
func (t *Tape) Operation(slot int32, buffer []Operand) (Op, []Operand) {
	k := slot - t.vars
	n := t.nodes[k]
	constant := Operand{None, n.c}
	if n.op == opConstPow {
		buffer = append(buffer, constant)
	}
	for i, s := range t.operands(k) {
		o := Operand{s, 1}
		if n.op == opLinear {
			o.Coef = t.coef[int(n.first)+i]
		}
		buffer = append(buffer, o)
	}
	switch n.op {
	case opLinear, opConst:
		if n.c != 0 || len(t.operands(k)) == 0 {
			buffer = append(buffer, constant)
		}
		return Add, buffer
	case opDivConst:
		return Div, append(buffer, constant)
	case opPowConst:
		return Pow, append(buffer, constant)
	case Square:
		return Pow, append(buffer, Operand{None, 2})
	case opConstPow:
		return Pow, buffer
	}
	return n.op, buffer
}
