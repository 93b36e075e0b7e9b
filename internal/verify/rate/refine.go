package rate

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqppen/sqppen/internal/local"
	"github.com/sqppen/sqppen/solver"
)

const (
	// newtonSteps suffices for the rate 2/3 of a quartic to gain ten digits.
	newtonSteps = 60
	// A regular system needs no shift, and dependent constraints one of the size of rounding.
	// A solution that is not isolated needs one that keeps rounding from moving x.
	slightShift, firmShift = 1e-15, 1e-7
	// safety puts the floor two digits above the error that is left in the solution.
	safety = 100
)

// refine converges from the last iterate as tightly as it can, by Newton's method
// on the constraints that bind there; so the reference owes nothing to the
// solver's own safeguards. It returns the solution and the level below which a
// distance from it means nothing, or nil if it found none.
func refine(ctx context.Context, last *state) (solution *state, floor float64) {
	n, m := len(last.X), len(last.Constraints)
	var binding []int // as package local numbers them, with the variables first
	for i, force := range last.forces() {
		if c := last.constraint(i); c.isEquality() || force > last.gap(i) {
			binding = append(binding, (i+n)%(n+m))
		}
	}
	start, err := expand(ctx, last)
	if err != nil {
		return nil, 0
	}
	allowed := max(last.worstError(), 1e-9) // it must be no worse a solution, rounding apart
	floor = math.Inf(1)
	for _, shift := range []float64{0, slightShift, firmShift} {
		end, uncertainty := converge(ctx, start, binding, shift)
		multipliers := slices.Concat(end.Y[n:], end.Y[:n])
		floats.Scale(end.Sense, multipliers)
		s, err := evaluate(last.problem, end.X(), multipliers)
		if err != nil {
			continue
		}
		if level := max(roundingFloor(s.X), safety*uncertainty); level < floor && s.worstError() <= allowed {
			solution, floor = s, level
		}
		if floor <= safety*roundingFloor(s.X) {
			break
		}
	}
	return solution, floor
}

func expand(ctx context.Context, s *state) (*local.Expansion, error) {
	p, err := local.New(ctx, s.problem)
	if err != nil {
		return nil, err
	}
	y, err := p.Multipliers(&solver.Result{X: s.X, Y: s.rowMultipliers(), Z: s.multipliers[p.M:]})
	if err != nil {
		return nil, err
	}
	return p.ExpandWith(s.X, y)
}

// converge steps for as long as the steps shrink. The first that does not is a
// sample of the error that is left, and is returned as the uncertainty.
func converge(ctx context.Context, at *local.Expansion, binding []int, shift float64) (*local.Expansion, float64) {
	const farthest = 0.1 // a longer first step is bound for another solution
	previous := farthest
	for k := range newtonSteps {
		kkt := at.KKT(binding)
		if _, err := kkt.Factor(ctx, shift, -shift); err != nil {
			return at, math.Inf(1)
		}
		next, err := kkt.Step(nil)
		if err != nil {
			return at, math.Inf(1)
		}
		length := distance(next.X(), at.X())
		if k > 0 && (length > 0.95*previous || safety*length <= roundingFloor(at.X())) || length > farthest {
			return at, length
		}
		// The first step also corrects the multipliers, so the second may be the longer.
		if at = next; k > 0 {
			previous = length
		}
	}
	return at, previous
}
