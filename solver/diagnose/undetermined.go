package diagnose

import (
	"context"
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/local"
)

const (
	// flat is the scaled curvature that counts as none. Regressions that are well
	// determined, and fine meshes, come down to 10⁻¹⁰.
	flat = 1e-12
	// damping keeps a Newton step from running along a valley. It is the solver's
	// tolerance, which is about how much the valley's floor curves before that step.
	damping = 1e-8
	// slack keeps the matrix regular when rows are dependent.
	slack = 1e-14
	// filterPasses leave less than survives of a direction whose curvature is 10 times flat.
	filterPasses, survives = 4, 1e-4
	// maxRounds limits the factorisations spent on constraints that block one way only.
	maxRounds = 5
)

// polish returns the expansion at a solution after one more Newton step, if that
// is defined: a valley is flat only at its very bottom. It also reports whether the
// step changed the KKT matrix, as it does near a singular solution.
func polish(ctx context.Context, at *local.Expansion, held []int) (next *local.Expansion, drifts bool) {
	kkt := at.KKT(held)
	if _, err := kkt.Factor(ctx, damping, -slack); err != nil {
		return at, false
	}
	if next, err := kkt.Advance(); err == nil {
		return next, !kkt.Settled(next)
	}
	return at, false
}

// undetermined returns the variables that move along a direction without
// curvature which keeps the held constraints and stays inside the weak ones.
func undetermined(ctx context.Context, at *local.Expansion, held, weak []int) ([]int, error) {
	shift := flat
	if vector.NormInf(at.H.Values) == 0 {
		shift = 1 // any will do, and small pivots are slow
	}
	for round := 1; ; round++ {
		s := at.KKT(held)
		if _, err := s.Factor(ctx, shift, -slack); err != nil {
			return nil, err
		}
		d := inwards(at, weak)
		s.Filter(d, 0, shift, filterPasses)
		if !(vector.NormInf(d) > survives) {
			return nil, nil
		}
		moving := local.Support(d, local.Residue)
		move := make([]float64, at.N)
		for _, j := range moving {
			move[j] = d[j] * s.Scale[j]
		}
		blocking, free := splitBlocking(at, weak, move)
		if len(blocking) == 0 {
			return moving, nil
		}
		if round == maxRounds {
			blocking, free = weak, nil
		}
		held, weak = slices.Concat(held, blocking), free
	}
}

// inwards returns a direction without a pattern that leaves the weak bounds.
func inwards(at *local.Expansion, weak []int) []float64 {
	d := local.Generic(at.N)
	for _, k := range weak {
		if _, side := at.Nearest(k); k < at.N {
			d[k] *= side
		}
	}
	return d
}

// splitBlocking parts the constraints that d crosses from the others.
func splitBlocking(at *local.Expansion, weak []int, d []float64) (blocking, free []int) {
	rates, size := at.Rates(d), vector.NormInf(d)
	for _, k := range weak {
		if _, side := at.Nearest(k); side*rates[k] < -damping*size*at.Slope(k) {
			blocking = append(blocking, k)
		} else {
			free = append(free, k)
		}
	}
	return blocking, free
}

// inUse returns what is taken to hold where multipliers or curvature are unknown:
// each row that has a bound, and each variable that is fixed or in the objective.
func inUse(at *local.Expansion) []int {
	inObjective := at.InObjective()
	return local.Where(at.N+at.M, func(k int) bool {
		if k < at.N {
			return at.Equality(k) || inObjective[k]
		}
		return !math.IsInf(at.Low[k], -1) || !math.IsInf(at.High[k], 1)
	})
}
