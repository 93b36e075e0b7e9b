// Package lanes runs straight-line code on many sets of inputs at once, one in
// each lane of its registers.
//
// Nearly every instruction is a·b + c, rounded twice. That is an exact sum,
// difference or product when an operand is ±1 or −0, so the inner loop never
// branches on the operation, and every instruction set gives the same bits.
package lanes

import "math"

// Value is a result in a [Graph].
type Value int32

// The values that every graph has.
const (
	// Zero is −0, which changes nothing that it is added to.
	Zero Value = iota
	One
	MinusOne
)

// Func computes what arithmetic cannot, in as many lanes as dst has. dst is none of the others.
type Func func(dst, a, b, c, d []float64)

// MostArgs is the number of arguments of a [Func].
const MostArgs = 4

type kind uint8

const (
	literal kind = iota
	input
	mulAdd
	quotient
	squareRoot
	call
)

type node struct {
	args  [MostArgs]Value
	index int32 // among the literals, the inputs or the functions
	kind  kind
	// costly values are kept for later stages, which compute the others again.
	costly bool
}

// Graph collects the code. Only what an output needs is compiled.
type Graph struct {
	nodes    []node
	literals []float64
	byBits   map[uint64]Value
	funcs    []Func
	inputs   int32
}

// NewGraph returns a graph with no code.
func NewGraph() *Graph {
	g := &Graph{byBits: map[uint64]Value{}, nodes: make([]node, 0, 64)}
	for _, c := range []float64{math.Copysign(0, -1), 1, -1} {
		g.Literal(c)
	}
	return g
}

// Size is the number of values so far.
func (g *Graph) Size() int { return len(g.nodes) }

func (g *Graph) add(n node) Value {
	if len(g.nodes) == cap(g.nodes) { // append would grow by a quarter, and touch five times the memory
		g.nodes = append(make([]node, 0, 2*len(g.nodes)), g.nodes...)
	}
	g.nodes = append(g.nodes, n)
	return Value(len(g.nodes) - 1)
}

// Literal is a number that is the same in every lane.
func (g *Graph) Literal(c float64) Value {
	v, known := g.byBits[math.Float64bits(c)]
	if !known {
		v = g.add(node{kind: literal, index: int32(len(g.literals))})
		g.literals, g.byBits[math.Float64bits(c)] = append(g.literals, c), v
	}
	return v
}

// Number returns the number that v stands for, if it is a literal.
func (g *Graph) Number(v Value) (float64, bool) {
	if n := &g.nodes[v]; n.kind == literal {
		return g.literals[n.index], true
	}
	return 0, false
}

// Input is the next of the values that the caller supplies, and its register.
func (g *Graph) Input() (Value, Register) {
	g.inputs++
	return g.add(node{kind: input, index: g.inputs - 1}), Register(g.inputs - 1)
}

// MulAdd is a·b + c.
func (g *Graph) MulAdd(a, b, c Value) Value {
	switch {
	case c == Zero && a == One:
		return b
	case c == Zero && b == One:
		return a
	}
	if x, ok := g.Number(a); ok {
		if y, ok := g.Number(b); ok {
			if z, ok := g.Number(c); ok {
				return g.Literal(float64(x*y) + z)
			}
		}
	}
	return g.add(node{kind: mulAdd, args: [MostArgs]Value{a, b, c}})
}

// Mul is a·b.
func (g *Graph) Mul(a, b Value) Value { return g.MulAdd(a, b, Zero) }

// Add is a + b.
func (g *Graph) Add(a, b Value) Value { return g.MulAdd(a, One, b) }

// Scale is c·a.
func (g *Graph) Scale(c float64, a Value) Value { return g.Mul(g.Literal(c), a) }

// Div is a/b.
func (g *Graph) Div(a, b Value) Value {
	if x, ok := g.Number(a); ok {
		if y, ok := g.Number(b); ok {
			return g.Literal(x / y)
		}
	}
	return g.add(node{kind: quotient, args: [MostArgs]Value{a, b}, costly: true})
}

// Sqrt is √a.
func (g *Graph) Sqrt(a Value) Value {
	return g.add(node{kind: squareRoot, args: [MostArgs]Value{a}, costly: true})
}

// Call is f of up to four arguments. The rest are [Zero].
func (g *Graph) Call(f Func, args ...Value) Value {
	n := node{kind: call, index: int32(len(g.funcs)), costly: true}
	copy(n.args[:], args)
	g.funcs = append(g.funcs, f)
	return g.add(n)
}

// Guard is v where a is finite, and otherwise NaN.
func (g *Graph) Guard(v, a Value) Value { return g.MulAdd(a, Zero, v) }
