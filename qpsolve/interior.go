package qpsolve

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/knob"
)

const (
	// hardPrice stands in for a hard row's price, far above any useful scaled multiplier.
	hardPrice = 1e10
	// exactGap is the relative gap of an exact solve. Polishing does the rest.
	exactGap = 1e-9
	// leastMu is the complementarity product below which a scaled program shows only rounding.
	leastMu = 1e-17
	// maxInteriorSteps is several times what a well-posed program takes.
	maxInteriorSteps = 150
	// divergence is the scaled length of a step that counts as unbounded.
	divergence = 1e12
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
	steadying float64
}

var sepStep = knob.F("SEP", 1)

func (p *interior) solve(ctx context.Context, at *iterate, req Request) Status {
	gap := max(req.Gap, exactGap)
	p.layOut()
	p.steadying = 0
	p.start(at)
	dualStart, jams, raises, best, sinceBest := 0.0, 0.0, 0, math.Inf(1), 0
	longest := 0.0
	for step := range maxInteriorSteps {
		p.measure(at)
		dualStart = max(dualStart, normInf(p.dual))
		distance := p.distance(at, gap, dualStart)
		if step > 0 && distance <= 1 {
			return p.finish(at)
		}
		if sinceBest++; distance < best/2 || normInf(at.d) > 2*longest {
			best, longest, sinceBest = min(best, distance), normInf(at.d), 0
		}
		if sinceBest > 5 && p.mu < 1e3*leastMu {
			break
		}
		length, ok := p.advance(ctx, at, req.RaiseAlpha)
		if knob.Debug {
			fmt.Printf("   ipm %d mu %.1e dist %.1e dual %.1e len %.3f alpha %.1e |d| %.1e |y| %.1e piv %v f %d\n", step, p.mu, distance, normInf(p.dual), length, at.alpha, normInf(at.d), normInf(at.y), p.kkt.Pivoting(), p.kkt.Factorizations)
		}
		if !ok {
			break
		}
		if normInf(at.d) > divergence {
			return Unbounded
		}
		if length < 0.1 {
			jams += math.Min(0.1/length, jamLimit*jamOne)
		} else if length > 0.5 {
			jams = 0
		}
		switch {
		case jams < jamLimit:
		case raises < 3 && p.mu < 0.1:
			jams, raises = 0, raises+1
			p.qp.values(p.value, at.d)
			p.centre(at, min(1, jamUp*p.mu))
		case jams >= loosenK*jamLimit && raises < 9:
			jams, raises = 0, 9
			p.loosen(at)
		}
	}
	p.finish(at)
	if ctx.Err() == nil && normInf(at.d) > 1e7*(1+p.reach) {
		return Unbounded
	}
	return Stopped
}

var jamLimit = knob.F("JAM", 10)
var jamOne = knob.F("JAMONE", 0.5)
var loosenK = knob.F("LOOSEN", 4)
var muCold = knob.F("MUCOLD", 1e-2)
var idK = knob.F("IDK", 1e3)
var jamUp = knob.F("JAMUP", 1e3)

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

var muScale = knob.F("MUSCALE", 1)
var muMax = knob.F("MUMAX", 1)
var muPow = knob.F("MUPOW", 2)

// start centres the warm start, at a μ that reflects how far it is from optimal.
func (p *interior) start(at *iterate) {
	q := p.qp
	q.values(p.value, at.d)
	q.reducedGradient(p.dual, at)
	products, squares := 0.0, 0.0
	for j, r := range p.dual {
		if q.lower[j] != q.upper[j] {
			squares += (r - at.y[j]) * (r - at.y[j])
		}
	}
	for i := range p.sides {
		b := &p.sides[i]
		violation := q.violation(int(b.k), p.value[b.k])
		squares += violation * violation
		if !b.equality {
			products += max(b.sign*(p.value[b.k]-b.bound), 0) * max(b.sign*at.y[b.k], 0)
		}
	}
	size := float64(q.n + q.m)
	mu := muScale*math.Pow(squares/size, muPow/2) + products/size
	if normInf(at.y[q.n:]) == 0 && q.m > 0 {
		mu = max(mu, muCold)
	}
	p.centre(at, min(max(mu, 1e3*leastMu), muMax))
}

// centre puts every pair at the product mu. Each side keeps the difference
// between its slack and its multiplier, so a clear status survives.
func (p *interior) centre(at *iterate, mu float64) {
	for i := range p.sides {
		b := &p.sides[i]
		price, y := p.price(b.k), at.y[b.k]
		room := b.sign * (p.value[b.k] - b.bound)
		if b.equality {
			y = min(max(y, -0.9*price), 0.9*price)
			at.y[b.k], b.lambda, b.nu = y, price+y, price-y
		} else {
			_, b.lambda = split(max(room, 0)-max(b.sign*y, 0), mu)
			if b.nu = 1; b.elastic {
				b.lambda = min(b.lambda, 0.9*price)
				b.nu = price - b.lambda
			}
		}
		if b.s = mu / b.lambda; b.elastic {
			b.e = mu / b.nu
		}
	}
	for k, lower := range p.qp.lower {
		if lower != p.qp.upper[k] {
			at.y[k] = 0
		}
	}
	for i := range p.sides {
		if b := &p.sides[i]; !b.equality {
			at.y[b.k] += b.sign * b.lambda
		}
	}
}

// split returns the positive a and b with the given difference a − b and product.
func split(difference, product float64) (a, b float64) {
	large := (math.Abs(difference) + math.Sqrt(difference*difference+4*product)) / 2
	if difference > 0 {
		return large, product / large
	}
	return product / large, large
}

// loosen restarts a jammed run from a point where the excesses absorb all
// violation, which is what an inconsistent program needs.
func (p *interior) loosen(at *iterate) {
	q := p.qp
	q.values(p.value, at.d)
	cost := 0.0
	for k := q.n; k < len(p.value); k++ {
		cost += p.price(int32(k)) * q.violation(k, p.value[k])
	}
	mu := max(cost/p.pairs, 100*p.mu)
	clear(at.y)
	p.centre(at, mu)
	for i := range p.sides {
		if b := &p.sides[i]; b.elastic {
			room := b.sign * (p.value[b.k] - b.bound)
			b.s, b.e = max(b.s, room+b.e), max(b.e, b.s-room)
		}
	}
}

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

var feasShare = knob.F("FEASSHARE", 0.1)

// distance returns the worst ratio of a residual to its goal.
func (p *interior) distance(at *iterate, gap, dualStart float64) float64 {
	const residualFloor = 1e-11
	q := p.qp
	change := math.Abs(floats.Dot(q.g, at.d)) + math.Abs(floats.Dot(p.hd, at.d))
	violation, slack := 0.0, 0.0
	for i := range p.sides {
		b := &p.sides[i]
		y := math.Abs(at.y[b.k])
		change += y * q.violation(int(b.k), 0)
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
		violation/max(feasShare*gap*p.reach, residualFloor*(1+length)),
		normInf(p.dual)/max(feasShare*gap*dualStart, residualFloor*(1+1e-3*normInf(at.y))),
	)
}

// finish reads the working set off the last step: a side is active if its slack
// shrank faster than its multiplier.
func (p *interior) finish(at *iterate) Status {
	q := p.qp
	for k := range at.set {
		if at.set[k] = Inactive; q.lower[k] == q.upper[k] {
			at.set[k] = AtLower
		}
	}
	at.relaxed = false
	for i := range p.sides {
		b := &p.sides[i]
		if !b.equality && (b.s < b.lambda/idK || b.s < idK*b.lambda && b.ds/b.s < b.dlambda/b.lambda) && b.sign*at.y[b.k] > 0 {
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
