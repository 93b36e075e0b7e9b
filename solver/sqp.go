package solver

import (
	"context"
	"errors"
)

// sqp is the state of one solve. Multipliers hold the variables' first and the
// rows' after them, with the signs of [Result.Y]: the paper's μ is their negative.
type sqp struct {
	opts   Options
	model  *model
	counts Counts
	rules  rules

	now, trial *point
	y          []float64 // the multipliers at now
	scratch    []float64 // multipliers on trial
	gauge      gauge
	residuals  Residuals
	best       incumbent

	hessian hessianModel
	qp      *subproblem
	merit   penaltyFunction
	alpha   float64 // α, the penalty on the displacement
	step    step
	failure error // why the latest trial point was undefined, if it was

	record *recorder
}

// rules fills in the steps of Algorithms 1-3, literally or for practical use.
type rules interface {
	// conclude is the stopping test, which the paper does not have.
	conclude(ctx context.Context) ending
	// direction solves Q_α(x, M) for d and μ (step 1).
	direction(ctx context.Context) ending
	// choosePenalty sets r (steps 2 and 3).
	choosePenalty()
	// descends is test (10): Δ is large enough for a line search.
	descends() bool
	// search finds ρ by LS1 or LS2, and leaves the new point in trial (step 5).
	search(ctx context.Context)
	// updateAlpha sets the next α and the next multipliers (step 6).
	updateAlpha()
}

// iterate is the main loop of Algorithms 1-3.
func (s *sqp) iterate(ctx context.Context) ending {
	s.report()
	for {
		if end := s.rules.conclude(ctx); end.reached() {
			return end
		}
		if end := s.limit(ctx); end.reached() {
			return end
		}
		if end := s.rules.direction(ctx); end.reached() {
			return end
		}
		s.rules.choosePenalty()
		switch {
		case s.rules.descends():
			s.rules.search(ctx)
		case s.opts.Algorithm == 1:
			return ending{HypothesisFailed, "Δ fails test (10), where Algorithm 1 stops"}
		default:
			s.step.rho = 0 // a null step
		}
		s.rules.updateAlpha()
		s.move()
		s.report()
		s.hessian.update(s)
	}
}

// move makes the accepted trial point the current one.
func (s *sqp) move() {
	if s.step.rho == 0 {
		s.counts.NullSteps++
		if s.step.newMultipliers {
			s.counts.Iterations++
		}
	} else {
		s.counts.Iterations++
		if s.step.corrected {
			s.counts.Corrections++
		}
		s.now, s.trial = s.trial, s.now
		s.gauge.observe(s.now)
	}
	s.residuals = s.gauge.residuals(s.now, s.y)
	s.best.offer(s)
}

// ending is why a solve stops. The zero value means that it goes on.
type ending struct {
	status  Status
	message string
}

func (e ending) reached() bool { return e.status != 0 }

func (s *sqp) limit(ctx context.Context) ending {
	// Null steps come in short runs, so only a broken solve has this many per iteration.
	const nullsPerIteration = 10
	if s.counts.Iterations >= s.opts.MaxIter || s.counts.NullSteps/nullsPerIteration > s.opts.MaxIter {
		return ending{status: IterationLimit}
	}
	return cancelled(ctx)
}

func cancelled(ctx context.Context) ending {
	switch err := ctx.Err(); {
	case errors.Is(err, context.DeadlineExceeded):
		return ending{status: TimeLimit}
	case err != nil:
		return ending{status: Interrupted}
	}
	return ending{}
}
