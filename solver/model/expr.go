package model

import (
	"fmt"
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/expr"
	"github.com/sqppen/sqppen/solver"
)

// Expr is a constant, a variable, a parameter or a function of those. Its zero value is the constant 0.
// An expression that is used several times is evaluated once.
type Expr struct {
	model *Model // nil for a constant
	id    int32
	value float64 // of a constant
}

type kind uint8

const (
	varNode   kind = iota // number a
	paramNode             // number a
	unaryNode             // of node a
	// binaryNode is of nodes a and b, one of which may be theConstant.
	binaryNode
	listNode // of Model.operands[a:b]
	callNode // the same, for the function numbered c
)

const theConstant = -1

type node struct {
	kind kind
	op   expr.Op
	a, b int32
	c    float64
}

func (m *Model) add(n node) Expr {
	if max(len(m.nodes), len(m.operands)) >= math.MaxInt32 {
		m.fail("the model has more than the limit of %d operations", math.MaxInt32)
		return Expr{}
	}
	m.nodes = appendTo(m.nodes, n)
	return Expr{model: m, id: int32(len(m.nodes) - 1)}
}

// arity is the number of a node's operands.
func (n *node) arity() int32 {
	switch n.kind {
	case unaryNode:
		return 1
	case binaryNode:
		return 2
	case listNode, callNode:
		return n.b - n.a
	}
	return 0
}

func (m *Model) operand(n *node, i int32) Expr {
	id := n.a
	switch {
	case n.kind >= listNode:
		return m.operands[n.a+i]
	case i == 1:
		id = n.b
	}
	if id == theConstant {
		return Const(n.c)
	}
	return Expr{model: m, id: id}
}

// describe names an expression for a message, by a variable or a parameter in it.
func (e Expr) describe() string {
	m, within := e.model, ""
	if m == nil {
		return fmt.Sprintf("the constant %g", e.value)
	}
	for {
		switch n := &m.nodes[e.id]; n.kind {
		case varNode:
			return within + label("variable", m.vars[n.a].name, int(n.a))
		case paramNode:
			return within + label("parameter", m.paramNames[n.a], int(n.a))
		default:
			e, within = Expr{}, "an expression in "
			for i := int32(0); e.model == nil; i++ {
				e = m.operand(n, i)
			}
		}
	}
}

// modelOf returns the model of some operands, or nil if they are all constants. After a mistake it also
// returns one of them that is the model's, to stand for the result. Every model involved keeps the mistake.
func modelOf(operands ...Expr) (m *Model, standIn Expr) {
	first := slices.IndexFunc(operands, func(e Expr) bool { return e.model != nil })
	if first < 0 {
		return nil, Expr{}
	}
	own := operands[first]
	for _, e := range operands {
		if e.model == own.model || e.model == nil && finite(e.value) {
			continue
		}
		if standIn = own; own.model.err == nil {
			own.model.fail("an operation on %s %w", own.describe(), own.model.checkOwn(e))
		}
		if e.model != nil && e.model.err == nil {
			e.model.fail("an operation on %s %w", e.describe(), e.model.checkOwn(own))
		}
	}
	return own.model, standIn
}

func apply(op expr.Op, operands ...Expr) Expr {
	m, standIn := modelOf(operands...)
	switch {
	case standIn.model != nil:
		return standIn
	case m == nil:
		return Const(expr.Value(op, constants(operands)))
	case len(operands) > 2:
		return m.addList(node{kind: listNode, op: op}, operands)
	}
	a := operands[0]
	if len(operands) == 1 {
		return m.add(node{kind: unaryNode, op: op, a: a.id})
	}
	n := node{kind: binaryNode, op: op, a: a.id, b: operands[1].id}
	if a.model == nil {
		n.a, n.c = theConstant, a.value
	} else if b := operands[1]; b.model == nil {
		n.b, n.c = theConstant, b.value
	}
	return m.add(n)
}

func (m *Model) addList(n node, operands []Expr) Expr {
	n.a = int32(len(m.operands))
	for _, e := range operands {
		m.operands = appendTo(m.operands, e)
	}
	n.b = int32(len(m.operands))
	return m.add(n)
}

func constants(operands []Expr) []float64 {
	values := make([]float64, len(operands))
	for i, e := range operands {
		values[i] = e.value
	}
	return values
}

// Index is a variable's place in a [solver.Problem] and a [solver.Result]. It is -1 for any other expression.
func (e Expr) Index() int {
	if e.model == nil || e.model.nodes[e.id].kind != varNode {
		return -1
	}
	return int(e.model.nodes[e.id].a)
}

// Dual is the rate at which the optimal objective changes with a variable's
// bound. It is NaN for any other expression, and for a result that is not of its model.
func (e Expr) Dual(r *solver.Result) float64 {
	if j := e.Index(); j >= 0 && e.model.fits(r) && j < len(r.Z) {
		return r.Z[j]
	}
	return math.NaN()
}

// Value is the expression at a result's point, with the parameters as they are
// now. It is NaN where it is undefined, and for a result that is not of its model.
func (e Expr) Value(r *solver.Result) float64 {
	m := e.model
	switch {
	case m == nil:
		return e.value
	case !m.fits(r):
		return math.NaN()
	case e.Index() >= 0:
		return r.X[e.Index()]
	}
	values := map[int32]float64{}
	for open, args := []int32{e.id}, []float64(nil); len(open) > 0; {
		id := open[len(open)-1]
		n, ready := &m.nodes[id], len(open)
		if _, known := values[id]; known {
			open = open[:ready-1]
			continue
		}
		args = args[:0]
		for i := range n.arity() {
			operand := m.operand(n, i)
			if operand.model != nil {
				var known bool
				if operand.value, known = values[operand.id]; !known {
					open = append(open, operand.id)
				}
			}
			args = append(args, operand.value)
		}
		switch {
		case len(open) > ready:
		case n.kind == varNode:
			values[id] = r.X[n.a]
		case n.kind == paramNode:
			values[id] = m.params[n.a]
		case n.kind == callNode:
			values[id] = m.funcs[int(n.c)].value(args)
		default:
			values[id] = expr.Value(n.op, args)
		}
	}
	return values[e.id]
}

// Func is a function that supplies its own derivatives.
type Func struct {
	// Name appears in messages and in .nl files.
	Name string
	// Eval returns the value at x. Unless they are nil, it also fills gradient, and hessian with the
	// second derivative in x[i] and x[j] at i + j(j+1)/2, for i ≤ j. Both arrive as zeros.
	// An error says that what was asked for does not exist at x.
	Eval func(x, gradient, hessian []float64) (float64, error)
	// NoHessian says that Eval cannot fill hessian. The solver then uses a quasi-Newton model.
	NoHessian bool
}

func (f *Func) value(x []float64) float64 {
	if f != nil && f.Eval != nil && !slices.ContainsFunc(x, math.IsNaN) {
		if v, err := f.Eval(x, nil, nil); err == nil && finite(v) {
			return v
		}
	}
	return math.NaN()
}

// Call is the function of some expressions.
func (f *Func) Call(args ...Expr) Expr {
	m, standIn := modelOf(args...)
	switch {
	case standIn.model != nil:
		return standIn
	case m == nil:
		return Const(f.value(constants(args)))
	case f == nil || f.Eval == nil:
		m.fail("a Func that is called on %s has no Eval", args[0].describe())
		return Expr{}
	}
	number, known := m.numberOf[f]
	if !known {
		if m.numberOf == nil {
			m.numberOf = map[*Func]int32{}
		}
		number, m.funcs = int32(len(m.funcs)), append(m.funcs, new(*f))
		m.numberOf[f] = number
	}
	return m.addList(node{kind: callNode, c: float64(number)}, args)
}
