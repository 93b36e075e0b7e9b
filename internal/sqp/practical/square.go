package practical

import (
	"context"
	"math"
)

// This file holds the steps for a square system, whose equations alone fix d.
// It is the loop with no objective, in which a bound stops its own variable and no other.

// square is the state of such steps.
type square struct {
	system bool // the run began with them
	active bool
	short  int     // very short steps in a row
	lowest float64 // the least violation so far
}

func newSquare() square { return square{system: true, active: true, lowest: math.Inf(1)} }

// beginSquare moves x just inside its bounds: such a start usually solves a neighbouring system, tiny quantities and all.
func (p *Rules) beginSquare() {
	const push = 1e-8
	if p.moveInside(push, push) {
		p.square = newSquare()
		p.stepper.Reset()
		p.weighAlike()
		clear(p.s.Y)
		p.s.Measure()
	}
}

// weighAlike gives each row the same slope, since there is no objective to keep in proportion.
func (p *Rules) weighAlike() {
	for i, slope := range p.s.Scales.RowSlope {
		p.weights[i] = 1 / max(slope, p.s.Scales.RowFloor(i))
	}
}

// squareStep is step 1: Newton's step on the equations. It reports whether it has one. If not, it may have begun to restore.
func (p *Rules) squareStep(ctx context.Context) bool {
	const jam = 8
	s, q := p.s, &p.square
	if q.active = !p.equationsHold() && q.short < jam; q.active {
		s.QP.LineariseAt(s.Now)
		s.QP.WithEquationsAlone(func() { q.active = p.stepper.Equations(ctx, p.v) })
	}
	switch {
	case q.active:
		s.TakeInterior(p.v, 0, 0, false)
	case s.Residuals.Feasibility > negligible && p.Allowed.Barrier:
		p.barrier = barrier{weight: newWeight(1)}
		p.weighAlike()
		p.lineariseInside()
		p.stepper.Enter(1, s.Y)
		p.restoring.begin()
	default:
		p.weighByPeaks()
	}
	return q.active
}

func (p *Rules) equationsHold() bool {
	s := p.s
	for i := 0; i < s.Model.M && s.Feasible(); i++ {
		if s.Test.PlainlyViolated(s.Now, i) {
			return false
		}
	}
	return s.Feasible()
}

// searchSquare is LS1 on the violation. A variable stops short of its bound, the nearer the smaller the residuals are.
func (p *Rules) searchSquare(ctx context.Context) float64 {
	// With no barrier to settle into, steps that are damped to short do not recover.
	const shortest, short, kept = 1e-6, 0.05, 0.01
	s, q := p.s, &p.square
	now := p.theta.Total(s.Now.C)
	q.lowest, q.short = min(q.lowest, now), q.short+1
	for rho := 1.0; rho > shortest && ctx.Err() == nil; rho *= s.Settings.Beta {
		if !p.tryClipped(s.Step.D, rho, min(kept, s.Residuals.Feasibility)) {
			continue
		}
		if next := p.theta.Total(s.Arc.Trial().C); (next < (1-s.Settings.Gamma*rho)*now || p.contracts(ctx, next, rho)) && s.Arc.Differentiate() {
			if rho > short {
				q.short = 0
			}
			return rho
		}
	}
	q.short = math.MaxInt32
	return 0
}

// contracts is Deuflhard's natural monotonicity test, which no scaling of the rows
// affects: from the trial point, the same factors must give a shorter step. Each
// step has its own factors and so its own measure, and a cap on the violation keeps them from wandering.
func (p *Rules) contracts(ctx context.Context, violation, rho float64) bool {
	const rise, far = 10, 100 // a step of more units than far may raise it in proportion
	s, m := p.s, p.s.Model
	if !(violation <= rise*p.square.lowest*max(1, rho*s.Step.Length/far)) {
		return false
	}
	for i, c := range s.Arc.Trial().C {
		p.rows[i] = c - m.Clamp(m.N+i, c)
	}
	found := s.QP.Correct(ctx, p.v, p.rows)
	_, squared := s.QP.Measure(p.v)
	return found && math.Sqrt(squared) < (1-rho/4)*math.Sqrt(s.Step.Squared)
}
