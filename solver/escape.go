package solver

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/qpsolve"
)

// solvedUnlessSaddle ends the solve at a first-order point, unless a step leads down from it.
func (p *practical) solvedUnlessSaddle(ctx context.Context) ending {
	if p.escaping || p.counts.Iterations >= p.opts.MaxIter {
		return ending{status: Solved}
	}
	copy(p.step.mu, p.y)
	p.merit.r = max(p.merit.r, rMargin*p.merit.dualNorm(p.y))
	if p.merit.r == 0 {
		p.merit.r = p.objectiveScale()
	}
	if (p.small() || !p.verified) && p.followCurvature(ctx) || p.flat() && p.probe(ctx, false) {
		return ending{}
	}
	return ending{status: Solved}
}

// flat reports whether neither the gradient nor M shows which way f goes.
func (p *practical) flat() bool {
	level := 1e-3 * p.gauge.peak
	return p.gauge.peak > 0 && p.gauge.slope <= level && (p.counts.Iterations == 0 || normInf(p.qp.H.Values) <= level && p.gauge.slope == 0)
}

// infeasibleUnlessSaddle does the same at a stationary point of the violation.
func (p *practical) infeasibleUnlessSaddle(ctx context.Context) ending {
	// With so large an r, θ_r is the violation alone.
	r := p.merit.r
	p.merit.r = p.highestPrice()
	floats.ScaleTo(p.y, p.merit.r, p.step.mu)
	escaped := p.followCurvature(ctx) || p.probe(ctx, true)
	p.merit.r = r
	clear(p.y)
	if escaped {
		p.hessian.forget()
		p.progress.idle, p.radius = 0, radius0
		return ending{}
	}
	return ending{Infeasible, p.worstRows()}
}

// followCurvature looks for a lower point along a direction of negative
// curvature of the Lagrangian on the critical cone.
func (p *practical) followCurvature(ctx context.Context) bool {
	if _, exact := p.hessian.(*exactHessian); !exact {
		return false
	}
	p.hessian.forget()
	if p.hessian.refresh(p.now, p.y) != nil {
		return false
	}
	p.qp.lineariseAt(p.now)
	if !p.qp.solver.NegativeCurvature(ctx, p.step.d, qpsolve.Request{Multipliers: p.y}) {
		return false
	}
	p.measureStep()
	for rho := 1.0; rho > 1e-4; rho /= 4 {
		if p.tryEscape(ctx, rho, -0.1*rho*rho*p.step.curvature/2) < 0 {
			return true
		}
	}
	return false
}

// probe looks for a lower point in a few scattered directions, for a point so
// flat that two derivatives say nothing. It goes further out only while θ_r stays level.
func (p *practical) probe(ctx context.Context, far bool) bool {
	const directions = 8
	for _, reach := range []float64{1e-2, 1e-1, 1} {
		level := false
		for round := range directions {
			for j, x := range p.now.x {
				units := scatter(j, round/2)
				if round < 2 {
					units = 1 + units/2
				}
				p.step.d[j] = p.model.nudge(j, x, reach*units*float64(1-round%2*2)) - x
			}
			p.measureStep()
			rise := p.tryEscape(ctx, 1, 0)
			if rise < 0 {
				return true
			}
			level = level || rise == 0
		}
		if !level {
			break
		}
	}
	return false
}

// tryEscape tries x + ρd, corrected by (21) if need be. If θ_r falls by more than
// wanted and more than its errors, it makes that the step and returns −1. It
// returns 0 if θ_r stayed level, and 1 if it rose.
func (p *practical) tryEscape(ctx context.Context, rho, wanted float64) int {
	st := &p.step
	now := p.merit.at(p.now)
	// A converged point may be off by the tolerance in each residual.
	noise := 100*p.merit.rounding(p.now, p.gauge.rowSlope) + p.opts.Tol*rho*st.length*max(p.gauge.objectiveFloor(), p.gauge.slope)
	if p.residuals.Feasibility <= p.opts.Tol {
		noise += 2 * p.merit.r * p.merit.violation(p.now.c)
	} else {
		noise += 1e-7 * p.merit.r * p.merit.violation(p.now.c)
	}
	st.corrected = false
	theta := p.try(rho)
	if theta >= now-wanted-noise && !math.IsInf(theta, 1) && p.model.m > 0 && p.residuals.Feasibility <= p.opts.Tol && p.correctExactly(ctx) {
		for j := range st.v {
			st.v[j] /= rho * rho
		}
		st.corrected = true
		theta = p.try(rho)
	}
	if theta < now-wanted-noise && p.accept(rho) {
		p.escaping, p.escapeRho, st.escape, st.relaxed, st.alpha = true, rho, true, false, 0
		p.history.clear()
		p.best.nearest.residuals.Stationarity = math.Inf(1)
		return -1
	}
	p.failure = nil
	if theta <= now+noise {
		return 0
	}
	return 1
}
