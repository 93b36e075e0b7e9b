package sensitivity

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/solver"
	"github.com/sqppen/sqppen/solver/internal/modeltest"
)

func analyse(t *testing.T, m modeltest.Model) *Analysis {
	t.Helper()
	p := modeltest.Build(t, m)
	a, err := At(t.Context(), p, modeltest.Solve(t, p))
	require.NoError(t, err)
	return a
}

// resolve solves the model again with its bounds moved by a multiple of the shift.
func resolve(t *testing.T, m modeltest.Model, shift Shift, times float64) []float64 {
	t.Helper()
	p := modeltest.Build(t, m)
	for j, by := range shift.Vars {
		p.Lower[j], p.Upper[j] = p.Lower[j]+times*by, p.Upper[j]+times*by
	}
	for i, by := range shift.Rows {
		p.RowLower[i], p.RowUpper[i] = p.RowLower[i]+times*by, p.RowUpper[i]+times*by
	}
	opts := solver.DefaultOptions()
	opts.Tol = 1e-11
	r, err := solver.Solve(t.Context(), p, opts)
	require.NoError(t, err)
	require.Equal(t, solver.Solved, r.Status)
	return flatten(&Point{r.Objective, r.X, r.Y, r.Z})
}

func flatten(p *Point) []float64 { return slices.Concat([]float64{p.Objective}, p.X, p.Y, p.Z) }

// curved is problem 71 of Hock and Schittkowski, with a parameter x5 in its objective and a row.
func curved(maximize bool) modeltest.Model {
	m := modeltest.Model{
		Objective: "x5*x1*x4*(x1 + x2 + x3) + x3", Maximize: maximize,
		Rows:  []string{"x1*x2*x3*x4 >= 25", "x1^2 + x2^2 + x3^2 + x5*x4^2 = 40"},
		Start: []float64{1, 5, 5, 1, 1}, Lower: []float64{1}, Upper: []float64{5, 5, 5, 5, 1},
	}
	if maximize {
		m.Objective = "-(" + m.Objective + ")"
	}
	return m
}

func TestAgainstResolves(t *testing.T) {
	for _, maximize := range []bool{false, true} {
		m := curved(maximize)
		a := analyse(t, m)
		for _, shift := range []Shift{
			{Vars: map[int]float64{4: 1}}, {Vars: map[int]float64{0: 1}}, {Rows: map[int]float64{0: 1, 1: -2}},
		} {
			const h = 1e-4
			want := resolve(t, m, shift, h)
			floats.Sub(want, resolve(t, m, shift, -h))
			floats.Scale(1/(2*h), want)
			got, err := a.Derivative(shift)
			require.NoError(t, err)
			assert.InDeltaSlice(t, want, flatten(got), 1e-5)
		}

		miss := func(by float64) float64 {
			shift := Shift{Vars: map[int]float64{4: by}}
			got, err := a.Step(t.Context(), shift)
			require.NoError(t, err)
			return floats.Distance(flatten(got), resolve(t, m, shift, 1), math.Inf(1))
		}
		assert.InEpsilon(t, 100, miss(1e-2)/miss(1e-3), 0.1, "the error is of second order")
	}
}

func TestStepAcrossActiveSets(t *testing.T) {
	m := modeltest.Model{
		Objective: "(x1 - 1)^2 + (x2 - 2)^2 + (x3 + 1)^2 + x1*x2/2",
		Rows:      []string{"x1 + x2 + x3 = 2", "x2 - x1 <= 3"}, Start: make([]float64, 3), Lower: []float64{0},
	}
	a := analyse(t, m)
	for _, by := range []float64{-1.9, -1, 0, 0.1, 3, 9, 40} {
		shift := Shift{Rows: map[int]float64{0: by, 1: -by / 4}}
		got, err := a.Step(t.Context(), shift)
		require.NoError(t, err)
		assert.InDeltaSlice(t, resolve(t, m, shift, 1), flatten(got), 1e-6, "shift %g", by)
	}
	_, err := a.Step(t.Context(), Shift{Rows: map[int]float64{0: -3}})
	assert.ErrorContains(t, err, "cannot hold")
}

func TestKink(t *testing.T) {
	a := analyse(t, modeltest.Model{Objective: "(x1 - x2)^2", Rows: []string{"x2 = 0"}, Start: []float64{1, 1}, Lower: []float64{0, -9}})
	_, err := a.Derivative(Shift{Rows: map[int]float64{0: 1}})
	assert.ErrorIs(t, err, ErrOneSided)
	for _, by := range []float64{-1, 1} {
		got, err := a.Step(t.Context(), Shift{Rows: map[int]float64{0: by}})
		require.NoError(t, err)
		assert.InDeltaSlice(t, []float64{max(by, 0), by}, got.X, 1e-7)
	}
}

func TestIrregularSolutions(t *testing.T) {
	for name, c := range map[string]struct {
		model modeltest.Model
		want  error
	}{
		"a repeated row":           {modeltest.Model{Objective: "x1^2 + x2^2", Rows: []string{"x1 + x2 = 1", "2*x1 + 2*x2 >= 2"}}, ErrDependent},
		"a vanishing gradient":     {modeltest.Model{Objective: "x1 + x2^2", Rows: []string{"x1^2 = 0"}}, ErrDependent},
		"tangent circles":          {modeltest.Model{Objective: "x1", Rows: []string{"x1^2 + (x2 - 1)^2 <= 1", "x1^2 + (x2 + 1)^2 <= 1"}}, ErrDependent},
		"a straight valley":        {modeltest.Model{Objective: "(x1 + x2 - 1)^2"}, ErrFlat},
		"a curved valley":          {modeltest.Model{Objective: "(x1*x2 - 2)^2"}, ErrFlat},
		"a quartic":                {modeltest.Model{Objective: "(x1 - 1)^4 + x2^2"}, ErrFlat},
		"a linear program's edge":  {modeltest.Model{Objective: "x1 + x2", Rows: []string{"x1 + x2 >= 1"}}, ErrFlat},
		"a saddle held by a cone":  {modeltest.Model{Objective: "x1^2 + 4*x1*x2 + x2^2", Lower: []float64{0}}, ErrFlat},
		"a vertex, with no curves": {modeltest.Model{Objective: "x1 + 2*x2", Rows: []string{"x1 + x2 >= 1"}, Lower: []float64{0}}, nil},
		"units far apart":          {modeltest.Model{Objective: "100000000*(x1 - 1)^2 + 0.00000001*(x2 - 1)^2"}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			c.model.Start = []float64{0.5, 0.7}
			p := modeltest.Build(t, c.model)
			_, err := At(t.Context(), p, modeltest.Solve(t, p))
			assert.ErrorIs(t, err, c.want)
			r := modeltest.Solve(t, p)
			p.Gradient, p.Jacobian, p.Hessian, p.HessianPattern = nil, nil, nil, nil
			if _, err = At(t.Context(), p, r); name != "units far apart" { // rounding hides the smaller curvature
				assert.Equal(t, c.want == nil, err == nil, "from plain functions: %v", err)
			}
		})
	}
}

func TestIdleVariablesAreSetAside(t *testing.T) {
	// x3 is a control that acts on nothing but x4 and x5, while x1 and x2 act on the cost x6.
	m := modeltest.Model{
		Objective: "x6", Rows: []string{"x4 - x3^2 = 0", "x5 - x1*x2 - x3 = 0", "x6 - x1^2 - x2^2 = 0", "x1 + x2 = 2"},
		Start: []float64{0, 0, 0.5, 0, 0, 0}, Lower: []float64{-5},
	}
	a := analyse(t, m)
	assert.Equal(t, []int{2, 3, 4}, a.Idle())
	got, err := a.Step(t.Context(), Shift{Rows: map[int]float64{3: 1}})
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{1.5, 1.5, math.NaN(), math.NaN(), math.NaN()}, got.X[:5], 1e-9)
	_, err = a.InverseReducedHessian(t.Context(), []int{0, 2})
	assert.ErrorIs(t, err, ErrFlat)

	// Here x2 and x3 outnumber their row as well, and yet the objective depends on them.
	for _, start := range [][]float64{{0, 0, 0}, {1, 0.3, 0.2}} {
		a = analyse(t, modeltest.Model{Objective: "x1", Rows: []string{"x1 - (x2 - 1)^2 - (x3 - x2)^2 = 0"}, Start: start})
		assert.Empty(t, a.Idle())
	}
}

func TestReducedHessianByHand(t *testing.T) {
	// With x1 = 1 − x2 − 2x3, the Hessian in (x3, x2) is [10 4; 4 4].
	a := analyse(t, modeltest.Model{Objective: "x1^2 + x2^2 + x3^2", Rows: []string{"x1 + x2 + 2*x3 = 1"}, Start: make([]float64, 3)})
	inverse, err := a.InverseReducedHessian(t.Context(), []int{2, 1})
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{4.0 / 24, -4.0 / 24, 10.0 / 24}, []float64{inverse.At(0, 0), inverse.At(1, 0), inverse.At(1, 1)}, 1e-14)
}

// The data and the certified values are Misra1a of NIST's Statistical Reference Datasets.
// NIST leaves out the residuals' curvature, as a fit to the fitted values does.
func TestCertifiedStandardErrors(t *testing.T) {
	x := []float64{77.6, 114.9, 141.1, 190.8, 239.9, 289.0, 332.8, 378.4, 434.8, 477.3, 536.8, 593.1, 689.1, 760.0}
	y := []float64{10.07, 14.73, 17.94, 23.93, 29.61, 35.18, 40.02, 44.82, 50.76, 55.05, 61.01, 66.40, 75.47, 81.78}
	certified := []float64{2.7070075241, 7.2668688436e-06}
	fit := func(start []float64) *Analysis {
		var terms []string
		for i := range x {
			terms = append(terms, fmt.Sprintf("(x1*(1 - exp(-x2*%g)) - %.15f)^2", x[i], y[i]))
		}
		return analyse(t, modeltest.Model{Objective: strings.Join(terms, "+"), Start: start})
	}
	a := fit([]float64{250, 0.0005})
	b, variance := a.at.X(), a.at.F/float64(len(x)-2)
	check := func(a *Analysis, tolerance float64) {
		inverse, err := a.InverseReducedHessian(t.Context(), []int{0, 1})
		require.NoError(t, err)
		for j, want := range certified {
			assert.InEpsilon(t, want, math.Sqrt(2*variance*inverse.At(j, j)), tolerance)
		}
	}
	check(a, 2e-3)
	for i := range x {
		y[i] = b[0] * (1 - math.Exp(-b[1]*x[i]))
	}
	check(fit(b), 1e-8)
}

func TestBadInput(t *testing.T) {
	a := analyse(t, curved(false))
	for _, shift := range []Shift{{Vars: map[int]float64{5: 1}}, {Rows: map[int]float64{-1: 1}}, {Rows: map[int]float64{0: math.NaN()}}} {
		_, err := a.Step(t.Context(), shift)
		assert.ErrorContains(t, err, "must be finite, and its index")
	}
	for _, vars := range [][]int{nil, {5}, make([]int, MaxReduced+1)} {
		_, err := a.InverseReducedHessian(t.Context(), vars)
		assert.ErrorContains(t, err, "variable")
	}

	p := modeltest.Build(t, curved(false))
	r := modeltest.Solve(t, p)
	r.Status = solver.Stalled
	_, err := At(t.Context(), p, r)
	assert.ErrorContains(t, err, "no solution")
}

func TestPlainFunctions(t *testing.T) {
	shift := Shift{Rows: map[int]float64{0: 1, 1: -2}}
	want, err := analyse(t, curved(false)).Derivative(shift)
	require.NoError(t, err)
	p := modeltest.Build(t, curved(false))
	p.Hessian, p.HessianPattern = nil, nil
	for _, tolerance := range []float64{1e-7, 1e-4} {
		a, err := At(t.Context(), p, modeltest.Solve(t, p))
		require.NoError(t, err)
		got, err := a.Derivative(shift)
		require.NoError(t, err)
		assert.InDeltaSlice(t, flatten(want)[:12], flatten(got)[:12], tolerance) // not the fixed variable's Z
		p.Gradient, p.Jacobian, p.JacobianPattern = nil, nil, nil
	}
}

func TestRowsThatPinAVariableOnItsBound(t *testing.T) {
	// x1 is 0 whatever the last row's bound b, and then x2 = x3 = b/2.
	for _, rows := range [][]string{{"x1 = 0"}, {"exp(x1) = 1"}, {"2*x1 >= 0"}, {"x1 <= 0"}, {"x1 = 0", "3*x1 = 0"}, {"x4 = 1", "x1 + x4 = 1"}} {
		last := len(rows)
		a := analyse(t, modeltest.Model{
			Objective: "(x1 + 3)^2 + x2^2 + x3^2 + (x4 - 1)^2", Rows: append(rows, "x1 + x2 + x3 = 2"),
			Start: []float64{1, 1, 1, 1}, Lower: []float64{0},
		})
		got, err := a.Derivative(Shift{Rows: map[int]float64{last: 1}})
		require.NoError(t, err, rows)
		assert.InDeltaSlice(t, []float64{0, 0.5, 0.5, 0}, got.X, 1e-9, rows)
		got, err = a.Step(t.Context(), Shift{Rows: map[int]float64{last: 1}})
		require.NoError(t, err, rows)
		assert.InDeltaSlice(t, []float64{0, 1.5, 1.5, 1}, got.X, 1e-7, rows)

		inward := Shift{Rows: map[int]float64{0: 1}}
		switch got, err = a.Derivative(inward); rows[last-1] {
		case "x1 = 0", "exp(x1) = 1":
			require.NoError(t, err)
			assert.InDeltaSlice(t, []float64{1, -0.5, -0.5, 0}, got.X, 1e-7, rows)
			_, err = a.Step(t.Context(), Shift{Rows: map[int]float64{0: -0.1}})
			assert.ErrorContains(t, err, "cannot hold")
		case "2*x1 >= 0", "3*x1 = 0":
			assert.ErrorIs(t, err, ErrDependent, "the shift parts two constraints that coincide")
		}
	}
}
