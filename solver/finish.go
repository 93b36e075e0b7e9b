package solver

import (
	"math"
	"slices"

	"github.com/sqppen/sqppen/qpsolve"
)

// This file turns the end of a solve into a Result.

// result states the outcome in the source's terms.
func (s *sqp) result(end ending) *Result {
	switch end.status {
	case IterationLimit, TimeLimit, Interrupted, Stalled, EvaluationFailed:
		s.returnTo(&s.best.lowest)
	}
	m, p := s.model, s.model.source
	if m.weight == 0 { // the residuals must be those of the problem as it was given
		m.weight = 1
		m.reduceDerivatives(s.now)
		s.residuals = s.gauge.residuals(s.now, s.y)
	}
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
		}
	}
	releaseSlack(r.VarActivity, p.Lower, p.Upper, r.X)
	releaseSlack(r.RowActivity, p.RowLower, p.RowUpper, r.Constraints)
	return r
}

// releaseSlack marks as inactive whatever is clear of the bound it is said to be held at.
func releaseSlack(set []Activity, lower, upper, values []float64) {
	const near = 1e-4
	for i, v := range values {
		if slack := near * max(1, math.Abs(v)); set[i] == AtLower && v-lower[i] > slack || set[i] == AtUpper && upper[i]-v > slack {
			set[i] = Inactive
		}
	}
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
