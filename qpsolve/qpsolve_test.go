package qpsolve

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/sqppen/sqppen/internal/linalg/sparse"
	"github.com/sqppen/sqppen/internal/linalg/vector"
)

var inf = math.Inf(1)

func newSolver(t testing.TB, p *Problem) *Solver {
	t.Helper()
	s, err := New(p, 1, Analysis{})
	require.NoError(t, err)
	return s
}

func square(n int) [][]float64 {
	rows := make([][]float64, n)
	for i := range rows {
		rows[i] = make([]float64, n)
	}
	return rows
}

func compress(rows [][]float64, upper bool) Matrix {
	a := Matrix{Start: []int32{0}}
	for i, row := range rows {
		for j, v := range row {
			if v != 0 && (!upper || j >= i) {
				a.Index, a.Values = append(a.Index, int32(j)), append(a.Values, v)
			}
		}
		a.Start = append(a.Start, int32(len(a.Index)))
	}
	return a
}

type shape struct{ convex, linear, degenerate bool }

// randomProblem has a feasible point and boxed variables, so it has a solution.
func randomProblem(rng *rand.Rand, s shape) *Problem {
	n, m := 1+rng.IntN(25), rng.IntN(20)
	random := func(rows int) [][]float64 {
		a := make([][]float64, rows)
		for i := range a {
			a[i] = make([]float64, n)
			for range 3 {
				a[i][rng.IntN(n)] = rng.NormFloat64()
			}
		}
		return a
	}
	h := square(n)
	for _, u := range random(n) {
		weight := 1.0
		if s.linear {
			weight = 0
		} else if !s.convex && rng.IntN(3) == 0 {
			weight = -1
		}
		for i := range h {
			floats.AddScaled(h[i], weight*u[i], u)
		}
	}
	a := random(m)
	for i := 2; s.degenerate && i < m; i += 3 {
		floats.AddScaledTo(a[i], a[i-1], 2, a[i-2])
	}
	p := &Problem{H: compress(h, true), A: compress(a, false), G: make([]float64, n)}
	values := make([]float64, n+m)
	for j := range n {
		p.G[j], values[j] = rng.NormFloat64(), rng.NormFloat64()
	}
	(*sparse.Matrix)(&p.A).Mul(values[n:], values[:n])
	for k, v := range values {
		lower, upper := v-rng.Float64(), v+rng.Float64()
		if s.degenerate && rng.IntN(2) == 0 {
			lower = v
		}
		if kind := rng.IntN(4); k >= n && kind == 0 {
			lower, upper = v, v
		} else if k >= n && kind == 1 {
			upper = inf
		}
		p.Lower, p.Upper = append(p.Lower, lower), append(p.Upper, upper)
	}
	return p
}

// kktError is the worst residual of the optimality conditions, computed densely.
func kktError(p *Problem, sol *Solution, prices []float64) float64 {
	n := len(p.G)
	residual := slices.Clone(p.G)
	floats.AddScaled(residual, sol.Alpha, sol.D)
	floats.Sub(residual, sol.Multipliers[:n])
	for t, u := range p.LowRank {
		floats.AddScaled(residual, p.Weights[t]*floats.Dot(u, sol.D), u)
	}
	for i := range len(p.H.Start) - 1 {
		for e := p.H.Start[i]; e < p.H.Start[i+1]; e++ {
			j := int(p.H.Index[e])
			if residual[i] += p.H.Values[e] * sol.D[j]; i != j {
				residual[j] += p.H.Values[e] * sol.D[i]
			}
		}
	}
	values := append(slices.Clone(sol.D), make([]float64, len(p.Lower)-n)...)
	for i := range len(p.Lower) - n {
		for e := p.A.Start[i]; e < p.A.Start[i+1]; e++ {
			values[n+i] += p.A.Values[e] * sol.D[p.A.Index[e]]
			residual[p.A.Index[e]] -= p.A.Values[e] * sol.Multipliers[n+i]
		}
	}
	worst := vector.NormInf(residual) / (1 + 1e-3*vector.NormInf(sol.Multipliers))
	for k, v := range values {
		y, price := sol.Multipliers[k], inf
		if prices != nil && k >= n {
			price = prices[k-n]
		}
		worst = max(worst, math.Abs(y)-price,
			min(y, v-p.Lower[k]), min(-y, p.Upper[k]-v),
			min(p.Lower[k]-v, price-y), min(v-p.Upper[k], price+y))
	}
	return worst
}

func TestRandomProblemsMeetTheOptimalityConditions(t *testing.T) {
	shapes := []shape{{convex: true}, {}, {linear: true}, {convex: true, degenerate: true}, {degenerate: true}, {linear: true, degenerate: true}}
	for _, s := range shapes {
		for seed := range uint64(100) {
			p := randomProblem(rand.New(rand.NewPCG(seed, 1)), s)
			sol := newSolver(t, p).Solve(t.Context(), Request{})
			name := fmt.Sprintf("%+v seed %d", s, seed)
			if assert.Equal(t, Optimal, sol.Status, name) {
				assert.Less(t, kktError(p, sol, nil), 1e-6, name)
				assert.Zero(t, sol.Alpha, name)
			}
		}
	}
}

func TestElasticRowsPayTheirPrice(t *testing.T) {
	relaxed := 0
	for seed := range uint64(100) {
		rng := rand.New(rand.NewPCG(seed, 2))
		p := randomProblem(rng, shape{convex: seed%2 == 0, degenerate: true})
		var prices []float64
		for k := len(p.G); k < len(p.Lower); k++ {
			shift := 3 * rng.NormFloat64()
			p.Lower[k], p.Upper[k] = p.Lower[k]+shift, p.Upper[k]+shift
			prices = append(prices, math.Pow10(rng.IntN(4)))
		}
		sol := newSolver(t, p).Solve(t.Context(), Request{Prices: prices, RaiseAlpha: true})
		if assert.Equal(t, Optimal, sol.Status, "seed %d", seed) {
			assert.Less(t, kktError(p, sol, prices), 1e-4, "seed %d", seed)
		}
		if sol.Relaxed {
			relaxed++
		}
	}
	assert.Greater(t, relaxed, 50)
}

func TestSolutionsAreLocalMinimisers(t *testing.T) {
	for seed := range uint64(100) {
		p := randomProblem(rand.New(rand.NewPCG(seed, 3)), shape{})
		s, err := New(p, 1, Analysis{})
		require.NoError(t, err)
		sol := s.Solve(t.Context(), Request{})
		require.Equal(t, Optimal, sol.Status)

		// H is positive semidefinite on the null space of the working set if and
		// only if a large enough penalty on its normals makes it so everywhere.
		n := len(p.G)
		h := mat.NewSymDense(n, nil)
		for i := range n {
			for e := p.H.Start[i]; e < p.H.Start[i+1]; e++ {
				h.SetSym(i, int(p.H.Index[e]), p.H.Values[e])
			}
		}
		for k, activity := range sol.WorkingSet {
			normal := make([]float64, n)
			if activity == Inactive {
				continue
			} else if k < n {
				normal[k] = 1
			} else {
				(*sparse.Matrix)(&p.A).AddRow(normal, 1, k-n)
			}
			h.SymRankOne(h, 1e10, mat.NewVecDense(n, normal))
		}
		var eigen mat.EigenSym
		require.True(t, eigen.Factorize(h, false))
		assert.Greater(t, eigen.Values(nil)[0], -1e-3, "seed %d", seed)
	}
}

// The example of §1.2: min d − d²/2 on [0, 10] has its global minimum at 10.
func TestTheNearbyLocalSolutionIsPreferred(t *testing.T) {
	p := &Problem{G: []float64{1}, H: compress([][]float64{{-1}}, true), Lower: []float64{0}, Upper: []float64{10}}
	sol := newSolver(t, p).Solve(t.Context(), Request{})
	require.Equal(t, Optimal, sol.Status)
	assert.Equal(t, []float64{0}, sol.D)
	assert.InDelta(t, 1, sol.Multipliers[0], 1e-12)
	assert.Equal(t, []Activity{AtLower}, sol.WorkingSet)
}

func TestInfeasibleAndUnbounded(t *testing.T) {
	sum := compress([][]float64{{1, 1}}, false)
	cases := map[string]struct {
		p    Problem
		want Status
	}{
		"row against bounds": {Problem{G: []float64{1, 1}, A: sum, Lower: []float64{0, 0, 3}, Upper: []float64{1, 1, inf}}, Infeasible},
		"crossed bounds":     {Problem{G: []float64{1}, Lower: []float64{1}, Upper: []float64{0}}, Infeasible},
		"parallel equalities": {Problem{
			G: []float64{0, 0}, H: compress([][]float64{{1, 0}, {0, 1}}, true), A: compress([][]float64{{1, 1}, {2, 2}}, false),
			Lower: []float64{-inf, -inf, 1, 3}, Upper: []float64{inf, inf, 1, 3},
		}, Infeasible},
		"linear ray": {Problem{G: []float64{-1, 0}, A: sum, Lower: []float64{0, -inf, 1}, Upper: []float64{inf, inf, 1}}, Unbounded},
		"concave ray": {Problem{
			G: []float64{1, 1}, H: compress([][]float64{{1, 0}, {0, -1}}, true), Lower: []float64{-inf, -inf}, Upper: []float64{inf, inf},
		}, Unbounded},
	}
	for name, c := range cases {
		assert.Equal(t, c.want, newSolver(t, &c.p).Solve(t.Context(), Request{}).Status, name)
	}
}

func TestAWarmStartNeedsNoPivots(t *testing.T) {
	for seed := range uint64(30) {
		p := randomProblem(rand.New(rand.NewPCG(seed, 4)), shape{convex: true})
		s := newSolver(t, p)
		sol := s.Solve(t.Context(), Request{Alpha: 0.1})
		want, before := slices.Clone(sol.D), s.Factorizations()
		sol = s.Solve(t.Context(), Request{Alpha: 0.1, WorkingSet: sol.WorkingSet, Multipliers: sol.Multipliers})
		assert.InDeltaSlice(t, want, sol.D, 1e-8)
		assert.LessOrEqual(t, s.Factorizations()-before, 2, "seed %d", seed)
	}
}

func TestLowRankTermsCount(t *testing.T) {
	for seed := range uint64(30) {
		rng := rand.New(rand.NewPCG(seed, 5))
		p := randomProblem(rng, shape{convex: true})
		for _, w := range []float64{1, -0.01, 0} {
			u := make([]float64, len(p.G))
			for j := range u {
				u[j] = rng.NormFloat64()
			}
			p.LowRank, p.Weights = append(p.LowRank, u), append(p.Weights, w)
		}
		sol := newSolver(t, p).Solve(t.Context(), Request{Alpha: 1})
		require.Equal(t, Optimal, sol.Status)
		assert.Less(t, kktError(p, sol, nil), 1e-6, "seed %d", seed)
	}
}

func TestCorrectFollowsShiftedRows(t *testing.T) {
	p := &Problem{
		G: []float64{0, 0}, H: compress([][]float64{{1, 0}, {0, 3}}, true), A: compress([][]float64{{2, 2}}, false),
		Lower: []float64{-inf, -inf, 2}, Upper: []float64{inf, inf, 2},
	}
	s, v := newSolver(t, p), make([]float64, 2)
	assert.InDeltaSlice(t, []float64{0.75, 0.25}, s.Solve(t.Context(), Request{}).D, 1e-10)
	require.True(t, s.Correct(t.Context(), v, []float64{0.8}))
	assert.InDeltaSlice(t, []float64{-0.3, -0.1}, v, 1e-6)
}

func TestNegativeCurvatureRespectsTheCone(t *testing.T) {
	// d₀d₁ falls only where the signs differ.
	p := &Problem{G: []float64{0, 0}, H: compress([][]float64{{0, 1}, {1, 0}}, true), Lower: []float64{0, -inf}, Upper: []float64{inf, 0}}
	s, ray := newSolver(t, p), make([]float64, 2)
	require.True(t, s.NegativeCurvature(t.Context(), ray, Request{}))
	assert.Greater(t, ray[0], 0.9)
	assert.Less(t, ray[1], -0.9)
	p.Lower[1], p.Upper[1] = 0, inf
	assert.False(t, s.NegativeCurvature(t.Context(), ray, Request{}))
}

func TestCancellationStops(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	p := randomProblem(rand.New(rand.NewPCG(1, 6)), shape{})
	assert.Equal(t, Stopped, newSolver(t, p).Solve(ctx, Request{}).Status)
}

func TestBadProblemsAreNamed(t *testing.T) {
	two := []float64{0, 0}
	for want, p := range map[string]Problem{
		"bounds":       {G: two, Lower: two},
		"units":        {G: two, Lower: two, Upper: two, Units: []float64{1}},
		"entry (1, 0)": {G: two, Lower: two, Upper: two, H: compress([][]float64{{0, 0}, {1, 0}}, false)},
		"bad span":     {G: two, Lower: two, Upper: two, H: Matrix{Start: []int32{0, 1, 2}}},
		"low-rank":     {G: two, Lower: two, Upper: two, Weights: two},
	} {
		_, err := New(&p, 1, Analysis{})
		assert.ErrorContains(t, err, want)
	}
}
