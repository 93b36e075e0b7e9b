package practical

import "math"

// height is a point's barrier function and violation.
type height struct{ phi, violation float64 }

// filter judges the steps for one τ > 0. A step passes if, against the current point and each
// earlier one, it lowers θ_r for some r. The constants are those of Wächter and Biegler (2006).
type filter struct {
	earlier []height
	now     height
	first   float64 // the violation at the start, or 1 if that is more
}

// reset starts at a point with the given violation. The barrier function is measured from there.
func (f *filter) reset(violation float64) { f.earlier, f.now = f.earlier[:0], height{0, violation} }

// passes reports whether to take a step of length ρ that changes the barrier function, whose slope is given, by change.
// Near feasibility a step that promises to lower that function must do so. Both are in the objective's unit.
func (f *filter) passes(change, violation, rho, slope, rounding float64) bool {
	const span, violationMargin, objectiveMargin = 1e4, 1e-5, 1e-8
	phi := f.now.phi + change
	beats := func(old height) bool {
		return violation < (1-violationMargin)*old.violation || phi <= old.phi-objectiveMargin*old.violation+rounding
	}
	for _, old := range f.earlier {
		if !beats(old) {
			return false
		}
	}
	if f.promises(rho, slope) {
		return violation <= span*f.first && change <= objectiveMargin*rho*slope+rounding
	}
	return violation <= span*f.first && beats(f.now)
}

func (f *filter) promises(rho, slope float64) bool {
	const nearlyFeasible = 1e-4
	return f.now.violation <= nearlyFeasible*f.first && slope < 0 && rho*math.Pow(-slope, 2.3) > math.Pow(f.now.violation, 1.1)
}

// take moves by a step that has passed.
func (f *filter) take(change, violation, rho, slope float64) {
	if !f.promises(rho, slope) {
		f.earlier = append(f.earlier, f.now)
	}
	f.now = height{f.now.phi + change, violation}
}
