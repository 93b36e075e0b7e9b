package multistart

import (
	"math"
	"math/rand/v2"

	"github.com/sqppen/sqppen/internal/local"
)

// A recipe says where a start lies and how the solve leaves it.
type recipe struct {
	// place maps u in [0, 1) into a variable's range, in which own is the problem's start.
	place func(u, lower, own, upper float64) float64
	// feasibleFirst looks for a feasible point before the objective counts, which
	// otherwise draws many infeasible starts to the same place.
	feasibleFirst bool
	// inside lets the solver begin with its interior phase, whose optima are often others.
	inside bool
}

// recipes take turns. On pooling, packing and concave models each reaches optima that the others miss.
func recipes() []recipe {
	anywhere := func(u, lower, _, upper float64) float64 { return lower + u*(upper-lower) }
	corner := func(u, lower, _, upper float64) float64 { return []float64{lower, upper}[int(2*u)] }
	middle := func(u, lower, _, upper float64) float64 { return lower + (0.4+u/5)*(upper-lower) }
	nearOwn := func(u, lower, own, upper float64) float64 { return own + (anywhere(u, lower, own, upper)-own)/10 }
	return []recipe{
		{place: anywhere},
		{place: corner, feasibleFirst: true},
		{place: middle, feasibleFirst: true, inside: true},
		{place: nearOwn, inside: true},
		{place: anywhere, feasibleFirst: true, inside: true},
	}
}

const (
	// strata is the number of a recipe's starts in one Latin hypercube, in which each
	// variable meets each quarter of its range. Twenty starts make one for each recipe.
	strata = 4
	// decades is how many sizes of range a variable without bounds takes in turn: 1, 10 and 100 times its start.
	decades = 3
)

// A design places the starts. Each depends on its number alone, so more starts include the fewer.
type design struct {
	lower, upper, own []float64
	recipes           []recipe
}

func newDesign(p *local.Problem) *design {
	d := &design{lower: p.Lower, upper: p.Upper, own: make([]float64, p.N), recipes: recipes()}
	for j, x := range p.X0 {
		d.own[j] = min(max(x, p.Lower[j]), p.Upper[j])
	}
	return d
}

// start returns the one numbered k, from 0.
func (d *design) start(k int) ([]float64, recipe) {
	turn, kind := k/len(d.recipes), k%len(d.recipes)
	cube, jitter := rand.New(rand.NewPCG(uint64(turn/strata), uint64(kind))), rand.New(rand.NewPCG(uint64(k), math.MaxUint64))
	x, order := make([]float64, len(d.own)), [strata]float64{0, 1, 2, 3}
	for j, own := range d.own {
		cube.Shuffle(strata, func(a, b int) { order[a], order[b] = order[b], order[a] })
		lower, upper := d.lower[j], d.upper[j]
		if reach := math.Pow10(k%decades) * max(1, math.Abs(own)); math.IsInf(upper-lower, 0) {
			lower, upper = max(lower, own-reach), min(upper, own+reach)
		}
		u := (order[turn%strata] + float64(jitter.Float32())) / strata
		x[j] = min(max(d.recipes[kind].place(u, lower, own, upper), lower), upper)
	}
	return x, d.recipes[kind]
}
