// Package gonumopt gives bounds and constraints to an objective written for
// gonum's optimize package. It stands apart from package solver so that other
// programs do not link optimize and run its initialisation.
package gonumopt

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/sqppen/sqppen/solver"
)

// Constrain returns the problem of optimising objective under the start,
// bounds and rows of constraints, whose Objective and Gradient must be nil.
//
// A nil Grad selects finite differences. Hess is used when the second
// derivatives of the rows are known too: when every row is marked in
// LinearRows, or constraints has a Hessian, which is then called with w = 0.
// If constraints has only a HessianPattern, all second derivatives come from finite
// differences, and the objective's are taken to be dense. Otherwise the solver uses
// a quasi-Newton model. Status is never called; stop a solve through its context.
func Constrain(objective optimize.Problem, constraints solver.Problem) (*solver.Problem, error) {
	if objective.Func == nil {
		return nil, errors.New("the objective has no Func")
	}
	if constraints.Objective != nil || constraints.Gradient != nil {
		return nil, errors.New("the constraints have an Objective or a Gradient of their own")
	}
	p := constraints
	p.Objective = func(x []float64) (float64, error) { return objective.Func(x), nil }
	if objective.Grad != nil {
		p.Gradient = func(grad, x []float64) error {
			objective.Grad(grad, x)
			return nil
		}
	}
	p.Hessian, p.HessianPattern = nil, nil
	rows := max(len(p.RowLower), len(p.RowUpper))
	allLinear := len(p.LinearRows) == rows && !slices.Contains(p.LinearRows, false)
	if objective.Hess != nil && (allLinear || constraints.Hessian != nil) {
		p.Hessian, p.HessianPattern = lagrangianHessian(objective, constraints)
	} else if constraints.Hessian == nil && constraints.HessianPattern != nil {
		p.HessianPattern = lowerTriangle(len(p.X0))
	}
	return &p, nil
}

// lagrangianHessian lists the objective's lower triangle and then the rows'
// entries, moved into that triangle. The solver sums repeated positions.
func lagrangianHessian(objective optimize.Problem, constraints solver.Problem) (
	func(values, x []float64, w float64, y []float64) error, *solver.Pattern,
) {
	n := len(constraints.X0)
	pattern := *lowerTriangle(n)
	dense := len(pattern.Rows)
	if constraints.Hessian != nil {
		rows := pattern
		if constraints.HessianPattern != nil {
			rows = *constraints.HessianPattern
		}
		pattern = solver.Pattern{Rows: slices.Concat(pattern.Rows, rows.Rows), Cols: slices.Concat(pattern.Cols, rows.Cols)}
		for k := range min(len(pattern.Rows), len(pattern.Cols)) { // the solver refuses unequal lengths
			i, j := pattern.Rows[k], pattern.Cols[k]
			pattern.Rows[k], pattern.Cols[k] = max(i, j), min(i, j)
		}
	}
	return func(values, x []float64, w float64, y []float64) error {
		h := mat.NewSymDense(n, nil) // one for each call, so that solves may share the problem
		objective.Hess(h, x)
		for k := range dense {
			values[k] = w * h.At(pattern.Rows[k], pattern.Cols[k])
		}
		if constraints.Hessian == nil {
			return nil
		}
		return constraints.Hessian(values[dense:], x, 0, y)
	}, &pattern
}

func lowerTriangle(n int) *solver.Pattern {
	pattern := new(solver.Pattern)
	for i := range n {
		for j := range i + 1 {
			pattern.Rows, pattern.Cols = append(pattern.Rows, i), append(pattern.Cols, j)
		}
	}
	return pattern
}
