package solver

import (
	"context"

	"github.com/sqppen/sqppen/internal/mpec"
	"github.com/sqppen/sqppen/internal/nlp"
	"github.com/sqppen/sqppen/internal/verdict"
)

// Pair makes a row c complementary to a variable x, both counted from 0:
//
//	c ≥ 0 where x is at its lower bound, c ≤ 0 where x is at its upper, and c = 0 in between.
//
// With x ≥ 0 alone, that is 0 ≤ x ⟂ c ≥ 0. Each bound of the row must be absent
// or 0, and no row may be in two pairs. At a solution either x equals a bound
// exactly or c vanishes within the tolerance, and the multiplier of the half that
// vanishes may have either sign. docs/complementarity.md has the rest.
type Pair struct{ Row, Var int }

// setPairs checks the pairs and keeps a copy.
func (s *Solver) setPairs(pairs []Pair) error {
	for _, pair := range pairs {
		s.pairs = append(s.pairs, mpec.Pair(pair))
	}
	return mpec.Check(s.problem, s.pairs)
}

// solvePairs is [Solver.Solve] for a problem with pairs.
func (s *Solver) solvePairs(ctx context.Context) (*Result, error) {
	if err := mpec.Check(s.problem, s.pairs); err != nil { // the rows' bounds may have changed
		return nil, err
	}
	series := &series{outer: s}
	at, work, err := mpec.Solve(s.problem, s.pairs, s.opts.Tol, s.opts.MaxIter,
		func(sub mpec.Subproblem) (*mpec.Point, error) { return series.solve(ctx, sub) })
	if err != nil {
		return nil, err
	}
	r := &Result{
		Status: Status(at.Status), Message: at.Message, Feasible: at.Feasible,
		X: at.X, Y: at.Y, Z: at.Z, Objective: at.Objective, Constraints: at.Constraints,
		VarActivity: convert[Activity](nil, at.VarActivity), RowActivity: convert[Activity](nil, at.RowActivity),
		Residuals: relative(at.Residuals), Absolute: Residuals(at.Residuals.Absolute),
		Counts: series.counts.plus(Counts{Evaluations: work.Evaluations, Gradients: work.Gradients}),
	}
	s.continueFrom(r)
	return r, nil
}

// A series solves the subproblems of one problem with pairs, and shows them to the callback as one solve.
type series struct {
	outer *Solver
	// counts is the work of the subproblems that have ended.
	counts  Counts
	started bool
}

func (s *series) solve(ctx context.Context, sub mpec.Subproblem) (*mpec.Point, error) {
	opts := s.outer.opts
	opts.Tol, opts.MaxIter, opts.MaxTime, opts.WarmStart = sub.Tol, sub.MaxIter, 0, nil
	if opts.Callback != nil {
		opts.Callback = s.relay(sub)
	}
	inner, err := newSolver(sub.Problem, opts)
	if err != nil {
		return nil, err
	}
	r, err := inner.solve(ctx)
	if err != nil {
		return nil, err
	}
	s.counts = s.counts.plus(r.Counts)
	return &mpec.Point{
		Ending: verdict.Ending{Status: verdict.Status(r.Status), Message: r.Message},
		X:      r.X, Y: r.Y, Z: r.Z, Feasible: r.Feasible, Iterations: r.Counts.Iterations,
		VarActivity: convert[nlp.Activity](nil, r.VarActivity), RowActivity: convert[nlp.Activity](nil, r.RowActivity),
		Residuals: verdict.Residuals{
			Feasibility: r.Residuals.Feasibility, Stationarity: r.Residuals.Stationarity,
			Complementarity: r.Residuals.Complementarity, Absolute: verdict.Absolute(r.Absolute),
		},
	}, nil
}

// relay passes a subproblem's records on in the model's own variables. Only the first start is shown.
func (s *series) relay(sub mpec.Subproblem) func(*Iteration) {
	n, all := len(s.outer.problem.X0), len(sub.Problem.X0)
	in, out := make([]float64, all), make([]float64, all)
	var record, inner Iteration
	mulModel := func(dst, v []float64) {
		copy(in[:n], v)
		inner.MulModel(out, in)
		copy(dst, out[:n])
	}
	return func(it *Iteration) {
		if it.D == nil && s.started {
			return
		}
		s.started, inner, record = true, *it, *it
		record.Counts, record.Objective = s.counts.plus(it.Counts), sub.ModelObjective(it.Objective, it.X)
		record.X, record.Z = it.X[:n], it.Z[:n]
		if it.D != nil {
			record.D, record.MulModel = it.D[:n], mulModel
		}
		s.outer.opts.Callback(&record)
	}
}

func (c Counts) plus(d Counts) Counts {
	return Counts{
		Iterations: c.Iterations + d.Iterations, NullSteps: c.NullSteps + d.NullSteps, Corrections: c.Corrections + d.Corrections,
		BarrierPasses: c.BarrierPasses + d.BarrierPasses, QPSolves: c.QPSolves + d.QPSolves, Factorizations: c.Factorizations + d.Factorizations,
		Evaluations: c.Evaluations + d.Evaluations, Gradients: c.Gradients + d.Gradients, Hessians: c.Hessians + d.Hessians,
	}
}
