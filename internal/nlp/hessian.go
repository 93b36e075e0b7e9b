package nlp

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/sqppen/sqppen/internal/linalg/sparse"
	"github.com/sqppen/sqppen/internal/linalg/vector"
)

// Hessian evaluates the second derivatives of a model's Lagrangian.
type Hessian struct {
	// Matrix is the upper triangle.
	Matrix sparse.Matrix

	model           *Model
	slot            []int32
	values, weights []float64
}

// NewHessian returns nil if the source has no second derivatives.
func (m *Model) NewHessian() *Hessian {
	if m.source.Hessian == nil {
		return nil
	}
	pattern := m.source.HessianPattern
	rows, cols := renumber(pattern.Rows, m.varPlace), renumber(pattern.Cols, m.varPlace)
	for e := range rows {
		rows[e], cols[e] = min(rows[e], cols[e]), max(rows[e], cols[e])
	}
	h := &Hessian{model: m, values: make([]float64, len(rows)), weights: make([]float64, len(m.source.RowLower))}
	h.Matrix, h.slot = sparse.Compress(m.N, m.N, rows, cols)
	return h
}

var errHessianNotFinite = errors.New("the Hessian is not finite")

// Evaluate sets the matrix for a point and its multipliers y, with 0 for whatever is undefined there.
func (h *Hessian) Evaluate(at *Point, y []float64) error {
	m := h.model
	m.counts.Hessians++
	for k, i := range m.rows {
		h.weights[i] = -y[m.N+k]
	}
	clear(h.values)
	err := m.source.Hessian(h.values, m.Expand(at.X), m.weight*m.sense, h.weights)
	h.Matrix.Gather(h.slot, 1, h.values)
	if err != nil {
		if err = fmt.Errorf("the Hessian could not be evaluated: %w", err); vector.Finite(h.Matrix.Values) {
			clear(h.Matrix.Values) // nothing shows which entries are at fault
		}
	}
	for p, v := range h.Matrix.Values {
		if !(math.Abs(v) <= largestDerivative) {
			h.Matrix.Values[p], err = 0, cmp.Or(err, errHessianNotFinite)
		}
	}
	return err
}
