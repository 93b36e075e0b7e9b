// Package solver finds local solutions of smooth nonlinear programs by the SQP
// method of J. F. Bonnans and G. Launay, "Sequential quadratic programming with
// penalization of the displacement". Numbers such as (15) cite its equations.
package solver

import (
	"context"
	"fmt"

	"github.com/sqppen/sqppen/internal/memory"
	"github.com/sqppen/sqppen/internal/sqp/plan"

	"github.com/sqppen/sqppen/internal/mpec"
	"github.com/sqppen/sqppen/internal/nlp"
	"github.com/sqppen/sqppen/internal/sqp"
	"github.com/sqppen/sqppen/internal/sqp/paper"
	"github.com/sqppen/sqppen/qpsolve"
)

// Solve looks for a local solution of p. It returns an error only for bad
// input or a lack of memory; every mathematical outcome, and cancellation of
// ctx, is a [Status]. Concurrent solves are independent.
func Solve(ctx context.Context, p *Problem, opts Options) (*Result, error) {
	s, err := NewSolver(p, opts)
	if err != nil {
		return nil, err
	}
	return s.Solve(ctx)
}

// Solver solves one problem again and again as its bounds, its start or the data
// behind its functions change. It keeps the analysis of the sparsity, its memory,
// the working set and any quasi-Newton matrix. A change in which variables are
// fixed costs a new analysis. A Solver serves one goroutine.
type Solver struct {
	opts      Options
	problem   *nlp.Problem
	pairs     []mpec.Pair
	withLift  *Problem // nil unless the problem has a Lift
	presolver *nlp.Presolver
	analysis  qpsolve.Analysis

	state    *sqp.State
	method   method
	reporter func()
	record   *recorder
}

// A method runs the main loop from the state's point to an ending.
type method interface {
	Run(ctx context.Context, report func()) sqp.Ending
}

// NewSolver checks a problem and its options. It copies the bounds and the
// start, and keeps the rest of p, which must not change.
func NewSolver(p *Problem, opts Options) (*Solver, error) {
	if err := opts.Validate(); err != nil {
		return nil, err
	}
	s, err := newSolver(p.internal(), opts)
	if err != nil {
		return nil, err
	}
	if err := s.setPairs(p.Pairs); err != nil {
		return nil, err
	}
	if p.Lift != nil && opts.Rules != Paper {
		s.withLift = new(*p)
	}
	if opts.WarmStart != nil {
		if err := s.SetStart(opts.WarmStart); err != nil {
			return nil, err
		}
	}
	return s, nil
}

func newSolver(p *nlp.Problem, opts Options) (*Solver, error) {
	problem, err := nlp.Complete(p)
	if err != nil {
		return nil, err
	}
	s := &Solver{opts: opts, problem: problem, presolver: nlp.NewPresolver(problem, opts.Rules != Paper)}
	s.reporter = s.report
	s.ownStart()
	return s, nil
}

// SetBounds replaces the variables' bounds. After an error they are as they were.
func (s *Solver) SetBounds(lower, upper []float64) error { return s.problem.SetBounds(lower, upper) }

// SetRowBounds replaces the rows' bounds. After an error they are as they were.
func (s *Solver) SetRowBounds(lower, upper []float64) error {
	return s.problem.SetRowBounds(lower, upper)
}

// Solve looks for a local solution. The first call starts from the problem's
// start, and each later one from the result before it, unless [Solver.SetStart]
// or [Solver.Restart] came between. Each result is the caller's to keep.
func (s *Solver) Solve(ctx context.Context) (_ *Result, err error) {
	defer memory.Recover(&err)
	if s.opts.MaxTime > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, s.opts.MaxTime)
		defer cancel()
	}
	if s.withLift != nil {
		return s.solveWithLift(ctx)
	}
	s.presolver.Counts, s.problem.Context = nlp.Counts{}, ctx
	if crossed := s.problem.CrossedBounds(); crossed != "" {
		return s.unstarted(Infeasible, crossed), nil
	}
	if len(s.pairs) > 0 {
		return s.solvePairs(ctx)
	}
	model, start, err := s.presolver.Start()
	if err != nil && ctx.Err() == context.DeadlineExceeded {
		return s.unstarted(TimeLimit, "the time ran out before the start had been evaluated"), nil
	} else if err != nil && ctx.Err() != nil {
		return s.unstarted(Interrupted, "the start had not yet been evaluated"), nil
	} else if err != nil {
		return s.unstarted(EvaluationFailed, fmt.Sprintf("the functions are undefined at the start and around it: %v", err)), nil
	}
	if err := s.prepare(model); err != nil {
		return nil, err
	}
	s.state.Begin(start)
	s.report()
	r := s.result(s.state.Finish(s.method.Run(ctx, s.reporter)))
	s.continueFrom(r)
	return r, nil
}

// prepare sets the method up for a model, unless it is the last solve's.
func (s *Solver) prepare(model *nlp.Model) error {
	if s.state != nil && s.state.Model == model {
		return nil
	}
	state, err := sqp.New(model, s.opts.settings(), s.analysis)
	if err != nil {
		return err
	}
	if s.state, s.analysis, s.record = state, state.QP.Analysis(), nil; s.opts.Rules == Paper {
		s.method = paper.New(state)
	} else {
		s.method = plan.New(state)
	}
	return nil
}
