// Package sif reads problems in CUTEst's Standard Input Format with no Fortran.
// It compiles their functions onto the tape that .nl models use, so the
// derivatives are exact whatever the file has written for them.
package sif

import (
	"slices"

	"github.com/sqppen/sqppen/internal/expr"
	"github.com/sqppen/sqppen/internal/expr/program"
	"github.com/sqppen/sqppen/internal/memory"
	"github.com/sqppen/sqppen/internal/sif/internal/sdif"
	"github.com/sqppen/sqppen/solver"
)

// Model is a problem in the form that CUTEst gives it: the file's order, and each row's constant within the row.
type Model struct {
	// Name is the name inside the file.
	Name string
	// Warnings say what the file holds that is not read as it was typed.
	Warnings []string

	vars               []sdif.Var
	rows               []sdif.Group
	varNames, rowNames []string

	// Threads is the most goroutines on which later problems evaluate.
	Threads int

	tape         *expr.Tape
	terms        expr.Terms
	functions    []expr.Function // of the rows
	objective    expr.Function
	hasObjective bool
}

// Sizes returns the numbers of variables and rows, and whether there is an objective.
func (m *Model) Sizes() (vars, rows int, hasObjective bool) {
	return len(m.vars), len(m.rows), m.hasObjective
}

// IntegerVars counts the variables that the file marks as integers. A problem relaxes them.
func (m *Model) IntegerVars() int { return len(m.Integers()) }

// Integers lists those variables.
func (m *Model) Integers() (vars []int) {
	for j, v := range m.vars {
		if v.Integer {
			vars = append(vars, j)
		}
	}
	return vars
}

// rowBounds are the bounds on a group's value.
func rowBounds(g *sdif.Group) (lower, upper float64) {
	switch g.Kind {
	case sdif.AtLeast:
		return 0, g.Range
	case sdif.AtMost:
		return 0 - g.Range, 0
	default:
		return 0, 0
	}
}

// Problem returns the problem with a workspace of its own. Without withHessian
// it has no Hessian, and spares the cost of finding its pattern.
func (m *Model) Problem(withHessian bool) (_ *solver.Problem, err error) {
	defer memory.Recover(&err)
	system, err := expr.NewSystem(expr.Functions{Tape: m.tape, Terms: m.terms, Rows: m.functions, Objective: m.objective})
	if err != nil {
		return nil, err
	}
	name := func(row int) string {
		if row == expr.ObjectiveRow {
			return "the objective"
		}
		return "constraint " + m.rowNames[row]
	}
	p := m.constants()
	settings := program.Settings{NoObjective: !m.hasObjective, NoHessian: !withHessian, Threads: m.Threads, Name: name}
	if _, err := program.Attach(p, system, settings); err != nil {
		return nil, err
	}
	return p, nil
}

// constants returns a problem with all but its functions.
func (m *Model) constants() *solver.Problem {
	n, rows := len(m.vars), len(m.rows)
	p := &solver.Problem{
		X0: make([]float64, n), Lower: make([]float64, n), Upper: make([]float64, n),
		RowLower: make([]float64, rows), RowUpper: make([]float64, rows),
		VarNames: slices.Clone(m.varNames), RowNames: slices.Clone(m.rowNames),
	}
	for j, v := range m.vars {
		p.X0[j], p.Lower[j], p.Upper[j] = v.Start, v.Lower, v.Upper
	}
	for i := range m.rows {
		p.RowLower[i], p.RowUpper[i] = rowBounds(&m.rows[i])
	}
	if slices.ContainsFunc(m.rows, func(g sdif.Group) bool { return g.Multiplier != 0 }) {
		for _, g := range m.rows {
			p.Y0 = append(p.Y0, 0-g.Multiplier) // SIF's Lagrangian is f + yᵀc, and the solver's f − Yᵀc
		}
	}
	return p
}
