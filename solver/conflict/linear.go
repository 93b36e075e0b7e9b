package conflict

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/local"
	"github.com/sqppen/sqppen/internal/nlp"
)

const (
	// dependent is the scaled singular value at which gradients cancel, and the
	// share of the largest weight at which a member plays no part. It lies just
	// above the factorisation's rounding: at 10⁻¹¹ a long chain of rows lost its last links.
	dependent = 1e-13
	// leastIdle is the share to which that is lowered if need be.
	leastIdle = 1e-24
	// linearIterations is ample for a linear program, which takes a handful.
	linearIterations = 50
)

var errUnproved = errors.New("the violation is too small to prove one")

// findLinear returns an irreducible conflict among the given affine rows and the bounds.
func findLinear(ctx context.Context, at *local.Expansion, rows []int) ([]member, error) {
	if len(rows) == 0 {
		return nil, errFeasible
	}
	at = affine(at)
	c, err := newMinimax(at, rows).solve(ctx, at.X(), linearIterations)
	if c == nil {
		return nil, err
	}
	clear(c.weights[:at.N]) // the bounds take up whatever the rows' multipliers leave, their errors included
	at.A.AddMulTrans(c.weights, -1, c.weights[at.N:])
	// The proof does not rest on the solve, whose multipliers only suggest the
	// members. The small ones may be noise, so they come in last.
	for _, share := range []float64{1e-7, 1e-10, 1e-13} {
		members, proof := purify(ctx, at, c.support(at, share))
		if !errors.Is(proof, errUnproved) {
			return members, proof
		}
	}
	if err == nil {
		err = errUnproved
	}
	return nil, err
}

// affine returns the problem whose rows are Ax, with their constant terms moved
// into the bounds. Unlike the source, it is defined everywhere.
func affine(at *local.Expansion) *local.Expansion {
	n, a := at.N, at.A
	source, p, e := *at.Problem.Problem, *at.Problem, *at
	p.Problem, e.Problem = &source, &p
	p.Low, p.High = slices.Clone(p.Low), slices.Clone(p.High)
	source.RowLower, source.RowUpper = p.Low[n:], p.High[n:]
	source.JacobianPattern, source.HessianPattern = new(nlp.Pattern), new(nlp.Pattern)
	for i := range at.M {
		constant, size := at.Values[n+i], 0.0
		index, values := a.Row(i)
		for q, j := range index {
			constant, size = constant-values[q]*at.Values[j], size+math.Abs(values[q]*at.Values[j])
			source.JacobianPattern.Rows = append(source.JacobianPattern.Rows, i)
			source.JacobianPattern.Cols = append(source.JacobianPattern.Cols, int(j))
		}
		if math.Abs(constant) > float64(len(index))*vector.Epsilon*size { // or it is rounding
			p.Low[n+i], p.High[n+i] = p.Low[n+i]-constant, p.High[n+i]-constant
		}
	}
	source.Constraints = func(c, x []float64) error {
		a.Mul(c, x)
		return nil
	}
	source.Jacobian = func(values, _ []float64) error {
		copy(values, a.Values)
		return nil
	}
	source.Hessian = func(_, _ []float64, _ float64, _ []float64) error { return nil }
	return &e
}

// purify turns rough weights into a proof, by Carathéodory's reduction. It ends
// with members whose gradients have one dependency, in which all take part and
// the bounds contradict each other. Without any one of them the gradients are
// independent, so the others can hold.
func purify(ctx context.Context, at *local.Expansion, members []member) ([]member, error) {
	var before []member
	for idle := dependent; len(members) > 0; {
		constraints := make([]int, len(members))
		for i, m := range members {
			constraints[i] = m.k
		}
		d, err := local.NewDependence(ctx, at.Gradients(constraints), at.N, dependent)
		if err != nil {
			return nil, err
		}
		if d.Count == 0 { // a weight that seemed idle was needed, as at the end of a long chain of rows
			if members, idle = before, idle/100; idle < leastIdle {
				break
			}
			continue
		}
		w, bounds := make([]float64, len(members)), make([]float64, len(members))
		for i, m := range members {
			w[i] = m.weight / d.Scale[i]
		}
		d.Project(w)
		for i, m := range members {
			if bounds[i] = at.High[m.k] * d.Scale[i]; w[i] > 0 {
				bounds[i] = at.Low[m.k] * d.Scale[i]
			}
		}
		if !dropIdle(w, bounds, idle) {
			if d.Count == 1 {
				return weighted(members, w, d.Scale), contradiction(w, bounds)
			}
			dropOne(d, w, bounds)
		}
		before, members = members, weighted(members, w, d.Scale)
	}
	return nil, errUnproved
}

// dropIdle clears the weights that are negligible or lean on an absent bound, and reports whether there were any.
func dropIdle(w, bounds []float64, share float64) (dropped bool) {
	least := share * vector.NormInf(w)
	for i := range w {
		if math.Abs(w[i]) <= least || math.IsInf(bounds[i], 0) {
			w[i], dropped = 0, true
		}
	}
	return dropped
}

// dropOne moves w along another dependency until a weight is zero. The sum of
// the weights' sizes stays the same, and the contradiction does not shrink.
func dropOne(d *local.Dependence, w, bounds []float64) {
	v := local.Generic(len(w))
	d.Project(v)
	growth := 0.0
	for i := range w {
		growth += v[i] * math.Copysign(1, w[i])
	}
	floats.AddScaled(v, -growth/floats.Norm(w, 1), w)
	if floats.Dot(v, bounds) < 0 {
		floats.Scale(-1, v)
	}
	first := floats.MinIdx(floats.DivTo(make([]float64, len(w)), v, w))
	floats.AddScaled(w, -w[first]/v[first], v)
	w[first] = 0
}

// weighted returns the members that have a weight in w.
func weighted(members []member, w, scale []float64) []member {
	var kept []member
	for i, m := range members {
		if math.Abs(w[i]) > 0 {
			kept = append(kept, member{m.k, w[i] * scale[i]})
		}
	}
	return kept
}

// contradiction checks Farkas's inequality: the weighted rows sum to 0, and
// their bounds ask for more than the error in the weights could explain.
func contradiction(w, bounds []float64) error {
	const margin = 1e4 * dependent
	size := 0.0
	for i := range w {
		size += math.Abs(w[i] * bounds[i])
	}
	if floats.Dot(w, bounds) > margin*size {
		return nil
	}
	return errUnproved
}
