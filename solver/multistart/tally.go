package multistart

import (
	"cmp"
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/local"
	"github.com/sqppen/sqppen/solver"
)

// Solutions agree to about the tolerance in their objective, and to its square root in x.
const sameObjective, samePoint = 1e-6, 1e-3

// A tally keeps the best result and every solution. It does not depend on the order in which they come.
type tally struct {
	sense     float64
	best      *solver.Result
	bestStart int
	solutions []solution
	ended     map[solver.Status]int
}

type solution struct {
	start     int
	objective float64
	x         []float64
}

func newTally(sense float64) *tally { return &tally{sense: sense, ended: map[solver.Status]int{}} }

func (t *tally) add(start int, r *solver.Result) {
	t.ended[r.Status]++
	if local.Solved(r.Status) {
		t.solutions = append(t.solutions, solution{start, r.Objective, r.X})
	}
	if t.best == nil || cmp.Or(slices.Compare(t.rank(r), t.rank(t.best)), cmp.Compare(start, t.bestStart)) < 0 {
		t.best, t.bestStart = r, start
	}
}

// rank orders results, with the best first.
func (t *tally) rank(r *solver.Result) []float64 {
	f := t.sense * r.Objective
	switch {
	case r.Status == solver.Unbounded:
		return []float64{0}
	case r.Status == solver.Solved:
		return []float64{1, f}
	case r.Status == solver.SolvedLoosely: // must be better by more than its looseness could explain
		return []float64{1, f + sameObjective*max(1, math.Abs(f))}
	case r.Feasible:
		return []float64{2, f}
	case r.Status == solver.Infeasible:
		return []float64{3, r.Residuals.Feasibility}
	}
	return []float64{4, r.Residuals.Feasibility}
}

func (t *tally) result() *Result {
	slices.SortFunc(t.solutions, func(a, b solution) int {
		return cmp.Or(cmp.Compare(t.sense*a.objective, t.sense*b.objective), cmp.Compare(a.start, b.start))
	})
	var optima []Optimum
	for _, s := range t.solutions {
		if len(optima) == 0 || !near(optima[len(optima)-1].Objective, s.objective, sameObjective) {
			optima = append(optima, Optimum{Objective: s.objective})
		}
		o := &optima[len(optima)-1]
		o.Starts = append(o.Starts, s.start)
		if !slices.ContainsFunc(o.Points, func(x []float64) bool {
			return slices.EqualFunc(x, s.x, func(a, b float64) bool { return near(a, b, samePoint) })
		}) {
			o.Points = append(o.Points, s.x)
		}
	}
	for _, o := range optima {
		slices.Sort(o.Starts)
	}
	return &Result{Best: t.best, BestStart: t.bestStart, Optima: optima, Ended: t.ended}
}

func near(a, b, tolerance float64) bool {
	return math.Abs(a-b) <= tolerance*max(1, math.Abs(a), math.Abs(b))
}
