package nlp

import (
	"math"

	"github.com/sqppen/sqppen/internal/linalg/vector"
)

// Presolver makes the model of a complete problem, again and again as its bounds and data change.
type Presolver struct {
	// Counts is the work of the models, since the user last cleared it.
	Counts Counts

	source        *Problem
	fold          bool
	whole, folded reduction
	lower, upper  []float64 // the variables' bounds, with the rows in bounds folded in
	bounds        []rowBound
}

// reduction is a model with a point of its own.
type reduction struct {
	model *Model
	point *Point
}

// rowBound is an affine row with one free variable, restated as bounds on it.
type rowBound struct {
	row, variable int // in the source's numbering
	coefficient   float64
	lower, upper  float64
}

// NewPresolver returns a presolver of p. With fold, affine rows that have one
// free variable become bounds, so that they hold at every evaluation.
func NewPresolver(p *Problem, fold bool) *Presolver { return &Presolver{source: p, fold: fold} }

// Start returns the model for the problem's present bounds, and a point near x0
// where the functions are defined. Both are the same values as last time, unless
// a variable that was left out is now free, or other rows are folded.
func (p *Presolver) Start(x0 []float64) (*Model, *Point, error) {
	whole := p.reduce(&p.whole, p.source.Lower, p.source.Upper, nil)
	if err := whole.model.start(whole.point, x0); err != nil {
		if !whole.model.holdsFixed() {
			return nil, nil, err
		}
		p.Forget() // the derivatives in a fixed variable need not exist
		return p.Start(x0)
	}
	if p.fold && p.findSingletons() {
		folded := p.reduce(&p.folded, p.lower, p.upper, p.bounds)
		if folded.model.start(folded.point, whole.model.Expand(whole.point.X)) == nil {
			return folded.model, folded.point, nil
		}
	}
	return whole.model, whole.point, nil
}

// Forget drops the models that hold fixed variables, so that the next are those of a new presolver.
func (p *Presolver) Forget() {
	for _, r := range [...]*reduction{&p.whole, &p.folded} {
		if r.model != nil && r.model.holdsFixed() {
			*r = reduction{}
		}
	}
}

func (m *Model) holdsFixed() bool {
	for j, lower := range m.Lower[:m.N] {
		if lower == m.Upper[j] {
			return true
		}
	}
	return false
}

func (p *Presolver) reduce(r *reduction, lower, upper []float64, bounds []rowBound) *reduction {
	if r.model != nil && r.model.fits(lower, upper, bounds) {
		r.model.load(lower, upper, bounds)
		return r
	}
	r.model = newModel(p.source, &p.Counts, lower, upper, bounds, r.model)
	r.point = r.model.NewPoint()
	return r
}

// findSingletons lists the rows that can become bounds, and reports whether there
// are any. A row that conflicts with the bounds stays a row, so that the conflict
// is found and named like any other.
func (p *Presolver) findSingletons() bool {
	m, at := p.whole.model, p.whole.point
	p.bounds = p.bounds[:0]
	for i := range m.M {
		index, values := at.Jac.Row(i)
		if len(index) != 1 || values[0] == 0 || !m.Linear(i) {
			continue
		}
		if len(p.bounds) == 0 {
			p.lower, p.upper = append(p.lower[:0], p.source.Lower...), append(p.upper[:0], p.source.Upper...)
		}
		a, j := values[0], m.vars[index[0]]
		constant := at.C[i] - a*at.X[index[0]]
		if math.Abs(constant) <= 4*vector.Epsilon*math.Abs(at.C[i]) {
			constant = 0
		}
		b := rowBound{m.rows[i], j, a, (m.Lower[m.N+i] - constant) / a, (m.Upper[m.N+i] - constant) / a}
		if a < 0 {
			b.lower, b.upper = b.upper, b.lower
		}
		if lower, upper := max(p.lower[j], b.lower), min(p.upper[j], b.upper); lower <= upper {
			p.lower[j], p.upper[j], p.bounds = lower, upper, append(p.bounds, b)
		}
	}
	return len(p.bounds) > 0
}
