package nlp

import (
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/linalg/sparse"
	"github.com/sqppen/sqppen/internal/linalg/vector"
)

// This file takes the least unit of each variable from the model. It is 1 unless the model says otherwise.

// A least unit is left at 1 unless the model puts it below 1/apart or above apart.
const apart = 1e4

// findSmallUnits lowers the least unit of each variable that its affine rows confine to a
// tiny range, or that starts tiny and has a huge partial derivative. Either of the last two alone is common.
func (s *Scales) findSmallUnits(at *Point) {
	m, size := s.model, s.leastUnit
	for j, g := range at.G {
		size[j] = math.Abs(g)
	}
	for p, j := range at.Jac.Index {
		size[j] = max(size[j], math.Abs(at.Jac.Values[p]))
	}
	for j, x := range at.X {
		if size[j] = max(math.Abs(x), 1/size[j]); x == 0 {
			size[j] = 1
		}
	}
	for i := range m.M {
		if m.Linear(i) {
			s.confine(at, i, m.Upper[m.N+i], 1)
			s.confine(at, i, m.Lower[m.N+i], -1)
		}
	}
	for j := range size {
		if size[j] >= 1/apart {
			size[j] = 1
		}
	}
}

// confine lowers the least units to the ranges that sign·cᵢ ≤ sign·bound leaves its variables, given their own bounds.
func (s *Scales) confine(at *Point, i int, bound, sign float64) {
	m := s.model
	index, values := at.Jac.Row(i)
	room, terms := sign*(bound-at.C[i]), math.Abs(at.C[i])
	for p := 0; p < len(index) && room < math.Inf(1); p++ {
		j, change := index[p], 0.0
		if a := sign * values[p]; a > 0 {
			change = a * (at.X[j] - m.Lower[j])
		} else if a < 0 {
			change = a * (at.X[j] - m.Upper[j])
		}
		room, terms = room+change, terms+math.Abs(values[p]*at.X[j])
	}
	for p := 0; p < len(index) && room < math.Inf(1) && room > apart*vector.Epsilon*terms; p++ {
		s.leastUnit[index[p]] = min(s.leastUnit[index[p]], room/math.Abs(values[p]))
	}
}

// Equilibrate raises the least unit of each variable whose column of the KKT matrix is all but empty, until a move
// of one unit changes f or a binding row as much as the other variables do. Rounding hides such a variable
// from the subproblem, and so from the stopping test. It does so only if one of them shows a way down, and reports whether it did.
func (s *Scales) Equilibrate(at *Point, y []float64, hessian *sparse.Matrix) bool {
	const least, noticeable = 1e-13, 1e-10 // an entry that is more than rounding, and a share of f's size
	m, size, hidden := s.model, s.measureColumns(at, y, hessian), false
	copy(s.reduced, at.G)
	at.Jac.AddMulTrans(s.reduced, -1, y[m.N:])
	for j, entry := range s.column {
		unit := min(s.Units[j]/entry, m.Upper[j]-m.Lower[j])
		if s.column[j] = 0; entry > least && unit > apart*max(s.Units[j], s.leastUnit[j]) && !s.Raised(j) {
			s.column[j] = unit
			slope := s.reduced[j]
			gain := math.Abs(m.Clamp(j, at.X[j]-math.Copysign(unit, slope))-at.X[j]) * math.Abs(slope)
			hidden = hidden || gain > noticeable*size || y[j] == 0 && diagonal(hessian, j)*unit*unit < -noticeable*size
		}
	}
	if !hidden {
		return false
	}
	for j, unit := range s.column {
		s.leastUnit[j] = max(s.leastUnit[j], unit)
	}
	s.Observe(at)
	return true
}

// diagonal returns Mⱼⱼ.
func diagonal(m *sparse.Matrix, j int) float64 {
	if j < m.Rows() {
		index, values := m.Row(j)
		if p := slices.Index(index, int32(j)); p >= 0 {
			return values[p]
		}
	}
	return 0
}

// measureColumns sets the largest entry in each variable's column of the KKT matrix, with the gradient
// beside it, in the present units. It returns the size of f that the entries are relative to.
func (s *Scales) measureColumns(at *Point, y []float64, hessian *sparse.Matrix) float64 {
	m, column, size := s.model, s.column, s.Slope
	for j, unit := range s.Units {
		size = max(size, s.Curvature[j]*unit*unit)
	}
	size = min(size, max(math.Abs(at.F), s.ObjectiveFloor())) + math.SmallestNonzeroFloat64
	for j, unit := range s.Units {
		column[j] = math.Abs(at.G[j]) * unit / size
	}
	for j := range hessian.Rows() {
		index, values := hessian.Row(j)
		for p, k := range index {
			entry := math.Abs(values[p]) * s.Units[j] * s.Units[k] / size
			if int(k) == j {
				entry = math.Sqrt(entry)
			}
			column[j], column[k] = max(column[j], entry), max(column[k], entry)
		}
	}
	for i, slope := range s.RowSlope {
		if k := m.N + i; slope > 0 && (y[k] != 0 || at.C[i] <= m.Lower[k] || at.C[i] >= m.Upper[k]) {
			index, values := at.Jac.Row(i)
			weight := s.rowShare(at, index, math.Abs(y[k])*slope, size)
			for p, j := range index {
				column[j] = max(column[j], weight*math.Abs(values[p])*s.Units[j]/slope)
			}
		}
	}
	return size
}

// rowShare returns how much a row counts in its variables' columns. That is less than 1 if its own term in the
// Lagrangian and those that f has in its variables are all tiny beside f's size, as in a period that is discounted away.
func (s *Scales) rowShare(at *Point, variables []int32, term, size float64) float64 {
	largest := 0.0
	for _, j := range variables {
		if at.G[j] != 0 {
			largest = max(largest, term, math.Abs(at.G[j])*s.Units[j], s.Curvature[j]*s.Units[j]*s.Units[j])
		}
	}
	if largest == 0 {
		return 1
	}
	return min(math.Sqrt(largest/size), 1)
}

// Raised reports whether [Scales.Equilibrate] has raised the unit of variable j.
func (s *Scales) Raised(j int) bool { return s.leastUnit[j] > 1 }
