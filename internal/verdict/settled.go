package verdict

import (
	"math"

	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/nlp"
)

const (
	// stepFactor times the tolerance is the relative error in x that counts as none.
	stepFactor = 10
	// nothing is a change in a variable that counts as none whatever its size. Without
	// it, a variable on its way to 0 would be followed down to underflow.
	nothing = 1e-16
)

// Trend is how the iterates are moving.
type Trend int

// The trends.
const (
	// Resting is a start, or the end of an exact step.
	Resting Trend = iota
	// Converging steps are worth more of the same, so only a gain at the rounding of f counts as none.
	Converging
	// Wandering steps follow a flat valley, whose curvature keeps the rows above their rounding.
	Wandering
)

// Settled reports whether a step d of the undamped subproblem, with its
// multipliers y and its curvature dᵀMd, shows that a point has no error left.
// Small residuals do not show that, since they depend on the units.
//
// Either d is negligible, or the solution is flat: the rows hold to their
// rounding, and d gains next to nothing in f.
func (t *Test) Settled(at *nlp.Point, d, y []float64, curvature float64, trend Trend) bool {
	stepTol, exact := stepFactor*t.tol, t.measureSizes(at, y, trend)
	if !t.met(at, d) {
		return false
	}
	short, slope, noise, energy := true, 0.0, 0.0, 0.0
	for j, dj := range d {
		size, x := t.size[j], math.Abs(at.X[j])
		short = short && math.Abs(dj) <= max(stepTol*size, roundings*vector.Epsilon*x, nothing)
		if t.scales.Raised(j) && trend != Wandering && math.Abs(dj) > LooseFactor*stepTol*max(size, x) {
			return false // f hardly shows this variable, so a small gain says nothing of it
		}
		slope, noise = slope+at.G[j]*dj, noise+math.Abs(at.G[j])*x
		if dj != 0 {
			energy = max(energy, t.scales.Curvature[j]*min(size, x)*min(size, x))
		}
	}
	for i, yi := range y[t.model.N:] {
		noise += math.Abs(yi) * terms(at, i)
	}
	little := stepTol * stepTol * math.Abs(at.F)
	if trend != Converging {
		little = max(t.tol*math.Abs(at.F), stepTol*stepTol*energy)
	}
	return short || exact && math.Abs(curvature) <= little && math.Abs(slope) <= little+roundings*vector.Epsilon*noise
}

// met reports whether d mends at least half of each violation that is plain beside the row's own terms or its bound.
// A row in tiny units passes the test on residuals anywhere.
func (t *Test) met(at *nlp.Point, d []float64) bool {
	for i, c := range at.C {
		if t.PlainlyViolated(at, i) && t.model.Violation(i, c+at.Jac.RowDot(i, d)) > t.model.Violation(i, c)/2 {
			return false
		}
	}
	return true
}

// PlainlyViolated reports whether row i misses a bound other than 0 by a plain share of that bound and of its terms, and by more than the rounding of a unit.
func (t *Test) PlainlyViolated(at *nlp.Point, i int) bool {
	const plain = 1e-6
	violation := t.model.Violation(i, at.C[i])
	if violation <= roundings*vector.Epsilon*t.scales.RowSlope[i] {
		return false
	}
	bound := math.Abs(t.model.Clamp(t.model.N+i, at.C[i]))
	return bound > 0 && violation > plain*max(bound, terms(at, i))
}

// measureSizes finds for each variable the change that would alter one of its
// functions by as much as that function's own terms, but no more than 1. It
// reports whether the rows hold to their rounding.
func (t *Test) measureSizes(at *nlp.Point, y []float64, trend Trend) (exact bool) {
	rounding := 256 * vector.Epsilon // a row's terms can hide larger ones that cancel
	if trend == Wandering {
		rounding = max(rounding, t.tol)
	}
	m := t.model
	for j, x := range at.X {
		t.size[j] = min(max(1, t.termShare*math.Abs(x)), m.Upper[j]-m.Lower[j], max(math.Abs(x), t.scales.Reach(at, j)))
	}
	exact = true
	for i, c := range at.C {
		violation := m.Violation(i, c)
		if violation == 0 && y[m.N+i] == 0 && m.Lower[m.N+i] != m.Upper[m.N+i] {
			continue
		}
		size := terms(at, i)
		index, values := at.Jac.Row(i)
		for p, j := range index {
			if a := math.Abs(values[p]); a*t.size[j] > size && size > 0 {
				t.size[j] = size / a
			}
		}
		exact = exact && violation <= max(rounding*size, nothing*vector.NormInf(values))
	}
	return exact
}

// terms returns the largest of row i's value and its terms |xⱼ ∂c/∂xⱼ|.
func terms(at *nlp.Point, i int) float64 {
	index, values := at.Jac.Row(i)
	largest := math.Abs(at.C[i])
	for p, j := range index {
		if term := math.Abs(values[p] * at.X[j]); term > largest {
			largest = term
		}
	}
	return largest
}
