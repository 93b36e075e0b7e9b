package qp

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// leastShift only cures singularity, and mostShift is far beyond any scaled curvature.
	leastShift, mostShift = 1e-12, 1e20
	// shiftFactor is the usual ratio of two shifts tried in turn. A larger one
	// saves factorisations, but the steps that it leaves are shorter.
	shiftFactor = 4
)

// shiftSearch remembers what it took to make the last matrix convex.
type shiftSearch struct {
	enough float64 // in the source's units, and 0 before the first
	drop   float64 // by how much to undercut that at the next first guess
}

// factorConvex factorises the KKT matrix, which holds the shift alpha, adding
// more to the variables' diagonal until it has the inertia of a convex program.
// It returns what it added, and whether that succeeded.
func (s *Solver) factorConvex(ctx context.Context, alpha float64) (float64, bool) {
	enough := min(s.shifts.enough*s.qp.objective, max(s.qp.curvatureBound, leastShift))
	for total, tries := alpha, 0; total < alpha+mostShift; tries++ {
		convex, err := s.kkt.Factor(ctx)
		if err != nil {
			break
		}
		if convex {
			if tries > 0 {
				s.shifts.note(total/s.qp.objective, tries == 1 && total < enough)
			}
			return total - alpha, true
		}
		next := s.shifts.next(total, enough, tries)
		floats.AddConst(next-total, s.kkt.Diagonal[:s.qp.n])
		total = next
	}
	return 0, false
}

// note records a shift that sufficed. While first guesses keep sufficing, they
// undercut ever more boldly, so that a stale shift is soon forgotten.
func (s *shiftSearch) note(shift float64, undercut bool) {
	const boldest = 1e4
	s.enough = shift
	if undercut {
		s.drop = min(s.drop*s.drop/2, boldest)
	} else {
		s.drop = shiftFactor
	}
}

// next returns the shift to try when the given one, the latest of tries + 1, has failed.
func (s *shiftSearch) next(failed, enough float64, tries int) float64 {
	next := max(shiftFactor*failed, leastShift)
	switch {
	case enough == 0 && failed < 1e-4: // with no clue, find the magnitude first
		return max(1e3*failed, 1e-10)
	case tries == 0 && enough > 0:
		return max(next, enough/s.drop)
	case failed < enough:
		return max(next, math.Sqrt(failed*enough))
	case tries > 3:
		return shiftFactor * next
	}
	return next
}
