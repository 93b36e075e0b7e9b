package conflict

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/solver"
	"github.com/sqppen/sqppen/solver/internal/modeltest"
)

func TestFunctionsMayAddToTheirSlices(t *testing.T) {
	p := &solver.Problem{
		X0: []float64{0.4, 0.1}, RowLower: []float64{-1e20, 5, -9}, RowUpper: []float64{2, 1e20, 1e20},
		Constraints: func(c, x []float64) error {
			c[0], c[1], c[2] = c[0]+x[0]*x[0]+x[1]*x[1], c[1]+x[0]+2*x[1], c[2]+x[0]
			return nil
		},
	}
	for range 2 {
		set, err := Find(t.Context(), p, modeltest.Solve(t, p).X)
		require.NoError(t, err)
		assert.Equal(t, []Member{{0, solver.AtUpper}, {1, solver.AtLower}}, set.Rows)
		p.Jacobian = func(v, x []float64) error {
			for k, slope := range []float64{2 * x[0], 2 * x[1], 1, 2, 1, 0} {
				v[k] += slope
			}
			return nil
		}
	}
}

func TestAnIrreducibleConflictSetsTheStatus(t *testing.T) {
	for row, want := range map[string]solver.Status{"x1 + x2 <= 1": solver.Infeasible, "x1^2 + x2^2 <= 1": solver.Stalled} {
		p := modeltest.Build(t, modeltest.Model{Objective: "x1", Rows: []string{row, "x1 + x2 >= 3"}, Start: []float64{1, 1}})
		r := &solver.Result{Status: solver.Stalled, X: p.X0}
		_, err := Explain(t.Context(), p, r)
		require.NoError(t, err)
		assert.Equal(t, want, r.Status)
	}
}
