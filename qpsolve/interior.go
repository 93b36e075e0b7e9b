package qpsolve

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// hardPrice stands in for a hard row's price, far above any useful scaled multiplier.
	hardPrice = 1e10
	// exactGap is the relative gap of an exact solve. Polishing does the rest.
	exactGap = 1e-12
	// leastMu is the complementarity product below which a scaled program shows only rounding.
	leastMu = 1e-17
	// maxInteriorSteps is several times what a well-posed program takes.
	maxInteriorSteps = 150
	// divergence is the scaled length beyond which a run that found no solution counts as unbounded.
	divergence = 1e6
)

// side is one bound of constraint k, whose value is v, in the form
//
//	sign·(v − bound) + e − s = 0,  s, e ≥ 0,
//
// where the excess e has a price. The slack s is complementary to the
// multiplier λ, and e to ν = price − λ. A variable's bound has no excess. An
// equality is one side with both s and e priced, so λ = price + y there.
type side struct {
	k           int32
	elastic     bool
	equality    bool
	sign, bound float64

	s, lambda, e, nu float64
	ds, dlambda, de  float64
	theta            float64 // −dλ/dv along the Newton equations
	residual, t      float64
	c1, c2           float64 // the wanted changes in sλ and eν
}

// interior is Mehrotra's predictor-corrector method on the elastic program.
type interior struct {
	*layered
	sides []side
	pairs float64 // the number of complementary pairs

	theta, t  []float64 // per constraint, sums over its sides
	dual      []float64 // the residual of stationarity
	hd        []float64 // (H + αI)d
	reach     float64   // the worst violation at d = 0
	mu        float64
	dualPeak  float64 // the largest residual of stationarity so far
	steadying float64 // a shift of the matrix alone, against rounding in its factors
}

func (p *interior) solve(ctx context.Context, at *iterate, req Request) Status {
	gap := max(req.Gap, exactGap)
	p.layOut()
	p.start(at)
	watch := watchdog{best: math.Inf(1)}
	for step := range maxInteriorSteps {
		p.measure(at)
		distance := p.distance(at, gap)
		if step > 0 && distance <= 1 {
			return p.finish(at)
		}
		if watch.stalled(distance, normInf(at.d)) && p.mu < 1e3*leastMu {
			break
		}
		length, ok := p.advance(ctx, at, req.RaiseAlpha)
		if !ok || normInf(at.d) > divergence*divergence {
			break
		}
		p.unjam(at, &watch, length)
	}
	p.finish(at)
	if ctx.Err() == nil && normInf(at.d) > divergence*(1+p.reach) {
		return Unbounded
	}
	return Stopped
}

// layOut lists the finite bounds.
func (p *interior) layOut() {
	q := p.qp
	if p.theta == nil {
		allocate(q.n+q.m, &p.theta, &p.t)
		allocate(q.n, &p.dual, &p.hd)
		count := 0
		for k, lower := range q.lower {
			if !math.IsInf(lower, 0) {
				count++
			}
			if !math.IsInf(q.upper[k], 0) && lower != q.upper[k] {
				count++
			}
		}
		p.sides = make([]side, 0, count)
	}
	p.sides, p.pairs, p.reach = p.sides[:0], 0, 0
	for k, lower := range q.lower {
		equality, row := lower == q.upper[k], k >= q.n
		p.reach = max(p.reach, q.violation(k, 0))
		if !math.IsInf(lower, 0) && (row || !equality) {
			p.sides = append(p.sides, side{k: int32(k), elastic: row, equality: equality, sign: 1, bound: lower})
		}
		if !math.IsInf(q.upper[k], 0) && !equality {
			p.sides = append(p.sides, side{k: int32(k), elastic: row, sign: -1, bound: q.upper[k]})
		}
	}
	for i := range p.sides {
		if p.pairs++; p.sides[i].elastic {
			p.pairs++
		}
	}
}

func (p *interior) price(k int32) float64 { return min(p.qp.price[k], hardPrice) }

// measure computes the residuals and μ.
func (p *interior) measure(at *iterate) {
	q := p.qp
	q.values(p.value, at.d)
	q.mulHessian(p.hd, at.alpha, at.d)
	for j, hd := range p.hd {
		p.dual[j] = q.g[j] + hd - at.y[j]
	}
	q.a.AddMulTrans(p.dual, -1, at.y[q.n:])
	for j := range p.dual {
		if q.lower[j] == q.upper[j] {
			at.y[j] += p.dual[j]
			p.dual[j] = 0
		}
	}
	sum := 0.0
	for i := range p.sides {
		b := &p.sides[i]
		b.residual = b.sign*(p.value[b.k]-b.bound) + b.e - b.s
		sum += b.s*b.lambda + b.e*b.nu
	}
	p.mu = sum / max(p.pairs, 1)
}

// distance returns the worst ratio of a residual to its goal.
func (p *interior) distance(at *iterate, gap float64) float64 {
	// The residuals must fall by a tenth of the gap, or to where rounding stops them.
	const share, residualFloor = 0.1, 1e-11
	p.dualPeak = max(p.dualPeak, normInf(p.dual))
	q := p.qp
	change := math.Abs(floats.Dot(q.g, at.d)) + math.Abs(floats.Dot(p.hd, at.d))
	violation, slack := 0.0, 0.0
	for i := range p.sides {
		b := &p.sides[i]
		y := math.Abs(at.y[b.k])
		change += y * max(q.violation(int(b.k), 0)-q.violation(int(b.k), p.value[b.k]), 0)
		slack += b.s*b.lambda + b.e*b.nu
		if b.equality {
			violation = max(violation, math.Abs(b.residual))
		} else {
			violation = max(violation, -b.residual-b.s)
			slack += b.lambda * math.Abs(b.residual)
		}
	}
	length := normInf(at.d)
	return max(
		min(slack/(gap*change), p.mu/leastMu+math.SmallestNonzeroFloat64),
		violation/max(share*gap*p.reach, residualFloor*(1+length)),
		normInf(p.dual)/max(share*gap*p.dualPeak, residualFloor*(1+1e-3*normInf(at.y))),
	)
}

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
	at.relaxed = false
	for i := range p.sides {
		b := &p.sides[i]
		active := plain*b.s < b.lambda || b.s < plain*b.lambda && b.ds/b.s < b.dlambda/b.lambda
		if active && !b.equality && b.sign*at.y[b.k] > 0 {
			if at.set[b.k] = AtLower; b.sign < 0 {
				at.set[b.k] = AtUpper
			}
		}
		if b.elastic && math.Abs(at.y[b.k]) > 0.9*p.price(b.k) && q.violation(int(b.k), p.value[b.k]) > 100*feasibilityTol {
			at.relaxed = true
		}
	}
	if at.relaxed && q.hard {
		return Infeasible
	}
	return Optimal
}
