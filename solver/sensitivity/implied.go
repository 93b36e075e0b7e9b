package sensitivity

import (
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/local"
)

// setImpliedAside drops the active constraints that only repeat where others have put a
// variable, as a bound does at which an equation holds its variable. LICQ fails there, but
// only the split of the multiplier is open, and x does not depend on it.
//
// An equation with one variable left to move fixes it, and so may lead to another. The
// inequalities come after all those, with the ones that have a multiplier first.
func (a *Analysis) setImpliedAside() {
	at := a.at
	active := slices.Concat(a.held, a.weak)
	gradients := at.Gradients(active)
	// A zero slope in a nonlinear row may be one of this point alone.
	enters := func(c int, slope float64) bool { return slope != 0 || !at.Linear(active[c]-at.N) }
	open, users := make([]int, len(active)), make([][]int, at.N)
	for c := range active {
		index, slopes := gradients.Row(c)
		for p, j := range index {
			if enters(c, slopes[p]) {
				open[c], users[j] = open[c]+1, append(users[j], c)
			}
		}
	}
	fixed, holds := make([]bool, at.N), make([]bool, len(active))
	equality := func(c int) bool { return at.Equality(active[c]) }
	queue := local.Where(len(active), equality)
	hold := func(c int) {
		index, slopes := gradients.Row(c)
		for p, j := range index {
			if open[c] != 1 || fixed[j] || slopes[p] == 0 {
				continue
			}
			fixed[j], holds[c] = true, true
			for _, user := range users[j] {
				if open[user]--; open[user] == 1 && equality(user) {
					queue = append(queue, user)
				}
			}
		}
	}
	for next := 0; next < len(queue); next++ {
		hold(queue[next])
	}
	byEquations := slices.Clone(open)
	for c := range active {
		hold(c)
	}

	implied := make([]bool, at.N+at.M)
	for c, k := range active {
		implied[k] = open[c] == 0 && !holds[c]
		if implied[k] && (equality(c) || byEquations[c] > 0) {
			a.tied = append(a.tied, k)
		}
	}
	a.held = slices.DeleteFunc(a.held, func(k int) bool { return implied[k] })
	a.weak = slices.DeleteFunc(a.weak, func(k int) bool { return implied[k] })
}

// separates reports whether the change dx, for some moves of the bounds, takes a tied
// constraint off its bound. The solution then has a kink, or ceases to exist.
func (a *Analysis) separates(moves, dx []float64) bool {
	rates, size := a.at.Rates(dx), vector.NormInf(dx)
	return slices.ContainsFunc(a.tied, func(k int) bool { return math.Abs(rates[k]-moves[k]) > a.rounding(k, size) })
}

// rounding is the error in the change of constraint k along a computed step of the given size.
func (a *Analysis) rounding(k int, size float64) float64 { return a.dependent * a.at.Slope(k) * size }
