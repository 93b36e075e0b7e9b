package qp

import (
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/linalg/kkt"
	"github.com/sqppen/sqppen/internal/linalg/vector"
)

// This file lays out the interior method's constraints, and reduces its Newton equations to the KKT system.

// side is one bound of constraint k, whose value is v, in the form
//
//	sign·(v − bound) + e − s = 0,  s, e ≥ 0,
//
// where the excess e has a price. The slack s is complementary to the
// multiplier λ, and e to ν = price − λ. A variable's bound has no excess. An
// equality is one side with both s and e priced, so λ = price + y there.
type side struct {
	k     int32
	sign  float32
	bound float64
}

// layout lists the sides: the variables' bounds, the rows' inequalities, then their equalities.
//
// While every multiplier is far below its price, the excesses are negligible
// and the rows are taken as hard, which halves the pairs. Side i then has pair
// i, and an equality has none. Once the rows are elastic every side has one, and
// the rows' second pairs (e, ν) follow.
type layout struct {
	sides            []side
	rows, equalities int // where they start
	fixed            []int32
	elastic          bool
	// soft is empty, or holds by how much each row gives way for a unit of its multiplier.
	soft []float64
}

// excess returns the place of the second pair of side i.
func (l *layout) excess(i int) int { return len(l.sides) + i - l.rows }

// paired returns the sides that have a pair.
func (l *layout) paired() []side {
	if l.elastic {
		return l.sides
	}
	return l.sides[:l.equalities]
}

// layOut lists the finite bounds.
func (p *interior) layOut() {
	q := p.qp
	if p.t == nil {
		vector.Allocate(q.n+q.m, &p.t, &p.step)
		vector.Allocate(q.n, &p.dual, &p.hd)
		p.sides = slices.Grow(p.sides, q.finiteBounds())
	}
	p.sides, p.fixed, p.soft = p.sides[:0], p.fixed[:0], p.soft[:0]
	p.addInequalities(0, q.n)
	p.rows = len(p.sides)
	p.addInequalities(q.n, q.n+q.m)
	p.equalities = len(p.sides)
	for k, lower := range q.lower {
		if lower == q.upper[k] && k < q.n {
			p.fixed = append(p.fixed, int32(k))
		} else if lower == q.upper[k] {
			p.sides = append(p.sides, side{int32(k), 1, lower})
		}
	}
	p.residual, p.theta = resized(p.residual, len(p.sides)), resized(p.theta, len(p.sides))
}

func (p *interior) addInequalities(from, to int) {
	for k := from; k < to; k++ {
		lower, upper := p.qp.lower[k], p.qp.upper[k]
		if lower != upper && lower >= -math.MaxFloat64 {
			p.sides = append(p.sides, side{int32(k), 1, lower})
		}
		if lower != upper && upper <= math.MaxFloat64 {
			p.sides = append(p.sides, side{int32(k), -1, upper})
		}
	}
}

func (q *scaled) finiteBounds() (count int) {
	for k, lower := range q.lower {
		if !math.IsInf(lower, 0) {
			count++
		}
		if !math.IsInf(q.upper[k], 0) && lower != q.upper[k] {
			count++
		}
	}
	return count
}

// setElastic makes room for the pairs, which the caller must then centre.
func (p *interior) setElastic(elastic bool) {
	if p.elastic = elastic; elastic {
		p.resize(p.excess(len(p.sides)))
	} else {
		p.resize(p.equalities)
	}
}

// setDiagonal eliminates the sides into the diagonal of the KKT matrix.
func (p *interior) setDiagonal(alpha float64) {
	n, diagonal, dropped := p.qp.n, p.kkt.Diagonal, p.kkt.Dropped
	for j := range diagonal[:n] {
		diagonal[j] = alpha
	}
	clear(diagonal[n:])
	clear(dropped)
	for i, b := range p.paired() {
		if p.elastic && i >= p.rows {
			x := p.excess(i)
			p.theta[i] = p.lambda[i] * p.lambda[x] / (p.s[i]*p.lambda[x] + p.s[x]*p.lambda[i] + p.qp.give(int(b.k))*p.lambda[i]*p.lambda[x])
		} else if len(p.soft) > 0 && i >= p.rows {
			p.theta[i] = p.lambda[i] / (p.s[i] + p.lambda[i]*p.soft[int(b.k)-n])
		} else {
			p.theta[i] = p.lambda[i] / p.s[i]
		}
		diagonal[b.k] += p.theta[i]
	}
	for k := n; k < len(diagonal); k++ {
		diagonal[k], dropped[k] = 1/diagonal[k], diagonal[k] == 0
	}
	for _, b := range p.sides[len(p.paired()):] {
		if diagonal[b.k], dropped[b.k] = p.qp.proximal, false; len(p.soft) > 0 {
			diagonal[b.k] = p.soft[int(b.k)-n]
		}
	}
	for _, j := range p.fixed {
		dropped[j] = true
	}
}

// direction solves the Newton equations for the pairs' c, and returns their
// residual. It leaves Δd, then minus the rows' Δy, in step.
func (p *interior) direction(tol float64) kkt.Residual {
	p.gather()
	residual := p.kkt.Solve(p.step, tol)
	p.spread()
	return residual
}

// gather sets step to the right-hand side, and each side's dλ to its value were v not to change.
func (p *interior) gather() {
	n, t := p.qp.n, p.t
	for j, r := range p.dual {
		p.step[j] = -r
	}
	for i, b := range p.sides[:p.rows] {
		p.dlambda[i] = p.c[i]/p.s[i] - p.theta[i]*p.residual[i]
		p.step[b.k] += float64(b.sign) * p.dlambda[i]
	}
	clear(t[n:])
	for i, end := p.rows, len(p.paired()); i < end; i++ {
		wanted := p.c[i]/p.lambda[i] - p.residual[i]
		if p.elastic {
			wanted -= p.c[p.excess(i)] / p.lambda[p.excess(i)]
		}
		p.dlambda[i] = p.theta[i] * wanted
		t[p.sides[i].k] += float64(p.sides[i].sign) * p.dlambda[i]
	}
	for k := n; k < len(t); k++ {
		p.step[k] = t[k] * p.kkt.Diagonal[k]
	}
	for i := len(p.paired()); i < len(p.sides); i++ {
		p.step[p.sides[i].k] = -p.residual[i]
	}
}

// spread finds the pairs' steps from the solution of the KKT system.
func (p *interior) spread() {
	for i, b := range p.sides[:p.rows] {
		change := float64(b.sign) * p.step[b.k]
		p.dlambda[i] -= p.theta[i] * change
		p.ds[i] = change + p.residual[i]
	}
	for i, end := p.rows, len(p.paired()); i < end; i++ {
		b := p.sides[i]
		// Of a range's two sides, each takes its share of the change in the multiplier.
		if share := p.theta[i] * p.kkt.Diagonal[b.k]; share < 1-2*epsilon {
			p.dlambda[i] -= float64(b.sign) * share * (p.t[b.k] + p.step[b.k])
		} else {
			p.dlambda[i] = p.dlambda[i] - float64(b.sign)*p.t[b.k] - float64(b.sign)*p.step[b.k]
		}
		p.ds[i] = (p.c[i] - p.s[i]*p.dlambda[i]) / p.lambda[i]
		if x := p.excess(i); p.elastic {
			p.dlambda[x] = -p.dlambda[i]
			p.ds[x] = (p.c[x] + p.s[x]*p.dlambda[i]) / p.lambda[x]
		}
	}
}

// moveTo takes the step.
func (p *interior) moveTo(at *iterate, t stride) {
	p.move(t)
	for j := range at.d {
		at.d[j] += t.primal * p.step[j]
	}
	for i, b := range p.paired() {
		at.y[b.k] += t.dual * float64(b.sign) * p.dlambda[i]
	}
	for _, b := range p.sides[len(p.paired()):] {
		at.y[b.k] -= t.dual * p.step[b.k]
	}
}
