package practical

import (
	"math"
)

// shape is what the rules for α know of a step d.
type shape struct {
	alpha            float64 // that gave it
	length, squared  float64 // its largest entry and ‖d‖², in the variables' units
	slope, curvature float64 // ∇fᵀd and dᵀMd
}

// radius owns α. It replaces the additive steps of step 6: it moves a length by
// factors, as a trust region would, and finds the α under which d is about that long.
type radius struct {
	alpha  float64
	length float64 // in the variables' units

	nulls int  // null steps in a row
	cuts  int  // passes in a row with ρ < 1
	held  int  // steps in a row that α kept far inside the radius
	exact bool // θ_r was just as predicted, as in a quadratic program
}

// newRadius lets a step change each variable by about its own size.
func newRadius(alpha float64) radius { return radius{alpha: alpha, length: 1} }

// reach returns the longest step to feasibility that is worth a line search.
func (r *radius) reach() float64 {
	if r.nulls > 0 || r.cuts > 1 {
		return r.length
	}
	return 10 * r.length
}

// update takes in a pass's ρ, and the actual over the predicted decrease of θ_r at the unit step.
func (r *radius) update(d shape, rho, ratio float64) {
	const nullCut, exactly, slight, farInside = 4, 1e-6, 0.1, 10
	r.exact = rho >= 1 && math.Abs(ratio-1) < exactly
	if r.cuts++; rho >= 1 {
		r.cuts = 0
	}
	if r.alpha = d.alpha; rho == 0 {
		r.nulls++
		r.length = min(r.length, d.length/nullCut)
		return
	}
	if r.held++; r.length < farInside*d.length || d.alpha*d.squared <= d.curvature {
		r.held = 0
	}
	r.nulls = 0
	taken := min(rho, 1) * d.length
	if growth := growthFor(ratio); rho >= 1 && growth > 0 {
		r.length = max(r.length, growth*taken)
		r.alpha /= 2 * growth
	} else {
		r.length = taken
	}
	// Once α adds little to the curvature along d it goes to 0, as in Theorem 4.2.
	if r.alpha*d.squared < slight*d.curvature {
		r.alpha = 0
	}
}

// stifled reports whether α has long kept the steps far inside the radius. A quasi-Newton
// matrix unlearns false negative curvature only along d, which α keeps away from it.
func (r *radius) stifled() bool {
	const long = 10
	return r.held >= long
}

// growthFor returns how far past a unit step the model may now be trusted,
// given its actual over predicted decrease, or 0 if the radius should shrink.
func growthFor(ratio float64) float64 {
	const sharp, good, fair = 0.02, 0.5, 0.1 // the usual grades of a trust region, and one for a model that is all but exact
	switch {
	case math.Abs(ratio-1) < sharp:
		return 5
	case ratio > good:
		return 2
	case ratio >= fair:
		return 1
	}
	return 0
}

// open starts a pass's search for α. A step that is to measure the error in x must be undamped.
func (r *radius) open(undamped bool) {
	if undamped && r.nulls == 0 {
		r.alpha = 0
	}
}

// slightAlpha is a share of the typical α, under which a step down the gradient
// has the trusted length. It bounds a flat subproblem, and damps nothing else.
const slightAlpha = 1e-8

// unsolved says that the subproblem had no solution for the given α, where f has the given
// slope. To stay nearly undamped, the next starts gently, far below the typical one.
func (r *radius) unsolved(alpha, slope float64, gently bool) {
	if r.alpha = max(10*alpha, slope/r.length); gently {
		r.alpha = max(100*alpha, slightAlpha*slope/r.length)
	}
}

// allows reports whether a step is short enough for a target length, under rows that may be affine.
func (r *radius) allows(d shape, target float64, affine bool) bool {
	const negligible = 0.01
	newton := d.curvature >= 0 && d.alpha*d.squared <= negligible*max(d.curvature, negligible*math.Abs(d.slope))
	radii := 4.0 // a line search is cheaper than another subproblem
	switch {
	case r.nulls > 0:
		radii = 1.5 // the last was too long
	case newton && r.cuts == 0 && affine:
		radii = 1e9 // the rows hold all the way, and a linear program's solution may be that far
	case newton && r.cuts == 0:
		radii = 1e6 // it costs one evaluation to try, and solves a quadratic program at once
	case newton:
		radii = 3 // it has just been cut
	}
	return d.length <= radii*target
}

// shorten raises α after a step that was too long, where f has the given slope.
func (r *radius) shorten(d shape, target, slope float64, attempt int) {
	const faint = 1e-3 // a share of a curvature that shapes no step
	// With one curvature, the length is inversely proportional to it plus α.
	stiffness := max(d.curvature/d.squared+d.alpha, 0)
	guess := d.alpha + stiffness*(d.length/target-1)
	if steepness := math.Abs(d.slope) / d.squared; stiffness < faint*steepness || guess == 0 {
		// A constraint stopped the step, not the curvature.
		guess = max(guess, 2*d.alpha, steepness*d.length/target, slightAlpha*slope/r.length)
	} else if attempt > 1 {
		guess = max(guess, 2*d.alpha)
	}
	r.alpha = guess
}
