// Package qpsolve finds a local solution, near d = 0, of the sparse and
// possibly nonconvex quadratic program
//
//	minimise gᵀd + ½dᵀHd + ½α‖d‖²  subject to  Lower ≤ (d, Ad) ≤ Upper.
//
// Rows may be elastic: a violation is then priced instead of forbidden.
//
// Vectors over the constraints hold the n variables first and the m rows after
// them. Multipliers satisfy g + (H + αI)d = z + Aᵀy, so they are positive at a
// lower bound and negative at an upper one.
package qpsolve

import (
	"context"
	"fmt"

	"github.com/sqppen/sqppen/internal/linalg/kkt"
	"github.com/sqppen/sqppen/internal/linalg/sparse"
	"github.com/sqppen/sqppen/internal/memory"
	"github.com/sqppen/sqppen/internal/qp"
)

// Matrix stores row i in Index[Start[i]:Start[i+1]] and the same span of
// Values, with no column twice in a row.
type Matrix struct {
	Start, Index []int32
	Values       []float64
}

// Problem is a quadratic program. Its values may change between solves; its
// sizes and patterns may not.
type Problem struct {
	G []float64
	// H is the upper triangle of the Hessian, to which Σ Weights[t]·uuᵀ is
	// added over the vectors u = LowRank[t].
	H       Matrix
	LowRank [][]float64
	Weights []float64
	A       Matrix
	// Lower and Upper bound the variables, then the rows. They may be infinite.
	Lower, Upper []float64
	// Units, if set, are the variables' typical sizes: ‖d‖ is then the norm of d/Units.
	Units []float64
}

// Activity is the place of a constraint in a working set.
type Activity int8

// The activities. An equality that is held counts as AtLower.
const (
	Inactive Activity = iota
	AtLower
	AtUpper
)

// Request holds the settings of one solve. The zero value asks for an exact
// solution with hard rows, from cold.
type Request struct {
	// Alpha is α.
	Alpha float64
	// RaiseAlpha lets the solver raise α where that is cheaper than following
	// negative curvature. [Solution.Alpha] is the value that it solved for.
	RaiseAlpha bool
	// Prices, if set, make the rows elastic: each adds its price times its violation to the objective.
	Prices []float64
	// Gap is the duality gap, relative to the change in the objective, at which
	// a program may be left unfinished.
	Gap float64
	// WorkingSet and Multipliers, either of which may be nil, are a warm start.
	// They may alias the last solution.
	WorkingSet  []Activity
	Multipliers []float64
}

// Status is the outcome of a solve.
type Status int

// The outcomes.
const (
	// Optimal means that D is a local solution.
	Optimal Status = iota + 1
	// Infeasible means that the bounds or the hard rows conflict.
	Infeasible
	// Unbounded means that the objective falls without end.
	Unbounded
	// Stopped means that the context ended or the method made no more progress.
	Stopped
)

// Solution is the result of a solve. It belongs to the solver, whose next solve overwrites it.
type Solution struct {
	Status      Status
	D           []float64
	Multipliers []float64
	WorkingSet  []Activity
	// Alpha is the α for which D is the solution.
	Alpha float64
	// Relaxed says that D violates an elastic row.
	Relaxed bool
	// Err says that memory ran out, in this solve or in a later call of Correct or
	// NegativeCurvature. A solve that it ends is Stopped, and has no vectors.
	Err error
}

// Solver solves one problem again and again as its values change.
type Solver struct {
	source   *Problem
	problem  qp.Problem
	solver   *qp.Solver
	start    []qp.Activity
	solution Solution
}

// Analysis is the ordering and symbolic factorisation of a problem's pattern.
// It is immutable, and solvers may share it.
type Analysis kkt.Analysis

// New returns a solver that reads p at each solve and factorises on the given
// number of goroutines. It keeps an earlier analysis if that fits p's pattern.
// It returns an error for a malformed problem, and if memory runs out.
func New(p *Problem, threads int, earlier Analysis) (_ *Solver, err error) {
	defer memory.Recover(&err)
	if err := p.validate(); err != nil {
		return nil, fmt.Errorf("qpsolve: %w", err)
	}
	s := &Solver{source: p}
	s.read(Request{})
	s.solver = qp.New(&s.problem, threads, kkt.Analysis(earlier))
	return s, nil
}

// read takes the problem's present values, and translates a request.
func (s *Solver) read(req Request) qp.Request {
	p := s.source
	s.problem = qp.Problem{
		G: p.G, H: sparse.Matrix(p.H), A: sparse.Matrix(p.A), LowRank: p.LowRank, Weights: p.Weights,
		Lower: p.Lower, Upper: p.Upper, Units: p.Units,
	}
	s.start = s.start[:0]
	for _, a := range req.WorkingSet {
		s.start = append(s.start, qp.Activity(a))
	}
	return qp.Request{Alpha: req.Alpha, RaiseAlpha: req.RaiseAlpha, Prices: req.Prices, Gap: req.Gap, WorkingSet: s.start, Multipliers: req.Multipliers}
}

// Solve solves the problem with its present values.
func (s *Solver) Solve(ctx context.Context, req Request) (sol *Solution) {
	request := s.read(req)
	sol = &s.solution
	*sol = Solution{Status: Stopped, WorkingSet: sol.WorkingSet[:0]}
	defer memory.Recover(&sol.Err)
	found := s.solver.Solve(ctx, request)
	sol.Status, sol.D, sol.Multipliers, sol.Alpha, sol.Relaxed = Status(found.Status), found.D, found.Multipliers, found.Alpha, found.Relaxed
	for _, a := range found.WorkingSet {
		sol.WorkingSet = append(sol.WorkingSet, Activity(a))
	}
	return sol
}

// Correct sets v to the change in the last solution's D when shift is added to
// Ad. It reuses that solve's work, and reports whether it found v.
func (s *Solver) Correct(ctx context.Context, v, shift []float64) bool {
	defer memory.Recover(&s.solution.Err)
	return s.solver.Correct(ctx, v, shift)
}

// NegativeCurvature looks for a direction along which H curves downwards and
// the constraints with a nonzero multiplier in the request stay active. The
// direction's largest entry is one unit. The last solution can no longer be corrected.
func (s *Solver) NegativeCurvature(ctx context.Context, ray []float64, req Request) bool {
	defer memory.Recover(&s.solution.Err)
	return s.solver.NegativeCurvature(ctx, ray, s.read(req))
}

// Cheap reports whether a solve costs so little that a caller may repeat it freely.
func (s *Solver) Cheap() bool {
	const few = 50 // variables, which take tens of microseconds
	return len(s.problem.G) <= few
}

// Factorizations returns the number of matrix factorisations so far.
func (s *Solver) Factorizations() int { return s.solver.Factorizations() }

// Analysis returns the solver's analysis, for [New].
func (s *Solver) Analysis() Analysis { return Analysis(s.solver.Analysis()) }
