package solver

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sqppen/sqppen/qpsolve"
)

const (
	// looseFactor times the tolerance bounds the residuals of [SolvedLoosely].
	looseFactor = 100
	// divergence is the size that stands for infinity, as it does in bounds.
	divergence = 1e20
)

// solvedWith adopts the multipliers if they show
// that the current point is a solution.
func (s *sqp) solvedWith(multipliers []float64) bool {
	if s.residuals.Feasibility > s.opts.Tol {
		return false
	}
	y := s.scratch
	clear(y[copy(y, multipliers):])
	residuals := s.gauge.residuals(s.now, y)
	if !(residuals.worst() <= s.opts.Tol) {
		return false
	}
	copy(s.y, y)
	s.residuals = residuals
	return true
}

// unbounded reports whether the current point is feasible and has diverged.
func (s *sqp) unbounded() bool { return s.residuals.Feasibility <= s.opts.Tol && s.diverged() }

// diverged reports whether f has fallen beyond all measure, or has fallen while
// a variable went to infinity. Where both are so large that 1 is lost in their
// rounding, no step can tell more, and that is enough.
func (s *sqp) diverged() bool {
	m, f, size := s.model, s.now.f, max(s.gauge.objectiveFloor(), math.Abs(s.best.firstF))
	if m.weight == 0 || f > s.best.firstF-size {
		return false
	}
	far := 0.0
	for j, x := range s.now.x {
		if x > 0 && math.IsInf(m.upper[j], 1) || x < 0 && math.IsInf(m.lower[j], -1) {
			far = max(far, math.Abs(x))
		}
	}
	return f < -divergence*size || far > divergence || f < -size/epsilon && far > 1/epsilon
}

// stalled ends a solve that makes no more progress, at the nearest to a solution it has been.
func (s *sqp) stalled(why string) ending {
	if s.best.nearest.residuals.worst() <= looseFactor*s.opts.Tol {
		s.returnTo(&s.best.nearest)
		return ending{status: SolvedLoosely}
	}
	if s.failure != nil {
		return ending{EvaluationFailed, s.failure.Error()}
	}
	return ending{Stalled, why}
}

// violated reports whether row i is outside its bounds by more than the tolerance.
func (s *sqp) violated(i int) bool {
	size, _ := s.gauge.rowSize(s.now, i)
	return s.gauge.relativeViolation(s.now, i, size) > s.opts.Tol
}

// worstRows names the rows with the largest violations.
func (s *sqp) worstRows() string {
	const named = 3
	m := s.model
	var rows []int
	for i := range s.now.c {
		if s.violated(i) {
			rows = append(rows, i)
		}
	}
	slices.SortStableFunc(rows, func(a, b int) int {
		return cmp.Compare(m.violation(b, s.now.c[b]), m.violation(a, s.now.c[a]))
	})
	var parts []string
	for _, i := range rows[:min(named, len(rows))] {
		parts = append(parts, fmt.Sprintf("%s by %.3g", m.rowName(i), m.violation(i, s.now.c[i])))
	}
	if len(rows) > named {
		parts = append(parts, fmt.Sprintf("and %d more", len(rows)-named))
	}
	return "violated: " + strings.Join(parts, ", ")
}

// snapshot is an earlier iterate.
type snapshot struct {
	x, y      []float64
	f         float64
	residuals Residuals
}

func (k *snapshot) take(s *sqp) {
	if k.y == nil {
		k.x, k.y = make([]float64, len(s.now.x)), make([]float64, len(s.y))
	}
	copy(k.x, s.now.x)
	copy(k.y, s.y)
	k.f, k.residuals = s.model.sense*s.now.sourceF, s.residuals
}

// returnTo makes a snapshot the current point again.
func (s *sqp) returnTo(k *snapshot) {
	if !slices.Equal(k.x, s.now.x) {
		copy(s.trial.x, k.x)
		if s.model.evaluate(s.trial) != nil || s.model.differentiate(s.trial) != nil {
			return
		}
		s.now, s.trial = s.trial, s.now
		s.gauge.observe(s.now)
	}
	copy(s.y, k.y)
	s.residuals = s.gauge.residuals(s.now, s.y)
}

// incumbent remembers the iterates worth returning.
type incumbent struct {
	// lowest is the feasible iterate of least objective, or else the least infeasible.
	lowest snapshot
	// nearest has the smallest residuals.
	nearest snapshot
	firstF  float64
}

func (b *incumbent) offer(s *sqp) {
	first := b.lowest.y == nil
	if first {
		b.firstF = s.now.f
	}
	feasible := looseFactor * s.opts.Tol
	now, then := max(s.residuals.Feasibility, feasible), max(b.lowest.residuals.Feasibility, feasible)
	if first || now < then || now == then && s.model.sense*s.now.sourceF <= b.lowest.f {
		b.lowest.take(s)
	}
	if first || s.residuals.worst() < b.nearest.residuals.worst() {
		b.nearest.take(s)
	}
	if s.gauge.peak == 0 && s.residuals.Feasibility < b.nearest.residuals.worst() {
		b.nearest.take(s) // with a constant objective, zero multipliers will do
		clear(b.nearest.y)
		b.nearest.residuals = Residuals{Feasibility: s.residuals.Feasibility}
	}
}

// result states the outcome in the source's terms.
func (s *sqp) result(end ending) *Result {
	switch end.status {
	case IterationLimit, TimeLimit, Interrupted, Stalled, EvaluationFailed:
		s.returnTo(&s.best.lowest)
	}
	m, p := s.model, s.model.source
	s.counts.Factorizations = s.qp.solver.Factorizations()
	r := &Result{
		Status: end.status, Message: end.message,
		X: slices.Clone(m.expand(s.now.x)), Objective: s.now.sourceF, Constraints: s.now.sourceC,
		Y: make([]float64, len(p.RowLower)), Z: make([]float64, len(p.Lower)),
		Feasible:  s.residuals.Feasibility <= looseFactor*s.opts.Tol,
		Residuals: s.residuals, Counts: s.counts, analysis: s.qp.solver.Analysis(),
	}
	m.restoreMultipliers(r.Y, r.Z, s.now, s.y)
	r.VarActivity, r.RowActivity = activities(p.Lower, p.Upper, r.Z, m.sense), activities(p.RowLower, p.RowUpper, r.Y, m.sense)
	for k, held := range s.qp.workingSet {
		activity, lower, upper := r.VarActivity, p.Lower, p.Upper
		var i int
		if k < m.n {
			i = m.vars[k]
		} else {
			activity, lower, upper, i = r.RowActivity, p.RowLower, p.RowUpper, m.rows[k-m.n]
		}
		switch {
		case lower[i] == upper[i]:
		case held == qpsolve.AtLower && lower[i] == m.lower[k]:
			activity[i] = AtLower
		case held == qpsolve.AtUpper && upper[i] == m.upper[k]:
			activity[i] = AtUpper
		case s.counts.QPSolves > 0:
			activity[i] = Inactive
		}
	}
	return r
}

// activities reads a working set off the multipliers' signs.
func activities(lower, upper, multipliers []float64, sense float64) []Activity {
	set := make([]Activity, len(lower))
	for i, y := range multipliers {
		switch {
		case lower[i] == upper[i]:
			set[i] = Fixed
		case sense*y > 0:
			set[i] = AtLower
		case sense*y < 0:
			set[i] = AtUpper
		}
	}
	return set
}

// unstarted is the result of a solve that found no first point.
func (s *sqp) unstarted(p *Problem, end ending) *Result {
	n, m, inf := len(p.X0), len(p.RowLower), math.Inf(1)
	return &Result{
		Status: end.status, Message: end.message, Counts: s.counts,
		X: slices.Clone(p.X0), Objective: math.NaN(), Constraints: slices.Repeat([]float64{math.NaN()}, m),
		Y: make([]float64, m), Z: make([]float64, n),
		VarActivity: make([]Activity, n), RowActivity: make([]Activity, m),
		Residuals: Residuals{inf, inf, inf},
	}
}
