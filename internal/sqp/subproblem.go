package sqp

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/hessian"
	"github.com/sqppen/sqppen/internal/linalg/kkt"
	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/nlp"
	"github.com/sqppen/sqppen/internal/qp"
)

// Subproblem is Q_α(x, M) of §1.4. It shares M with the Hessian model.
type Subproblem struct {
	problem    qp.Problem
	model      *nlp.Model
	solver     *qp.Solver
	workingSet []qp.Activity
	zeros      []float64

	solves  int
	earlier int // the solver's factorisations before this solve
}

func newSubproblem(m *nlp.Model, at *nlp.Point, matrix *hessian.Matrix, threads int, earlier kkt.Analysis) *Subproblem {
	q := &Subproblem{model: m, workingSet: make([]qp.Activity, m.N+m.M)}
	q.problem = qp.Problem{G: at.G, A: at.Jac, H: matrix.Upper, LowRank: matrix.LowRank, Weights: matrix.Weights}
	vector.Allocate(m.N+m.M, &q.problem.Lower, &q.problem.Upper)
	q.zeros = make([]float64, max(m.N, len(matrix.Upper.Values), len(matrix.Weights)))
	q.solver = qp.New(&q.problem, threads, earlier)
	return q
}

func (q *Subproblem) reset() { q.solves, q.earlier = 0, q.solver.Factorizations() }

// Work returns the number of subproblems in this solve, and of their factorisations.
func (q *Subproblem) Work() (solves, factorizations int) {
	return q.solves, q.solver.Factorizations() - q.earlier
}

// Barrier returns the interior stepper, which works on the subproblem as last linearised.
func (q *Subproblem) Barrier() *qp.Barrier { return q.solver.Barrier() }

// WorkingSet returns the working set that the next solve starts from.
func (q *Subproblem) WorkingSet() []qp.Activity { return q.workingSet }

// Analysis returns the symbolic analysis of the subproblem's pattern.
func (q *Subproblem) Analysis() kkt.Analysis { return q.solver.Analysis() }

// Held returns the place of constraint k in the latest step's working set.
func (q *Subproblem) Held(k int) nlp.Activity {
	return [...]nlp.Activity{qp.Inactive: nlp.Inactive, qp.AtLower: nlp.AtLower, qp.AtUpper: nlp.AtUpper}[q.workingSet[k]]
}

// MeasureIn makes ‖d‖ the norm of d over the given units, which may change later.
func (q *Subproblem) MeasureIn(units []float64) { q.problem.Units = units }

// Measure returns the largest entry of d and its squared length, in the variables' units.
func (q *Subproblem) Measure(d []float64) (largest, squared float64) {
	for j, v := range d {
		if q.problem.Units != nil {
			v /= q.problem.Units[j]
		}
		largest, squared = max(largest, math.Abs(v)), squared+v*v
	}
	return largest, squared
}

// LineariseAt sets the gradient, the Jacobian and the bounds on d.
func (q *Subproblem) LineariseAt(at *nlp.Point) {
	q.problem.G, q.problem.A.Values = at.G, at.Jac.Values
	q.centre(at)
}

// KeepOff leaves each chosen variable a hundredth of its distance from its bounds,
// and at least a distance that is nothing to the stopping test. One with no
// multiplier in y leaves the working set: so near, the subproblem could not tell that it should.
func (q *Subproblem) KeepOff(chosen func(j int) bool, y []float64) {
	const share, nearest = 0.99, 1e-18
	p := &q.problem
	for j := range q.model.N {
		if chosen(j) {
			p.Lower[j] = min(max(share*p.Lower[j], p.Lower[j]+nearest), 0)
			p.Upper[j] = max(min(share*p.Upper[j], p.Upper[j]-nearest), 0)
			if y[j] == 0 {
				q.workingSet[j] = qp.Inactive
			}
		}
	}
}

// centre measures the bounds from a point's values of the variables and the rows.
func (q *Subproblem) centre(at *nlp.Point) {
	m, p := q.model, &q.problem
	floats.SubTo(p.Lower[:m.N], m.Lower[:m.N], at.X)
	floats.SubTo(p.Upper[:m.N], m.Upper[:m.N], at.X)
	floats.SubTo(p.Lower[m.N:], m.Lower[m.N:], at.C)
	floats.SubTo(p.Upper[m.N:], m.Upper[m.N:], at.C)
}

// Solve solves the subproblem from the latest step's working set.
func (q *Subproblem) Solve(ctx context.Context, req qp.Request) *qp.Solution {
	q.solves++
	req.WorkingSet = q.workingSet
	return q.solver.Solve(ctx, req)
}

// Shortest solves the subproblem without ∇f and M, which gives the shortest
// step that meets the linearised rows: π(x) of §1.4.
func (q *Subproblem) Shortest(ctx context.Context, req qp.Request) *qp.Solution {
	g := q.problem.G
	q.problem.G = q.zeros[:len(g)]
	sol := q.solveWithoutModel(ctx, req)
	q.problem.G = g
	return sol
}

// FitMultipliers returns the multipliers that best balance ∇f at a point: those
// of the subproblem with M = 0 and with the point counted as feasible.
func (q *Subproblem) FitMultipliers(ctx context.Context, at *nlp.Point, req qp.Request) []float64 {
	q.LineariseAt(at)
	p := &q.problem
	for k, lower := range p.Lower {
		p.Lower[k], p.Upper[k] = min(lower, 0), max(p.Upper[k], 0)
		if q.model.Lower[k] == q.model.Upper[k] {
			p.Lower[k], p.Upper[k] = 0, 0
		}
	}
	return q.solveWithoutModel(ctx, req).Multipliers
}

// solveWithoutModel solves the subproblem with M = 0.
func (q *Subproblem) solveWithoutModel(ctx context.Context, req qp.Request) (sol *qp.Solution) {
	q.withoutModel(func() { sol = q.Solve(ctx, req) })
	return sol
}

func (q *Subproblem) withoutModel(f func()) {
	p := &q.problem
	h, w := p.H.Values, p.Weights
	p.H.Values, p.Weights = q.zeros[:len(h)], q.zeros[:len(w)]
	f()
	p.H.Values, p.Weights = h, w
}

// WithEquationsAlone calls f, during which the subproblem has no objective and no inequality. It must then be linearised again.
func (q *Subproblem) WithEquationsAlone(f func()) {
	p := &q.problem
	for k, lower := range q.model.Lower {
		if lower != q.model.Upper[k] {
			p.Lower[k], p.Upper[k] = math.Inf(-1), math.Inf(1)
		}
	}
	q.WithoutObjective(f)
}

// WithoutObjective calls f, during which the subproblem has no ∇f and no M. It must then be linearised again.
func (q *Subproblem) WithoutObjective(f func()) {
	q.problem.G = q.zeros[:q.model.N]
	q.withoutModel(f)
}

// correction returns the solution v of (21) at the trial point x + d, or nil if
// there is none. The subproblem starts from the constraints with a multiplier in
// mu, so its first candidate is the solution of (22).
func (q *Subproblem) correction(ctx context.Context, now, trial *nlp.Point, mu []float64) []float64 {
	p := &q.problem
	q.centre(trial)
	for k, y := range mu {
		if y > 0 {
			p.Upper[k] = p.Lower[k]
		} else if y < 0 {
			p.Lower[k] = p.Upper[k]
		}
	}
	sol := q.Shortest(ctx, qp.Request{Alpha: 1})
	if q.centre(now); sol.Status != qp.Optimal {
		return nil
	}
	return sol.D
}

// Correct sets v to the change in the latest solution when the rows' values move
// by shift: (22) in the norm of M + αI. It reports whether it found v.
func (q *Subproblem) Correct(ctx context.Context, v, shift []float64) bool {
	return q.solver.Correct(ctx, v, shift)
}

// NegativeCurvature looks for a direction of negative curvature on the critical cone of the multipliers y.
func (q *Subproblem) NegativeCurvature(ctx context.Context, ray, y []float64) bool {
	return q.solver.NegativeCurvature(ctx, ray, qp.Request{Multipliers: y})
}
