package qp

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/linalg/sparse"
	"github.com/sqppen/sqppen/internal/linalg/vector"
)

const (
	epsilon = vector.Epsilon
	// feasibilityTol is the violation of a scaled constraint that counts as none:
	// a few hundred roundings in a row whose entries are at most 1.
	feasibilityTol = 1e-13
	// mostProximal leaves a row that is far from met nearly hard.
	mostProximal = 0.01
)

// scaled is the problem in units where the rows and the objective are of order
// 1, which is what the methods' tolerances suppose.
type scaled struct {
	source *Problem
	n, m   int

	g            []float64
	h, a         sparse.Matrix
	u            [][]float64
	w            []float64
	lower, upper []float64
	price        []float64 // per constraint; +Inf where it is hard
	hard         bool      // no row is elastic

	scale []float64 // multiplies each variable and each row
	// curvatureBound is about the largest that an eigenvalue of H can be.
	curvatureBound float64
	objective      float64 // multiplies the objective
	// The equations are Ad + proximal·(y − centre) = bound.
	proximal float64
	centre   []float64
}

// iterate is a primal-dual point of the scaled problem.
type iterate struct {
	d, y    []float64
	set     []Activity
	alpha   float64
	relaxed bool
}

func newIterate(q *scaled) iterate {
	return iterate{d: make([]float64, q.n), y: make([]float64, q.n+q.m), set: make([]Activity, q.n+q.m)}
}

func (at *iterate) copyFrom(from *iterate) {
	copy(at.d, from.d)
	copy(at.y, from.y)
	copy(at.set, from.set)
	at.alpha, at.relaxed = from.alpha, from.relaxed
}

// newScaled takes the patterns. The values wait for allocate.
func newScaled(p *Problem) *scaled {
	q := &scaled{source: p, n: len(p.G), u: make([][]float64, len(p.LowRank))}
	q.h, q.a = sparse.Matrix{Start: p.H.Start, Index: p.H.Index}, sparse.Matrix{Start: p.A.Start, Index: p.A.Index}
	if q.m = q.a.Rows(); q.h.Start == nil {
		q.h.Start = make([]int32, q.n+1)
	}
	return q
}

func (q *scaled) allocate() {
	q.h, q.a = q.h.Twin(), q.a.Twin()
	q.g, q.w = make([]float64, q.n), make([]float64, len(q.u))
	for t := range q.u {
		q.u[t] = make([]float64, q.n)
	}
	vector.Allocate(q.n+q.m, &q.lower, &q.upper, &q.price, &q.scale)
}

// load reads the problem's present values.
func (q *scaled) load(req Request) {
	p := q.source
	for j := range q.n {
		q.scale[j] = 1 / q.unit(j)
	}
	for i := range q.m {
		index, values := q.a.Row(i)
		given, largest := p.A.Values[q.a.Start[i]:], 0.0
		for e, j := range index {
			values[e] = given[e] * q.unit(int(j))
			largest = max(largest, math.Abs(values[e]))
		}
		// A row too flat ever to be met must not become a bound of 1e100.
		const furthest = 1e8
		violation := max(p.Lower[q.n+i], -p.Upper[q.n+i])
		scale := vector.Reciprocal(max(largest, violation/furthest))
		if largest == 0 && violation <= feasibilityTol {
			scale = 1 // a constant row that misses by rounding is met
		}
		for e := range values {
			values[e] *= scale
		}
		q.scale[q.n+i] = scale
	}
	least := req.leastObjective
	if vector.NormInf(p.G) == 0 {
		// Without a gradient, only the prices say how large the multipliers will be.
		for i, price := range req.Prices {
			least = max(least, 1e-4*price/q.scale[q.n+i])
		}
	}
	q.loadObjective(req.Alpha, least)
	q.hard = req.Prices == nil
	for k, scale := range q.scale {
		q.lower[k], q.upper[k], q.price[k] = p.Lower[k]*scale, p.Upper[k]*scale, math.Inf(1)
		if k >= q.n && !q.hard {
			q.price[k] = req.Prices[k-q.n] * q.objective / scale
		}
	}
}

// loadObjective scales by the larger of the gradient and the mean curvature,
// since either alone may vanish.
func (q *scaled) loadObjective(alpha, least float64) {
	p := q.source
	trace := 0.0
	for j := range q.n {
		unit := q.unit(j)
		q.g[j] = p.G[j] * unit
		index, values := q.h.Row(j)
		given, largest := p.H.Values[q.h.Start[j]:], 0.0
		for e, k := range index {
			values[e] = given[e] * unit * q.unit(int(k))
			largest = max(largest, math.Abs(values[e]))
		}
		trace += largest
		for t, u := range p.LowRank {
			q.u[t][j] = u[j] * unit
		}
	}
	q.objective = vector.Reciprocal(max(least, vector.NormInf(q.g), trace/float64(max(q.n, 1))+alpha))
	floats.Scale(q.objective, q.g)
	floats.Scale(q.objective, q.h.Values)
	floats.ScaleTo(q.w, q.objective, p.Weights)
	q.curvatureBound = 4 * vector.NormInf(q.h.Values)
	for t, u := range q.u {
		q.curvatureBound += math.Abs(q.w[t]) * floats.Dot(u, u)
	}
}

func (q *scaled) unit(j int) float64 {
	if q.source.Units == nil {
		return 1
	}
	return q.source.Units[j]
}

func (q *scaled) crossed() bool {
	for k, lower := range q.lower {
		if lower > q.upper[k] && (k < q.n || q.hard) {
			return true
		}
	}
	return false
}

// scaleStart sets at to d = 0 with the request's warm start. Equalities are
// always in its working set, and absent bounds never.
func (q *scaled) scaleStart(at *iterate, req Request) {
	at.alpha, at.relaxed = req.Alpha*q.objective, false
	clear(at.y)
	clear(at.set)
	copy(at.set, req.WorkingSet)
	for k, y := range req.Multipliers {
		at.y[k] = y * q.objective / q.scale[k]
	}
	for k, activity := range at.set {
		if q.lower[k] == q.upper[k] {
			at.set[k] = AtLower
		} else if activity != Inactive && math.IsInf(q.bound(k, activity), 0) {
			at.set[k] = Inactive
		}
	}
	for j := range at.d {
		at.d[j] = q.clamp(j, 0)
	}
	if q.proximal = 0; req.Stabilised {
		for k := q.n; k < len(at.y); k++ {
			q.proximal = max(q.proximal, min(q.violation(k, 0), mostProximal))
		}
		q.centre = append(q.centre[:0], at.y...)
	}
}

func (q *scaled) unscale(sol *Solution, at *iterate) {
	for j, d := range at.d {
		lower, upper := q.source.Lower[j], q.source.Upper[j]
		switch d { // a bound is returned exactly, whatever the rounding of its scaling
		case q.lower[j]:
			sol.D[j] = lower
		case q.upper[j]:
			sol.D[j] = upper
		default:
			sol.D[j] = min(max(d*q.unit(j), lower), upper)
		}
	}
	for k, y := range at.y {
		sol.Multipliers[k] = y * q.scale[k] / q.objective
	}
	copy(sol.WorkingSet, at.set)
	sol.Alpha, sol.Relaxed = at.alpha/q.objective, at.relaxed
}

func (q *scaled) unscaleStep(dst, d []float64) {
	for j, v := range d {
		dst[j] = v * q.unit(j)
	}
}

func (q *scaled) bound(k int, side Activity) float64 {
	if side == AtUpper {
		return q.upper[k]
	}
	return q.lower[k]
}

func (q *scaled) clamp(k int, v float64) float64 { return min(max(v, q.lower[k]), q.upper[k]) }

// violation returns how far the value v lies outside constraint k.
func (q *scaled) violation(k int, v float64) float64 { return max(q.lower[k]-v, v-q.upper[k], 0) }

// give returns by how much row k gives way for a unit of its multiplier.
func (q *scaled) give(k int) float64 {
	if q.lower[k] != q.upper[k] {
		return 0
	}
	return q.proximal
}

// given returns by how much row k has given way, at the multiplier y.
func (q *scaled) given(k int, y float64) float64 {
	if q.proximal == 0 {
		return 0
	}
	return q.give(k) * (y - q.centre[k])
}

// values sets dst to (d, Ad).
func (q *scaled) values(dst, d []float64) {
	copy(dst, d)
	q.a.Mul(dst[q.n:], d)
}

// mulHessian sets dst to (H + αI)d.
func (q *scaled) mulHessian(dst []float64, alpha float64, d []float64) {
	floats.ScaleTo(dst, alpha, d)
	q.h.AddMulSym(dst, d)
	for t, u := range q.u {
		if q.w[t] != 0 {
			floats.AddScaled(dst, q.w[t]*floats.Dot(u, d), u)
		}
	}
}

// reducedGradient sets dst to g + (H + αI)d − Aᵀy, which the variables' multipliers must balance.
func (q *scaled) reducedGradient(dst []float64, at *iterate) {
	q.mulHessian(dst, at.alpha, at.d)
	floats.Add(dst, q.g)
	q.a.AddMulTrans(dst, -1, at.y[q.n:])
}

// wrongSign returns by how much the multiplier y has the wrong sign for constraint k.
func (q *scaled) wrongSign(k int, side Activity, y float64) float64 {
	switch {
	case q.lower[k] == q.upper[k]:
		return 0
	case side == AtUpper:
		return max(y, 0)
	}
	return max(-y, 0)
}
