// Package sqp is the loop of Algorithms 1-3 of Bonnans and Launay, with what
// every rule set shares: the subproblem Q_α, the penalty function θ_r and the arc
// of the line search. Numbers such as (15) cite the paper's equations.
package sqp

import (
	"context"
)

// Rules fill in the steps of Algorithms 1-3, literally or for practical use.
// They own α, r and τ.
type Rules interface {
	// Direction solves Q_α(x, M) for d and μ (step 1), unless there is a reason to stop at x.
	Direction(ctx context.Context) Stop
	// ChoosePenalty sets r (steps 2 and 3).
	ChoosePenalty()
	// Descends is test (10): Δ is large enough for a line search.
	Descends() bool
	// Search returns the ρ of LS1 or LS2, or 0, and leaves the new point on the arc (step 5).
	Search(ctx context.Context) float64
	// Update sets the next α and the next multipliers (step 6). It reports
	// whether M changes even if x does not.
	Update(rho float64) bool
	// R returns r.
	R() float64
}

// Reason is why the rules take no step from a point. What it means for the solve is not theirs to say.
type Reason int

// The reasons.
const (
	// FirstOrder: the point passes the rules' stopping test.
	FirstOrder Reason = iota + 1
	// LeastViolation: multipliers prove that the violation cannot fall.
	LeastViolation
	// NoStep: the subproblem or the line search gives none.
	NoStep
	// Hypothesis: the paper assumes this case away.
	Hypothesis
	// Cancelled: the context has ended.
	Cancelled
)

// Stop is a reason with its detail. The zero value means that the loop goes on.
type Stop struct {
	Reason Reason
	Detail string
}

// Reached reports whether the loop stops.
func (s Stop) Reached() bool { return s.Reason != 0 }

// Pass is one pass of the loop of Algorithms 1-3. It calls report while M is still the one that gave d.
func (s *State) Pass(ctx context.Context, rules Rules, report func()) Stop {
	if stop := rules.Direction(ctx); stop.Reached() {
		return stop
	}
	rules.ChoosePenalty()
	rho := 0.0 // a null step
	if rules.Descends() {
		rho = rules.Search(ctx)
	} else if s.Settings.Algorithm == 1 {
		return Stop{Hypothesis, "Δ fails test (10), where Algorithm 1 stops"}
	}
	s.Step.Rho, s.Step.R = rho, rules.R()
	newModel := rules.Update(rho)
	s.move(newModel)
	report()
	if rho > 0 {
		s.Hessian.Learn(s.Arc.Trial(), s.Now, s.Y)
	} else if newModel {
		s.Hessian.Outdate()
	}
	return Stop{}
}

// move makes the accepted trial point the current one, and counts the pass.
func (s *State) move(newModel bool) {
	if s.Step.Tau > 0 {
		s.Counts.BarrierPasses++
	}
	if s.Step.Rho > 0 || newModel {
		s.Counts.Iterations++
	}
	if s.Step.Rho == 0 {
		s.Counts.NullSteps++
	} else {
		if s.Step.Corrected {
			s.Counts.Corrections++
		}
		s.takeTrial()
	}
	s.Measure()
}
