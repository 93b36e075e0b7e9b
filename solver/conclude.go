package solver

import (
	"context"
	"math"

	"github.com/sqppen/sqppen/qpsolve"
)

// This file is the stopping test under the practical rules.

func (p *practical) conclude(ctx context.Context) ending {
	p.watchDivergence()
	switch {
	case p.residuals.worst() <= p.opts.Tol || p.multipliersLag() && p.solvedWith(p.fitMultipliers(ctx)):
		return p.solvedUnlessSaddle(ctx)
	case p.unbounded():
		return ending{status: Unbounded}
	case p.onDetour() && p.counts.Iterations >= p.detour.until:
		return p.giveUp("")
	case p.nearSaddle() && p.followCurvature(ctx), !p.stuck():
		return ending{}
	case p.residuals.Feasibility > looseFactor*p.opts.Tol && p.violationIsStationary(ctx):
		return p.infeasibleUnlessSaddle(ctx)
	case p.restartModel():
		return ending{}
	case p.fixedPenalty() && p.step.relaxed:
		return ending{HypothesisFailed, "Algorithm 1 keeps r fixed, and θ_r has a minimiser that is not feasible"}
	}
	return p.giveUp("no step makes progress")
}

// concludeFromStep ends the solve if the subproblem shows x to be stationary,
// for the problem or for its violation.
func (p *practical) concludeFromStep(ctx context.Context) ending {
	if p.solvedWith(p.step.mu) {
		return p.solvedUnlessSaddle(ctx)
	}
	violation := p.merit.total(p.now.c)
	drop := violation - p.merit.total(p.step.cd)
	if p.last.barren++; !p.step.relaxed || drop > 1e-9*violation {
		p.last.barren = 0
	}
	// The objective may keep x moving along a whole set of minimisers of the violation.
	const short, patience = 1e-4, 10
	settled := p.last.barren > 0 && p.step.length < short || p.last.barren > patience
	// With affine rows nothing is gained by waiting, and x may drift out to where
	// the violation is lost beside the rows' terms.
	drifting := p.step.relaxed && drop <= 1e-6*violation && (p.model.weight == 0 || p.model.affine())
	if !settled && !drifting || p.residuals.Feasibility <= looseFactor*p.opts.Tol {
		return ending{}
	}
	if !p.violationIsStationary(ctx) {
		p.last.underpriced = p.last.underpriced || settled // x minimises θ_r only because r is too low
		return ending{}
	}
	if end := p.infeasibleUnlessSaddle(ctx); end.reached() {
		return end
	}
	return p.direction(ctx)
}

// multipliersLag reports whether x has settled at a feasible point while the
// residuals have not, as when the multipliers grow without bound.
func (p *practical) multipliersLag() bool {
	lagging := p.residuals.worst() > 0.3*p.progress.previous && p.step.rho > 0 && p.step.length < 1e-4
	p.progress.previous = p.residuals.worst()
	return p.model.m > 0 && p.residuals.Feasibility <= p.opts.Tol && (lagging || p.gauge.slope == 0)
}

// fitMultipliers returns the multipliers that best balance ∇f at x: those of
// the subproblem with M = 0 and with x counted as feasible. Nil stands for zeros.
func (p *practical) fitMultipliers(ctx context.Context) []float64 {
	if p.gauge.slope == 0 {
		return nil
	}
	q := p.qp
	q.lineariseAt(p.now)
	for k, lower := range q.Lower {
		q.Lower[k], q.Upper[k] = min(lower, 0), max(q.Upper[k], 0)
		if p.model.lower[k] == p.model.upper[k] {
			q.Lower[k], q.Upper[k] = 0, 0
		}
	}
	return q.solveWithoutModel(ctx, qpsolve.Request{Alpha: p.gauge.slope, Multipliers: p.y}).Multipliers
}

// progress notices when a solve has stopped getting anywhere.
type progress struct {
	previous     float64 // the worst residual one pass ago
	residual     float64 // its best value
	f, violation float64 // when they last changed
	idle         int     // iterations since any of the three improved
	acceptable   int     // iterations within the looser tolerance since the residual did
	restarts     int
	saddleCheck  int // the first iteration at which to look for a saddle again
}

func (p *practical) stuck() bool {
	// A change below noticeable may be all rounding. Sixty null steps shorten d by 36 digits.
	const patience, noticeable, mostNulls = 15, 1e-11, 60
	if nulls := p.last.nulls; nulls > 0 {
		return nulls > mostNulls || nulls > patience && belowLastBits(p.now.x, p.step.d)
	}
	g, residual, violation := &p.progress, p.residuals.worst(), p.merit.total(p.now.c)
	if g.idle++; residual <= looseFactor*p.opts.Tol {
		g.acceptable++
	}
	if residual < 0.7*g.residual || g.residual == 0 {
		g.residual, g.idle, g.acceptable = residual, 0, 0
	}
	if math.Abs(p.now.f-g.f) > noticeable*math.Abs(g.f) || math.Abs(violation-g.violation) > noticeable*(1+violation) {
		g.f, g.violation, g.idle = p.now.f, violation, 0
	}
	return g.idle > patience || g.acceptable > patience
}

// belowLastBits reports whether adding d to x changes it only in its last bits.
func belowLastBits(x, d []float64) bool {
	for j, dj := range d {
		if math.Abs(dj) > 4*epsilon*math.Abs(x[j]) {
			return false
		}
	}
	return true
}

// restartModel drops a quasi-Newton matrix that has led nowhere, a few times at most.
func (p *practical) restartModel() bool {
	const most = 3
	if p.best.nearest.residuals.worst() <= looseFactor*p.opts.Tol || p.progress.restarts >= most || !p.hessian.forget() {
		return false
	}
	p.progress.restarts++
	p.startAfresh()
	return true
}

// startAfresh forgets how the latest steps went.
func (p *practical) startAfresh() {
	p.progress = progress{restarts: p.progress.restarts}
	p.radius, p.alpha, p.last = firstRadius, 0, outlook{}
}
