package solver

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/knob"
	"github.com/sqppen/sqppen/internal/sparse"
	"github.com/sqppen/sqppen/qpsolve"
)

// restoration describes the shortest step that reduces the linearised violation.
type restoration struct {
	known      bool
	consistent bool    // it meets every linearised row
	length     float64 // in the variables' units
	squared    float64
	drop       float64 // in the violation
}

// bracket holds what is known of the α that gives a step of the wanted length.
type bracket struct {
	low, high float64 // α gave too long a step, or too short a one
}

var (
	newtonK  = knob.F("NEWTONK", 1e6)
	reachK   = knob.F("REACHK", 10)
	priceK   = knob.F("PRICEK", 100)
	gapMax   = knob.F("GAPMAX", 0.1)
	gapK     = knob.F("GAPK", 1)
	steerEta = knob.F("ETA", 0.1)
	longK    = knob.F("LONGK", 1.5)
	longBig  = knob.F("LONGBIG", 4)
	shortK   = knob.F("SHORTK", 0.5)
)

// direction solves the subproblem, again with another α or another price for
// violation until the step is of a trusted length and does its share for feasibility.
func (p *practical) direction(ctx context.Context) ending {
	if p.escaping {
		return ending{}
	}
	// Where second derivatives do not exist, M is 0 and α alone shapes the step.
	_ = p.hessian.refresh(p.now, p.y)
	p.gauge.observeCurvature(p.now, (*sparse.Matrix)(&p.qp.H))
	p.renewWeights()
	p.qp.lineariseAt(p.now)
	p.openingPrice()
	p.restoring.known = false
	known, solved := bracket{low: -1, high: math.Inf(1)}, false
	const attempts = 40
	for attempt := range attempts {
		sol := p.solveElastic(ctx)
		if end := cancelled(ctx); end.reached() {
			return end
		}
		if knob.Debug {
			l, _ := p.qp.measure(sol.D)
			fmt.Printf("  qp alpha %.2e->%.2e price %.1e status %d relaxed %v len %.2e radius %.2e\n", p.alpha, sol.Alpha, p.price, sol.Status, sol.Relaxed, l, p.radius)
		}
		if solved = sol.Status == qpsolve.Optimal || sol.Status == qpsolve.Stopped && attempt > 2 && finite(sol.D) && finite(sol.Multipliers); !solved {
			known.low = sol.Alpha
			p.alpha = known.next(max(10*sol.Alpha, p.typicalAlpha()))
			continue
		}
		p.takeSolution(sol)
		p.alpha = sol.Alpha
		if !p.fitLength(ctx, &known, attempt) {
			continue
		}
		if p.fitPrice(ctx) {
			break
		}
		known = bracket{low: -1, high: math.Inf(1)}
	}
	if !solved {
		return p.stalled("the quadratic subproblem could not be solved")
	}
	return p.inspectStep(ctx)
}

// inspectStep ends the solve if the subproblem shows x to be stationary.
func (p *practical) inspectStep(ctx context.Context) ending {
	if p.solvedWith(p.step.mu) {
		p.verified = p.step.alpha == 0 && p.counts.Iterations > 0 && p.step.length < 1e-3
		return p.solvedUnlessSaddle(ctx)
	}
	if !p.step.relaxed || p.residuals.Feasibility <= looseFactor*p.opts.Tol {
		return ending{}
	}
	violation := p.merit.violation(p.now.c)
	if violation-p.merit.violation(p.step.cd) <= 1e-9*violation && p.step.length < 1e-4 && p.violationIsStationary(ctx) {
		return p.infeasibleUnlessSaddle(ctx)
	}
	return ending{}
}

func (p *practical) small() bool { return p.model.n <= smallN }

var smallN = int(knob.F("SMALL", 50))

// openingPrice is high enough that a regular subproblem meets its rows at the first solve.
func (p *practical) openingPrice() {
	switch {
	case p.opts.Algorithm == 1 && p.merit.r > 0:
		p.price = p.merit.r
	case p.step.relaxed && p.ample:
		p.price = 10 * max(p.merit.r, p.objectiveScale())
	case p.step.relaxed:
		p.price = max(p.merit.r*relDecay, p.objectiveScale())
	default:
		p.price = priceK * max(p.merit.r, p.objectiveScale(), p.merit.dualNorm(p.y))
		if !p.small() {
			p.price = max(p.price, priceBig*p.objectiveScale())
		}
	}
	p.price = min(p.price, p.highestPrice())
}

var negK = knob.F("NEGK", 0.01)
var negC = knob.F("NEGC", 0)
var lowLong = knob.F("LOWLONG", 0)
var priceBig = knob.F("PRICEBIG", 1e5)
var relDecay = knob.F("RELDECAY", 1)

// highestPrice leaves the objective a few digits beside the violation.
func (p *practical) highestPrice() float64 {
	return 1e12 * max(p.objectiveScale(), p.gauge.objectiveFloor())
}

func (p *practical) solveElastic(ctx context.Context) *qpsolve.Solution {
	floats.ScaleTo(p.prices, p.price, p.merit.weights)
	gap := min(gapMax, gapK*p.residuals.worst())
	if p.exactModel || p.nulls > 0 {
		gap = 0
	}
	return p.qp.solve(ctx, qpsolve.Request{Alpha: p.alpha, RaiseAlpha: true, Prices: p.prices, Gap: gap, Multipliers: p.y})
}

// typicalAlpha is the α under which a step down the gradient has the trusted length.
func (p *practical) typicalAlpha() float64 { return p.objectiveScale() / p.radius }

// next returns the guess if it lies well inside the bracket, and else its geometric middle.
func (b bracket) next(guess float64) float64 {
	switch {
	case math.IsInf(b.high, 1):
		return guess
	case b.low < 0:
		return 0
	case guess > 1.05*b.low && guess < b.high/1.05:
		return guess
	case b.low == 0:
		return b.high / 10
	}
	return math.Sqrt(b.low * b.high)
}

// fitLength reports whether the step is of a trusted length, and if not moves α.
func (p *practical) fitLength(ctx context.Context, known *bracket, attempt int) bool {
	st := &p.step
	target, long := p.radius, longK
	if !p.small() && p.nulls == 0 {
		long = longBig
	}
	if st.alpha*st.squared <= 0.01*max(st.curvature, negK*math.Abs(st.slope)) && p.nulls == 0 && st.curvature >= -negC*math.Abs(st.slope) {
		long = newtonK
		if p.cuts >= cutMax {
			long = cutLong
		} // Newton's own step gets the benefit of the doubt
	}
	if st.length > long*target && p.residuals.Feasibility > p.opts.Tol {
		fresh := !p.restoring.known
		if r := p.restoration(ctx); r.consistent && r.length <= p.reach() {
			target = max(target, r.length)
		} else if low := max(p.merit.r, p.objectiveScale()); fresh && lowLong > 0 && low < p.price && p.opts.Algorithm != 1 {
			p.price = low
			return false
		}
		if fresh && st.length <= long*target {
			return false // solve again, for the factors that the correction needs
		}
	}
	// For one curvature, the length is inversely proportional to it plus α.
	stiffness := max(st.curvature/st.squared+st.alpha, 0)
	guess := st.alpha + stiffness*(st.length/target-1)
	switch {
	case st.length > long*target:
		known.low = st.alpha
		if guess < 2*st.alpha && math.IsInf(known.high, 1) && attempt > 1 {
			guess = 2 * st.alpha
		}
		if stiffness*st.length < 1e-3*math.Abs(st.slope)*st.length/st.squared || guess == 0 {
			guess = max(guess, 2*st.alpha, math.Abs(st.slope)/st.squared*st.length/target, 1e-8*p.typicalAlpha())
		}
	case st.length < shortK*target && st.alpha > 0 && p.small() && attempt < 12 && known.low < st.alpha/1.1:
		known.high = st.alpha
	default:
		return true
	}
	if known.high < 1.01*known.low {
		p.alpha, known.low = known.high, known.high
		return false
	}
	p.alpha = known.next(guess)
	return false
}

// reach is the longest step to feasibility that is worth a line search.
func (p *practical) reach() float64 {
	if p.nulls > 0 || p.cuts >= cutReach {
		return p.radius
	}
	return reachK * p.radius
}

// fitPrice reports whether the step does its share for feasibility, and if not
// raises the price (the steering of Byrd, Nocedal and Waltz).
func (p *practical) fitPrice(ctx context.Context) bool {
	if !p.step.relaxed || p.price >= p.highestPrice() || p.opts.Algorithm == 1 && p.merit.r > 0 {
		return true
	}
	violation := p.merit.violation(p.now.c)
	drop := violation - p.merit.violation(p.step.cd)
	if p.ample = drop >= ample*violation; p.ample && (!p.small() || ampleSmall > 0) {
		return true
	}
	fresh := !p.restoring.known
	r := p.restoration(ctx)
	stiffness := max(p.step.curvature/p.step.squared, 0) + p.step.alpha
	share := min(1, p.radius/r.length)
	if stiffness > 0 && p.price*r.drop/r.length > domK*p.objectiveScale() {
		share = min(share, p.price*r.drop/(stiffness*r.squared))
	}
	if r.consistent && r.length <= p.reach() || drop < steerEta*r.drop*share-1e-12*violation {
		p.price = min(10*p.price, p.highestPrice())
		return false
	}
	if low := max(p.merit.r, p.objectiveScale()); fresh && low < p.price/2 && p.opts.Algorithm != 1 && lowFirst > 0 {
		p.price = low
		return false
	}
	return true
}

var domK = knob.F("DOM", 10)
var cutMax = knob.F("CUTMAX", 1)
var cutReach = knob.F("CUTREACH", 2)
var cutLong = knob.F("CUTLONG", 3)
var ample = knob.F("AMPLE", 0.5)
var ampleSmall = knob.F("AMPLESMALL", 0)
var lowFirst = knob.F("LOWFIRST", 0)

// restoration returns the shortest step towards feasibility within some radii.
func (p *practical) restoration(ctx context.Context) restoration {
	if !p.restoring.known {
		p.restoring = p.reduceViolation(ctx, 10*p.reach()*math.Sqrt(float64(p.model.n)), nil)
	}
	return p.restoring
}

// reduceViolation minimises the linearised violation, with a penalty on the
// displacement that keeps its Euclidean length below about the given one.
func (p *practical) reduceViolation(ctx context.Context, length float64, keep []float64) restoration {
	violation := p.merit.violation(p.now.c)
	if violation == 0 {
		return restoration{known: true, consistent: true}
	}
	// Beyond this range the subproblem cannot resolve both terms.
	price := min(length*length/violation, 1e9)
	floats.ScaleTo(p.prices, price, p.merit.weights)
	sol := p.qp.shortest(ctx, qpsolve.Request{Alpha: 1, Prices: p.prices, Gap: 1e-3})
	r := restoration{known: true, consistent: sol.Status == qpsolve.Optimal && !sol.Relaxed}
	r.length, r.squared = p.qp.measure(sol.D)
	p.linearise(p.shift, sol.D)
	if keep != nil {
		floats.ScaleTo(keep, 1/price, sol.Multipliers)
	}
	r.drop = max(violation-p.merit.violation(p.shift), 0)
	if knob.Debug {
		fmt.Printf("  restoration %+v of %.3e status %d\n", r, violation, sol.Status)
	}
	return r
}

// violationIsStationary reports whether no step of a unit's length reduces the
// linearised violation by a noticeable share.
func (p *practical) violationIsStationary(ctx context.Context) bool {
	p.qp.lineariseAt(p.now)
	return p.reduceViolation(ctx, 1, p.step.mu).drop <= 1e-7*p.merit.violation(p.now.c)
}
