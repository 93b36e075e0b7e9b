package model_test

import (
	"bytes"
	"errors"
	"io"
	"math"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/internal/verify/kkttest"
	"github.com/sqppen/sqppen/nlfile"
	"github.com/sqppen/sqppen/solver"
	"github.com/sqppen/sqppen/solver/model"
)

var inf = math.Inf(1)

func solved(t *testing.T, m *model.Model) *solver.Result {
	t.Helper()
	r, err := m.Solve(t.Context(), solver.DefaultOptions())
	require.NoError(t, err)
	require.Equal(t, solver.Solved, r.Status, r.Message)
	return r
}

func problem(t testing.TB, m *model.Model) *solver.Problem {
	t.Helper()
	p, err := m.Problem()
	require.NoError(t, err)
	return p
}

func readBack(t *testing.T, m *model.Model) *nlfile.Model {
	t.Helper()
	var text bytes.Buffer
	require.NoError(t, m.WriteNL(&text))
	nl, err := nlfile.Read(&text)
	require.NoError(t, err)
	return nl
}

func requireRightDerivatives(t *testing.T, p *solver.Problem) {
	t.Helper()
	require.NoError(t, solver.CheckDerivatives(p, p.X0))
}

// Problem 71 of Hock and Schittkowski.
func TestValuesAndDuals(t *testing.T) {
	var m model.Model
	x := m.Vars("x", 4, 1, 5, 5)
	m.SetStart(x[0], 1)
	m.SetStart(x[3], 1)
	product := x[0].Mul(x[1]).Mul(x[2]).Mul(x[3])
	least, sphere := m.AtLeast("product", product, model.Const(25)), m.Equal("sphere", model.Dot(x, x), model.Const(40))
	m.Minimize(x[0].Mul(x[3]).Mul(model.Sum(x[:3]...)).Add(x[2]))
	r := solved(t, &m)
	assert.InDeltaSlice(t, []float64{17.0140173, 4.7429996, 25, 0.5522937, -0.1614686, 1.0878712},
		[]float64{r.Objective, x[1].Value(r), product.Value(r), least.Dual(r), sphere.Dual(r), x[0].Dual(r)}, 1e-6)
	assert.Equal(t, []int{2, -1, 1}, []int{x[2].Index(), product.Index(), sphere.Index()})
	for _, v := range []float64{x[0].Value(nil), product.Dual(r), least.Dual(&solver.Result{}), model.Row{}.Dual(r), model.Log(x[0].Plus(-2)).Value(r)} {
		assert.True(t, math.IsNaN(v))
	}
	measures := kkttest.Measure(problem(t, &m), r.X, r.Y)
	assert.Less(t, max(measures.Feasibility, measures.Optimality), 1e-7)
}

func TestEveryFunctionInEveryForm(t *testing.T) {
	const a, b = 0.6, 1.7
	cases := func(x, y model.Expr) map[float64]model.Expr {
		return map[float64]model.Expr{
			a + b: x.Add(y), a - b: x.Sub(y), a * b: x.Mul(y), a / b: x.Div(y), math.Pow(a, b): x.Pow(y), a * a: x.Square(),
			3*a + 2: x.Times(3).Plus(2), 2*a - 5*b: model.Dot([]float64{2, -5}, []model.Expr{x, y}), 0: model.Sum(),
			2 * (b - a): model.Abs(x.Sub(y)).Times(2), -b: model.Min(x, y.Times(-1), y), b: model.Max(x, y), a: model.Max(x),
			b * b: model.IfLess(x, y, y.Square(), x), math.Atan2(a, b): model.Atan2(x, y),
			math.Sqrt(a): model.Sqrt(x), math.Exp(a): model.Exp(x), math.Log(a): model.Log(x), math.Log10(a): model.Log10(x),
			math.Sin(a): model.Sin(x), math.Cos(a): model.Cos(x), math.Tan(a): model.Tan(x),
			math.Asin(a): model.Asin(x), math.Acos(a): model.Acos(x), math.Atan(a): model.Atan(x),
			math.Sinh(a): model.Sinh(x), math.Cosh(a): model.Cosh(x), math.Tanh(a): model.Tanh(x),
			math.Asinh(a): model.Asinh(x), math.Acosh(b): model.Acosh(y), math.Atanh(a): model.Atanh(x),
		}
	}
	var m model.Model
	x, y, at := m.Var("x", -inf, inf, a), m.Var("y", -inf, inf, b), &solver.Result{X: []float64{a, b}}
	var want []float64
	for _, operands := range [][2]model.Expr{{x, y}, {model.Const(a), y}, {x, m.Param("b", b)}, {model.Const(a), model.Const(b)}} {
		for v, e := range cases(operands[0], operands[1]) {
			assert.InDelta(t, v, e.Value(at), 1e-14)
			m.Between("", -inf, e, inf)
			want = append(want, v)
		}
	}
	written, err := readBack(t, &m).Problem(1)
	require.NoError(t, err)
	for _, p := range []*solver.Problem{problem(t, &m), written} {
		got := make([]float64, len(want))
		require.NoError(t, p.Constraints(got, p.X0))
		assert.InDeltaSlice(t, want, got, 1e-14)
		requireRightDerivatives(t, p)
	}
}

func TestParametersReachAProblemThatIsAlreadyMade(t *testing.T) {
	const n = 200 // enough for shapes
	var m model.Model
	x, price, budget := m.Vars("x", n, 0, inf, 1), m.Param("price", 1), m.Param("budget", 1)
	var utility, spent model.Expr
	for j, v := range x {
		utility, spent = utility.Add(model.Log(v.Mul(price)).Times(float64(j+1))), spent.Add(price.Mul(v))
	}
	row := m.AtMost("budget", spent, budget)
	m.AtLeast("curved", x[0].Mul(x[1]).Add(price), model.Const(0))
	m.Maximize(utility)
	p := problem(t, &m)
	assert.Equal(t, []bool{true, false}, p.LinearRows)
	s, err := solver.NewSolver(p, solver.DefaultOptions())
	require.NoError(t, err)
	m.Param("later", 0)
	for _, data := range [][2]float64{{1, 100}, {2, 100}, {2, 300}} {
		require.NoError(t, errors.Join(m.SetParam(price, data[0]), m.SetParam(budget, data[1])))
		r, err := s.Solve(t.Context())
		require.NoError(t, err)
		const shares = n * (n + 1) / 2
		assert.InEpsilon(t, 10*data[1]/data[0]/shares, x[9].Value(r), 1e-6)
		assert.InEpsilon(t, shares/data[1], row.Dual(r), 1e-6)
	}
	assert.Zero(t, testing.AllocsPerRun(3, func() {
		if m.SetParam(price, 3) != nil {
			t.Fail()
		}
	}))
	assert.EqualError(t, m.SetParam(price, math.NaN()), "parameter price cannot be NaN")
	assert.EqualError(t, m.SetParam(x[3], 1), "SetParam needs a parameter of the model, not variable x[3]")
}

func TestPairsAndSenseSurviveTheFile(t *testing.T) {
	var m model.Model
	x, y := m.Var("x", 0, inf, 1), m.Var("y", -inf, inf, 0.5)
	m.Complement("either", y, x)
	m.Maximize(x.Plus(-2).Square().Add(y.Plus(1).Square()).Times(-1))
	written, err := readBack(t, &m).Problem(1)
	require.NoError(t, err)
	fromFile, err := solver.Solve(t.Context(), written, solver.DefaultOptions())
	require.NoError(t, err)
	for _, r := range []*solver.Result{solved(t, &m), fromFile} {
		assert.InDeltaSlice(t, []float64{2, 0, -1}, append(r.X, r.Objective), 1e-7)
	}
}

func TestAFunctionWithItsOwnDerivatives(t *testing.T) {
	f := &model.Func{Name: "bowl", Eval: func(x, gradient, hessian []float64) (float64, error) {
		if x[1] <= 0 {
			return 0, errors.New("the divisor must be positive")
		}
		if gradient != nil {
			gradient[0], gradient[1] = 2*x[0]/x[1], -x[0]*x[0]/(x[1]*x[1])
		}
		if hessian != nil {
			hessian[0], hessian[1], hessian[2] = 2/x[1], -2*x[0]/(x[1]*x[1]), 2*x[0]*x[0]/(x[1]*x[1]*x[1])
		}
		return x[0] * x[0] / x[1], nil
	}}
	for _, f.NoHessian = range []bool{true, false} {
		var m model.Model
		x, y := m.Var("x", 1, inf, 2), m.Var("y", -inf, inf, 1)
		cost := f.Call(x.Times(3), y).Add(y)
		m.Minimize(cost)
		p := problem(t, &m)
		assert.Equal(t, f.NoHessian, p.Hessian == nil)
		requireRightDerivatives(t, p)
		assert.InDelta(t, 6, cost.Value(solved(t, &m)), 1e-7)
		_, err := p.Objective([]float64{1, -1})
		assert.EqualError(t, err, "the objective: bowl(3, -1) is undefined: the divisor must be positive")
		assert.Equal(t, []nlfile.Import{{Name: "bowl", MinArgs: 2, MaxArgs: 2}}, readBack(t, &m).Imports())
	}
}

func TestMistakesAreNamed(t *testing.T) {
	nan := math.NaN()
	var other model.Model
	z := other.Var("z", 0, 1, 0)
	for want, mistake := range map[string]func(m *model.Model, x model.Expr){
		"variable y has the bounds NaN and 1":                           func(m *model.Model, _ model.Expr) { m.Var("y", nan, 1, 0) },
		"variable y[0] starts at +Inf":                                  func(m *model.Model, _ model.Expr) { m.Vars("y", 2, 0, 1, inf) },
		"there cannot be -1 variables":                                  func(m *model.Model, _ model.Expr) { m.Vars("y", -1, 0, 1, 0) },
		"parameter p cannot be NaN":                                     func(m *model.Model, _ model.Expr) { m.Param("p", nan) },
		"row r has the bounds 0 and NaN":                                func(m *model.Model, x model.Expr) { m.Between("r", 0, x, nan) },
		"row 0 uses variable z of another model":                        func(m *model.Model, x model.Expr) { m.Equal("", x, z) },
		"the objective uses an expression in variable z of another":     func(m *model.Model, _ model.Expr) { m.Minimize(model.Sin(z)) },
		"an operation on variable x uses variable z of another model":   func(_ *model.Model, x model.Expr) { z.Mul(x) },
		"an operation on variable x has a constant that is NaN":         func(_ *model.Model, x model.Expr) { x.Add(model.Log(model.Const(-1))) },
		"Dot has slices of lengths 2 and 1":                             func(_ *model.Model, x model.Expr) { model.Dot([]float64{1, 2}, []model.Expr{x}) },
		"Complement needs a variable of the model, not the constant 0":  func(m *model.Model, x model.Expr) { m.Complement("", x, model.Expr{}) },
		"SetStart needs a variable of the model, not variable z of ano": func(m *model.Model, _ model.Expr) { m.SetStart(z, 0) },
		"has no Eval":                           func(_ *model.Model, x model.Expr) { new(model.Func).Call(x) },
		"a coefficient of variable x overflows": func(m *model.Model, x model.Expr) { m.Minimize(x.Times(1e308).Add(x.Times(1e308))) },
	} {
		var m model.Model
		mistake(&m, m.Var("x", 0, 1, 0))
		_, err := m.Problem()
		assert.ErrorContains(t, err, want)
		assert.ErrorContains(t, m.WriteNL(io.Discard), want)
	}
	_, err := new(model.Model).Problem()
	assert.EqualError(t, err, "the model has no variables")
}

func TestDeepAndSharedExpressions(t *testing.T) {
	const depth = 300_000
	var m model.Model
	x := m.Var("x", -inf, inf, 0)
	deep, doubled := x, x
	for range depth {
		deep = model.Sin(deep)
	}
	for range 200 { // as a tree it has 2²⁰⁰ leaves
		doubled = model.Sin(doubled).Add(model.Atan(doubled)).Times(0.5)
	}
	both := deep.Add(doubled)
	m.Minimize(both)
	written, err := readBack(t, &m).Problem(1)
	require.NoError(t, err)
	for _, p := range []*solver.Problem{problem(t, &m), written} {
		gradient := []float64{0}
		require.NoError(t, p.Gradient(gradient, p.X0))
		assert.Equal(t, 2.0, gradient[0])
		want, err := p.Objective([]float64{1})
		require.NoError(t, err)
		assert.InEpsilon(t, want, both.Value(&solver.Result{X: []float64{1}}), 1e-12)
	}
}

func BenchmarkBuild(b *testing.B) {
	for _, n := range []int{10_000, 100_000, 1_000_000} {
		b.Run(strconv.Itoa(n), func(b *testing.B) {
			for b.Loop() {
				var m model.Model
				var cost model.Expr
				x := m.Vars("x", n, -inf, inf, 1)
				for j := 1; j < n; j++ {
					cost = cost.Add(x[j].Sub(x[j-1].Square()).Square())
					m.AtMost("", model.Exp(x[j]).Mul(x[j-1]), model.Const(3))
				}
				m.Minimize(cost)
				problem(b, &m)
			}
		})
	}
}
