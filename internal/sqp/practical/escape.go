package practical

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/nlp"
)

// This file finds the steps that the subproblem cannot: away from feasible
// points that are stationary without being minimisers.

// escape holds such a step from when it is found until it is taken.
type escape struct {
	rho     float64 // 0 if there is no step
	d       []float64
	movable []float64 // 1 for each variable that a probe moves, and else 0
}

// escapeLengths are the lengths, in spans, at which a step looks for a lower point. It goes
// further out only while θ_r stays level, so that it leaves a true minimiser alone.
func escapeLengths() [3]float64 { return [...]float64{0.01, 0.1, 1} }

// FollowCurvature looks for a lower point along a direction of negative
// curvature of the Lagrangian on the critical cone.
func (p *Rules) FollowCurvature(ctx context.Context) bool {
	const shortest, share = 1e-4, 0.1 // of a unit, and of the drop that the curvature promises
	s := p.s
	if !s.Hessian.Exact() {
		return false
	}
	if s.Hessian.Outdate(); s.Hessian.Refresh(s.Now, s.Y) != nil || vector.NormInf(s.Hessian.Matrix().Upper.Values) == 0 {
		return false
	}
	if s.QP.LineariseAt(s.Now); !s.QP.NegativeCurvature(ctx, p.escape.d, s.Y) {
		return false
	}
	p.aimEscape()
	for rho := 1.0; rho > shortest; rho /= 4 {
		if p.tryEscape(ctx, rho, -share*rho*rho*s.Step.Curvature/2) == fell {
			return true
		}
	}
	return false
}

// overshoot looks for a lower point far along the move just made. Newton's method creeps
// up to an inflection of f, or to a row that only touches its bound, and never passes it.
func (p *Rules) overshoot(ctx context.Context) bool {
	s := p.s
	length := p.spans(floats.SubTo(p.escape.d, s.Now.X, s.Arc.Trial().X))
	if length == 0 {
		return false
	}
	floats.Scale(1/length, p.escape.d)
	p.aimEscape()
	for _, length := range escapeLengths() {
		if change := p.tryEscape(ctx, length, 0); change != stayed {
			return change == fell
		}
	}
	return false
}

// spans returns the largest entry of d, in its variable's span.
func (p *Rules) spans(d []float64) (largest float64) {
	for j, x := range p.s.Now.X {
		largest = max(largest, math.Abs(d[j])/p.s.Scales.Span(j, x))
	}
	return largest
}

func (p *Rules) aimEscape() {
	p.s.TakeDirection(p.escape.d, p.s.Y)
	p.coverMultipliers()
}

// probe looks for a lower point in a few scattered directions, if ∇f vanishes
// and M cannot be relied on to show which way f goes. It moves only the variables
// without curvature, if there are any.
func (p *Rules) probe(ctx context.Context) bool {
	const directions = 8
	s := p.s
	if s.Scales.Peak == 0 || s.Scales.Slope > s.Settings.Tol*s.Scales.Peak || !p.markUncurved() && s.Counts.Iterations > 0 {
		return false
	}
	for _, length := range escapeLengths() {
		level := false
		for round := range directions {
			p.scatter(round, length)
			p.aimEscape()
			change := p.tryEscape(ctx, 1, 0)
			if change == fell {
				return true
			}
			level = level || change == stayed
		}
		if !level {
			break
		}
	}
	return false
}

// markUncurved makes the variables whose row of M is negligible the movable ones, and
// reports whether there are any. If not, all are movable.
func (p *Rules) markUncurved() bool {
	s, m := p.s, &p.s.Hessian.Matrix().Upper
	span := func(j int) float64 { return s.Scales.Span(j, s.Now.X[j]) }
	fill := func() {
		for j := range p.escape.movable {
			p.escape.movable[j] = 1
		}
	}
	fill()
	for j := range m.Rows() {
		index, values := m.Row(j)
		for e, k := range index {
			if math.Abs(values[e])*span(j)*span(int(k)) > s.Settings.Tol*s.Scales.Peak {
				p.escape.movable[j], p.escape.movable[k] = 0, 0
			}
		}
	}
	some := vector.NormInf(p.escape.movable) > 0
	if !some {
		fill()
	}
	return some
}

// scatter sets d to all up, all down, and then to one scattered direction after another, each way.
func (p *Rules) scatter(round int, length float64) {
	for j, x := range p.s.Now.X {
		units := nlp.Scatter(j, round/2)
		if round < 2 {
			units = 1 + units/2
		}
		p.escape.d[j] = p.s.Scales.Nudge(j, x, length*units*p.escape.movable[j]*float64(1-round%2*2)) - x
	}
}

// change is how θ_r responded to a trial step, beyond its own errors.
type change int

const (
	rose change = iota
	stayed
	fell
)

// tryEscape tries x + ρd, and if need be, its correction by (21). If θ_r falls
// by more than wanted, it makes that the next step.
func (p *Rules) tryEscape(ctx context.Context, rho, wanted float64) change {
	s, theta := p.s, p.theta
	// A converged point may be off by the tolerance in each residual.
	now, slope := theta.At(s.Now), max(s.Scales.ObjectiveFloor(), s.Scales.Slope)
	noise := 100*theta.Rounding() + s.Settings.Tol*rho*p.spans(s.Step.D)*slope + 2*theta.R()*theta.Violation(s.Now.C)
	s.Arc.Straighten()
	value := s.Arc.Try(theta, rho)
	if value >= now-wanted-noise && !math.IsInf(value, 1) && s.Model.M > 0 && s.Arc.BendExactly(ctx, rho) {
		value = s.Arc.Try(theta, rho)
	}
	if value < now-wanted-noise && (p.Allowed.Violate || theta.Total(s.Arc.Trial().C) <= max(theta.Total(s.Now.C), s.Settings.Tol)) && s.Arc.Differentiate() {
		p.escape.rho = rho
		s.Step.Escape, s.Step.Relaxed, s.Step.Alpha, s.Step.Tau = true, false, 0, 0
		return fell
	}
	if s.Arc.Forgive(); value <= now+noise {
		return stayed
	}
	return rose
}
