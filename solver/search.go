package solver

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
)

// This file is the line search under the practical rules.

// goal is the right side of (14) and (28).
type goal struct {
	theta    float64 // θ_r at the current point
	delta    float64 // the predicted decrease
	rounding float64
}

func (p *practical) meets(g goal, theta, rho float64) bool {
	return theta <= g.theta-p.opts.Gamma*rho*g.delta+g.rounding && p.merit.total(p.trial.c) <= p.ceiling
}

// search is LS1, or LS2 in Algorithm 3. It computes the correction only if the
// unit step fails without it.
func (p *practical) search(ctx context.Context) {
	if p.escapeRho > 0 {
		p.step.rho, p.last.ratio = p.escapeRho, 0.75 // a good step, but no prediction
		return
	}
	g := goal{p.merit.at(p.now), max(p.predicted(), 0), p.rounding()}
	theta := p.try(1)
	if !p.meets(g, theta, 1) && p.opts.Algorithm == 3 {
		theta = p.correct(ctx, g, theta)
	}
	p.last.ratio = 1
	if model := p.decrease() - p.step.curvature/2; model > 100*g.rounding {
		p.last.ratio = (g.theta - theta) / model
	}
	if p.meets(g, theta, 1) && p.accept(p.extend(g, theta)) || p.lostInRounding(g, theta) {
		return
	}
	p.backtrack(ctx, g, theta)
}

// backtrack cuts ρ by β or more. It gives up for a null step before ρ gets
// small, because a larger α gives a better direction than a short piece of a
// bad one. It holds out longer where the subproblem is dear.
func (p *practical) backtrack(ctx context.Context, g goal, theta float64) {
	least := 0.01
	if p.small() {
		least = 0.4 * p.opts.Beta
	}
	g.delta = p.decrease()
	for rho := 1.0; g.delta > 0 && ctx.Err() == nil; {
		// The minimiser of the parabola through the values, but no less than a tenth.
		fit := g.delta * rho * rho / (2 * (theta - g.theta + g.delta*rho))
		if rho = min(max(fit, rho/10), p.opts.Beta*rho); !(rho >= least) {
			return
		}
		if theta = p.try(rho); p.meets(g, theta, rho) && p.accept(rho) {
			return
		}
	}
}

// extend doubles ρ while θ_r falls, and returns it. It tries that only when
// Newton's method is seen to be converging linearly, as on x⁴ or exp(−x), where
// every step beats its prediction by 17% or more; or when α has held back a step
// that a large problem cannot afford to solve again.
func (p *practical) extend(g goal, theta float64) float64 {
	const brisk, longest = 1.15, 100
	st, last := &p.step, &p.last
	if last.brisk++; last.ratio < brisk {
		last.brisk = 0
	}
	held := !p.small() && p.model.m == 0 && st.alpha > 0 && last.ratio > 0.75 &&
		st.length < p.radius/2 && p.decrease() > 2*max(st.curvature, 0)
	if !held && last.brisk < 2 || st.relaxed || st.corrected {
		return 1
	}
	rho := 1.0
	for ; rho < longest && (last.brisk >= 2 || rho*st.length < p.radius); rho *= 2 {
		violation := max(p.merit.total(p.trial.c), p.opts.Tol)
		next := p.tryAnother(2 * rho)
		if !(next < theta-g.rounding) || p.merit.total(p.trial.c) > violation {
			p.takeBack()
			break
		}
		theta = next
	}
	return rho
}

// tryAnother is try, after which takeBack can restore the trial point before it.
func (p *practical) tryAnother(rho float64) float64 {
	p.spare, p.trial = p.trial, p.spare
	return p.try(rho)
}

func (p *practical) takeBack() {
	p.spare, p.trial, p.failure = p.trial, p.spare, nil
}

// correct bends the step by the v of (22), in the norm of M + αI so that the
// subproblem's factors serve. It repeats that from the corrected point while it
// pays, and returns θ_r at the trial point that it leaves.
func (p *practical) correct(ctx context.Context, g goal, theta float64) float64 {
	const rounds = 3
	st := &p.step
	if math.IsInf(theta, 1) || p.model.m == 0 {
		return theta
	}
	clear(st.v)
	for range rounds {
		if p.merit.r*p.measureShift() < (theta-g.theta)/10 {
			break // the objective is to blame, not the rows
		}
		copy(p.move, st.v)
		found := p.qp.solver.Correct(ctx, st.v, p.shift)
		if length, _ := p.qp.measure(st.v); !found || !(length <= st.length) {
			copy(st.v, p.move)
			break
		}
		corrected := st.corrected
		st.corrected = true
		next := p.tryAnother(1)
		if !(next < theta) {
			p.takeBack()
			copy(st.v, p.move)
			st.corrected = corrected
			break
		}
		if theta = next; p.meets(g, theta, 1) {
			break
		}
	}
	return theta
}

// measureShift sets shift to what the linearised rows missed at the trial
// point, and returns its weighted size.
func (p *practical) measureShift() (size float64) {
	floats.SubTo(p.move, p.trial.x, p.now.x)
	p.linearise(p.shift, p.move)
	floats.SubTo(p.shift, p.trial.c, p.shift)
	for i, shift := range p.shift {
		size += p.merit.weights[i] * math.Abs(shift)
	}
	return size
}

// lostInRounding accepts a unit step that θ_r is too coarse to judge, if it
// brings the residuals down.
func (p *practical) lostInRounding(g goal, theta float64) bool {
	// Sums that cancel make θ_r far noisier than its size suggests.
	noise := max(1e6*g.rounding, 1e-12*p.gauge.objectiveFloor())
	if g.delta > noise || theta > g.theta+noise || !p.accept(1) {
		return false
	}
	copy(p.scratch, p.step.mu)
	if p.gauge.residuals(p.trial, p.scratch).worst() < p.residuals.worst() {
		p.last.ratio = 1
		return true
	}
	p.step.rho = 0
	return false
}
