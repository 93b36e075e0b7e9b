package ipopt

import (
	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/solver"
)

// A Status is what a solve returns in Ipopt's C interface.
type Status int32

// The statuses that sqppen gives.
const (
	Solved             Status = 0
	Acceptable         Status = 1
	Infeasible         Status = 2
	TinyStep           Status = 3
	Diverging          Status = 4
	Stopped            Status = 5
	IterationLimit     Status = -1
	NoStep             Status = -3
	TimeLimit          Status = -4
	InvalidProblem     Status = -11
	InvalidOption      Status = -12
	InvalidNumber      Status = -13
	NoJacobianPattern  Status = -100
	InsufficientMemory Status = -102
	InternalError      Status = -199
)

// Outcome returns Ipopt's number for an outcome, and its words, which clients search for.
func Outcome(s *keyword.Settings, r *solver.Result) (Status, string) {
	if s.Acceptable(r) {
		return Acceptable, "Solved To Acceptable Level"
	}
	stopped := "Stopped: " + r.Status.String()
	switch r.Status {
	case solver.Solved:
		return Solved, "Optimal Solution Found"
	case solver.Infeasible:
		return Infeasible, "Problem may be infeasible"
	case solver.Unbounded:
		return Diverging, "The problem might be unbounded"
	case solver.IterationLimit:
		return IterationLimit, "Maximum Number of Iterations Exceeded"
	case solver.TimeLimit:
		return TimeLimit, "Maximum CPU Time Exceeded"
	case solver.Interrupted:
		return Stopped, stopped
	case solver.EvaluationFailed:
		return InvalidNumber, stopped
	case solver.SolvedLoosely, solver.Stalled:
		return TinyStep, stopped
	}
	return NoStep, stopped
}

// Phrase is the words of [Outcome].
func Phrase(s *keyword.Settings, r *solver.Result) string {
	_, phrase := Outcome(s, r)
	return phrase
}
