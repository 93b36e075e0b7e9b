package clib

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/ipopt"
	"github.com/sqppen/sqppen/internal/keyword"
	"github.com/sqppen/sqppen/solver"
)

// problem states the host's problem in the solver's terms. firstIndex is that of the patterns.
func (fn *functions) problem(s *keyword.Settings, firstIndex int) (*solver.Problem, error) {
	v := fn.vectors
	p := &solver.Problem{
		X0:        slices.Clone(v[point]),
		Objective: fn.objective, Gradient: fn.filler(gradient),
		Scaling: solver.Scaling{Objective: math.Abs(v[objectiveScale][0]), Vars: factors(v[xScale]), Rows: factors(v[gScale])},
	}
	p.Lower, p.Upper = bounds(s, v[xLower], v[xUpper])
	if len(v[constraints]) > 0 {
		p.Constraints, p.Jacobian = fn.filler(constraints), fn.filler(jacobian)
		p.RowLower, p.RowUpper = bounds(s, v[gLower], v[gUpper])
		p.LinearRows = linearRows(s.Library, v)
	}
	if s.Library.WarmStart {
		p.Y0, p.Z0 = v.multipliers()
	}
	p.Maximize = v[objectiveScale][0] < 0 && s.Value("nlp_scaling_method") == "user-scaling"
	s.Adjust(p)

	// A finite difference needs only one of f and g, so then each comes alone.
	if p.Gradient != nil && p.Jacobian != nil {
		fn.pair(objective, constraints)
		if len(v[jacobian]) > 0 {
			fn.pair(gradient, jacobian)
		}
	}
	return p, fn.readPatterns(p, s.NeedsHessian(), firstIndex)
}

func (fn *functions) pair(a, b vector) { fn.partners[a], fn.partners[b] = setOf(b), setOf(a) }

// factors is nil if the host gave none.
func factors(given []float64) []float64 {
	if !slices.ContainsFunc(given, func(factor float64) bool { return factor != 0 }) {
		return nil
	}
	return slices.Clone(given)
}

// bounds returns copies in which an absent bound is infinite.
func bounds(s *keyword.Settings, givenLower, givenUpper []float64) (lower, upper []float64) {
	lower, upper = slices.Clone(givenLower), slices.Clone(givenUpper)
	for i := range lower {
		if lower[i] <= s.NoLower {
			lower[i] = math.Inf(-1)
		}
		if upper[i] >= s.NoUpper {
			upper[i] = math.Inf(1)
		}
	}
	return lower, upper
}

func linearRows(l *keyword.Library, v *shared) []bool {
	rows := make([]bool, len(v[linear]))
	for i := range rows {
		equality := v[gLower][i] == v[gUpper][i]
		rows[i] = v[linear][i] != 0 || equality && l.LinearEqualities || !equality && l.LinearInequalities
	}
	return rows
}

// readPatterns gives each failure the status that Ipopt gives it.
func (fn *functions) readPatterns(p *solver.Problem, withHessian bool, firstIndex int) (err error) {
	n, m := len(p.X0), len(p.RowLower)
	wanted := set(0)
	if m > 0 {
		wanted |= setOf(jacobianPattern)
	}
	if withHessian {
		wanted |= setOf(hessianPattern)
	}
	if wanted == 0 {
		return nil
	}
	defined := fn.exchange(wanted, 0)
	if m > 0 {
		if !defined.has(jacobianPattern) {
			return failure{ipopt.NoJacobianPattern, errors.New("eval_jac_g gave no pattern")}
		}
		if p.JacobianPattern, err = fn.vectors.pattern(jacobianPattern, m, n, firstIndex); err != nil {
			return failure{ipopt.InvalidProblem, fmt.Errorf("the Jacobian's %w", err)}
		}
	}
	if !withHessian {
		return nil
	}
	if !defined.has(hessianPattern) {
		return failure{ipopt.InvalidOption, errors.New("eval_h gave no pattern; without a Hessian, set hessian_approximation to limited-memory")}
	}
	h, err := fn.vectors.pattern(hessianPattern, n, n, firstIndex)
	if err != nil {
		return failure{ipopt.InvalidProblem, fmt.Errorf("the Hessian's %w", err)}
	}
	inPattern := make([]bool, n)
	for k, i := range h.Rows {
		j := h.Cols[k]
		h.Rows[k], h.Cols[k], inPattern[i], inPattern[j] = max(i, j), min(i, j), true, true
	}
	for j, is := range inPattern {
		if is {
			fn.nonlinear = append(fn.nonlinear, j)
		}
	}
	p.Hessian, p.HessianPattern = fn.hessian, h
	return nil
}

// pattern checks a pattern against its matrix's size, and counts it from 0.
func (s *shared) pattern(v vector, height, width, firstIndex int) (*solver.Pattern, error) {
	rows, cols := s.indices(v)
	p := &solver.Pattern{Rows: make([]int, len(rows)), Cols: make([]int, len(cols))}
	for k := range rows {
		i, j := int(rows[k])-firstIndex, int(cols[k])-firstIndex
		if i < 0 || i >= height || j < 0 || j >= width {
			return nil, fmt.Errorf("entry %d is at (%d, %d), outside its %d rows and %d columns, counted from %d",
				k+firstIndex, rows[k], cols[k], height, width, firstIndex)
		}
		p.Rows[k], p.Cols[k] = i, j
	}
	return p, nil
}

// multipliers returns the host's, with the solver's signs.
func (s *shared) multipliers() (y, z []float64) {
	y, z = make([]float64, len(s[lambda])), make([]float64, len(s[zLower]))
	for i := range y {
		y[i] = -s[lambda][i]
	}
	for j := range z {
		z[j] = s[zLower][j] - s[zUpper][j]
	}
	return y, z
}

// putIterate writes an iterate with Ipopt's signs, and returns the vectors written. There each multiplier
// stays with its own bound, and so is negative when maximising.
func (s *shared) putIterate(x []float64, f float64, y, z []float64, sense float64) set {
	copy(s[point], x)
	s[objective][0] = f
	for i, v := range y {
		s[lambda][i] = 0 - v // never -0
	}
	clear(s[zLower])
	clear(s[zUpper])
	for j, v := range z {
		if sense*v > 0 {
			s[zLower][j] = v
		} else if v != 0 {
			s[zUpper][j] = -v
		}
	}
	return setOf(point, objective, lambda, zLower, zUpper)
}
