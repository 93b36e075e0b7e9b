// Package verdict judges a point: how far it is from solving the optimality system (1),
// whether its violation can fall, and whether it lies on the way to infinity. It never moves the point.
package verdict

import (
	"math"

	"github.com/sqppen/sqppen/internal/linalg/sparse"
	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/nlp"
)

// roundings is the error of a sum or a product, in units of its last place.
const roundings = 8

// Residuals are the parts of (1), each relative to the terms in it.
type Residuals struct {
	Feasibility, Stationarity, Complementarity float64
	// BeyondRounding is the worst of the three, less what the rounding of x explains.
	BeyondRounding float64
	Absolute       Absolute
}

// Absolute holds the same parts in the problem's own units: the largest violation,
// the largest entry of ∇f − c′ᵀy − z, and the largest product of a multiplier with its slack.
type Absolute struct {
	Feasibility, Stationarity, Complementarity float64
}

// Within reports whether each part is within its bound, where 0 stands for none.
func (a Absolute) Within(bounds Absolute) bool {
	within := func(value, bound float64) bool { return bound == 0 || value <= bound }
	return within(a.Feasibility, bounds.Feasibility) && within(a.Stationarity, bounds.Stationarity) &&
		within(a.Complementarity, bounds.Complementarity)
}

// OnlyFeasibility returns the residuals that zero multipliers give when f is constant.
func (r Residuals) OnlyFeasibility() Residuals {
	return Residuals{Feasibility: r.Feasibility, BeyondRounding: r.Feasibility, Absolute: Absolute{Feasibility: r.Absolute.Feasibility}}
}

// Worst returns the largest of the three.
func (r Residuals) Worst() float64 { return max(r.Feasibility, r.Stationarity, r.Complementarity) }

// Test is the stopping test of a model.
type Test struct {
	model    *nlp.Model
	scales   *nlp.Scales
	tol      float64
	absolute Absolute   // bounds, each 0 if there is none
	spare    *nlp.Point // for looking around the point
	rows     []float64
	// termShare is how much of a function's terms counts as its size. Times the
	// tolerance it is a modest multiple of their rounding.
	termShare float64

	remainder []float64 // ∇f − c′ᵀy
	cancelled []float64 // per variable, Σₖ|Mⱼₖxₖ|
	term      []float64 // per variable, the largest |yᵢ ∂cᵢ/∂xⱼ|
	size      []float64 // per variable, the size by which a step is judged
}

// NewTest returns the test for a tolerance and absolute bounds.
func NewTest(m *nlp.Model, scales *nlp.Scales, tol float64, absolute Absolute) *Test {
	// The default tolerance leaves 450 roundings, and no tolerance leaves fewer than 16.
	const usualShare, fewestRoundings = 1e-5, 16
	t := &Test{model: m, scales: scales, tol: tol, absolute: absolute, spare: m.NewPoint(), rows: make([]float64, m.M),
		termShare: max(usualShare, fewestRoundings*vector.Epsilon/tol)}
	vector.Allocate(m.N, &t.remainder, &t.term, &t.cancelled, &t.size)
	return t
}

// Reset forgets the curvature.
func (t *Test) Reset() { clear(t.cancelled) }

// ObserveCurvature notes the size of the terms that cancel inside the gradient,
// which the gradient itself does not show.
func (t *Test) ObserveCurvature(at *nlp.Point, m *sparse.Matrix) {
	clear(t.cancelled)
	for j, xj := range at.X {
		index, values := m.Row(j)
		for p, k := range index {
			if t.cancelled[j] += math.Abs(values[p] * at.X[k]); int(k) != j {
				t.cancelled[k] += math.Abs(values[p] * xj)
			}
		}
	}
}

// Violation returns the violation of row i relative to its floor, or to a share of its terms and its bound.
func (t *Test) Violation(at *nlp.Point, i int) float64 {
	size, _ := t.scales.RowSize(at, i)
	return t.ViolationBeside(at, i, size)
}

// ViolationBeside is Violation for a row whose terms have the given size.
func (t *Test) ViolationBeside(at *nlp.Point, i int, size float64) float64 {
	m, c := t.model, at.C[i]
	violation := m.Violation(i, c)
	if violation == 0 {
		return 0
	}
	return violation / max(t.scales.RowFloor(i), t.termShare*max(size, math.Abs(m.Clamp(m.N+i, c))))
}

// Measure returns the residuals of a point with its multipliers. It resets the
// variables' multipliers to the part of ∇f − c′ᵀy that their bounds can bear.
func (t *Test) Measure(at *nlp.Point, y []float64) (r Residuals) {
	// One steep variable on its bound must not excuse the others, so ‖∇f‖ counts
	// only for the error that it leaves in the multipliers, and never beyond f itself.
	const share = 1e-3
	steepness := max(t.scales.ObjectiveFloor(), vector.NormInf(at.G))
	unit := max(t.scales.ObjectiveFloor(), min(share*steepness, math.Abs(at.F)))
	t.measureRows(&r, at, y, unit)
	t.measureVariables(&r, at, y, unit, steepness)
	r.Complementarity = max(r.Complementarity, t.dualityGap(at, y))
	r.BeyondRounding = max(r.BeyondRounding, r.Feasibility, r.Complementarity)
	return r
}

func (t *Test) measureRows(r *Residuals, at *nlp.Point, y []float64, unit float64) {
	m := t.model
	copy(t.remainder, at.G)
	clear(t.term)
	for i, c := range at.C {
		size, steepest := t.scales.RowSize(at, i)
		r.Feasibility = max(r.Feasibility, t.ViolationBeside(at, i, size))
		r.Absolute.Feasibility = max(r.Absolute.Feasibility, m.Violation(i, c))
		k := m.N + i
		if y[k] == 0 {
			continue
		}
		index, values := at.Jac.Row(i)
		for p, j := range index {
			term := y[k] * values[p]
			t.remainder[j] -= term
			if term = math.Abs(term); term > t.term[j] {
				t.term[j] = term
			}
		}
		if m.Lower[k] != m.Upper[k] {
			r.Absolute.Complementarity = max(r.Absolute.Complementarity, math.Abs(y[k]*slack(m, k, c, y[k])))
			force := math.Abs(y[k]) * steepest
			r.Complementarity = max(r.Complementarity, gap(m, k, c, y[k], max(size, steepest))*force/max(unit, force))
		}
	}
}

func (t *Test) measureVariables(r *Residuals, at *nlp.Point, y []float64, unit, steepness float64) {
	// Beyond this size of x a small slope can still change f by much, and the test tightens in proportion.
	const farOut = 1e4
	m, floor := t.model, t.scales.ObjectiveFloor()
	for j, remainder := range t.remainder {
		// The cap keeps a wild M from excusing a real slope.
		x, terms, left := at.X[j], cancelling(t.term[j], steepness), math.Abs(remainder)
		size := max(unit, math.Abs(at.G[j]), terms, min(roundingShare*t.cancelled[j], mostExcuse*floor))
		if gap := gap(m, j, x, remainder, min(t.scales.Units[j], 1)); gap <= t.tol || gap < 1 && y[j]*remainder > 0 {
			y[j] = remainder
			r.Absolute.Complementarity = max(r.Absolute.Complementarity, left*slack(m, j, x, remainder))
			r.Complementarity = max(r.Complementarity, gap*left/size)
			continue
		}
		if y[j] = 0; math.Abs(x) > farOut {
			size = min(size, max(terms, max(floor, math.Abs(at.F))*farOut/math.Abs(x)))
		}
		r.Absolute.Stationarity = max(r.Absolute.Stationarity, left)
		r.Stationarity = max(r.Stationarity, left/size)
		r.BeyondRounding = max(r.BeyondRounding, (left-roundings*vector.Epsilon*t.cancelled[j])/size)
	}
}

// dualityGap returns the relative fall in f that the multipliers promise on the way to
// their bounds. At a pole, such as that of log x, no distance is so short that it vanishes.
// Nonlinear rows are left out, since their multipliers may be huge at a true solution.
// It adds what a violation is worth to its multiplier, so that huge ones cannot pay for a fall in f.
func (t *Test) dualityGap(at *nlp.Point, y []float64) float64 {
	const weight = 0.01       // the default tolerance then asks for six digits of f
	const violatedShare = 0.1 // and five from the violation, which the other test judges too
	m, sum := t.model, 0.0
	add := func(k int, value float64) {
		if y[k] != 0 && m.Lower[k] != m.Upper[k] {
			sum += math.Abs(y[k]) * min(max(slack(m, k, value, y[k]), 0), 1) // the other test judges a far bound
		}
	}
	for j, x := range at.X {
		add(j, x)
	}
	for i, c := range at.C {
		if m.Linear(i) {
			add(m.N+i, c)
		}
		sum += violatedShare * math.Abs(y[m.N+i]) * m.Violation(i, c)
	}
	return weight * min(sum/max(t.scales.ObjectiveFloor(), math.Abs(at.F)), 1)
}

// Terms that cancel in the gradient count in full up to mostExcuse times the objective's
// size. Beyond that roundingShare of them does, which leaves the default tolerance some fifty roundings.
const mostExcuse, roundingShare = 100, 1e-6

// cancelling returns the size that a term yᵢ∂cᵢ/∂xⱼ lends to its residual. Huge
// multipliers on dependent rows can cancel at any point.
func cancelling(term, steepness float64) float64 {
	return max(min(term, mostExcuse*steepness), roundingShare*term)
}

// gap returns the relative distance, at most 1, from a value of constraint k to
// the bound on which a multiplier of y's sign acts.
func gap(m *nlp.Model, k int, value, y, size float64) float64 {
	return min(max(slack(m, k, value, y), 0)/max(size, math.Abs(value)), 1)
}

// slack returns the distance from a value of constraint k to the bound on which a multiplier of y's sign acts.
func slack(m *nlp.Model, k int, value, y float64) float64 {
	if y > 0 {
		return value - m.Lower[k]
	}
	return m.Upper[k] - value
}
