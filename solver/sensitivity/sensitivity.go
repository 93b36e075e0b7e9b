// Package sensitivity tells how a solution changes with the problem's data,
// without solving the problem again.
//
// A parameter is a variable that is held by its bounds or by a row of its own,
// and changing it is a [Shift] of those bounds.
package sensitivity

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sqppen/sqppen/internal/local"
	"github.com/sqppen/sqppen/solver"
)

// The reasons for which a solution has no sensitivities.
var (
	// ErrDependent says that LICQ fails, which is the paper's hypothesis (8).
	ErrDependent = errors.New("the gradients of the active constraints are dependent (LICQ fails)")
	// ErrFlat says that the paper's condition (29) fails.
	ErrFlat = errors.New("the Hessian is not positive definite along the active constraints (the strong second-order condition fails)")
	// ErrOneSided says that the solution has a kink: [Analysis.Step] still applies.
	ErrOneSided = errors.New("an active constraint has no multiplier, so the solution has only one-sided derivatives")
)

// MaxReduced is the most variables in a reduced Hessian, which is dense and costs a solve for each.
const MaxReduced = 1000

// Analysis is a regular solution with its KKT matrix factorised. It serves one goroutine.
type Analysis struct {
	at *local.Expansion
	// held are the equalities and the constraints with a multiplier, and weak the other active ones.
	held, weak []int
	// idle are the variables of [Analysis.Idle], and pinned those of them that are kept in place.
	idle, pinned []int
	// tied are the active constraints that repeat others, and so are neither held nor weak.
	tied []int
	kkt  *local.KKT
	// dependent and flat are the tolerances that the accuracy of the derivatives allows.
	dependent, flat float64
}

// Shift moves both bounds of some variables and rows, each by the amount at its index.
type Shift struct{ Vars, Rows map[int]float64 }

// Point is a solution, or its derivative, with the fields and signs of [solver.Result].
type Point struct {
	Objective float64
	X, Y, Z   []float64
}

// At analyses the solution r of p. If that is not regular, the error is [ErrDependent]
// or [ErrFlat]. A missing Hessian comes from finite differences over HessianPattern, or
// over the dense matrix; without first derivatives too, the results have about five digits.
func At(ctx context.Context, p *solver.Problem, r *solver.Result) (*Analysis, error) {
	q, err := local.New(ctx, p)
	if err != nil {
		return nil, err
	}
	y, err := q.Multipliers(r)
	if err != nil {
		return nil, err
	}
	if !local.Solved(r.Status) {
		return nil, fmt.Errorf("the status is %q, so there is no solution to analyse", r.Status)
	}
	a := &Analysis{dependent: dependent, flat: flat}
	if q.EstimatedJacobian {
		a.dependent = estimatedDependent
	}
	if p.Hessian == nil {
		a.flat = estimatedFlat
		if err := q.EstimateHessian(1); err != nil {
			return nil, err
		}
	}
	if a.at, err = q.ExpandWith(r.X, y); err != nil {
		return nil, err
	}
	a.held, a.weak = a.at.Active()
	a.setImpliedAside()
	if err := a.setIdleAside(ctx); err != nil {
		return nil, err
	}
	if err = a.settle(ctx); err == nil && p.Hessian == nil {
		err = a.confirmEstimate()
	}
	if err != nil {
		return nil, err
	}
	return a, nil
}

// Derivative returns the rate at which the solution changes along a shift.
func (a *Analysis) Derivative(shift Shift) (*Point, error) {
	moves, err := a.spread(shift)
	if err != nil {
		return nil, err
	}
	if len(a.weak) > 0 {
		return nil, ErrOneSided
	}
	dx, dy := a.kkt.Response(make([]float64, a.at.N), moves)
	if a.separates(moves, dx) {
		return nil, ErrDependent
	}
	return a.point(floats.Dot(a.at.G, dx), dx, dy), nil
}

// InverseReducedHessian returns the block of the inverse KKT matrix for the
// given variables. Where they are a choice of all the independent ones, it is
// the inverse of the Hessian of the Lagrangian reduced to them. For a sum of
// squares with residual variance σ², 2σ² times it estimates their covariance.
// It is positive semidefinite for a maximisation too.
func (a *Analysis) InverseReducedHessian(ctx context.Context, vars []int) (*mat.SymDense, error) {
	if len(vars) == 0 || len(vars) > MaxReduced {
		return nil, fmt.Errorf("a reduced Hessian needs from 1 to %d variables, and %d are given", MaxReduced, len(vars))
	}
	for _, j := range vars {
		if j < 0 || j >= a.at.N {
			return nil, fmt.Errorf("there is no variable %d among %d", j, a.at.N)
		}
		if _, idle := slices.BinarySearch(a.idle, j); idle {
			return nil, ErrFlat
		}
	}
	inverse := mat.NewSymDense(len(vars), nil)
	rhs := make([]float64, a.at.N+len(a.held)+len(a.pinned))
	for col, j := range vars {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		rhs[j] = 1
		column := a.kkt.Solve(rhs)
		rhs[j] = 0
		for row, i := range vars[:col+1] {
			inverse.SetSym(row, col, column[i])
		}
	}
	return inverse, nil
}

// spread returns the move of each constraint.
func (a *Analysis) spread(shift Shift) ([]float64, error) {
	moves := make([]float64, a.at.N+a.at.M)
	fill := func(kind string, dst []float64, amounts map[int]float64) error {
		for i, amount := range amounts {
			if i < 0 || i >= len(dst) || math.IsNaN(amount-amount) {
				return fmt.Errorf("the shift of each %s must be finite, and its index from 0 to %d", kind, len(dst)-1)
			}
			dst[i] = amount
		}
		return nil
	}
	return moves, errors.Join(fill("variable", moves[:a.at.N], shift.Vars), fill("row", moves[a.at.N:], shift.Rows))
}

// point restores the problem's own signs.
func (a *Analysis) point(f float64, x, y []float64) *Point {
	n := a.at.N
	for k := range y {
		y[k] = a.at.Sense*y[k] + 0 // +0 drops the sign of −0
	}
	for _, j := range a.idle {
		x[j], y[j] = math.NaN(), 0
	}
	return &Point{Objective: a.at.Sense * f, X: x, Z: y[:n:n], Y: y[n:]}
}
