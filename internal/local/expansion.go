// Package local describes a problem near one point: its derivatives, the
// constraints that hold there, and the saddle-point matrices that they make.
//
// Constraints are numbered with the n variables' bounds first and the rows
// after them. The objective is minimised: a maximisation has its sign turned.
package local

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/linalg/sparse"
	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/nlp"
	"github.com/sqppen/sqppen/solver"
)

// Problem is a checked problem with all its first derivatives.
type Problem struct {
	*nlp.Problem
	N, M int
	// Low and High bound the constraints.
	Low, High []float64
	// Sense is −1 for a maximisation, and otherwise 1.
	Sense float64
	// Structure is the pattern of the Jacobian.
	Structure sparse.Matrix

	jacobianSlot []int32
}

// ErrPairs refuses complementarity, which is no smooth constraint: LICQ never
// holds for it, and a conflict may lie in the choice between its sides.
var ErrPairs = errors.New("this analysis does not apply to a problem with complementarity constraints")

// Solved says whether a status comes with a solution.
func Solved(s solver.Status) bool { return s == solver.Solved || s == solver.SolvedLoosely }

// New checks p, and supplies what it leaves to defaults. Finite differences end with ctx.
func New(ctx context.Context, p *solver.Problem) (*Problem, error) {
	if p == nil {
		return nil, errors.New("the problem is nil")
	}
	if len(p.Pairs) > 0 {
		return nil, ErrPairs
	}
	whole, err := nlp.Complete(&nlp.Problem{
		X0: p.X0, Lower: p.Lower, Upper: p.Upper, RowLower: p.RowLower, RowUpper: p.RowUpper,
		Objective: p.Objective, Gradient: p.Gradient, Constraints: p.Constraints, Jacobian: p.Jacobian, Hessian: p.Hessian,
		JacobianPattern: (*nlp.Pattern)(p.JacobianPattern), HessianPattern: (*nlp.Pattern)(p.HessianPattern),
		LinearRows: p.LinearRows, VarNames: p.VarNames, RowNames: p.RowNames, Scaling: nlp.Scaling(p.Scaling), Context: ctx,
	})
	if err != nil {
		return nil, err
	}
	q := &Problem{
		Problem: whole, N: len(whole.X0), M: len(whole.RowLower), Sense: 1,
		Low: slices.Concat(whole.Lower, whole.RowLower), High: slices.Concat(whole.Upper, whole.RowUpper),
	}
	if p.Maximize {
		q.Sense = -1
	}
	pattern := whole.JacobianPattern
	rows, cols := make([]int32, len(pattern.Rows)), make([]int32, len(pattern.Rows))
	for e, i := range pattern.Rows {
		rows[e], cols[e] = int32(i), int32(pattern.Cols[e])
	}
	q.Structure, q.jacobianSlot = sparse.Compress(q.M, q.N, rows, cols)
	return q, nil
}

// Equality reports whether the two bounds of constraint k are the same.
func (p *Problem) Equality(k int) bool { return p.Low[k] == p.High[k] }

// Linear reports whether row i is known to be affine.
func (p *Problem) Linear(i int) bool { return p.LinearRows != nil && p.LinearRows[i] }

// Multipliers returns those of a result, one for each constraint.
func (p *Problem) Multipliers(r *solver.Result) ([]float64, error) {
	if r == nil || len(r.X) != p.N || len(r.Z) != p.N || len(r.Y) != p.M {
		return nil, errors.New("the result does not fit the problem's variables and rows")
	}
	y := slices.Concat(r.Z, r.Y)
	floats.Scale(p.Sense, y)
	return y, nil
}

// Expansion is a problem's Taylor expansion at a point.
type Expansion struct {
	*Problem
	// F is the objective and G its gradient.
	F float64
	G []float64
	// Values are those of the constraints: x, then c(x).
	Values []float64
	// A is the Jacobian of the rows.
	A sparse.Matrix
	// Y holds the multipliers and H the upper triangle of the Hessian of
	// f − Yᵀc, both from [Expansion.Curve]. H is zero until then.
	Y []float64
	H sparse.Matrix
}

// Evaluate sets only F and Values, at x moved into the bounds. G and A are zero.
func (p *Problem) Evaluate(x []float64) (*Expansion, error) {
	if err := p.CheckPoint(x); err != nil {
		return nil, err
	}
	e := &Expansion{Problem: p, G: make([]float64, p.N), Values: make([]float64, p.N+p.M), A: p.Structure.Twin(), H: zero(p.N)}
	for j, v := range x {
		e.Values[j] = min(max(v, p.Low[j]), p.High[j])
	}
	f, err := p.Objective(e.X())
	if e.F = p.Sense * f; err == nil {
		err = p.Constraints(e.Values[p.N:], e.X())
	}
	if err != nil {
		return nil, fmt.Errorf("the functions are undefined at the point: %w", err)
	}
	return e, nil
}

// Expand is [Problem.Evaluate] with the first derivatives.
func (p *Problem) Expand(x []float64) (*Expansion, error) {
	e, err := p.Evaluate(x)
	if err != nil {
		return nil, err
	}
	entries := make([]float64, len(p.jacobianSlot))
	if err = p.Gradient(e.G, e.X()); err == nil {
		err = p.Jacobian(entries, e.X())
	}
	if err != nil {
		return nil, fmt.Errorf("the derivatives are undefined at the point: %w", err)
	}
	floats.Scale(p.Sense, e.G)
	e.A.Gather(p.jacobianSlot, 1, entries)
	e.dropInfiniteSlopes()
	if !vector.Finite(e.Values) || !vector.Finite(e.G) || !vector.Finite(e.A.Values) {
		return nil, errors.New("the functions or their derivatives are not finite at the point")
	}
	return e, nil
}

// ExpandWith is [Problem.Expand] and then [Expansion.Curve].
func (p *Problem) ExpandWith(x, y []float64) (*Expansion, error) {
	e, err := p.Expand(x)
	if err != nil {
		return nil, err
	}
	return e, e.Curve(y)
}

// dropInfiniteSlopes forgives them along fixed variables, as the solver does.
func (e *Expansion) dropInfiniteSlopes() {
	for j := range e.G {
		if e.Equality(j) && !vector.Finite(e.G[j:j+1]) {
			e.G[j] = 0
		}
	}
	for p, j := range e.A.Index {
		if e.Equality(int(j)) && !vector.Finite(e.A.Values[p:p+1]) {
			e.A.Values[p] = 0
		}
	}
}

// X returns the point.
func (e *Expansion) X() []float64 { return e.Values[:e.N:e.N] }

// Curve sets Y, and evaluates H for it.
func (e *Expansion) Curve(y []float64) error {
	if e.Hessian == nil {
		return errors.New("the problem has no Hessian")
	}
	pattern := e.HessianPattern
	entries := make([]float64, len(pattern.Rows))
	if err := e.Hessian(entries, e.X(), e.Sense, floats.ScaleTo(make([]float64, e.M), -1, y[e.N:])); err != nil {
		return fmt.Errorf("the Hessian is undefined at the point: %w", err)
	}
	if !vector.Finite(entries) {
		return errors.New("the Hessian is not finite at the point")
	}
	rows, cols := make([]int32, len(entries)), make([]int32, len(entries))
	for k, i := range pattern.Rows {
		rows[k], cols[k] = int32(min(i, pattern.Cols[k])), int32(max(i, pattern.Cols[k]))
	}
	h, slot := sparse.Compress(e.N, e.N, rows, cols)
	h.Gather(slot, 1, entries)
	e.Y, e.H = y, h
	return nil
}

// Gradients returns the matrix whose rows are the gradients of the given constraints.
func (e *Expansion) Gradients(constraints []int) *sparse.Matrix {
	b := &sparse.Matrix{Start: make([]int32, 1, len(constraints)+1)}
	for _, k := range constraints {
		if k < e.N {
			b.Index, b.Values = append(b.Index, int32(k)), append(b.Values, 1)
		} else {
			index, values := e.A.Row(k - e.N)
			b.Index, b.Values = append(b.Index, index...), append(b.Values, values...)
		}
		b.Start = append(b.Start, int32(len(b.Index)))
	}
	return b
}

// Rates returns the change in each constraint along d.
func (e *Expansion) Rates(d []float64) []float64 {
	rates := make([]float64, e.N+e.M)
	copy(rates, d[:e.N])
	e.A.Mul(rates[e.N:], d)
	return rates
}

// Slope returns the largest entry in the gradient of constraint k.
func (e *Expansion) Slope(k int) float64 {
	if k < e.N {
		return 1
	}
	_, values := e.A.Row(k - e.N)
	return vector.NormInf(values)
}

func zero(n int) sparse.Matrix { return sparse.Matrix{Start: make([]int32, n+1)} }
