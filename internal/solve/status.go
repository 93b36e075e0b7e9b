package solve

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/sqppen/sqppen/internal/sqp"
	"github.com/sqppen/sqppen/internal/verdict"
)

// This file gives a solve its status.

// noteStop takes in why a run stopped, and returns that unless it is a solution whose violation is only hidden.
func (d *Driver) noteStop(stop sqp.Stop) sqp.Stop {
	s, b := d.s, &d.best
	switch {
	case stop.Reason == sqp.FirstOrder && d.goal == optimum:
		if end := d.unmask(); end.Reached() {
			stop = noStep(end.Message)
			b.first.returnTo(s)
			b.begin(s)
		}
	case stop.Reason == sqp.LeastViolation && !d.everFeasible():
		if !b.met || s.Residuals.Feasibility < b.leastViolation.residuals.Feasibility {
			b.leastViolation.take(s)
		}
		b.met = true
	}
	d.last = stop
	return stop
}

// unmask returns a failure if a row passes at x only beside terms that are not there.
func (d *Driver) unmask() verdict.Ending {
	s := d.s
	i, found := s.Test.HiddenViolation(s.Now)
	if !found {
		return verdict.Ending{}
	}
	return verdict.Ending{Status: verdict.Stalled, Message: fmt.Sprintf(
		"%s is violated by %.3g, and its derivatives are far larger than its changes, as at 0/0", s.Model.RowName(i), s.Model.Violation(i, s.Now.C[i]))}
}

// status ends a solve that has no run left, at the nearest to a solution that it has been.
func (d *Driver) status(stop sqp.Stop) verdict.Ending {
	s, b := d.s, &d.best
	switch d.useObjective(); {
	case stop.Reason == sqp.FirstOrder:
		return verdict.Ending{Status: verdict.Solved}
	case stop.Reason == sqp.Hypothesis:
		return verdict.Ending{Status: verdict.HypothesisFailed, Message: stop.Detail}
	case s.Test.Acceptable(b.nearest.residuals):
		b.nearest.returnTo(s)
		return cmp.Or(d.unmask(), verdict.Ending{Status: verdict.SolvedLoosely})
	case d.infeasible():
		b.leastViolation.returnTo(s)
		return verdict.Ending{Status: verdict.Infeasible, Message: s.Test.WorstRows(s.Now)}
	case s.Arc.Failure() != nil:
		return verdict.Ending{Status: verdict.EvaluationFailed, Message: s.Arc.Failure().Error()}
	}
	return verdict.Ending{Status: verdict.Stalled, Message: cmp.Or(stop.Detail, "no start led to a solution")}
}

// everFeasible reports whether some iterate met the rows within the looser tolerance.
func (d *Driver) everFeasible() bool { return d.s.Test.NearlyFeasible(d.best.lowest.residuals) }

// infeasible reports whether a minimiser of the violation was met that says something
// of the model. No iterate may have been much nearer to feasible. And of nonlinear
// rows, a tiny part of the first violation is more likely a tiny quantity stuck on its bound.
func (d *Driver) infeasible() bool {
	const muchNearer, tiny, ofTheFirst = 100, 1e-4, 1e-6
	b, least := &d.best, d.best.leastViolation.residuals
	tinyPart := min(least.Feasibility, least.Absolute.Feasibility) <= tiny && least.Feasibility <= ofTheFirst*b.first.residuals.Feasibility
	return b.met && !d.everFeasible() && (d.s.Model.Affine() || least.Feasibility < muchNearer*b.lowest.residuals.Feasibility && !tinyPart)
}

// useObjective ends a run without the objective.
func (d *Driver) useObjective() {
	if s := d.s; d.goal != optimum {
		d.goal = optimum
		s.Model.UseObjective(true, s.Now)
		s.Scales.Observe(s.Now)
		s.Measure()
	}
}

// Finish moves from the last iterate to the point that goes with an ending. To a failure it adds what was wrong with the Hessian, if anything.
func (d *Driver) Finish(end verdict.Ending) verdict.Ending {
	switch end.Status {
	case verdict.IterationLimit, verdict.TimeLimit, verdict.Interrupted, verdict.Stalled, verdict.EvaluationFailed:
		d.best.lowest.returnTo(d.s)
		if err := d.s.Hessian.Failure(); err != nil {
			end.Message = strings.TrimPrefix(end.Message+"; "+err.Error(), "; ")
		}
	}
	return end
}
