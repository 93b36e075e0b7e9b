package expr

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/internal/linalg/kernel"
)

// functionsOf builds an objective and rows, which list every variable. push(ObjectiveRow) pushes the objective.
func functionsOf(vars, params, rows int, push func(b *Builder, row int)) Functions {
	b := NewBuilder(vars, 0)
	b.DeclareParams(params)
	var f Functions
	for j := range vars {
		f.Terms.Vars, f.Terms.Coefs = append(f.Terms.Vars, int32(j)), append(f.Terms.Coefs, float64(j%3))
	}
	for row := range rows {
		push(b, row)
		f.Rows = append(f.Rows, Function{Root: b.Root(), Hi: int32(vars)})
	}
	push(b, ObjectiveRow)
	f.Objective = Function{Root: b.Root()}
	f.Tape = b.Tape()
	return f
}

// outcome is all that an evaluator gives at a point: the errors, and the numbers of the calls that had none.
type outcome struct {
	errors  [5]string
	numbers [5]map[[2]int]float64
}

type rig struct {
	*Evaluator
	hessian *Hessian
}

func newRig(t *testing.T, s *System, threads int) rig {
	t.Helper()
	e := s.NewEvaluator(nil, func(row int) string { return fmt.Sprint("row ", row) })
	e.setWorkers(threads)
	e.UseParams(&[]float64{0.5})
	h, err := e.NewHessian()
	require.NoError(t, err)
	return rig{e, h}
}

// bothWays returns the functions contracted, and as they are.
func bothWays(t *testing.T, f Functions) (contracted, plain rig) {
	t.Helper()
	s, err := NewSystem(f)
	require.NoError(t, err)
	whole := uncontracted(f)
	require.NoError(t, whole.planGradients())
	return newRig(t, s, 1), newRig(t, whole, 1)
}

func (r rig) at(x []float64, w float64, y []float64) (o outcome) {
	rows, cols := r.hessian.Pattern()
	values := [5][]float64{{0}, make([]float64, len(y)), make([]float64, len(x)), make([]float64, r.entries), make([]float64, len(rows))}
	var errs [5]error
	values[0][0], errs[0] = r.Objective(x)
	errs[1], errs[2], errs[3], errs[4] = r.Constraints(values[1], x), r.Gradient(values[2], x), r.Jacobian(values[3], x), r.hessian.Eval(values[4], x, w, y)
	for k, err := range errs {
		if err != nil {
			o.errors[k] = err.Error()
			continue
		}
		o.numbers[k] = map[[2]int]float64{}
		for i, v := range values[k] {
			if k == 4 {
				o.numbers[k][[2]int{rows[i], cols[i]}] = v
			} else if v != 0 {
				o.numbers[k][[2]int{i}] = v
			}
		}
	}
	return o
}

func requireAlike(t *testing.T, want, got outcome) {
	t.Helper()
	require.Equal(t, want.errors, got.errors)
	for k := range want.numbers {
		largest := 1.0
		for _, v := range want.numbers[k] {
			largest = max(largest, math.Abs(v))
		}
		for _, numbers := range []map[[2]int]float64{want.numbers[k], got.numbers[k]} {
			for at := range numbers {
				if a, b := want.numbers[k][at], got.numbers[k][at]; !(math.Abs(a-b) <= 1e-11*largest) {
					t.Fatalf("call %d, entry %v is %v, want %v", k, at, b, a)
				}
			}
		}
	}
}

func uniform(rng *rand.Rand, n int, lo, hi float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = lo + (hi-lo)*rng.Float64()
	}
	return v
}

// formula pushes an expression whose form follows from one generator, and whose constants from another.
type formula struct {
	*Builder
	form, data *rand.Rand
	vars       []int
	shared     []Shared
	// safe keeps every operand within its operation's domain.
	safe bool
}

// operand pushes one that lies between 0.2 and 0.8 if the formula is safe.
func (f *formula) operand(depth int) {
	if f.push(depth); f.safe {
		f.Apply(Sin, 1)
		f.Const(0.3)
		f.Apply(Mul, 2)
		f.Const(0.5)
		f.Apply(Add, 2)
	}
}

func (f *formula) push(depth int) {
	pick := func(ops ...Op) Op { return ops[f.form.IntN(len(ops))] }
	switch kind := f.form.IntN(12); {
	case depth == 0 && kind == 0:
		f.Param(0)
	case depth == 0 && kind == 1:
		f.Const(0.5 + f.data.Float64())
	case depth == 0:
		f.Var(f.vars[f.form.IntN(len(f.vars))])
	case kind == 0 && len(f.shared) > 0:
		f.Use(f.shared[f.form.IntN(len(f.shared))])
	case kind == 1:
		f.operand(depth - 1)
		f.Const(0.6)
		f.Apply(GT, 2)
		f.push(depth - 1)
		f.push(depth - 1)
		f.Apply(If, 3)
	case kind <= 4:
		f.push(depth - 1)
		f.push(depth - 1)
		f.Apply(pick(Add, Sub, Mul, Mul), 2)
	case kind <= 6:
		f.operand(depth - 1)
		f.Apply(pick(Square, Sqrt, Exp, Log, Log10, Sin, Cos, Tan, Sinh, Cosh, Tanh, Asin, Acos, Atan, Asinh, Atanh, Logistic, Abs, Floor), 1)
	case kind == 7:
		f.operand(depth - 1)
		f.operand(depth - 1)
		f.Apply(pick(Div, Div, Pow, SignPow, Atan2, Max, Min, Less, Rem, LT), 2)
	case kind <= 9:
		f.operand(depth - 1)
		f.Const([]float64{2, 3, 4, -1, 0.5, 1.5, 1 + f.data.Float64()}[f.form.IntN(7)])
		f.Apply(pick(Pow, Pow, Div, Mul), 2)
	case kind == 10:
		f.Const(1 + f.data.Float64())
		f.operand(depth - 1)
		f.Apply(pick(Pow, Div), 2)
	default:
		f.push(depth - 1)
		f.shared = append(f.shared, f.Share())
		f.Use(f.shared[len(f.shared)-1])
	}
}

// repeated has three formulas, which share subexpressions, in each of many stages.
func repeated(seed uint64, stages int, safe bool) Functions {
	const vars, perStage = 30, 3
	f := formula{data: rand.New(rand.NewPCG(seed, 1)), safe: safe}
	stage := func(b *Builder) {
		f.Builder, f.form, f.vars, f.shared = b, rand.New(rand.NewPCG(seed, 2)), f.data.Perm(vars)[:1+seed%6], nil
	}
	return functionsOf(vars, 1, stages*perStage, func(b *Builder, row int) {
		if row != ObjectiveRow {
			if row%perStage == 0 {
				stage(b)
			}
			f.push(2 + int(seed%4))
			return
		}
		for range stages {
			stage(b)
			f.push(3)
		}
		b.Apply(Add, stages)
	})
}

// The tape's own derivatives are checked in package nlfile, against differences and the AMPL Solver Library.
func TestBatchesAgreeWithTheTape(t *testing.T) {
	contracted, failures := 0, 0
	for seed := range uint64(150) {
		safe, rng := seed%3 != 0, rand.New(rand.NewPCG(seed, 3))
		got, want := bothWays(t, repeated(seed, 20+int(seed%60), safe))
		contracted += min(1, len(got.batches))
		portable := newRig(t, got.System, 1)
		portable.set = kernel.Portable
		for point := range 3 {
			x, y, param := uniform(rng, 30, 0.1, 0.9), uniform(rng, len(got.rows), -1, 1), rng.Float64()
			if point == 1 {
				x[0] = 0
				clear(y[:len(y)-2])
			}
			for _, r := range []rig{got, want, portable} {
				r.UseParams(&[]float64{param})
			}
			o := got.at(x, float64(point-1), y)
			requireAlike(t, want.at(x, float64(point-1), y), o)
			require.Equal(t, o, portable.at(x, float64(point-1), y), "seed %d", seed)
			if o.errors != [5]string{} {
				failures++
			}
		}
		require.True(t, !safe || got.original == nil, "seed %d fell back on the tape", seed)
	}
	require.Greater(t, contracted, 120)
	require.Greater(t, failures, 30)
}

func TestThreadsGiveTheSameBits(t *testing.T) {
	s, err := NewSystem(repeated(5, 300, true))
	require.NoError(t, err)
	one, many, rng := newRig(t, s, 1), newRig(t, s, 3), rand.New(rand.NewPCG(1, 1))
	require.NotEmpty(t, s.batches)
	x, y := uniform(rng, 30, 0.1, 0.9), uniform(rng, len(s.rows), -1, 1)
	clear(y[:50])
	require.Equal(t, one.at(x, 1, y), many.at(x, 1, y))
}

func TestAnInfiniteOperandIsUndefinedInABatchToo(t *testing.T) {
	const n = 200
	for _, op := range []Op{Div, Atan2, Atan, Sin} {
		got, want := bothWays(t, functionsOf(n, 0, 0, func(b *Builder, _ int) {
			for j := range n {
				operands := 1
				if op.curvedBinary() {
					b.Const(1)
					operands++
				}
				b.Var(j)
				b.Apply(Exp, 1)
				b.Apply(op, operands)
			}
			b.Apply(Add, n)
		}))
		require.Len(t, got.batches, 1)
		x := make([]float64, n)
		x[7] = 20 // past the range of the batches' sine
		requireAlike(t, want.at(x, 1, nil), got.at(x, 1, nil))
		x[7] = 1000
		require.Equal(t, "row -1: exp(1000) overflows", got.at(x, 1, nil).errors[0])
	}
}

func TestQuadraticForms(t *testing.T) {
	const n = 37
	rng := rand.New(rand.NewPCG(1, 1))
	q := [2][n][n]float64{} // of a sparse row and a dense objective
	got, _ := bothWays(t, functionsOf(n, 0, 1, func(b *Builder, row int) {
		b.Var(0)
		b.Apply(Exp, 1)
		for range 100 - 900*row {
			i, j, c := rng.IntN(n), rng.IntN(n), rng.NormFloat64()
			q[-row][i][j] += c
			b.Const(c)
			b.Var(i)
			b.Var(j)
			b.Apply(Mul, 2)
			b.Apply(Mul, 2)
			b.Apply(Add, 2)
		}
	}))
	require.Len(t, got.forms, 2)
	require.True(t, got.forms[0].negated != nil && got.forms[1].negated == nil)

	x, weights := uniform(rng, n, -1, 1), [2]float64{-0.3, 2}
	var want outcome
	for k := range want.numbers {
		want.numbers[k] = map[[2]int]float64{}
	}
	for k, weight := range weights {
		value, gradient, hessian := want.numbers[1-k], want.numbers[3-k], want.numbers[4]
		value[[2]int{}], gradient[[2]int{}] = math.Exp(x[0]), math.Exp(x[0])
		hessian[[2]int{}] += weight * math.Exp(x[0])
		for i := range n {
			value[[2]int{}] += float64((1-k)*(i%3)) * x[i]
			gradient[[2]int{i}] += float64((1 - k) * (i % 3))
			for j := range n {
				value[[2]int{}] += q[k][i][j] * x[i] * x[j]
				gradient[[2]int{i}] += (q[k][i][j] + q[k][j][i]) * x[j]
				if j <= i {
					hessian[[2]int{i, j}] += weight * (q[k][i][j] + q[k][j][i])
				}
			}
		}
	}
	requireAlike(t, want, got.at(x, weights[1], weights[:1]))
}

func TestADenseFit(t *testing.T) {
	const n, residuals = 21, 150
	rng := rand.New(rand.NewPCG(1, 1))
	for _, op := range []Op{Neg, Exp} { // linear, and not
		var a [residuals][]float64
		got, _ := bothWays(t, functionsOf(n, 0, 0, func(b *Builder, _ int) {
			for i := range a {
				a[i] = uniform(rng, n, -1, 1)
				for j, c := range a[i] {
					b.Var(j)
					b.Const(c)
					b.Apply(Mul, 2)
					b.Apply(op, 1)
				}
				b.Apply(Add, n)
				b.Apply(Square, 1)
			}
			b.Apply(Add, residuals)
		}))
		require.Len(t, got.hessian.part(op == Neg).grams, 1)
		for _, w := range []float64{1, 1, -2} {
			x := uniform(rng, n, -1, 1)
			o := got.at(x, w, nil)
			want := o
			want.numbers[4] = map[[2]int]float64{}
			for _, row := range a {
				r, slope, curvature := 0.0, make([]float64, n), make([]float64, n)
				for j, c := range row {
					if slope[j] = -c; op == Exp {
						v := math.Exp(c * x[j])
						r, slope[j], curvature[j] = r+v, c*v, c*c*v
					}
				}
				for i := range n {
					want.numbers[4][[2]int{i, i}] += 2 * w * r * curvature[i]
					for j := range i + 1 {
						want.numbers[4][[2]int{i, j}] += 2 * w * slope[i] * slope[j]
					}
				}
			}
			requireAlike(t, want, o)
		}
	}
}
