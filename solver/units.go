package solver

import "math"

// unit is the typical size of variable j near x: its own size, but at least its
// floor, unless its bounds are closer than that.
func (m *model) unit(j int, x float64) float64 {
	if given := m.source.Scaling.Vars; len(given) > 0 && given[m.vars[j]] > 0 {
		return max(1/given[m.vars[j]], math.Abs(x))
	}
	floor := 1.0
	if m.unitFloor != nil {
		floor = m.unitFloor[j]
	}
	return min(max(floor, math.Abs(x)), m.upper[j]-m.lower[j])
}

// findTinyUnits lowers the floor, which is otherwise 1, of each variable that
// starts tiny and has a huge partial derivative. Either alone is common, but
// both together show a variable in small units.
func (m *model) findTinyUnits(at *point) {
	const tiny = 1e-4
	steepest := make([]float64, m.n)
	for j, g := range at.g {
		steepest[j] = math.Abs(g)
	}
	for p, j := range at.jac.Index {
		steepest[j] = max(steepest[j], math.Abs(at.jac.Values[p]))
	}
	for j, x := range at.x {
		size := max(math.Abs(x), 1/steepest[j])
		if steepest[j] = 1; x != 0 && size < tiny {
			steepest[j] = size
		}
	}
	m.unitFloor = steepest
}

// nudge moves variable j from x by a number of its units. It turns back from a
// near bound, and stops half way to the other.
func (m *model) nudge(j int, x, units float64) float64 {
	move := units * m.unit(j, x)
	below, above := x-m.lower[j], m.upper[j]-x
	if move >= above && below > above || -move >= below && above > below {
		move = -move
	}
	return x + min(max(move, -below/2), above/2)
}

// scatter returns a number in [−1, 1) that follows no pattern in j or in round.
func scatter(j, round int) float64 {
	h := uint64(j+1)*0x9e3779b97f4a7c15 + uint64(round)*0xd1b54a32d192ed03
	h = (h ^ h>>31) * 0xbf58476d1ce4e5b9
	return float64((h^h>>29)>>11)/(1<<52) - 1
}
