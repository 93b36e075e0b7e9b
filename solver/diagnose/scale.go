package diagnose

import (
	"cmp"
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/local"
)

// wellScaled is the factor from 1 within which a derivative is not worth a remark.
const wellScaled = 1e3

// poorScales measures each row by its largest derivative, and each variable by
// the largest derivative of any row. Slopes often vanish at a solution, so where
// they are small the root of the variable's curvature counts too.
func poorScales(at *local.Expansion) (rows, vars []Scale) {
	factor := func(factors []float64, i int) float64 {
		if factors == nil {
			return 1
		}
		return cmp.Or(factors[i], 1)
	}
	rowSizes, varSizes := make([]float64, at.M), make([]float64, at.N)
	for i := range at.M {
		index, values := at.A.Row(i)
		for p, j := range index {
			if !at.Equality(int(j)) {
				size := math.Abs(values[p]) * factor(at.Scaling.Rows, i) / factor(at.Scaling.Vars, int(j))
				rowSizes[i], varSizes[j] = max(rowSizes[i], size), max(varSizes[j], size)
			}
		}
	}
	for j := range at.N {
		index, values := at.H.Row(j)
		if p := slices.Index(index, int32(j)); p >= 0 && varSizes[j] < 1 && !at.Equality(j) {
			varSizes[j] = max(varSizes[j], math.Sqrt(math.Abs(values[p])*cmp.Or(at.Scaling.Objective, 1))/factor(at.Scaling.Vars, j))
		}
	}
	return worstFirst(rowSizes), worstFirst(varSizes)
}

// worstFirst leaves out the zeros, which no scaling mends.
func worstFirst(sizes []float64) []Scale {
	var poor []Scale
	for i, size := range sizes {
		if size > wellScaled || 0 < size && size < 1/wellScaled {
			poor = append(poor, Scale{i, size})
		}
	}
	slices.SortStableFunc(poor, func(a, b Scale) int { return cmp.Compare(max(b.Size, 1/b.Size), max(a.Size, 1/a.Size)) })
	return poor
}
