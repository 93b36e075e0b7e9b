// Package model writes nonlinear programs as Go expressions, and gives them to
// package solver with exact sparse first and second derivatives.
//
// The methods that build a model return no error. The first mistake, such as a NaN
// bound or a variable of another model, is kept and returned by [Model.Problem],
// [Model.Solve], [Model.Fit] and [Model.WriteNL]. A model serves one goroutine.
package model

import (
	"cmp"
	"fmt"
	"math"
	"strconv"

	"github.com/sqppen/sqppen/internal/expr"
	"github.com/sqppen/sqppen/solver"
)

// Model is a set of variables, parameters and rows, and an objective. Its zero value is empty and ready for use.
type Model struct {
	nodes    []node
	operands []Expr // of the nodes that have a list
	funcs    []*Func
	numberOf map[*Func]int32

	vars       []variable
	params     []float64
	paramNames []string
	rows       []row
	pairs      []solver.Pair

	objective              Expr
	hasObjective, maximize bool

	err error
	// system is the analysis of the functions, or nil if they have changed since.
	system *expr.System
}

type variable struct {
	name                string
	lower, upper, start float64
}

type row struct {
	name         string
	body         Expr
	lower, upper float64
}

// Row is a constraint of a model.
type Row struct {
	model *Model
	index int
}

// Index is the row's place in a [solver.Problem] and a [solver.Result].
func (r Row) Index() int { return r.index }

// Dual is the rate at which the optimal objective changes with the row's bound, or with
// its right-hand side. It is NaN for a result that is not of the row's model.
func (r Row) Dual(result *solver.Result) float64 {
	if !r.model.fits(result) || r.index >= len(result.Y) {
		return math.NaN()
	}
	return result.Y[r.index]
}

func (m *Model) fits(r *solver.Result) bool { return m != nil && r != nil && len(r.X) == len(m.vars) }

func (m *Model) fail(format string, args ...any) {
	if m.err == nil {
		m.err = fmt.Errorf(format, args...)
	}
}

func label(kind, name string, index int) string {
	return kind + " " + cmp.Or(name, strconv.Itoa(index))
}

func finite(v float64) bool { return v-v == 0 }

// checkBounds allows bounds that cross, which the solver reports as infeasible.
func checkBounds(lower, upper float64) error {
	if math.IsNaN(lower) || math.IsNaN(upper) || math.IsInf(lower, 1) || math.IsInf(upper, -1) {
		return fmt.Errorf("has the bounds %g and %g; the lower must be a number or -Inf, and the upper a number or +Inf", lower, upper)
	}
	return nil
}

// Var adds a variable. An absent bound is ±Inf. The name appears in messages, and may be empty.
func (m *Model) Var(name string, lower, upper, start float64) Expr {
	j := len(m.vars)
	m.vars, m.system = appendTo(m.vars, variable{name: name}), nil
	v := m.add(node{kind: varNode, a: int32(j)})
	m.SetBounds(v, lower, upper)
	m.SetStart(v, start)
	return v
}

// Vars adds n variables that are alike, named name[0], name[1] and so on.
func (m *Model) Vars(name string, n int, lower, upper, start float64) []Expr {
	if n < 0 {
		m.fail("there cannot be %d variables named %s", n, name)
	}
	vars := make([]Expr, max(n, 0))
	for i := range vars {
		vars[i] = m.Var(name+"["+strconv.Itoa(i)+"]", lower, upper, start)
	}
	return vars
}

// SetBounds changes a variable's bounds in the problems that are made from now on.
func (m *Model) SetBounds(v Expr, lower, upper float64) {
	if j, err := m.leaf(v, varNode); err != nil {
		m.fail("SetBounds %w", err)
	} else if err := checkBounds(lower, upper); err != nil {
		m.fail("%s %w", label("variable", m.vars[j].name, j), err)
	} else {
		m.vars[j].lower, m.vars[j].upper = lower, upper
	}
}

// SetStart changes a variable's start in the problems that are made from now on.
func (m *Model) SetStart(v Expr, start float64) {
	if j, err := m.leaf(v, varNode); err != nil {
		m.fail("SetStart %w", err)
	} else if !finite(start) {
		m.fail("%s starts at %g", label("variable", m.vars[j].name, j), start)
	} else {
		m.vars[j].start = start
	}
}

// Param adds a parameter: a constant that [Model.SetParam] can change between solves.
func (m *Model) Param(name string, value float64) Expr {
	m.params, m.paramNames, m.system = append(m.params, 0), append(m.paramNames, name), nil
	p := m.add(node{kind: paramNode, a: int32(len(m.params) - 1)})
	if err := m.SetParam(p, value); err != nil {
		m.fail("%w", err)
	}
	return p
}

// SetParam changes a parameter in every problem of the model, those already made too, with no new
// analysis and no allocation. None of them may be being solved. After an error the value is as it was.
func (m *Model) SetParam(p Expr, value float64) error {
	i, err := m.leaf(p, paramNode)
	if err != nil {
		return fmt.Errorf("SetParam %w", err)
	} else if !finite(value) {
		return fmt.Errorf("%s cannot be %g", label("parameter", m.paramNames[i], i), value)
	}
	m.params[i] = value
	return nil
}

// leaf returns the number of a variable or a parameter. Its error goes on from the name of a method.
func (m *Model) leaf(e Expr, kind kind) (int, error) {
	if e.model == m && m.nodes[e.id].kind == kind {
		return int(m.nodes[e.id].a), nil
	}
	wanted, found := "variable", e.describe()
	if kind == paramNode {
		wanted = "parameter"
	}
	if e.model != nil && e.model != m {
		found += " of another model"
	}
	return 0, fmt.Errorf("needs a %s of the model, not %s", wanted, found)
}

// checkOwn says what keeps an expression out of the model.
func (m *Model) checkOwn(e Expr) error {
	switch {
	case e.model == nil && !finite(e.value):
		return fmt.Errorf("has a constant that is %g", e.value)
	case e.model != nil && e.model != m:
		return fmt.Errorf("uses %s of another model", e.describe())
	}
	return nil
}

// Between adds the row lower ≤ body ≤ upper. The name appears in messages, and may be empty or repeat.
func (m *Model) Between(name string, lower float64, body Expr, upper float64) Row {
	if err := cmp.Or(m.checkOwn(body), checkBounds(lower, upper)); err != nil {
		m.fail("%s %w", label("row", name, len(m.rows)), err)
	}
	m.rows, m.system = appendTo(m.rows, row{name, body, lower, upper}), nil
	return Row{m, len(m.rows) - 1}
}

// sides returns a − b and 0, or a and b if b is a constant.
func (m *Model) sides(name string, a, b Expr) (body Expr, bound float64) {
	if b.model == nil {
		return a, b.value
	}
	if err := cmp.Or(m.checkOwn(a), m.checkOwn(b)); err != nil {
		m.fail("%s %w", label("row", name, len(m.rows)), err)
		return Expr{}, 0
	}
	return a.Sub(b), 0
}

// Equal adds the row a = b. Its value is a − b, or a if b is a constant.
func (m *Model) Equal(name string, a, b Expr) Row {
	body, bound := m.sides(name, a, b)
	return m.Between(name, bound, body, bound)
}

// AtMost adds the row a ≤ b, in the manner of [Model.Equal].
func (m *Model) AtMost(name string, a, b Expr) Row {
	body, bound := m.sides(name, a, b)
	return m.Between(name, math.Inf(-1), body, bound)
}

// AtLeast adds the row a ≥ b, in the manner of [Model.Equal].
func (m *Model) AtLeast(name string, a, b Expr) Row {
	body, bound := m.sides(name, a, b)
	return m.Between(name, bound, body, math.Inf(1))
}

// Complement adds a row that is complementary to a variable: body ≥ 0 where v is at its lower
// bound, body ≤ 0 where it is at its upper, and body = 0 in between. See [solver.Pair].
func (m *Model) Complement(name string, body, v Expr) Row {
	if j, err := m.leaf(v, varNode); err != nil {
		m.fail("%s: Complement %w", label("row", name, len(m.rows)), err)
	} else {
		m.pairs = append(m.pairs, solver.Pair{Row: len(m.rows), Var: j})
	}
	return m.Between(name, math.Inf(-1), body, math.Inf(1))
}

// Minimize sets the objective, in place of any other. A model with none asks only for a feasible point.
func (m *Model) Minimize(objective Expr) {
	if err := m.checkOwn(objective); err != nil {
		m.fail("the objective %w", err)
	}
	m.objective, m.hasObjective, m.maximize, m.system = objective, true, false, nil
}

// Maximize is [Model.Minimize] for the greatest value.
func (m *Model) Maximize(objective Expr) {
	m.Minimize(objective)
	m.maximize = true
}

// appendTo doubles where append adds a quarter, which would copy a large model five times over.
func appendTo[T any](s []T, item T) []T {
	if len(s) == cap(s) {
		s = append(make([]T, 0, 2*len(s)+8), s...)
	}
	return append(s, item)
}
