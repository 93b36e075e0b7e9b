package solve

import (
	"context"
	"errors"

	"github.com/sqppen/sqppen/internal/sqp"
	"github.com/sqppen/sqppen/internal/sqp/practical"
	"github.com/sqppen/sqppen/internal/verdict"
)

// This file follows the passes of a run, and stops one that gets nowhere.

// watch spends the budget on the pass just made, and returns any reason to stop the run.
func (d *Driver) watch(ctx context.Context) sqp.Stop {
	s, p := d.s, &d.progress
	if d.settings.Literal {
		return sqp.Stop{}
	}
	renewed := d.budget.spend(s.Residuals.Worst(), d.goal == optimum)
	p.note(s, d.practical.Theta(), d.diverged(), s.Test.Acceptable(d.best.nearest.residuals))
	d.multipliers.note(s, d.practical.Theta())
	d.practical.Allowed.Lower, d.practical.Allowed.Violate = p.sinceHalving < lowerFor, !d.multipliers.unbounded
	switch literal := d.rules == d.paper; {
	case literal && renewed:
		d.starts.literal = false
		d.run(ctx, practical.Plain)
	case p.ranAway(s.Now.X) || p.diverged > 0 && (s.Step.Tau > 0 || !d.best.feasible):
		return noStep("the objective fell without end where the constraints do not hold")
	case literal && p.idle <= patience:
	case literal || d.budget.exhausted() || d.falters() || d.rivalFails():
		return noStep("no step makes progress")
	case d.goal != optimum && s.Feasible():
		return sqp.Stop{Reason: sqp.FirstOrder}
	case p.stuck(s):
		return d.unstick(ctx)
	case d.multipliers.dependent && !d.practical.Allowed.Stabilise && d.mayForgetMultipliers():
		d.practical.Allowed.Stabilise = true
		d.forgetMultipliers(ctx)
	case p.slow() && s.Feasible() && d.mayForgetMultipliers():
		d.forgetMultipliers(ctx)
	}
	return sqp.Stop{}
}

func noStep(detail string) sqp.Stop { return sqp.Stop{Reason: sqp.NoStep, Detail: detail} }

// falters reports whether the first passes at τ = 0 show the start to be too far for the linearised rows to mean much.
// Ten passes, or residuals from which Newton's method converges, vindicate it. Once most of the violation is gone, only a null step counts.
func (d *Driver) falters() bool {
	const fair, passes, left, near = 0.2, 10, 0.01, 1e-4
	s, t := d.s, &d.starts
	if t.tentative && (d.progress.passes > passes || s.Residuals.Worst() < near) {
		t.tentative, t.plain = false, true
	}
	far := s.Residuals.Feasibility >= left*d.best.first.residuals.Feasibility
	d.practical.Allowed.Relax = d.practical.Allowed.Relax || !t.tentative || !far
	return t.tentative && (s.Step.Rho == 0 || far && s.Step.Rho < fair)
}

func (d *Driver) diverged() bool { return d.s.Test.Diverged(d.s.Now, d.best.first.f) }

// unbounded reports whether the latest step shows that f falls without end on the feasible set. If it shows a ray, x moves far along it.
func (d *Driver) unbounded() bool {
	s := d.s
	switch {
	case !s.Feasible() || s.Step.Rho == 0:
		return false
	case d.settings.Literal:
		return d.diverged()
	case !d.best.feasible || !d.best.far(s):
		return false
	}
	far, found := s.Test.Ray(s.Now, s.Step.D, s.Step.Length)
	if found && s.MoveTo(far) {
		s.Measure()
	}
	return found
}

// limit ends a solve that has used up its time or its iterations.
func (d *Driver) limit(ctx context.Context) verdict.Ending {
	s := d.s
	switch err := ctx.Err(); {
	case errors.Is(err, context.DeadlineExceeded):
		return verdict.Ending{Status: verdict.TimeLimit}
	case err != nil:
		return verdict.Ending{Status: verdict.Interrupted}
	case s.Counts.Iterations < s.Settings.MaxIter && s.Counts.NullSteps/nullsPerIteration <= s.Settings.MaxIter:
		return verdict.Ending{}
	case d.goal == optimum && s.Optimal() && d.rules.Direction(ctx).Reason == sqp.FirstOrder: // the check is no iteration
		return verdict.Ending{Status: verdict.Solved}
	}
	return verdict.Ending{Status: verdict.IterationLimit}
}

// nullsPerIteration bounds the null steps. They come in short runs, so only a broken solve has so many.
const nullsPerIteration = 10
