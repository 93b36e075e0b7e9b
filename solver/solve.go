// Package solver finds local solutions of smooth nonlinear programs by the SQP
// method of J. F. Bonnans and G. Launay, "Sequential quadratic programming with
// penalization of the displacement". Numbers such as (15) cite its equations.
package solver

import (
	"context"
	"errors"
	"fmt"
)

// Solve looks for a local solution of p. It returns an error only for bad
// input; every mathematical outcome, and cancellation of ctx, is a [Status].
// Concurrent solves are independent.
func Solve(ctx context.Context, p *Problem, opts Options) (*Result, error) {
	if err := opts.Validate(); err != nil {
		return nil, err
	}
	p, err := complete(p)
	if err != nil {
		return nil, err
	}
	if err := startFrom(p, opts.WarmStart); err != nil {
		return nil, err
	}
	if opts.MaxTime > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, opts.MaxTime)
		defer cancel()
	}
	s := &sqp{opts: opts}
	if end := s.start(p); end.reached() {
		return s.unstarted(p, end), nil
	}
	if err := s.setUp(); err != nil {
		return nil, err
	}
	return s.result(s.iterate(ctx)), nil
}

// startFrom replaces p's start by an earlier result, if there is one.
func startFrom(p *Problem, earlier *Result) error {
	if earlier == nil {
		return nil
	}
	n, m := len(p.X0), len(p.RowLower)
	fits := func(length, want int) bool { return length == 0 || length == want }
	if len(earlier.X) != n || !fits(len(earlier.Y), m) || !fits(len(earlier.Z), n) ||
		!fits(len(earlier.VarActivity), n) || !fits(len(earlier.RowActivity), m) {
		return fmt.Errorf("the warm start does not fit %d variables and %d rows: it has %d and %d", n, m, len(earlier.X), len(earlier.Y))
	}
	if !finite(earlier.X) || !finite(earlier.Y) || !finite(earlier.Z) {
		return errors.New("the warm start holds a NaN or an infinity")
	}
	p.X0, p.Y0, p.Z0 = earlier.X, earlier.Y, earlier.Z
	p.VarActivity0, p.RowActivity0 = earlier.VarActivity, earlier.RowActivity
	return nil
}
