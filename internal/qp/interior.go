package qp

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/linalg/vector"
)

const (
	// hardPrice stands in for a hard row's price, far above any useful scaled multiplier.
	hardPrice = 1e10
	// exactGap is the relative gap of an exact solve. Polishing does the rest.
	exactGap = 1e-12
	// residualFloor is the scaled residual that rounding may leave.
	residualFloor = 1e-11
	// tolerable replaces both of those when the method can get no further.
	tolerable = 1e-8
	// leastMu is the complementarity product below which a scaled program shows only rounding.
	leastMu = 1e-17
	// maxInteriorSteps is several times what a well-posed program takes.
	maxInteriorSteps = 150
	// divergence is the scaled length beyond which a run that found no solution counts as unbounded.
	divergence = 1e6
)

// interior is Mehrotra's predictor-corrector method on the elastic program, with Gondzio's correctors.
type interior struct {
	*Solver
	layout
	pairs

	residual, theta []float64 // per side: of its equation, and −dλ/dv along the Newton equations
	t, step         []float64 // per constraint: a sum over its sides, and the KKT system's solution
	dual            []float64 // the residual of stationarity
	hd              []float64 // (H + αI)d
	kept            trial

	now       summary
	reach     float64 // the worst violation at d = 0
	dualPeak  float64 // the largest residual of stationarity so far
	unit      float64 // the size of a multiplier that matches a slack of 1
	precision precision
}

// summary sums up an iterate.
type summary struct {
	mu           float64
	primal, dual float64 // the largest residuals of the sides' equations and of stationarity
	violation    float64 // the part of primal that the slacks cannot absorb
	length, y    float64 // the largest entries of d and of the multipliers
	gap, change  float64 // the duality gap, and the terms of the change in the objective
}

func (p *interior) solve(ctx context.Context, at *iterate, req Request) Status {
	gap := max(req.Gap, exactGap)
	p.layOut()
	p.start(at)
	var watch watchdog
	for step := range maxInteriorSteps {
		distance := p.distance(gap, residualFloor)
		if step > 0 && distance <= 1 {
			return p.finish(at)
		}
		if watch.stalled(distance, p.now) {
			break
		}
		t, ok := p.advance(ctx, at, req.RaiseAlpha)
		if !ok || p.now.length > divergence*divergence {
			break
		}
		if watch.jammed(t.shorter()) {
			p.unjam(at)
		}
	}
	switch status := p.finish(at); {
	case ctx.Err() != nil:
	case p.distance(max(gap, tolerable), tolerable) <= 1:
		return status
	case p.now.length > divergence*(1+p.reach):
		return Unbounded
	}
	return Stopped
}

func (p *interior) price(k int32) float64 {
	if price := p.qp.price[k]; price < hardPrice {
		return price
	}
	return hardPrice
}

// measure computes the residuals and the summary.
func (p *interior) measure(at *iterate) {
	q := p.qp
	q.values(p.value, at.d)
	q.mulHessian(p.hd, at.alpha, at.d)
	p.measureDual(at)
	p.now.length, p.now.y = vector.NormInf(at.d), vector.NormInf(at.y)
	p.now.change = math.Abs(floats.Dot(q.g, at.d)) + math.Abs(floats.Dot(p.hd, at.d))
	p.measureSides(at.y)
}

// measureDual computes the residual of stationarity and the pairs' products, given (H + αI)d.
func (p *interior) measureDual(at *iterate) {
	q := p.qp
	for j, hd := range p.hd {
		p.dual[j] = q.g[j] + hd - at.y[j]
	}
	q.a.AddMulTrans(p.dual, -1, at.y[q.n:])
	for _, j := range p.fixed {
		at.y[j] += p.dual[j]
		p.dual[j] = 0
	}
	products := floats.Dot(p.s, p.lambda)
	p.now = summary{mu: products / float64(max(len(p.s), 1)), gap: products, dual: vector.NormInf(p.dual)}
	p.dualPeak = max(p.dualPeak, p.now.dual)
}

// measureSides computes the sides' residuals, and adds their terms to the summary.
func (p *interior) measureSides(y []float64) {
	gap, change, violation, primal := p.now.gap, p.now.change, 0.0, 0.0
	paired := len(p.paired())
	for i, b := range p.sides {
		sign := float64(b.sign)
		room := sign * (p.value[b.k] - b.bound)
		r := room
		if i >= p.equalities {
			r += p.qp.given(int(b.k), y[b.k])
		}
		if p.elastic && i >= p.rows {
			r += p.s[p.excess(i)]
		}
		before, after, left := sign*b.bound, -room, -r
		if i < paired {
			r -= p.s[i]
		}
		if p.residual[i] = r; i < p.equalities {
			gap += p.lambda[i] * math.Abs(r)
		} else {
			before, after, left = math.Abs(before), math.Abs(after), math.Abs(r)
		}
		if before > 0 && before > after {
			change += math.Abs(y[b.k]) * (before - (after+math.Abs(after))/2)
		}
		if left > violation {
			violation = left
		}
		if r = math.Abs(r); r > primal && r > residualFloor*room { // a distant bound's is all rounding
			primal = r
		}
	}
	p.now.gap, p.now.change, p.now.violation, p.now.primal = gap, change, violation, primal
}

// distance returns the worst ratio of a residual to its goal.
func (p *interior) distance(gap, floor float64) float64 {
	// The residuals must fall by a tenth of the gap, or to where rounding stops them.
	const share = 0.1
	now := p.now
	return max(
		min(now.gap/(gap*now.change+math.SmallestNonzeroFloat64), now.mu/(leastMu*now.dualScale())),
		now.violation/max(share*gap*p.reach, floor*(1+now.length)),
		now.dual/max(share*gap*p.dualPeak, floor*now.dualScale()),
	)
}

// dualScale is the factor by which large multipliers raise the level of rounding.
func (s summary) dualScale() float64 { return 1 + 1e-3*s.y }

// finish reads off the working set. A side is active if its slack is plainly less
// than its multiplier or, in doubt, shrank faster in the last step (Tapia's indicator).
func (p *interior) finish(at *iterate) Status {
	const plain = 1e3
	q := p.qp
	for k := range at.set {
		if at.set[k] = Inactive; q.lower[k] == q.upper[k] {
			at.set[k] = AtLower
		}
	}
	for i, b := range p.sides[:p.equalities] {
		s, lambda := p.s[i], p.lambda[i]
		active := plain*s < lambda || s < plain*lambda && p.ds[i]*lambda < p.dlambda[i]*s
		if active && float64(b.sign)*at.y[b.k] > 0 {
			if at.set[b.k] = AtLower; b.sign < 0 {
				at.set[b.k] = AtUpper
			}
		}
	}
	at.relaxed = false
	for _, b := range p.sides[p.rows:] {
		if math.Abs(at.y[b.k]) > 0.9*p.price(b.k) && q.violation(int(b.k), p.value[b.k]) > 100*feasibilityTol {
			at.relaxed = true
		}
	}
	if at.relaxed && q.hard {
		return Infeasible
	}
	return Optimal
}
