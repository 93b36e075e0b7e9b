package verdict

import (
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/hessian"
	"github.com/sqppen/sqppen/internal/nlp"
)

// certifies reports whether the multipliers y prove that the violation cannot
// fall, in a way that no units affect. The sum Σ yᵢcᵢ must be violated, and in each
// variable its terms must cancel, or else a bound or the sum's curvature bend[j]
// must stop the variable before it has mended a noticeable part. With affine rows
// that is Farkas's lemma.
//
// A multiplier that is only noise has terms that nothing cancels, so the
// smallest ones are left out. Any choice of them that passes is a proof.
func (t *Test) certifies(at *nlp.Point, y, bend []float64) bool {
	const accuracy = 1e-11 // of a subproblem's multipliers, beside the largest
	y, largest := y[t.model.N:], 0.0
	for i, yi := range y {
		largest = max(largest, math.Abs(yi)*t.rowScale(at, i))
	}
	for _, least := range [...]float64{1e-3, 1e-6, 1e-9, 1e-12, 0} {
		excess, affine := t.addUp(at, y, least*largest)
		if t.mends(at, bend, affine, accuracy*largest) < noticeable*excess && t.leeway(at) < excess {
			return true
		}
	}
	return false
}

// noticeable is the share of the violation that the variables may still mend, each on its own.
const noticeable = 1e-4

func (t *Test) rowScale(at *nlp.Point, i int) float64 {
	return max(t.scales.RowSlope[i], t.model.Violation(i, at.C[i]))
}

// addUp forms the gradient of the sum over the rows whose multiplier matters more
// than least. It returns the sum's violation, and whether those rows are affine.
func (t *Test) addUp(at *nlp.Point, y []float64, least float64) (excess float64, affine bool) {
	m, affine := t.model, true
	clear(t.remainder)
	clear(t.term)
	for i, yi := range y {
		room := slack(m, m.N+i, at.C[i], yi)
		if math.Abs(yi)*t.rowScale(at, i) <= least || math.IsInf(room, 1) {
			continue
		}
		excess, affine = excess-math.Abs(yi)*room, affine && m.Linear(i)
		index, values := at.Jac.Row(i)
		for p, j := range index {
			t.remainder[j] += yi * values[p]
			t.term[j] = max(t.term[j], math.Abs(yi*values[p]))
		}
	}
	return excess, affine
}

// leeway returns what the tolerance on the variables' bounds could mend. A model that only that keeps from being feasible is not called infeasible.
func (t *Test) leeway(at *nlp.Point) (sum float64) {
	for j, net := range t.remainder {
		sum += math.Abs(net) * t.tol * min(t.scales.Units[j], max(1, t.termShare*math.Abs(at.X[j])))
	}
	return sum
}

// mends returns by how much the variables could lower the sum's violation.
func (t *Test) mends(at *nlp.Point, bend []float64, affine bool, noise float64) (mended float64) {
	// The terms of nonlinear rows cancel only as well as x has converged. Those of
	// affine rows must do so in full, or for the most part and down to the multipliers' noise.
	const mostly, well, fully = 1e-3, 1e-5, 1e-8
	for j, net := range t.remainder {
		cancelled := well * t.term[j]
		if affine {
			cancelled = fully * t.term[j]
		}
		cancelled = max(cancelled, min(mostly*t.term[j], noise/t.scales.Units[j]))
		if math.Abs(net) > cancelled {
			mended += math.Abs(net) * min(slack(t.model, j, at.X[j], -net), math.Abs(net)/bend[j])
		}
	}
	return mended
}

// Proves reports whether the multipliers y prove that the violation cannot fall from a point. It leaves h out of date.
func (t *Test) Proves(at *nlp.Point, y []float64, h hessian.Model) bool {
	bend := t.size
	clear(bend)
	switch {
	case t.model.Affine():
	case h.Exact():
		t.measureBend(at, y, bend, h)
	default:
		t.guessBend(at, y, bend)
	}
	return t.certifies(at, y, bend)
}

// measureBend sets each variable's bend to its largest second derivative in Σ yᵢcᵢ, or
// to 0 if the sum curves the way that hastens the variable on.
func (t *Test) measureBend(at *nlp.Point, y, bend []float64, h hessian.Model) {
	h.Outdate()
	t.model.WithoutObjective(func() { _ = h.Refresh(at, y) })
	m := &h.Matrix().Upper
	for j := range bend {
		index, values := m.Row(j)
		for e, k := range index {
			bend[j], bend[k] = max(bend[j], math.Abs(values[e])), max(bend[k], math.Abs(values[e]))
		}
		if e := slices.Index(index, int32(j)); e >= 0 && values[e] < 0 {
			bend[j] = 0
		}
	}
	h.Outdate()
}

// guessBend supposes that a nonlinear row bends by its own violation over a unit.
func (t *Test) guessBend(at *nlp.Point, y, bend []float64) {
	m := t.model
	for i, yi := range y[m.N:] {
		if index, _ := at.Jac.Row(i); !m.Linear(i) {
			for _, j := range index {
				bend[j] += math.Abs(yi) * m.Violation(i, at.C[i]) / (t.scales.Units[j] * t.scales.Units[j])
			}
		}
	}
}
