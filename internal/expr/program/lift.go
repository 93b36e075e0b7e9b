package program

import (
	"context"
	"math"
	"slices"

	"github.com/sqppen/sqppen/internal/expr"
	"github.com/sqppen/sqppen/solver"
)

// This file takes a solve on from a kink. docs/kinks.md describes the method.

// mostDepth bounds how often a lifted problem is lifted again. Each level holds a copy of the functions.
const mostDepth = 16

// rounding is the relative error of a function's value: some tens of roundings.
const rounding = 1e-14

// kinked is one solve of a problem that has kinks.
type kinked struct {
	e        *expr.Evaluator
	settings Settings
	p        *solver.Problem
	opts     solver.Options
	// counts is the work of the solves that have ended.
	counts solver.Counts

	lifting *expr.Lifting
	// best is the answer so far, and survey describes its point.
	best   *solver.Result
	survey *expr.Survey
}

// solve is [solver.Problem.Lift].
func (k *kinked) solve(ctx context.Context, smooth func(context.Context) (*solver.Result, error)) (*solver.Result, error) {
	watched, stop := context.WithCancel(ctx)
	defer stop()
	w := &watcher{e: k.e, stop: stop, start: firstRun}
	first, err := func() (*solver.Result, error) {
		k.e.Watch(w.see)
		defer k.e.Watch(nil)
		return smooth(watched)
	}()
	if err != nil {
		return nil, err
	}
	k.counts = first.Counts
	if first.Status != solver.Interrupted || w.met == nil || ctx.Err() != nil {
		return k.finish(k.goOn(ctx, first, nil))
	}
	err = k.goOn(ctx, first, w.met)
	if err == nil && (k.best == first || k.best.Status == solver.Stalled || k.best.Status == solver.EvaluationFailed) {
		// The kinks were not the trouble, so the smooth solve gets the rest of its turn.
		p := *k.p
		p.Lift = nil
		opts := k.remaining(len(p.X0))
		opts.WarmStart = first
		if first, err = solver.Solve(ctx, &p, opts); err == nil {
			k.counts = sum(k.counts, first.Counts)
			lifted := k.best
			if err = k.goOn(ctx, first, nil); err == nil && !solved(k.best) && lifted.Status == solver.Stalled && k.better(lifted, k.best) {
				k.best = lifted
			}
		}
	}
	return k.finish(err)
}

func (k *kinked) finish(err error) (*solver.Result, error) {
	if err != nil {
		return nil, err
	}
	k.best.Counts = k.counts
	return k.best, nil
}

func solved(r *solver.Result) bool {
	return r.Status == solver.Solved || r.Status == solver.SolvedLoosely
}

func limited(r *solver.Result) bool {
	return r.Status == solver.IterationLimit || r.Status == solver.TimeLimit || r.Status == solver.Interrupted
}

// slack is the relative error that a point which counts as feasible may have.
func (k *kinked) slack() float64 { return 100 * k.opts.Tol }

func (k *kinked) sense() float64 {
	switch {
	case k.p.Objective == nil:
		return 0
	case k.p.Maximize:
		return -1
	}
	return 1
}

// better says whether a is feasible, and b either is not or has an objective that is worse beyond doubt.
func (k *kinked) better(a, b *solver.Result) bool {
	doubt := k.opts.Tol*k.survey.Size(expr.ObjectiveRow) + rounding*math.Abs(b.Objective)
	return a.Feasible && (!b.Feasible || k.sense()*(b.Objective-a.Objective) > doubt)
}

func (k *kinked) accept(r *solver.Result) {
	y := make([]float64, len(r.Y))
	for i, v := range r.Y {
		y[i] = -k.sense() * v
	}
	k.best, k.survey = r, k.e.Survey(r.X, k.sense(), y)
}

// goOn sets best to the result of a smooth solve, or to what lifting its kinks gives. met is the watcher's.
func (k *kinked) goOn(ctx context.Context, r *solver.Result, met []bool) error {
	k.best = r
	if met == nil && (limited(r) || r.Status == solver.Unbounded || r.Status == solver.EvaluationFailed) ||
		solved(r) && k.sense() == 0 || !k.ownFunctions(r.X) {
		return nil
	}
	k.accept(r)
	need := k.choose(met)
	if !need.terms && !need.comparisons {
		return nil
	}
	if k.settings.depth == mostDepth {
		k.doubt()
		return nil
	}
	if need.terms || !solved(r) {
		next, err := k.solveLifted(ctx)
		if err != nil {
			return err
		}
		switch {
		case solved(r) && !need.refuted && !k.better(next, r): // nothing speaks against it
		case solved(next), limited(next) && !k.better(r, next), k.better(next, r), !r.Feasible && next.Status != solver.EvaluationFailed:
			k.accept(next)
		case limited(next):
			r.Status, r.Message = next.Status, next.Message
		case solved(r) || r.Status == solver.Infeasible:
			k.doubt()
		}
	}
	if err := k.crossComparisons(ctx, r); err != nil || k.best == r || !solved(k.best) || len(k.crossings()) == 0 {
		return err
	}
	return k.release(ctx)
}

// release lets a smooth solve go on from a solution that comparisons hold. Where the functions are
// smooth across them, as at the wrap of an angle, that is the solution. At a true kink it gets nowhere.
func (k *kinked) release(ctx context.Context) error {
	const most = 50 // iterations, which is plenty from so near
	p := *k.p
	p.Lift = nil
	opts := k.remaining(len(p.X0))
	opts.WarmStart, opts.MaxIter, opts.NoRestarts = k.best, min(opts.MaxIter, most), true
	next, err := solver.Solve(ctx, &p, opts)
	if err != nil {
		return err
	}
	if k.counts = sum(k.counts, next.Counts); next.Status == solver.Solved && !k.better(k.best, next) {
		k.accept(next)
	}
	return nil
}

// ownFunctions says whether the problem still has the functions of the tape, which a caller may have replaced.
func (k *kinked) ownFunctions(x []float64) bool {
	f := k.e.Functions()
	if vars, _ := f.Tape.Slots(); len(x) != int(vars) || len(k.p.RowLower) != len(f.Rows) {
		return false
	}
	own, given := make([]float64, len(f.Rows)+1), make([]float64, len(f.Rows)+1)
	if k.p.Objective != nil {
		own[0], _ = k.e.Objective(x) // an undefined value equals nothing
		given[0], _ = k.p.Objective(x)
	}
	return (len(f.Rows) == 0 || k.e.Constraints(own[1:], x) == nil && k.p.Constraints(given[1:], x) == nil) && slices.Equal(own, given)
}

// doubt withdraws a verdict that was reached on one side of a kink.
func (k *kinked) doubt() {
	if solved(k.best) || k.best.Status == solver.Infeasible {
		k.best.Status = solver.Stalled
		k.best.Message = "the point lies on a kink of abs, min, max or if, and the solver could not tell what lies beyond it; try another start"
	}
}

// need is what calls for a lifting.
type need struct {
	terms, comparisons bool
	// refuted says that a term bends down, so that the verdict cannot stand as it is.
	refuted bool
}

// choose makes the lifting, if any kink is near.
func (k *kinked) choose(met []bool) (n need) {
	s, near, share := k.survey, make([]bool, k.e.Kinks()), k.nearShare()
	for i := range near {
		near[i] = s.Near(i, share) || met != nil && met[i]
	}
	if !slices.Contains(near, true) {
		return n
	}
	setting := expr.Setting{Lower: k.p.Lower, Upper: k.p.Upper, RowLower: k.p.RowLower, RowUpper: k.p.RowUpper, Sense: k.sense()}
	for _, pair := range k.p.Pairs {
		setting.PairedRows = append(setting.PairedRows, pair.Row)
	}
	k.lifting = expr.NewLifting(s, setting)
	k.e.Pieces(k.lifting.Truths, k.best.X)
	for i, convex := range k.lifting.Chosen {
		wanted := near[i]
		switch {
		case !wanted:
		case s.IsComparison(i):
			n.comparisons = true
		case !solved(k.best):
			n.terms = true
		default:
			// With no bend, as in x·|x|, the other side may still curve down.
			bend := s.Bend(i, share)
			wanted = bend <= 0 && !convex
			n.terms, n.refuted = n.terms || wanted, n.refuted || wanted && bend < 0
		}
		// A problem that meets kinks a second time would go on meeting them one by one.
		k.lifting.Chosen[i] = convex || wanted || k.settings.depth > 0 && k.lifting.Unconditional(i)
	}
	return n
}

// nearShare is how near the best point a kink must be to matter.
func (k *kinked) nearShare() float64 {
	if solved(k.best) {
		return k.slack()
	}
	return closeShare
}

// crossComparisons solves on the other side of the comparisons that the best point has reached, for as long as that pays.
func (k *kinked) crossComparisons(ctx context.Context, smooth *solver.Result) error {
	for improved := true; improved && !limited(k.best) && k.best.Status != solver.Unbounded; {
		improved = false
		for _, crossing := range k.crossings() {
			if k.reverse(crossing); k.best == smooth && solved(smooth) && k.sameBeyond() {
				k.reverse(crossing)
				continue
			}
			next, err := k.solveLifted(ctx)
			if err != nil {
				return err
			}
			if improved = k.better(next, k.best) || solved(next) && !solved(k.best); improved {
				k.accept(next)
				break
			}
			if k.reverse(crossing); limited(next) {
				k.best.Status, k.best.Message = next.Status, next.Message
				break
			}
		}
	}
	return nil
}

func (k *kinked) reverse(comparisons []int) {
	for _, i := range comparisons {
		k.lifting.Truths[i] = 1 - k.lifting.Truths[i]
	}
}

// crossings lists the sets of comparisons to reverse. The first has all that the best point has reached, which settles
// the matter if their surfaces are independent. If they are few, every other combination follows.
func (k *kinked) crossings() [][]int {
	const mostCombined = 5 // which take 31 solves
	own, share := make([]int32, k.e.Kinks()), k.nearShare()
	k.e.Pieces(own, k.best.X)
	var reached []int
	for i, chosen := range k.lifting.Chosen {
		if chosen && k.survey.IsComparison(i) && (k.survey.Near(i, share) || own[i] != k.lifting.Truths[i]) {
			reached = append(reached, i)
		}
	}
	if len(reached) > mostCombined {
		return [][]int{reached}
	}
	var sets [][]int
	for members := 1<<len(reached) - 1; members > 0; members-- {
		var set []int
		for bit, i := range reached {
			if members>>bit&1 == 1 {
				set = append(set, i)
			}
		}
		sets = append(sets, set)
	}
	return sets
}
