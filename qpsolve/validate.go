package qpsolve

import (
	"errors"
	"fmt"

	"github.com/sqppen/sqppen/internal/linalg/sparse"
)

func (p *Problem) validate() error {
	n := len(p.G)
	h, a := sparse.Matrix(p.H), sparse.Matrix(p.A)
	switch size := n + a.Rows(); {
	case len(p.H.Start) > 0 && h.Rows() != n:
		return fmt.Errorf("the Hessian has %d rows for %d variables", h.Rows(), n)
	case len(p.Lower) != size || len(p.Upper) != size:
		return fmt.Errorf("there are %d lower and %d upper bounds for %d variables and rows", len(p.Lower), len(p.Upper), size)
	case p.Units != nil && len(p.Units) != n:
		return fmt.Errorf("there are %d units for %d variables", len(p.Units), n)
	case len(p.Weights) != len(p.LowRank):
		return fmt.Errorf("there are %d weights for %d low-rank terms", len(p.Weights), len(p.LowRank))
	}
	for t, u := range p.LowRank {
		if len(u) != n {
			return fmt.Errorf("low-rank term %d has %d entries for %d variables", t, len(u), n)
		}
	}
	if err := p.H.validate(n, true); err != nil {
		return fmt.Errorf("matrix H: %w", err)
	}
	if err := p.A.validate(n, false); err != nil {
		return fmt.Errorf("matrix A: %w", err)
	}
	return nil
}

func (a Matrix) validate(cols int, upper bool) error {
	seen, end := make([]int, cols), int32(0)
	for i := 0; i+1 < len(a.Start); i++ {
		if a.Start[i] != end || a.Start[i+1] < end || int(a.Start[i+1]) > len(a.Index) {
			return fmt.Errorf("row %d has a bad span", i)
		}
		end = a.Start[i+1]
		for _, j := range a.Index[a.Start[i]:end] {
			if j < 0 || int(j) >= cols || upper && int(j) < i || seen[j] == i+1 {
				return fmt.Errorf("entry (%d, %d) is repeated or out of place", i, j)
			}
			seen[j] = i + 1
		}
	}
	if int(end) != len(a.Index) || len(a.Index) != len(a.Values) {
		return errors.New("the rows, Index and Values differ in length")
	}
	return nil
}
