package mpec

import (
	"slices"

	"github.com/sqppen/sqppen/internal/verdict"
)

const (
	// maxNodes limits one tree. It is enough for all branches of six sides.
	maxNodes = 127
	// probeIterations limits a relaxation at a corner, which only has to show whether it descends, and where.
	probeIterations = 30
	// A model of up to comparedVariables gets comparedIterations more to look for a
	// better branch. At that size they take hundredths of a second.
	comparedVariables, comparedIterations = 100, 100
)

// A tree searches, depth first, the branches that settle a node's open sides.
type tree struct {
	*search
	// from starts every node.
	from *Point
	// bar is the solution to improve on. If it is nil, any solution will do.
	bar *Point
	// whole makes a better solution the new bar, where it would end the search.
	whole bool

	nodes int
	root  *Point // the first node's relaxation
	// incomplete says that some branch was neither solved nor ruled out.
	incomplete bool
}

// explore returns the result of the first branch below a node that ends the search, or nil.
func (t *tree) explore(holds node) *Point {
	if t.nodes++; t.nodes > maxNodes || t.halt.Reached() {
		t.incomplete = true
		return nil
	}
	if !slices.Contains(holds, open) {
		at := t.solveBranch(holds, t.from)
		if t.endsAt(at) {
			return at
		}
		t.incomplete = t.incomplete || !t.rulesOut(at)
		return nil
	}
	relaxed := t.relax(holds)
	if t.nodes == 1 {
		t.root = relaxed
	}
	if t.rulesOut(relaxed) {
		return nil
	}
	r := t.round(relaxed)
	if (r.apart <= roundable || t.nodes == 1) && relaxed.Status != verdict.Unbounded && !t.halt.Reached() {
		if at := t.solveBranch(r.branch, relaxed); t.endsAt(at) {
			return at
		}
	}
	for _, h := range []hold{r.branch[r.worst], r.branch[r.worst].other()} {
		child := slices.Clone(holds)
		child[r.worst] = h
		if at := t.explore(child); at != nil {
			return at
		}
	}
	return nil
}

// relax solves a node without its open sides: for f if there is a bar to beat, and otherwise for complementarity alone.
func (t *tree) relax(holds node) *Point {
	if t.bar != nil {
		return t.solve(holds, goal{}, t.from, probeIterations)
	}
	return t.solve(holds, goal{aside: true, price: 1}, t.from, t.patience)
}

// endsAt takes in a branch's result, and reports whether the search is over.
func (t *tree) endsAt(at *Point) bool {
	if t.bar == nil {
		return at.solved() || at.Feasible
	}
	if better := t.improves(at, t.bar); !better || !t.whole {
		return better
	}
	if at = t.descend(at); at.Status == verdict.Solved || at.Status == verdict.Unbounded {
		t.from, t.bar = at, at
	}
	return at.Status == verdict.Unbounded
}

// rulesOut reports whether a node's result shows that no branch below it is of use.
func (t *tree) rulesOut(at *Point) bool {
	return at.Status == verdict.Infeasible || t.bar != nil && at.solved() && !t.lower(at, t.bar, t.tol)
}

// compareBranches looks for a better solution on the branches that do not touch this one,
// since even a linear model has a local minimum on many. The solution stands if a limit ends the search.
func (s *search) compareBranches(at *Point) *Point {
	s.iterationsLeft = min(s.iterationsLeft, comparedIterations)
	t := tree{search: s, from: at, bar: at, whole: true}
	t.explore(s.start.holds)
	return t.bar
}

// restore looks for a feasible branch from the start, with f aside, after the
// penalty has stuck at a point. The products have local minimisers that are no solutions.
func (s *search) restore(stuck *Point) *Point {
	t := tree{search: s, from: s.start}
	if at := t.explore(s.start.holds); at != nil {
		return at
	}
	switch {
	case s.halt.Reached():
		stuck.Ending = s.halt
	case t.root.gaveUp() && !stuck.Feasible:
		return t.root
	case t.root.gaveUp(), t.incomplete:
		stuck.Ending = verdict.Ending{Status: verdict.Stalled, Message: "no complementary point was found: " + s.worstPair(stuck)}
	default:
		stuck = t.root
		stuck.Ending = verdict.Ending{Status: verdict.Infeasible, Message: "no branch of the pairs is feasible: " + s.worstPair(stuck)}
	}
	return stuck
}
