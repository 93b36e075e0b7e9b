// Package solver finds local solutions of smooth nonlinear programs by the SQP
// method of J. F. Bonnans and G. Launay, "Sequential quadratic programming with
// penalization of the displacement". Numbers such as (15) cite its equations.
package solver

import (
	"context"
	"errors"
)

// Solve looks for a local solution of p. It returns an error only for bad
// input; every mathematical outcome, and cancellation of ctx, is a [Status].
// Concurrent solves are independent.
func Solve(_ context.Context, _ *Problem, opts Options) (*Result, error) {
	if err := opts.Validate(); err != nil {
		return nil, err
	}
	return nil, errors.New("the main loop is not written yet")
}
