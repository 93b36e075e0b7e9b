package solver

import (
	"math"

	"github.com/sqppen/sqppen/internal/nlp"
	"github.com/sqppen/sqppen/internal/verdict"
)

// This file turns the end of a solve into a Result.

// newResult allocates a result, with its vectors in two blocks.
func (s *Solver) newResult(status Status, message string) *Result {
	n, m := len(s.problem.X0), len(s.problem.RowLower)
	v, set := make([]float64, 2*(n+m)), make([]Activity, n+m)
	return &Result{
		Status: status, Message: message, Counts: s.evaluations(),
		X: v[:n:n], Z: v[n : 2*n : 2*n], Y: v[2*n : 2*n+m : 2*n+m], Constraints: v[2*n+m:],
		VarActivity: set[:n:n], RowActivity: set[n:],
	}
}

// fill states the outcome in the problem's terms, and returns r.
func (s *Solver) fill(r *Result, end verdict.Ending) *Result {
	state := s.state
	r.Status, r.Message = Status(end.Status), end.Message
	m, at := state.Model, state.Now
	copy(r.X, m.Expand(at.X))
	copy(r.Constraints, at.SourceC)
	r.Objective, r.Feasible, r.Counts, r.analysis = at.SourceF, state.NearlyFeasible(), s.counts(), s.analysis
	r.Residuals, r.Absolute = relative(state.Residuals), Residuals(state.Residuals.Absolute)
	m.RestoreMultipliers(r.Y, r.Z, at, state.Y)
	nlp.RestoreActivities(m, r.VarActivity, r.RowActivity, at, r.Y, r.Z, state.QP.Held)
	return r
}

// unstarted is the result of a solve that found no first point.
func (s *Solver) unstarted(status Status, message string) *Result {
	r, inf := s.newResult(status, message), math.Inf(1)
	copy(r.X, s.problem.X0)
	for i := range r.Constraints {
		r.Constraints[i] = math.NaN()
	}
	r.Objective, r.Residuals, r.Absolute = math.NaN(), Residuals{inf, inf, inf}, Residuals{inf, inf, inf}
	return r
}

func (s *Solver) evaluations() Counts {
	c := s.presolver.Counts
	return Counts{Evaluations: c.Evaluations, Gradients: c.Gradients, Hessians: c.Hessians}
}

func (s *Solver) counts() Counts {
	c, passes := s.evaluations(), s.state.Counts
	c.Iterations, c.NullSteps, c.Corrections, c.BarrierPasses = passes.Iterations, passes.NullSteps, passes.Corrections, passes.BarrierPasses
	c.QPSolves, c.Factorizations = s.state.QP.Work()
	return c
}
