package model

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"
)

const (
	// mostFree bounds the order of the dense matrices, at about a minute of work.
	mostFree = 2000
	// singular is the ratio of singular values below which rounding leaves a standard error fewer than four digits.
	singular = 1e-12
)

var errNoSVD = errors.New("the singular value decomposition of the fit's Jacobian failed")

// factorise sets factor and variance, once. It never forms JᵀWJ, which would lose half the digits.
func (f *Fit) factorise() error {
	if f.err == nil && !f.factored {
		f.factored, f.err = true, f.findFactor()
	}
	return f.err
}

func (f *Fit) findFactor() error {
	if len(f.free) > mostFree {
		return fmt.Errorf("%d variables are off their bounds, and the covariance has a limit of %d", len(f.free), mostFree)
	}
	// In these units each column has length 1, so that no test of rank depends on the user's.
	unit := make([]float64, len(f.X))
	lengthen := func(rows [][]entry, wanted func(j int) bool) {
		for _, row := range rows {
			for _, e := range row {
				if wanted(e.col) {
					unit[e.col] = math.Hypot(unit[e.col], e.value)
				}
			}
		}
	}
	lengthen(f.weighted, func(int) bool { return true })
	measured := slices.Clone(unit)
	lengthen(f.active, func(j int) bool { return measured[j] == 0 })
	for j, length := range unit {
		if unit[j] = 1; length > 0 {
			unit[j] = 1 / length
		}
	}

	z, err := f.nullSpace(unit)
	if err != nil {
		return err
	}
	directions := 0
	if z != nil {
		_, directions = z.Dims()
	}
	if len(f.weighted) <= directions {
		return fmt.Errorf("%d residuals leave no degree of freedom to %d free directions", len(f.weighted), directions)
	}
	if f.variance = f.Objective / float64(len(f.weighted)-directions); z == nil {
		return nil
	}
	var reduced, v, factor mat.Dense
	var svd mat.SVD
	if reduced.Mul(f.triangle(f.weighted, unit, false), z); !svd.Factorize(&reduced, mat.SVDThinV) {
		return errNoSVD
	}
	svd.VTo(&v)
	factor.Mul(z, &v)
	values := svd.Values(nil)
	if last := directions - 1; values[last] <= singular*max(values[0], 1) {
		direction := mat.Col(nil, last, &factor)
		floats.Mul(direction, direction)
		j := f.free[floats.MaxIdx(direction)]
		return fmt.Errorf("the data do not determine %s", label("variable", f.model.vars[j].name, j))
	}
	factor.Apply(func(k, i int, v float64) float64 { return v * unit[f.free[k]] * math.Sqrt(f.variance) / values[i] }, &factor)
	f.factor = &factor
	return nil
}

// nullSpace returns an orthonormal basis of the directions that keep the active rows, or nil if there are none.
func (f *Fit) nullSpace(unit []float64) (mat.Matrix, error) {
	n := len(f.free)
	if n == 0 {
		return nil, nil
	} else if len(f.active) == 0 {
		return mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)), nil
	}
	var svd mat.SVD
	if !svd.Factorize(f.triangle(f.active, unit, true), mat.SVDThinV) {
		return nil, errNoSVD
	}
	values := svd.Values(nil)
	rank := slices.IndexFunc(values, func(v float64) bool { return v <= singular*values[0] })
	if rank < 0 {
		return nil, nil
	}
	var v mat.Dense
	svd.VTo(&v)
	return v.Slice(0, n, rank, n), nil
}

// triangle returns R of the QR factorisation of some rows, in the free variables and
// the given units. It takes them a block at a time, so its memory does not grow with their number.
func (f *Fit) triangle(rows [][]entry, unit []float64, normalise bool) *mat.Dense {
	const shortestBlock = 256 // rows: enough that the triangle above them is a small part of the work
	n := len(f.free)
	block := min(max(2*n, shortestBlock), len(rows))
	stack, tau, size := mat.NewDense(n+block, n, nil), make([]float64, n), []float64{0}
	raw := stack.RawMatrix()
	lapack64.Geqrf(raw, tau, size, -1)
	work := make([]float64, int(size[0]))
	for chunk := range slices.Chunk(rows, block) {
		clear(raw.Data[n*n:])
		for i, row := range chunk {
			dense := stack.RawRowView(n + i)
			for _, e := range row {
				if k, isFree := slices.BinarySearch(f.free, e.col); isFree {
					dense[k] = e.value * unit[e.col]
				}
			}
			if length := floats.Norm(dense, 2); normalise && length > 0 {
				floats.Scale(1/length, dense)
			}
		}
		lapack64.Geqrf(raw, tau, work, len(work))
		for i := range n {
			clear(stack.RawRowView(i)[:i])
		}
	}
	return mat.NewDense(n, n, raw.Data[:n*n])
}
