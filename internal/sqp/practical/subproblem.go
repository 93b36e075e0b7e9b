package practical

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/linalg/sparse"
	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/qp"
	"github.com/sqppen/sqppen/internal/sqp"
)

// This file is step 1 at τ = 0.

// solveSubproblem solves Q_α, and again with another α or another price,
// until d is of a trusted length and does its share for feasibility.
func (p *Rules) solveSubproblem(ctx context.Context) sqp.Stop {
	const attempts = 40 // enough for α and the price to cross their whole range by factors of 10
	s := p.s
	p.setUp()
	solved, inside := false, s.Step.Tau > 0
	for attempt := range attempts {
		sol := p.solveElastic(ctx)
		if ctx.Err() != nil {
			return sqp.Stop{Reason: sqp.Cancelled}
		}
		if !p.Allowed.Relax && !p.checking && (sol.Status != qp.Optimal || sol.Relaxed) {
			return sqp.Stop{Reason: sqp.NoStep}
		}
		if solved = usable(sol, attempt); !solved {
			p.radius.unsolved(sol.Alpha, s.ObjectiveScale(), p.checking)
			continue
		}
		s.TakeSolution(sol)
		if p.radius.alpha = sol.Alpha; p.checking && p.settled() {
			return p.land(ctx, inside)
		}
		if h := &p.history; p.checking && attempt == 0 && sol.Alpha > 0 && s.Step.Length > h.taken && h.taken > h.before && h.before > 0 {
			// Steps that grow at small residuals are leaving a saddle, and α would make that slow.
			if p.FollowCurvature(ctx) {
				return sqp.Stop{}
			}
			continue
		}
		if p.fitLength(ctx, attempt) && p.steer(ctx) {
			break
		}
	}
	if !solved {
		return sqp.Stop{Reason: sqp.NoStep, Detail: "the quadratic subproblem could not be solved"}
	}
	return p.concludeFromStep(ctx, inside)
}

// setUp makes the subproblem at x, with its first α and price.
func (p *Rules) setUp() {
	s := p.s
	if p.checking = s.Optimal(); p.Allowed.Lower {
		p.renewWeights()
	}
	_ = s.Hessian.Refresh(s.Now, s.Y) // where it is undefined, M is 0 and α alone shapes the step
	s.Test.ObserveCurvature(s.Now, &s.Hessian.Matrix().Upper)
	if s.Hessian.Exact() {
		s.Scales.ObserveCurvature(s.Now, &s.Hessian.Matrix().Upper)
	}
	if p.checking {
		p.equilibrate()
	}
	if s.QP.LineariseAt(s.Now); p.keepOff {
		s.QP.KeepOff(p.curved, s.Y)
	}
	p.openPrice()
	p.shortest.known = false
	p.radius.open(p.checking)
}

// equilibrate takes the units from the KKT matrix, and reports whether any rose. The lengths of earlier steps then mean nothing.
func (p *Rules) equilibrate() bool {
	s, m := p.s, &sparse.Matrix{}
	if s.Hessian.Exact() {
		m = &s.Hessian.Matrix().Upper
	}
	rose := s.Scales.Equilibrate(s.Now, s.Y, m)
	if rose {
		p.ForgetSteps()
	}
	return rose
}

// curved reports whether the functions may be nonlinear in variable j.
func (p *Rules) curved(j int) bool { return !p.s.Hessian.Exact() || p.s.Scales.Curvature[j] > 0 }

// reachesBound reports whether d takes a nonlinear variable to a bound.
func (p *Rules) reachesBound() bool {
	m, x := p.s.Model, p.s.Now.X
	for j, d := range p.s.Step.D {
		if d != 0 && p.curved(j) && (d == m.Lower[j]-x[j] || d == m.Upper[j]-x[j]) {
			return true
		}
	}
	return false
}

// usable takes even an unfinished solution once a larger α has failed to help
// several times, and leaves it to the line search.
func usable(sol *qp.Solution, attempt int) bool {
	const failures = 2
	return (sol.Status == qp.Optimal || sol.Status == qp.Stopped && attempt > failures) &&
		vector.Finite(sol.D) && vector.Finite(sol.Multipliers)
}

// solveElastic solves Q_α with the rows priced, and only as well as x is known, which keeps the rate quadratic.
func (p *Rules) solveElastic(ctx context.Context) *qp.Solution {
	const loosestGap = 0.1
	s := p.s
	gap := min(loosestGap, s.Residuals.Worst())
	switch {
	case p.checking || p.radius.exact || p.radius.nulls > 0:
		gap = 0
	case s.Step.Relaxed && s.Scales.Slope > 0: // or the price would hide the objective
		gap *= min(s.ObjectiveScale()/p.price, 1)
	}
	prices := floats.ScaleTo(p.prices, p.price, p.weights)
	return s.QP.Solve(ctx, qp.Request{Alpha: p.radius.alpha, RaiseAlpha: true, Prices: prices, Gap: gap, Multipliers: s.Y, Stabilised: p.Allowed.Stabilise})
}

// fitLength reports whether the step is of a trusted length, and if not moves α.
func (p *Rules) fitLength(ctx context.Context, attempt int) bool {
	s, step, target, affine := p.s, shapeOf(&p.s.Step), p.radius.length, p.s.Model.Affine()
	if !p.radius.allows(step, target, affine) && !s.Feasible() {
		// No α shortens the part of d that meets the rows.
		fresh := !p.shortest.known
		if r := p.shortestStep(ctx); r.within(p.radius.reach()) {
			target = max(target, r.length)
		}
		if fresh && p.radius.allows(step, target, affine) {
			return false // the same again, for the factors that the correction needs
		}
	}
	if p.radius.allows(step, target, affine) {
		return true
	}
	p.radius.shorten(step, target, s.ObjectiveScale(), attempt)
	return false
}
