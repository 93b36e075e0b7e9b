// Package multistart solves a problem from many starts, and keeps the best
// result. More starts make a better optimum less likely; they never rule it out.
package multistart

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/sqppen/sqppen/internal/local"
	"github.com/sqppen/sqppen/solver"
)

// MaxStarts is the most starts in one search.
const MaxStarts = 10_000

// Settings are those of a search.
type Settings struct {
	// Starts counts the problem's own start and the others, from 1 to [MaxStarts].
	Starts int
	// Copy returns the same problem with functions that share no workspace with
	// any other copy's. If it is nil, the starts are solved one at a time.
	Copy func() (*solver.Problem, error)
	// Progress, if set, is called each time a start ends, with the number that have
	// and the best result so far. The calls never overlap.
	Progress func(ended int, best *solver.Result)
}

// Result is what a search found.
type Result struct {
	// Best is the result of the best start. That is an unbounded one if there is
	// any, and otherwise a solution if there is any, the feasible point with the best
	// objective, or the least infeasible point. Its Counts are that start's alone.
	Best *solver.Result
	// BestStart numbers that start. The problem's own is 0.
	BestStart int
	// Optima are the distinct objectives of the solutions, with the best first.
	Optima []Optimum
	// Ended counts the starts by their status. Those that were never begun,
	// because the time ran out or ctx ended, are left out.
	Ended map[solver.Status]int
}

// Optimum is an objective that some starts led to.
type Optimum struct {
	Objective float64
	// Starts lists those starts, and Points the distinct solutions among them.
	Starts []int
	Points [][]float64
}

// Solve solves p from its own start and from others that are spread over its
// bounds. opts.Threads starts run at a time, or one on each processor if those are fewer; the result does not depend on that
// number unless the time runs out. opts.MaxTime limits the whole search, and
// opts.WarmStart and opts.Callback belong to the first start.
func Solve(ctx context.Context, p *solver.Problem, opts solver.Options, settings Settings) (*Result, error) {
	if err := opts.Validate(); err != nil {
		return nil, err
	}
	if settings.Starts < 1 || settings.Starts > MaxStarts {
		return nil, fmt.Errorf("the number of starts is %d; it must be from 1 to %d", settings.Starts, MaxStarts)
	}
	whole, err := local.New(ctx, withoutPairs(p))
	if err != nil {
		return nil, err
	}
	if opts.MaxTime > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, opts.MaxTime)
		defer cancel()
	}
	// More copies than processors would only delay every start, and the end of the search.
	opts.Threads = min(opts.Threads, runtime.GOMAXPROCS(0))
	copies := []*solver.Problem{p}
	for settings.Copy != nil && len(copies) < min(opts.Threads, settings.Starts) && ctx.Err() == nil {
		q, err := settings.Copy()
		if err != nil {
			return nil, err
		}
		copies = append(copies, q)
	}
	opts.Threads /= len(copies)
	s := &search{Settings: settings, opts: opts, design: newDesign(whole), tally: newTally(whole.Sense)}
	return s.run(ctx, copies)
}

// withoutPairs serves to place the starts, which need only the bounds.
func withoutPairs(p *solver.Problem) *solver.Problem {
	if p == nil {
		return nil
	}
	q := *p
	q.Pairs = nil
	return &q
}

// A search hands out the starts, and takes in their results.
type search struct {
	Settings
	opts   solver.Options
	design *design
	next   atomic.Int64

	mutex sync.Mutex
	tally *tally
	ended int
	err   error
}

// run gives each copy of the problem a goroutine. A panic in a problem's
// functions reaches the caller, as it would from a single solve.
func (s *search) run(ctx context.Context, copies []*solver.Problem) (*Result, error) {
	var workers sync.WaitGroup
	ctx, cancel := context.WithCancel(ctx)
	defer workers.Wait()
	defer cancel()
	panics := make(chan any, len(copies))
	s.next.Store(1)
	for _, p := range copies[1:] {
		workers.Go(func() {
			defer func() {
				if cause := recover(); cause != nil {
					panics <- cause
					cancel()
				}
			}()
			s.work(ctx, p)
		})
	}
	r, err := solver.Solve(ctx, copies[0], s.opts)
	s.record(0, r, err)
	s.work(ctx, copies[0])
	workers.Wait()
	if len(panics) > 0 {
		panic(<-panics)
	}
	if s.err != nil {
		return nil, s.err
	}
	return s.tally.result(), nil
}

// work solves from one new start after another. No solve learns from an earlier
// one, so it does not matter which goroutine takes which.
func (s *search) work(ctx context.Context, p *solver.Problem) {
	for ctx.Err() == nil {
		start := int(s.next.Add(1)) - 1
		if start >= s.Starts {
			return
		}
		r, err := s.solveFrom(ctx, *p, start)
		s.record(start, r, err)
	}
}

// feasibleIterations limits the search for a feasible start, which only has to come near one.
const feasibleIterations = 100

func (s *search) solveFrom(ctx context.Context, p solver.Problem, start int) (*solver.Result, error) {
	opts := s.opts
	opts.WarmStart, opts.Callback = nil, nil
	x, how := s.design.start(start - 1)
	p.X0, p.NoStart = x, how.inside
	p.Y0, p.Z0, p.VarActivity0, p.RowActivity0 = nil, nil, nil, nil
	if how.feasibleFirst && p.Objective != nil && len(p.RowLower)+len(p.RowUpper) > 0 {
		brief := opts
		brief.MaxIter = min(opts.MaxIter, feasibleIterations)
		r, err := solver.Solve(ctx, withoutObjective(p), brief)
		if err != nil {
			return nil, err
		}
		p.X0 = r.X
	}
	return solver.Solve(ctx, &p, opts)
}

func withoutObjective(p solver.Problem) *solver.Problem {
	p.Objective, p.Gradient = nil, nil
	if hessian := p.Hessian; hessian != nil {
		p.Hessian = func(values, x []float64, _ float64, y []float64) error { return hessian(values, x, 0, y) }
	}
	return &p
}

func (s *search) record(start int, r *solver.Result, err error) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if err != nil {
		s.err = err
		s.next.Store(int64(s.Starts))
		return
	}
	s.tally.add(start, r)
	if s.ended++; s.Progress != nil {
		s.Progress(s.ended, s.tally.best)
	}
}
