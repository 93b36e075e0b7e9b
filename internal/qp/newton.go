package qp

import (
	"context"
	"math"

	"github.com/sqppen/sqppen/internal/linalg/kkt"
)

const (
	// directionTol is the relative residual to which a step is at first refined. Beyond
	// directionFail times that the factors need more stability. The next step corrects what is left.
	directionTol, directionFail = 1e-5, 100
	// finestTol is what steps are refined to once the residuals have kept lagging.
	finestTol = 1e-9
	// doubtfulShift is the largest shift that rounding in unpivoted factors may call for.
	doubtfulShift = 1e-5
	// boundaryShare is the least share of the way to the boundary that a step may cover.
	boundaryShare = 0.995
)

// precision is how well the Newton equations are solved.
type precision struct {
	tol       float64
	steadying float64 // a shift of the matrix alone, against rounding in its factors
	trusted   bool    // the last step needed no refinement
}

func (p *precision) tighten() { p.tol = max(p.tol/100, finestTol) }

// guide returns the tolerance for a direction that only guides the step.
func (p *precision) guide() float64 {
	if p.trusted {
		return kkt.Unchecked
	}
	return 10 * p.tol
}

// advance takes one predictor-corrector step and returns its length. Where the
// matrix is not convex it is shifted: for good, as part of α, if raise is set,
// and otherwise for this step only, which leaves the program unchanged.
func (p *interior) advance(ctx context.Context, at *iterate, raise bool) (stride, bool) {
	for {
		p.setDiagonal(at.alpha + p.precision.steadying)
		shift, ok := p.factorConvex(ctx, at.alpha+p.precision.steadying)
		switch {
		case !ok:
			return stride{}, false
		case shift <= doubtfulShift:
			p.precision.steadying, shift = p.precision.steadying+shift, 0
		case raise:
			at.alpha, shift = at.alpha+shift, 0
			p.measure(at)
		}
		t, residual := p.predictAndCorrect(shift > 0)
		switch {
		case !p.elastic && p.nearPrice(at, t.dual):
			p.stretch(at)
		case p.sharpens(ctx, residual):
		case math.IsInf(residual, 0):
			return stride{}, false
		default:
			p.take(at, t, shift == 0)
			return t, true
		}
	}
}

// sharpens reports whether a step's residual calls for more stable factors, and they are to be had.
func (p *interior) sharpens(ctx context.Context, residual float64) bool {
	if residual <= directionFail*p.precision.tol || ctx.Err() != nil || !p.kkt.Sharpen() {
		return false
	}
	p.precision.steadying = 0
	return true
}

// take moves by the step. An exact one shrinks the residuals in proportion to its
// length, so if they lag, later steps are solved better. That of stationarity
// is only judged by whole steps of the true matrix, to which H adds nothing.
func (p *interior) take(at *iterate, t stride, exact bool) {
	before := p.now
	p.moveTo(at, t)
	p.measure(at)
	if p.now.primal > max(before.primal*(1-t.primal/2), residualFloor*(1+p.now.length)) ||
		exact && t.shorter() == 1 && p.now.dual > max(before.dual/2, residualFloor*p.now.dualScale()) {
		p.precision.tighten()
	}
}

// nearPrice reports whether a dual step of the given length takes a multiplier near its price.
func (p *interior) nearPrice(at *iterate, length float64) bool {
	for k := p.qp.n; k < len(at.y); k++ {
		if math.Abs(at.y[k]-length*p.step[k]) > p.price(int32(k))/2 {
			return true
		}
	}
	return false
}

// predictAndCorrect finds the step, and returns its length and the residual of its equations.
func (p *interior) predictAndCorrect(shifted bool) (stride, float64) {
	p.aim(0, 0)
	if len(p.s) == 0 {
		return stride{1, 1}, p.direction(p.precision.tol).Relative
	}
	p.direction(p.precision.guide())
	t, mu := p.longest(1), p.now.mu
	share := min(p.productAfter(t)/float64(len(p.s))/mu, 1)
	target := max(share*share*share*mu, leastMu/10)
	// After a short predictor its second-order term is no guide at full size.
	weight := min(1, 4*t.shorter())
	// A step from a shifted matrix leaves the point far from stationary, and μ must
	// wait for that or the next bound would be met with no room to turn. Its
	// second-order term can throw d over a ridge, away from the nearby solution.
	if shifted {
		target, weight = max(target, min(mu, p.now.dual/100)), 0
	}
	p.aim(target, weight)
	residual := p.direction(p.precision.tol)
	p.precision.trusted = !residual.Refined
	boundary := max(boundaryShare, min(1-mu, 1-1e-6))
	if t = p.longest(boundary); residual.Relative <= p.precision.tol && !shifted {
		t = p.lengthen(t, target, boundary)
	}
	return t, residual.Relative
}

// trial is a step that is kept while another is tried.
type trial struct{ ds, dlambda, step []float64 }

// lengthen tries centrality correctors (Gondzio, 1996), which move the few pairs
// that block a step and cost a solve each, and returns the length of the best step.
func (p *interior) lengthen(t stride, target, boundary float64) stride {
	// Each aims at a step half as long again and a bit, and must gain a tenth to earn another.
	const correctors, stretch, bit, gain, enough = 2, 1.5, 0.2, 1.1, 0.7
	for range correctors {
		if t.shorter() > enough {
			break
		}
		p.aimFurther(stride{min(1, stretch*t.primal+bit), min(1, stretch*t.dual+bit)}, target)
		p.exchangeTrial()
		residual := p.direction(p.precision.guide())
		next := p.longest(boundary)
		ratio := next.primal * next.dual / (t.primal * t.dual)
		if residual.Relative > directionFail*p.precision.tol || !(ratio >= 1) {
			p.exchangeTrial()
			break
		}
		if t = next; ratio < gain {
			break
		}
	}
	return t
}

func (p *interior) exchangeTrial() {
	k := &p.kept
	p.ds, k.ds = resized(k.ds, len(p.s)), p.ds
	p.dlambda, k.dlambda = resized(k.dlambda, len(p.s)), p.dlambda
	p.step, k.step = resized(k.step, len(p.step)), p.step
}
