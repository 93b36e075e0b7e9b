package nlfile

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const pa, pb, pc = 0.6, 1.7, -2.345

var operatorPoint = []float64{pa, pb, pc}

// operatorCases have every opcode. Those beyondASL are ones that some versions
// of the library lack, or get wrong.
var operatorCases = []struct {
	expr      string
	want      float64
	beyondASL bool
}{
	{"o0 v0 v1", pa + pb, false}, {"o1 v0 v1", pa - pb, false}, {"o2 v0 v1", pa * pb, false}, {"o2 v0 v0", pa * pa, false},
	{"o3 v0 v1", pa / pb, false}, {"o3 n3 v1", 3 / pb, false}, {"o3 v0 n3", pa / 3, false}, {"o3 v0 n4", pa / 4, false},
	{"o4 v2 v0", pc + 3*pa, true}, {"o6 v1 v0", pb - pa, true}, {"o6 v0 v1", 0, true},
	{"o5 v0 v1", math.Pow(pa, pb), false}, {"o5 v0 v0", math.Pow(pa, pa), false}, {"o5 n3 v1", math.Pow(3, pb), false},
	{"o5 v2 n2", pc * pc, false}, {"o5 v2 n3", pc * pc * pc, false}, {"o5 v2 n4", pc * pc * pc * pc, false},
	{"o5 v2 n-1", 1 / pc, false}, {"o5 v2 n-2", 1 / (pc * pc), false}, {"o5 v0 n0.3", math.Pow(pa, 0.3), false},
	{"o5 v2 o14 v1", pc * pc, true},
	{"o11 3 v0 v1 v2", pc, false}, {"o12 3 v0 v1 v2", pb, false}, {"o12 1 v0", pa, true}, {"o11 2 v0 nInfinity", pa, true},
	{"o13 v2", -3, false}, {"o14 v2", -2, false}, {"o15 v2", -pc, false}, {"o16 v0", -pa, false},
	{"o37 v0", math.Tanh(pa), false}, {"o38 v0", math.Tan(pa), false}, {"o39 v0", math.Sqrt(pa), false},
	{"o40 v0", math.Sinh(pa), false}, {"o41 v0", math.Sin(pa), false}, {"o42 v0", math.Log10(pa), false},
	{"o43 v0", math.Log(pa), false}, {"o44 v0", math.Exp(pa), false}, {"o45 v0", math.Cosh(pa), false},
	{"o46 v0", math.Cos(pa), false}, {"o47 v0", math.Atanh(pa), false}, {"o48 v0 v2", math.Atan2(pa, pc), false},
	{"o49 v2", math.Atan(pc), false}, {"o50 v2", math.Asinh(pc), false}, {"o51 v0", math.Asin(pa), false},
	{"o52 v1", math.Acosh(pb), false}, {"o53 v0", math.Acos(pa), false},
	{"o54 3 v0 v1 v2", pa + pb + pc, false}, {"o54 1 v0", pa, true}, {"o54 2 s2 l70000", 70002, true},
	{"o55 v2 v0", -3, true}, {"o56 o2 n100 v2 n2", -230, true}, {"o57 v2 n1", -2.3, true}, {"o57 o2 n100 v1 n-2", 200, true},
	{"o58 o3 v1 n3 n2", 0.56, true}, {"o58 o16 v1 n0", -1, true},
	{"o35 o22 v0 v1 o2 v0 v1 v2", pa * pb, false}, {"o35 o23 v1 v0 v0 o2 v2 v2", pc * pc, false},
	{"o35 o24 v0 v1 v0 v1", pb, false}, {"o35 o28 v1 v0 v0 v1", pa, false}, {"o35 o29 v0 v1 v0 v1", pb, false},
	{"o35 o30 v0 v1 v0 v1", pa, false}, {"o35 o34 o22 v0 v1 v0 v1", pb, false},
	{"o35 o20 o22 v1 v0 o22 v2 v0 v0 v1", pa, false}, {"o35 o21 o22 v0 v1 o22 v0 v2 v0 v1", pb, false},
	{"o59 3 o22 v0 v1 o22 v2 v1 o22 v1 v0", 2, true}, {"o60 4 o13 v1 n1 v0 o14 v0", 2, true},
	{"o61 3 h2:up o65 o22 v0 v1 h2:up h4:down h0:", 1, true},
	{"o62 n1 o14 v1", 1, true}, {"o63 n1 o14 v1", 0, true}, {"o66 n2 o14 v1", 1, true},
	{"o67 n1 o14 v1", 0, true}, {"o68 n1 o14 v1", 1, true}, {"o69 n2 o14 v1", 0, true},
	{"o70 3 v0 v1 o13 v0", 0, true}, {"o71 3 o13 v0 n0 v1", 1, true}, {"o72 o13 v0 n1 n0", 0, true}, {"o73 v0 v1", 1, true},
	{"o74 3 v0 v1 v2", 1, true}, {"o74 3 v0 v1 v0", 0, true}, {"o75 3 v0 v1 v0", 1, true},
	{"o64 3 n-1 n-2 n0.5 n1 n3 v1", 0.5 + 3*(pb-1), true}, {"o64 3 n-1 n-2 n0.5 n1 n3 v2", -1 - (pc + 2), true},
	{"o64 3 n-1 n-2 n0.5 n1 n3 o16 v0", -0.5 * pa, true},
	{"o76 v0 n2.5", math.Pow(pa, 2.5), true}, {"o77 v2", pc * pc, true}, {"o78 n2 v0", math.Pow(2, pa), true},
	{"o79 v2", 1 / (1 + math.Exp(-pc)), true}, {"o80 v2 v1", -math.Pow(-pc, pb), true}, {"o80 v0 n2", pa * pa, true},
}

func TestOperators(t *testing.T) {
	constants := strings.NewReplacer("v0", fmt.Sprint("n", pa), "v1", fmt.Sprint("n", pb), "v2", fmt.Sprint("n", pc))
	covered := ""
	for _, c := range operatorCases {
		covered += " " + c.expr
		t.Run(c.expr, func(t *testing.T) {
			p := load(t, model{x0: operatorPoint, objective: c.expr, rows: []string{"o41 " + c.expr, constants.Replace(c.expr)}}.String())
			y := []float64{-1.3, 0}
			at := evaluate(t, p, p.X0, 1, y)
			require.InDelta(t, c.want, at.f, 1e-13)
			require.InDelta(t, c.want, at.c[1], 1e-13, "with constant operands")
			require.True(t, p.LinearRows[1])
			checkDifferences(t, p, p.X0, 0.7, y)
		})
	}
	for opcode, o := range operators {
		assert.True(t, o.arity == 0 || strings.Contains(covered, fmt.Sprintf(" o%d ", opcode)), "no case for o%d", opcode)
	}
}

func TestEdgePoints(t *testing.T) {
	// At x, the objective gives the numbers in want, and then the error if there is one.
	for _, c := range []struct {
		expr string
		x    []float64
		want []float64 // f, ∂f/∂x₀, ∂²f/∂x₀²
		err  string
	}{
		{"o5 v0 n2", []float64{0}, []float64{0, 0, 2}, ""},
		{"o5 v0 n2.5", []float64{0}, []float64{0, 0, 0}, ""},
		{"o5 v0 n3", []float64{0}, []float64{0, 0, 0}, ""},
		{"o5 v0 n1", []float64{0}, []float64{0, 1, 0}, ""},
		{"o5 v0 n0", []float64{0}, []float64{1, 0, 0}, ""},
		{"o5 v0 n1.5", []float64{0}, []float64{0, 0}, "0 ^ 1.5 has no finite second derivative"},
		{"o5 v0 n0.5", []float64{0}, []float64{0}, "0 ^ 0.5 has no finite derivative"},
		{"o5 v0 n-1", []float64{0}, nil, "0 ^ -1 is undefined"},
		{"o5 v0 n0.5", []float64{-4}, nil, "(-4) ^ 0.5 is undefined"},
		{"o5 v0 v1", []float64{-2, 3}, []float64{-8}, "(-2) ^ 3 has no finite derivative"},
		{"o5 v0 v1", []float64{0, 2}, []float64{0, 0, 2}, ""},
		{"o5 v0 v1", []float64{0, 1}, []float64{0, 1}, "0 ^ 1 has no finite second derivative"},
		{"o5 n0 v0", []float64{2}, []float64{0, 0, 0}, ""},
		{"o5 o43 v0 n0", []float64{-1}, nil, "log(-1) is undefined"},
		{"o15 v0", []float64{0}, []float64{0, 1, 0}, ""},
		{"o11 2 v0 v1", []float64{1, 1}, []float64{1, 1, 0}, ""},
		{"o12 2 v1 v0", []float64{1, 1}, []float64{1, 0, 0}, ""},
		{"o6 v0 v1", []float64{1, 1}, []float64{0, 1, 0}, ""},
		{"o57 v0 n0", []float64{2.5}, []float64{2, 0, 0}, ""},
		{"o13 o42 v0", []float64{1000}, []float64{3, 0, 0}, ""},
		{"o64 3 n-1 n0 n2 n1 n3 v0", []float64{0}, []float64{0, 2, 0}, ""},
		{"o64 3 n-1 n0 n2 n1 n3 v0", []float64{1}, []float64{2, 2, 0}, ""},
		{"o39 v0", []float64{0}, []float64{0}, "sqrt(0) has no finite derivative"},
		{"o5 o39 v0 n2", []float64{0}, []float64{0}, "sqrt(0) has no finite derivative"},
		{"o39 o1 o3 v0 n49 n1", []float64{49}, []float64{0}, "sqrt(0) has no finite derivative"},
		{"o51 v0", []float64{1}, []float64{math.Pi / 2}, "asin(1) has no finite derivative"},
		{"o52 v0", []float64{1}, []float64{0}, "acosh(1) has no finite derivative"},
		{"o48 v0 v1", []float64{0, 0}, []float64{0}, "atan2(0, 0) has no finite derivative"},
		{"o39 v0", []float64{-1}, nil, "sqrt(-1) is undefined"},
		{"o49 o43 v0", []float64{0}, nil, "log(0) is undefined"},
		{"o3 n1 v0", []float64{0}, nil, "1 / 0 is undefined"},
		{"o3 v0 n0", []float64{1}, nil, "1 / 0 is undefined"},
		{"o47 v0", []float64{1}, nil, "atanh(1) is undefined"},
		{"o3 n1 o44 v0", []float64{1000}, nil, "exp(1000) overflows"},
		{"o2 v0 v1", []float64{1e200, 1e200}, nil, "1e+200 * 1e+200 overflows"},
		{"o0 v0 v1", []float64{1e308, 1e308}, nil, "a sum overflows"},
		{"o44 v0", []float64{-1000}, []float64{0, 0, 0}, ""},
		{"o79 v0", []float64{-1000}, []float64{0, 0, 0}, ""},
		{"o0 v0 o43 n-1", []float64{1}, nil, "log(-1) is undefined"},
		{"o2 n0 o43 v0", []float64{-1}, nil, "log(-1) is undefined"},
		{"o11 2 n0 o43 v0", []float64{-1}, nil, "log(-1) is undefined"},
		{"o35 o29 o43 v0 n0 n1 n2", []float64{-1}, nil, "log(-1) is undefined"},
		{"o35 o29 v0 n0 o43 v0 o2 v0 v0", []float64{-1}, []float64{1, -2, 2}, ""},
		{"o35 o29 v0 n0 o2 v0 o39 v0 v0", []float64{0}, []float64{0, 1, 0}, ""},
		{"o35 o21 o29 v0 n0 o29 o43 v0 n0 n1 v0", []float64{-1}, []float64{-1, 1, 0}, ""},
		{"o35 o22 v0 n0 o39 v0 o43 v0", []float64{-1}, nil, "sqrt(-1) is undefined"},
		{"o41 v0", []float64{math.NaN()}, nil, "variable 1 is NaN"},
	} {
		t.Run(fmt.Sprint(c.expr, c.x), func(t *testing.T) {
			p := load(t, model{x0: ramp(len(c.x)), objective: c.expr}.String())
			at := newPoint(p)
			errs := at.fill(p, c.x, 1, nil)
			got := []float64{at.f, at.grad[0], sparseOf(t, p.HessianPattern, at.hess)[[2]int{0, 0}]}
			for order, err := range []error{errs[0], errs[2], errs[4]} {
				if order < len(c.want) {
					require.NoError(t, err)
					require.Equal(t, c.want[order], got[order], "order %d", order)
				} else if order == len(c.want) {
					require.EqualError(t, err, "objective: "+c.err)
				}
			}
		})
	}
}

func TestAFailureStaysWithItsRow(t *testing.T) {
	p := load(t, model{x0: ramp(2), objective: "o2 v0 v1", rows: []string{"o5 v1 n3", "o39 v0"}}.String())
	for x0, cause := range map[float64]string{0: "sqrt(0) has no finite derivative", -1: "sqrt(-1) is undefined"} {
		x, at := []float64{x0, 2}, newPoint(p)
		errs := at.fill(p, x, 1, []float64{1, 0})
		require.NoError(t, errs[0])
		require.NoError(t, errs[2])
		require.Equal(t, x0 < 0, errs[1] != nil)
		require.EqualError(t, errs[3], "constraint _scon[2]: "+cause)
		require.NoError(t, errs[4], "the row has no weight")
		requireClose(t, "Hessian", sparse{{1, 0}: 1, {1, 1}: 12}, sparseOf(t, p.HessianPattern, at.hess))
		require.EqualError(t, p.Hessian(at.hess, x, 1, []float64{1, 1}), "constraint _scon[2]: "+cause)
	}
	checkDifferences(t, p, p.X0, 1, []float64{1, 1})
}

// randomExpr is smooth and of moderate size wherever its variables are.
func randomExpr(rng *rand.Rand, vars, depth int) string {
	sub := func() string { return randomExpr(rng, vars, depth-1) }
	if depth == 0 {
		if rng.IntN(5) == 0 {
			return []string{"n0", "n1", "n-1", "n0.3", "n2"}[rng.IntN(5)]
		}
		return fmt.Sprint("v", rng.IntN(vars))
	}
	forms := []string{
		"o0 ? ?", "o1 ? ?", "o2 ? ?", "o16 ?", "o41 ?", "o49 ?", "o5 o37 ? n2", "o2 n0.7 ?", "o2 ? n-1", "o3 ? n3", "o54 3 ? ? ?",
		"o3 ? o0 n2 o46 ?", "o5 o0 n2 o41 ? o46 ?", "o35 o22 v0 n9 ? o43 o16 v0", "?",
	}
	text := forms[rng.IntN(len(forms))]
	for strings.Contains(text, "?") {
		text = strings.Replace(text, "?", sub(), 1)
	}
	return text
}

func TestRandomModelsMatchDifferences(t *testing.T) {
	for seed := range uint64(400) {
		rng := rand.New(rand.NewPCG(seed, 0))
		n := 1 + rng.IntN(6)
		m := model{x0: ramp(n)}
		for k := range rng.IntN(5) {
			m.defined = append(m.defined, randomExpr(rng, n+k, rng.IntN(3)))
		}
		var y []float64
		for range rng.IntN(4) {
			m.rows, y = append(m.rows, randomExpr(rng, n+len(m.defined), rng.IntN(4))), append(y, rng.NormFloat64())
		}
		m.objective = randomExpr(rng, n+len(m.defined), 3)
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			p := load(t, m.String())
			checkDifferences(t, p, p.X0, 1, y)
			x := nearby(p, rng)
			checkDifferences(t, p, x, -2, y)
			require.Equal(t, evaluate(t, load(t, m.String()), x, 3, y), evaluate(t, p, x, 3, y), "earlier calls left a trace")
		})
	}
}

func TestNestedDefinedVariables(t *testing.T) {
	p := load(t, chain(12))
	checkDifferences(t, p, p.X0, 0.7, ramp(11))
}

func TestLinearRows(t *testing.T) {
	p := load(t, model{x0: ramp(2), objective: "n0", defined: []string{"o0 v0 o2 n3 v1"}, rows: []string{
		"n4", "o2 o41 n1 o3 o1 v2 n1 n7", "o5 v0 n1", "o2 v0 v1", "o15 v0", "o13 v0",
	}}.String())
	require.Equal(t, []bool{true, true, true, false, false, false}, p.LinearRows)
}

func TestDeepNesting(t *testing.T) {
	const depth = 100_000
	for _, c := range []struct {
		name, expr string
		want       float64 // the value and the slope at 1
	}{
		{"left sum", strings.Repeat("o0 ", depth) + strings.Repeat("v0 ", depth) + "v0", depth + 1},
		{"right sum", strings.Repeat("o0 v0 ", depth) + "v0", depth + 1},
		{"difference", strings.Repeat("o1 v0 ", depth) + "v0", 1},
		{"product", strings.Repeat("o2 v1 ", depth) + "v0", 1},
		{"abs", strings.Repeat("o15 ", depth) + "v0", 1},
	} {
		p := load(t, model{x0: []float64{1, 1}, objective: c.expr, rows: []string{c.expr}}.String())
		at := evaluate(t, p, p.X0, 1, []float64{1})
		require.Equal(t, []float64{c.want, c.want, c.want, c.want}, []float64{at.f, at.grad[0], at.c[0], at.jac[0]}, c.name)
	}
}

func TestAHugeHessianIsRefused(t *testing.T) {
	const n = 20_000
	vars := make([]string, n)
	for j := range vars {
		vars[j] = fmt.Sprint("v", j)
	}
	for _, objective := range []string{"o44 " + sumOf(vars), "o41 o0 " + strings.Join(vars, " o41 o0 ") + " n0"} {
		m, err := Read(strings.NewReader(model{x0: make([]float64, n), objective: objective}.String()))
		require.NoError(t, err)
		require.Less(t, allocated(func() { _, err = m.Problem(1) }), 64<<20)
		require.ErrorContains(t, err, "the exact Hessian needs more than 67108864 nonzeros")
		p, err := m.FirstOrderProblem(1)
		require.NoError(t, err)
		require.Nil(t, p.Hessian)
		grad := make([]float64, n)
		require.NoError(t, p.Gradient(grad, p.X0))
		require.Equal(t, 1.0, grad[n-1])
	}
}

func TestEvaluationDoesNotAllocate(t *testing.T) {
	dead := model{x0: ramp(2), objective: "o35 o22 v0 n0 o43 o16 v0 o2 v0 v1", rows: []string{"o57 o12 2 v0 v1 n2"}}
	kinked := model{x0: ramp(200), objective: "n0"}
	for j := range 199 {
		kinked.rows = append(kinked.rows, fmt.Sprintf("o44 o12 2 v%d o15 v%d", j, j+1))
	}
	for _, text := range []string{grid(10), grid(200), banded(40), banded(400), chain(10), dead.String(), kinked.String()} {
		p := load(t, text)
		at, y := newPoint(p), ramp(len(p.RowLower))
		require.Zero(t, testing.AllocsPerRun(5, func() {
			p.X0[0] += 1e-3
			at.fill(p, p.X0, 1, y)
		}))
	}
}

func TestProblemsAreIndependent(t *testing.T) {
	m, err := Read(strings.NewReader(chain(30)))
	require.NoError(t, err)
	points := make([]*point, 4)
	var wg sync.WaitGroup
	for i := range points {
		wg.Go(func() {
			if p, err := m.Problem(1); assert.NoError(t, err) {
				p.X0[0]++
				points[i] = newPoint(p)
				assert.Equal(t, [5]error{}, points[i].fill(p, p.X0, 1, ramp(29)))
			}
		})
	}
	wg.Wait()
	for _, at := range points {
		require.Equal(t, points[0], at)
	}
}
