package program_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/solver"
	"github.com/sqppen/sqppen/solver/model"
)

var (
	inf  = math.Inf(1)
	zero model.Expr
)

func solve(t *testing.T, m *model.Model) *solver.Result {
	t.Helper()
	r, err := m.Solve(t.Context(), solver.DefaultOptions())
	require.NoError(t, err)
	require.Equal(t, solver.Solved, r.Status, r.Message)
	return r
}

func TestKinks(t *testing.T) {
	for _, c := range []struct {
		name  string
		build func(m *model.Model)
		// want is the objective, the point and the rows' duals.
		want []float64
	}{
		{"a tie whose slope points out of the bounds", func(m *model.Model) {
			m.Minimize(model.Abs(m.Var("x", -inf, 0, 0)).Plus(-3).Square())
		}, []float64{0, -3}},
		{"a tie in a row", func(m *model.Model) {
			x := m.Var("x", -9, 0, 0)
			m.Equal("size", model.Abs(x), model.Const(2))
			m.Minimize(x.Square())
		}, []float64{4, -2, 4}},
		{"an if that is flat on the side of the start", func(m *model.Model) {
			x := m.Var("x", 0, inf, 0)
			m.Maximize(model.IfLess(zero, x, x.Times(6), zero).Sub(x.Square()))
		}, []float64{9, 3}},
		{"the greater of two, minimised", func(m *model.Model) {
			x, y := m.Var("x", -inf, inf, 3), m.Var("y", -inf, inf, -1)
			m.AtLeast("sum", x.Add(y.Times(3)), model.Const(8))
			m.Minimize(model.Max(x, y, zero))
		}, []float64{2, 2, 2, 0.25}},
		{"the lesser of two as an if, maximised", func(m *model.Model) {
			x, y := m.Var("x", 0, inf, 0), m.Var("y", 0, inf, 0)
			m.AtMost("budget", x.Times(3).Add(y), model.Const(8))
			m.Maximize(model.IfLess(x, y, x, y))
		}, []float64{2, 2, 2, 0.25}},
		{"the lesser of three, minimised from a tie", func(m *model.Model) {
			x := m.Var("x", -inf, inf, 0)
			m.Minimize(model.Min(zero, x.Square(), x.Times(4)).Add(x.Square()))
		}, []float64{-4, -2}},
		{"a limit on turnover", func(m *model.Model) {
			x, y := m.Var("x", -inf, inf, 1), m.Var("y", -inf, inf, 1)
			m.AtMost("turnover", model.Abs(x.Plus(-1)).Add(model.Abs(y.Plus(-1))), model.Const(1))
			m.Minimize(x.Plus(-4).Square().Add(y.Plus(-0.5).Square()))
		}, []float64{4.25, 2, 1, -4}},
		{"sizes that are defined by equations", func(m *model.Model) {
			x, e := m.Var("x", -inf, inf, 2), m.Var("e", -inf, inf, 0)
			m.Equal("size", e, model.Abs(x).Times(3))
			m.Minimize(e.Add(x.Plus(-1).Square()))
		}, []float64{1, 0, 0, 1}},
		{"an if whose other side only curves down", func(m *model.Model) {
			x := m.Var("x", -1, 2, 0)
			m.Maximize(model.IfLess(zero, x, x.Square(), zero))
		}, []float64{4, 2}},
		{"a product that hides its kink from the gradient", func(m *model.Model) {
			x := m.Var("x", -2, 1, 0)
			m.Minimize(x.Mul(model.Abs(x)))
		}, []float64{-4, -2}},
		{"a power of a size", func(m *model.Model) {
			x := m.Var("x", -inf, inf, 3)
			m.Minimize(model.Abs(x.Plus(-0.3)).Pow(model.Const(1.5)))
		}, []float64{0, 0.3}},
		{"a fixed charge that is not worth paying", func(m *model.Model) {
			x := m.Var("x", 0, 5, 0)
			m.Minimize(model.IfLess(zero, x, model.Const(10), zero).Sub(x))
		}, []float64{0, 0}},
		{"a branch that is undefined beyond its condition", func(m *model.Model) {
			x := m.Var("x", -1, 5, 0)
			m.Minimize(model.IfLess(zero, x, x.Pow(model.Const(2.5)).Times(0.4).Sub(x), x.Square()))
		}, []float64{-0.6, 1}},
	} {
		t.Run(c.name, func(t *testing.T) {
			var m model.Model
			c.build(&m)
			r := solve(t, &m)
			assert.InDeltaSlice(t, c.want, slices.Concat([]float64{r.Objective}, r.X, r.Y), 1e-6)
			assert.Len(t, c.want, 1+len(r.Z)+len(r.Constraints))
		})
	}
}

// The slopes are -1 up to 1, then 1 up to 2, then 3. less(x, 1) is max(x - 1, 0).
func TestTheTermsThatOnlyFilesHave(t *testing.T) {
	const file = "g3 1 1 0\n 1 0 1 0 0\n 0 1\n 0 0\n 0 1 0\n 0 0 0 1\n 0 0 0 0 0\n 0 1\n 0 0\n 0 0 0 0 0\nO0 %d\n%s\nx1\n0 %g\nb\n0 -4 4\nk0\nG0 1\n0 %g\n"
	for _, c := range []struct {
		sense              int
		expr               string
		start, slope, want float64
	}{
		{0, "o64 3 n-1 n1 n1 n2 n3 v0", -3, -2, -4},
		{1, "o64 3 n-1 n1 n1 n2 n3 v0", 1, 1, 10},
		{0, "o2 n3 o6 v0 n1", 3.3, -1, -1},
	} {
		nl, err := nlfile.Read(strings.NewReader(fmt.Sprintf(file, c.sense, strings.ReplaceAll(c.expr, " ", "\n"), c.start, c.slope)))
		require.NoError(t, err)
		p, err := nl.Problem(1)
		require.NoError(t, err)
		r, err := solver.Solve(t.Context(), p, solver.DefaultOptions())
		require.NoError(t, err)
		assert.Equal(t, solver.Solved, r.Status, c)
		assert.InDelta(t, c.want, r.Objective, 1e-7, c)
	}
}

// robustFit has the sum of the residuals' sizes and the largest of them. smooth writes those with variables and rows.
func robustFit(seed uint64, points int, smooth bool) *model.Model {
	rng, m := rand.New(rand.NewPCG(seed, 0)), &model.Model{}
	b := m.Vars("b", 3, -10, 10, 0)
	above := func(terms ...model.Expr) model.Expr {
		top := m.Var("", -inf, inf, 0)
		for _, e := range terms {
			m.AtLeast("", top, e)
		}
		return top
	}
	var sizes []model.Expr
	for range points {
		r := model.Dot([]float64{1, rng.Float64(), rng.NormFloat64()}, b).Plus(-rng.NormFloat64() - 1)
		if smooth {
			sizes = append(sizes, above(r, r.Times(-1)))
		} else {
			sizes = append(sizes, model.Abs(r))
		}
	}
	worst := model.Max(sizes...)
	if smooth {
		worst = above(sizes...)
	}
	m.Minimize(model.Sum(sizes...).Add(worst.Times(float64(seed % 3))).Add(model.Exp(b[0]).Times(0.1)))
	return m
}

func TestConvexModelsAgreeWithTheirSmoothForms(t *testing.T) {
	for seed := range uint64(12) {
		points := 5 + int(seed*seed)
		assert.InEpsilon(t, solve(t, robustFit(seed, points, true)).Objective, solve(t, robustFit(seed, points, false)).Objective, 1e-7, seed)
	}
}

// Every kink passes through the start, and half of them bend the wrong way.
func TestNoPointNearASolutionIsBetter(t *testing.T) {
	solved := 0
	const models = 60
	for seed := range uint64(models) {
		rng := rand.New(rand.NewPCG(seed, 1))
		var m model.Model
		x := m.Vars("x", 3, -2, 2, 0)
		plane := func() model.Expr {
			return model.Dot([]float64{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}, x)
		}
		f := model.Dot(x, x).Add(plane())
		for range 3 {
			a, b := plane(), plane()
			f = f.Add([]model.Expr{model.Abs(a), model.Max(a, b, zero), model.Min(a, b), model.IfLess(a, b, a, b)}[rng.IntN(4)].Times(2 * rng.NormFloat64()))
		}
		m.Minimize(f)
		r, err := m.Solve(t.Context(), solver.DefaultOptions())
		require.NoError(t, err)
		require.InDelta(t, f.Value(r), r.Objective, 1e-12, seed)
		if r.Status != solver.Solved {
			t.Log(seed, r.Status, r.Message)
			continue
		}
		solved++
		for range 300 {
			near := &solver.Result{X: slices.Clone(r.X)}
			for j, v := range near.X {
				near.X[j] = min(max(v+1e-4*rng.NormFloat64(), -2), 2)
			}
			if !assert.Greater(t, f.Value(near), r.Objective-1e-7, "seed %d", seed) {
				break
			}
		}
	}
	assert.GreaterOrEqual(t, solved, models*95/100)
}

func TestTheCallerSeesOneSolve(t *testing.T) {
	p, err := robustFit(1, 30, false).Problem()
	require.NoError(t, err)
	opts, starts, last := solver.DefaultOptions(), 0, 0
	opts.Callback = func(it *solver.Iteration) {
		require.Equal(t, []int{3, 0, 3}, []int{len(it.X), len(it.Y), len(it.Z)})
		require.GreaterOrEqual(t, it.Counts.Iterations, last)
		if last = it.Counts.Iterations; it.D == nil {
			starts++
		} else {
			it.MulModel(make([]float64, 3), it.D)
		}
	}
	s, err := solver.NewSolver(p, opts)
	require.NoError(t, err)
	r, err := s.Solve(t.Context())
	require.NoError(t, err)
	require.Equal(t, []int{int(solver.Solved), 1, r.Counts.Iterations}, []int{int(r.Status), starts, last})

	require.NoError(t, s.SetBounds([]float64{r.X[0] + 1, -10, -10}, nil))
	last = 0
	moved, err := s.Solve(t.Context())
	require.NoError(t, err)
	require.Equal(t, solver.Solved, moved.Status)
	require.InDelta(t, r.X[0]+1, moved.X[0], 1e-7, "the lifted problem has the present bounds")

	opts.Callback, opts.MaxIter = nil, r.Counts.Iterations-1
	short, err := solver.Solve(t.Context(), p, opts)
	require.NoError(t, err)
	require.LessOrEqual(t, short.Counts.Iterations, opts.MaxIter)
}

func TestAKinkThatIsNeverMetChangesNothing(t *testing.T) {
	var m model.Model
	x, y := m.Var("x", -inf, inf, -1.2), m.Var("y", -inf, inf, 1)
	m.Minimize(y.Sub(x.Square()).Square().Times(1e4).Add(x.Plus(-1).Square()).Add(model.Max(x.Plus(-50), zero)))
	p, err := m.Problem()
	require.NoError(t, err)
	require.NotNil(t, p.Lift)
	p.Lift = nil
	want, err := solver.Solve(t.Context(), p, solver.DefaultOptions())
	require.NoError(t, err)
	got := solve(t, &m)
	require.Equal(t, want.X, got.X)
	require.Equal(t, want.Counts, got.Counts)
}

func TestTwoWaysToOneFunctionCostNoSolve(t *testing.T) {
	var m model.Model
	x := m.Var("x", -inf, inf, 1)
	m.Minimize(model.IfLess(x, zero, model.Cosh(x), model.Exp(x).Add(model.Exp(x.Times(-1))).Times(0.5)))
	p, err := m.Problem()
	require.NoError(t, err)
	p.Lift = nil
	want, err := solver.Solve(t.Context(), p, solver.DefaultOptions())
	require.NoError(t, err)
	require.Equal(t, want.Counts, solve(t, &m).Counts)
}

func TestAReplacedObjectiveIsNotLifted(t *testing.T) {
	var m model.Model
	m.Minimize(model.Abs(m.Var("x", -5, 0, 0)).Times(-1))
	p, err := m.Problem()
	require.NoError(t, err)
	p.Objective, p.Gradient, p.Hessian, p.HessianPattern = func(x []float64) (float64, error) { return 1 - x[0], nil }, nil, nil, nil
	r, err := solver.Solve(t.Context(), p, solver.DefaultOptions())
	require.NoError(t, err)
	require.Equal(t, solver.Solved, r.Status)
	require.InDelta(t, 1, r.Objective, 1e-7)
}
