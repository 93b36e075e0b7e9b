package practical

import (
	"context"
	"math"

	"github.com/sqppen/sqppen/internal/qp"
	"github.com/sqppen/sqppen/internal/sqp"
)

// This file answers a jam with Q_α for soft rows and no objective, which is Levenberg and Marquardt's step.

// restoring follows such steps. It owns their α and τ, each in proportion to the sum of squares.
type restoring struct {
	active        bool
	count         int     // restorations in this run
	entry, lowest float64 // the sum of squares as this one began, and its least since
	idle          int     // passes since that fell
	stranded      float64 // the violation where the last one ran out, or 0
	damping       float64 // α over the squares
	share         float64 // the whole barrier's weight over the squares
}

func (r *restoring) begin() {
	r.active, r.count, r.entry = true, r.count+1, 0
	r.damping, r.share = 1e-2, 1e-2 // short enough to trust, and soon adjusted
}

// over takes in the point that a pass begins at. It reports whether the restoration is over, and if so whether it gained enough to go on.
func (r *restoring) over(squares, violation float64) (over, gained bool) {
	// A tenfold drop in the residuals is done. A restoration that runs out must have
	// won a fifth, and must end lower than the last that did, or the run is going round.
	const done, noticeable, worthwhile, most, patience, lower = 0.01, 0.98, 0.8, 20, 10, 0.9
	if r.entry == 0 {
		r.entry, r.lowest, r.idle = squares, squares, -1
	}
	if r.idle++; squares < noticeable*r.lowest {
		r.lowest, r.idle = squares, 0
	}
	if gained = squares <= done*r.entry; !gained {
		if r.idle <= patience {
			return false, false
		}
		gained, r.stranded = squares < worthwhile*r.entry && (r.stranded == 0 || violation < lower*r.stranded), violation
	}
	r.active = false
	return true, gained && r.count <= most
}

// note takes in a pass's ρ, and the longest that the bounds allowed. The barrier grows while they block
// the steps. The damping falls after a step that only they cut, and little, and rises otherwise.
func (r *restoring) note(rho, longest float64) {
	const blocked, free, lightest = 0.3, 0.7, 1e-12
	if longest > free {
		r.share /= 3
	} else if longest < blocked {
		r.share = min(4*r.share, 1)
	}
	switch {
	case rho == 0:
		r.damping *= 400
	case rho >= longest && rho > blocked:
		r.damping = max(r.damping/10, lightest)
	default:
		r.damping *= 4
	}
}

// squares returns half the sum of the squares of weighted residuals.
func (p *Rules) squares(residuals []float64) float64 {
	norm := p.theta.WithNorm(sqp.L2).Size(residuals)
	return norm * norm / 2
}

// restoringStep is step 1 while restoring. When that is over it is step 1 of whatever follows.
func (p *Rules) restoringStep(ctx context.Context) (stop sqp.Stop, taken bool) {
	const largestMultiplier = 1e4 // times the first τ: restoring may leave a slack next to nothing
	s, b, r := p.s, &p.barrier, &p.restoring
	for i, c := range s.Now.C {
		p.rows[i] = s.Model.Violation(i, c)
	}
	squares, fresh := p.squares(p.rows), r.entry == 0
	switch over, gained := r.over(squares, p.theta.Total(s.Now.C)); {
	case over && !gained:
		return p.leaveBarrier(s.Residuals.Feasibility < nearlyMet), false
	case over && p.square.system:
		b.tau, p.square = 0, newSquare()
		return sqp.Stop{}, p.squareStep(ctx)
	case over:
		b.short, b.alpha, b.filter.first = 0, 0, 0
		p.stepper.Centre(b.tau, largestMultiplier*b.first, s.Y)
		s.Hessian.Outdate()
		return p.interiorStep(ctx)
	}
	tau, alpha := r.share*squares/float64(p.stepper.Pairs()+1), 2*r.damping*squares
	if fresh {
		p.stepper.Centre(tau, math.Inf(1), s.Y)
	}
	clear(s.Y)
	p.lineariseInside()
	s.QP.WithoutObjective(func() { p.stepper.Linearise(qp.Request{Alpha: alpha}, 1, 0, p.weights) })
	if alpha, taken = p.stepper.Factor(ctx); taken {
		b.direction, taken = p.stepper.Aim(ctx, tau, 0)
	}
	if !taken {
		return p.leaveBarrier(false), false
	}
	s.TakeInterior(b.direction.D, alpha, tau, true)
	return sqp.Stop{}, true
}

// searchRestoring is LS1 on the squares and the barrier. With only residuals to
// lower, one variable at its bound need not hold the others back, so longer steps go first.
func (p *Rules) searchRestoring() float64 {
	const shortest, shortestClipped = 1e-6, 1e-3
	s, longest := p.s, p.barrier.direction.Longest
	p.stepper.Residuals(p.rows)
	now, delta := p.squares(p.rows), s.Settings.Gamma*s.Step.Alpha*s.Step.Squared
	for rho := 1.0; rho > shortest*longest; {
		if change, defined := p.tryInside(rho); defined && change+p.squares(p.rows) < now-min(rho, longest)*delta && s.Arc.Differentiate() {
			return rho
		}
		if next := rho * s.Settings.Beta; rho > longest && (next < longest || next < shortestClipped) {
			rho = longest
		} else {
			rho = next
		}
	}
	return 0
}

// updateRestoring is step 6 while restoring.
func (p *Rules) updateRestoring(rho float64) {
	if p.restoring.note(rho, p.barrier.direction.Longest); rho > 0 {
		p.stepper.Move(rho, p.s.Y)
		clear(p.s.Y)
	}
}
