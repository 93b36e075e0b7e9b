package main

import (
	"errors"
	"io"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/sqppen/sqppen/solver"
)

func TestThePoleComesToRest(t *testing.T) {
	x, err := run(io.Discard, 200)
	require.NoError(t, err)
	require.InDeltaSlice(t, make([]float64, 4), x[:], 1e-2)
}

// byHand is the controller with derivatives written out. Stage k has the variables 5k to 5k+4: a state and a force.
type byHand struct {
	measured state
	stages   [horizon]stage
	at       []float64
}

// stage holds the two accelerations: each value, its derivatives in the angle θ, its rate ω and the force u, and then in θθ, ωθ, uθ and ωω.
type stage struct{ push, turn [8]float64 }

func (h *byHand) moveTo(x []float64) {
	same := true
	for j, v := range x {
		same, h.at[j] = same && h.at[j] == v, v
	}
	for k := 0; k < horizon && !same; k++ {
		s, c := math.Sincos(x[5*k+1])
		w, d := x[5*k+3], 1/(cart+pole*s*s)
		d1, d2 := 2*pole*s*c, 2*pole*(c*c-s*s)
		a := (x[5*k+4] + pole*s*(length*w*w-gravity*c)) * d
		at, aw := (pole*(length*c*w*w-gravity*(c*c-s*s))-a*d1)*d, 2*pole*length*s*w*d
		att := (pole*s*(4*gravity*c-length*w*w) - 2*at*d1 - a*d2) * d
		awt, aut, aww := (2*pole*length*c*w-aw*d1)*d, -d1*d*d, 2*pole*length*s*d
		h.stages[k] = stage{
			[8]float64{a, at, aw, d, att, awt, aut, aww},
			[8]float64{gravity*s - c*a, gravity*c + s*a - c*at, -c * aw, -c * d, c*a - gravity*s + 2*s*at - c*att, s*aw - c*awt, s*d - c*aut, -c * aww},
		}
		for i := range h.stages[k].turn {
			h.stages[k].turn[i] *= 1 / length
		}
	}
}

// problem takes the bounds and the linear rows from the model's.
func (h *byHand) problem(p solver.Problem) *solver.Problem {
	n := len(p.X0)
	costs := make([]float64, n)
	h.at = make([]float64, n)
	h.at[0] = math.NaN()
	jacobian, hessian := &solver.Pattern{Rows: []int{0, 1, 2, 3}, Cols: []int{0, 1, 2, 3}}, &solver.Pattern{}
	for j := range n {
		hessian.Rows, hessian.Cols = append(hessian.Rows, j), append(hessian.Cols, j)
	}
	for k := range horizon {
		j := 5 * k
		costs[j+4] = forceCost
		copy(costs[j+5:], stateCosts[:])
		for i, cols := range [][]int{{5, 0, 2}, {6, 1, 3}, {7, 2, 1, 3, 4}, {8, 1, 3, 4}} {
			for _, col := range cols {
				jacobian.Rows, jacobian.Cols = append(jacobian.Rows, 4*k+4+i), append(jacobian.Cols, j+col)
			}
		}
		hessian.Rows, hessian.Cols = append(hessian.Rows, j+3, j+4), append(hessian.Cols, j+1, j+1)
	}
	p.JacobianPattern, p.HessianPattern = jacobian, hessian
	p.Objective = func(x []float64) (sum float64, _ error) {
		for j, v := range x {
			sum += costs[j] * v * v
		}
		return sum, nil
	}
	p.Gradient = func(g, x []float64) error {
		for j, v := range x {
			g[j] = 2 * costs[j] * v
		}
		return nil
	}
	p.Constraints = func(c, x []float64) error {
		h.moveTo(x)
		for i, v := range h.measured {
			c[i] = x[i] - v
		}
		for k := range h.stages {
			x, s := x[5*k:], &h.stages[k]
			for i, rate := range (state{x[2], x[3], s.push[0], s.turn[0]}) {
				c[4*k+4+i] = x[5+i] - x[i] - period*rate
			}
		}
		return nil
	}
	p.Jacobian = func(v, x []float64) error {
		h.moveTo(x)
		v = append(v[:0], 1, 1, 1, 1)
		for k := range h.stages {
			a, b := &h.stages[k].push, &h.stages[k].turn
			v = append(v, 1, -1, -period, 1, -1, -period, 1, -1, -period*a[1], -period*a[2], -period*a[3], 1, -period*b[1], -1-period*b[2], -period*b[3])
		}
		return nil
	}
	p.Hessian = func(v, x []float64, w float64, y []float64) error {
		h.moveTo(x)
		for j, cost := range costs {
			v[j] = 2 * w * cost
		}
		for k := range h.stages {
			s := &h.stages[k]
			second := func(i int) float64 { return -period * (y[4*k+6]*s.push[i] + y[4*k+7]*s.turn[i]) }
			v[5*k+1] += second(4)
			v[5*k+3] += second(7)
			v[n+2*k], v[n+2*k+1] = second(5), second(6)
		}
		return nil
	}
	return &p
}

// both returns the problem from the model and by hand, and a function that gives both a state.
func both(t testing.TB) (modelled, written *solver.Problem, measure func(state)) {
	m, h := newController(), &byHand{}
	modelled, err := m.Problem()
	require.NoError(t, err)
	return modelled, h.problem(*modelled), func(x state) {
		if h.measured = x; m.measure(x) != nil {
			t.Fatal("the state is not finite")
		}
	}
}

func TestTheModelIsWhatIsWrittenByHand(t *testing.T) {
	modelled, written, measure := both(t)
	measure(tilted)
	var results []*solver.Result
	for _, p := range []*solver.Problem{modelled, written} {
		r, err := solver.Solve(t.Context(), p, solver.DefaultOptions())
		require.NoError(t, err)
		require.Equal(t, solver.Solved, r.Status)
		results = append(results, r)
	}
	require.InDeltaSlice(t, results[1].X, results[0].X, 1e-7)
	require.InDeltaSlice(t, results[1].Y, results[0].Y, 1e-5)
	var hessians [2]map[[2]int]float64
	for k, p := range []*solver.Problem{modelled, written} {
		values := make([]float64, len(p.HessianPattern.Rows))
		require.NoError(t, p.Hessian(values, results[0].X, 1, results[0].Y))
		hessians[k] = map[[2]int]float64{}
		for i, v := range values {
			if v != 0 {
				hessians[k][[2]int{p.HessianPattern.Rows[i], p.HessianPattern.Cols[i]}] += v
			}
		}
	}
	require.InDeltaMapValues(t, hessians[1], hessians[0], 1e-9)
}

// BenchmarkResolve times one step of the closed loop, over its first 200 steps.
func BenchmarkResolve(b *testing.B) {
	modelled, written, measure := both(b)
	for _, c := range []struct {
		name string
		p    *solver.Problem
	}{{"model", modelled}, {"by hand", written}} {
		b.Run(c.name, func(b *testing.B) {
			s, err := solver.NewSolver(c.p, solver.DefaultOptions())
			require.NoError(b, err)
			b.ReportAllocs()
			var x state
			for step := 0; b.Loop(); step++ {
				if step%200 == 0 {
					x = tilted
				}
				measure(x)
				r, err := s.Solve(b.Context())
				if err != nil || r.Status != solver.Solved {
					b.Fatal(r, err)
				}
				x = plant(x, r.X[4])
			}
		})
	}
}

// BenchmarkEvaluate times the functions and all their derivatives at a new point.
func BenchmarkEvaluate(b *testing.B) {
	modelled, written, _ := both(b)
	for name, p := range map[string]*solver.Problem{"model": modelled, "by hand": written} {
		b.Run(name, func(b *testing.B) {
			x, y := slices.Repeat([]float64{0.3}, len(p.X0)), slices.Repeat([]float64{1}, len(p.RowLower))
			out := make([]float64, len(p.JacobianPattern.Rows))
			for b.Loop() {
				x[0] += 1e-9
				_, err := p.Objective(x)
				if err := errors.Join(err, p.Constraints(out, x), p.Gradient(out, x), p.Jacobian(out, x), p.Hessian(out, x, 1, y)); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
