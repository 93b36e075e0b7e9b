// Package ldl factorises sparse symmetric indefinite matrices as P L D Lᵀ Pᵀ.
package ldl

import (
	"context"
	"math"
)

// Inertia counts the eigenvalues of each sign.
type Inertia struct{ Positive, Negative, Zero int }

// Symbolic is the analysis of a pattern.
type Symbolic struct {
	n              int
	colPtr, rowIdx []int32
}

// Analyze analyses a lower triangle in compressed columns.
func Analyze(n int, colPtr, rowIdx []int32) *Symbolic { return &Symbolic{n, colPtr, rowIdx} }

// Flops is the predicted work of a factorisation.
func (s *Symbolic) Flops() float64 { return math.Pow(float64(s.n), 3) / 3 }

// NonZeros is the number of entries in L.
func (s *Symbolic) NonZeros() int { return s.n * (s.n + 1) / 2 }

// Factors holds a dense factorisation in the given order.
type Factors struct {
	s *Symbolic
	l []float64
}

// NewFactors returns room for a factorisation.
func (s *Symbolic) NewFactors(threads int) *Factors { return &Factors{s: s} }

// Static factorises with 1×1 pivots.
func (f *Factors) Static(ctx context.Context, values []float64) (Inertia, error) {
	n := f.s.n
	f.l = make([]float64, n*n)
	for j := range n {
		for p := f.s.colPtr[j]; p < f.s.colPtr[j+1]; p++ {
			f.l[j*n+int(f.s.rowIdx[p])] = values[p]
		}
	}
	var in Inertia
	for j := 0; j < n && ctx.Err() == nil; j++ {
		col := f.l[j*n : j*n+n]
		switch d := col[j]; {
		case d > 0:
			in.Positive++
		case d < 0:
			in.Negative++
		default:
			in.Zero++
			clear(col)
			continue
		}
		col[j] = 1 / col[j]
		for k := j + 1; k < n; k++ {
			w := col[k] * col[j]
			for i := k; i < n && w != 0; i++ {
				f.l[k*n+i] -= w * col[i]
			}
			col[k] = w
		}
	}
	return in, ctx.Err()
}

// Pivoted does not pivot yet.
func (f *Factors) Pivoted(ctx context.Context, values []float64) (Inertia, error) {
	return f.Static(ctx, values)
}

// Solve overwrites x with the solution.
func (f *Factors) Solve(x []float64) {
	n := f.s.n
	for j := range n {
		for i := j + 1; i < n; i++ {
			x[i] -= f.l[j*n+i] * x[j]
		}
		x[j] *= f.l[j*n+j]
	}
	for j := n - 1; j >= 0; j-- {
		for i := j + 1; i < n; i++ {
			x[j] -= f.l[j*n+i] * x[i]
		}
	}
}
