package qp

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/linalg/vector"
)

// coneTol is the scaled multiplier, distance or rate below which it counts as
// zero on the critical cone. It lies above the accuracy of a converged point.
const coneTol = 1e-7

// binds reports whether a critical direction must keep constraint k's value.
// A violated row does not: its multiplier is only its price.
func (q *scaled) binds(k int, at *iterate) bool {
	if q.violation(k, 0) > coneTol {
		return false
	}
	return q.lower[k] == q.upper[k] || math.Abs(at.y[k]) > coneTol
}

// markBinding makes set the constraints that bind.
func (q *scaled) markBinding(set []Activity, at *iterate) {
	for k := range set {
		if set[k] = Inactive; q.binds(k, at) {
			set[k] = AtLower
		}
	}
}

// crosses reports whether constraint k is active at d = 0 and the given rate of change violates it.
func (q *scaled) crosses(k int, rate float64) bool {
	return rate < -coneTol && math.Abs(q.lower[k]) < coneTol || rate > coneTol && math.Abs(q.upper[k]) < coneTol
}

// orient normalises ray, and turns it to the side that crosses the active
// constraints less, or else downhill. It returns the constraint that it still
// crosses most, or -1, and leaves the constraints' rates of change in rate.
// With contrary set it takes the other side.
func (q *scaled) orient(ray, rate []float64, contrary bool) int {
	floats.Scale(1/vector.NormInf(ray), ray)
	q.values(rate, ray)
	var worst [2]float64
	blocker := [2]int{-1, -1}
	for k, r := range rate {
		for turn, r := range [2]float64{r, -r} {
			if q.crosses(k, r) && math.Abs(r) > worst[turn] {
				worst[turn], blocker[turn] = math.Abs(r), k
			}
		}
	}
	if turn := worst[1] < worst[0] || worst[1] == worst[0] && floats.Dot(q.g, ray) > 0; turn != contrary {
		floats.Scale(-1, ray)
		floats.Scale(-1, rate)
		return blocker[1]
	}
	return blocker[0]
}

// NegativeCurvature looks for a direction along which H curves downwards and
// the constraints with a nonzero multiplier in the request stay active. The
// direction's largest entry is one unit. The last solution can no longer be corrected.
func (s *Solver) NegativeCurvature(ctx context.Context, ray []float64, req Request) bool {
	s.begin(req, s.kkt.Stability)
	found, blocked := s.curvature(ctx, &s.at, ray, false)
	if !found && blocked { // the way down may lie on the other side of the first direction
		found, _ = s.curvature(ctx, &s.at, ray, true)
	}
	s.qp.unscaleStep(ray, ray)
	return found
}

// curvature finds the lowest eigenvector on the null space of the binding
// constraints by inverse iteration, and holds the active ones that it crosses.
func (s *Solver) curvature(ctx context.Context, at *iterate, ray []float64, contrary bool) (found, blocked bool) {
	// Enough sweeps to separate an eigenvalue a quarter of the shift from zero.
	const rounds, sweeps, margin = 4, 40, 1e-6
	q := s.qp
	q.markBinding(at.set, at)
	for range rounds {
		s.holdWorkingSet(at.set, margin)
		if shift, ok := s.factorConvex(ctx, margin); !ok || shift == 0 {
			return false, blocked
		}
		for j := range ray {
			ray[j] = 1 + math.Sin(float64(j+1)) // any vector without a pattern
		}
		for range sweeps {
			clear(s.rhs[copy(s.rhs, ray):])
			s.kkt.Solve(s.rhs, 1e-8)
			floats.ScaleTo(ray, vector.Reciprocal(vector.NormInf(s.rhs[:q.n])), s.rhs[:q.n])
		}
		q.mulHessian(s.rhs[:q.n], margin/2, ray)
		if !(floats.Dot(s.rhs[:q.n], ray) < 0) {
			return false, blocked
		}
		if q.orient(ray, s.value, contrary && !blocked) < 0 {
			return true, blocked
		}
		blocked = true
		for k, rate := range s.value {
			if q.crosses(k, rate) {
				at.set[k] = AtLower
			}
		}
	}
	return false, true
}
