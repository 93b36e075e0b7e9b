package solve

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/linalg/kkt"
	"github.com/sqppen/sqppen/internal/linalg/sparse"
	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/nlp"
	"github.com/sqppen/sqppen/internal/qp"
)

// OntoAffineRows returns the point nearest to the problem's start that meets its bounds and its affine rows, or nil.
// Modellers write such rows to keep the other functions defined. With inside, it stops short of their boundary.
func OntoAffineRows(ctx context.Context, p *nlp.Problem, inside bool) []float64 {
	n, m := len(p.X0), len(p.RowLower)
	if !slices.Contains(p.LinearRows, true) {
		return nil
	}
	x, c, values := make([]float64, n), make([]float64, m), make([]float64, len(p.JacobianPattern.Rows))
	q := qp.Problem{G: make([]float64, n)}
	for j := range x {
		x[j] = min(max(p.X0[j], p.Lower[j]), p.Upper[j])
		q.Lower, q.Upper = append(q.Lower, p.Lower[j]-x[j]), append(q.Upper, p.Upper[j]-x[j])
	}
	// The affine rows have their values, whatever is undefined in the others.
	_, _ = p.Constraints(c, x), p.Jacobian(values, x)
	rows, cols := make([]int32, len(values)), make([]int32, len(values))
	for e, i := range p.JacobianPattern.Rows {
		if rows[e], cols[e] = int32(i), int32(p.JacobianPattern.Cols[e]); !p.LinearRows[i] {
			rows[e] = -1
		}
	}
	a, slots := sparse.Compress(m, n, rows, cols)
	a.Gather(slots, 1, values)
	for i, linear := range p.LinearRows {
		lower, upper := math.Inf(-1), math.Inf(1)
		if linear {
			lower, upper = p.RowLower[i]-c[i], p.RowUpper[i]-c[i]
		}
		q.Lower, q.Upper = append(q.Lower, lower), append(q.Upper, upper)
	}
	q.A = a
	req := qp.Request{Alpha: 1}
	if inside {
		req.Gap, req.Interior = 0.1, true
	}
	sol := qp.New(&q, 1, kkt.Analysis{}).Solve(ctx, req)
	if floats.Add(x, sol.D); sol.Status != qp.Optimal || !vector.Finite(x) {
		return nil
	}
	return x
}
