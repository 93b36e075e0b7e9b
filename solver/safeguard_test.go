package solver_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/sqppen/sqppen/solver"
)

// Each model here needs one safeguard of docs/algorithm.md: without it the solve
// fails, ends elsewhere, or takes more than the iterations allowed. The other
// safeguards are needed by the traps and by the kinds of verdict.
func TestSafeguards(t *testing.T) {
	type guarded struct {
		known
		iterations, copies int
		noStart            bool
		hessian            solver.HessianModel
	}
	each(t, map[string]guarded{
		"fitted multipliers, where none exist": {
			known: known{model{min: "100*x1*x2 + (x2 - 1)^2", rows: []string{"5*(x1 - x1^2)^2 <= 0"}, x0: vec{2, -1}}, -2400}, iterations: 45,
		},
		"a step that θ is too coarse to judge": {
			known:      known{model{min: "3*exp(x2) + 3*cos(x1) + 0.5*x2", rows: []string{"10*exp(-x1) <= 10"}, x0: vec{1, 5}, lower: vec{0, 0}, upper: vec{100, 1000}}, 0},
			iterations: 10,
		},
		"an end to crawling relaxed steps": {
			known: known{model{
				min: "2*(x4 - 3)^4 + exp(x4) - x3*x4", rows: []string{"2*x4*x3 = 10", "10*x2*x2 >= 1", "0.1*x1*x3 <= 10"}, x0: vec{0, -1, 2, 5}, lower: vec{0, 0, 0, 0},
			}, 4.383059991}, iterations: 150,
		},
		"half a step across a kink": {known: known{model{min: "((x1 - 1)^2 + 1e-60)^0.75 + 1e-4*(x1 - 1)^2", x0: vec{4}}, 0}, iterations: 20},
		"no leap that wins little of its promise": {
			known: known{model{
				min: "10*x3^4 - 100*(x1 - x2^2)^2", rows: []string{"5*cos(x2) - 0.5*cos(x1) - 3*cos(x3) >= 0", "2*cos(x1) + 0.1*x2^2 >= 0"}, x0: vec{1, 1, 0.5},
			}, -25 * math.Pi * math.Pi}, iterations: 15,
		},
		"keeping off a bound where f is undefined": {
			known: known{model{min: "2*exp(x1) - 5*x1*log(x1) + 0.1*x1^3 - 0.5*x1^2", x0: vec{0}, lower: vec{0}}, 2}, iterations: 15,
		},
		"longer steps on a power":        {known: known{model{min: "3*(x1 - 10)^4", x0: vec{0.5}}, 0}, iterations: 5},
		"longer steps on an exponential": {known: known{model{min: "3*exp(-x1)", x0: vec{0}}, 0}, iterations: 20},
		"a radius that reaches the rows": {
			known: known{model{
				min:  "0.5*x3*x2 - 10*x3^2 - 10*x1*log(x1)",
				rows: []string{"5*x1*x1 + 0.5*x3^2 + 100*x1*x2 = 10", "5*x1 + 5*exp(-(x1 - 1)^2) - 0.5*exp(x3) <= 1", "3*x1*x1 = 1"},
				x0:   vec{0.5, 2, 20}, lower: vec{0, 0, 0},
			}, -500.0/3 + 5*math.Log(3)/math.Sqrt(3)}, iterations: 13,
		},
		"a quasi-Newton matrix started afresh": {
			known:      known{model{min: "100*x1*x2 + (x2 - 1)^2", rows: []string{"5*(x1 - x1^2)^2 <= 0"}, x0: vec{2, -1}}, -2400},
			iterations: 50, hessian: solver.LBFGS,
		},
		"natural monotonicity": {
			known: known{model{
				min:  "1e-3*cos(x2) + 1e-3*exp(x2) + 2*exp(-(x1 - 0.5)^2)",
				rows: []string{"1e6*x3*x2 + 2*x2 = 10", "1e-3*x1*x2 = 1", "1e3*x3*log(x3) = 1"}, x0: vec{20, 2, 20},
			}, 2e-3}, iterations: 40,
		},
		"an offset for rows with no room inside the bounds": {
			known: known{model{
				min: "2*(x2 - 2)^4 + x3", rows: []string{"0.5*(x1 - 0.5)^4 + 10*x1^2 + 0.5*x1*x3 <= 10", "2*x1*log(x1) = 0"},
				x0: vec{0, 0, 0}, lower: vec{0, 0, 0}, upper: vec{100, 1, 100},
			}, 2}, iterations: 40, noStart: true,
		},
		"units that follow a violated row": {
			known: known{model{max: "x1", rows: []string{"x1*x2 = 1"}, x0: vec{2, 2}, lower: vec{0, 0}, upper: vec{1e15, inf}}, 1e15}, iterations: 30,
		},
		"prices forgotten on a long way": {
			known: known{model{
				min: "1e6*x1/x3 - 0.1*x3", rows: []string{"x2 <= 10", "100*x1 - 100*log(x2) = 0"}, x0: vec{2, 20, 0.5}, lower: vec{0, 0, 0}, upper: vec{100, 100, 100},
			}, -10}, iterations: 100,
		},
		"prices forgotten at a standstill": {
			known:      known{model{min: "(x2 - 2)^2 - 1e3*x1", rows: []string{"1e6*x1*x1 + x2*x2 <= 0"}, x0: vec{1, 20}, lower: vec{0, 0}, upper: vec{100, 100}}, 4},
			iterations: 100,
		},
		"one step to the far vertex of affine rows": {
			known: known{model{min: "-x1 - x2", rows: []string{"x1 + 2*x2 <= 3e8", "2*x1 + x2 <= 3e8"}, x0: vec{0, 0}, lower: vec{0, 0}}, -2e8}, iterations: 1,
		},
		"no step after an exact one": {known: known{model{min: "(x1 + x2 - 2)^2 + 1e-10*(x1 - x2)^2", x0: vec{30, -7}}, 0}, iterations: 1},
		"a longer step where α holds a dear one back": {
			known: known{model{min: "-x1 + 0.001*x1^2 + 1000*(x2^2 - 1)^2", x0: vec{0, 1e-9}}, -250}, iterations: 15, copies: 30,
		},
	}, func(t *testing.T, c guarded) {
		p, opts := c.model.copies(max(c.copies, 1)), solver.DefaultOptions()
		p.NoStart, opts.Hessian = c.noStart, c.hessian
		r := solve(t, p, opts)
		requireOptimum(t, p, r, float64(max(c.copies, 1))*c.optimum)
		assert.LessOrEqual(t, r.Counts.Iterations, c.iterations)
	})
}
