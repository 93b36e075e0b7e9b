package practical

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/qp"
	"github.com/sqppen/sqppen/internal/sqp"
)

// This file weighs feasibility against the objective at τ = 0: in the subproblem by a price, and in θ_r by r.

// weighByPeaks weighs the rows by the steepest slopes that they have shown.
func (p *Rules) weighByPeaks() {
	for i, peak := range p.s.Scales.RowPeak {
		p.weights[i] = rowWeight(p.s.Model.GivenRowFactor(i), peak)
	}
}

// renewWeights reweighs each row whose slope has changed a hundredfold. It shrinks such a row's
// multiplier too, unless that may be the answer: found for the old slope, it would swamp M.
func (p *Rules) renewWeights() {
	const drift = 100
	s := p.s
	for i, slope := range s.Scales.RowSlope {
		// A row that is going flat gains no weight while it is violated, for that is
		// how a minimiser of the violation looks, nor ever beyond its own units.
		old := p.weights[i]
		slope = max(slope, min(s.Model.Violation(i, s.Now.C[i]), 1/old), s.Scales.RowFloor(i))
		if weight := rowWeight(s.Model.GivenRowFactor(i), slope); weight > drift*old || weight < old/drift {
			if p.weights[i] = weight; !p.checking {
				s.Y[s.Model.N+i] *= min(weight/old, 1)
			}
		}
	}
}

// openPrice starts a pass at a price so high that a regular subproblem meets its rows at the first solve.
func (p *Rules) openPrice() {
	// A multiplier can be the sum of n partial derivatives, and on a mesh n times that.
	const margin, mostTerms = 100, 1e5
	s := p.s
	scale, n := max(p.R(), s.ObjectiveScale()), float64(s.Model.N)
	switch {
	case p.FixedR():
		p.price = p.R()
	case s.Step.Relaxed:
		p.price = min(scale, p.highestPrice())
	default:
		p.price = min(max(margin*max(scale, p.theta.DualNorm(s.Y)), min(n*n, mostTerms)*s.ObjectiveScale()), p.highestPrice())
	}
}

// highestPrice leaves the objective a few digits beside the violation.
func (p *Rules) highestPrice() float64 {
	return 1e12 * max(p.s.ObjectiveScale(), p.s.Scales.ObjectiveFloor())
}

// steer reports whether the step does its share for feasibility, and if not
// raises the price. This is the steering of Byrd, Nocedal and Waltz: meet the
// rows if that is within reach, and else win a tenth of what could be won.
func (p *Rules) steer(ctx context.Context) bool {
	const share, sliver, rounding, raise = 0.1, 0.01, 1e-12, 10
	s, st := p.s, &p.s.Step
	if !st.Relaxed || p.price >= p.highestPrice() || p.FixedR() {
		return true
	}
	violation, left := p.theta.Total(s.Now.C), p.theta.Total(st.CD)
	if left <= sliver*violation {
		return true // the rest may be the noise of dependent rows, which only huge multipliers remove
	}
	r := p.shortestStep(ctx)
	if r.within(p.radius.reach()) || violation-left < share*min(1, p.radius.length/r.length)*r.drop-rounding*violation {
		p.price = min(raise*p.price, p.highestPrice())
		return false
	}
	return true
}

// choosePenalty takes the r that makes d a direction of descent, kept between a tenth of ‖μ‖* and ‖μ‖*.
func (p *Rules) choosePenalty() {
	const least = 0.1
	s, st := p.s, &p.s.Step
	// A relaxed step descends only for the norm that the subproblem priced.
	if p.theta = p.theta.WithNorm(s.Settings.Norm); st.Relaxed {
		p.theta = p.theta.WithNorm(sqp.L1)
	}
	needed := p.theta.DualNorm(st.Mu)
	switch drop := p.theta.Violation(s.Now.C) - p.theta.Violation(st.CD); {
	case p.FixedR():
	case st.Relaxed:
		p.theta = p.theta.WithR(p.price)
	case s.Settings.Algorithm == 1: // one r must serve to the end
		p.theta = p.theta.WithR(2 * (needed + s.ObjectiveScale()))
	default:
		if drop > 0 && p.Allowed.Lower {
			needed = min(max(descentPenalty(st.Slope, st.Curvature+st.Alpha*st.Squared, drop), least*needed), needed)
		}
		p.theta = p.theta.WithR(nextPenalty(p.R(), needed, s.ObjectiveScale(), p.Allowed.Lower))
	}
}

// coverMultipliers makes θ_r exact for the present multipliers.
func (p *Rules) coverMultipliers() {
	if p.R() == 0 {
		p.theta = p.theta.WithR(p.s.ObjectiveScale())
	}
	if p.s.Settings.Algorithm != 1 {
		p.theta = p.theta.WithR(max(p.R(), p.theta.DualNorm(p.s.Y)))
	}
}

// shortest describes a short step that reduces the linearised violation.
type shortest struct {
	length, drop float64
	known        bool
	consistent   bool // it meets every linearised row
}

// within reports whether the step meets the rows within a length.
func (r shortest) within(length float64) bool { return r.consistent && r.length <= length }

// shortestStep returns the shortest step towards feasibility from x, which it finds once a pass.
func (p *Rules) shortestStep(ctx context.Context) shortest {
	if !p.shortest.known {
		p.shortest = p.reduceViolation(ctx, 10*p.radius.reach()*math.Sqrt(float64(p.s.Model.N)), nil)
	}
	return p.shortest
}

// reduceViolation minimises the linearised violation, with a penalty on the
// displacement that keeps its Euclidean length below about the given one. It
// leaves the multipliers for a price of 1 in y, if that is not nil.
func (p *Rules) reduceViolation(ctx context.Context, length float64, y []float64) shortest {
	const widest = 1e9 // beyond this ratio the subproblem cannot resolve both terms
	s := p.s
	violation := p.theta.Total(s.Now.C)
	if violation == 0 {
		return shortest{known: true, consistent: true}
	}
	price := min(length*length/violation, widest)
	gap := 1e-3 // enough to size the step, but not for a proof
	if y != nil && length > 1 {
		gap = 0
	}
	sol := s.QP.Shortest(ctx, qp.Request{Alpha: 1, Prices: floats.ScaleTo(p.prices, price, p.weights), Gap: gap})
	if y != nil {
		floats.ScaleTo(y, 1/price, sol.Multipliers)
	}
	r := shortest{known: true, consistent: sol.Status == qp.Optimal && !sol.Relaxed}
	r.length, _ = s.QP.Measure(sol.D)
	s.Linearise(p.rows, sol.D)
	r.drop = max(violation-p.theta.Total(p.rows), 0)
	return r
}
