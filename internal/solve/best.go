package solve

import (
	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/sqp"
	"github.com/sqppen/sqppen/internal/verdict"
)

// snapshot is an earlier iterate.
type snapshot struct {
	x, y      []float64
	f         float64
	residuals verdict.Residuals
}

// take records the current iterate.
func (k *snapshot) take(s *sqp.State) {
	k.x, k.y = append(k.x[:0], s.Now.X...), append(k.y[:0], s.Y...)
	k.f, k.residuals = s.Model.Objective(s.Now), s.Residuals
}

// returnTo makes the snapshot the current point again.
func (k *snapshot) returnTo(s *sqp.State) {
	if s.MoveTo(k.x) {
		copy(s.Y, k.y)
		s.Measure()
	}
}

// best remembers the iterates worth returning to.
type best struct {
	first   snapshot // the start
	lowest  snapshot // the feasible iterate of least objective, or else the least infeasible
	nearest snapshot // the one with the smallest residuals
	// leastViolation is the least infeasible minimiser of the violation, if one was met.
	leastViolation snapshot
	met            bool
	// feasible says that an iterate met the rows other than by being so far out that its violation was lost beside their terms.
	feasible bool
	// diverged is where a run diverged to, and candidate a solution at which the multipliers had grown without bound.
	diverged, candidate snapshot
}

func (b *best) begin(s *sqp.State) {
	b.met, b.feasible = false, false
	b.first.take(s)
	b.lowest.take(s)
	b.nearest.take(s)
	b.offer(s, true)
}

// far reports whether x has grown ten thousandfold.
func (b *best) far(s *sqp.State) bool {
	return vector.NormInf(s.Now.X) > 1e4*max(1, vector.NormInf(b.first.x))
}

// offer takes in an iterate, whose residuals may be those of the whole problem.
func (b *best) offer(s *sqp.State, whole bool) {
	tol := s.Settings.Tol
	b.feasible = b.feasible || s.Feasible() && (!b.far(s) || s.Residuals.Absolute.Feasibility <= tol && !s.Test.Diverged(s.Now, b.first.f))
	now, then := max(s.Residuals.Feasibility, verdict.LooseFactor*tol), max(b.lowest.residuals.Feasibility, verdict.LooseFactor*tol)
	if now < then || now == then && s.Model.Objective(s.Now) <= b.lowest.f {
		b.lowest.take(s)
	}
	if !whole {
		return
	}
	if s.Step.Escape || s.Residuals.Worst() < b.nearest.residuals.Worst() { // the point that an escape leaves is none to return to
		b.nearest.take(s)
	}
	if s.Scales.Peak == 0 && s.Residuals.Feasibility < b.nearest.residuals.Worst() {
		b.nearest.take(s) // with a constant objective, zero multipliers will do
		clear(b.nearest.y)
		b.nearest.residuals = s.Residuals.OnlyFeasibility()
	}
}
