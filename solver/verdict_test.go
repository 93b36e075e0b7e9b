package solver_test

import (
	"context"
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/solver"
)

// Far from the origin a conflict between rows is lost beside their terms, so a
// solve must find it before the objective carries x out there.
func TestConflictingRowsWithAFreeDirection(t *testing.T) {
	conflict := []string{"x1 - x2 <= 0", "x1 - x2 >= 1"}
	each(t, map[string]model{
		"falling":  {min: "-x1", rows: conflict, x0: vec{0, 0}},
		"far wall": {min: "-x1", rows: conflict, x0: vec{0, 0}, upper: vec{1e9, 1e9}},
		"level":    {min: "x3", rows: []string{"x1 - x2 + x3 <= 0", "x1 - x2 >= 1"}, x0: vec{0, 3, 5}, lower: vec{0, 0, 0}},
	}, func(t *testing.T, m model) {
		m.bothSizes(t, func(t *testing.T, p *solver.Problem, _ int) {
			r := solve(t, p, solver.DefaultOptions())
			assert.Equal(t, solver.Infeasible, r.Status, describe(r))
		})
	})
}

func TestExtremeButSolvable(t *testing.T) {
	inf := math.Inf(1)
	reachOptima(t, map[string]known{
		"boxed exponential": {model{
			max: "exp(x1) + exp(x2)", rows: []string{"x1 + x2 <= 100"}, x0: vec{0, 1}, lower: vec{0, 0}, upper: vec{100, 100},
		}, math.Exp(100)},
		"faint coefficient": {model{min: "x1^2 + x2^2", rows: []string{"x1 + 1e-9*x2 >= 2"}, x0: vec{0, 0}, upper: vec{1, inf}}, 1e18},
		"distant row":       {model{min: "x1 + x2", rows: []string{"x1 + x2 >= 1e14"}, x0: vec{0, 0}, lower: vec{0, 0}}, 1e14},
	})
}

func TestFeasibilityAloneIsNotASolution(t *testing.T) {
	p := model{min: "-x2 + sqrt(x2) - exp(x2)", rows: []string{"x2 + x1 + x3^4 = 0"}, x0: vec{0, -1, 1}}.problem()
	if r := solve(t, p, solver.DefaultOptions()); r.Status == solver.Solved || r.Status == solver.SolvedLoosely {
		assert.LessOrEqual(t, r.Residuals.Stationarity, 1e-6, describe(r))
	} else {
		assert.Equal(t, solver.Unbounded, r.Status, describe(r))
	}
}

// A row's weight is renewed in the same pass that ends the solve.
func TestTheMultipliersReturnedAreThoseMeasured(t *testing.T) {
	for _, far := range []float64{1e3, 1e5, 1e7} {
		model{min: "x1 + 2*x2", rows: []string{fmt.Sprint("x1 + x2 >= ", far), "x1 - 3*x2 <= 0"}, x0: vec{0, 0}}.bothSizes(t, func(t *testing.T, p *solver.Problem, _ int) {
			r := solve(t, p, solver.DefaultOptions())
			requireSolved(t, p, r)
			requireNear(t, vec{1.25, -0.25}, r.Y[:2], 1e-9, "y")
		})
	}
}

func TestAnUncheckedSaddleIsNotSolved(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	model{min: "x1^2 + x2^2 - 4*x1*x2 + x1^4 + x2^4", x0: vec{0, 0}}.bothSizes(t, func(t *testing.T, p *solver.Problem, _ int) {
		r, err := solver.Solve(ctx, p, solver.DefaultOptions())
		require.NoError(t, err)
		assert.Equal(t, solver.Interrupted, r.Status, describe(r))
	})
}

func TestActivitiesAgreeWithThePoint(t *testing.T) {
	each(t, hessians, func(t *testing.T, kind solver.HessianModel) {
		opts := solver.DefaultOptions()
		opts.Hessian = kind
		r := solve(t, model{min: "x1 + x1^2 + (x2 - 1)^2", x0: vec{5, 0}, lower: vec{0, 0}}.problem(), opts)
		assert.Equal(t, []solver.Activity{solver.AtLower, solver.Inactive}, r.VarActivity)
	})
}

// The jump that leaves a minimiser of the violation must not lead straight back to it.
func TestNoCycleThroughAFlatViolation(t *testing.T) {
	reachOptima(t, map[string]known{
		"hump": {model{min: "x1^2 + x2^2", rows: []string{"exp(-x1^2 - x2^2) <= 0.01"}, x0: vec{0, 0}}, math.Log(100)},
	})
}

func TestMultipliersStayFiniteAtAFixedRoot(t *testing.T) {
	p := model{min: "x1^3 + sqrt(x1)", rows: []string{"exp(x1) - log(x2) = -1", "x1 = 0"}, x0: vec{-2, 3}}.problem()
	opts := solver.DefaultOptions()
	opts.WarmStart = solve(t, p, opts)
	r := solve(t, p, opts)
	assert.InDelta(t, math.Exp(2), r.X[1], 1e-6)
}

// One step lands on a maximiser over the circle. M is convex there until it has the new multiplier.
func TestASaddleThatOnlyTheNewMultipliersShow(t *testing.T) {
	reachOptima(t, map[string]known{
		"circle": {model{
			min: "0.1*x1*(1 - x3)^3*(1 + 3*x3) + 0.01*x2^2 + x3^2", rows: []string{"x1^2 + x2^2 = 1"}, x0: vec{1, 0, 1},
		}, -0.1},
	})
}

// A step lands on a bound where f is level and curves down, and the working set then hides that direction.
func TestASaddleOnABoundWithNoMultiplier(t *testing.T) {
	box := func(m model) model {
		m.lower, m.upper = vec{0, 0}, vec{100, 100}
		return m
	}
	reachOptima(t, map[string]known{
		"crest":       {box(model{min: "1e6*(x1 - 1)^2 + 0.1*cos(x2)", rows: []string{"exp(x1) - 1e6*x1 <= 0"}, x0: vec{5, 5}}), -0.1},
		"along a row": {model{min: "1e3*cos(x2)", rows: []string{"0.1*(x1 - x2^2)^2 = 10"}, x0: vec{1, 0.5}, lower: vec{-1, 0}, upper: vec{100, 10}}, -1000},
	})
}

// The first direction of negative curvature crosses one bound or the other, and only one of them may be held.
func TestASaddleInACorner(t *testing.T) {
	p := model{min: "x1^3 - 0.1*x2*x2 + 10*x2*x1", x0: vec{0, 0}, lower: vec{0, 0}, upper: vec{100, 100}}.problem()
	requireOptimum(t, p, solve(t, p, solver.DefaultOptions()), -1000)
}

// Each row holds everywhere, but its linearisation is a wall at the point where it touches its bound.
func TestARowThatOnlyTouchesItsBoundIsPassed(t *testing.T) {
	reachOptima(t, map[string]known{
		"square": {model{min: "x1", rows: []string{"(x1 - 1)^2 >= 0"}, x0: vec{5}, lower: vec{0}}, 0},
		"sine":   {model{min: "-x1^2", rows: []string{"sin(x1) <= 1"}, x0: vec{1}, lower: vec{0}, upper: vec{3}}, -9},
	})
}

func TestAnInflectionIsPassed(t *testing.T) {
	reachOptima(t, map[string]known{
		"crept up to": {model{min: "2*x1^3 + x2", rows: []string{"x2 - x1^3 >= 0"}, x0: vec{3, 1}, lower: vec{-2, -inf}}, -24},
		"landed on":   {model{min: "x1^3", rows: []string{"10*x1^2 + 0.1*x2 <= 1"}, x0: vec{0.5, 20}, lower: vec{-2, -1000}}, -8},
	})
}
