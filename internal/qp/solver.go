package qp

import (
	"context"
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/linalg/kkt"
	"github.com/sqppen/sqppen/internal/linalg/vector"
)

// polishGap is the gap below which the active set is clear enough to polish on.
const polishGap = 1e-4

// Solver solves one problem again and again as its values change.
type Solver struct {
	qp       *scaled
	kkt      *kkt.System
	interior interior

	at, spare iterate
	solution  Solution
	value     []float64 // (d, Ad)
	rhs       []float64
	failed    []Activity // the working set from which exchanges have just failed
	shifts    shiftSearch
	stability stabilityMemory
	unsettled bool // the last solution was left unfinished, so its working set is a poor guess
	stale     bool // the factors are not those of the last solution
}

// New returns a solver that reads p at each solve and factorises on the given
// number of goroutines. It keeps an earlier analysis if that fits p's pattern.
func New(p *Problem, threads int, earlier kkt.Analysis) *Solver {
	q := newScaled(p)
	s := &Solver{qp: q, kkt: kkt.New(&q.h, &q.a, len(q.u), max(threads, 1), &earlier)}
	s.interior.Solver = s
	return s
}

// Factorizations returns the number of matrix factorisations so far.
func (s *Solver) Factorizations() int { return s.kkt.Factorizations }

// Analysis returns the solver's analysis, for [New].
func (s *Solver) Analysis() kkt.Analysis { return *s.kkt.Analysis() }

// begin reads the problem and the warm start. The workspaces wait for the first call.
func (s *Solver) begin(req Request, stability kkt.Stability) {
	q := s.qp
	if s.value == nil {
		q.allocate()
		s.at, s.spare = newIterate(q), newIterate(q)
		s.solution = Solution{D: make([]float64, q.n), Multipliers: make([]float64, q.n+q.m), WorkingSet: make([]Activity, q.n+q.m)}
		vector.Allocate(q.n+q.m, &s.value, &s.rhs)
	}
	q.load(req)
	q.scaleStart(&s.at, req)
	s.kkt.Stability, s.stale = stability, false
	s.kkt.Load(&q.h, q.u, q.w, &q.a)
}

// Solve solves the problem with its present values.
func (s *Solver) Solve(ctx context.Context, req Request) *Solution {
	s.begin(req, s.stability.next(s.kkt.Stability))
	if s.solution.Status = Infeasible; !s.qp.crossed() {
		s.solution.Status = s.solve(ctx, &s.at, req)
	}
	s.qp.unscale(&s.solution, &s.at)
	return &s.solution
}

// solve tries the warm working set first, which near a solution is all it takes.
// Otherwise interior steps find the active set, and the solution is polished on that.
func (s *Solver) solve(ctx context.Context, at *iterate, req Request) Status {
	if s.failed = s.failed[:0]; !req.Interior && (!s.unsettled || req.Gap <= polishGap) {
		if s.tryExchange(ctx, at, req.RaiseAlpha) {
			s.unsettled = false
			return Optimal
		}
		s.failed = append(s.failed, at.set...)
	}
	status := s.interior.solve(ctx, at, req)
	s.unsettled = req.Gap > polishGap
	if status == Optimal && !s.unsettled && !at.relaxed && !slices.Equal(at.set, s.failed) {
		s.stale = !s.tryExchange(ctx, at, false)
	}
	return status
}

// NearlyRight reports whether the request's working set is so nearly optimal that
// exchanges should solve the program. It takes one factorisation, if the program is convex.
func (s *Solver) NearlyRight(ctx context.Context, req Request) bool {
	const aim, accurate, handful, share = 1e-6, 1e-4, 10, 0.01
	s.begin(req, kkt.Static)
	residual, ok := s.solveOnWorkingSet(ctx, &s.at, false, aim)
	return ok && residual.Relative < accurate && float64(s.swap(&s.at)) <= handful+share*float64(len(s.at.set))
}

// tryExchange reports whether the exchanges solve the program, and changes at only if they do.
func (s *Solver) tryExchange(ctx context.Context, at *iterate, raise bool) bool {
	s.spare.copyFrom(at)
	stability, shifts := s.kkt.Stability, s.shifts
	if s.exchange(ctx, &s.spare, raise) != Optimal {
		s.kkt.Stability, s.shifts = stability, shifts
		return false
	}
	at.copyFrom(&s.spare)
	return true
}

// Correct sets v to the change in the last solution's D when shift is added to
// Ad. It reuses that solve's factors, and reports whether it found v.
func (s *Solver) Correct(ctx context.Context, v, shift []float64) bool {
	const tol = 1e-6 // v is of second order, and the line search judges it
	q := s.qp
	if s.value == nil {
		return false
	}
	if s.stale {
		s.interior.setDiagonal(s.at.alpha)
		if _, ok := s.factorConvex(ctx, s.at.alpha); !ok {
			return false
		}
		s.stale = false
	}
	clear(s.rhs[:q.n])
	for i, scale := range q.scale[q.n:] {
		s.rhs[q.n+i] = -shift[i] * scale
	}
	residual := s.kkt.Solve(s.rhs, tol)
	q.unscaleStep(v, s.rhs[:q.n])
	return !math.IsInf(residual.Relative, 0)
}
