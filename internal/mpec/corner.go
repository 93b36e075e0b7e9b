package mpec

import (
	"fmt"
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/verdict"
)

const (
	// cornerFactor times the tolerance, and at least roughTol, bounds both halves of
	// a side at a corner. It is generous: a false corner only costs a subproblem.
	cornerFactor = 100
	// objectiveNoise is the share of |f| that rounding may move: some fifty ε.
	objectiveNoise = 1e-14
)

// descend changes the branch at corners, where both halves of a side vanish,
// until no change descends. That is B-stationarity (Scheel and Scholtes).
func (s *search) descend(at *Point) *Point {
	for at.solved() {
		c := s.cornersOf(at)
		if slices.Equal(c.flipped, at.holds) {
			break
		}
		if next := s.solveBranch(c.flipped, at); s.improves(next, at) {
			at = next
			continue
		}
		if !c.pulled {
			break // the multipliers show strong stationarity
		}
		// With dependent constraints the multipliers are not unique, and their signs prove nothing.
		t := tree{search: s, from: at, bar: at}
		if next := t.explore(c.relaxed); next != nil {
			at = next
			continue
		}
		if s.halt.Reached() {
			at.Ending = s.halt
		} else if t.incomplete {
			at.Ending = verdict.Ending{Status: verdict.SolvedLoosely, Message: fmt.Sprintf(
				"no change of branch was found to descend, but both halves of %d pairs vanish and not every change was ruled out", c.count)}
		}
		break
	}
	return at
}

// corners describes the sides of a branch's solution whose halves both vanish.
type corners struct {
	count int
	// relaxed leaves them all open. flipped holds the other half of each whose multiplier
	// does not press on its bound: one that vanishes may hide a descent of second order.
	relaxed, flipped node
	// pulled says that some multiplier pulls away from its bound.
	pulled bool
}

func (s *search) cornersOf(at *Point) corners {
	c := corners{relaxed: slices.Clone(at.holds), flipped: slices.Clone(at.holds)}
	negligible := s.tol * s.objectiveUnit(at)
	for k, d := range s.sides {
		if gap, excess := at.halves(d); max(gap, excess) > max(roughTol, cornerFactor*s.tol) {
			continue
		}
		c.count++
		c.relaxed[k] = open
		force := at.Y[d.Row] * at.rowReach[d.Row]
		if at.holds[k] == holdGap {
			force = at.Z[d.Var] * unitOf(d.bound)
		}
		// The tests are negated so that an undefined multiplier pulls.
		if force *= s.sense * d.sign; !(force > negligible) {
			c.flipped[k] = at.holds[k].other()
			c.pulled = c.pulled || !(force >= -negligible)
		}
	}
	return c
}

// objectiveUnit is what a change of f is measured against. Neither a constant in f
// nor one steep variable on its bound inflates it, and it follows an f in tiny units.
func (s *search) objectiveUnit(at *Point) float64 {
	return max(min(math.Abs(at.Objective), at.slope), min(1, max(at.slope, s.start.slope, math.Abs(at.Objective))))
}

// lower reports whether a's objective is better than b's by more than a relative tol.
func (s *search) lower(a, b *Point, tol float64) bool {
	return s.sense*(b.Objective-a.Objective) > tol*s.objectiveUnit(b)+objectiveNoise*math.Abs(b.Objective)
}

// improves reports whether a branch's result replaces a solution. One that did
// not converge must gain more than its violation could have bought.
func (s *search) improves(next, at *Point) bool {
	if next.solved() {
		return s.lower(next, at, s.tol)
	}
	return next.Status == verdict.Unbounded || next.Feasible && s.lower(next, at, math.Sqrt(s.tol))
}
