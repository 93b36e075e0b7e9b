package gonumopt_test

import (
	"context"
	"fmt"
	"log"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/optimize/functions"

	"github.com/sqppen/sqppen/solver"
	"github.com/sqppen/sqppen/solver/gonumopt"
)

// Rosenbrock's function with x ≤ ½ is least on the floor of its valley, at y = x².
func ExampleConstrain() {
	rosenbrock := functions.ExtendedRosenbrock{}
	p, err := gonumopt.Constrain(
		optimize.Problem{Func: rosenbrock.Func, Grad: rosenbrock.Grad},
		solver.Problem{X0: []float64{-1, 1}, Upper: []float64{0.5, 2}},
	)
	if err != nil {
		log.Fatal(err)
	}
	r, err := solver.Solve(context.Background(), p, solver.DefaultOptions())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%v: %.4f\n", r.Status, r.X)
	// Output: solved: [0.5000 0.2500]
}

func TestHessianIsUsedOnlyWhenWhole(t *testing.T) {
	cubic := optimize.Problem{
		Func: func(x []float64) float64 { return x[0] * x[0] * x[1] },
		Grad: func(grad, x []float64) { grad[0], grad[1] = 2*x[0]*x[1], x[0]*x[0] },
		Hess: func(h *mat.SymDense, x []float64) {
			h.SetSym(0, 0, 2*x[1])
			h.SetSym(0, 1, 2*x[0])
		},
	}
	product := solver.Problem{
		X0:       []float64{1.3, 0.7},
		RowUpper: []float64{1},
		Constraints: func(c, x []float64) error {
			c[0] = x[0] * x[1]
			return nil
		},
	}
	sparse, dense, linear := product, product, product
	sparse.HessianPattern = &solver.Pattern{Rows: []int{0}, Cols: []int{1}}
	sparse.Hessian = func(values, _ []float64, _ float64, y []float64) error {
		values[0] = y[0]
		return nil
	}
	dense.Hessian = func(values, _ []float64, _ float64, y []float64) error {
		copy(values, []float64{0, y[0], 0})
		return nil
	}
	linear.LinearRows = []bool{true}
	linear.Constraints = func(c, x []float64) error {
		c[0] = x[0] + x[1]
		return nil
	}
	for name, tc := range map[string]struct {
		constraints solver.Problem
		exact       bool
	}{
		"no rows": {solver.Problem{X0: product.X0}, true},
		"linear":  {linear, true},
		"sparse":  {sparse, true},
		"dense":   {dense, true},
		"unknown": {product, false},
	} {
		p, err := gonumopt.Constrain(cubic, tc.constraints)
		require.NoError(t, err, name)
		assert.Equal(t, tc.exact, p.Hessian != nil, name)
		assert.NoError(t, solver.CheckDerivatives(p, nil), name)
	}

	cubic.Hess = nil
	p, err := gonumopt.Constrain(cubic, sparse)
	require.NoError(t, err)
	assert.Nil(t, p.Hessian, "the rows' Hessian alone is not the Lagrangian's")
}

func TestConstrainNeedsOneObjective(t *testing.T) {
	_, err := gonumopt.Constrain(optimize.Problem{}, solver.Problem{})
	require.ErrorContains(t, err, "no Func")
	_, err = gonumopt.Constrain(optimize.Problem{Func: functions.Beale{}.Func},
		solver.Problem{Objective: func([]float64) (float64, error) { return 0, nil }})
	require.ErrorContains(t, err, "of their own")
}
