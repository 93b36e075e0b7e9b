package practical

import (
	"context"
	"math"

	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/qp"
	"github.com/sqppen/sqppen/internal/sqp"
)

// This file holds the steps of a pass with τ > 0.

// barrier is the state of the barrier problem. Its pairs are the stepper's.
type barrier struct {
	weight
	filter    filter
	direction qp.Direction
	corrector float64 // the weight of the predictor's second-order term in it
	alpha     float64 // the least for the next pass
	unit      float64 // of the objective, in the filter

	passes int
	short  int  // passes in a row with a very short step
	still  int  // passes since f or the error last improved
	done   bool // τ can fall to 0
	f, err float64
}

// From a violation of nearlyMet, SQP meets the rows in a step or two. One that is negligible needs no restoring.
const nearlyMet, negligible = 1e-4, 1e-7

// widestBox is the width beyond which a box is only for show.
const widestBox = 1e5

// steepest is the slope above which a function counts for less, as in Wächter and Biegler (2006). So does their first τ of a tenth.
const steepest = 100

// enterBarrier moves x inside its bounds and sets the first τ, unless the functions are undefined there.
func (p *Rules) enterBarrier(ctx context.Context) {
	// A start that the bounds have only clamped says nothing of its variable. A free τ soon mends a push well into its box.
	const push, wellInto, firstTau = 0.01, 0.3, 0.1
	s, clamped := p.s, push
	if p.Allowed.FreeTau {
		clamped = wellInto
	}
	if !p.moveInside(push, clamped) {
		return
	}
	unit := max(1, vector.NormInf(s.Now.G)/steepest)
	p.weighBySlopes()
	p.barrier = barrier{weight: newWeight(firstTau * unit), filter: filter{earlier: p.barrier.filter.earlier}, err: math.Inf(1)}
	p.barrier.troubled = s.Model.NoStart() // such a start is as far as any
	p.lineariseInside()
	p.stepper.Enter(unit, s.Y)
	p.stepper.FitMultipliers(ctx, s.Y)
	s.Hessian.Outdate()
}

// moveInside moves x off its bounds by a share of their size or of their distance, which is another for a
// variable on a bound of its box. It reports whether the functions are defined there.
func (p *Rules) moveInside(push, clamped float64) bool {
	m := p.s.Model
	for j, x := range p.s.Now.X {
		lower, upper := m.Lower[j], m.Upper[j]
		share := push
		if (x == lower || x == upper) && upper-lower < widestBox {
			share = clamped
		}
		if !math.IsInf(lower, 0) {
			x = max(x, lower+share*min(max(1, math.Abs(lower)), upper-lower))
		}
		if !math.IsInf(upper, 0) {
			x = min(x, upper-share*min(max(1, math.Abs(upper)), upper-lower))
		}
		p.move[j] = x
	}
	return p.s.MoveTo(p.move)
}

func (p *Rules) weighBySlopes() {
	for i := range p.weights {
		_, values := p.s.Now.Jac.Row(i)
		p.weights[i] = min(1, steepest/vector.NormInf(values))
	}
}

// lineariseInside makes the subproblem at x. A variable in a box will cross a good part of it, however small it starts.
func (p *Rules) lineariseInside() {
	const share = 0.1
	s := p.s
	for j, unit := range s.Scales.Units {
		if width := s.Model.Upper[j] - s.Model.Lower[j]; width < widestBox && share*width > unit {
			s.Scales.Units[j] = share * width
		}
	}
	s.QP.LineariseAt(s.Now)
}

// interiorStep is step 1 for τ > 0. It reports whether it has a step; if not, τ is now 0.
func (p *Rules) interiorStep(ctx context.Context) (stop sqp.Stop, taken bool) {
	const most, jam = 500, 5 // only the largest pooling models need more than a few hundred passes
	s, b := p.s, &p.barrier
	b.passes++
	switch {
	case b.done || b.passes > 1 && s.Optimal():
		return p.leaveBarrier(true), false
	case b.passes > most:
		return p.leaveBarrier(s.Residuals.Feasibility < nearlyMet), false
	case b.short >= jam && !p.restoring.active:
		// The steps die out against the bounds when the linearised rows cannot be met inside them.
		if p.theta.Total(s.Now.C) < negligible {
			return p.leaveBarrier(true), false
		}
		p.weighBySlopes()
		p.restoring.begin()
	}
	if p.restoring.active {
		return p.restoringStep(ctx)
	}
	if taken = p.newtonStep(ctx); !taken {
		stop = p.leaveBarrier(s.Residuals.Feasibility < nearlyMet)
	}
	return stop, taken
}

// newtonStep solves Q_α for the barrier problem in one factorisation, and sets τ on the way.
func (p *Rules) newtonStep(ctx context.Context) bool {
	// At its floor the barrier moves f by a tenth of the tolerance. From small on, the active set may be clear.
	const floorShare, small = 0.1, 1e-4
	s, b, pairs := p.s, &p.barrier, float64(p.stepper.Pairs())
	size := max(math.Abs(s.Now.F), s.Scales.ObjectiveFloor()) / max(pairs, 1)
	floor, last := floorShare*s.Settings.Tol*min(size, s.Scales.ObjectiveFloor()), b.tau
	_ = s.Hessian.Refresh(s.Now, s.Y) // what is undefined is 0
	p.lineariseInside()
	offset := b.offset(floor) * min(pairs, 1)
	e := p.stepper.Linearise(qp.Request{Alpha: b.alpha, Multipliers: s.Y}, b.tau, offset, nil)
	alpha, ok := p.stepper.Factor(ctx)
	if !ok {
		return false
	}
	err, follows := max(e.Product, e.Primal, e.Dual), b.follows(alpha, p.Allowed.FreeTau)
	predicted := qp.Prediction{Length: 1}
	if pairs > 0 && (follows || alpha == 0 && b.tau < small*size) {
		predicted = p.stepper.Predict()
	}
	if b.corrector = 0; pairs > 0 && follows {
		b.follow(e.Product, predicted.Product, floor)
		b.corrector = min(1, 4*predicted.Length) // after a short predictor its second-order term is no guide at full size
	} else if pairs > 0 {
		b.hold(e.Product, err, s.ObjectiveScale(), floor)
	}
	if b.direction, ok = p.stepper.Aim(ctx, b.tau, b.corrector); !ok {
		return false
	}
	s.TakeInterior(b.direction.D, alpha, b.tau, false)
	p.openFilter(b.tau != last)
	b.judge(s, err, (pairs == 0 || last < small*size) && alpha == 0 && predicted.Unclear == 0 && predicted.Length > 0.9)
	return true
}

// judge decides whether this is the last pass with τ > 0: the rows nearly hold, and the
// active set is clear, or τ has long been at its floor, or rounding hides the barrier.
func (b *barrier) judge(s *sqp.State, err float64, clear bool) {
	const noticeable, short, lingering, stagnant = 1e-7, 0.1, 3, 10
	near := s.Residuals.Feasibility < nearlyMet
	if b.still++; err < b.err/2 || math.Abs(s.Now.F-b.f) > noticeable*math.Abs(b.f) || !near {
		b.err, b.f, b.still = min(err, b.err), s.Now.F, 0
	}
	b.done = near && (clear && s.Step.Length < short || b.atFloor > lingering) || b.still > stagnant
}

// openFilter measures the violation at x, and empties the filter for a new barrier problem.
func (p *Rules) openFilter(changed bool) {
	b := &p.barrier
	p.stepper.Residuals(p.rows)
	if b.filter.now.violation = p.theta.Size(p.rows); b.filter.first == 0 {
		b.filter.first, changed = max(1, b.filter.now.violation), true
	}
	if changed {
		b.filter.reset(b.filter.now.violation)
		b.unit = p.s.ObjectiveScale()
	}
}

// leaveBarrier lets τ fall to 0 if x is near a solution, and else stops.
func (p *Rules) leaveBarrier(near bool) sqp.Stop {
	p.stepper.Leave(p.s.QP.WorkingSet())
	p.barrier.tau, p.s.Step.Relaxed = 0, false
	if p.weighByPeaks(); near {
		return sqp.Stop{}
	}
	return sqp.Stop{Reason: sqp.NoStep, Detail: "the barrier steps found no feasible point"}
}

// tryClipped evaluates x + ρd, where each variable stops with a share of its distance from
// a bound left. It leaves the change in move, and reports whether the functions are defined there.
func (p *Rules) tryClipped(d []float64, rho, kept float64) bool {
	m := p.s.Model
	for j, x := range p.s.Now.X {
		move := rho * d[j]
		if least := (1 - kept) * (m.Lower[j] - x); move < least {
			move = least
		} else if most := (1 - kept) * (m.Upper[j] - x); move > most {
			move = most
		}
		if p.move[j], p.next[j] = move, x+move; x+move <= m.Lower[j] || x+move >= m.Upper[j] {
			p.next[j] = x // by rounding
		}
	}
	return p.s.Arc.TryPoint(p.next)
}

// tryInside evaluates the point at ρ. It returns the change in the barrier, and leaves the rows' residuals in rows.
func (p *Rules) tryInside(rho float64) (change float64, defined bool) {
	s := p.s
	if !p.tryClipped(p.barrier.direction.D, rho, p.stepper.Kept()) {
		return 0, false
	}
	return p.stepper.Try(rho, p.move, s.Now.C, s.Arc.Trial().C, p.rows), true
}

// takes tries the point at ρ, as a step that promises what one of the given length does.
// It reports whether the filter takes it, and returns its violation.
func (p *Rules) takes(rho, length float64) (taken bool, violation float64) {
	s, b := p.s, &p.barrier
	change, defined := p.tryInside(rho)
	if !defined {
		return false, math.Inf(1)
	}
	change, violation = (change+s.Arc.Trial().F-s.Now.F)/b.unit, p.theta.Size(p.rows)
	slope, rounding := (s.Step.Slope+b.direction.Slope)/b.unit, 10*vector.Epsilon*math.Abs(s.Now.F)/b.unit
	if taken = b.filter.passes(change, violation, length, slope, rounding) && s.Arc.Differentiate(); taken {
		b.filter.take(change, violation, length, slope)
	}
	return taken, violation
}

// searchInside is LS2 from the longest step inside the bounds.
func (p *Rules) searchInside(ctx context.Context) float64 {
	const rounds, progress, shortest = 4, 0.99, 1e-6
	s, b := p.s, &p.barrier
	longest, slope := b.direction.Longest, b.direction.Slope
	taken, violation := p.takes(longest, longest)
	if taken {
		return longest
	}
	bent, rho := false, longest
	for round := 0; round < rounds && s.Settings.Algorithm == 3 && !math.IsInf(violation, 1) && violation > 0 && (bent || violation >= b.filter.now.violation); round++ {
		b.direction, bent = p.stepper.Bend(rho, s.Now.C, s.Arc.Trial().C), true
		b.direction.Slope, rho = slope, b.direction.Longest
		last := violation
		if taken, violation = p.takes(rho, longest); taken {
			s.Step.Corrected = true
			return rho
		} else if !(violation < progress*last) {
			break
		}
	}
	if rho = longest * s.Settings.Beta; bent || b.corrector > 0 { // the second-order term need not descend
		b.direction, _ = p.stepper.Aim(ctx, b.tau, 0)
		if s.TakeInterior(b.direction.D, s.Step.Alpha, b.tau, false); b.corrector > 0 {
			rho = b.direction.Longest
		}
	}
	for ; rho > shortest*b.direction.Longest && ctx.Err() == nil; rho *= s.Settings.Beta {
		if taken, _ = p.takes(rho, rho); taken {
			return rho
		}
	}
	return 0
}

// updateInside is step 6 for τ > 0: a step that the search cuts hard raises α, and others lower it.
func (p *Rules) updateInside(rho float64) {
	const short, hard, first, least = 0.01, 0.01, 1e-4, 1e-8 // the last two in the objective's scale
	s, b := p.s, &p.barrier
	if b.short++; rho > short {
		b.short = 0
	}
	if b.note(rho, b.direction.Longest); rho < hard*b.direction.Longest {
		b.alpha = max(10*s.Step.Alpha, first*s.ObjectiveScale())
	} else if b.alpha /= 10; b.alpha < least*s.ObjectiveScale() {
		b.alpha = 0
	}
	if b.done = b.done && (rho > 0.9 || b.still > 0); rho == 0 {
		b.short = math.MaxInt32
	} else {
		p.stepper.Move(rho, s.Y)
	}
}
