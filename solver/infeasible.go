package solver

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
)

// This file decides, under the practical rules, when a problem is infeasible.

// violationIsStationary reports whether no step of a unit's length reduces the
// linearised violation by a noticeable share.
func (p *practical) violationIsStationary(ctx context.Context) bool {
	p.qp.lineariseAt(p.now)
	r := p.reduceViolation(ctx, 1, p.scratch)
	return r.solved && r.drop <= 1e-7*p.merit.total(p.now.c) && p.pullsCancel(p.scratch)
}

// pullsCancel reports whether the multipliers y or a bound oppose each pull of a violated
// affine row on a variable. Such a pull never fades, so if it is unopposed the
// violation falls along it, however slowly.
func (p *practical) pullsCancel(y []float64) bool {
	n, net := p.model.n, p.move
	clear(net)
	p.now.jac.AddMulTrans(net, 1, y[n:])
	for i := range p.now.c {
		if !p.model.linear(i) || !p.violated(i) {
			continue
		}
		index, values := p.now.jac.Row(i)
		for e, j := range index {
			if pull := y[n+i] * values[e]; pull != 0 && math.Abs(net[j]/pull-1) < 0.5 && p.model.gap(int(j), p.now.x[j], -pull, 1) > p.opts.Tol {
				return false
			}
		}
	}
	return true
}

// detour is an attempt to get round a local minimiser of the violation.
type detour struct {
	count int
	from  snapshot // the least infeasible minimiser
	until int      // the iteration at which to give up
}

// infeasibleUnlessSaddle ends the solve at a stationary point of the violation,
// whose multipliers are in scratch, unless a way leads on from it.
func (p *practical) infeasibleUnlessSaddle(ctx context.Context) ending {
	// With so large an r, θ_r is the violation alone.
	r := p.merit.r
	p.merit.r, p.merit.norm = p.highestPrice(), L1
	floats.ScaleTo(p.y, p.merit.r, p.scratch)
	escaped := p.followCurvature(ctx) || p.probe(ctx)
	p.merit.r = r
	clear(p.y)
	if escaped { // and must not come back
		p.ceiling = (p.merit.total(p.now.c) + p.merit.total(p.trial.c)) / 2
	}
	if escaped || p.beginDetour() {
		p.hessian.forget()
		p.startAfresh()
		return ending{}
	}
	return p.giveUp("the iterates left the feasible set and found no way back")
}

// onDetour reports whether the solve has left a minimiser of the violation and
// has never been feasible.
func (p *practical) onDetour() bool {
	return p.detour.from.y != nil && p.best.lowest.residuals.Feasibility > looseFactor*p.opts.Tol
}

// giveUp ends a solve that cannot go on, as infeasible if it has met a minimiser of the violation.
func (p *practical) giveUp(why string) ending {
	if !p.onDetour() {
		return p.stalled(why)
	}
	p.returnTo(&p.detour.from)
	return ending{Infeasible, p.worstRows()}
}

// beginDetour makes the next step a jump of up to a unit in each variable, even
// though the violation rises. Bilinear rows in particular have shallow minimisers
// with many variables on their bounds, which a start inside does not find again.
func (p *practical) beginDetour() bool {
	const most, patience = 3, 100
	violation := p.merit.total(p.now.c)
	if p.detour.count == 0 {
		p.detour.until = min(most*(p.counts.Iterations+patience), p.opts.MaxIter)
	}
	if p.detour.count == 0 || p.residuals.Feasibility < p.detour.from.residuals.Feasibility {
		p.detour.from.take(p.sqp)
	}
	convex := p.model.affine() || p.model.n == 0 // so the minimiser is global
	for !convex && p.detour.count < most {
		p.detour.count++
		for j, x := range p.now.x {
			p.move[j] = p.model.nudge(j, x, scatter(j, -p.detour.count)) - x
		}
		p.setEscapeDirection(p.move)
		if !math.IsInf(p.try(1), 1) && p.escapeTo(1) {
			p.ceiling = 10 * max(violation, p.merit.total(p.trial.c))
			if p.opts.Algorithm != 1 {
				p.merit.r = p.objectiveScale()
			}
			return true
		}
	}
	return false
}

// watchDivergence sets the objective aside until x is feasible, if it falls
// without end where the rows do not hold. Such a run proves nothing, and θ_r has
// no reason to bring it back. One that was never truly feasible starts again.
func (p *practical) watchDivergence() {
	switch feasible := p.residuals.Feasibility <= p.opts.Tol; {
	case feasible && p.model.weight == 0:
		p.weighObjective(1)
	case !p.best.grounded && p.diverged():
		p.returnTo(&p.best.first)
		p.best.lowest.take(p.sqp)
		p.best.nearest.take(p.sqp)
		p.weighObjective(0)
	case !feasible && p.diverged():
		p.weighObjective(0)
	}
}

func (p *practical) weighObjective(weight float64) {
	p.model.weight = weight
	p.model.reduceValues(p.now)
	p.model.reduceDerivatives(p.now)
	clear(p.y)
	p.gauge.observe(p.now)
	p.residuals = p.gauge.residuals(p.now, p.y)
	p.hessian.forget()
	p.startAfresh()
	if p.step.relaxed = false; p.opts.Algorithm != 1 {
		p.merit.r = 0
	}
}
