// Package mpec solves problems with complementarity pairs through a sequence of
// ordinary nonlinear programs. A penalty finds a branch, which is a choice of the
// half of each pair that vanishes. The branch is solved, and then changed at its
// corners while that descends. docs/complementarity.md describes the method.
package mpec

import (
	"slices"

	"github.com/sqppen/sqppen/internal/linalg/vector"
	"github.com/sqppen/sqppen/internal/nlp"
	"github.com/sqppen/sqppen/internal/verdict"
)

const (
	// firstPrice is low enough to let f choose the branch. Below it, the penalty
	// problems of bilevel models tend to run off to the relaxation's optimum.
	firstPrice = 1.0
	// The price rises by priceGrowth up to lastPrice, where f no longer counts at the usual tolerance.
	priceGrowth, lastPrice = 10, 1e8
	// roughTol serves the penalty problems, which only have to show a branch.
	roughTol = 1e-6
	// roundable is the distance from complementarity at which the nearest branch is tried.
	// Where no price is exact, the distance only falls like 1/price.
	roundable = 1e-4
	// runaway is a growth of ‖x‖∞ from which a higher price does better to start again.
	runaway = 1e3
	// firstPatience limits the iterations of one subproblem, since a higher price
	// often ends a crawl. It doubles whenever it runs out.
	// Past lastPatience the penalty is given up, so that iterations are left to restore complementarity.
	firstPatience, lastPatience = 150, 600
)

// A Subproblem is an ordinary nonlinear program. Its rows are the model's, and its variables begin with the model's.
type Subproblem struct {
	Problem *nlp.Problem
	Tol     float64
	MaxIter int
	// ModelObjective turns the subproblem's objective at x into the model's.
	ModelObjective func(objective float64, x []float64) float64
}

// An Engine solves a subproblem, and fills all of the point but Objective and Constraints.
type Engine func(Subproblem) (*Point, error)

// A search is one solve of a model with pairs.
type search struct {
	model  *nlp.Problem
	sides  []side
	engine Engine
	tol    float64
	// sense is 1 when minimising and −1 when maximising.
	sense float64
	start *Point

	iterationsLeft, patience int
	work                     nlp.Counts
	// halt is set once a limit or an error forbids further subproblems.
	halt verdict.Ending
	err  error

	gradient, jacobian []float64
}

// Solve looks for a local solution of a complete problem with pairs that have passed
// [Check]. It also returns the evaluations that it made outside the engine.
func Solve(p *nlp.Problem, pairs []Pair, tol float64, maxIter int, engine Engine) (*Point, nlp.Counts, error) {
	s := newSearch(p, pairs, tol, maxIter, engine)
	at := s.descend(s.findBranch())
	if at.solved() && len(s.sides) > 0 && len(p.X0) <= comparedVariables && !s.startIsWarm() {
		at = s.compareBranches(at)
	}
	if s.err != nil {
		return nil, s.work, s.err
	}
	s.countPairs(at)
	return at, s.work, nil
}

func newSearch(p *nlp.Problem, pairs []Pair, tol float64, maxIter int, engine Engine) *search {
	s := &search{
		engine: engine, tol: tol, sense: 1, iterationsLeft: maxIter, patience: firstPatience,
		gradient: make([]float64, len(p.X0)), jacobian: make([]float64, len(p.JacobianPattern.Rows)),
	}
	if s.model, s.sides = split(p, pairs); p.Maximize {
		s.sense = -1
	}
	s.start = &Point{
		X: make([]float64, len(p.X0)), Y: p.Y0, Z: p.Z0, VarActivity: p.VarActivity0, RowActivity: p.RowActivity0,
		holds: make(node, len(s.sides)),
	}
	for j, x := range p.X0 {
		s.start.X[j] = max(p.Lower[j], min(x, p.Upper[j]))
	}
	s.measure(s.start)
	return s
}

// findBranch returns the solution of some branch, or else says why it has none.
func (s *search) findBranch() *Point {
	if len(s.sides) == 0 || s.startIsWarm() {
		at := s.solveBranch(s.round(s.start).branch, s.start)
		if len(s.sides) == 0 || s.settles(at) {
			return at
		}
	}
	at, final := s.raisePrice()
	if final {
		return at
	}
	return s.restore(at)
}

// startIsWarm reports whether the start comes from an earlier solution, whose branch is then tried first.
func (s *search) startIsWarm() bool {
	return vector.NormInf(s.start.Y) > 0 || vector.NormInf(s.start.Z) > 0 ||
		slices.ContainsFunc(s.start.VarActivity, func(a nlp.Activity) bool { return a != nlp.Inactive })
}

// settles reports whether a branch's result ends the search for a first branch.
func (s *search) settles(at *Point) bool {
	return at.solved() || at.Status == verdict.Unbounded || s.halt.Reached()
}

// raisePrice solves penalty problems at rising prices, and tries the nearest branch
// of each solution that is nearly complementary. If the result is not final, it is the last of those solutions.
func (s *search) raisePrice() (at *Point, final bool) {
	var tried node
	from := s.start
	for price := firstPrice; price <= lastPrice && s.patience <= lastPatience; price *= priceGrowth {
		at = s.solve(s.start.holds, goal{price: price}, from, s.patience)
		switch {
		case s.halt.Reached(), at.Status == verdict.HypothesisFailed, at.Status == verdict.EvaluationFailed && at.Iterations == 0:
			return at, true
		case at.gaveUp():
			return at, false // f may have led the iterates gaveUp, so this is no verdict yet
		case at.Status == verdict.Unbounded:
		case ranAway(at, from):
			continue
		default:
			from = at
		}
		if r := s.round(at); r.apart <= roundable && !slices.Equal(r.branch, tried) {
			if onBranch := s.solveBranch(r.branch, from); s.settles(onBranch) {
				return onBranch, true
			}
			tried = r.branch
		}
	}
	return at, false
}

// ranAway reports whether a penalty problem ended unsolved and far out, as it does when the price is too low to bound it.
func ranAway(at, from *Point) bool {
	return !at.solved() && vector.NormInf(at.X) > runaway*unitOf(vector.NormInf(from.X))
}

// solveBranch solves a branch, and does not give up on it while it is feasible.
func (s *search) solveBranch(branch node, from *Point) *Point {
	for {
		at := s.solve(branch, goal{}, from, s.patience)
		if at.Status != verdict.IterationLimit || s.halt.Reached() || !at.Feasible && len(s.sides) > 0 {
			return at
		}
		from = at
	}
}

// solve hands one node to the engine, and states the answer in the model's terms.
func (s *search) solve(holds node, g goal, from *Point, maxIter int) *Point {
	sub, priced := s.subproblem(holds, g, from)
	sub.MaxIter = min(maxIter, s.iterationsLeft)
	at, err := s.engine(sub)
	if err != nil {
		failed := *from
		s.err, s.halt = err, verdict.Ending{Status: verdict.Interrupted}
		failed.Ending = s.halt
		return &failed
	}
	s.iterationsLeft -= at.Iterations
	switch limited := at.Status == verdict.IterationLimit; {
	case at.Status == verdict.TimeLimit, at.Status == verdict.Interrupted, limited && sub.MaxIter < maxIter, limited && s.iterationsLeft <= 0:
		s.halt = at.Ending
	case limited && maxIter == s.patience:
		s.patience *= 2
	}
	if at.holds = holds; priced != nil {
		priced.drop(at)
	}
	s.restate(at)
	s.measure(at)
	return at
}

// subproblem states a node and a goal as a smooth problem. The penalty is nil if the goal has no price.
func (s *search) subproblem(holds node, g goal, from *Point) (Subproblem, *penalty) {
	p := restrict(s.model, s.sides, holds)
	// The engine may overwrite its start.
	p.X0, p.Y0, p.Z0 = slices.Clone(from.X), slices.Clone(from.Y), slices.Clone(from.Z)
	p.VarActivity0, p.RowActivity0 = slices.Clone(from.VarActivity), slices.Clone(from.RowActivity)
	p.NoStart = p.NoStart && from == s.start
	if !vector.Finite(p.Y0) || !vector.Finite(p.Z0) {
		p.Y0, p.Z0 = nil, nil
	}
	if g.price == 0 {
		return Subproblem{Problem: p, Tol: s.tol, ModelObjective: func(f float64, _ []float64) float64 { return f }}, nil
	}
	t := &penalty{model: p, aside: g.aside, price: s.sense * g.price}
	for k, d := range s.sides {
		if holds[k] == open {
			t.sides, t.slopes = append(t.sides, d), append(t.slopes, from.rowSlope[d.Row])
		}
	}
	return Subproblem{Problem: t.problem(from.Constraints), Tol: max(s.tol, roughTol), ModelObjective: t.modelObjective}, t
}
