package conflict

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/local"
	"github.com/sqppen/sqppen/solver"
)

// noViolation is the scaled violation that counts as none: the solver's default tolerance.
const noViolation = 1e-8

var errFeasible = errors.New("the search for one reached a feasible point")

// A minimax is the program
//
//	minimise t ≥ 0  subject to  lowerᵢ − sᵢt ≤ cᵢ(x) ≤ upperᵢ + sᵢt
//
// over some of the rows, within the variables' bounds. For linear rows its
// multipliers are a vertex of the polyhedron of Farkas certificates, and the
// support of such a vertex is an irreducible conflict (Gleeson and Ryan, 1990).
// The scales s are uneven, so that no two vertices tie.
type minimax struct {
	p     *local.Problem
	sides []side
}

// A side is a finite bound of a row.
type side struct {
	row int
	// scale is sᵢ for the lower bound and −sᵢ for the upper.
	scale float64
}

// A compromise is where a minimax ended.
type compromise struct {
	x []float64
	// weights are the multipliers of the problem's constraints.
	weights []float64
}

func newMinimax(at *local.Expansion, rows []int) *minimax {
	m, uneven := &minimax{p: at.Problem}, local.Generic(at.M)
	for _, i := range rows {
		slope := unit(at, at.N+i)
		if !math.IsInf(at.RowLower[i], -1) {
			m.sides = append(m.sides, side{i, slope * uneven[i]})
		}
		if !math.IsInf(at.RowUpper[i], 1) {
			m.sides = append(m.sides, side{i, -slope * uneven[i]})
		}
	}
	return m
}

// unit is the size of constraint k. A nonlinear row's slope is no measure when
// it is small, for it often vanishes where the row is least violated.
func unit(at *local.Expansion, k int) float64 {
	slope := at.Slope(k)
	if slope == 0 || k >= at.N && !at.Linear(k-at.N) {
		return max(slope, 1)
	}
	return slope
}

// solve starts from x. Its error says why it shows no conflict; there may be a compromise even so.
func (m *minimax) solve(ctx context.Context, x []float64, maxIter int) (*compromise, error) {
	opts := solver.DefaultOptions()
	opts.MaxIter = maxIter
	r, err := solver.Solve(ctx, m.problem(x), opts)
	if err != nil {
		return nil, err
	}
	n := m.p.N
	if r.Feasible && r.X[n] <= noViolation {
		return nil, errFeasible
	}
	c := &compromise{x: r.X[:n], weights: slices.Concat(r.Z[:n], make([]float64, m.p.M))}
	for k, s := range m.sides {
		c.weights[n+s.row] += r.Y[k]
	}
	if !local.Solved(r.Status) {
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		return c, fmt.Errorf("minimising the violation ended with the status %q", r.Status)
	}
	return c, nil
}

// problem states the minimax in the variables (x, t), from a feasible start.
func (m *minimax) problem(x []float64) *solver.Problem {
	p, n, inf := m.p, m.p.N, math.Inf(1)
	values := make([]float64, p.M)
	q := &solver.Problem{
		X0: append(slices.Clone(x), 0), Lower: append(slices.Clone(p.Lower), 0), Upper: append(slices.Clone(p.Upper), inf),
		Objective: func(x []float64) (float64, error) { return x[n], nil },
		Gradient: func(grad, _ []float64) error {
			grad[n] = 1
			return nil
		},
		Constraints: func(c, x []float64) error {
			clear(values)
			err := p.Constraints(values, x[:n])
			for k, s := range m.sides {
				c[k] = values[s.row] + s.scale*x[n]
			}
			return err
		},
	}
	defined := p.Constraints(values, x) == nil
	for _, s := range m.sides {
		lower, upper, bound := p.RowLower[s.row], inf, p.RowLower[s.row]
		if s.scale < 0 {
			lower, upper, bound = -inf, p.RowUpper[s.row], p.RowUpper[s.row]
		}
		q.RowLower, q.RowUpper = append(q.RowLower, lower), append(q.RowUpper, upper)
		q.LinearRows = append(q.LinearRows, p.Linear(s.row))
		if t := (bound - values[s.row]) / s.scale; defined && t > q.X0[n] {
			q.X0[n] = t
		}
	}
	m.addJacobian(q)
	m.addHessian(q)
	return q
}

func (m *minimax) addJacobian(q *solver.Problem) {
	p, source := m.p, m.p.JacobianPattern
	sidesOf := make([][]int, p.M)
	pattern := new(solver.Pattern)
	for k, s := range m.sides {
		sidesOf[s.row] = append(sidesOf[s.row], k)
		pattern.Rows, pattern.Cols = append(pattern.Rows, k), append(pattern.Cols, p.N)
	}
	var origin []int
	for e, i := range source.Rows {
		for _, k := range sidesOf[i] {
			pattern.Rows, pattern.Cols, origin = append(pattern.Rows, k), append(pattern.Cols, source.Cols[e]), append(origin, e)
		}
	}
	entries := make([]float64, len(source.Rows))
	q.JacobianPattern = pattern
	q.Jacobian = func(values, x []float64) error {
		clear(entries)
		err := p.Jacobian(entries, x[:p.N])
		for k, s := range m.sides {
			values[k] = s.scale
		}
		for k, e := range origin {
			values[len(m.sides)+k] = entries[e]
		}
		return err
	}
}

func (m *minimax) addHessian(q *solver.Problem) {
	p := m.p
	if p.Hessian == nil {
		return
	}
	sums := make([]float64, p.M)
	q.HessianPattern = (*solver.Pattern)(p.HessianPattern)
	q.Hessian = func(values, x []float64, _ float64, y []float64) error {
		clear(sums)
		for k, s := range m.sides {
			sums[s.row] += y[k]
		}
		return p.Hessian(values, x[:p.N], 0, sums)
	}
}

// support lists the constraints whose weighted gradient is above a share of the largest.
func (c *compromise) support(at *local.Expansion, share float64) []member {
	sizes := make([]float64, len(c.weights))
	for k, w := range c.weights {
		sizes[k] = math.Abs(w) * unit(at, k)
	}
	var members []member
	least := share * floats.Max(sizes)
	for k, size := range sizes {
		if size > least {
			members = append(members, member{k, c.weights[k]})
		}
	}
	return members
}
