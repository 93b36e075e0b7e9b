package nlp

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/sqppen/sqppen/internal/linalg/vector"
)

// maxDenseEntries bounds a pattern that is left nil: spelt out, this many take 800 MB.
const maxDenseEntries = 50e6

// Complete checks a user's problem and returns a shallow copy with nothing left
// to defaults. The bounds have full length; Objective, Gradient, Constraints,
// Jacobian and JacobianPattern are set; so are Hessian and HessianPattern if either was; and
// each optional slice is nil or has full length. Bounds may still be crossed.
// The copy's finite differences have a workspace, so it serves one goroutine.
func Complete(p *Problem) (*Problem, error) {
	if p == nil {
		return nil, errors.New("the problem is nil")
	}
	q := *p
	n, m := len(p.X0), max(len(p.RowLower), len(p.RowUpper))
	if err := cmp.Or(q.checkFunctions(n, m), q.checkVectors(n, m)); err != nil {
		return nil, err
	}
	vector.Allocate(n, &q.Lower, &q.Upper)
	vector.Allocate(m, &q.RowLower, &q.RowUpper)
	err := cmp.Or(q.SetBounds(p.Lower, p.Upper), q.SetRowBounds(p.RowLower, p.RowUpper))
	if err == nil {
		err = completePattern("JacobianPattern", &q.JacobianPattern, m, n, func(int) int { return n })
	}
	if err == nil {
		err = q.completeFunctions(n, m)
	}
	if err != nil {
		return nil, err
	}
	return &q, nil
}

// checkFunctions refuses a part of the problem that would be ignored for want of another.
func (p *Problem) checkFunctions(n, m int) error {
	switch {
	case n == 0:
		return errors.New("the problem has no variables: X0 is empty")
	case p.Objective == nil && p.Gradient != nil:
		return errors.New("the problem has a Gradient but no Objective")
	case p.Constraints == nil && m > 0:
		return fmt.Errorf("the problem has bounds for %d rows but no Constraints", m)
	case p.Constraints != nil && p.RowLower == nil && p.RowUpper == nil && p.JacobianPattern == nil:
		// A pattern settles it: it is empty, or has entries that are refused as out of range.
		return errors.New("the problem has Constraints but neither RowLower nor RowUpper, which set the number of rows")
	}
	return nil
}

func (p *Problem) checkVectors(n, m int) error {
	factor := func(v float64) bool { return v >= 0 && isDefined(v) }
	activity := func(a Activity) bool { return Inactive <= a && a <= Fixed }
	const aFactor, anActivity = "positive and finite, or zero", "one of the activities"
	if !factor(p.Scaling.Objective) {
		return fmt.Errorf("the factor Scaling.Objective is %g; it must be %s", p.Scaling.Objective, aFactor)
	}
	return cmp.Or(
		checkVector("X0", &p.X0, n, "variables", isDefined, "finite"),
		checkVector("LinearRows", &p.LinearRows, m, "rows", nil, ""),
		checkVector("VarNames", &p.VarNames, n, "variables", nil, ""),
		checkVector("RowNames", &p.RowNames, m, "rows", nil, ""),
		checkVector("Y0", &p.Y0, m, "rows", isDefined, "finite"),
		checkVector("Z0", &p.Z0, n, "variables", isDefined, "finite"),
		checkVector("VarActivity0", &p.VarActivity0, n, "variables", activity, anActivity),
		checkVector("RowActivity0", &p.RowActivity0, m, "rows", activity, anActivity),
		checkVector("Scaling.Vars", &p.Scaling.Vars, n, "variables", factor, aFactor),
		checkVector("Scaling.Rows", &p.Scaling.Rows, m, "rows", factor, aFactor),
	)
}

// checkVector makes an empty slice nil. Of any other it checks the length and, given valid, each value.
func checkVector[T any](field string, values *[]T, want int, of string, valid func(T) bool, rule string) error {
	if n := len(*values); n == 0 {
		*values = nil
	} else if n != want {
		return fmt.Errorf("%s has length %d, but the problem has %d %s", field, n, want, of)
	}
	for i, v := range *values {
		if valid != nil && !valid(v) {
			return fmt.Errorf("%s[%d] is %v; it must be %s", field, i, v, rule)
		}
	}
	return nil
}

// isDefined says that v is neither NaN nor infinite.
func isDefined(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// completePattern checks a pattern or, in place of nil, lists the first width(i) entries of each row i.
func completePattern(field string, pattern **Pattern, rows, cols int, width func(i int) int) error {
	p := *pattern
	if p == nil {
		entries := rows * (width(0) + width(rows-1)) / 2 // the widths rise evenly
		if entries > maxDenseEntries {
			return fmt.Errorf("%s is nil, which means dense, and the problem is too large for that; list the entries", field)
		}
		p = &Pattern{Rows: make([]int, 0, entries), Cols: make([]int, 0, entries)}
		for i := range rows {
			for j := range width(i) {
				p.Rows, p.Cols = append(p.Rows, i), append(p.Cols, j)
			}
		}
	}
	if *pattern = p; len(p.Rows) != len(p.Cols) {
		return fmt.Errorf("%s has %d Rows and %d Cols; they must pair up", field, len(p.Rows), len(p.Cols))
	}
	for k, i := range p.Rows {
		if j := p.Cols[k]; i < 0 || i >= rows || j < 0 || j >= cols {
			return fmt.Errorf("%s has entry %d at (%d, %d), outside the %d by %d matrix; indices count from 0", field, k, i, j, rows, cols)
		}
	}
	return nil
}

// completeHessianPattern also refuses a pair listed in both triangles, which would count twice.
func (p *Problem) completeHessianPattern() error {
	if err := completePattern("HessianPattern", &p.HessianPattern, len(p.X0), len(p.X0), func(i int) int { return i + 1 }); err != nil {
		return err
	}
	rows, cols := p.HessianPattern.Rows, p.HessianPattern.Cols
	var anyAbove, anyBelow bool
	for k, i := range rows {
		anyAbove, anyBelow = anyAbove || i < cols[k], anyBelow || i > cols[k]
	}
	if !anyAbove || !anyBelow {
		return nil
	}
	listed := make(map[[2]int]bool, len(rows))
	for k, i := range rows {
		j := cols[k]
		if i != j && listed[[2]int{j, i}] {
			return fmt.Errorf("HessianPattern lists both (%d, %d) and (%d, %d); give each pair in one triangle only", j, i, i, j)
		}
		listed[[2]int{i, j}] = true
	}
	return nil
}

// completeFunctions supplies a zero objective, no rows, and finite differences.
func (p *Problem) completeFunctions(n, m int) error {
	nothing := func(_, _ []float64) error { return nil }
	if p.Objective == nil {
		p.Objective, p.Gradient = func([]float64) (float64, error) { return 0, nil }, nothing
	}
	if m == 0 {
		p.Constraints, p.Jacobian = nothing, nothing
	}
	if p.Gradient == nil {
		p.Gradient, p.EstimatedGradient = sparseJacobian(p, p.objectiveAsRow, 1, differenceStep, &Pattern{make([]int, n), indices[int](n)}), true
	}
	if p.Jacobian == nil {
		p.Jacobian, p.EstimatedJacobian = sparseJacobian(p, p.Constraints, m, differenceStep, p.JacobianPattern), true
	}
	if p.Hessian != nil {
		return p.completeHessianPattern()
	} else if p.HessianPattern != nil {
		return p.EstimateHessian(1)
	}
	return nil
}

// objectiveAsRow gives the objective the form of one constraint.
func (p *Problem) objectiveAsRow(f, x []float64) (err error) {
	f[0], err = p.Objective(x)
	return err
}
