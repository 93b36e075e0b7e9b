package nlp

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/linalg/sparse"
	"github.com/sqppen/sqppen/internal/linalg/vector"
)

// Model is a minimisation made from a source problem, without the variables that
// have always been fixed and without the rows that have become bounds.
//
// Vectors over its constraints, multipliers among them, hold the N variables
// first and the M rows after them. Multipliers satisfy ∇f = z + c′ᵀy, so the
// paper's μ is their negative.
type Model struct {
	N, M         int
	Lower, Upper []float64

	source *Problem
	counts *Counts
	weight float64 // of the objective: 1 or 0
	sense  float64 // −1 when the source maximises

	vars, rows []int // the source's index of each variable and row
	bounds     []rowBound

	varPlace []int32 // the inverse of vars, or −1
	jacobian sparse.Matrix
	jacSlot  []int32
	x        []float64 // in the source's numbering, with the fixed variables in place
}

// Counts are the evaluations of the functions, of their gradients and of the Hessian.
type Counts struct{ Evaluations, Gradients, Hessians int }

// Point is a point of the model with the functions' values there.
type Point struct {
	X, C []float64
	F    float64
	G    []float64
	Jac  sparse.Matrix
	// SourceF and SourceC are the source's own values.
	SourceF float64
	SourceC []float64
	// The source's derivatives restore the multipliers that were taken out.
	sourceG, sourceJac []float64
}

// newModel reduces p, whose variables have the given bounds once the rows in
// bounds are folded into them. It keeps the variables of an earlier model, if there is one, even where they are now fixed.
func newModel(p *Problem, counts *Counts, lower, upper []float64, bounds []rowBound, earlier *Model) *Model {
	m := &Model{source: p, counts: counts, sense: 1, x: make([]float64, len(lower)), varPlace: make([]int32, len(lower))}
	if p.Maximize {
		m.sense = -1
	}
	m.vars, m.rows = make([]int, 0, len(lower)), make([]int, 0, len(p.RowLower))
	for j := range lower {
		if m.varPlace[j] = -1; lower[j] < upper[j] || earlier != nil && earlier.varPlace[j] >= 0 {
			m.varPlace[j], m.vars = int32(len(m.vars)), append(m.vars, j)
		}
	}
	rowPlace := make([]int32, len(p.RowLower))
	for _, b := range bounds {
		rowPlace[b.row] = -1
	}
	for i := range rowPlace {
		if rowPlace[i] == 0 {
			rowPlace[i], m.rows = int32(len(m.rows)), append(m.rows, i)
		}
	}
	m.N, m.M = len(m.vars), len(m.rows)
	vector.Allocate(m.N+m.M, &m.Lower, &m.Upper)
	m.jacobian, m.jacSlot = sparse.Compress(m.M, m.N, renumber(p.JacobianPattern.Rows, rowPlace), renumber(p.JacobianPattern.Cols, m.varPlace))
	m.load(lower, upper, bounds)
	return m
}

// fits reports whether the variables that the model leaves out are still fixed, and the same rows are folded.
func (m *Model) fits(lower, upper []float64, bounds []rowBound) bool {
	for j, k := range m.varPlace {
		if k < 0 && lower[j] < upper[j] {
			return false
		}
	}
	return slices.EqualFunc(m.bounds, bounds, func(a, b rowBound) bool { return a.row == b.row })
}

// load takes bounds that fit.
func (m *Model) load(lower, upper []float64, bounds []rowBound) {
	m.weight, m.bounds = 1, append(m.bounds[:0], bounds...)
	copy(m.x, lower)
	for k, j := range m.vars {
		m.Lower[k], m.Upper[k] = lower[j], upper[j]
	}
	for k, i := range m.rows {
		m.Lower[m.N+k], m.Upper[m.N+k] = m.source.RowLower[i], m.source.RowUpper[i]
	}
}

func renumber(indices []int, place []int32) []int32 {
	out := make([]int32, len(indices))
	for e, i := range indices {
		out[e] = place[i]
	}
	return out
}

// NewPoint allocates a point.
func (m *Model) NewPoint() *Point {
	return &Point{
		X: make([]float64, m.N), C: make([]float64, m.M), G: make([]float64, m.N), Jac: m.jacobian.Twin(),
		SourceC: make([]float64, len(m.source.RowLower)), sourceG: make([]float64, len(m.x)), sourceJac: make([]float64, len(m.jacSlot)),
	}
}

// CopyFrom makes the point equal to another of the same model.
func (at *Point) CopyFrom(from *Point) {
	at.F, at.SourceF = from.F, from.SourceF
	for _, v := range [...][2][]float64{
		{at.X, from.X}, {at.C, from.C}, {at.G, from.G}, {at.Jac.Values, from.Jac.Values},
		{at.SourceC, from.SourceC}, {at.sourceG, from.sourceG}, {at.sourceJac, from.sourceJac},
	} {
		copy(v[0], v[1])
	}
}

// Evaluate computes f and c at at.X.
func (m *Model) Evaluate(at *Point) error {
	m.counts.Evaluations++
	x := m.Expand(at.X)
	f, err := m.source.Objective(x)
	if err != nil {
		return err
	}
	if !isDefined(f) {
		return fmt.Errorf("the objective is %g", f)
	}
	at.SourceF = f
	if len(at.SourceC) > 0 {
		clear(at.SourceC)
		if err := m.source.Constraints(at.SourceC, x); err != nil {
			return err
		}
	}
	m.reduceValues(at)
	if i := vector.FirstBeyond(at.C, math.MaxFloat64); i >= 0 {
		return fmt.Errorf("%s is %g", m.RowName(i), at.C[i])
	}
	return nil
}

func (m *Model) reduceValues(at *Point) {
	at.F = m.weight * m.sense * at.SourceF
	for k, i := range m.rows {
		at.C[k] = at.SourceC[i]
	}
}

// largestDerivative is the largest derivative that counts as finite. Products of two must not overflow.
const largestDerivative = 1e140

// Differentiate computes ∇f and c′ at at.X.
func (m *Model) Differentiate(at *Point) error {
	m.counts.Gradients++
	x := m.Expand(at.X)
	clear(at.sourceG)
	if err := m.source.Gradient(at.sourceG, x); err != nil {
		return err
	}
	if len(at.SourceC) > 0 {
		clear(at.sourceJac)
		if err := m.source.Jacobian(at.sourceJac, x); err != nil {
			return err
		}
	}
	m.reduceDerivatives(at)
	if vector.FirstBeyond(at.G, largestDerivative) >= 0 {
		return errors.New("the objective's gradient is not finite")
	}
	if p := vector.FirstBeyond(at.Jac.Values, largestDerivative); p >= 0 {
		after, _ := slices.BinarySearch(at.Jac.Start, int32(p+1))
		return fmt.Errorf("the gradient of %s is not finite", m.RowName(after-1))
	}
	return nil
}

func (m *Model) reduceDerivatives(at *Point) {
	for k, j := range m.vars {
		at.G[k] = m.weight * m.sense * at.sourceG[j]
	}
	at.Jac.Gather(m.jacSlot, 1, at.sourceJac)
}

// WithoutObjective calls f, during which the Hessian is that of the rows alone.
func (m *Model) WithoutObjective(f func()) {
	weight := m.weight
	m.weight = 0
	f()
	m.weight = weight
}

// UseObjective says whether the model has its objective from now on, or 0 in its place. It brings a point up to date.
func (m *Model) UseObjective(use bool, at *Point) {
	if m.weight = 0; use {
		m.weight = 1
	}
	m.reduceValues(at)
	m.reduceDerivatives(at)
}

// Objective returns f at a point, whether or not the model uses it.
func (m *Model) Objective(at *Point) float64 { return m.sense * at.SourceF }

// Violation returns how far the value c lies outside the bounds of row i.
func (m *Model) Violation(i int, c float64) float64 {
	if below := m.Lower[m.N+i] - c; below > 0 {
		return below
	}
	if above := c - m.Upper[m.N+i]; above > 0 {
		return above
	}
	return 0
}

// Clamp returns the nearest to a value that constraint k allows.
func (m *Model) Clamp(k int, value float64) float64 { return min(max(value, m.Lower[k]), m.Upper[k]) }

// Linear reports whether row i is known to be affine.
func (m *Model) Linear(i int) bool {
	return len(m.source.LinearRows) > 0 && m.source.LinearRows[m.rows[i]]
}

// Affine reports whether every row is.
func (m *Model) Affine() bool {
	for i := range m.M {
		if !m.Linear(i) {
			return false
		}
	}
	return true
}

// Kinds counts the equations, and the variables and other rows that have a bound.
func (m *Model) Kinds() (equations, inequalities int) {
	for k, lower := range m.Lower {
		if lower == m.Upper[k] {
			equations++
		} else if !math.IsInf(lower, 0) || !math.IsInf(m.Upper[k], 0) {
			inequalities++
		}
	}
	return equations, inequalities
}

// RowName names row i in a message.
func (m *Model) RowName(i int) string { return NameOf("row", m.source.RowNames, m.rows[i]) }
