package practical

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
)

// This file is the line search LS1, or LS2 in Algorithm 3, at τ = 0.

// decrease returns Δ_r(x, d) of §2, the drop in the linearised penalty function.
func (p *Rules) decrease() float64 {
	return p.R()*(p.theta.Violation(p.s.Now.C)-p.theta.Violation(p.s.Step.CD)) - p.s.Step.Slope
}

// predicted is Δ, plus what negative curvature along d adds to it.
func (p *Rules) predicted() float64 { return p.decrease() - min(p.s.Step.Curvature, 0)/2 }

// search returns ρ, or 0 for a null step, and the actual over the predicted decrease at the unit
// step, which is −Inf if that point is undefined. It computes the correction only if that step fails without it.
func (p *Rules) search(ctx context.Context) (rho, ratio float64) {
	const meaningful = 100 // roundings in a prediction, for two digits of the ratio
	s := p.s
	g := goal{p.theta.At(s.Now), max(p.predicted(), 0), p.theta.Rounding(), s.Settings.Gamma, s.Settings.Beta}
	value := s.Arc.Try(p.theta, 1)
	if !g.met(value, 1) && s.Settings.Algorithm == 3 {
		value = p.correct(ctx, g, value)
	}
	ratio = 1
	if model := p.decrease() - s.Step.Curvature/2; model > meaningful*g.rounding {
		ratio = (g.now - value) / model
	}
	if g.met(value, 1) {
		if rho = p.adjust(g, value, ratio); rho == 0 || s.Arc.Differentiate() {
			return rho, ratio
		}
		ratio = math.Inf(-1)
	}
	if p.lostInRounding(g, value) {
		return 1, 1
	}
	return p.backtrack(ctx, g, value), ratio
}

// adjust returns the ρ to take in place of a unit step that passed. One that won
// under a quarter of its promise has overshot: into another basin or onto a plateau if it is
// long and damped or went far beyond the radius, and else, if it is Newton's, across a kink.
func (p *Rules) adjust(g goal, value, ratio float64) float64 {
	const poor, long, beyond = 0.25, 0.1, 4
	switch s, st := p.s, &p.s.Step; {
	case ratio >= poor || st.Relaxed:
	case st.Alpha > 0 && st.Length > long || st.Length > beyond*p.radius.length:
		return 0
	case st.Alpha == 0:
		if s.Arc.TryAnother(p.theta, 0.5) < value-g.rounding {
			return 0.5
		}
		s.Arc.TakeBack()
	}
	return p.extend(g, value, ratio)
}

// backtrack cuts ρ by β or more. It gives up for a null step before ρ gets
// small, because a larger α gives a better direction than a short piece of a bad one.
func (p *Rules) backtrack(ctx context.Context, g goal, value float64) float64 {
	const least = 0.01
	g.delta = p.decrease()
	for rho := g.cut(value, 1); rho >= least && g.delta > 0 && ctx.Err() == nil; rho = g.cut(value, rho) {
		if value = p.s.Arc.Try(p.theta, rho); g.met(value, rho) && p.s.Arc.Differentiate() {
			return rho
		}
	}
	return 0
}

// extend lengthens ρ while θ_r falls, and returns it. It tries that only when
// Newton's method is seen to be converging linearly, as on x⁴ or exp(−x), where
// every step beats its prediction by 17% or more; or when α has held back a step.
func (p *Rules) extend(g goal, value, ratio float64) float64 {
	const beating, good, longest = 1.15, 0.75, 100
	s, st, h := p.s, &p.s.Step, &p.history
	if h.beaten++; ratio < beating {
		h.beaten = 0
	}
	linear := h.beaten >= 2
	held := s.Model.M == 0 && st.Alpha > 0 && ratio > good && st.Length < p.radius.length/2 && p.decrease() > 2*max(st.Curvature, 0)
	if !held && !linear || st.Relaxed || st.Corrected {
		return 1
	}
	rho := 1.0
	for rho < longest && (linear || rho*st.Length < p.radius.length) {
		longer := 2 * rho
		if linear {
			longer = rho + max(1, math.Floor(rho/4)) // Newton's step on xᵖ falls short by p − 1
		}
		violation := max(p.theta.Total(s.Arc.Trial().C), s.Settings.Tol)
		next := s.Arc.TryAnother(p.theta, longer)
		if !(next < value-g.rounding) || p.theta.Total(s.Arc.Trial().C) > violation {
			s.Arc.TakeBack()
			break
		}
		rho, value = longer, next
	}
	return rho
}

// correct bends the step by the v of (22), in the norm of M + αI so that the
// subproblem's factors serve. It repeats that from the corrected point while it
// pays, and returns θ_r at the trial point that it leaves.
func (p *Rules) correct(ctx context.Context, g goal, value float64) float64 {
	const rounds = 3
	s, shift := p.s, p.rows
	for round := 0; round < rounds && s.Model.M > 0 && !math.IsInf(value, 1) && !g.met(value, 1); round++ {
		// The shift is what the linearised rows missed at the trial point.
		s.Linearise(shift, floats.SubTo(p.move, s.Arc.Trial().X, s.Now.X))
		if floats.SubTo(shift, s.Arc.Trial().C, shift); p.R()*p.theta.Size(shift) < (value-g.now)/10 {
			break // the objective is to blame, not the rows
		}
		found := s.QP.Correct(ctx, p.next, shift)
		if length, _ := s.QP.Measure(p.next); !found || !(length <= s.Step.Length) {
			break
		}
		s.Arc.Bend(p.next)
		next := s.Arc.TryAnother(p.theta, 1)
		if !(next < value) {
			s.Arc.TakeBack()
			if s.Arc.Bend(p.v); round == 0 {
				s.Arc.Straighten()
			}
			break
		}
		p.v, p.next, value = p.next, p.v, next
	}
	return value
}

// lostInRounding reports whether θ_r is too coarse to judge the unit step, and the step brings the residuals down.
func (p *Rules) lostInRounding(g goal, value float64) bool {
	// Sums that cancel make θ_r far noisier than its size suggests.
	const cancellation, ofTheFloor = 1e6, 1e-12
	s := p.s
	noise := max(cancellation*g.rounding, ofTheFloor*s.Scales.ObjectiveFloor())
	return !(g.delta > noise || value > g.now+noise) && s.Arc.Differentiate() && s.TrialResiduals().Worst() < s.Residuals.Worst()
}
