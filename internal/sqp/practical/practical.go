// Package practical fills in what the paper leaves open. Its loop is Algorithm 3 on a
// barrier problem whose weight τ falls to 0, or starts there. Near a regular solution
// none of its safeguards acts, and it is the Newton method of Theorem 4.2.
//
// [Rules] reads and changes the state. The parts that choose α (radius.go), r (penalty.go),
// ρ (length.go, filter.go) and τ (weight.go) take numbers and return numbers. docs/algorithm.md gives the reasons.
package practical

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/qp"
	"github.com/sqppen/sqppen/internal/sqp"
)

// Allowed is what the driver allows the rules at present.
type Allowed struct {
	// Lower lets r fall and the rows' weights change, which Theorem 4.1 forbids.
	Lower bool
	// Barrier lets a square system that jams go on with τ > 0, and FreeTau lets τ follow the predictor again after a hard pass.
	Barrier, FreeTau bool
	// Relax lets a subproblem leave its rows violated. Without it, such a one stops the run.
	Relax bool
	// Violate lets a step away from a first-order point violate the rows. That trusts θ_r, which needs bounded multipliers.
	Violate bool
	// Stabilise puts a proximal term on the equations' multipliers.
	Stabilise bool
}

// Rules are the practical steps of the loop.
type Rules struct {
	s       *sqp.State
	Allowed Allowed

	radius  radius
	theta   sqp.Penalty
	weights []float64 // of the rows in θ_r
	// price is what the subproblem charges for violating a linearised row, and prices that times the weights.
	price    float64
	prices   []float64
	shortest shortest
	escape   escape
	history  history
	ratio    float64 // θ_r's actual over its predicted decrease
	// checking says that the residuals are small, so that this pass's subproblem may end the solve.
	checking bool
	// keepOff says that the functions were undefined on a bound, so that steps now stop short of the bounds.
	keepOff bool

	stepper   *qp.Barrier
	barrier   barrier
	restoring restoring
	square    square

	v, next, move []float64 // over the variables
	rows          []float64
	proof         []float64 // multipliers
}

// New returns the rules for a state.
func New(s *sqp.State) *Rules {
	p := &Rules{s: s, stepper: s.QP.Barrier(), proof: make([]float64, len(s.Y))}
	vector.Allocate(s.Model.N, &p.v, &p.next, &p.move, &p.escape.d, &p.escape.movable)
	vector.Allocate(s.Model.M, &p.weights, &p.prices, &p.rows)
	return p
}

// Opening is how a run begins.
type Opening int

// The openings.
const (
	Plain   Opening = iota // at τ = 0
	Barrier                // at τ > 0
	Square                 // at τ = 0, with Newton's steps on the equations until they hold
)

// Begin prepares for a run from the state's point.
func (p *Rules) Begin(ctx context.Context, opening Opening) {
	s := p.s
	s.QP.MeasureIn(s.Scales.Units)
	p.theta, p.escape.rho, p.keepOff, p.barrier.tau = s.NewPenalty(p.weights), 0, false, 0
	p.radius, p.history, p.square, p.restoring = newRadius(s.Settings.Alpha0), history{}, square{}, restoring{}
	switch p.weighByPeaks(); opening {
	case Barrier:
		p.enterBarrier(ctx)
	case Square:
		p.beginSquare()
	}
}

// ForgetSteps forgets how the latest steps went.
func (p *Rules) ForgetSteps() { p.radius, p.history = newRadius(0), history{} }

// R returns r. It is 0 until τ is.
func (p *Rules) R() float64 { return p.theta.R() }

// Theta returns θ_r.
func (p *Rules) Theta() sqp.Penalty { return p.theta }

// Weights returns the rows' weights in θ_r.
func (p *Rules) Weights() []float64 { return p.weights }

// FixedR reports whether Algorithm 1 has chosen its r.
func (p *Rules) FixedR() bool { return p.s.Settings.Algorithm == 1 && p.theta.R() > 0 }

// solved reports whether this pass's d is the solution of the whole subproblem at τ = 0.
func (p *Rules) solved() bool { return p.barrier.tau == 0 && !p.square.active && p.escape.rho == 0 }

// Direction is step 1.
func (p *Rules) Direction(ctx context.Context) sqp.Stop {
	if p.escape.rho > 0 || p.square.active && p.squareStep(ctx) {
		return sqp.Stop{}
	}
	for p.barrier.tau > 0 {
		if stop, taken := p.interiorStep(ctx); taken || stop.Reached() {
			return stop
		}
	}
	if p.history.landing && p.s.Optimal() {
		return p.land(ctx, false)
	}
	p.history.landing = false
	if stop := p.concludeFromPoint(ctx); stop.Reached() {
		return stop
	}
	return p.solveSubproblem(ctx)
}

// ChoosePenalty is steps 2 and 3.
func (p *Rules) ChoosePenalty() {
	if p.solved() {
		p.choosePenalty()
	}
}

// Descends replaces (10), which depends on the units of x. It asks only that the
// model predicts no rise, unless d is too short for the prediction to mean much.
func (p *Rules) Descends() bool {
	const tiny = 1e-8
	return !p.solved() || p.predicted() > -p.theta.Rounding() || p.s.Step.Length < tiny
}

// Search is step 5, unless the step has been found already.
func (p *Rules) Search(ctx context.Context) (rho float64) {
	const good = 0.75 // an escape has no prediction, and counts as a good step
	switch {
	case p.square.active:
		return p.searchSquare(ctx)
	case p.barrier.tau > 0 && p.restoring.active:
		return p.searchRestoring()
	case p.barrier.tau > 0:
		return p.searchInside(ctx)
	case p.escape.rho > 0:
		rho, p.escape.rho, p.ratio = p.escape.rho, 0, good
		return rho
	}
	rho, p.ratio = p.search(ctx)
	p.keepOff = p.keepOff || math.IsInf(p.ratio, -1) && p.reachesBound()
	return rho
}

// Update is step 6. A null step keeps the multipliers.
func (p *Rules) Update(rho float64) bool {
	switch s, st := p.s, &p.s.Step; {
	case p.square.active:
	case p.barrier.tau > 0 && p.restoring.active:
		p.updateRestoring(rho)
	case p.barrier.tau > 0:
		p.updateInside(rho)
	default:
		if p.radius.update(shapeOf(st), rho, p.ratio); p.radius.stifled() && s.Hessian.Forget() {
			p.radius.alpha, p.radius.held = 0, 0
		}
		if p.history.note(rho*st.Length, s.Residuals.Worst()); rho > 0 && !st.Escape {
			p.dampMultipliers()
		}
	}
	return false
}

func shapeOf(st *sqp.Step) shape {
	return shape{alpha: st.Alpha, length: st.Length, squared: st.Squared, slope: st.Slope, curvature: st.Curvature}
}

// dampMultipliers is (43) without its dependence on units: multipliers must not
// come back through M as a need for a larger α. It removes the part of μ that only balances αd.
func (p *Rules) dampMultipliers() {
	switch s, st := p.s, &p.s.Step; {
	case st.Relaxed: // μ is the price
		copy(s.Y, st.Mu)
	case s.Scales.Peak == 0: // with no objective, all of μ is such a part
		clear(s.Y)
	default:
		floats.ScaleTo(s.Y, 1/max(1, st.Alpha*st.Length/s.ObjectiveScale()), st.Mu)
	}
}
