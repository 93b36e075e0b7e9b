package ipopt

import (
	"context"
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/internal/local"
	"github.com/sqppen/sqppen/solver"
)

// An Acceptance follows Ipopt's rule for a solve that cannot reach tol. It ends after acceptable_iter
// acceptable iterations in a row, and if it stalls it returns to the last acceptable point.
type Acceptance struct {
	settings *keyword.Settings
	problem  *local.Problem
	stop     context.CancelFunc

	objective float64 // of the iteration before
	inARow    int
	// stopped says that stop was called, and last is the latest acceptable point.
	stopped bool
	last    *solver.Result
}

// NewAcceptance returns the rule for one solve of p, which stop ends. It is nil, and does nothing, if
// the settings do not ask for it, or if the records are not of p itself: with pairs, or with many starts.
func NewAcceptance(ctx context.Context, s *keyword.Settings, p *solver.Problem, stop context.CancelFunc) *Acceptance {
	if s.AcceptableIterations() == 0 || s.Questions.Starts > 1 {
		return nil
	}
	whole, err := local.New(ctx, p)
	if err != nil {
		return nil // the solve reports a fault in p
	}
	return &Acceptance{settings: s, problem: whole, stop: stop, objective: math.Inf(1)}
}

// Iteration takes the records of [solver.Options.Callback].
func (a *Acceptance) Iteration(it *solver.Iteration) {
	if a == nil || it.Null || a.stopped {
		return
	}
	change := min(math.Abs(it.Objective-a.objective)/max(1, math.Abs(it.Objective)), 1e10) // the start's is within the default
	a.objective = it.Objective
	r := a.accept(it, change)
	if r == nil {
		a.inARow = 0
		return
	}
	a.last, a.inARow = r, a.inARow+1
	if a.stopped = a.inARow >= a.settings.AcceptableIterations(); a.stopped {
		a.stop()
	}
}

// accept returns the point of a record if it is acceptable. Only where the relative residuals
// pass are the functions evaluated, for the absolute ones.
func (a *Acceptance) accept(it *solver.Iteration, change float64) *solver.Result {
	if !a.settings.WithinAcceptable(it.Residuals, solver.Residuals{}, change) {
		return nil
	}
	r := &solver.Result{X: slices.Clone(it.X), Y: slices.Clone(it.Y), Z: slices.Clone(it.Z), Objective: it.Objective, Residuals: it.Residuals}
	at, err := a.problem.Expand(r.X)
	if err != nil {
		return nil
	}
	y, err := a.problem.Multipliers(r)
	if err != nil {
		return nil
	}
	if r.Constraints, r.Absolute = at.Values[at.N:], at.Residuals(y); !a.settings.WithinAcceptable(r.Residuals, r.Absolute, change) {
		return nil
	}
	return r
}

// Conclude replaces the result of a solve that the rule ended, or that stalled after an acceptable point.
func (a *Acceptance) Conclude(r *solver.Result) {
	if a == nil || a.last == nil {
		return
	}
	fellShort := r.Status == solver.Stalled || r.Status == solver.SolvedLoosely && !a.settings.Acceptable(r)
	if !fellShort && (!a.stopped || r.Status != solver.Interrupted) {
		return
	}
	last := a.last
	if !slices.Equal(r.X, last.X) { // so these are of another point
		opts, _ := a.settings.Options() // the solve has run with them
		r.VarActivity, r.RowActivity, r.Feasible = nil, nil, last.Residuals.Feasibility <= opts.Tol
	}
	r.X, r.Y, r.Z, r.Objective, r.Constraints, r.Residuals, r.Absolute = last.X, last.Y, last.Z, last.Objective, last.Constraints, last.Residuals, last.Absolute
	r.Status, r.Message = solver.SolvedLoosely, "the point is within acceptable_tol, and the solve did not reach tol"
}
