package mpec

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/internal/nlp"
	"github.com/sqppen/sqppen/internal/verdict"
)

// The model is 0 ≤ x₀ ⟂ x₁ ≥ 0. A scripted engine loses the first penalty problem far out, and solves the others at (0, 1).
func TestLostPenaltyProblemIsNeitherVerdictNorStart(t *testing.T) {
	for _, lost := range []verdict.Status{verdict.Unbounded, verdict.IterationLimit, verdict.Stalled, verdict.Infeasible} {
		p, err := nlp.Complete(&nlp.Problem{
			X0: []float64{2, 3}, NoStart: true, Lower: []float64{0, 0}, RowLower: []float64{0},
			Constraints: func(c, x []float64) error { c[0] = x[1]; return nil },
		})
		require.NoError(t, err)
		var asked []*nlp.Problem
		at, _, err := Solve(p, []Pair{{0, 0}}, 1e-8, 3000, func(sub Subproblem) (*Point, error) {
			n := len(sub.Problem.X0)
			at := &Point{
				Ending: verdict.Ending{Status: verdict.Solved}, Feasible: true, Iterations: 1, X: []float64{0, 1, 1}[:n],
				Y: []float64{0}, Z: make([]float64, n), VarActivity: make([]nlp.Activity, n), RowActivity: make([]nlp.Activity, 1),
			}
			if asked = append(asked, sub.Problem); len(asked) == 1 {
				at.Status, at.Feasible, at.X = lost, lost != verdict.Infeasible, []float64{1e9, 1e9, 1e9}
			}
			return at, nil
		})
		require.NoError(t, err)
		assert.Equal(t, verdict.Solved, at.Status, lost)
		assert.Equal(t, []float64{2, 3, 3}, asked[1].X0, lost)
		assert.Equal(t, []bool{true, true, false}, []bool{asked[0].NoStart, asked[1].NoStart, asked[2].NoStart}, lost)
	}
}
