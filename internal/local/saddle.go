package local

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/linalg/ldl"
	"github.com/sqppen/sqppen/internal/linalg/sparse"
	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/memory"
)

const (
	// ruizPasses is about what flowsheets need, whose entries span 10²⁰.
	ruizPasses = 30
	// surplus keeps a front of delayed pivots to a few MB.
	surplus = 400
	// trusted is the relative error of a solve, before refinement, at which the factors have the matrix's inertia.
	trusted = 1e-3
	// refinements win back the digits that threshold pivoting loses.
	refinements = 3
)

// Saddle is the matrix S[H Bᵀ; B 0]S, where the diagonal S brings each row's
// norm near 1. Unlike the solver's own matrices it has no
// regularisation, so its inertia and its inverse are the problem's.
type Saddle struct {
	// Scale is S. An unknown in the problem's units is Scale times the matrix's.
	Scale []float64

	n               int
	matrix, shifted sparse.Matrix // upper triangles, each row with its diagonal first
	factors         *ldl.Factors
}

// NewSaddle assembles the matrix from the upper triangle h and the rows b.
func NewSaddle(h, b *sparse.Matrix) *Saddle {
	n, size := h.Rows(), h.Rows()+b.Rows()
	var rows, cols []int32
	for k := range int32(size) {
		rows, cols = append(rows, k), append(cols, k)
	}
	for j := range n {
		index, _ := h.Row(j)
		for _, k := range index {
			rows, cols = append(rows, int32(j)), append(cols, k)
		}
	}
	for i := range b.Rows() {
		index, _ := b.Row(i)
		for _, j := range index {
			rows, cols = append(rows, j), append(cols, int32(n+i))
		}
	}
	matrix, slot := sparse.Compress(size, size, rows, cols)
	matrix.Gather(slot, 1, slices.Concat(make([]float64, size), h.Values, b.Values))
	s := &Saddle{Scale: slices.Repeat([]float64{1}, size), n: n, matrix: matrix, shifted: matrix.Twin()}
	s.equilibrate(h, b)
	return s
}

// equilibrate is Ruiz's method in the 1-norm, which unlike the ∞-norm does not settle
// for ill-conditioned matrices. Its start depends on the units of neither the rows
// nor the objective: each row of B and the median row of H have size 1.
func (s *Saddle) equilibrate(h, b *sparse.Matrix) {
	var curvatures []float64
	for j := range s.n {
		if _, values := h.Row(j); vector.NormInf(values) > 0 {
			curvatures = append(curvatures, vector.NormInf(values))
		}
	}
	root := 1.0
	if slices.Sort(curvatures); len(curvatures) > 0 {
		root = math.Sqrt(curvatures[len(curvatures)/2])
	}
	by := slices.Repeat([]float64{1 / root}, len(s.Scale))
	for i := range b.Rows() {
		_, values := b.Row(i)
		by[s.n+i] = root / cmp.Or(vector.NormInf(values), 1)
	}
	for range ruizPasses {
		s.rescale(by)
		clear(by)
		for j := range s.n {
			index, values := s.matrix.Row(j)
			for p, k := range index {
				by[j], by[k] = by[j]+math.Abs(values[p]), by[k]+math.Abs(values[p])
			}
		}
		for k, norm := range by {
			by[k] = 1 / math.Sqrt(cmp.Or(norm, 1))
		}
	}
}

func (s *Saddle) rescale(by []float64) {
	floats.Mul(s.Scale, by)
	for j := range s.n {
		index, values := s.matrix.Row(j)
		for p, k := range index {
			values[p] = values[p] * by[j] * by[k]
		}
	}
}

// Factor factorises the matrix with primal added to the diagonal of its first
// block and dual to that of its second. The error is ctx's, or a lack of memory.
func (s *Saddle) Factor(ctx context.Context, primal, dual float64) (inertia ldl.Inertia, err error) {
	defer memory.Recover(&err)
	if s.factors == nil {
		s.factors = ldl.Analyze(len(s.Scale), s.matrix.Start, s.matrix.Index).NewFactors(1)
	}
	copy(s.shifted.Values, s.matrix.Values)
	for k, diagonal := range s.matrix.Start[:len(s.Scale)] {
		if k < s.n {
			s.shifted.Values[diagonal] += primal
		} else {
			s.shifted.Values[diagonal] += dual
		}
	}
	// A low threshold is far cheaper, and usually enough.
	for _, threshold := range []float64{1e-8, 1e-5, 1e-2} {
		if inertia, err = s.factors.Pivoted(ctx, s.shifted.Values, ldl.Pivoting{Threshold: threshold, Surplus: surplus}); err != nil {
			break
		}
		if x, correction := s.refine(Generic(len(s.Scale)), 1); inertia.Zero == 0 && vector.NormInf(correction) <= trusted*vector.NormInf(x) {
			break
		}
	}
	return inertia, err
}

// solve returns the solution for the last factorisation, in the matrix's own units.
func (s *Saddle) solve(rhs []float64) []float64 {
	x, _ := s.refine(rhs, refinements)
	return x
}

// refine returns a solution after the given passes of iterative refinement, and what the last one took off it.
func (s *Saddle) refine(rhs []float64, passes int) (x, residual []float64) {
	vector.Allocate(len(rhs), &x, &residual)
	for range 1 + passes {
		floats.ScaleTo(residual, -1, rhs)
		s.shifted.AddMulSym(residual, x)
		s.factors.Solve(residual)
		floats.Sub(x, residual)
	}
	return x, residual
}

// Solve returns the solution for the last factorisation, in the problem's units.
func (s *Saddle) Solve(rhs []float64) []float64 {
	x := s.solve(floats.MulTo(make([]float64, len(rhs)), rhs, s.Scale))
	floats.Mul(x, s.Scale)
	return x
}

// Filter takes v, which is the block of the matrix's unknowns that starts at
// first, through the given passes of inverse iteration. Where shift is what
// Factor added to that block, this keeps the part of v that the block leaves
// undetermined and removes the rest.
func (s *Saddle) Filter(v []float64, first int, shift float64, passes int) {
	rhs := make([]float64, len(s.Scale))
	for range passes {
		floats.ScaleTo(rhs[first:][:len(v)], shift, v)
		copy(v, s.solve(rhs)[first:])
	}
}
