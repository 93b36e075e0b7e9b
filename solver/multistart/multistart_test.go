package multistart

import (
	"context"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/internal/local"
	"github.com/sqppen/sqppen/solver"
	"github.com/sqppen/sqppen/solver/internal/modeltest"
)

// camel is the six-hump camel, whose minima come in three pairs. It starts at the worst.
func camel() modeltest.Model {
	return modeltest.Model{
		Objective: "4*x1^2 - 2.1*x1^4 + x1^6/3 + x1*x2 - 4*x2^2 + 4*x2^4",
		Start:     []float64{1.6, 0.57}, Lower: []float64{-2, -1}, Upper: []float64{2, 1},
	}
}

func run(t *testing.T, m modeltest.Model, starts, threads int) *Result {
	t.Helper()
	opts := solver.DefaultOptions()
	opts.Threads = threads
	r, err := Solve(t.Context(), modeltest.Build(t, m), opts, Settings{
		Starts: starts, Copy: func() (*solver.Problem, error) { return modeltest.Build(t, m), nil },
	})
	require.NoError(t, err)
	return r
}

func TestTableOfOptima(t *testing.T) {
	for _, sense := range []float64{1, -1} {
		m := camel()
		if sense < 0 {
			m.Objective, m.Maximize = "-("+m.Objective+")", true
		}
		r := run(t, m, 60, 1)
		require.Len(t, r.Optima, 3)
		met := 0
		for i, want := range []float64{-1.0316285, -0.2154638, 2.1042503} {
			assert.InDelta(t, sense*want, r.Optima[i].Objective, 1e-6)
			met += len(r.Optima[i].Starts)
		}
		assert.Equal(t, map[solver.Status]int{solver.Solved: 60}, r.Ended)
		assert.Equal(t, 60, met)
		assert.Len(t, r.Optima[0].Points, 2)
		assert.Contains(t, r.Optima[2].Starts, 0)
		assert.Contains(t, r.Optima[0].Starts, r.BestStart)
		assert.Equal(t, r.Optima[0].Objective, r.Best.Objective)
	}
}

func TestThreadsChangeNothing(t *testing.T) {
	want := run(t, camel(), 40, 1)
	for _, threads := range []int{2, 7, 64} {
		got := run(t, camel(), 40, threads)
		assert.Equal(t, want.Optima, got.Optima)
		assert.Equal(t, want.BestStart, got.BestStart)
		assert.Equal(t, want.Best.X, got.Best.X)
	}
}

func TestOneStartIsASolve(t *testing.T) {
	assert.Equal(t, modeltest.Solve(t, modeltest.Build(t, camel())).X, run(t, camel(), 1, 4).Best.X)
}

func TestRanking(t *testing.T) {
	order := []*solver.Result{
		{Status: solver.Unbounded, Feasible: true, Objective: -1e30},
		{Status: solver.SolvedLoosely, Feasible: true, Objective: 0.5},
		{Status: solver.Solved, Feasible: true, Objective: 1},
		{Status: solver.SolvedLoosely, Feasible: true, Objective: 1 - 1e-8},
		{Status: solver.IterationLimit, Feasible: true, Objective: -5},
		{Status: solver.Infeasible, Residuals: solver.Residuals{Feasibility: 1}},
		{Status: solver.Infeasible, Residuals: solver.Residuals{Feasibility: 2}},
		{Status: solver.EvaluationFailed, Objective: math.NaN(), Residuals: solver.Residuals{Feasibility: math.Inf(1)}},
	}
	for i := range len(order) - 1 {
		tally := newTally(1)
		tally.add(0, order[i+1])
		tally.add(1, order[i])
		assert.Same(t, order[i], tally.best, i)
	}
}

func TestStopsWithTheBestSoFar(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var seen []int
	r, err := Solve(ctx, modeltest.Build(t, camel()), solver.DefaultOptions(), Settings{Starts: 50, Progress: func(ended int, _ *solver.Result) {
		if seen = append(seen, ended); ended == 3 {
			cancel()
		}
	}})
	require.NoError(t, err)
	assert.Equal(t, []int{1, 2, 3}, seen)
	assert.Equal(t, map[solver.Status]int{solver.Solved: 3}, r.Ended)
	assert.Equal(t, solver.Solved, r.Best.Status)
}

func TestPanicReachesTheCaller(t *testing.T) {
	p, broken, entered := modeltest.Build(t, camel()), modeltest.Build(t, camel()), make(chan struct{})
	broken.Objective = func([]float64) (float64, error) {
		close(entered)
		panic("broken")
	}
	opts := solver.DefaultOptions()
	opts.Threads, opts.Callback = 2, func(*solver.Iteration) { <-entered }
	assert.PanicsWithValue(t, "broken", func() {
		_, _ = Solve(t.Context(), p, opts, Settings{Starts: 9, Copy: func() (*solver.Problem, error) { return broken, nil }})
	})
}

func TestStartsAreSpreadWithinTheBounds(t *testing.T) {
	inf := math.Inf(1)
	p, err := local.New(t.Context(), &solver.Problem{X0: make([]float64, 4), Lower: []float64{0, 3, -inf, 7}, Upper: []float64{1, inf, inf, 7}})
	require.NoError(t, err)
	const points = 20
	d, fifths, signs := newDesign(p), map[int]bool{}, map[bool]bool{}
	for k := range points {
		x, _ := d.start(k)
		for j, v := range x {
			assert.True(t, p.Lower[j] <= v && v <= p.Upper[j] && !math.IsInf(v, 0))
		}
		fifths[min(int(5*x[0]), 4)], signs[x[2] > 0] = true, true
	}
	assert.Len(t, fifths, 5)
	assert.Len(t, signs, 2)
}

func TestBadInput(t *testing.T) {
	p := modeltest.Build(t, camel())
	for _, starts := range []int{0, MaxStarts + 1} {
		_, err := Solve(t.Context(), p, solver.DefaultOptions(), Settings{Starts: starts})
		assert.ErrorContains(t, err, "number of starts")
	}
	p.Y0 = []float64{1}
	_, err := Solve(t.Context(), p, solver.DefaultOptions(), Settings{Starts: 5})
	assert.ErrorContains(t, err, "Y0")
}
