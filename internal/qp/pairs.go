package qp

import "gonum.org/v1/gonum/floats"

// pairs holds the interior method's complementary pairs: a slack s ≥ 0 and its multiplier λ ≥ 0.
type pairs struct {
	s, lambda   []float64
	ds, dlambda []float64 // the step
	c           []float64 // the change in sλ that the step aims at
}

// resize keeps the pairs that it had.
func (p *pairs) resize(count int) {
	for _, v := range [...]*[]float64{&p.s, &p.lambda, &p.ds, &p.dlambda, &p.c} {
		*v = resized(*v, count)
	}
}

func resized(v []float64, length int) []float64 {
	if length > cap(v) {
		v = append(make([]float64, 0, length), v...)
	}
	return v[:length]
}

// stride holds the lengths of a step in the slacks and in the multipliers.
type stride struct{ primal, dual float64 }

func (t stride) shorter() float64 { return min(t.primal, t.dual) }

// longest returns the longest steps, up to 1, that cover at most the given share of the way to the boundary.
func (p *pairs) longest(share float64) stride {
	return stride{share * reach(p.s, p.ds, 1/share), share * reach(p.lambda, p.dlambda, 1/share)}
}

// reach returns the largest t, up to limit, with v + t·dv ≥ 0.
func reach(v, dv []float64, limit float64) float64 {
	dv = dv[:len(v)]
	for i, x := range v {
		if x+limit*dv[i] < 0 {
			limit = -x / dv[i]
		}
	}
	return limit
}

// productAfter returns Σsλ after a step.
func (p *pairs) productAfter(t stride) float64 {
	lambda, ds, dlambda := p.lambda[:len(p.s)], p.ds[:len(p.s)], p.dlambda[:len(p.s)]
	sum := 0.0
	for i, s := range p.s {
		sum += (s + t.primal*ds[i]) * (lambda[i] + t.dual*dlambda[i])
	}
	return sum
}

// aim asks for products of target, less a weight of the last step's second-order term.
func (p *pairs) aim(target, weight float64) {
	s, lambda, ds, dlambda := p.s[:len(p.c)], p.lambda[:len(p.c)], p.ds[:len(p.c)], p.dlambda[:len(p.c)]
	if weight == 0 { // the last step may be anything
		ds, dlambda = s, lambda
	}
	for i := range p.c {
		p.c[i] = target - s[i]*lambda[i] - weight*ds[i]*dlambda[i]
	}
}

// aimFurther also asks that the products after a longer step lie near target (Gondzio, 1996).
func (p *pairs) aimFurther(t stride, target float64) {
	const spread = 10
	low, high := target/spread, target*spread
	s, lambda, ds, dlambda := p.s[:len(p.c)], p.lambda[:len(p.c)], p.ds[:len(p.c)], p.dlambda[:len(p.c)]
	for i := range p.c {
		if product := (s[i] + t.primal*ds[i]) * (lambda[i] + t.dual*dlambda[i]); product < low {
			p.c[i] += low - product
		} else if product > high {
			p.c[i] += max(high-product, -high)
		}
	}
}

func (p *pairs) move(t stride) {
	floats.AddScaled(p.s, t.primal, p.ds)
	floats.AddScaled(p.lambda, t.dual, p.dlambda)
}
