package solver

import (
	"math"
	"slices"
)

// rowBound is an affine row with one free variable, restated as bounds on it.
type rowBound struct {
	row, variable int // in the source's numbering
	coefficient   float64
	lower, upper  float64
}

// foldSingletons returns the model in which such rows have become bounds, or m
// if it has none. A row that conflicts with the bounds stays a row, so that the
// conflict is found and named like any other.
func (m *model) foldSingletons(at *point) *model {
	var bounds []rowBound
	var lower, upper []float64
	for i := range m.m {
		index, values := at.jac.Row(i)
		if len(index) != 1 || values[0] == 0 || !m.linear(i) {
			continue
		}
		if lower == nil {
			lower, upper = slices.Clone(m.source.Lower), slices.Clone(m.source.Upper)
		}
		a, j := values[0], m.vars[index[0]]
		constant := at.c[i] - a*at.x[index[0]]
		if math.Abs(constant) <= 4*epsilon*math.Abs(at.c[i]) {
			constant = 0
		}
		b := rowBound{m.rows[i], j, a, (m.lower[m.n+i] - constant) / a, (m.upper[m.n+i] - constant) / a}
		if a < 0 {
			b.lower, b.upper = b.upper, b.lower
		}
		if max(lower[j], b.lower) <= min(upper[j], b.upper) {
			lower[j], upper[j] = max(lower[j], b.lower), min(upper[j], b.upper)
			bounds = append(bounds, b)
		}
	}
	if bounds == nil {
		return m
	}
	return newModel(m.source, m.counts, lower, upper, bounds)
}

// restoreMultipliers sets the source's multipliers y and z at a point from the
// model's. A fixed variable takes what is left of its gradient, and a variable
// that sits on a bound made from a row hands its multiplier to that row.
func (m *model) restoreMultipliers(y, z []float64, at *point, multipliers []float64) {
	clear(y)
	for k, i := range m.rows {
		y[i] = m.sense * multipliers[m.n+k]
	}
	for k, j := range m.vars {
		z[j] = m.sense * multipliers[k]
	}
	if m.n < len(z) {
		// Twice, since a row that takes over a multiplier may hold fixed variables too.
		m.balanceFixed(y, z, at)
		m.handToRows(y, z)
		m.balanceFixed(y, z, at)
		return
	}
	m.handToRows(y, z)
}

func (m *model) balanceFixed(y, z []float64, at *point) {
	for j, k := range m.varPlace {
		if k < 0 {
			z[j] = at.sourceG[j]
		}
	}
	pattern := m.source.JacobianPattern
	for e, j := range pattern.Cols {
		if yi := y[pattern.Rows[e]]; yi != 0 && m.varPlace[j] < 0 {
			z[j] -= yi * at.sourceJac[e]
		}
	}
	for j, zj := range z {
		if !isDefined(zj) {
			z[j] = 0 // the derivative is infinite, so no multiplier exists
		}
	}
}

func (m *model) handToRows(y, z []float64) {
	for _, b := range m.bounds {
		lower, upper := m.sourceBounds(b.variable)
		if push := m.sense * z[b.variable]; push > 0 && b.lower == lower || push < 0 && b.upper == upper {
			y[b.row], z[b.variable] = z[b.variable]/b.coefficient, 0
		}
	}
}

// sourceBounds returns the model's bounds on the source's variable j.
func (m *model) sourceBounds(j int) (lower, upper float64) {
	if k := m.varPlace[j]; k >= 0 {
		return m.lower[k], m.upper[k]
	}
	return m.x[j], m.x[j]
}

// reduceMultipliers sets the model's multipliers from the source's, either of which may be empty.
func (m *model) reduceMultipliers(multipliers, y, z []float64) {
	if len(z) > 0 {
		for k, j := range m.vars {
			multipliers[k] = m.sense * z[j]
		}
	}
	if len(y) == 0 {
		return
	}
	for k, i := range m.rows {
		multipliers[m.n+k] = m.sense * y[i]
	}
	for _, b := range m.bounds {
		if k := m.varPlace[b.variable]; k >= 0 {
			multipliers[k] += m.sense * b.coefficient * y[b.row]
		}
	}
}
