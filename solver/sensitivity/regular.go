package sensitivity

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/sqppen/sqppen/internal/local"
)

// This file decides whether a solution is regular.

const (
	// dependent is the scaled singular value, and flat the scaled curvature, that count
	// as zero. Both leave the results about four digits.
	dependent, flat = 1e-11, 1e-12
	// They are larger for a Jacobian and a Hessian from differences, to stay above their errors.
	estimatedDependent, estimatedFlat = 1e-8, 1e-7
	// newtonSteps take a regular solution from the solver's tolerance to rounding.
	newtonSteps = 4
)

// settle factorises the KKT matrix, and checks (8) and (29). A solve stops just
// short of a singular solution, as of x⁴ at 0, where both seem to hold. So it
// takes Newton steps until one leaves the matrix as it was.
func (a *Analysis) settle(ctx context.Context) error {
	last := a.at
	for range newtonSteps {
		err := a.factor(ctx)
		if errors.Is(err, ErrFlat) {
			break
		} else if err != nil {
			return err
		}
		next, err := a.kkt.Advance()
		if err != nil {
			return err
		}
		if last, a.at = a.at, next; a.kkt.Settled(next) {
			return a.factor(ctx)
		}
	}
	// Gradients that are all but dependent look like a lack of curvature.
	vanishing, err := last.Vanishing(ctx, a.at.X(), a.held, true)
	if len(vanishing) > 0 {
		return ErrDependent
	}
	return cmp.Or(err, ErrFlat)
}

// confirmEstimate takes the Hessian's differences again with twice the step. Curvature
// that is only their error, as that of x⁴ at 0 is, then changes.
func (a *Analysis) confirmEstimate() error {
	if err := a.at.EstimateHessian(2); err != nil {
		return err
	}
	again, err := a.at.ExpandWith(a.at.X(), a.at.Y)
	if err == nil && !a.kkt.Settled(again) {
		return ErrFlat
	}
	return err
}

func (a *Analysis) factor(ctx context.Context) error {
	at := a.at
	d, err := local.NewDependence(ctx, at.Gradients(slices.Concat(a.held, a.pinned, a.weak)), at.N, a.dependent)
	if err != nil {
		return err
	}
	if d.Count > 0 {
		return ErrDependent
	}
	// With n positive eigenvalues, H less the shift is positive definite on the null space of B.
	a.kkt = at.KKT(a.held, a.pinned...)
	for _, shift := range []float64{-a.flat, 0} {
		inertia, err := a.kkt.Factor(ctx, shift, 0)
		if err != nil {
			return err
		}
		if inertia.Positive != at.N || inertia.Zero > 0 {
			return ErrFlat
		}
	}
	return nil
}
