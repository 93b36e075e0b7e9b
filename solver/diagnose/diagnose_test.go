package diagnose

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/sqppen/sqppen/solver"
	"github.com/sqppen/sqppen/solver/internal/modeltest"
)

func examine(t *testing.T, p *solver.Problem) *Report {
	t.Helper()
	report, err := Examine(t.Context(), p, modeltest.Solve(t, p))
	require.NoError(t, err)
	return report
}

func TestFindings(t *testing.T) {
	const bowl = "(x1 - 1)^2 + (x2 - 2)^2 + (x3 - 3)^2"
	start, inf := []float64{0.5, 0.7, 0.9}, math.Inf(1)
	for name, c := range map[string]struct {
		model modeltest.Model
		want  Report
	}{
		"nothing": {modeltest.Model{Objective: bowl, Rows: []string{"x1*x2 <= 1"}}, Report{}},
		"a row that is a sum of two": {
			modeltest.Model{Objective: bowl, Rows: []string{"x1 + x2 = 1", "x1 - x3 <= 50", "x2 + x3 = 1", "2*x1 + 4*x2 + 2*x3 >= 4"}},
			Report{Dependent: Part{Rows: []int{0, 2, 3}}, Redundant: 1},
		},
		"a row that repeats a bound": {
			modeltest.Model{Objective: bowl, Rows: []string{"x3 = 4"}, Lower: []float64{-inf, -inf, 4}},
			Report{Dependent: Part{Rows: []int{0}, Vars: []int{2}}, Redundant: 1},
		},
		"a product of parameters": {
			modeltest.Model{Objective: "(x1*x3 - 2)^2 + (x1*x3 - 3)^2 + (x2 - 1)^2"}, Report{Undetermined: []int{0, 2}},
		},
		"an unused variable on its bound": {
			modeltest.Model{Objective: "(x1 - 1)^2 + x3", Lower: []float64{0.7}}, Report{Undetermined: []int{1}},
		},
		"a variable pinned by two rows without multipliers": {
			modeltest.Model{Objective: "(x1 - 1)^2 + (x3 - 1)^2", Rows: []string{"x2 + x1 >= 2", "x2 - x1 <= 0"}}, Report{},
		},
		"a flat edge": {
			modeltest.Model{Objective: "x1 + x2 + x3", Rows: []string{"x1 + x2 >= 4"}, Lower: []float64{0}}, Report{Undetermined: []int{0, 1}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			c.model.Start = start
			assert.Equal(t, c.want, *examine(t, modeltest.Build(t, c.model)))
		})
	}
}

// No multipliers exist, so a solve may end at any distance from the point of contact.
func TestTangentCircles(t *testing.T) {
	for _, turn := range []float64{0, 0.6} {
		sin, cos := math.Sincos(turn)
		p := modeltest.Build(t, modeltest.Model{
			Objective: fmt.Sprintf("%.17f*x1 - %.17f*x2 + x3^2", cos, sin), Start: make([]float64, 3),
			Rows: []string{
				fmt.Sprintf("(x1 - %.17f)^2 + (x2 - %.17f)^2 <= 1", sin, cos), fmt.Sprintf("(x1 + %.17f)^2 + (x2 + %.17f)^2 <= 1", sin, cos),
			},
		})
		for _, d := range []float64{1e-4, 1e-6, 1e-8, 1e-10, 1e-16} {
			r, err := Examine(t.Context(), p, &solver.Result{
				Status: solver.Solved, X: []float64{-d * cos, d * sin, 0}, Y: []float64{-0.25 / d, -0.25 / d}, Z: make([]float64, 3),
			})
			require.NoError(t, err)
			assert.Equal(t, Part{Rows: []int{0, 1}}, r.Dependent, "turned by %g, at distance %g", turn, d)
		}
	}
}

func TestWithoutAHessian(t *testing.T) {
	p := modeltest.Build(t, modeltest.Model{Objective: "x1^2", Rows: []string{"x2 + x3 = 1", "x1 + x4 = 2"}, Start: []float64{0, 0, 1, 2}})
	p.Hessian = nil
	assert.Equal(t, []int{1, 2}, examine(t, p).Undetermined, "x1 has no slope at the solution, and is determined all the same")
}

func TestScales(t *testing.T) {
	p := modeltest.Build(t, modeltest.Model{
		Objective: "x1^2 + x2^2 + x3^2 + 10000000000*(x4 - 1)^2",
		Rows:      []string{"100000*x1 + x2 >= 1", "x1 + x2 <= 9", "0.0000001*x3 <= 1"}, Start: make([]float64, 4),
	})
	r := examine(t, p)
	assert.Equal(t, []Scale{{2, 1e-7}, {0, 1e5}}, r.RowScales)
	assert.Equal(t, []Scale{{3, math.Sqrt(2e10)}, {0, 1e5}}, r.VarScales)

	p.Scaling.Rows = []float64{0, 0, 1e7}
	assert.Equal(t, []Scale{{0, 1e5}}, examine(t, p).RowScales)
}

func TestStructureNeedsNoPoint(t *testing.T) {
	r := examine(t, modeltest.Build(t, modeltest.Model{
		Rows:  []string{"log(-1 - x1^2) = 1", "x2 + x3*x4 = 1", "x1 = 2", "x1 + x2 = 1"},
		Start: make([]float64, 4),
	}))
	assert.Error(t, r.Unexamined)
	assert.True(t, r.System)
	assert.Equal(t, Part{Rows: []int{0, 2}, Vars: []int{0}}, r.Overdetermined)
	assert.Equal(t, Part{Rows: []int{1}, Vars: []int{2, 3}}, r.Underdetermined)
}

// With random coefficients a matrix has its structural rank, so the singular value
// decomposition tells which rows are dependent and which variables are free.
func TestRandomSystemsAgainstTheSVD(t *testing.T) {
	const n = 12
	random := rand.New(rand.NewPCG(5, 6))
	for range 50 {
		a, m := mat.NewDense(n, n, nil), modeltest.Model{Start: make([]float64, n)}
		for i := range n {
			var terms []string
			for _, j := range random.Perm(n)[:1+random.IntN(3)] {
				a.Set(i, j, 1+float64(random.IntN(1e6))/1e6)
				terms = append(terms, fmt.Sprintf("%g*x%d", a.At(i, j), j+1))
			}
			m.Rows = append(m.Rows, strings.Join(terms, "+")+" = 0")
		}
		var svd mat.SVD
		var u, v mat.Dense
		require.True(t, svd.Factorize(a, mat.SVDFull))
		svd.UTo(&u)
		svd.VTo(&v)
		rank := svd.Rank(1e-12)
		inNullSpace := func(basis *mat.Dense) (items []int) {
			for i := range n {
				if slices.ContainsFunc(basis.RawRowView(i)[rank:], func(x float64) bool { return math.Abs(x) > 1e-9 }) {
					items = append(items, i)
				}
			}
			return items
		}
		r := examine(t, modeltest.Build(t, m))
		assert.Equal(t, n-rank, r.Redundant)
		assert.Equal(t, inNullSpace(&u), r.Dependent.Rows)
		assert.Equal(t, inNullSpace(&u), r.Overdetermined.Rows)
		assert.Equal(t, inNullSpace(&v), r.Undetermined)
		assert.Equal(t, inNullSpace(&v), r.Underdetermined.Vars)
	}
}

func TestForeignResult(t *testing.T) {
	p := modeltest.Build(t, modeltest.Model{Objective: "x1^2", Start: []float64{1}})
	for _, r := range []*solver.Result{nil, {X: []float64{1, 2}}} {
		_, err := Examine(t.Context(), p, r)
		assert.ErrorContains(t, err, "does not fit")
	}
}

func TestMoreEquationsThanVariables(t *testing.T) {
	p := modeltest.Build(t, modeltest.Model{Objective: "x1", Rows: []string{"x1 + x2 = 1", "x1 - x2 = 0", "x1*x2 = 3"}, Start: []float64{1, 1}})
	r, err := Examine(t.Context(), p, modeltest.Solve(t, p))
	require.NoError(t, err)
	assert.Equal(t, []int{3, 2}, []int{r.Equations, r.FreeVars})
	assert.Equal(t, Part{Rows: []int{0, 1, 2}, Vars: []int{0, 1}}, r.Overdetermined)
}
