package qpsolve

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/internal/linalg/sparse"
)

func diagonal(n int, value float64) Matrix {
	h := Matrix{Start: []int32{0}}
	for j := range int32(n) {
		h.Start, h.Index, h.Values = append(h.Start, j+1), append(h.Index, j), append(h.Values, value)
	}
	return h
}

// beam returns the fourth differences of a simply supported beam, with the load
// that bends it into a sine, and that sine. The condition number is about n⁴/6.
func beam(n int, curvature float64) (p *Problem, sine []float64) {
	rows := square(n)
	for i, row := range rows {
		for k, v := range []float64{1, -4, 6, -4, 1} {
			if j := i + k - 2; j >= 0 && j < n {
				row[j] = v
			}
		}
		sine = append(sine, math.Sin(math.Pi*float64(i+1)/float64(n+1)))
	}
	rows[0][0], rows[n-1][n-1] = 5, 5
	p = &Problem{G: slices.Repeat([]float64{1}, n), H: diagonal(n, curvature), A: compress(rows, false)}
	load := make([]float64, n)
	(*sparse.Matrix)(&p.A).Mul(load, sine)
	p.Lower = slices.Concat(slices.Repeat([]float64{-inf}, n), load)
	p.Upper = slices.Concat(slices.Repeat([]float64{inf}, n), load)
	return p, sine
}

// The rows of a square system fix d, whatever the Hessian.
func TestStiffSquareSystemsAreSolvedAtOnce(t *testing.T) {
	for _, curvature := range []float64{0, 1, -1} {
		t.Run(fmt.Sprint(curvature), func(t *testing.T) {
			p, sine := beam(500, curvature)
			s, err := New(p, 1, Analysis{})
			require.NoError(t, err)
			sol := s.Solve(t.Context(), Request{RaiseAlpha: true})
			require.Equal(t, Optimal, sol.Status)
			assert.InDeltaSlice(t, sine, sol.D, 1e-5)
			assert.Zero(t, sol.Alpha)
			assert.LessOrEqual(t, s.Factorizations(), 4)
		})
	}
}

// A ray in thousands of directions is no reason for a dense front.
func TestAFlatProgramWithADenseRowIsNotPivoted(t *testing.T) {
	const n = 3000
	p := &Problem{G: make([]float64, n), A: compress([][]float64{slices.Repeat([]float64{1}, n)}, false)}
	for j := range p.G {
		p.G[j] = math.Sin(float64(j))
	}
	p.Lower, p.Upper = append(slices.Repeat([]float64{-inf}, n), 1), append(slices.Repeat([]float64{inf}, n), 1)
	s, err := New(p, 1, Analysis{})
	require.NoError(t, err)
	assert.Equal(t, Unbounded, s.Solve(t.Context(), Request{}).Status)
	assert.Less(t, s.Factorizations(), 200)
}

// A row whose variables are all fixed often misses its bound by a rounding error.
func TestAConstantRowThatMissesByRoundingIsMet(t *testing.T) {
	for miss, relaxed := range map[float64]bool{3e-17: false, 1e-6: true} {
		p := &Problem{G: []float64{1}, H: diagonal(1, 1), A: compress([][]float64{{0}}, false), Lower: []float64{-inf, miss}, Upper: []float64{inf, miss}}
		sol := newSolver(t, p).Solve(t.Context(), Request{Prices: []float64{1e5}})
		require.Equal(t, Optimal, sol.Status)
		assert.Equal(t, relaxed, sol.Relaxed)
		assert.InDelta(t, -1, sol.D[0], 1e-9)
	}
}
