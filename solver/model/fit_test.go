package model_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/solver"
	"github.com/sqppen/sqppen/solver/model"
)

// A weighted straight line has its estimates and their covariance in closed form, however it is written.
func TestAWeightedLine(t *testing.T) {
	const n = 700
	rng := rand.New(rand.NewPCG(1, 1))
	ts, ys, weights := make([]float64, n), make([]float64, n), make([]float64, n)
	var sw, st, stt, sy, sty, squares float64
	for i := range ts {
		ts[i], ys[i], weights[i] = 1e4*rng.Float64(), rng.NormFloat64(), float64(i%4)
		ys[i] += 3 + 2e-4*ts[i]
		w := weights[i]
		sw, st, stt, sy, sty = sw+w, st+w*ts[i], stt+w*ts[i]*ts[i], sy+w*ys[i], sty+w*ts[i]*ys[i]
	}
	det := sw*stt - st*st
	wantA, wantB := (stt*sy-st*sty)/det, (sw*sty-st*sy)/det
	for i, w := range weights {
		r := wantA + wantB*ts[i] - ys[i]
		squares += w * r * r
	}
	variance := squares / (n*3/4 - 2)

	for _, constrained := range []bool{false, true} {
		var m model.Model
		a, b := m.Var("a", -inf, inf, 0), m.Var("b", -1, 1, 0)
		slope, held := b, m.Var("held", 0, 0, 0)
		if constrained {
			slope, held = m.Var("slope", -inf, inf, 0), m.Var("held", 0, inf, 1)
			m.Equal("same", slope, b)
			m.Equal("same again", slope.Times(2), b.Times(2))
			m.AtMost("slack", a, model.Const(100))
		}
		var residuals []model.Expr
		for i, t := range ts {
			residuals = append(residuals, a.Add(slope.Times(t)).Plus(-ys[i]))
		}
		// A residual of held + √s² adds one degree of freedom and s² to the sum, which changes nothing.
		fit, err := m.Fit(t.Context(), append(residuals, held.Plus(math.Sqrt(variance))), append(weights[:n:n], 1), solver.DefaultOptions())
		require.NoError(t, err)
		covariance, err := fit.Covariance(a, b, held)
		require.NoError(t, err)
		errs, err := fit.StdErrors(b, held)
		require.NoError(t, err)
		got, err := fit.Variance()
		require.NoError(t, err)
		assert.InEpsilonSlice(t, []float64{wantA, wantB, variance, variance * stt / det, -variance * st / det, math.Sqrt(variance * sw / det)},
			[]float64{a.Value(fit.Result), b.Value(fit.Result), got, covariance.At(0, 0), covariance.At(0, 1), errs[0]}, 1e-7)
		assert.Equal(t, []float64{0, 0}, []float64{errs[1], covariance.At(0, 2)})
	}
}

func TestFitsThatHaveNoErrors(t *testing.T) {
	var m model.Model
	a, b, c := m.Var("a", -inf, inf, 1), m.Var("b", -inf, inf, 1), m.Var("c", -inf, inf, 1)
	opts := solver.DefaultOptions()
	for want, residuals := range map[string][]model.Expr{
		"the data do not determine variable c":      {a, a.Plus(1), b, b.Plus(1)},
		"3 residuals leave no degree of freedom":    {a, b, c},
		`the fit ended with the status "evaluation`: {model.Log(a.Square().Times(-1)), b, c, c},
	} {
		fit, err := m.Fit(t.Context(), residuals, nil, opts)
		require.NoError(t, err)
		_, err = fit.StdErrors(a)
		assert.ErrorContains(t, err, want)
	}
	for want, weights := range map[string][]float64{"weight 1 is -1": {1, -1}, "1 weights for 2 residuals": {1}, "needs a residual": {0, 0}} {
		_, err := m.Fit(t.Context(), []model.Expr{a, b}, weights, opts)
		assert.ErrorContains(t, err, want)
	}
	m.Minimize(a)
	_, err := m.Fit(t.Context(), []model.Expr{a, b}, nil, opts)
	assert.ErrorContains(t, err, "has an objective")
}
