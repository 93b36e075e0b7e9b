package solver

import "math"

// penaltyFunction is θ_r(x) = f(x) + r‖g(x)♯‖ of §1.3. The norm is weighted by
// row. The variables' bounds always hold, so they take no part.
type penaltyFunction struct {
	model   *model
	norm    Norm
	weights []float64
	r       float64
}

func (n Norm) dual() Norm { return LInf - n }

// add folds one nonnegative entry into a running total, which finish turns into the norm.
func (n Norm) add(total, entry float64) float64 {
	switch n {
	case L1:
		return total + entry
	case L2:
		return total + entry*entry
	}
	return max(total, entry)
}

func (n Norm) finish(total float64) float64 {
	if n == L2 {
		return math.Sqrt(total)
	}
	return total
}

// violation returns ‖g♯‖ for the row values c.
func (p *penaltyFunction) violation(c []float64) float64 { return p.violationIn(p.norm, c) }

// total returns the ℓ1 violation, which is the one that the elastic subproblem prices.
func (p *penaltyFunction) total(c []float64) float64 { return p.violationIn(L1, c) }

func (p *penaltyFunction) violationIn(norm Norm, c []float64) float64 {
	total := 0.0
	for i, value := range c {
		total = norm.add(total, p.weights[i]*p.model.violation(i, value))
	}
	return norm.finish(total)
}

// dualNorm returns ‖μ‖* for the multipliers y.
func (p *penaltyFunction) dualNorm(y []float64) float64 {
	total, dual := 0.0, p.norm.dual()
	for i, yi := range y[p.model.n:] {
		total = dual.add(total, math.Abs(yi)/p.weights[i])
	}
	return dual.finish(total)
}

// at returns θ_r at an evaluated point.
func (p *penaltyFunction) at(x *point) float64 { return x.f + p.r*p.violation(x.c) }

// rounding estimates the rounding error of θ_r at a point, from the sizes of
// the objective and of the rows that are at or beyond a bound.
func (p *penaltyFunction) rounding(x *point, rowSlope []float64) float64 {
	m, total := p.model, 0.0
	for i, c := range x.c {
		size := max(math.Abs(c), rowSlope[i])
		if margin := 10 * epsilon * size; c-margin < m.lower[m.n+i] || c+margin > m.upper[m.n+i] {
			total = p.norm.add(total, p.weights[i]*size)
		}
	}
	return epsilon * (10*math.Abs(x.f) + p.r*p.norm.finish(total))
}
