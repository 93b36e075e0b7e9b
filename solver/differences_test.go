package solver_test

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/solver"
)

func solvedPlainly(t *testing.T, p *solver.Problem) *solver.Result {
	t.Helper()
	r, err := solver.Solve(t.Context(), p, solver.DefaultOptions())
	require.NoError(t, err)
	require.Equal(t, solver.Solved, r.Status, r.Message)
	return r
}

func TestFunctionsMayAddToTheirSlices(t *testing.T) {
	// The point of x + 2y ≤ 1 that is nearest to (2, 2) is (1, 0).
	p := &solver.Problem{
		X0: []float64{0.3, 0.1}, RowUpper: []float64{1},
		Objective: func(x []float64) (float64, error) { return (x[0]-2)*(x[0]-2) + (x[1]-2)*(x[1]-2), nil },
		Constraints: func(c, x []float64) error {
			c[0] += x[0] + 2*x[1]
			return nil
		},
	}
	assert.InDeltaSlice(t, []float64{1, 0}, solvedPlainly(t, p).X, 1e-7)
	p.Gradient = func(g, x []float64) error {
		g[0], g[1] = g[0]+2*(x[0]-2), g[1]+2*(x[1]-2)
		return nil
	}
	p.Jacobian = func(v, _ []float64) error {
		v[0], v[1] = v[0]+1, v[1]+2
		return nil
	}
	p.HessianPattern = &solver.Pattern{Rows: []int{0, 1}, Cols: []int{0, 1}}
	assert.InDeltaSlice(t, []float64{1, 0}, solvedPlainly(t, p).X, 1e-7)
	p.Hessian = func(v, _ []float64, w float64, _ []float64) error {
		v[0], v[1] = v[0]+2*w, v[1]+2*w
		return nil
	}
	assert.NoError(t, solver.CheckDerivatives(p, nil))
}

func TestDifferencesAlongASmallVariable(t *testing.T) {
	for _, unit := range []float64{1e-3, 1e-4, 1e-6} {
		r := solvedPlainly(t, &solver.Problem{
			X0: []float64{unit, 0},
			Objective: func(x []float64) (float64, error) {
				u := x[0] / unit
				return math.Exp(u) - 5*u + (x[1]-u)*(x[1]-u), nil
			},
		})
		assert.InEpsilonSlice(t, []float64{unit * math.Log(5), math.Log(5)}, r.X, 1e-6, unit)
	}
}

func TestATinyStartMayStandForZero(t *testing.T) {
	r := solvedPlainly(t, &solver.Problem{
		X0:        []float64{1e-13, 1e-13},
		Objective: func(x []float64) (float64, error) { return math.Cosh(x[0]-1) + math.Cosh(x[1]) + x[1]*(x[0]-1)/2, nil },
	})
	assert.InDeltaSlice(t, []float64{1, 0}, r.X, 1e-7)
}

func TestHessianPatternAloneSelectsDifferences(t *testing.T) {
	const n = 60
	pattern := &solver.Pattern{Rows: []int{0}, Cols: []int{0}}
	for j := 1; j < n; j++ {
		pattern.Rows, pattern.Cols = append(pattern.Rows, j, j), append(pattern.Cols, j-1, j)
	}
	p := &solver.Problem{
		X0: make([]float64, n), HessianPattern: pattern,
		Objective: func(x []float64) (float64, error) {
			f := math.Cosh(x[0] - 1)
			for j := 1; j < n; j++ {
				f += math.Cosh(x[j] - x[j-1])
			}
			return f, nil
		},
	}
	r := solvedPlainly(t, p)
	assert.InDeltaSlice(t, slices.Repeat([]float64{1}, n), r.X, 1e-5)
	assert.Positive(t, r.Counts.Hessians)
	require.NoError(t, solver.CheckDerivatives(p, nil))
	p.HessianPattern = &solver.Pattern{Rows: pattern.Rows[:2*n-3], Cols: pattern.Cols[:2*n-3]}
	assert.ErrorContains(t, solver.CheckDerivatives(p, nil), "variables 59 and 58: missing from the pattern")
}

func TestCancellingEndsTheDifferences(t *testing.T) {
	const n = 500
	for _, last := range []int{5, 2*n + 50} { // in the first gradient, and in the second
		ctx, cancel := context.WithCancel(t.Context())
		calls := 0
		r, err := solver.Solve(ctx, &solver.Problem{
			X0: make([]float64, n),
			Objective: func(x []float64) (f float64, _ error) {
				if calls++; calls == last {
					cancel()
				}
				for _, v := range x {
					f += math.Cosh(v - 1)
				}
				return f, nil
			},
		}, solver.DefaultOptions())
		cancel()
		require.NoError(t, err)
		assert.Equal(t, solver.Interrupted, r.Status)
		assert.Less(t, calls, last+10)
	}
}
