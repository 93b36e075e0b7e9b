package qp

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/linalg/kkt"
	"github.com/sqppen/sqppen/internal/linalg/vector"
)

// exchange solves the equality program on at's working set, then at once adds
// every violated constraint and drops every one with a wrong multiplier. That
// converges fast or not at all, so it returns Stopped as soon as the exchanges
// fail to thin out.
func (s *Solver) exchange(ctx context.Context, at *iterate, raise bool) Status {
	// A handful of changes may fail to shrink once, as one constraint displaces another.
	const rounds, thinning, handful = 15, 0.8, 10
	const aim = 1e-11
	previous, grace := math.MaxInt, 1
	for range rounds {
		residual, ok := s.solveOnWorkingSet(ctx, at, raise, aim)
		if !ok {
			break
		}
		accurate, changes := acceptable(residual), s.swap(at)
		if changes == 0 {
			if accurate {
				return s.accept(at)
			}
			// A sharper solve would only find larger multipliers.
			if s.exceedsPrice(at) || !s.kkt.Sharpen() {
				break
			}
			continue
		}
		if !accurate && changes > 2*handful+len(at.set)/100 {
			break // far from the active set
		}
		if float64(changes) > thinning*float64(previous) {
			if grace--; grace < 0 || changes > handful {
				break
			}
		}
		previous = changes
	}
	return Stopped
}

// holdWorkingSet shapes the KKT matrix for a working set.
func (s *Solver) holdWorkingSet(set []Activity, alpha float64) {
	for k, activity := range set {
		if k < s.qp.n {
			s.kkt.Diagonal[k], s.kkt.Dropped[k] = alpha, activity != Inactive
		} else {
			s.kkt.Diagonal[k], s.kkt.Dropped[k] = s.qp.give(k), activity == Inactive
		}
	}
}

// solveOnWorkingSet moves at to the minimiser on its working set. It solves for
// the change, so multipliers that the rows leave open stay near their start.
// If the rows conflict it is not accurate, but the multipliers then grow in the
// direction that shows which row to drop.
func (s *Solver) solveOnWorkingSet(ctx context.Context, at *iterate, raise bool, aim float64) (residual kkt.Residual, ok bool) {
	q := s.qp
	for k, activity := range at.set {
		if activity == Inactive {
			at.y[k] = 0
		} else if k < q.n {
			at.d[k] = q.bound(k, activity)
		}
	}
	s.holdWorkingSet(at.set, at.alpha)
	if raise {
		var shift float64
		shift, ok = s.factorConvex(ctx, at.alpha)
		at.alpha += shift
	} else {
		convex, err := s.kkt.Factor(ctx)
		ok = convex && err == nil
	}
	if !ok {
		return residual, false
	}
	// A second pass follows one that had to undo a huge step or multipliers, and so left a large absolute error.
	for range 2 {
		s.setResiduals(at)
		size := vector.NormInf(s.rhs)
		residual = s.kkt.Solve(s.rhs, aim)
		if math.IsInf(residual.Relative, 0) {
			return residual, false
		}
		floats.Add(at.d, s.rhs[:q.n])
		floats.Sub(at.y[q.n:], s.rhs[q.n:])
		if !acceptable(residual) || size < 1e3 && vector.NormInf(s.rhs[:q.n]) < 1e3*(1+vector.NormInf(at.d)) {
			break
		}
	}
	q.reducedGradient(at.y[:q.n], at)
	return residual, true
}

// acceptable reports whether a solve on a working set is accurate enough to be a solution.
func acceptable(residual kkt.Residual) bool {
	const tol = 1e-7
	return residual.Relative <= tol || residual.Absolute <= feasibilityTol
}

// setResiduals sets rhs to minus the residuals of the equality program at at.
func (s *Solver) setResiduals(at *iterate) {
	q := s.qp
	q.reducedGradient(s.rhs[:q.n], at)
	for k, activity := range at.set {
		switch {
		case s.kkt.Dropped[k]:
			s.rhs[k] = 0
		case k < q.n:
			s.rhs[k] = -s.rhs[k]
		default:
			s.rhs[k] = q.bound(k, activity) - q.a.RowDot(k-q.n, at.d) - q.given(k, at.y[k])
		}
	}
}

// swap updates the working set and returns the number of changes.
func (s *Solver) swap(at *iterate) (changes int) {
	// The solves are good to about these errors, in a program of order 1.
	const primalTol, dualTol = 1e-11, 1e-11
	q := s.qp
	q.values(s.value, at.d)
	for k, v := range s.value {
		switch {
		case at.set[k] != Inactive:
			if q.wrongSign(k, at.set[k], at.y[k]) <= dualTol {
				continue
			}
			at.set[k] = Inactive
		case v < q.lower[k]-primalTol:
			at.set[k] = AtLower
		case v > q.upper[k]+primalTol:
			at.set[k] = AtUpper
		default:
			continue
		}
		changes++
	}
	return changes
}

// accept tidies the multipliers of an optimal working set, unless it is exceedsPrice.
func (s *Solver) accept(at *iterate) Status {
	for k, activity := range at.set {
		if activity == Inactive || s.qp.wrongSign(k, activity, at.y[k]) > 0 {
			at.y[k] = 0
		}
	}
	if s.exceedsPrice(at) {
		return Stopped
	}
	at.relaxed = false
	return Optimal
}

// exceedsPrice reports whether a multiplier exceeds its row's price, so that the row should be relaxed.
func (s *Solver) exceedsPrice(at *iterate) bool {
	for k := s.qp.n; k < len(at.y); k++ {
		if math.Abs(at.y[k]) > s.qp.price[k] {
			return true
		}
	}
	return false
}
