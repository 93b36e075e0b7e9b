package verdict

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/nlp"
)

// This file holds the tests that evaluate the functions around a point.

// HiddenViolation returns a row whose violation passes only beside terms that are not there.
// They are read off its derivatives, which at a singularity are huge while its values are not.
// So they are measured again, by how far the row moves when x moves by a small share of itself.
func (t *Test) HiddenViolation(at *nlp.Point) (row int, found bool) {
	const share, probes = 1e-4, 2 // one move may happen to cancel in a row
	m, terms := t.model, t.rows
	clear(terms)
	for probe := 0; ; probe++ {
		for row, found = 0, false; row < m.M; row++ {
			if found = t.ViolationBeside(at, row, terms[row]) > LooseFactor*LooseFactor*t.tol; found {
				break
			}
		}
		if !found || probe == probes {
			return row, found
		}
		for j, x := range at.X {
			t.spare.X[j] = m.Nudge(j, x, share*x*nlp.Scatter(j, probe))
		}
		if m.Evaluate(t.spare) != nil {
			return 0, false // which is no evidence either way
		}
		for i, c := range t.spare.C {
			terms[i] = max(terms[i], math.Abs(c-at.C[i])/share)
		}
	}
}

// Diverged reports whether f has fallen from its first value, and a variable with no bound
// ahead has passed the size at which 1 is lost in its rounding, or f is about to overflow.
func (t *Test) Diverged(at *nlp.Point, first float64) bool {
	const overflowing = 1e100
	size, far := max(t.scales.ObjectiveFloor(), math.Abs(first)), 0.0
	if at.F > first-size {
		return false
	}
	for j, x := range at.X {
		if t.open(j, x) {
			far = max(far, math.Abs(x))
		}
	}
	return far > 1/vector.Epsilon || far > 0 && at.F < -overflowing*size
}

// open reports whether variable j has no bound in the direction d.
func (t *Test) open(j int, d float64) bool {
	return d > 0 && math.IsInf(t.model.Upper[j], 1) || d < 0 && math.IsInf(t.model.Lower[j], -1)
}

// Ray returns a point far along the step d, whose largest entry is length units, if
// the rows hold on that ray and f falls without levelling off, out to 1e48 times d.
func (t *Test) Ray(at *nlp.Point, d []float64, length float64) (far []float64, found bool) {
	const stride, strides, shown = 1e3, 17, 1e15
	// The smaller entries of d belong to variables that converge, and x must have grown by a hundredth in some other.
	const larger, growth = 1e-3, 0.01
	ray, next := t.size, t.spare
	for j, dj := range d {
		if ray[j] = 0; t.open(j, dj) && math.Abs(dj) >= larger*length*t.scales.Units[j] {
			ray[j], found = dj, found || math.Abs(dj) > growth*math.Abs(at.X[j])
		}
	}
	f, fall := at.F, 0.0
	for k := 0; k < strides && found; k++ {
		floats.AddScaledTo(next.X, at.X, math.Pow(stride, float64(k)), ray)
		found = t.model.Evaluate(next) == nil && t.model.Differentiate(next) == nil && f-next.F > fall/2
		for i := range next.C {
			found = found && t.Violation(next, i) <= t.tol
		}
		f, fall = next.F, f-next.F
	}
	return floats.AddScaledTo(next.X, at.X, shown, ray), found
}
