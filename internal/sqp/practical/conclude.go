package practical

import (
	"context"

	"github.com/sqppen/sqppen/internal/qp"
	"github.com/sqppen/sqppen/internal/sqp"
	"github.com/sqppen/sqppen/internal/verdict"
)

// This file finds the reasons to stop at τ = 0. Small residuals are none: they only send the next subproblem to [Rules.settled].

// history is what the latest passes say about the rate of convergence.
type history struct {
	taken, before float64 // the lengths of the latest move, or 0 after a null step, and of the move before
	moves         int
	residual      float64 // the worst, a pass ago
	acceptable    int     // passes at acceptable points
	futile        int     // relaxed steps in a row that left the linearised violation as it was
	landing       bool    // the step is the last
	beaten        int     // unit steps in a row that beat their prediction
}

// muchLess is a ratio that Newton's method does not reach at a singular solution, where it at best halves the error.
const muchLess = 0.3

func (h *history) note(length, residual float64) {
	if h.residual = residual; length > 0 {
		h.before, h.taken, h.moves = h.taken, length, h.moves+1
	}
}

// concludeFromPoint looks at x before its subproblem is solved.
func (p *Rules) concludeFromPoint(ctx context.Context) sqp.Stop {
	const short = 1e-4 // units
	s, st := p.s, &p.s.Step
	if s.Test.Acceptable(s.Residuals) {
		p.history.acceptable++
	}
	// Where multipliers grow without bound, x settles and the residuals do not.
	lagging := s.Residuals.Worst() > muchLess*p.history.residual && st.Rho > 0 && st.Length < short
	if s.Model.M > 0 && s.Feasible() && !s.Optimal() && (lagging || s.Scales.Slope == 0) {
		s.AdoptIfOptimal(p.fitMultipliers(ctx))
	}
	// If affine rows conflict, higher prices only make the subproblems harder, and x may drift far out.
	if st.Relaxed && s.Model.Affine() && p.ViolationIsLeast(ctx) {
		return sqp.Stop{Reason: sqp.LeastViolation}
	}
	return sqp.Stop{}
}

// concludeFromStep stops if the subproblem shows x to be stationary, for the problem or for its violation.
func (p *Rules) concludeFromStep(ctx context.Context, inside bool) sqp.Stop {
	// The objective may keep x moving along a whole set of minimisers of the violation, for drift passes.
	const nothing, short, drift = 1e-9, 1e-4, 10
	s, st, h := p.s, &p.s.Step, &p.history
	if !p.checking && s.AdoptIfOptimal(st.Mu) {
		if st.Alpha == 0 && !p.equilibrate() && p.settled() {
			return p.land(ctx, inside)
		}
		s.Hessian.Outdate()
		return p.solveSubproblem(ctx)
	}
	if h.futile++; !st.Relaxed || p.theta.Total(st.CD) < (1-nothing)*p.theta.Total(s.Now.C) {
		h.futile = 0
	}
	if (h.futile > 0 && st.Length < short || h.futile > drift) && p.ViolationIsLeast(ctx) {
		return sqp.Stop{Reason: sqp.LeastViolation}
	}
	return sqp.Stop{}
}

// settled reports whether the step leaves no error in x. Its multipliers are then the most accurate, and it takes them.
func (p *Rules) settled() bool {
	s, st := p.s, &p.s.Step
	if !s.Test.Settled(s.Now, st.D, st.Mu, st.Curvature, p.trend()) {
		return false
	}
	if s.Scales.Slope > 0 {
		s.AdoptIfOptimal(st.Mu)
	} else {
		s.AdoptIfOptimal(nil) // any others only cancel one another
	}
	return true
}

// trend says what further steps would bring. After an exact one only rounding is
// left, and where f curves down the gains will grow.
func (p *Rules) trend() verdict.Trend {
	const few, same = 4, 0.8
	switch st, h := &p.s.Step, &p.history; {
	case h.acceptable > few && p.radius.nulls == 0 && st.Length > same*h.taken && p.s.Residuals.Worst() > same*h.residual:
		return verdict.Wandering
	case st.Length < muchLess*h.taken && !p.radius.exact || st.Curvature < 0:
		return verdict.Converging
	}
	return verdict.Resting
}

// land stops at a settled point, unless the barrier has left it just inside its bounds. The step then takes it onto them, and needs no further check.
func (p *Rules) land(ctx context.Context, inside bool) sqp.Stop {
	if p.history.landing = inside && p.s.Step.Length > 0 && p.s.Counts.Iterations < p.s.Settings.MaxIter; p.history.landing {
		return sqp.Stop{}
	}
	return p.stopUnlessSaddle(ctx)
}

// stopUnlessSaddle stops at a first-order point, unless a step leads down from it. A convex
// subproblem does not rule that out: its working set may hold constraints with no multiplier.
func (p *Rules) stopUnlessSaddle(ctx context.Context) sqp.Stop {
	h := &p.history
	linear := p.radius.nulls == 0 && h.moves > 2 && h.taken >= muchLess*h.before // the rate, as towards a singular point
	switch {
	case linear && p.overshoot(ctx) || p.FollowCurvature(ctx) || p.probe(ctx):
		p.history = history{}
		return sqp.Stop{}
	case ctx.Err() != nil: // the search for a way down may have been cut short
		return sqp.Stop{Reason: sqp.Cancelled}
	}
	return sqp.Stop{Reason: sqp.FirstOrder}
}

// fitMultipliers returns the multipliers that best balance ∇f at x. Nil stands for zeros.
func (p *Rules) fitMultipliers(ctx context.Context) []float64 {
	s := p.s
	if s.Scales.Slope == 0 {
		return nil
	}
	return s.QP.FitMultipliers(ctx, s.Now, qp.Request{Alpha: s.Scales.Slope, Multipliers: s.Y})
}

// ViolationIsLeast reports whether x is infeasible, a step of a unit's length cannot reduce
// the linearised violation noticeably, and multipliers prove that no longer step could.
func (p *Rules) ViolationIsLeast(ctx context.Context) bool {
	// The bias that α leaves in the multipliers falls with the square of the length allowed.
	const noticeable, far = 1e-5, 1e4
	s := p.s
	if s.NearlyFeasible() {
		return false
	}
	if !s.Model.Affine() { // Farkas's lemma needs no units
		p.equilibrate()
	}
	s.QP.LineariseAt(s.Now)
	if p.reduceViolation(ctx, 1, p.proof).drop > noticeable*p.theta.Total(s.Now.C) {
		return false
	}
	defer func() { _ = s.Hessian.Refresh(s.Now, s.Y) }()
	if s.Test.Proves(s.Now, p.proof, s.Hessian) {
		return true
	}
	p.reduceViolation(ctx, far, p.proof)
	return s.Test.Proves(s.Now, p.proof, s.Hessian)
}
