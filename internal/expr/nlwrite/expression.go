package nlwrite

import (
	"slices"

	"github.com/sqppen/sqppen/internal/expr"
)

// opcodes are the format's, for the operations that SIF and package model can give. Those of
// sumList, Min and Max are followed by a count.
var opcodes = [...]uint8{
	expr.Add: 0, expr.Mul: 2, expr.Div: 3, expr.Rem: 4, expr.Pow: 5, expr.Min: 11, expr.Max: 12,
	expr.Floor: 13, expr.Ceil: 14, expr.Abs: 15, expr.Neg: 16, expr.Or: 20, expr.And: 21,
	expr.LT: 22, expr.LE: 23, expr.EQ: 24, expr.GE: 28, expr.GT: 29, expr.NE: 30, expr.Not: 34, expr.If: 35,
	expr.Tanh: 37, expr.Tan: 38, expr.Sqrt: 39, expr.Sinh: 40, expr.Sin: 41, expr.Log10: 42, expr.Log: 43, expr.Exp: 44,
	expr.Cosh: 45, expr.Cos: 46, expr.Atanh: 47, expr.Atan2: 48, expr.Atan: 49, expr.Asinh: 50, expr.Asin: 51,
	expr.Acosh: 52, expr.Acos: 53, expr.IntDiv: 55,
}

const sumList = 54

func (w *writer) opcode(op expr.Op) { w.line("o", float64(opcodes[op])) }

func (w *writer) root(f expr.Function) {
	if f.Root == expr.None {
		w.line("n", 0)
	} else {
		w.operation(w.vars + f.Root)
	}
}

// operation writes the node in a slot, in prefix form. The operands that wait are on a stack, the next one last.
func (w *writer) operation(slot int32) {
	for w.open(slot); len(w.operands) > 0; {
		o := w.operands[len(w.operands)-1]
		w.operands = w.operands[:len(w.operands)-1]
		w.operand(o)
	}
}

// open writes the head of the node in a slot, and stacks its operands.
func (w *writer) open(slot int32) {
	if i := int(slot - w.vars); i < len(w.Params) {
		w.line("n", w.Params[i])
		return
	}
	first := len(w.operands)
	var op expr.Op
	op, w.operands = operation(w.Tape, slot, w.operands)
	slices.Reverse(w.operands[first:])
	count := len(w.operands) - first
	switch function, isCall := w.Tape.Callee(slot); {
	case isCall:
		w.printf("f%d %d\n", function, count)
	case op == expr.Add && count == 1:
	case op == expr.Add && count > 2:
		w.line("o", sumList)
		w.line("", float64(count))
	case op == expr.Min || op == expr.Max:
		w.opcode(op)
		w.line("", float64(count))
	default:
		w.opcode(op)
	}
}

func (w *writer) operand(o expr.Operand) {
	switch {
	case o.Slot == expr.None:
		w.line("n", o.Coef)
		return
	case o.Coef == -1:
		w.opcode(expr.Neg)
	case o.Coef != 1:
		w.opcode(expr.Mul)
		w.line("n", o.Coef)
	}
	if number := w.number[o.Slot]; number != expr.None {
		w.line("v", float64(number))
	} else {
		w.open(o.Slot)
	}
}
