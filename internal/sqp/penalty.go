package sqp

import (
	"math"

	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/nlp"
)

// Norm is a norm of the violation.
type Norm int

// The norms, in an order that makes the dual of each LInf minus itself.
const (
	L1 Norm = iota
	L2
	LInf
)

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

// Penalty is θ_r(x) = f(x) + r‖g(x)♯‖ of §1.3. The norm is weighted by row. The
// variables' bounds always hold, so they take no part. A Penalty is a value that
// its owner hands out: nothing done to a copy changes the owner's r.
type Penalty struct {
	state   *State
	weights []float64
	norm    Norm
	r       float64
}

// NewPenalty returns θ_r for the settings' norm and first r. The caller keeps the weights.
func (s *State) NewPenalty(weights []float64) Penalty {
	return Penalty{s, weights, s.Settings.Norm, s.Settings.R}
}

// R returns r.
func (p Penalty) R() float64 { return p.r }

// WithR returns the function for another r.
func (p Penalty) WithR(r float64) Penalty {
	p.r = r
	return p
}

// WithNorm returns the function for another norm.
func (p Penalty) WithNorm(norm Norm) Penalty {
	p.norm = norm
	return p
}

// At returns θ_r at an evaluated point.
func (p Penalty) At(x *nlp.Point) float64 { return x.F + p.r*p.Violation(x.C) }

// Violation returns ‖g♯‖ for the row values c.
func (p Penalty) Violation(c []float64) float64 {
	total, m := 0.0, p.state.Model
	for i, value := range c {
		total = p.norm.add(total, p.weights[i]*m.Violation(i, value))
	}
	return p.norm.finish(total)
}

// Total returns the ℓ1 violation, which is the one that an elastic subproblem prices.
func (p Penalty) Total(c []float64) float64 { return p.WithNorm(L1).Violation(c) }

// Size returns the norm of a change in the rows.
func (p Penalty) Size(change []float64) (size float64) {
	for i, v := range change {
		size = p.norm.add(size, p.weights[i]*math.Abs(v))
	}
	return p.norm.finish(size)
}

// DualNorm returns ‖μ‖* for the multipliers y.
func (p Penalty) DualNorm(y []float64) float64 {
	total, dual := 0.0, LInf-p.norm
	for i, yi := range y[p.state.Model.N:] {
		total = dual.add(total, math.Abs(yi)/p.weights[i])
	}
	return dual.finish(total)
}

// Rounding estimates the rounding error of θ_r at the current point, from the
// sizes of the objective and of the rows that are at or beyond a bound.
func (p Penalty) Rounding() float64 {
	const roundings = 10 // in one evaluation of a function
	s, total := p.state, 0.0
	m := s.Model
	for i, c := range s.Now.C {
		size := max(math.Abs(c), s.Scales.RowSlope[i])
		if margin := roundings * vector.Epsilon * size; c-margin < m.Lower[m.N+i] || c+margin > m.Upper[m.N+i] {
			total = p.norm.add(total, p.weights[i]*size)
		}
	}
	return vector.Epsilon * (roundings*math.Abs(s.Now.F) + p.r*p.norm.finish(total))
}
