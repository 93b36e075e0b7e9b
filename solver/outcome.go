package solver

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
)

const (
	// looseFactor times the tolerance bounds the residuals of [SolvedLoosely].
	looseFactor = 100
	// divergence is the size that stands for infinity, as it does in bounds.
	divergence = 1e20
	// farOut is the size of x from which relative residuals start to hide real errors.
	farOut = 1e4
)

// solvedWith adopts the multipliers if they show
// that the current point is a solution.
func (s *sqp) solvedWith(multipliers []float64) bool {
	if s.residuals.Feasibility > s.opts.Tol {
		return false
	}
	y := s.scratch
	clear(y[copy(y, multipliers):])
	residuals := s.gauge.residuals(s.now, y)
	if !(residuals.worst() <= s.opts.Tol) {
		return false
	}
	copy(s.y, y)
	s.residuals = residuals
	return true
}

// unbounded reports whether the current point is feasible and has diverged.
func (s *sqp) unbounded() bool { return s.residuals.Feasibility <= s.opts.Tol && s.diverged() }

// diverged reports whether f has fallen beyond all measure, or has fallen while
// a variable went to infinity. Where both are so large that 1 is lost in their
// rounding, no step can tell more, and that is enough.
func (s *sqp) diverged() bool {
	m, f, size := s.model, s.now.f, max(s.gauge.objectiveFloor(), math.Abs(s.best.first.f))
	if m.weight == 0 || f > s.best.first.f-size {
		return false
	}
	far := 0.0
	for j, x := range s.now.x {
		if x > 0 && math.IsInf(m.upper[j], 1) || x < 0 && math.IsInf(m.lower[j], -1) {
			far = max(far, math.Abs(x))
		}
	}
	// An exponential passes 1e20 at x = 47, well inside ordinary bounds and rows.
	return f < -divergence*size && far > farOut || f < -1e100*size && far > 0 ||
		far > divergence || far > 1/epsilon && f < -s.gauge.objectiveFloor()/epsilon
}

// stalled ends a solve that makes no more progress, at the nearest to a solution it has been.
func (s *sqp) stalled(why string) ending {
	if s.best.nearest.residuals.worst() <= looseFactor*s.opts.Tol {
		s.returnTo(&s.best.nearest)
		return ending{status: SolvedLoosely}
	}
	if s.failure != nil {
		return ending{EvaluationFailed, s.failure.Error()}
	}
	return ending{Stalled, why}
}

// violated reports whether row i is outside its bounds by more than the tolerance.
func (s *sqp) violated(i int) bool {
	size, _ := s.gauge.rowSize(s.now, i)
	return s.gauge.relativeViolation(s.now, i, size) > s.opts.Tol
}

// worstRows names the rows with the largest violations.
func (s *sqp) worstRows() string {
	const named = 3
	m := s.model
	var rows []int
	for i := range s.now.c {
		if s.violated(i) {
			rows = append(rows, i)
		}
	}
	slices.SortStableFunc(rows, func(a, b int) int {
		return cmp.Compare(m.violation(b, s.now.c[b]), m.violation(a, s.now.c[a]))
	})
	var parts []string
	for _, i := range rows[:min(named, len(rows))] {
		parts = append(parts, fmt.Sprintf("%s by %.3g", m.rowName(i), m.violation(i, s.now.c[i])))
	}
	if len(rows) > named {
		parts = append(parts, fmt.Sprintf("and %d more", len(rows)-named))
	}
	return "violated: " + strings.Join(parts, ", ")
}
