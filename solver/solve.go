// Package solver finds local solutions of smooth nonlinear programs by the SQP
// method of J. F. Bonnans and G. Launay, "Sequential quadratic programming with
// penalization of the displacement". Numbers such as (15) cite its equations.
package solver

import (
	"context"
	"errors"
	"fmt"

	"github.com/sqppen/sqppen/internal/linalg/kkt"
	"github.com/sqppen/sqppen/internal/memory"
	"github.com/sqppen/sqppen/internal/verdict"

	"github.com/sqppen/sqppen/internal/mpec"
	"github.com/sqppen/sqppen/internal/nlp"
	driver "github.com/sqppen/sqppen/internal/solve"
	"github.com/sqppen/sqppen/internal/sqp"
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
// the working set and any quasi-Newton matrix. Freeing a variable that has
// been fixed since the first solve costs a new analysis. A Solver serves one goroutine.
type Solver struct {
	opts      Options
	problem   *nlp.Problem
	pairs     []mpec.Pair
	withLift  *Problem // nil unless the problem has a Lift
	presolver *nlp.Presolver
	analysis  kkt.Analysis

	state    *sqp.State
	driver   *driver.Driver
	latest   *Result // the last iterate
	stepping bool    // the last call was one of Step that moved
	record   *recorder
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
	s.ownStart()
	return s, nil
}

// SetBounds replaces the variables' bounds. After an error they are as they were.
func (s *Solver) SetBounds(lower, upper []float64) error { return s.problem.SetBounds(lower, upper) }

// SetRowBounds replaces the rows' bounds. After an error they are as they were.
func (s *Solver) SetRowBounds(lower, upper []float64) error {
	return s.problem.SetRowBounds(lower, upper)
}

// Solve looks for a local solution. The first call starts from the problem's start, and each later one from the
// result before it, or from the last iterate if the limit on iterations ended that, unless [Solver.SetStart]
// or [Solver.Restart] came between. Each result is the caller's to keep.
func (s *Solver) Solve(ctx context.Context) (*Result, error) {
	r, err := s.solve(ctx)
	if err == nil {
		advise(r)
	}
	return r, err
}

func (s *Solver) solve(ctx context.Context) (_ *Result, err error) {
	defer memory.Recover(&err)
	if s.opts.MaxTime > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, s.opts.MaxTime)
		defer cancel()
	}
	if s.stepping = false; s.withLift != nil {
		return s.solveWithLift(ctx)
	}
	if len(s.pairs) > 0 && s.problem.CrossedBounds() == "" {
		s.problem.Context = ctx
		return s.solvePairs(ctx)
	}
	start, failure := s.begin(ctx)
	if failure != nil {
		return failure, nil
	}
	end := s.driver.Solve(ctx, start)
	if end.Status == verdict.IterationLimit {
		s.keepIterate(end)
	}
	r := s.fill(s.newResult(0, ""), s.driver.Finish(end))
	if end.Status != verdict.IterationLimit {
		s.continueFrom(r)
	}
	return r, nil
}

// begin sets the method up and returns its first point, or else the result of a solve that cannot start.
func (s *Solver) begin(ctx context.Context) (*nlp.Point, *Result) {
	s.presolver.Counts, s.problem.Context = nlp.Counts{}, ctx
	if crossed := s.problem.CrossedBounds(); crossed != "" {
		return nil, s.unstarted(Infeasible, crossed)
	}
	switch model, start, err := s.start(ctx); {
	case err == nil:
		s.prepare(model)
		return start, nil
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		return nil, s.unstarted(TimeLimit, "the time ran out before the start had been evaluated")
	case ctx.Err() != nil:
		return nil, s.unstarted(Interrupted, "the start had not yet been evaluated")
	default:
		return nil, s.unstarted(EvaluationFailed, fmt.Sprintf("the functions are undefined at the start and around it: %v", err))
	}
}

// start returns the model and its first point. A start at which the functions are undefined is moved onto the affine rows.
func (s *Solver) start(ctx context.Context) (*nlp.Model, *nlp.Point, error) {
	model, start, err := s.presolver.Start(s.problem.X0)
	for try := 0; try < 2 && err != nil && ctx.Err() == nil; try++ {
		if x := driver.OntoAffineRows(ctx, s.problem, try > 0); x != nil {
			if model, start, again := s.presolver.Start(x); again == nil {
				return model, start, nil
			}
		}
	}
	return model, start, err
}

// prepare sets the method up for a model, unless it is the last solve's.
func (s *Solver) prepare(model *nlp.Model) {
	if s.state == nil || s.state.Model != model {
		s.state = sqp.New(model, s.opts.settings(), s.analysis)
		s.driver = driver.New(s.state, driver.Settings{Literal: s.opts.Rules == Paper, Barrier: driver.Barrier(s.opts.Barrier), NoRestarts: s.opts.NoRestarts}, s.report)
		s.analysis, s.record, s.stepping = s.state.QP.Analysis(), nil, false
	}
}
