// Package program makes functions on a tape into a problem for package solver.
// It serves .nl files, SIF files and models written in Go alike.
package program

import (
	"context"
	"errors"
	"fmt"

	"github.com/sqppen/sqppen/internal/expr"
	"github.com/sqppen/sqppen/internal/memory"
	"github.com/sqppen/sqppen/solver"
)

// Settings say how a system is evaluated.
type Settings struct {
	// NoObjective asks only for a feasible point.
	NoObjective bool
	// NoHessian leaves out the Hessian, and the cost of finding its pattern.
	NoHessian bool
	// Threads is the most goroutines that evaluate. It never changes a result.
	Threads int
	// Imported has a function for each that the tape calls.
	Imported []expr.Imported
	// Params holds the values of the tape's parameters, if it has any. They may change between solves.
	Params *[]float64
	// Name is what errors call a row, or [expr.ObjectiveRow].
	Name func(row int) string

	// depth is how often the functions have been lifted.
	depth int
}

// Attach gives p the system's functions, their derivatives and patterns, its linear
// rows, and a way on from its kinks. They have a workspace of their own, which it returns.
func Attach(p *solver.Problem, system *expr.System, s Settings) (_ *expr.Evaluator, err error) {
	defer memory.Recover(&err)
	e := system.NewEvaluator(s.Imported, s.Name)
	e.UseParams(s.Params)
	if s.Threads > 1 {
		e.SetThreads(s.Threads)
	}
	rows, cols := system.JacobianPattern()
	p.Constraints, p.Jacobian, p.JacobianPattern = e.Constraints, e.Jacobian, &solver.Pattern{Rows: rows, Cols: cols}
	p.LinearRows = system.AffineRows()
	if !s.NoObjective {
		p.Objective, p.Gradient = e.Objective, e.Gradient
	}
	if system.Kinks() > 0 {
		p.Lift = func(
			ctx context.Context, p *solver.Problem, opts solver.Options, smooth func(context.Context) (*solver.Result, error),
		) (*solver.Result, error) {
			return (&kinked{e: e, settings: s, p: p, opts: opts}).solve(ctx, smooth)
		}
	}
	if s.NoHessian {
		return e, nil
	}
	h, err := e.NewHessian()
	if short, ranOut := errors.AsType[*memory.Error](err); ranOut {
		short.Use = memory.Hessian // whichever of its parts it was
		return nil, short
	} else if err != nil {
		return nil, fmt.Errorf("the exact Hessian needs %w; use hessian=lbfgs", err)
	}
	rows, cols = h.Pattern()
	p.Hessian, p.HessianPattern = h.Eval, &solver.Pattern{Rows: rows, Cols: cols}
	return e, nil
}
