package solver

import (
	"context"
	"errors"
	"strings"

	"github.com/sqppen/sqppen/internal/memory"
	"github.com/sqppen/sqppen/internal/verdict"
)

// Step takes one SQP iteration from the last iterate, for the problem's present bounds and data, as the
// real-time iteration of model predictive control does. It makes no restart and uses no barrier, and once
// the first call has set the memory up it allocates nothing. The status is [IterationLimit] after a move, and
// [Solved] if the point needed none. The result belongs to the Solver, whose next call overwrites it.
// A problem with pairs is refused, and kinks are not lifted.
func (s *Solver) Step(ctx context.Context) (_ *Result, err error) {
	defer memory.Recover(&err)
	if len(s.pairs) > 0 {
		return nil, errors.New("a single step cannot be taken on a problem with complementary pairs")
	}
	start, failure := s.begin(ctx)
	if failure != nil {
		return failure, nil
	}
	end := s.driver.Step(ctx, start, s.stepping)
	s.stepping = end.Status == verdict.IterationLimit
	return s.keepIterate(end), nil
}

// keepIterate makes the state's point the start of the next call, and returns it in the Solver's own result.
func (s *Solver) keepIterate(end verdict.Ending) *Result {
	if s.latest == nil {
		s.latest = s.newResult(0, "")
	}
	s.continueFrom(s.fill(s.latest, end))
	return s.latest
}

// advice returns what to try after a status. docs/statuses.md says more.
func advice(status Status) string {
	switch status {
	case SolvedLoosely:
		return "rounding stopped the last digits; rescale the model, or accept this accuracy"
	case Infeasible:
		return "check those constraints, or try another start"
	case Unbounded:
		return "look for a missing bound or constraint, or an objective of the wrong sense"
	case IterationLimit:
		return "allow more iterations, start nearer to a solution, or check the derivatives and their patterns"
	case TimeLimit:
		return "allow more time, or go on from this point"
	case Interrupted:
		return "go on from this point to finish"
	case EvaluationFailed:
		return "bound the variables to where the functions are defined, or start there"
	case HypothesisFailed:
		return "the practical rules with Algorithm 3 cover this case"
	case Stalled:
		return "check the derivatives and their patterns, rescale the model, or try another start"
	}
	return ""
}

// advise adds what to try to a result's message, unless that is there already.
func advise(r *Result) {
	if text := advice(r.Status); !strings.HasSuffix(r.Message, text) {
		r.Message = strings.TrimPrefix(r.Message+"; "+text, "; ")
	}
}
