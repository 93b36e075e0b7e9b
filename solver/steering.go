package solver

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/qpsolve"
)

// This file weighs feasibility against the objective under the practical rules:
// the rows' weights, the price of violation in the subproblem, and r.

// rowWeight returns the weight in θ_r of row i, which has the given slope. It
// brings the slope to within a factor of 10 of 1, and otherwise trusts the modeller.
func (p *practical) rowWeight(i int, slope float64) float64 {
	if given := p.model.source.Scaling.Rows; len(given) > 0 && given[p.model.rows[i]] > 0 {
		return given[p.model.rows[i]]
	}
	if slope < 1e-100 {
		return 1
	}
	return min(max(slope, 0.1), 10) / slope
}

// renewWeights reweighs each row whose slope has changed a hundredfold.
func (p *practical) renewWeights() {
	const drift = 100
	renewed := false
	for i, slope := range p.gauge.rowSlope {
		// A row that is going flat gains no weight while it is violated, for that is
		// how a minimiser of the violation looks, nor ever beyond its own units.
		old := p.merit.weights[i]
		slope = max(slope, min(p.model.violation(i, p.now.c[i]), 1/old), floorOf(p.gauge.rowPeak[i]))
		if weight := p.rowWeight(i, slope); weight > drift*old || weight < old/drift {
			p.merit.weights[i], renewed = weight, true
			p.y[p.model.n+i] *= min(weight/old, 1) // found for the old slope, it would swamp M
		}
	}
	if renewed {
		p.resetCeiling()
	}
}

// resetCeiling allows ten times the present violation, or ten units of a typical one.
func (p *practical) resetCeiling() {
	p.ceiling = 10 * max(p.merit.total(p.now.c), math.Sqrt(float64(p.model.m)))
}

// fixedPenalty says that Algorithm 1 has chosen its r.
func (p *practical) fixedPenalty() bool { return p.opts.Algorithm == 1 && p.merit.r > 0 }

// openPrice starts so high that a regular subproblem meets its rows at the first solve.
func (p *practical) openPrice() {
	p.restoring.known = false
	scale := max(p.merit.r, p.objectiveScale())
	switch {
	case p.fixedPenalty():
		p.price = p.merit.r
		return
	case p.step.relaxed && p.last.underpriced:
		p.price = 10 * scale
	case p.step.relaxed:
		p.price = scale
	case p.small():
		p.price = 100 * max(scale, p.merit.dualNorm(p.y))
	default: // a multiplier can be the sum of thousands of partial derivatives
		p.price = max(100*max(scale, p.merit.dualNorm(p.y)), 1e5*p.objectiveScale())
	}
	p.price = min(p.price, p.highestPrice())
}

// highestPrice leaves the objective a few digits beside the violation.
func (p *practical) highestPrice() float64 {
	return 1e12 * max(p.objectiveScale(), p.gauge.objectiveFloor())
}

// fitPrice reports whether the step does its share for feasibility, and if not
// raises the price. This is the steering of Byrd, Nocedal and Waltz: meet the
// rows if that is within reach, and else win a tenth of what could be won.
func (p *practical) fitPrice(ctx context.Context) bool {
	st := &p.step
	if !st.relaxed || p.price >= p.highestPrice() || p.fixedPenalty() {
		return true
	}
	violation := p.merit.total(p.now.c)
	drop := violation - p.merit.total(st.cd)
	if p.last.underpriced = drop >= violation/2; p.last.underpriced && !p.small() {
		return true // good enough not to solve a large subproblem again
	}
	r := p.restoration(ctx)
	share := min(1, p.radius/r.length)
	// Once the violation outweighs the objective, only curvature holds the step
	// back. That grows with the multipliers, so a higher price would not help.
	stiffness := max(st.curvature/st.squared, 0) + st.alpha
	if stiffness > 0 && p.price*r.drop/r.length > 10*p.objectiveScale() {
		share = min(share, p.price*r.drop/(stiffness*r.squared))
	}
	if p.withinReach(r) || drop < 0.1*share*r.drop-1e-12*violation {
		p.price = min(10*p.price, p.highestPrice())
		return false
	}
	return true
}

// choosePenalty replaces (15). It takes the r that makes d a direction of
// descent, kept between a tenth of ‖μ‖* and ‖μ‖* with a margin. Unlike (15) it
// lets r fall again, since an r left high from the start makes the steps crawl.
func (p *practical) choosePenalty() {
	const margin, fall = 1.5, 0.1
	st := &p.step
	if p.escapeRho > 0 {
		return
	}
	p.swing.note(p.merit.r)
	// A relaxed step descends only for the norm that the subproblem priced.
	if p.merit.norm = p.opts.Norm; st.relaxed {
		p.merit.norm = L1
	}
	needed := p.merit.dualNorm(st.mu)
	switch {
	case p.fixedPenalty():
		return
	case st.relaxed:
		p.merit.r = p.price
		return
	case p.opts.Algorithm == 1: // one r must serve to the end
		p.merit.r = 2 * (needed + p.objectiveScale())
		return
	}
	if drop := p.merit.violation(p.now.c) - p.merit.violation(st.cd); drop > 0 {
		rise := st.slope + max(st.curvature+st.alpha*st.squared, 0)/2
		needed = min(max(rise/drop, needed/10), needed)
	}
	scale := p.objectiveScale()
	p.merit.r = max(margin*needed, min(fall*p.merit.r, 1e6*scale), 1e-6*scale, p.swing.floor)
}

// swing keeps r from falling and rising for ever, which lets the iterates cycle.
// After a few swings each further one lifts a floor, so r settles as in Theorem 3.1.
type swing struct {
	count     int
	high, low float64 // r's last peak, and its least value since
	floor     float64
}

func (s *swing) note(r float64) {
	// Most solves swing a few times while the active set changes.
	const width, free = 10, 5
	switch {
	case s.low*width < s.high && r > s.low*width:
		if s.count++; s.count > free {
			s.floor = width * s.low
		}
		s.high, s.low = r, r
	case r > s.high:
		s.high, s.low = r, r
	default:
		s.low = min(s.low, r)
	}
}

// restoration describes a short step that reduces the linearised violation.
type restoration struct {
	known           bool
	solved          bool
	consistent      bool    // it meets every linearised row
	length, squared float64 // as in step
	drop            float64 // in the violation
}

// reach is the longest step to feasibility that is worth a line search.
func (p *practical) reach() float64 {
	if p.last.nulls > 0 || p.last.cuts > 1 {
		return p.radius
	}
	return 10 * p.radius
}

func (p *practical) withinReach(r restoration) bool { return r.consistent && r.length <= p.reach() }

// restoration returns the shortest step towards feasibility from x, found once a pass.
func (p *practical) restoration(ctx context.Context) restoration {
	if !p.restoring.known {
		p.restoring = p.reduceViolation(ctx, 10*p.reach()*math.Sqrt(float64(p.model.n)), nil)
	}
	return p.restoring
}

// reduceViolation minimises the linearised violation, with a penalty on the
// displacement that keeps its Euclidean length below about the given one. It
// leaves the multipliers for a price of 1 in y, if that is not nil.
func (p *practical) reduceViolation(ctx context.Context, length float64, y []float64) restoration {
	violation := p.merit.total(p.now.c)
	if violation == 0 {
		return restoration{known: true, solved: true, consistent: true}
	}
	// Beyond this ratio the subproblem cannot resolve both terms.
	const widest = 1e9
	price := min(length*length/violation, widest)
	floats.ScaleTo(p.prices, price, p.merit.weights)
	sol := p.qp.shortest(ctx, qpsolve.Request{Alpha: 1, Prices: p.prices, Gap: 1e-3})
	if y != nil {
		floats.ScaleTo(y, 1/price, sol.Multipliers)
	}
	r := restoration{known: true, solved: sol.Status == qpsolve.Optimal}
	r.consistent = r.solved && !sol.Relaxed
	r.length, r.squared = p.qp.measure(sol.D)
	p.linearise(p.shift, sol.D)
	r.drop = max(violation-p.merit.total(p.shift), 0)
	return r
}
