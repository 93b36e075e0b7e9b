package nlp

import (
	"math"

	"github.com/sqppen/sqppen/internal/linalg/sparse"

	"github.com/sqppen/sqppen/internal/linalg/vector"
)

// Scales are the sizes of a model's variables and functions at the current point.
// A slope is the most that a function changes when one variable moves by its unit.
type Scales struct {
	// Units are the variables' typical sizes.
	Units []float64
	// Slope and RowSlope are the slopes of f and of the rows, and Peak and RowPeak their largest so far.
	Slope, Peak       float64
	RowSlope, RowPeak []float64

	// Curvature is |Mⱼⱼ|, or 0 without second derivatives.
	Curvature []float64

	model           *Model
	leastUnit       []float64
	column, reduced []float64 // for Equilibrate
	energy          float64   // the largest of f and its first- and second-order terms in one variable
}

// NewScales allocates the scales of a model.
func NewScales(m *Model) *Scales {
	s := &Scales{model: m}
	vector.Allocate(m.N, &s.Units, &s.leastUnit, &s.column, &s.reduced, &s.Curvature)
	vector.Allocate(m.M, &s.RowSlope, &s.RowPeak)
	return s
}

// Begin starts at a point. If a function looks flat there, it takes its slope
// from a nearby point too, for which it uses spare.
func (s *Scales) Begin(start, spare *Point) {
	const flat = 1e-3
	s.Peak = 0
	clear(s.RowPeak)
	clear(s.Curvature)
	s.findSmallUnits(start)
	s.Observe(start)
	suspect := s.Peak < flat
	for _, peak := range s.RowPeak {
		suspect = suspect || peak < flat
	}
	if !suspect {
		return
	}
	for j, x := range start.X {
		spare.X[j] = s.Nudge(j, x, 0.5*Scatter(j, 0))
	}
	if s.model.Differentiate(spare) == nil {
		s.Observe(spare)
		s.Observe(start)
	}
}

// widestUnit is the most times its reach that a unit may be. A steeper variable
// would set the scale of the subproblem, and the others would be lost in its rounding.
const widestUnit = 1e3

// Observe notes the sizes at a new current point.
func (s *Scales) Observe(at *Point) {
	s.energy = math.Abs(at.F)
	for j, x := range at.X {
		s.energy = max(s.energy, math.Abs(at.G[j]*x), s.Curvature[j]*x*x)
	}
	energy := s.energy
	if energy > 0 { // a point near 0 must not pass for a model in tiny units
		energy = max(energy, s.ObjectiveFloor()/(widestUnit*widestUnit))
	}
	for j, x := range at.X {
		s.Units[j] = s.model.unit(j, x, min(s.leastUnit[j], widestUnit*s.reach(at, j, energy)))
	}
	s.fitUnits(at)
	s.Slope = 0
	for j, unit := range s.Units {
		s.Slope = max(s.Slope, math.Abs(at.G[j])*unit)
	}
	s.Peak = max(s.Peak, s.Slope)
	for i := range s.RowSlope {
		index, values := at.Jac.Row(i)
		slope := 0.0
		for p, j := range index {
			if v := math.Abs(values[p]) * s.Units[j]; v > slope {
				slope = v
			}
		}
		s.RowSlope[i], s.RowPeak[i] = slope, max(s.RowPeak[i], slope)
	}
}

// Reach returns the move in variable j that changes f by as much as its largest term.
func (s *Scales) Reach(at *Point, j int) float64 { return s.reach(at, j, s.energy) }

func (s *Scales) reach(at *Point, j int, energy float64) float64 {
	slope, curvature := math.Abs(at.G[j]), s.Curvature[j]
	reach := max(energy, s.ObjectiveFloor()) / slope
	if curvature > 0 && energy > 0 {
		reach = min(reach, max(math.Sqrt(energy/curvature), slope/curvature))
	}
	return max(reach, 1e-50) // its square must not underflow
}

// ObserveCurvature notes the diagonal of M.
func (s *Scales) ObserveCurvature(at *Point, m *sparse.Matrix) {
	for j := range m.Rows() {
		s.Curvature[j] = math.Abs(diagonal(m, j))
	}
	s.Observe(at)
}

// unit is the typical size of variable j near x: its own size, but at least the
// floor, unless its bounds are closer than that.
func (m *Model) unit(j int, x, floor float64) float64 {
	if given := m.source.Scaling.Vars; len(given) > 0 && given[m.vars[j]] > 0 {
		return max(1/given[m.vars[j]], math.Abs(x))
	}
	if m.Lower[j] == m.Upper[j] {
		return max(floor, math.Abs(x))
	}
	return min(max(floor, math.Abs(x)), m.Upper[j]-m.Lower[j])
}

// fitUnits keeps the violated rows within the range that the subproblem resolves,
// which is from 1e-12 of a unit to a few thousand.
func (s *Scales) fitUnits(at *Point) {
	const span = 1e4
	m := s.model
	for i, c := range at.C {
		violation := m.Violation(i, c)
		if violation == 0 {
			continue
		}
		size, steepest := s.RowSize(at, i)
		change := span * max(size, span*violation) // the most that one unit may change the row
		index, values := at.Jac.Row(i)
		for p, j := range index {
			slope := math.Abs(values[p])
			if slope*s.Units[j] > change {
				s.Units[j] = change / slope
			} else if needed := violation / (span * steepest); needed > s.Units[j] && slope > 0 && m.Linear(i) && m.Lower[j] < m.Upper[j] {
				s.Units[j] = min(needed, m.Upper[j]-m.Lower[j]) // an affine row tells truly how far x must go
			}
		}
	}
}

// Span is the unit of variable j near x before any function has narrowed it.
func (s *Scales) Span(j int, x float64) float64 { return s.model.unit(j, x, s.leastUnit[j]) }

// Nudge moves variable j from x by a number of its spans, and stays inside its bounds.
func (s *Scales) Nudge(j int, x, spans float64) float64 {
	return s.model.Nudge(j, x, spans*s.Span(j, x))
}

func floorOf(peak float64) float64 {
	if peak == 0 || peak > 1 {
		return 1
	}
	return peak
}

// ObjectiveFloor is 1, or the steepest slope that f has shown if that is less.
func (s *Scales) ObjectiveFloor() float64 { return floorOf(s.Peak) }

// RowFloor is [Scales.ObjectiveFloor] for row i.
func (s *Scales) RowFloor(i int) float64 { return floorOf(s.RowPeak[i]) }

// RowSize returns the size of the terms in row i, and its steepest partial derivative.
func (s *Scales) RowSize(at *Point, i int) (size, steepest float64) {
	index, values := at.Jac.Row(i)
	size = s.RowFloor(i)
	steepest = size
	for p, j := range index {
		a := math.Abs(values[p])
		if a > steepest {
			steepest = a
		}
		if a *= math.Abs(at.X[j]); a > size {
			size = a
		}
	}
	return size, steepest
}

// GivenObjectiveFactor returns the user's factor for f, or 0.
func (m *Model) GivenObjectiveFactor() float64 { return m.source.Scaling.Objective }

// GivenRowFactor returns the user's factor for row i, or 0.
func (m *Model) GivenRowFactor(i int) float64 {
	if given := m.source.Scaling.Rows; len(given) > 0 {
		return given[m.rows[i]]
	}
	return 0
}
