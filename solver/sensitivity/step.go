package sensitivity

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/linalg/sparse"
	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/local"
	"github.com/sqppen/sqppen/solver"
)

// Step estimates the solution after a shift, by solving the quadratic subproblem
// at the present one with the bounds moved. Constraints may therefore become
// active or inactive. The error is of second order in the shift, and there is none
// if the objective is quadratic and the rows are linear.
func (a *Analysis) Step(ctx context.Context, shift Shift) (*Point, error) {
	moves, err := a.spread(shift)
	if err != nil {
		return nil, err
	}
	at := a.at
	lower, upper := slices.Clone(moves), slices.Clone(moves)
	for k, v := range at.Values {
		lower[k] += at.Low[k] - v
		upper[k] += at.High[k] - v
	}
	d, y := a.kkt.Newton(moves)
	if !a.sameActiveSet(d, y, lower, upper) {
		if d, y, err = a.subproblem(ctx, lower, upper); err != nil {
			return nil, err
		}
	}
	f := at.F + a.quadratic(d)
	for j, x := range at.X() {
		d[j] = min(max(x+d[j], at.Low[j]+moves[j]), at.High[j]+moves[j])
	}
	return a.point(f, d, y), nil
}

// sameActiveSet reports whether the step that keeps the held constraints solves the subproblem.
func (a *Analysis) sameActiveSet(d, y, lower, upper []float64) bool {
	rates, size := a.at.Rates(d), vector.NormInf(d)
	for _, k := range a.held {
		if _, side := a.at.Nearest(k); !a.at.Equality(k) && side*y[k] < 0 {
			return false
		}
		rates[k] = min(max(rates[k], lower[k]), upper[k])
	}
	for k, rate := range rates {
		if noise := a.rounding(k, size); !(lower[k]-noise <= rate && rate <= upper[k]+noise) {
			return false
		}
	}
	return true
}

// quadratic returns gᵀd + ½dᵀHd.
func (a *Analysis) quadratic(d []float64) float64 {
	hd := make([]float64, len(d))
	a.at.H.AddMulSym(hd, d)
	return floats.Dot(a.at.G, d) + floats.Dot(hd, d)/2
}

// subproblem minimises the quadratic subject to lower ≤ (d, Ad) ≤ upper, from d = 0.
func (a *Analysis) subproblem(ctx context.Context, lower, upper []float64) (d, y []float64, err error) {
	at, n := a.at, a.at.N
	r, err := solver.Solve(ctx, &solver.Problem{
		X0: make([]float64, n), Z0: at.Y[:n], Y0: at.Y[n:],
		Lower: lower[:n], Upper: upper[:n], RowLower: lower[n:], RowUpper: upper[n:],
		LinearRows:      slices.Repeat([]bool{true}, at.M),
		JacobianPattern: pattern(&at.A), HessianPattern: pattern(&at.H),
		Objective: func(d []float64) (float64, error) { return a.quadratic(d), nil },
		Gradient: func(grad, d []float64) error {
			copy(grad, at.G)
			at.H.AddMulSym(grad, d)
			return nil
		},
		Constraints: func(c, d []float64) error {
			at.A.Mul(c, d)
			return nil
		},
		Jacobian: func(values, _ []float64) error {
			copy(values, at.A.Values)
			return nil
		},
		Hessian: func(values, _ []float64, w float64, _ []float64) error {
			floats.ScaleTo(values, w, at.H.Values)
			return nil
		},
	}, solver.DefaultOptions())
	switch {
	case err != nil:
		return nil, nil, err
	case local.Solved(r.Status):
		return r.X, slices.Concat(r.Z, r.Y), nil
	case ctx.Err() != nil:
		return nil, nil, ctx.Err()
	case r.Status == solver.Infeasible:
		return nil, nil, errors.New("the linearised constraints cannot hold after this shift")
	}
	return nil, nil, fmt.Errorf("the subproblem for this shift ended with the status %q; a smaller shift may succeed", r.Status)
}

func pattern(a *sparse.Matrix) *solver.Pattern {
	p := new(solver.Pattern)
	for i := range a.Rows() {
		index, _ := a.Row(i)
		for _, j := range index {
			p.Rows, p.Cols = append(p.Rows, i), append(p.Cols, int(j))
		}
	}
	return p
}
