package solve

import (
	"context"
	"math"

	"github.com/sqppen/sqppen/internal/nlp"
	"github.com/sqppen/sqppen/internal/sqp"
	"github.com/sqppen/sqppen/internal/sqp/practical"
	"github.com/sqppen/sqppen/internal/verdict"
)

// This file holds every restart.

// starts records the runs of a solve.
type starts struct {
	runs, inPlace  int
	barrier, plain bool    // a run has begun at the start with τ > 0, and had its full try with τ = 0
	tentative      bool    // the first run gives way to τ > 0 if it falters
	scattered      int     // starts near the given one
	violation      float64 // where the last of them ended
	repeated       bool    // two of them ended alike
	nearest        bool    // a run has begun at the least infeasible point
	diverged       bool    // the objective has been dropped, after a run diverged
	literal        bool    // the paper's rules have taken over since the budget was renewed
	checked        bool    // the practical rules have checked a solution of theirs
	// candidate is the status of best.candidate, while a rival run looks for a lower point.
	candidate verdict.Status
}

// goal is what a run is for.
type goal int

const (
	optimum goal = iota
	// feasibility and farFeasibility drop the objective. They seek a feasible point, and one near where a run diverged to.
	feasibility
	farFeasibility
)

// resume takes in why a run stopped. It starts another, or ends the solve.
func (d *Driver) resume(ctx context.Context, stop sqp.Stop) verdict.Ending {
	s, t := d.s, &d.starts
	takenOver := d.rules == d.paper && !d.settings.Literal
	if !takenOver {
		stop = d.noteStop(stop)
	}
	switch {
	case d.goal == farFeasibility || d.goal == feasibility && s.Feasible():
		return d.regainObjective(ctx)
	case takenOver && stop.Reason == sqp.FirstOrder && !t.checked:
		t.checked = true
		d.run(ctx, practical.Plain) // whose stopping test is the stricter
	case takenOver:
		return d.confirm(ctx, d.status(d.last))
	case stop.Reason == sqp.FirstOrder || stop.Reason == sqp.Hypothesis || d.settings.Literal:
		return d.confirm(ctx, d.status(stop))
	case d.diverged() && d.best.feasible && s.Feasible():
		return verdict.Ending{Status: verdict.Unbounded}
	case d.dropObjective(ctx):
	case d.decided() || !d.startAgain(ctx) && !d.takeOver(ctx):
		return d.confirm(ctx, d.status(stop))
	}
	return verdict.Ending{}
}

// decided reports whether no other start could change the outcome. An iterate was acceptable, or the least violation of affine
// rows is known, or a rival run has failed, or the functions have been undefined wherever two runs tried them.
func (d *Driver) decided() bool {
	s, b, t := d.s, &d.best, &d.starts
	return s.Test.Acceptable(b.nearest.residuals) || b.met && s.Model.Affine() || t.candidate != 0 && !d.beaten() ||
		s.Counts.Iterations == 0 && s.Arc.Failure() != nil && t.runs > 1
}

// unstick answers a standstill with a restart at the same point, a few times at most, and else with a reason to stop.
func (d *Driver) unstick(ctx context.Context) sqp.Stop {
	const most = 3
	s, p := d.s, d.practical
	hopeful := d.starts.inPlace < most && !d.settings.NoRestarts && !s.Test.Acceptable(d.best.nearest.residuals) && s.Counts.Iterations > 0
	switch {
	case p.ViolationIsLeast(ctx):
		return sqp.Stop{Reason: sqp.LeastViolation}
	case hopeful && (s.Feasible() && p.FollowCurvature(ctx) || s.Hessian.Forget()):
		p.ForgetSteps()
		d.progress = newProgress()
	case hopeful && s.NearlyFeasible() && d.mayForgetMultipliers():
		d.forgetMultipliers(ctx)
	case p.FixedR() && s.Step.Relaxed:
		return sqp.Stop{Reason: sqp.Hypothesis, Detail: "Algorithm 1 keeps r fixed, and θ_r has a minimiser that is not feasible"}
	default:
		return noStep("no step makes progress")
	}
	d.starts.inPlace++
	return sqp.Stop{}
}

func (d *Driver) mayForgetMultipliers() bool {
	return d.s.Model.M > 0 && !d.practical.FixedR() && !d.settings.NoRestarts
}

// forgetMultipliers starts afresh at x, with no multipliers and no r. On a degenerate
// model, huge ones renew themselves through M and α, and keep the steps short.
func (d *Driver) forgetMultipliers(ctx context.Context) {
	s := d.s
	clear(s.Y)
	s.Hessian.Outdate()
	s.Step.Relaxed = false
	s.Measure()
	d.practical.Begin(ctx, practical.Plain)
	d.progress = newProgress()
}

// seek begins a run at x with τ = 0, for a goal.
func (d *Driver) seek(ctx context.Context, g goal, x []float64) {
	d.goal, d.starts.tentative = g, false
	d.s.Model.UseObjective(g == optimum, d.s.Now)
	d.s.Restart(x)
	d.run(ctx, practical.Plain)
}

// dropObjective answers the first run that diverges while it is infeasible, and reports whether it did. A
// falling objective hides whether the rows can be met, and so far out a violation is lost beside their terms.
func (d *Driver) dropObjective(ctx context.Context) bool {
	b := &d.best
	if d.starts.diverged || !d.diverged() {
		return false
	}
	d.starts.diverged = true
	if b.diverged.take(d.s); b.feasible {
		d.seek(ctx, farFeasibility, b.diverged.x)
	} else {
		d.seek(ctx, feasibility, b.first.x)
	}
	return true
}

// regainObjective goes on after a run without it. If there are feasible points both near and as far gone as a run that diverged, f is unbounded.
func (d *Driver) regainObjective(ctx context.Context) verdict.Ending {
	s, far := d.s, d.goal == farFeasibility
	switch feasible := s.Feasible(); {
	case !far && d.starts.diverged:
		d.seek(ctx, farFeasibility, d.best.diverged.x)
	case !far:
		d.seek(ctx, optimum, s.Now.X)
	default:
		if d.useObjective(); feasible && d.diverged() {
			return verdict.Ending{Status: verdict.Unbounded}
		}
		d.seek(ctx, optimum, d.best.lowest.x)
	}
	return verdict.Ending{}
}

// startAgain begins a run with the other first τ or from another start, and reports whether one was left.
func (d *Driver) startAgain(ctx context.Context) bool {
	// Packing models use up the starts. From one that is only a placeholder SQP mostly crawls, and so it waits for some.
	const most, blind = 7, 2
	const samePlace = 1e-2 // a relative difference in the violation
	s, b, t := d.s, &d.best, &d.starts
	violation, opening := d.s.Residuals.Absolute.Feasibility, practical.Plain
	t.repeated, t.violation = t.repeated || t.scattered > 0 && math.Abs(violation/t.violation-1) < samePlace, violation
	early := s.Model.NoStart() && t.scattered < blind
	worthwhile := t.scattered < most && !d.everFeasible() && !t.repeated && (t.scattered < blind || s.Counts.Iterations <= s.Settings.MaxIter/2)
	if d.mayUseBarrier() {
		opening = practical.Barrier
	}
	switch may := !d.settings.NoRestarts; {
	case d.budget.exhausted() && d.everFeasible() || t.literal:
		return false
	case (may || t.tentative) && !t.barrier && d.mayUseBarrier():
		d.startFrom(ctx, 0, opening)
	case may && !t.plain && !early:
		d.startFrom(ctx, 0, practical.Plain)
	case may && (early || worthwhile) && !d.budget.exhausted():
		t.scattered++
		d.startFrom(ctx, t.scattered, opening)
	case !t.nearest && !d.everFeasible() && (!b.met || b.lowest.residuals.Feasibility < b.leastViolation.residuals.Feasibility/2):
		t.nearest, d.budget.spent = true, min(d.budget.spent, allowance/2) // a verdict of infeasible needs a minimiser of the violation, and the best one
		d.seek(ctx, feasibility, b.lowest.x)
	default:
		return false
	}
	return true
}

// startFrom begins a run at the start. After round 0 it moves each variable by about its unit.
func (d *Driver) startFrom(ctx context.Context, round int, opening practical.Opening) {
	const widestBox = 1e4 // a wider one says nothing of where the variable belongs
	s, m := d.s, d.s.Model
	d.best.first.returnTo(s)
	for j, x := range s.Now.X {
		switch luck, width := nlp.Scatter(j, -round), m.Upper[j]-m.Lower[j]; {
		case round == 0:
			d.x[j] = x
		case round == 1 && m.NoStart(): // most quantities are positive, and alike
			d.x[j] = s.Scales.Nudge(j, x, 1+luck/10)
		case m.NoStart() && width < widestBox:
			d.x[j] = m.Lower[j] + width*(1+luck)/2
		default:
			d.x[j] = s.Scales.Nudge(j, x, luck)
		}
	}
	s.Restart(d.x)
	d.starts.inPlace, d.starts.tentative = 0, false
	d.run(ctx, opening)
}

// takeOver lets the paper's rules go on from the best point, once for each renewal of the budget, and reports whether
// they do. At a minimiser of the violation, hypothesis (8) is known to fail.
func (d *Driver) takeOver(ctx context.Context) bool {
	if d.starts.literal || d.s.Settings.Algorithm == 1 || d.best.met && !d.everFeasible() {
		return false
	}
	d.seek(ctx, optimum, d.best.lowest.x)
	d.paper.TakeOver(d.practical.Weights())
	d.rules, d.starts.literal = d.paper, true
	return true
}

// confirm ends the solve, unless it is at a solution whose multipliers have grown without bound. Those make
// any point look stationary, so a rival run from a nearby point first looks for a feasible way down.
func (d *Driver) confirm(ctx context.Context, end verdict.Ending) verdict.Ending {
	const nearby = 0.1 // units
	s, b, t := d.s, &d.best, &d.starts
	if t.candidate != 0 && !d.beaten() {
		b.candidate.returnTo(s)
		return verdict.Ending{Status: t.candidate}
	}
	if !d.needsRival() || end.Status > verdict.SolvedLoosely {
		return end
	}
	b.candidate.take(s)
	b.lowest.take(s)
	for j, x := range s.Now.X {
		d.x[j] = s.Scales.Nudge(j, x, nearby*nlp.Scatter(j, 0))
	}
	d.seek(ctx, optimum, d.x)
	b.nearest.take(s)
	t.candidate, d.budget = end.Status, budget{best: s.Residuals.Worst()}
	return verdict.Ending{}
}

func (d *Driver) needsRival() bool {
	return d.multipliers.unbounded && d.starts.candidate == 0 && !d.settings.NoRestarts
}

// beaten reports whether a feasible point lies plainly below the candidate.
func (d *Driver) beaten() bool {
	const plainly = 1e-3 // more than the tolerance on feasibility explains, even where multipliers are huge
	f := d.best.candidate.f
	return d.everFeasible() && d.best.lowest.f < f-plainly*max(math.Abs(f), d.s.Scales.ObjectiveFloor())
}

// rivalFails reports whether a rival run has had its passes, and found nothing.
func (d *Driver) rivalFails() bool {
	return d.starts.candidate != 0 && d.progress.passes > patience && !d.beaten()
}
