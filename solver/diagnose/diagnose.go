// Package diagnose names the parts of a model that make it hard to solve, or its
// solution hard to trust: dependent rows, undetermined variables, poor scaling
// and, in a system of equations, a structure that admits no unique solution.
package diagnose

import (
	"context"
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/local"
	"github.com/sqppen/sqppen/solver"
)

// Report lists rows and variables by their indices.
type Report struct {
	// Dependent holds the active rows, and the variables on a bound, whose gradients
	// take part in a linear dependency. Redundant is the number of them too many.
	Dependent Part
	Redundant int
	// Undetermined holds the variables that can move, to second order, without
	// changing the objective or breaking a constraint. Away from a solution, or
	// without a Hessian, it holds those that can move without entering the
	// objective or changing any row to first order.
	Undetermined []int
	// RowScales and VarScales hold those whose largest derivative is outside
	// 10⁻³ to 10³, after the problem's own Scaling, with the worst first.
	RowScales, VarScales []Scale
	// Unexamined says why the fields above are incomplete. It is nil if they are not.
	Unexamined error

	// System says that the problem is a system of equations: it has at least as many
	// equalities as free variables, or has equalities and no objective. Its pattern
	// then gives a part with more equations than variables, and one with fewer.
	System                          bool
	Overdetermined, Underdetermined Part
	// Equations counts the equalities of a system, and FreeVars the variables that their bounds do not fix.
	Equations, FreeVars int
}

// Part is some of the rows and variables, in the problem's order.
type Part struct{ Rows, Vars []int }

// Scale is the largest derivative of a row, or along a variable.
type Scale struct {
	Index int
	Size  float64
}

// nearlyDependent is the scaled singular value below which gradients count as
// dependent. Multipliers then have hardly a digit at the solver's tolerance.
const nearlyDependent = 1e-9

// Examine reports on p at the point where a solve of it ended, whatever its
// status. It returns an error only for bad input.
func Examine(ctx context.Context, p *solver.Problem, r *solver.Result) (*Report, error) {
	q, err := local.New(ctx, p)
	if err != nil {
		return nil, err
	}
	y, err := q.Multipliers(r)
	if err != nil {
		return nil, err
	}
	report := new(Report)
	report.decompose(q, p.Objective != nil)
	if !local.Solved(r.Status) {
		y = nil
	}
	report.Unexamined = report.examinePoint(ctx, q, r.X, y)
	return report, nil
}

func (r *Report) decompose(p *local.Problem, hasObjective bool) {
	rows := local.Where(p.M, func(i int) bool { return p.Equality(p.N + i) })
	vars := local.Where(p.N, func(j int) bool { return !p.Equality(j) })
	if r.System = len(rows) > 0 && (len(rows) >= len(vars) || !hasObjective); r.System {
		r.Equations, r.FreeVars = len(rows), len(vars)
		over, under, _ := p.Decompose(local.Part{Rows: rows, Vars: vars})
		r.Overdetermined, r.Underdetermined = Part(over), Part(under)
	}
}

// examinePoint takes the multipliers y of a solution, or nil.
func (r *Report) examinePoint(ctx context.Context, p *local.Problem, x, y []float64) error {
	at, err := p.Expand(x)
	if err != nil {
		return err
	}
	curved := y != nil && at.Curve(y) == nil
	r.RowScales, r.VarScales = poorScales(at)
	if !curved {
		if err := r.findDependent(ctx, at, nil, local.Where(p.N+p.M, at.Touches)); err != nil {
			return err
		}
		r.Undetermined, err = undetermined(ctx, at, inUse(at), nil)
		return err
	}
	strong, weak := at.Active()
	next, drifts := polish(ctx, at, strong)
	var heading []float64
	if drifts || multipliersCancel(at) {
		heading = next.X()
	}
	if err := r.findDependent(ctx, at, heading, slices.Sorted(slices.Values(slices.Concat(strong, weak)))); err != nil {
		return err
	}
	r.Undetermined, err = undetermined(ctx, next, strong, weak)
	return err
}

// multipliersCancel reports whether a multiplier's force is far beyond the
// objective's, as where gradients are all but dependent.
func multipliersCancel(at *local.Expansion) bool {
	const far = 1e4
	limit := far * vector.NormInf(at.G)
	return limit > 0 && local.Where(len(at.Y), func(k int) bool { return math.Abs(at.Y[k])*at.Slope(k) > limit }) != nil
}

// findDependent looks among the active constraints for a dependency or else, if
// it is given a next point, for one that the step there is closing in on.
func (r *Report) findDependent(ctx context.Context, at *local.Expansion, next []float64, active []int) error {
	d, err := local.NewDependence(ctx, at.Gradients(active), at.N, nearlyDependent)
	if err != nil {
		return err
	}
	involved := d.Involved()
	if d.Count == 0 && next != nil {
		if involved, err = at.Vanishing(ctx, next, active, false); err != nil {
			return err
		}
	}
	r.Redundant = max(d.Count, min(len(involved), 1))
	for _, i := range involved {
		if k := active[i]; k < at.N {
			r.Dependent.Vars = append(r.Dependent.Vars, k)
		} else {
			r.Dependent.Rows = append(r.Dependent.Rows, k-at.N)
		}
	}
	return nil
}
