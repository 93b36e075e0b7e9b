package solver

import "slices"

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
	// first is the start.
	first snapshot
	// grounded says that an iterate was feasible other than by being so far out
	// that its violation was lost beside the rows' terms.
	grounded bool
}

func (b *incumbent) offer(s *sqp) {
	first := b.lowest.y == nil
	if first {
		b.first.take(s)
	}
	if !b.grounded && s.residuals.Feasibility <= s.opts.Tol {
		b.grounded = s.model.weight == 0 || normInf(s.now.x) <= farOut*max(1, normInf(b.first.x))
	}
	feasible := looseFactor * s.opts.Tol
	now, then := max(s.residuals.Feasibility, feasible), max(b.lowest.residuals.Feasibility, feasible)
	if first || now < then || now == then && s.model.sense*s.now.sourceF <= b.lowest.f {
		b.lowest.take(s)
	}
	if first || s.model.weight > 0 && s.residuals.worst() < b.nearest.residuals.worst() {
		b.nearest.take(s)
	}
	if s.gauge.peak == 0 && s.residuals.Feasibility < b.nearest.residuals.worst() {
		b.nearest.take(s) // with a constant objective, zero multipliers will do
		clear(b.nearest.y)
		b.nearest.residuals = Residuals{Feasibility: s.residuals.Feasibility}
	}
}
