package solver

import (
	"context"
	"math"
)

// This file chooses α under the practical rules.

// updateAlpha replaces the additive steps of step 6. It moves the radius by
// factors, as a trust region would, and guesses the α that goes with it.
func (p *practical) updateAlpha() {
	st, last := &p.step, &p.last
	last.exact = st.rho >= 1 && math.Abs(last.ratio-1) < 1e-6
	if last.cuts++; st.rho >= 1 {
		last.cuts = 0
	}
	if p.alpha = st.alpha; st.rho == 0 {
		last.nulls++
		p.radius = min(p.radius, st.length/4)
		return
	}
	last.nulls, p.escapeRho = 0, 0
	taken, held := min(st.rho, 1)*st.length, min(p.radius/st.length, 100)
	if growth := radiusGrowth(last.ratio); st.rho >= 1 && growth > 0 {
		p.radius = max(p.radius, growth*taken)
		p.alpha /= 2 * growth
	} else {
		p.radius = taken
	}
	// Once α adds little to the curvature along d it goes to 0, as in Theorem 4.2.
	if p.alpha*st.squared < 0.1*st.curvature {
		p.alpha = 0
	}
	p.dropStiflingModel(held)
	if !st.escape {
		p.dampMultipliers(held)
	}
}

// dropStiflingModel restarts a quasi-Newton matrix once α has kept ten steps in
// a row to a tenth of the radius; held is the radius over the latest. The matrix
// unlearns false negative curvature only along d, which α keeps away from it.
func (p *practical) dropStiflingModel(held float64) {
	const patience = 10
	st, last := &p.step, &p.last
	if last.held++; held < 10 || st.alpha*st.squared <= st.curvature {
		last.held = 0
	}
	if last.held >= patience && p.hessian.forget() {
		p.alpha, last.held = 0, 0
	}
}

// radiusGrowth returns how far past a unit step the model may now be trusted,
// given its actual over predicted decrease, or 0 if the radius should shrink.
func radiusGrowth(ratio float64) float64 {
	switch {
	case math.Abs(ratio-1) < 0.02:
		return 5
	case ratio > 0.5:
		return 2
	case ratio >= 0.1:
		return 1
	}
	return 0
}

// typicalAlpha is the α under which a step down the gradient has the trusted length.
func (p *practical) typicalAlpha() float64 { return p.objectiveScale() / p.radius }

// allowance is how many radii long a step may be.
func (p *practical) allowance() float64 {
	st := &p.step
	newton := st.curvature >= 0 && st.alpha*st.squared <= 0.01*max(st.curvature, 0.01*math.Abs(st.slope))
	switch {
	case p.last.nulls > 0:
	case newton && p.last.cuts == 0:
		return 1e6 // it costs one evaluation to try, and solves a quadratic program at once
	case newton:
		return 3
	case !p.small():
		return 4 // a line search is cheaper than another subproblem
	}
	return 1.5
}

// fitLength reports whether the step is of a trusted length, and if not moves α.
func (p *practical) fitLength(ctx context.Context, known *bracket, attempt int) bool {
	st, target, allowance := &p.step, p.radius, p.allowance()
	if st.length > allowance*target && p.residuals.Feasibility > p.opts.Tol {
		// No α shortens the part of d that meets the rows.
		fresh := !p.restoring.known
		if r := p.restoration(ctx); p.withinReach(r) {
			target = max(target, r.length)
		}
		if fresh && st.length <= allowance*target {
			return false // the same again, for the factors that the correction needs
		}
	}
	// With one curvature, the length is inversely proportional to it plus α.
	stiffness := max(st.curvature/st.squared+st.alpha, 0)
	guess := st.alpha + stiffness*(st.length/target-1)
	if st.length > allowance*target {
		if steepness := math.Abs(st.slope) / st.squared; stiffness < 1e-3*steepness || guess == 0 {
			// A constraint stopped the step, not the curvature.
			guess = max(guess, 2*st.alpha, steepness*st.length/target, 1e-8*p.typicalAlpha())
		} else if attempt > 1 && math.IsInf(known.high, 1) {
			guess = max(guess, 2*st.alpha)
		}
		p.alpha = known.tooSmall(st.alpha, guess)
		return false
	}
	// A small problem can afford a dozen solves to lengthen a step that α holds back.
	const patience = 12
	held := st.length < target/2 && st.alpha*st.squared > 1e-3*max(st.curvature, 0)
	if held && p.small() && attempt < patience && known.low < st.alpha/1.1 {
		known.high = st.alpha
		p.alpha = known.next(guess)
		return false
	}
	return true
}

// bracket holds the values of α that gave too long a step and too short a one.
type bracket struct{ low, high float64 }

func openBracket() bracket { return bracket{low: -1, high: math.Inf(1)} }

// tooSmall notes that alpha was too small, and returns the next to try.
func (b *bracket) tooSmall(alpha, guess float64) float64 {
	switch b.low = alpha; {
	case b.high <= alpha: // a local solution may depend on its start
		b.high = math.Inf(1)
	case b.high < 1.1*alpha: // the length jumps here; settle for the short side
		b.low = b.high
		return b.high
	}
	return b.next(guess)
}

// next returns the guess if it lies well inside the bracket, and else a value that does.
func (b *bracket) next(guess float64) float64 {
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
