package solver_test

import (
	"fmt"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/solver"
)

func BenchmarkSolve(b *testing.B) {
	for _, c := range []struct {
		name, hessian string
		size          int
	}{
		{"hs71", "exact", 4}, {"hs100", "bfgs", 7}, {"band", "exact", 1000}, {"band", "exact", 10000},
		{"band", "lbfgs", 1000}, {"control", "exact", 10000}, {"obstacle", "exact", 10000},
	} {
		b.Run(fmt.Sprintf("%s/%d/%s", c.name, c.size, c.hessian), func(b *testing.B) {
			p, optimum := builtIn(b, c.name, c.size)
			opts := solver.DefaultOptions()
			opts.Hessian = hessians[c.hessian]
			b.ReportAllocs()
			var r *solver.Result
			for b.Loop() {
				r = solve(b, p, opts)
			}
			requireOptimum(b, p, r, optimum)
			b.ReportMetric(float64(r.Counts.Iterations), "iterations")
		})
	}
}

// Workspaces are made on first use and may grow, so a few passes allocate. The rest must not.
func TestAllocationsDoNotGrowWithIterations(t *testing.T) {
	const warmUp, iterations = 10, 40
	winding := model{
		min: "1e4*(x2 - x1^2)^2 + (1 - x1)^2 + x3^2", rows: []string{"x3 - sin(x1) = 0", "x1^2 + x2^2 <= 900"},
		x0: vec{-4, 16, 0}, lower: vec{-9, -1, -2},
	}
	each(t, hessians, func(t *testing.T, kind solver.HessianModel) {
		winding.bothSizes(t, func(t *testing.T, p *solver.Problem, _ int) {
			var memory runtime.MemStats
			passes, allocating := 0, 0
			opts := solver.DefaultOptions()
			opts.Hessian, opts.MaxIter = kind, iterations
			opts.Callback = func(it *solver.Iteration) {
				before := memory.Mallocs
				if runtime.ReadMemStats(&memory); it.Counts.Iterations > warmUp {
					passes++
					allocating += int(min(memory.Mallocs-before, 1))
				}
			}
			solve(t, p, opts)
			require.GreaterOrEqual(t, passes, 15, "the model is too easy for this test")
			assert.LessOrEqual(t, allocating, passes/5, "of %d passes", passes)
		})
	})
}
